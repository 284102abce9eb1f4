"""One scenario, one auction, or one table of real bids."""

from __future__ import annotations  # so that help() shows the short names of types

import math
import os
from collections.abc import Mapping, Sequence

from pipecap.api.arguments import DEFAULT_METRICS, DEFAULT_NETWORK, PathLike, arguments_of, request_of
from pipecap.auction.chance import Chance
from pipecap.auction.clearing import clear_bids, pipelines_for_sale
from pipecap.auction.lineup import DEFAULT_BIDDER, Bidders
from pipecap.auction.plan import Plan, whole_number
from pipecap.auction.referee import draw, score
from pipecap.discovery.choices import MechanismLike, Metrics, NetworkLike, choose_network, is_scenario_file
from pipecap.discovery.registry import with_files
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
    drawn = draw(choose_network(with_files(plugins), network)[1], chance)
    with collected_notes() as notes:
        result = changed(drawn, parsed := parse_changes(changes))
    warn_of_changes(drawn, parsed)
    for words in filter(None, [half_closed(drawn, result), notes["bookings"].text if "bookings" in notes else ""]):
        warn(words)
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
    plugins: Sequence[PathLike] = (),
    title: str = "",
) -> AuctionResult:
    """Play one auction: the one that `compare` plays as scenario `index` with the same seed.

    Args:
        mechanism: A spec such as "aca:step=0.5", a class or an object.
        network, seed, bidders, metrics, changes, plugins, title: As for `compare`.
        index: Which of the seed's scenarios, from 0.
        trace: Whether to keep the mechanism's record of its steps or bids.

    Returns:
        The `outcome`, its `metrics`, each of its `participants`, and its `notes`.

    Example:
        >>> pipecap.run("aca", "paper-example").participants["C1"]["utility"]
        720.0
    """
    registry = with_files(plugins)
    plan = Plan.choose(
        registry,
        mechanism if isinstance(mechanism, Mapping) else [mechanism],
        network,
        bidders,
        metrics,
        seed,
        changes=changes,
    )
    chance = Chance(plan.seed, whole_number("the index", index, 0))
    if len(plan.entrants) > 1:
        raise InputError("run plays one mechanism; compare plays several")
    [label], request = plan.entrants, request_of("run", plan, registry, title)
    with diverted(), collected_notes() as notes:
        outcome, roles, assumed = plan.play_one(label, chance, tracing=trace)
        scores, parts = score(plan.metrics, outcome)

    values, measures = {}, {}
    for measure, value in zip(provenance.with_units(plan.columns(), outcome.scenario.grid), scores, strict=True):
        named = {f"{measure.name}[{name}]": part for name, part in parts.get(measure.name, {}).items()}
        for name, number in (named or {measure.name: value}).items():
            values[name], measures[name] = None if math.isnan(number) else number, measure
    files = flags("--plugin", provenance.plugin_files(registry, plan.plugins()))
    network_line = {} if isinstance(plan.network, FixedNetwork) else {"": summary_of(plan.network)}
    return AuctionResult(
        outcome,
        values,
        mechanism=label,
        bidders=[role.spec for role in roles],
        traced=lambda: plan.play_one(label, chance, tracing=True)[0],
        title=request.title
        or f"{label} on {provenance.own_name(outcome.scenario, registry) or plan.network_spec}"
        + "".join(f", {change.label}" for change in plan.changes)
        + (f", seed {seed}, scenario {index}" if chance.was_used else ""),
        command=command_line(*arguments_of(request, plan), *files, "--seed", str(seed), "--index", str(index)),
        versions=provenance.versions(registry, plan.plugins()),
        notes=[*assumed, *notes.values()],
        measures=measures,
        touched=provenance.changed_by(plan, index),
        meanings={label: summary_of(plan.entrants[label])} | network_line,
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
    registry = with_files(plugins)
    if isinstance(network, Grid):
        grid, spec = network, "grid"
    elif isinstance(network, os.PathLike | str) and is_scenario_file(registry, network):
        grid, spec = read_grid(network), os.fspath(network)
    else:
        spec, chosen = choose_network(registry, network)
        grid = draw(chosen, Chance(0, 0)).grid
    if grid.periods:
        raise InputError(f"{spec} has periods, and a table of bids is for one day. Give a grid without them.")
    with diverted(), reading_as(encoding), collected_notes() as notes:
        pipelines = pipelines_for_sale(grid)
        cleared = clear_bids(pipelines, read_bids(bids, pipelines), payment, netting)
    words = ["clear", os.fspath(bids), "--network", spec, "--payment", payment, *["--no-netting"] * (not netting)]
    return Clearing(
        cleared, f"{os.fspath(bids)} on {spec}, payment={payment}", command_line(*words), list(notes.values())
    )
