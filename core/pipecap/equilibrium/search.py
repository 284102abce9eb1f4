"""What a user asks of a search for equilibria."""

import math
from collections.abc import Iterable

import attrs

from pipecap.auction.lineup import DEFAULT_BIDDER, Role
from pipecap.auction.plan import Plan
from pipecap.discovery.choices import BidderLike, bidders_in_role, choose
from pipecap.discovery.registry import Registry
from pipecap.discovery.specs import split_spec
from pipecap.equilibrium.budget import Budget
from pipecap.equilibrium.double_oracle import DoubleOracle
from pipecap.equilibrium.repertoire import Repertoire, SearchBidders
from pipecap.equilibrium.strategies import Strategy
from pipecap.equilibrium.summary import other_outcome, summarize
from pipecap.equilibrium.trials import Trials
from pipecap.errors import InputError
from pipecap.interfaces import Bidder
from pipecap.solvers.kernels import load_all
from pipecap.store.command_lines import flags
from pipecap.store.records import Equilibrium
from pipecap.study.progress import Advance
from pipecap.study.runner import StudyRun


@attrs.frozen
class Search:
    cast: SearchBidders
    effort: float
    only_verifies: bool

    @property
    def bidders(self) -> list[Bidder]:
        return [bidder for bidder, _ in self.cast.families.values()] + list(self.cast.audited.values())

    def arguments(self) -> list[str]:
        return [
            "--verify" if self.only_verifies else "--equilibrium",
            *flags("--strategy", () if self.cast.is_default else self.cast.families),
            *flags("--deviation", self.cast.audited),
            *([] if self.effort == 1 else ["--effort", f"{self.effort:g}"]),
        ]

    def find(
        self, plan: Plan, point: int, entrant: int, run: StudyRun, advance: Advance
    ) -> tuple[Equilibrium, list[tuple[Role, ...]]]:
        def prepared(given: int) -> tuple[Trials, DoubleOracle, Budget]:
            trials = Trials(plan, point, entrant, run, self.only_verifies, given)
            trials.pace.advance, budget = advance, Budget.of(trials, self.effort)
            return trials, DoubleOracle(trials, Repertoire(trials, self.cast, budget.probing), budget), budget

        load_all()  # once, before the workers need the rest of them
        if self.only_verifies:
            each, oracles, _ = zip(*map(prepared, plan.profiles_of(entrant)), strict=True)
            ends, roles = [oracle.verify_as_given(1 / len(each)) for oracle in oracles], [one.roles({}) for one in each]
            return summarize(each, ends, roles, None, None), roles
        trials, oracle, budget = prepared(1)
        ends, truthful = oracle.find()
        roles = [trials.roles(end.profile) for end in ends]
        other_start = other_outcome(trials, ends, budget.glancing / 8) if len(ends) > 1 else None
        return summarize([trials], ends, roles, truthful, other_start), roles


def _chosen(registry: Registry, choices: BidderLike | Iterable[BidderLike]) -> dict[str, Bidder]:
    listed = [choices] if isinstance(choices, str) or not isinstance(choices, Iterable) else choices
    return dict(choose(registry, "bidder", choice) for choice in listed)


def choose_search(
    registry: Registry,
    plan: Plan,
    equilibrium: bool,
    verify: bool,
    strategies: BidderLike | Iterable[BidderLike],
    deviations: BidderLike | Iterable[BidderLike],
    effort: float,
) -> Search | None:
    chosen, audited = _chosen(registry, strategies), _chosen(registry, deviations)
    if not (equilibrium or verify):
        if chosen or audited or effort != 1:
            raise InputError("--strategy, --deviation and --effort belong to a search: add --equilibrium")
        return None
    if not (isinstance(effort, int | float) and 0 < effort < math.inf):
        raise InputError(f"the effort must be a number above 0, not {effort!r}")
    if verify and (equilibrium or chosen):
        raise InputError("--verify takes the bidders as they are, so it goes without --equilibrium and --strategy")
    for role in () if verify else plan.roles:
        if role.profile or (role.who is None and role.spec != DEFAULT_BIDDER):
            raise InputError(
                f"--equilibrium: --bidder {role} would fix everybody. Write SPEC@WHO to fix some, --strategy SPEC"
                " to search that strategy's options, or --verify to measure its regret."
            )
    families = {spec: (bidder, frozenset(split_spec(spec)[1])) for spec, bidder in chosen.items()}
    if len(families) == 1 and not Strategy.of(*next(iter(families.values())), 1.0).dials:
        raise InputError(
            f"--strategy {next(iter(chosen))} has nothing to search. It needs an option that is a number, true or"
            " false, or a choice, and that the spec leaves open; or give a second strategy to choose from."
        )
    roles = ("start", "family", "learner", "deviation", "trick")
    start, usual, learner, stock, tricks = (bidders_in_role(registry, role) for role in roles)
    cast = SearchBidders(
        families=families or {spec: (bidder, frozenset()) for spec, bidder in usual.items()},
        is_default=not chosen,
        truthful=next(iter(start.values())),
        usual_family=next(iter(usual.values())),
        learner=next(iter(learner.values())),
        stock=list(stock.values()),
        tricks=list(tricks.values()),
        audited=audited,
    )
    return Search(cast, float(effort), verify)
