"""The search for an approximate Bayes-Nash equilibrium of one entrant."""

import math
from collections.abc import Callable, Iterable, Sequence

import attrs

from pipecap.auction.lineup import DEFAULT_BIDDER, EVERYBODY, Role
from pipecap.auction.plan import REVENUE, WELFARE, Plan
from pipecap.discovery.choices import BidderLike, built_in_bidder, choose
from pipecap.discovery.registry import Registry
from pipecap.discovery.specs import split_spec
from pipecap.equilibrium.deviations import DEVIATIONS
from pipecap.equilibrium.gradient_steps import standard_errors
from pipecap.equilibrium.regret import Regret, measure_regret, wide_menu
from pipecap.equilibrium.responses import CLEAR, adapt
from pipecap.equilibrium.strategies import Family, Strategy
from pipecap.equilibrium.trials import Trials
from pipecap.errors import InputError
from pipecap.interfaces import Bidder
from pipecap.interfaces.plugin import spec_of
from pipecap.model.values import tidy
from pipecap.store.command_lines import flags
from pipecap.store.records import Equilibrium
from pipecap.store.study_file import Store
from pipecap.workers.dispatcher import Dispatcher

DEFAULT_FAMILY = "strategic"
AUCTIONS, AUCTIONS_FOR_A_PLAYER = 12_000, 500
MANY_PLAYERS = 8
"""More than this first search for one strategy together, and then each refines it."""
SMALL_GAME, MOST_EXTRA = 80, 12
"""Below this many participants times products, auctions are cheap and the search plays more of them."""
SETTLED, DIFFERENT = 0.02, 0.04
"""As shares of the best welfare: the most regret of a search that has settled, and the least gap between outcomes."""


@attrs.frozen
class Search:
    strategies: dict[str, tuple[Bidder, frozenset[str]]]
    """By spec: the bidder, and the options that the spec fixes."""
    is_default: bool
    others: list[Bidder]
    """Further deviations, against which regret is measured."""
    effort: float

    @classmethod
    def choose(cls, registry: Registry, plan: Plan, strategies: Iterable[BidderLike], effort: float) -> "Search":
        if not (isinstance(effort, int | float) and 0 < effort < math.inf):
            raise InputError(f"the effort must be a number above 0, not {effort!r}")
        if plan.roles[0].spec != DEFAULT_BIDDER:
            raise InputError(
                f"--equilibrium: --bidder {plan.roles[0]} would fix everybody. Write SPEC@WHO to fix some,"
                " or --strategy SPEC to search that strategy's options."
            )
        chosen = {}
        for choice in strategies:
            spec, bidder = choose(registry, "bidder", choice)
            chosen[spec] = bidder, frozenset(split_spec(spec)[1])
        others = [built_in_bidder(registry, spec) for spec in (DEFAULT_BIDDER, *DEVIATIONS)]
        default = {DEFAULT_FAMILY: (built_in_bidder(registry, DEFAULT_FAMILY), frozenset[str]())}
        search = cls(chosen or default, not chosen, others, float(effort))
        [first, *more] = search.families(1.0)
        if not (more or first.dials or first.switches):
            raise InputError(
                f"--strategy {next(iter(chosen))} has nothing to search. It needs an option that is a number, true or"
                " false, or a choice, and that the spec leaves open; or give a second strategy to choose from."
            )
        return search

    @property
    def bidders(self) -> list[Bidder]:
        return [bidder for bidder, _ in self.strategies.values()]

    def families(self, margin: float) -> list[Family]:
        return [Family.of(bidder, fixed, margin) for bidder, fixed in self.strategies.values()]

    def find(
        self,
        plan: Plan,
        point: int,
        entrant: int,
        random: bool,
        dispatcher: Dispatcher,
        store: Store | None,
        advance: Callable[[float], None],
    ) -> tuple[Equilibrium, tuple[Role, ...]]:
        return find_equilibrium(Trials(plan, point, entrant, random, dispatcher, store), self, advance)

    def arguments(self) -> list[str]:
        effort = [] if self.effort == 1 else ["--effort", f"{self.effort:g}"]
        return ["--equilibrium", *flags("--strategy", () if self.is_default else self.strategies), *effort]


def _bidders(profile: Sequence[Strategy]) -> list[Bidder]:
    return [strategy.bidder() for strategy in profile]


def _other_outcome(
    trials: Trials, first: Sequence[Bidder], second: Sequence[Bidder], draws: int
) -> dict[str, float] | None:
    """By how much the second profile's outcome differs, if it clearly does."""
    nothing: list[list[Bidder]] = [[] for _ in first]
    one, other = trials.sample(first, nothing, draws), trials.sample(second, nothing, draws, again=True)
    if len(one.totals) != len(other.totals):  # a failure has left the draws unpaired
        gaps = (other.totals.mean(axis=0) - one.totals.mean(axis=0))[None] / one.best_welfare
    else:
        gaps = (other.totals - one.totals) / one.best_welfare
    means = gaps.mean(axis=0)
    if not (abs(means) > DIFFERENT + CLEAR * standard_errors(gaps))[[WELFARE, REVENUE]].any():
        return None
    return {"welfare": tidy(means[WELFARE]), "revenue": tidy(means[REVENUE])}


def find_equilibrium(
    trials: Trials, search: Search, advance: Callable[[float], None]
) -> tuple[Equilibrium, tuple[Role, ...]]:
    """`advance` is told of each per cent of the work that is done."""
    families, players = search.families(trials.margin), len(trials.players)
    usual = search.effort * max(AUCTIONS, AUCTIONS_FOR_A_PLAYER * players)
    auctions = usual * min(max(SMALL_GAME / trials.size, 1) ** 2, MOST_EXTRA)
    start, truthful = families[0].start(), [search.others[0]] * players

    def regret_of(bidders: Sequence[Bidder], around: Sequence[Strategy], *more: Sequence[Bidder]) -> Regret:
        menus = [
            wide_menu(strategy, families, [*search.others, *(profile[player] for profile in more)], trials.plan.seed)
            for player, strategy in enumerate(around)
        ]
        regret = measure_regret(trials, bidders, menus, max(usual / 4, auctions / MOST_EXTRA))
        advance(12)
        return regret

    # A claim to be strategy-proof spares the search, unless the regret disproves it.
    claimed = search.is_default and "strategy-proof" in trials.mechanism.claims()
    regret = truthful_regret = regret_of(truthful, [start] * players) if claimed else None
    found, history, other_start = truthful, list[float](), None
    if regret is None or truthful_regret is None or regret.low > 0:
        together = trials.random and players > MANY_PLAYERS
        budget, count = (search.effort * AUCTIONS / 2, 1) if together else (auctions, players)
        profile, history = adapt(
            trials, families, [start] * count, budget, lambda share: advance((20 if together else 58) * share)
        )
        rival = adapt(
            trials, families, [families[-1].other_start()] * count, budget / 4, lambda share: advance(18 * share)
        )[0]
        other_start = _other_outcome(trials, _bidders(profile), _bidders(rival), round(budget / 60))
        if other_start:  # it may only have needed more time
            rival = adapt(trials, families, rival, budget / 2, lambda share: None)[0]
            other_start = _other_outcome(trials, _bidders(profile), _bidders(rival), round(budget / 60))
        if together:
            rival *= players
            profile, more = adapt(
                trials, families, profile * players, auctions, lambda share: advance(38 * share), care=2
            )
            history += more
        stayed = search.is_default and profile == [start] * players
        found = truthful if stayed else _bidders(profile)
        regret = regret_of(found, profile, _bidders(rival))
        truthful_regret = regret if stayed else regret_of(truthful, [start] * players, found)

    roles, named = trials.roles(found), trials.by_name(found) or {EVERYBODY: found[0]}
    equilibrium = Equilibrium(
        strategies={name: spec_of(bidder) for name, bidder in named.items()},
        words={name: bidder.in_words() for name, bidder in named.items()},
        bidders=[str(role) for role in roles if role.spec != DEFAULT_BIDDER or not (role.adapts or role.who is None)]
        or [DEFAULT_BIDDER],
        regret=regret.mean,
        low=regret.low,
        high=regret.high,
        truthful_regret=truthful_regret.mean,
        settled=regret.mean <= SETTLED,
        other_start=other_start,
        history=[tidy(seen) for seen in history],
        auctions=trials.auctions,
    )
    return equilibrium, roles
