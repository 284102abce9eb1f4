"""What a user asks of a search for equilibria."""

import math
from collections.abc import Iterable

import attrs

from pipecap.auction.lineup import DEFAULT_BIDDER, Role
from pipecap.auction.plan import Plan
from pipecap.discovery.choices import BidderLike, bidders_in_role, choose
from pipecap.discovery.registry import Registry
from pipecap.discovery.specs import split_spec
from pipecap.equilibrium.double_oracle import DoubleOracle, SearchBidders
from pipecap.equilibrium.strategies import Strategy
from pipecap.equilibrium.trials import Trials
from pipecap.errors import InputError
from pipecap.interfaces import Bidder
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
        trials = Trials(plan, point, entrant, run, self.only_verifies)
        oracle = DoubleOracle(trials, self.cast, self.effort, advance)
        return oracle.verify_as_given() if self.only_verifies else oracle.find()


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
        if role.who is None and role.spec != DEFAULT_BIDDER:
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
    [truthful], [learner] = (bidders_in_role(registry, role).values() for role in ("start", "learner"))
    usual = {spec: (bidder, frozenset[str]()) for spec, bidder in bidders_in_role(registry, "family").items()}
    stock = list(bidders_in_role(registry, "deviation").values())
    cast = SearchBidders(families or usual, not chosen, truthful, stock, learner, audited)
    return Search(cast, float(effort), verify)
