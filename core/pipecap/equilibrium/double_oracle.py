"""From truthful bidding to an approximate Bayes-Nash equilibrium of one entrant.

Independent searches run from different starts. The verifier attacks the one that is reported. What it finds joins
the population, the mix is found anew, and it attacks again (McMahan, Gordon and Blum's double oracle, ICML 2003).
"""

from collections.abc import Sequence
from itertools import compress

import attrs
import numpy as np

from pipecap.auction.lineup import DEFAULT_BIDDER, EVERYBODY, Mix, Role, spec_of_mix
from pipecap.auction.plan import BEST_WELFARE, REVENUE, WELFARE
from pipecap.equilibrium.players import Player
from pipecap.equilibrium.self_play import Population, adapt, idle_options, profile_of, reweigh
from pipecap.equilibrium.strategies import Strategy
from pipecap.equilibrium.trials import Profile, Trials, means_and_errors
from pipecap.equilibrium.verifier import Gain, Menus, Verdict, race, score, verify
from pipecap.interfaces import Bidder
from pipecap.interfaces.plugin import options_of
from pipecap.model.values import tidy
from pipecap.store.records import Equilibrium
from pipecap.study.progress import Advance

PROBING, GLANCE, SEARCH, VERIFYING, REWEIGHING, REFINING = 600, 1000, 8000, 14_000, 2000, 3500
"""The most auctions for each part, in a game of the usual size."""
USUAL_SIZE, BY_SIZE, IF_NOT_RANDOM = 175, 0.3, 0.1
"""Auctions cost more in a larger game, so there are fewer, by this power of the size. A fixed game needs few."""
USUAL_SEATS, MOST_EXTRA = 7, 4
STARTS = (0.0, 0.25, 0.5)
"""How far from its default each dial may start, as a share of the way to the far end. The first is truthful."""
MANY_PLAYERS = 8
"""More than this first search for one strategy together, and then each refines it."""
MOST_GROWTH, NEWCOMERS_CHANCE = 2, 0.35
NOTHING, LITTLE, SETTLED = 0.001, 0.01, 0.02
"""Regrets, as shares of the best welfare: no search is needed; the population need not grow; the search has settled."""
DIFFERENT = 0.04
"""Two outcomes differ if their welfare or revenue does by this share of the best welfare."""


@attrs.frozen
class SearchBidders:
    families: dict[str, tuple[Bidder, frozenset[str]]]
    """By spec: each bidder to search, and the options that the spec fixes."""
    is_default: bool
    truthful: Bidder
    stock: list[Bidder]
    learner: Bidder
    audited: dict[str, Bidder]


def _in_words(mix: Mix) -> str:
    if len(mix) == 1:
        return mix[0][0].in_words()
    return " ".join(f"With a chance of {chance:.0%}: {bidder.in_words()}" for bidder, chance in mix)


class DoubleOracle:
    def __init__(self, trials: Trials, cast: SearchBidders, effort: float, advance: Advance) -> None:
        self._trials, self._cast = trials, cast
        by_size = (USUAL_SIZE / trials.size) ** BY_SIZE
        self._scale = effort * min(by_size, 1) * (1 if trials.random else IF_NOT_RANDOM)
        self._is_crowded = trials.random and len(trials.players) > MANY_PLAYERS
        self._truthful: Profile = dict.fromkeys(trials.players, ((cast.truthful, 1.0),))
        self._idle: dict[Player, set[str]] = {}
        # The first search is the one to be reported. It runs longer in a small game, and where a player has few seats.
        seats = USUAL_SEATS if self._is_crowded else min(len(player.seats) for player in trials.players)
        self._extra = max(by_size, 1) * min(max(USUAL_SEATS / seats, 1), MOST_EXTRA) if trials.random else 1
        expected = (
            PROBING + (self._extra - 1) * SEARCH + len(STARTS) * (SEARCH + GLANCE) + 3 * GLANCE + VERIFYING + REFINING
        )
        trials.on_progress = lambda auctions: advance(100 * auctions / (self._scale * expected))

    def _strategy(self, player: Player, bidder: Bidder, fixed: frozenset[str] = frozenset()) -> Strategy:
        """An option that is idle under this mechanism gets no dial, so it is neither searched nor described."""
        is_known = isinstance(self._cast.learner, type(bidder)) and self._cast.is_default
        idle = self._idle.get(player, self._idle.get(self._trials.everybody, set())) if is_known else set()
        return Strategy.of(bidder, fixed | idle, player.margin)

    def _learner_for(self, player: Player, strategy: Strategy | None) -> Strategy | None:
        """The learner that plays like this strategy, if there is one. For None, that which is truthful."""
        learner = self._cast.learner
        if strategy and type(strategy.bidder) not in type(learner).__mro__[:2]:
            return None
        if strategy:
            options = options_of(type(strategy.bidder)).items()
            learner = type(learner)(**{key: getattr(strategy.bidder, field.name) for key, field in options})
        idle = self._idle.get(player, self._idle.get(self._trials.everybody, set()))
        return Strategy.of(learner, idle, player.margin)

    def _find_idle_options(self) -> None:
        players = [self._trials.everybody] if self._is_crowded else self._trials.players
        learners = {player: Strategy.of(self._cast.learner, (), player.margin) for player in players}
        self._idle = idle_options(self._trials, learners, max(self._scale, 0.5) * PROBING * len(players) ** 0.5)

    def _start(self, players: Sequence[Player], distance: float) -> Population:
        population: Population = {player: [] for player in players}
        for bidder, fixed in self._cast.families.values():
            starts = {player: self._strategy(player, bidder, fixed) for player in players}
            if not self._cast.is_default:
                idle = idle_options(self._trials, starts, max(self._scale, 0.25) * PROBING)
                starts = {player: one.without(idle[player]) for player, one in starts.items()}
            for player, one in starts.items():
                away = np.where(one.positions < 0.5, 1, 0) - one.positions
                moved = one.at(one.positions + distance * self._trials.rng.random(len(away)) * away)
                population[player].append((moved, 1 / len(self._cast.families)))
        return population

    def _search(self, distance: float) -> Population:
        trials, auctions = self._trials, self._scale * SEARCH * (1 if distance else self._extra)
        if self._is_crowded:
            [shared] = adapt(trials, self._start([trials.everybody], distance), auctions / 2).values()
            population = adapt(trials, dict.fromkeys(trials.players, shared), auctions / 2, is_near=True)
        else:
            population = adapt(trials, self._start(trials.players, distance), auctions)
        if len(self._cast.families) == 1:
            return population
        return adapt(
            trials, reweigh(trials, population, self._scale * REWEIGHING), self._scale * REFINING, is_near=True
        )

    def _menus(self, known: Sequence[Population]) -> Menus:
        others = [self._cast.truthful, *self._cast.stock]
        return {
            player: [one for population in known for one, _ in population[player]] + list(map(Strategy, others))
            for player in self._trials.players
        }

    def _glance(self, profile: Profile, menus: Menus) -> Gain:
        """A quick regret, against known strategies alone."""
        menus = race(self._trials, profile, menus, self._scale * GLANCE / 2)
        return score(self._trials, profile, menus, {}, self._scale * GLANCE).regret

    def _verify(self, profile: Profile, known: Sequence[Population], share: float = 1.0) -> Verdict:
        menus, audited = self._menus(known), self._cast.audited
        return verify(self._trials, profile, menus, audited, self._learner_for, share * self._scale * VERIFYING)

    def _is_truth_hard_to_beat(self) -> bool:
        """Whether hardly anybody gains even with hindsight, as under a mechanism that is strategy-proof."""
        menus = self._menus([self._start(self._trials.players, STARTS[-1])])
        candidates = [(player, one.bidder) for player, menu in menus.items() for one in menu]
        gains = np.nan_to_num(self._trials.gains(self._truthful, candidates, max(self._scale, 0.2) * GLANCE))
        best = gains.reshape(len(gains), len(menus), -1).max(axis=2, initial=0.0)
        return bool(best.sum(axis=1).mean() < LITTLE / 2)

    def _grown(self, population: Population, verdict: Verdict) -> Population:
        grown = dict(population)
        for player, deviation in verdict.deviations.items():
            # The search goes on turning the dials of its own family, and leaves the learner's other weights alone.
            own = options_of(type(self._cast.learner).__mro__[1])
            newcomer = deviation.without({dial.option for dial in deviation.dials} - own.keys())
            grown[player] = [(one, chance * (1 - NEWCOMERS_CHANCE)) for one, chance in grown[player]]
            grown[player].append((newcomer, NEWCOMERS_CHANCE))
        grown = reweigh(self._trials, grown, self._scale * REWEIGHING / 2)
        grown = adapt(self._trials, grown, self._scale * REFINING, is_near=True)
        return reweigh(self._trials, grown, self._scale * REWEIGHING / 2)

    def verify_as_given(self) -> tuple[Equilibrium, list[tuple[Role, ...]]]:
        self._find_idle_options()
        general = self._trials.roles({})[0]
        own = {role.who: role for role in self._trials.roles({})}
        given: Population = {
            player: [(Strategy(one), chance) for one, chance in own.get((*player.names, EVERYBODY)[0], general).mix]
            for player in self._trials.players
        }
        verdict = self._verify({}, [given], share=2)  # it has the time that a search would take
        return self._report({}, [verdict], verdict.regret, [])

    def find(self) -> tuple[Equilibrium, list[tuple[Role, ...]]]:
        """The equilibrium, and the roles at it and at the ends of the other searches that count."""
        self._find_idle_options()
        if self._cast.is_default and self._is_truth_hard_to_beat():
            verdict = self._verify(self._truthful, [], share=0.2)
            if verdict.regret.low <= NOTHING:
                return self._report(self._truthful, [verdict], verdict.regret, [])

        ends = [self._search(distance) for distance in STARTS]
        regrets = [self._glance(profile_of(end), self._menus([one for one in ends if one is not end])) for end in ends]
        # The search from truthful bidding is reported, unless the others beat it and one of them holds up better.
        best = min(range(len(ends)), key=lambda place: regrets[place].mean)
        first = best if regrets[0].low > regrets[best].mean + LITTLE else 0
        population, others = ends.pop(first), list(zip(ends, regrets[:first] + regrets[first + 1 :], strict=True))

        verdicts = [self._verify(profile_of(population), [population, *ends])]
        while self._cast.is_default and len(verdicts) <= MOST_GROWTH:
            if verdicts[-1].regret.mean <= LITTLE or not verdicts[-1].deviations:
                break
            ends.append(population)
            population = self._grown(population, verdicts[-1])
            verdicts.append(self._verify(profile_of(population), [population, *ends]))
        truthful_regret = self._glance(self._truthful, self._menus([population]))
        return self._report(profile_of(population), verdicts, truthful_regret, others)

    def _bidders(self, profile: Profile) -> list[str]:
        """What to give to --bidder."""
        roles = [attrs.evolve(role, entrant=None) for role in self._trials.roles(profile)]
        needed = [role for role in roles if role.spec != DEFAULT_BIDDER or (role.who and not (role.adapts and profile))]
        return list(map(str, needed)) or [DEFAULT_BIDDER]

    def _other_outcome(self, profiles: Sequence[Profile]) -> dict[str, float] | None:
        """By how much another profile's welfare and revenue differ from the first one's, if they clearly do."""
        first, *others = self._trials.totals(profiles, max(self._scale, 0.2) * GLANCE / 8)
        furthest, gaps = DIFFERENT, None
        for other in others:
            means, errors = means_and_errors((other - first) / (np.nanmean(first[:, BEST_WELFARE]) or 1.0))
            if (distance := (np.abs(means) - 2 * errors).max()) > furthest:
                furthest, gaps = distance, {"welfare": tidy(means[WELFARE]), "revenue": tidy(means[REVENUE])}
        return gaps

    def _report(
        self, profile: Profile, verdicts: Sequence[Verdict], truthful: Gain, others: Sequence[tuple[Population, Gain]]
    ) -> tuple[Equilibrium, list[tuple[Role, ...]]]:
        trials, regret = self._trials, verdicts[-1].regret
        named = {name: mix for player, mix in profile.items() for name in player.names or [EVERYBODY]}
        # A search that is clearly beaten has found no equilibrium, and says nothing about where one lies.
        counts = [gain.low <= max(SETTLED, regret.mean) for _, gain in others]
        profiles = [profile, *(profile_of(end) for end, _ in compress(others, counts))]
        other_start = self._other_outcome(profiles) if len(profiles) > 1 else None
        equilibrium = Equilibrium(
            other_start=other_start,
            strategies={name: spec_of_mix(mix) for name, mix in named.items()},
            words={name: _in_words(mix) for name, mix in named.items()},
            bidders=self._bidders(profile),
            regret=regret.mean,
            low=regret.low,
            high=regret.high,
            truthful_regret=truthful.mean,
            truthful_interval=[truthful.low, truthful.high],
            settled=regret.mean <= SETTLED,
            history=[verdict.regret.mean for verdict in verdicts],
            auctions=trials.auctions,
            failures=trials.failures,
            first_error=trials.first_error,
            deviations={spec: attrs.asdict(gain) for spec, gain in verdicts[-1].audited.items()},
            searches=[
                {
                    "bidders": self._bidders(profile_of(end)),
                    "regret": gain.mean,
                    "low": gain.low,
                    "high": gain.high,
                    "counts": counted,
                }
                for (end, gain), counted in zip(others, counts, strict=True)
            ],
        )
        return equilibrium, list(map(trials.roles, profiles))
