"""From truthful bidding to approximate Bayes-Nash equilibria of one entrant.

Several searches run alike, on draws of their own. The verifier attacks each. Where it clearly gains, what it found
joins the population, the mix is found anew, and it attacks again (McMahan, Gordon and Blum's double oracle, ICML 2003).
"""

from collections.abc import Sequence

import attrs
import numpy as np

from pipecap.equilibrium.budget import SEARCHES, Budget, is_crowded
from pipecap.equilibrium.players import Player
from pipecap.equilibrium.repertoire import Repertoire
from pipecap.equilibrium.self_play import Population, adapt, profile_of, reweigh
from pipecap.equilibrium.strategies import Strategy
from pipecap.equilibrium.trials import Profile, Trials
from pipecap.equilibrium.verifier import Gain, Verdict, attack, race, score

MOST_GROWTH, NEWCOMERS_CHANCE = 2, 0.35
NOTHING, LITTLE = 0.001, 0.01
"""Regrets, as shares of the best welfare, below which no search is needed, and the population need not grow."""


@attrs.frozen
class End:
    """Where one search ended, and what the verifier found each time that it ran."""

    profile: Profile
    verdicts: list[Verdict]


class DoubleOracle:
    def __init__(self, trials: Trials, repertoire: Repertoire, budget: Budget) -> None:
        self._trials, self._repertoire, self._budget = trials, repertoire, budget
        self._truthful: Population = {
            player: [(Strategy(repertoire.bidders.truthful), 1.0)] for player in trials.players
        }
        self._deviations: dict[Player, list[Strategy]] = {player: [] for player in trials.players}

    def find(self) -> tuple[list[End], Gain]:
        """Where the searches ended, and the regret of truthful bidders."""
        if verdict := self._verdict_if_truth_will_do():
            return [End(profile_of(self._truthful), [verdict])], verdict.regret
        self._trials.expect(self._budget.whole_search)
        populations = [self._search() for _ in range(SEARCHES)]
        histories = [[verdict] for verdict in self._verify(populations, populations)]
        for _ in range(MOST_GROWTH if self._repertoire.bidders.is_default else 0):
            beaten = [
                place for place, (*_, last) in enumerate(histories) if last.regret.low > LITTLE and last.deviations
            ]
            self._trials.expect(len(beaten) * self._budget.growth)
            for place in beaten:
                populations[place] = self._grow(populations[place], histories[place][-1])
            verdicts = self._verify([populations[place] for place in beaten], populations)
            for place, verdict in zip(beaten, verdicts, strict=True):
                histories[place].append(verdict)
        return list(map(End, map(profile_of, populations), histories)), self._glance(self._truthful, populations)

    def verify_as_given(self, share: float) -> End:
        self._trials.expect(auctions := share * self._budget.verifying_as_given)
        given = {
            player: [(Strategy(one), chance) for one, chance in mix] for player, mix in self._trials.given().items()
        }
        finalists = attack(self._trials, {}, self._repertoire.menus([given], {}), self._repertoire, 0.75 * auctions)
        return End({}, [score(self._trials, {}, finalists, self._repertoire.bidders.audited, 0.25 * auctions, 3)])

    def _verdict_if_truth_will_do(self) -> Verdict | None:
        """It will if hardly anybody gains even with hindsight, and the verifier agrees."""
        if not self._repertoire.bidders.is_default:
            return None
        menus = self._repertoire.menus([], {})
        candidates = [(player, one.bidder) for player, menu in menus.items() for one in menu]
        gains = np.nan_to_num(self._trials.gains(profile_of(self._truthful), candidates, self._budget.glancing))
        if gains.reshape(len(gains), len(menus), -1).max(axis=2, initial=0.0).sum(axis=1).mean() >= LITTLE / 2:
            return None
        [verdict] = self._verify([self._truthful], [], share=0.5)
        return verdict if verdict.regret.low <= NOTHING else None

    def _search(self) -> Population:
        trials, budget, start = self._trials, self._budget, self._repertoire.start
        if is_crowded(trials):
            [shared] = adapt(trials, start([trials.everybody]), budget.searching / 2).values()
            population = adapt(trials, dict.fromkeys(trials.players, shared), budget.searching / 2, is_near=True)
        else:
            population = adapt(trials, start(trials.players), budget.searching)
        if len(self._repertoire.bidders.families) == 1:
            return population
        return adapt(trials, reweigh(trials, population, budget.reweighing), budget.refining, is_near=True)

    def _verify(self, attacked: Sequence[Population], known: Sequence[Population], share: float = 1.0) -> list[Verdict]:
        """Each attack starts from the best of those before it. Then all that they found is scored against each.

        In a crowd, the attacks share out the players, so that each player gets one that is long enough.
        """
        trials, repertoire, budget = self._trials, self._repertoire, self._budget
        finalists, turns = [], len(attacked) if is_crowded(trials) else 1
        for number, population in enumerate(attacked):
            menus = repertoire.menus([population, *(one for one in known if one is not population)], self._deviations)
            menus = {player: menus[player] for player in trials.players[number % turns :: turns]}
            finalists.append(attack(trials, profile_of(population), menus, repertoire, share * budget.attacking))
            for player, menu in finalists[-1].items():
                self._deviations[player] = [*self._deviations[player][-SEARCHES:], menu[-1]]
        verdicts = []
        for population, own in zip(attacked, finalists, strict=True):
            menus = {
                player: list(dict.fromkeys([*own.get(player, ()), *found[-2:]]))
                for player, found in self._deviations.items()
            }
            verdicts.append(
                score(trials, profile_of(population), menus, repertoire.bidders.audited, share * budget.scoring)
            )
        return verdicts

    def _grow(self, population: Population, verdict: Verdict) -> Population:
        grown, trials, budget = dict(population), self._trials, self._budget
        for player, deviation in verdict.deviations.items():
            grown[player] = [(one, chance * (1 - NEWCOMERS_CHANCE)) for one, chance in grown[player]]
            grown[player].append((self._repertoire.in_family(deviation), NEWCOMERS_CHANCE))
        grown = adapt(trials, reweigh(trials, grown, budget.reweighing / 2), budget.refining, is_near=True)
        return reweigh(trials, grown, budget.reweighing / 2)

    def _glance(self, population: Population, known: Sequence[Population]) -> Gain:
        """A quick regret, against known strategies alone."""
        profile, auctions = profile_of(population), self._budget.glancing
        menus = race(self._trials, profile, self._repertoire.menus(known, {}), auctions / 2)
        return score(self._trials, profile, menus, {}, auctions).regret
