"""One scenario, one auction, or one table of real bids."""

from __future__ import annotations  # so that help() shows the short names of types

import math
import os
from collections.abc import Mapping, Sequence

import attrs

from pipecap.api.arguments import DEFAULT_METRICS, DEFAULT_NETWORK, PathLike, arguments_of, request_of
from pipecap.auction import traces
from pipecap.auction.chance import Chance
from pipecap.auction.clearing import clear_bids, pipelines_for_sale
from pipecap.auction.lineup import DEFAULT_BIDDER, Bidders
from pipecap.auction.plan import Plan, whole_number
from pipecap.auction.referee import draw, score
from pipecap.discovery.choices import MechanismLike, Metrics, NetworkLike, choose_network, is_scenario_file
from pipecap.discovery.registry import Registry, with_files
from pipecap.errors import InputError, warn
from pipecap.files import read_grid
from pipecap.files.bids import read_bids
from pipecap.files.changes import Changes, changed, half_closed, parse_changes, warn_of_changes
from pipecap.files.encodings import reading_as
from pipecap.interfaces.network import FixedNetwork
from pipecap.interfaces.plugin import summary_of
from pipecap.model import Grid, Scenario
from pipecap.notes import collected_notes
from pipecap.results.auction import AuctionResult
from pipecap.results.clearing import Clearing
from pipecap.stdout import diverted
from pipecap.store import provenance
from pipecap.store.command_lines import command_line, flags


def scenario(
    network: NetworkLike = DEFAULT_NETWORK,
    *,
    seed: int = 0,
    index: int = 0,
    changes: Changes = (),
    plugins: Sequence[PathLike] = (),
) -> Scenario:
    """The scenario that a network gives for a seed and an index.

    Args:
        network, seed, changes, plugins: As for `compare`.
        index: Which of the seed's scenarios, from 0.

    Returns:
        The scenario.

    Example:
        >>> len(pipecap.scenario("paper-9", index=3).participants)
        7
    """
    chance = Chance(whole_number("the seed", seed, 0), whole_number("the index", index, 0))
    _, chosen = choose_network(with_files(plugins), network)
    drawn = draw(chosen, chance)
    with collected_notes() as notes:
        parsed = parse_changes(changes)
        result = changed(drawn, parsed)

    # A scenario has no notes, so what a result would note comes as a warning.
    warn_of_changes(drawn, parsed)
    one_way_only = half_closed(drawn, result)
    if one_way_only:
        warn(one_way_only)
    if "bookings" in notes:
        warn(notes["bookings"].text)
    return result


def run(
    mechanism: MechanismLike | Mapping[str, MechanismLike],
    network: NetworkLike = DEFAULT_NETWORK,
    *,
    seed: int = 0,
    index: int = 0,
    bidders: Bidders = DEFAULT_BIDDER,
    metrics: Metrics = DEFAULT_METRICS,
    changes: Changes = (),
    trace: bool = False,
    only: str | None = None,
    plugins: Sequence[PathLike] = (),
    title: str = "",
) -> AuctionResult:
    """Play one auction: the one that `compare` plays as scenario `index` with the same seed.

    Args:
        mechanism: A spec such as "aca:step=0.5", a class or an object.
        network, seed, bidders, metrics, changes, plugins, title: As for `compare`.
        index: Which of the seed's scenarios, from 0.
        trace: Whether to keep the mechanism's record of its steps or bids.
        only: The name of a pipeline or participant. The trace is then kept, with those rows alone that mention it.

    Returns:
        The `outcome`, its `metrics`, each of its `participants`, and its `notes`.

    Example:
        >>> pipecap.run("aca", "paper-example").participants["C1"]["utility"]
        720.0
    """
    registry = with_files(plugins)
    entrants = mechanism if isinstance(mechanism, Mapping) else [mechanism]
    plan = Plan.choose(registry, entrants, network, bidders, metrics, seed, changes=changes)
    chance = Chance(plan.seed, whole_number("the index", index, 0))
    if len(plan.entrants) > 1:
        raise InputError("run plays one mechanism; compare plays several")
    [label] = plan.entrants
    request = request_of("run", plan, registry, title)
    with diverted(), collected_notes() as notes:
        outcome, roles, assumed = plan.play_one(label, chance, tracing=trace or only is not None)
        scores, parts = score(plan.metrics, outcome)
    if only is not None:
        outcome = attrs.evolve(outcome, trace=traces.only(outcome.trace, traces.spellings_of(outcome.scenario, only)))
        if not outcome.trace:
            warn(f"--only: the trace of {label} has no row that mentions {only}")

    # A metric with scores by name gives one value for each, such as utility[DE].
    values = {}
    measures = {}
    for measure, value in zip(provenance.with_units(plan.columns(), outcome.scenario.grid), scores, strict=True):
        by_name = {f"{measure.name}[{name}]": part for name, part in parts.get(measure.name, {}).items()}
        for name, number in (by_name or {measure.name: value}).items():
            values[name] = None if math.isnan(number) else number
            measures[name] = measure

    usual_title = f"{label} on {provenance.own_name(outcome.scenario, registry) or plan.network_spec}"
    usual_title += "".join(f", {change.label}" for change in plan.changes)
    if chance.was_used:
        usual_title += f", seed {seed}, scenario {index}"

    meanings = {label: summary_of(plan.entrants[label])}
    if not isinstance(plan.network, FixedNetwork):
        meanings[""] = summary_of(plan.network)

    files = flags("--plugin", provenance.plugin_files(registry, plan.plugins()))
    return AuctionResult(
        outcome,
        values,
        mechanism=label,
        bidders=[role.spec for role in roles],
        traced=lambda: plan.play_one(label, chance, tracing=True)[0],
        title=request.title or usual_title,
        command=command_line(*arguments_of(request, plan), *files, "--seed", str(seed), "--index", str(index)),
        versions=provenance.versions(registry, plan.plugins()),
        notes=[*assumed, *notes.values()],
        measures=measures,
        touched=provenance.changed_by(plan, index),
        meanings=meanings,
    )


def clear(
    bids: PathLike,
    network: NetworkLike | Grid,
    *,
    payment: str = "vcg",
    netting: bool = True,
    encoding: str | None = None,
    plugins: Sequence[PathLike] = (),
) -> Clearing:
    """Run the CCA on real bids. It needs no true values, and so gives no utility or efficiency.

    Args:
        bids: A CSV or .xlsx file with the columns `bidder`, `route` (nodes joined by >), `quantity`, either `value`
            or a unit `price`, and optionally `group`.
        network: The grid, of which only the pipelines count: a file, a network's spec, a `Scenario` or a `Grid`.
        payment: "vcg", "bid", "dual" or "core".
        netting: Whether opposite flows cancel, as under `cca`.
        encoding: The code page of bids that are not Unicode. By default it is guessed.
        plugins: Single files to load plugins from.

    Returns:
        Each bid's accepted share, each bidder's rights and payment, and the full pipelines.

    Example:
        >>> _ = Path("bids.csv").write_text("bidder,route,quantity,price\\nA,1>2,60,9\\nB,1>2,60,5\\n")
        >>> pipecap.clear("bids.csv", "paper-example").participants["A"]
        {'payment': 200.0, 'rights': {'1-': 60.0}}
    """
    spec, grid = _choose_grid(with_files(plugins), network)
    if grid.periods:
        raise InputError(f"{spec} has periods, and a table of bids is for one day. Give a grid without them.")
    with diverted(), reading_as(encoding), collected_notes() as notes:
        pipelines = pipelines_for_sale(grid)
        placed, pipelines = read_bids(bids, pipelines)
        cleared = clear_bids(pipelines, placed, payment, netting)
    words = ["clear", os.fspath(bids), "--network", spec, "--payment", payment]
    if not netting:
        words.append("--no-netting")
    title = f"{os.fspath(bids)} on {spec}, payment={payment}"
    return Clearing(cleared, title, command_line(*words), list(notes.values()))


def _choose_grid(registry: Registry, network: NetworkLike | Grid) -> tuple[str, Grid]:
    """The spec and the grid of a network. A file needs no more than its pipelines."""
    if isinstance(network, Grid):
        return "grid", network
    if isinstance(network, os.PathLike | str) and is_scenario_file(registry, network):
        return os.fspath(network), read_grid(network)
    spec, chosen = choose_network(registry, network)
    return spec, draw(chosen, Chance(0, 0)).grid
