"""What a user asks of a search for equilibria."""

import math
from collections.abc import Iterable

import attrs

from pipecap.auction.lineup import DEFAULT_BIDDER, Role
from pipecap.auction.plan import Plan
from pipecap.discovery.choices import BidderLike, choose
from pipecap.discovery.registry import Registry
from pipecap.discovery.roles import bidders_in_role, built_in_holders, users_holders
from pipecap.discovery.specs import split_spec
from pipecap.equilibrium.budget import Budget
from pipecap.equilibrium.double_oracle import DoubleOracle
from pipecap.equilibrium.repertoire import Family, Repertoire, SearchBidders
from pipecap.equilibrium.summary import furthest_outcome, summarize
from pipecap.equilibrium.trials import Trials
from pipecap.errors import InputError
from pipecap.interfaces import Bidder
from pipecap.solvers.kernels import load_all
from pipecap.store.command_lines import flags
from pipecap.store.records import Equilibrium
from pipecap.study.progress import Advance
from pipecap.study.runner import StudyRun

ROLES_IN_A_SEARCH = ("start", "family", "learner", "deviation", "tactic")


@attrs.frozen
class Search:
    """A search for equilibria, or only a verification, that can be run for each entrant of a study."""

    search_bidders: SearchBidders
    users_role_holders: dict[str, Bidder]
    """The bidders from plugin files that hold a role, each under a label such as "family: capped"."""
    effort: float
    only_verifies: bool

    @property
    def bidders(self) -> list[Bidder]:
        """Those that the study must record: the families, and all that the user has brought."""
        families = [family.bidder for family in self.search_bidders.families]
        return [*families, *self.search_bidders.users_deviations.values(), *self.users_role_holders.values()]

    def arguments(self) -> list[str]:
        """The flags that ask for this search."""
        arguments = ["--verify" if self.only_verifies else "--equilibrium"]
        arguments += flags("--strategy", self.search_bidders.users_families)
        arguments += flags("--deviation", self.search_bidders.users_deviations)
        if self.effort != 1:
            arguments += ["--effort", f"{self.effort:g}"]
        return arguments

    def identity(self) -> list[str]:
        """What must stay the same for a stored search to be resumed."""
        return [*self.arguments(), *self.users_role_holders]

    def find(
        self, plan: Plan, point: int, entrant: int, run: StudyRun, advance: Advance
    ) -> tuple[Equilibrium, list[tuple[Role, ...]]]:
        """One entrant's equilibrium, and the roles that play each of its profiles."""

        def oracle_for(profile_number: int) -> DoubleOracle:
            trials = Trials(plan, point, entrant, run, self.only_verifies, profile_number)
            trials.pace.advance = advance
            budget = Budget.of(trials, self.effort)
            repertoire = Repertoire(trials, self.search_bidders, budget.finding_idle_options)
            return DoubleOracle(trials, repertoire, budget)

        load_all()  # the kernels, once, before the workers need the rest of them
        if self.only_verifies:
            return _verified([oracle_for(number) for number in plan.profiles_of(entrant)])
        return _searched(oracle_for(1))


def _verified(oracles: list[DoubleOracle]) -> tuple[Equilibrium, list[tuple[Role, ...]]]:
    """Verify the plan's profiles as they are. Each has an oracle of its own, and they share the budget."""
    results = [oracle.verify_as_given(share=1 / len(oracles)) for oracle in oracles]
    trials = [oracle.trials for oracle in oracles]
    roles = [one.roles({}) for one in trials]
    return summarize(trials, results, roles), roles


def _searched(oracle: DoubleOracle) -> tuple[Equilibrium, list[tuple[Role, ...]]]:
    results, truthful_regret = oracle.find()
    roles = [oracle.trials.roles(result.profile) for result in results]
    other_start = None
    if len(results) > 1:
        other_start = furthest_outcome(oracle.trials, results, draws=oracle.budget.screening / 8)
    return summarize([oracle.trials], results, roles, truthful_regret, other_start), roles


def choose_search(
    registry: Registry,
    plan: Plan,
    equilibrium: bool,
    verify: bool,
    strategies: BidderLike | Iterable[BidderLike],
    deviations: BidderLike | Iterable[BidderLike],
    effort: float,
) -> Search | None:
    """The search that these arguments of `compare` ask for, if any."""
    users_families = {spec: _family(spec, bidder) for spec, bidder in _by_spec(registry, strategies).items()}
    users_deviations = _by_spec(registry, deviations)
    if not (equilibrium or verify):
        if users_families or users_deviations or effort != 1:
            raise InputError("--strategy, --deviation and --effort belong to a search: add --equilibrium")
        return None

    if not (isinstance(effort, int | float) and 0 < effort < math.inf):
        raise InputError(f"the effort must be a number above 0, not {effort!r}")
    if verify and (equilibrium or users_families):
        raise InputError("--verify takes the bidders as they are, so it goes without --equilibrium and --strategy")
    if equilibrium:
        _require_some_to_adapt(plan)
    if len(users_families) == 1:
        [(spec, family)] = users_families.items()
        _require_parameters(family, f"--strategy {spec}", advice="; or give a second strategy to choose from")

    holders = {
        f"{role}: {spec}": bidder
        for role in ROLES_IN_A_SEARCH
        for spec, bidder in users_holders(registry, role).items()
    }
    return Search(_search_bidders(registry, users_families, users_deviations), holders, float(effort), verify)


def _search_bidders(
    registry: Registry, users_families: dict[str, Family], users_deviations: dict[str, Bidder]
) -> SearchBidders:
    [truthful] = built_in_holders(registry, "start").values()
    [start] = users_holders(registry, "start").values() or [truthful]
    [learner] = bidders_in_role(registry, "learner").values()
    [(spec, bidder)] = bidders_in_role(registry, "family").items()
    usual_family = _family(spec, bidder)
    _require_parameters(usual_family, f"the family {spec}")
    return SearchBidders(
        truthful=truthful,
        start=start,
        usual_family=usual_family,
        users_families=users_families,
        learner=learner,
        usual_deviations=list(bidders_in_role(registry, "deviation").values()),
        tactics=list(bidders_in_role(registry, "tactic").values()),
        users_deviations=users_deviations,
    )


def _by_spec(registry: Registry, choices: BidderLike | Iterable[BidderLike]) -> dict[str, Bidder]:
    listed = [choices] if isinstance(choices, str) or not isinstance(choices, Iterable) else choices
    return dict(choose(registry, "bidder", choice) for choice in listed)


def _family(spec: str, bidder: Bidder) -> Family:
    _, options = split_spec(spec)
    return Family(bidder, fixed=frozenset(options))


def _require_some_to_adapt(plan: Plan) -> None:
    for role in plan.roles:
        if role.profile or (role.who is None and role.spec != DEFAULT_BIDDER):
            raise InputError(
                f"--equilibrium: --bidder {role} would fix everybody. Write SPEC@WHO to fix some, --strategy SPEC"
                " to search that strategy's options, or --verify to measure its regret."
            )


def _require_parameters(family: Family, subject: str, advice: str = "") -> None:
    if not family.strategy(margin=1.0).parameters:
        raise InputError(
            f"{subject} has nothing to search. It needs an option that is a number, true or false, or a choice, and"
            f" that the spec leaves open{advice}."
        )
