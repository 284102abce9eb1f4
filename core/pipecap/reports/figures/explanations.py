"""One scenario under two entrants: their maps beside each other, and the clocks that decided the result."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pipecap.auction.diagnosis import Diagnosis
from pipecap.auction.traces import grid_of_table, under_their_sales
from pipecap.model import Array, Grid
from pipecap.model.folding import fold_of
from pipecap.reports.blocks import Chart
from pipecap.reports.figures.clocks import clock_paths
from pipecap.reports.figures.maps import draw_arrow
from pipecap.reports.figures.places import IDLE, draw_base, label_nodes, layout
from pipecap.reports.figures.style import SMALL, WIDTH, shortened

FLOW, HALF_ROUTE, UNSOLD, MISPLACED = "#333333", "#D55E00", "#56B4E9", "#F0E442"
MOST_NODES_WITH_SHIPPERS = 12
MOST_SHIPPERS_AT_A_NODE = 3
MOST_HALF_ROUTES = 3
MOST_CLOCKS = 2
CLOCKS_KEY = (
    "the price of each pipeline rises until demand no longer exceeds the offer. A dot marks the last step."
    " Where it lies below 100%, the rest stays unsold in that round."
)


@attrs.frozen
class _Marks:
    """What one map shows. The arrays are totals over the year, by pipeline direction."""

    flows: Array
    half_routes: Array
    unsold: Array
    misplaced: Array

    @classmethod
    def of(cls, diagnosis: Diagnosis) -> "_Marks":
        half_routes = np.zeros(len(diagnosis.capacity))
        for half in diagnosis.half_routes[:MOST_HALF_ROUTES]:
            half_routes[half.pipeline] += half.volume

        # Gas that a bottleneck holds back is also missing from the roomy pipelines on its way. Mark the bottleneck.
        at_bottlenecks = diagnosis.wanted_unsold * (diagnosis.scarcity > 0)
        unsold = at_bottlenecks if at_bottlenecks.any() else diagnosis.wanted_unsold

        misplaced = np.zeros(len(diagnosis.capacity))
        for cause in diagnosis.causes:
            if cause.kind == "misplaced" and cause.pipeline is not None:
                misplaced[cause.pipeline] = cause.volume
        volumes = (diagnosis.flows.sum(axis=0), half_routes, unsold, misplaced)
        return cls(*map(diagnosis.over_the_year, volumes))


def maps_side_by_side(diagnoses: Mapping[str, Diagnosis], section: str) -> Chart:
    """Each entrant's flows, with its half routes and the unsold capacity that somebody could have used."""
    marks = {entrant: _Marks.of(diagnosis) for entrant, diagnosis in diagnoses.items()}
    grid = fold_of(next(iter(diagnoses.values())).outcome.scenario.grid).grid
    places = _lying_flat(layout(grid), grid)
    is_small = len(places) <= MOST_NODES_WITH_SHIPPERS
    width, height = np.ptp(np.array(list(places.values())), axis=0)
    figure = Figure(figsize=(2 * WIDTH, 1.2 + np.clip(WIDTH * height / (width or 1.0), 0.9, 4.4)))
    largest = max(own.flows.max(initial=0.0) for own in marks.values()) or 1.0

    labelled = []
    for ax, (entrant, diagnosis) in zip(figure.subplots(1, 2), diagnoses.items(), strict=True):
        _draw_pipelines(ax, grid, places, marks[entrant], largest)
        ax.ignore_existing_data_limits = True  # so that both maps have the same frame, whatever is marked
        draw_base(ax, grid, places, with_pipelines=False)
        ax.margins(0.2 if is_small else 0.06)
        best = diagnosis.losses.best
        share = f": {diagnosis.outcome.welfare / best:.1%} of the best welfare" if best else ""
        ax.set_title(f"{shortened(entrant, 30)}{share}")
        texts = _with_shippers(diagnosis) if is_small else {node: shortened(node) for node in places}
        labelled.append((ax, places, texts))

    key = {
        "gas flows (wider is more)": Line2D([], [], color=FLOW, linewidth=2),
        "no flow": Line2D([], [], color=IDLE, linewidth=0.8),
        "half route: won, and of no use": Line2D([], [], color=HALF_ROUTE, linewidth=3, linestyle=(0, (1, 0.6))),
        "unsold, though wanted": Line2D([], [], color=UNSOLD, linewidth=6),
        "chiefly in the wrong hands": Line2D([], [], color=MISPLACED, linewidth=6),
        "source": Line2D([], [], marker="s", linestyle="", markerfacecolor="#DDDDDD", markeredgecolor="#333333"),
    }
    figure.legend(key.values(), key.keys(), loc="outside lower center", ncols=3, fontsize=SMALL)
    label_nodes(figure, labelled)
    caption = "The same market under each mechanism."
    if is_small:
        caption += " Each place has its shippers, with the share of their demand that they get."
    if any(len(diagnosis.half_routes) > MOST_HALF_ROUTES for diagnosis in diagnoses.values()):
        caption += f" Of the half routes, the {MOST_HALF_ROUTES} that cost their holders most are marked."
    return Chart("maps", caption, figure, section)


def _lying_flat(places: dict[str, Array], grid: Grid) -> dict[str, Array]:
    """Nodes that lie on one line are turned so that most pipelines run to the right. Other layouts stay."""
    points = np.array(list(places.values()))
    centred = points - points.mean(axis=0)
    _, spreads, axes = np.linalg.svd(centred)
    if len(points) < 2 or spreads[-1] > 0.05 * spreads[0]:
        return places
    along = dict(zip(places, (centred @ axes[0]).tolist(), strict=True))
    drift = sum(along[pipe.to_node] - along[pipe.from_node] for pipe in grid.pipelines)
    return {node: np.array([x if drift >= 0 else -x, 0.0]) for node, x in along.items()}


def _draw_pipelines(ax: Axes, grid: Grid, places: dict[str, Array], marks: _Marks, largest: float) -> None:
    thinning = 1.0 if len(places) <= MOST_NODES_WITH_SHIPPERS else 0.6
    for place, link in enumerate(grid.links[: grid.directions]):
        assert link.from_node is not None
        start, end = places[link.from_node], places[link.to_node]
        draw_arrow(ax, start, end, 0.0, "-", color=IDLE, linewidth=0.8 * thinning, zorder=0)
        if marks.misplaced[place]:
            draw_arrow(ax, start, end, 0.0, "-", color=MISPLACED, linewidth=11 * thinning, zorder=0.4)
        if marks.unsold[place]:
            draw_arrow(ax, start, end, 0.0, "-", color=UNSOLD, linewidth=7 * thinning, zorder=0.5)
        if marks.flows[place] > 1e-7 * largest:
            width = (0.8 + 2.2 * marks.flows[place] / largest) * thinning
            draw_arrow(ax, start, end, 0.0, color=FLOW, linewidth=width, zorder=1)
        if marks.half_routes[place]:
            dotted: dict[str, Any] = {"linewidth": 3 * thinning, "linestyle": (0, (1, 0.6)), "capstyle": "butt"}
            draw_arrow(ax, start, end, -0.22, "-", color=HALF_ROUTE, zorder=1.2, **dotted)


def _with_shippers(diagnosis: Diagnosis) -> dict[str, str]:
    """Each node's name, over those of the first few shippers who are at home there."""
    outcome = diagnosis.outcome
    fold = fold_of(outcome.scenario.grid)
    lines: dict[str, list[str]] = {node: [] for node in fold.grid.nodes}
    for participant, delivered in zip(outcome.scenario.participants, outcome.delivered, strict=True):
        if wanted := sum(step.quantity for step in participant.demand):
            home = fold.places[participant.nodes[0]]
            lines[home].append(f"{shortened(participant.name, 14)}: {delivered / wanted:.0%}")
    return {
        node: "\n".join(
            [shortened(node), *own[:MOST_SHIPPERS_AT_A_NODE], *(["..."] if own[MOST_SHIPPERS_AT_A_NODE:] else [])]
        )
        for node, own in lines.items()
    }


def deciding_clocks(diagnoses: Mapping[str, Diagnosis], deciding: set[str], section: str) -> Iterator[Chart]:
    """For each entrant that ran clocks, their paths on the `deciding` pipelines."""
    for number, (entrant, diagnosis) in enumerate(diagnoses.items(), start=1):
        outcome = diagnosis.outcome
        drawn = 0
        for title, rows in under_their_sales(outcome.trace, outcome.scenario.grid).items():
            if not title.endswith("clock") or drawn == MOST_CLOCKS:
                continue
            name = ", ".join(filter(None, [entrant, title.removesuffix("clock").strip(" :,")]))
            kept = [row for row in rows if row.get("product") in deciding]
            if paths := clock_paths(kept, name, grid_of_table(title, outcome.scenario.grid)):
                drawn += 1
                caption = f"{name}: {CLOCKS_KEY}"
                yield Chart(f"clock-{number}-{name}", caption, paths, section)
