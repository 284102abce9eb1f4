"""Many auctions: comparisons, sweeps, what-ifs, searches for deviations, and stored studies."""

from __future__ import annotations  # so that help() shows the short names of types

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import attrs

from pipecap.api.arguments import DEFAULT_METRICS, DEFAULT_NETWORK, PathLike, arguments_of, request_of
from pipecap.auction.breakdowns import choose_breakdowns
from pipecap.auction.chance import Chance
from pipecap.auction.lineup import DEFAULT_BIDDER, Bidders
from pipecap.auction.plan import Plan, whole_number
from pipecap.discovery.choices import (
    BidderLike,
    Mechanisms,
    Metrics,
    NetworkLike,
    choose,
    choose_metrics,
)
from pipecap.discovery.registry import with_files
from pipecap.discovery.roles import bidders_in_role
from pipecap.equilibrium.deviations import ExploitPlan
from pipecap.equilibrium.search import choose_search
from pipecap.errors import InputError
from pipecap.files.changes import Changes
from pipecap.model import Outcome
from pipecap.model.values import text
from pipecap.results.comparison import Comparison
from pipecap.results.exploits import Exploits
from pipecap.results.sweep import Sweep
from pipecap.results.whatif import WhatIf, whatif_of
from pipecap.store.command_lines import flags
from pipecap.store.design import AFTER, BEFORE, WHEN
from pipecap.store.provenance import changed_by
from pipecap.store.study_file import read_study
from pipecap.study.axes import axes_as_text, plans_over
from pipecap.study.runner import Running, run_study
from pipecap.workers.dispatcher import Workers

SCENARIOS_TO_EXPLOIT = 50
SCENARIOS_FOR_A_RING = 10
SUPPLY_METRICS = "supply"
"""The group that a what-if adds where demand changes, as welfare then says nothing of better or worse."""


def compare(
    mechanisms: Mechanisms,
    network: NetworkLike = DEFAULT_NETWORK,
    *,
    scenarios: int | None = None,
    seed: int = 0,
    bidders: Bidders = DEFAULT_BIDDER,
    metrics: Metrics = DEFAULT_METRICS,
    by: str | Iterable[str] = (),
    changes: Changes = (),
    controls: bool = False,
    equilibrium: bool = False,
    strategies: BidderLike | Iterable[BidderLike] = (),
    deviations: BidderLike | Iterable[BidderLike] = (),
    verify: bool = False,
    effort: float = 1.0,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    out: PathLike | None = None,
    plugins: Sequence[PathLike] = (),
    progress: bool = True,
    title: str = "",
) -> Comparison:
    """Play mechanisms on the same scenarios, and compare them in pairs.

    Args:
        mechanisms: The entrants, of which the first is the baseline. Each may be a spec such as "aca:step=0.5", a
            class or an object. To label them, give a dict, or specs such as "Today=cam".
        network: Where scenarios come from: a plugin, a file's path or a `Scenario`.
        scenarios: How many to play: 1,000 by default, or one where nothing is random.
        seed: The seed of all randomness.
        bidders: One strategy for all, or a list of "SPEC@WHO" items. "aca/SPEC" is for one entrant alone.
        metrics: Metrics, or groups of them such as "fairness".
        by: "participant", "node", "operator", "product", "period" or "sale", for scores such as `utility[DE]`.
        changes: What to change in each scenario, in order: such as "pipelines.UA-SK.capacity=0" or "trading=hubs",
            a file with some rows, or a function from a scenario to a scenario.
        controls: Whether to play a placebo too and, where nothing is random, nudged copies of the scenario.
        equilibrium: Whether to search for each entrant's equilibrium, and compare the entrants there.
        strategies: The bidders whose options that search tunes, in place of the family `adaptive`.
        deviations: Further bidders that regret is measured against.
        verify: Whether to measure the regret of the `bidders` as they are, with no search.
        effort: A factor on the number of auctions in that search.
        jobs: How many local processes: all cores by default.
        scheduler: The address of a Dask scheduler to use instead.
        timeout: The most seconds for one auction.
        out: A study file to store the results in, and to resume from.
        plugins: Single files to load plugins from.
        progress: Whether a terminal shows a progress bar.
        title: The heading of the result.

    Returns:
        The statistics, every score, and the `notes`. An auction that fails is listed in `failures`.

    Example:
        >>> result = pipecap.compare(["aca", "cca"], "paper-example")
        >>> result.scores("cca", "utility").tolist()
        [2877.5]
    """
    registry = with_files(plugins)
    plan = Plan.choose(registry, mechanisms, network, bidders, metrics, seed, by, changes)
    search = choose_search(registry, plan, equilibrium, verify, strategies, deviations, effort)
    request = request_of("compare", plan, registry, title)
    running = Running(Workers(jobs, scheduler, timeout), out, progress)
    study = run_study(
        [plan], registry, request, arguments_of(request, plan), scenarios, running, search, controls=controls
    )

    def traced(entrant: str) -> Outcome:
        return plan.play_one(entrant, Chance(plan.seed, 0), tracing=True)[0]

    def replay(entrant: str, index: int) -> Outcome:
        return plan.play_one(entrant, Chance(plan.seed, index), tracing=False)[0]

    if search:
        return Comparison(study)
    is_mean_of_profiles = any(role.profile for role in plan.roles)
    return Comparison(study, traced, None if is_mean_of_profiles else replay)


def sweep(
    mechanisms: Mechanisms,
    vary: Mapping[str, Iterable[object]],
    network: NetworkLike = DEFAULT_NETWORK,
    *,
    scenarios: int | None = None,
    seed: int = 0,
    bidders: Bidders = DEFAULT_BIDDER,
    metrics: Metrics = DEFAULT_METRICS,
    by: str | Iterable[str] = (),
    changes: Changes = (),
    controls: bool = False,
    equilibrium: bool = False,
    strategies: BidderLike | Iterable[BidderLike] = (),
    deviations: BidderLike | Iterable[BidderLike] = (),
    verify: bool = False,
    effort: float = 1.0,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    out: PathLike | None = None,
    plugins: Sequence[PathLike] = (),
    progress: bool = True,
    title: str = "",
) -> Sweep:
    """Run `compare` at each combination of some options.

    Args:
        mechanisms: The entrants.
        vary: The values of each option, as in `{"network.nodes": [6, 9, 15]}`. Before the dot stands `network`,
            `bidder` or an entrant. A change's left side will do too, as in `pipelines.UA-SK.capacity`.
            `network` and `bidder` alone take whole specs, as in `{"bidder": ["truthful", "trader"]}`.
        network, scenarios, seed, bidders, metrics, by, changes, equilibrium, strategies: As for `compare`.
        controls: As for `compare`.
        deviations, verify, effort, jobs, scheduler, timeout, out, plugins, progress, title: As for `compare`.

    Returns:
        The statistics at each point.

    Example:
        >>> result = pipecap.sweep(["aca", "cca"], {"aca.rounds": [1, 3]}, "paper-example")
        >>> result.columns()["aca.rounds"]
        [1, 1, 3, 3]
    """
    registry = with_files(plugins)
    axes = axes_as_text(vary)
    plan = Plan.choose(registry, mechanisms, _first_network(network, axes), bidders, metrics, seed, by, changes)
    plans = plans_over(plan, axes)
    search = choose_search(registry, plan, equilibrium, verify, strategies, deviations, effort)
    request = request_of("sweep", plan, registry, title)
    running = Running(Workers(jobs, scheduler, timeout), out, progress)
    arguments = arguments_of(request, plan) + _vary_flags(axes)
    return Sweep(run_study(plans, registry, request, arguments, scenarios, running, search, controls=controls))


def _first_network(network: NetworkLike, axes: Mapping[str, list[str]]) -> NetworkLike:
    """The network that was given or, if whole networks are varied, the first of those."""
    if "network" not in axes:
        return network
    first = axes["network"][0]
    if network not in (DEFAULT_NETWORK, first):
        raise InputError("--vary network=... names the networks, so --network would have no effect. Drop one.")
    return first


def _vary_flags(axes: Mapping[str, list[str]]) -> list[str]:
    return flags("--vary", (f"{key}={','.join(values)}" for key, values in axes.items()))


def whatif(
    mechanisms: Mechanisms,
    changes: Changes,
    network: NetworkLike = DEFAULT_NETWORK,
    *,
    vary: Mapping[str, Iterable[object]] | None = None,
    scenarios: int | None = None,
    seed: int = 0,
    bidders: Bidders = DEFAULT_BIDDER,
    metrics: Metrics = DEFAULT_METRICS,
    by: str | Iterable[str] = (),
    controls: bool = False,
    equilibrium: bool = False,
    strategies: BidderLike | Iterable[BidderLike] = (),
    deviations: BidderLike | Iterable[BidderLike] = (),
    verify: bool = False,
    effort: float = 1.0,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    out: PathLike | None = None,
    plugins: Sequence[PathLike] = (),
    progress: bool = True,
    title: str = "",
) -> WhatIf:
    """Play each mechanism on the same scenarios before and after some changes, and give the paired differences.

    Args:
        mechanisms: One entrant or several.
        changes: As for `compare`. Each scenario is drawn first and changed then, so both sides share their shocks.
        vary: Assumptions, as for `sweep`. Each combination of them is played before and after the changes.
        by: As for `compare`. Where nodes are countries, the default is "participant" and "product".
        network, scenarios, seed, bidders, metrics, equilibrium, strategies, deviations, verify: As for `compare`.
        controls, effort, jobs, scheduler, timeout, out, plugins, progress, title: As for `compare`.

    Returns:
        The `effects` on each mechanism, and on the `gaps` between them.

    Example:
        >>> result = pipecap.whatif("od", "sources.S1.price=+1", "paper-example", metrics="welfare")
        >>> result.effects[0]["difference"]
        -225.0
    """
    registry = with_files(plugins)
    axes = axes_as_text(vary) if vary else {}
    plan = Plan.choose(registry, mechanisms, _first_network(network, axes), bidders, metrics, seed, by, changes)
    if not plan.changes:
        raise InputError("a what-if needs a change, such as --change pipelines.UA-SK.capacity=0")
    if plan.network.has_countries and not (plan.by or axes):
        plan = attrs.evolve(plan, by=choose_breakdowns(("participant", "product"), True))
    if metrics == DEFAULT_METRICS and any(cell["table"] == "demand" for cell in changed_by(plan)):
        plan = attrs.evolve(plan, metrics=choose_metrics(registry, [DEFAULT_METRICS, SUPPLY_METRICS]))

    # The assumptions hold on both sides, and the changes come on top of them.
    plans = []
    unchanged = attrs.evolve(plan, changes=())
    for assumed in plans_over(unchanged, axes) if axes else [unchanged]:
        plans.append(attrs.evolve(assumed, setting={**assumed.setting, WHEN: BEFORE}))
        after = assumed.changes + plan.changes
        plans.append(attrs.evolve(assumed, setting={**assumed.setting, WHEN: AFTER}, changes=after))
    search = choose_search(registry, plan, equilibrium, verify, strategies, deviations, effort)
    request = request_of("whatif", plan, registry, title)
    running = Running(Workers(jobs, scheduler, timeout), out, progress)
    arguments = arguments_of(request, plan) + _vary_flags(axes)
    return whatif_of(run_study(plans, registry, request, arguments, scenarios, running, search, controls=controls))


def exploit(
    mechanisms: Mechanisms,
    network: NetworkLike = DEFAULT_NETWORK,
    *,
    scenarios: int | None = None,
    seed: int = 0,
    bidders: Bidders = DEFAULT_BIDDER,
    deviations: Iterable[BidderLike] | None = None,
    ring: int = 1,
    changes: Changes = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    plugins: Sequence[PathLike] = (),
    progress: bool = True,
    title: str = "",
) -> Exploits:
    """Let each participant, or each ring of them, try each deviation while the others keep to their strategies.

    Args:
        mechanisms: One entrant or several.
        scenarios: How many to play: 50 by default, 10 for rings, or one where nothing is random.
        deviations: The bidders to try, in place of the usual ones.
        ring: How many participants act together and share their gain.
        network, seed, bidders, changes, jobs, scheduler, plugins, progress, title: As for `compare`.

    Returns:
        The gains, each from the deviation that was best with hindsight.

    Example:
        >>> pipecap.exploit("od", "paper-example").to_dict()["entrants"]["od"]["max_gain"]
        0.0
    """
    registry = with_files(plugins)
    ring = whole_number("the size of a ring", ring, 1)
    base = Plan.choose(registry, mechanisms, network, bidders, DEFAULT_METRICS, seed, changes=changes)
    tried = dict(choose(registry, "bidder", deviation) for deviation in deviations or ())
    request = request_of("exploit", base, registry, title)
    arguments = [*arguments_of(request, base), *flags("--deviation", tried)]
    if ring > 1:
        arguments += ["--ring", str(ring)]

    if not tried:
        tried = bidders_in_role(registry, "deviation")
        if ring > 1:
            tried = tried | bidders_in_role(registry, "ring")
    plan = ExploitPlan(**attrs.asdict(base, recurse=False), deviations=tried, ring=ring)
    usual_scenarios = SCENARIOS_FOR_A_RING if ring > 1 else SCENARIOS_TO_EXPLOIT
    running = Running(Workers(jobs, scheduler), None, progress, usual_scenarios)
    study = run_study([plan], registry, request, arguments, scenarios, running)
    return Exploits(study, list(tried), ring)


def load_study(path: PathLike, *, title: str = "") -> Comparison | Sweep | WhatIf:
    """A stored study, without playing anything or needing its plugins.

    Args:
        path: A file that `out` wrote.
        title: A heading, in place of the stored one.

    Returns:
        The comparison, the sweep or the what-if, as far as it has been played.

    Example:
        >>> _ = pipecap.compare(["aca", "cca"], scenarios=3, out="study.db")
        >>> pipecap.load_study("study.db").scenarios
        3
    """
    study = read_study(Path(path))
    if title:
        request = attrs.evolve(study.design.request, title=text(title))
        study.design = attrs.evolve(study.design, request=request)
    match study.design.request.kind:
        case "whatif":
            return whatif_of(study)
        case "sweep":
            return Sweep(study)
        case _:
            return Comparison(study)
