"""From truthful bidding to approximate Bayes-Nash equilibria of one entrant.

Several searches run alike, on draws of their own, and the verifier checks each. Where it clearly gains, what it found
joins the population, the mix is found anew, and it checks again (McMahan, Gordon and Blum's double oracle, ICML 2003).
"""

from collections.abc import Sequence

import attrs
import numpy as np

from pipecap.equilibrium.budget import SEARCHES, Budget, has_many_players
from pipecap.equilibrium.gains import gains_over
from pipecap.equilibrium.mixing import reweigh
from pipecap.equilibrium.players import Player
from pipecap.equilibrium.racing import race
from pipecap.equilibrium.repertoire import Repertoire
from pipecap.equilibrium.scoring import Gain, Verdict, score
from pipecap.equilibrium.self_play import adapt
from pipecap.equilibrium.strategies import Candidates, Member, Population, Strategy, profile_of
from pipecap.equilibrium.trials import Profile, Trials
from pipecap.equilibrium.verifier import find_deviations
from pipecap.interfaces import Bidder

NEGLIGIBLE_REGRET = 0.001
"""Below this share of the best welfare, no search is needed."""
SMALL_REGRET = 0.01
"""Below this share, a population need not grow."""
MOST_GROWTH = 2
NEWCOMERS_CHANCE = 0.35


@attrs.frozen
class SearchResult:
    """Where one search ended, and what the verifier found each time that it ran."""

    profile: Profile
    verdicts: list[Verdict]


class DoubleOracle:
    """Alternates between the search and the verifier, for one entrant."""

    def __init__(self, trials: Trials, repertoire: Repertoire, budget: Budget) -> None:
        self.trials = trials
        self.budget = budget
        self._repertoire = repertoire
        self._bidders = repertoire.bidders
        self._found: Candidates = {player: [] for player in trials.players}
        """Each player's latest trained deviations, against any population."""

    def find(self) -> tuple[list[SearchResult], Gain]:
        """Where the searches ended, and the regret of truthful bidders."""
        start = self._all_playing(self._bidders.start)
        self.trials.pace.enter("checking the start")
        verdict = self._verdict_if_good_enough(start)
        if verdict is not None:
            is_truthful = self._bidders.start is self._bidders.truthful
            truthful_regret = verdict.regret if is_truthful else self._truthful_regret([start])
            return [SearchResult(profile_of(start), [verdict])], truthful_regret

        self.trials.pace.expect(self.budget.whole_search)
        populations = [self._search(number) for number in range(1, SEARCHES + 1)]
        histories = [[verdict] for verdict in self._verify(populations, known=populations)]
        if not self._bidders.users_families:  # those must not be joined by other bidders
            for _ in range(MOST_GROWTH):
                self._grow_where_beaten(populations, histories)

        results = [
            SearchResult(profile_of(population), verdicts)
            for population, verdicts in zip(populations, histories, strict=True)
        ]
        return results, self._truthful_regret(populations)

    def verify_as_given(self, share: float) -> SearchResult:
        """Measure the regret of the plan's own bidders, with a `share` of the budget for that."""
        auctions = share * self.budget.verifying_as_given
        self.trials.pace.share = share
        self.trials.pace.expect(auctions)
        self.trials.pace.enter("verifying")
        given = {
            player: [Member(Strategy(bidder), chance) for bidder, chance in mix]
            for player, mix in self.trials.given_profile().items()
        }
        as_planned: Profile = {}
        known = self._repertoire.known_candidates([given], found={})
        finalists = find_deviations(self.trials, as_planned, known, self._repertoire, 0.75 * auctions)
        users = self._bidders.users_deviations
        verdict = score(self.trials, as_planned, finalists, users, 0.25 * auctions, most_batches=3)
        return SearchResult(as_planned, [verdict])

    def _all_playing(self, bidder: Bidder) -> Population:
        return {player: [Member(Strategy(bidder), 1.0)] for player in self.trials.players}

    def _verdict_if_good_enough(self, start: Population) -> Verdict | None:
        """The verdict on the start, if hardly anybody gains even with hindsight and the verifier agrees."""
        if self._bidders.users_families:  # those are searched in any case
            return None
        if self._regret_with_hindsight(start) >= NEGLIGIBLE_REGRET / 2:
            return None
        [verdict] = self._verify([start], known=[], share=0.5)
        return verdict if verdict.regret.low <= NEGLIGIBLE_REGRET else None

    def _regret_with_hindsight(self, population: Population) -> float:
        """The regret if each player could pick the best of the usual deviations after seeing each draw."""
        candidates = self._repertoire.known_candidates([], found={})
        gains = np.nan_to_num(gains_over(self.trials, profile_of(population), candidates, self.budget.screening))
        by_draw_player_and_candidate = gains.reshape(len(gains), len(candidates), -1)
        best_gains = by_draw_player_and_candidate.max(axis=2, initial=0.0)
        return float(best_gains.sum(axis=1).mean())

    def _search(self, number: int) -> Population:
        """One search by self-play, from the defaults of the families."""
        trials = self.trials
        trials.pace.enter(f"search {number} of {SEARCHES}")
        if has_many_players(trials):
            together = self._repertoire.first_population([trials.everybody])
            together = adapt(trials, together, self.budget.self_play / 2)
            population = dict.fromkeys(trials.players, together[trials.everybody])
            population = adapt(trials, population, self.budget.self_play / 2, is_near=True)
        else:
            population = self._repertoire.first_population(trials.players)
            population = adapt(trials, population, self.budget.self_play)

        if len(self._bidders.families) > 1:
            population = reweigh(trials, population, self.budget.reweighing)
            population = adapt(trials, population, self.budget.refining, is_near=True)
        return population

    def _verify(
        self, populations: Sequence[Population], known: Sequence[Population], share: float = 1.0
    ) -> list[Verdict]:
        """A verdict on each population. The strategies of the `known` ones are among the candidates."""
        # First look for deviations from every population, so that the latest finds can be scored against them all.
        finalists = []
        for number, population in enumerate(populations):
            self.trials.pace.enter("verifying")
            players = self._players_to_verify(number, len(populations))
            finalists.append(self._find_deviations(population, players, known, share))
        return [self._score(population, own, share) for population, own in zip(populations, finalists, strict=True)]

    def _players_to_verify(self, number: int, populations: int) -> list[Player]:
        """Who deviates from one of several populations. Many players are shared out, so that each trains for long."""
        if has_many_players(self.trials):
            return self.trials.players[number::populations]
        return self.trials.players

    def _find_deviations(
        self, population: Population, players: Sequence[Player], known: Sequence[Population], share: float
    ) -> Candidates:
        """These players' best deviations from a population. They start from what was found before, and add to it."""
        others = [other for other in known if other is not population]
        candidates = self._repertoire.known_candidates([population, *others], self._found)
        candidates = {player: candidates[player] for player in players}
        auctions = share * self.budget.finding_deviations
        finalists = find_deviations(self.trials, profile_of(population), candidates, self._repertoire, auctions)
        for player, own in finalists.items():
            self._found[player] = [*self._found[player][-SEARCHES:], own[-1]]
        return finalists

    def _score(self, population: Population, finalists: Candidates, share: float) -> Verdict:
        """Score a population against its own finalists, and against each player's two latest finds."""
        candidates = {}
        for player, found in self._found.items():
            with_repeats = [*finalists.get(player, ()), *found[-2:]]
            candidates[player] = list(dict.fromkeys(with_repeats))
        users = self._bidders.users_deviations
        return score(self.trials, profile_of(population), candidates, users, share * self.budget.scoring)

    def _grow_where_beaten(self, populations: list[Population], histories: list[list[Verdict]]) -> None:
        """Replace each population that has a clear regret by a grown one, and add the new verdict to its history."""
        beaten = [place for place, verdicts in enumerate(histories) if _is_beaten(verdicts[-1])]
        self.trials.pace.expect(len(beaten) * self.budget.growth)
        for place in beaten:
            self.trials.pace.enter(f"improving search {place + 1} of {SEARCHES}")
            populations[place] = self._grown(populations[place], histories[place][-1])
        verdicts = self._verify([populations[place] for place in beaten], known=populations)
        for place, verdict in zip(beaten, verdicts, strict=True):
            histories[place].append(verdict)

    def _grown(self, population: Population, verdict: Verdict) -> Population:
        """The population once the verdict's deviations have joined it, and all have adapted again."""
        grown = dict(population)
        for player, deviation in verdict.deviations.items():
            incumbents = [Member(strategy, chance * (1 - NEWCOMERS_CHANCE)) for strategy, chance in grown[player]]
            newcomer = Member(self._repertoire.within_family(deviation), NEWCOMERS_CHANCE)
            grown[player] = [*incumbents, newcomer]
        grown = reweigh(self.trials, grown, self.budget.reweighing / 2)
        grown = adapt(self.trials, grown, self.budget.refining, is_near=True)
        return reweigh(self.trials, grown, self.budget.reweighing / 2)

    def _truthful_regret(self, known: Sequence[Population]) -> Gain:
        """A quick estimate of the regret of truthful bidders, against known strategies alone."""
        self.trials.pace.enter("checking truthful bids")
        profile = profile_of(self._all_playing(self._bidders.truthful))
        candidates = self._repertoire.known_candidates(known, found={})
        finalists = race(self.trials, profile, candidates, self.budget.screening / 2)
        return score(self.trials, profile, finalists, {}, self.budget.screening).regret


def _is_beaten(verdict: Verdict) -> bool:
    return verdict.regret.low > SMALL_REGRET and bool(verdict.deviations)
