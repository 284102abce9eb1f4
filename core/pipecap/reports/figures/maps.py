"""One auction on a map of the grid, beside each participant's utility."""

import math
from collections import Counter
from typing import Any

import networkx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch

from pipecap.auction.sketch import Sketch
from pipecap.files.units import money_unit
from pipecap.model import Array, Grid
from pipecap.reports.figures.style import WIDTH, colour, plain_numbers, shortened, with_unit
from pipecap.reports.numbers import Scale

MOST_LABELS = 60
IDLE, FULL, HUB = "#BBBBBB", "#222222", "#FFF2B3"


def layout(grid: Grid) -> dict[str, Array]:
    """The scenario's coordinates where it has them, and otherwise a layout that depends on the graph alone."""
    given = {position.node: np.array([position.x, position.y]) for position in grid.positions}
    if given and all(abs(x) <= 180 and abs(y) <= 85 for x, y in given.values()):
        squeeze = math.cos(math.radians(np.mean([y for _, y in given.values()])))
        given = {node: place * [squeeze, 1] for node, place in given.items()}
    if len(given) == len(grid.nodes):
        return given
    graph: networkx.Graph[str] = networkx.Graph()
    graph.add_nodes_from(grid.nodes)
    graph.add_edges_from((pipe.from_node, pipe.to_node) for pipe in grid.pipelines)
    if not given and len(graph) <= 200 and networkx.is_connected(graph):
        return dict(networkx.kamada_kawai_layout(graph))
    return dict(networkx.spring_layout(graph, pos=given or None, fixed=list(given) or None, seed=0))


def _bend_around(places: dict[str, Array], start: str, end: str) -> float:
    """The least bend that keeps a pipeline clear of the nodes that it does not join."""
    others = np.array([place for node, place in places.items() if node not in (start, end)])
    if not 0 < len(others) <= MOST_LABELS:
        return 0.0
    a, b, along = places[start], places[end], np.linspace(0, 1, 40)[:, None]
    clear = 0.03 * np.ptp(np.array(list(places.values())), axis=0).max()

    def clearance(bend: float) -> float:
        control = (a + b) / 2 + bend * np.array([b[1] - a[1], a[0] - b[0]])  # as matplotlib's arc3 has it
        curve = (1 - along) ** 2 * a + 2 * along * (1 - along) * control + along**2 * b
        return float(min(clear, np.linalg.norm(curve[:, None] - others, axis=2).min()))

    return max((0.0, 0.1, -0.1, 0.2, -0.2, 0.3, -0.3, 0.4, -0.4), key=clearance)


def _pipelines(
    ax: Axes, sketch: Sketch, places: dict[str, Array], shade: str, node_size: float, largest: float
) -> None:
    grid = sketch.grid
    flow, held = (dict(zip(grid.products, totals, strict=True)) for totals in (sketch.flows, sketch.rights))
    capacity, pipelines = (
        dict(zip(grid.products, grid.capacity, strict=True)),
        {pipe.id: pipe for pipe in grid.pipelines},
    )
    parallel = Counter(frozenset((pipe.from_node, pipe.to_node)) for pipe in pipelines.values())
    drawn: Counter[frozenset[str]] = Counter()
    for pipe in pipelines.values():
        pair, directions = frozenset((pipe.from_node, pipe.to_node)), (f"{pipe.id}+", f"{pipe.id}-")
        net = flow.get(directions[0], 0.0) - flow.get(directions[1], 0.0)
        start, end = (pipe.from_node, pipe.to_node) if net >= 0 else (pipe.to_node, pipe.from_node)
        bend = _bend_around(places, *sorted(pair)) + 0.4 * (drawn[pair] - (parallel[pair] - 1) / 2)
        bend *= 1 if start < end else -1
        drawn[pair] += 1
        dust = 1e-7 * max(pipe.capacity, pipe.reverse_capacity)
        width = (0.8 + 3.2 * abs(net) / largest) * min(1.0, node_size / 14)

        strokes = [(IDLE, 0.8, "-", "solid", 0.0)]
        if abs(net) > dust:
            strokes = [(shade, width, "-|>", "solid", 0.0)]
            if abs(net) >= capacity[directions[net < 0]] - dust:
                strokes.append((FULL, width + 2.6, "-|>", "solid", 0.0))
        if sum(held.get(name, 0.0) - flow.get(name, 0.0) for name in directions) > dust:
            strokes.append(("black", 0.9, "-", "dotted", math.copysign(0.14, bend)))
        for ink, thickness, head, dashes, aside in strokes:
            ax.add_patch(
                FancyArrowPatch(
                    tuple(places[start]),
                    tuple(places[end]),
                    arrowstyle=head,
                    mutation_scale=0.55 * node_size,
                    color=ink,
                    linewidth=thickness,
                    linestyle=dashes,
                    connectionstyle=f"arc3,rad={bend + aside}",
                    joinstyle="miter",
                    capstyle="butt",
                    shrinkA=node_size / 2,
                    shrinkB=node_size / 2,
                    zorder=0 if ink == FULL else 1,
                )
            )


def draw_nodes(ax: Axes, grid: Grid, places: dict[str, Array], size: float, inside: bool) -> None:
    supplied = {source.node for source in grid.sources}
    span = np.ptp(np.array(list(places.values())), axis=0).max()
    labelled_above: list[tuple[float, float]] = []
    for node, (x, y) in sorted(places.items(), key=lambda item: item[1][0]):
        marker, face = ("s", "#DDDDDD") if node in supplied else ("o", "white")
        ax.plot(
            x,
            y,
            marker,
            markersize=size,
            markerfacecolor=face,
            markeredgecolor="#333333",
            markeredgewidth=0.7,
            zorder=2,
        )
        if inside:
            ax.text(x, y, node, ha="center", va="center_baseline", fontsize=size * 0.5, zorder=3)
        elif len(places) <= MOST_LABELS:
            crowded = any(
                abs(x - left) < 0.08 * span and abs(y - level) < 0.03 * span for left, level in labelled_above
            )
            if not crowded:
                labelled_above.append((x, y))
            backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6}
            style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 7, "bbox": backing, "zorder": 3}
            ax.annotate(shortened(node), (x, y), (0, -10 if crowded else 10), textcoords="offset points", **style)


def _prices(ax: Axes, prices: dict[str, float], places: dict[str, Array], size: float) -> None:
    backing = {"facecolor": HUB, "alpha": 0.9, "linewidth": 0, "pad": 0.8}
    for node, price in prices.items() if len(places) <= MOST_LABELS else ():
        style: dict[str, Any] = {"ha": "left", "va": "top", "fontsize": 6.5, "bbox": backing, "zorder": 4}
        ax.annotate(
            f"{price:.3g}" if price < 1000 else f"{price:,.0f}",
            tuple(places[node]),
            (size / 2, -size / 3),
            textcoords="offset points",
            **style,
        )


def _utilities(ax: Axes, sketch: Sketch, shade: str, span: tuple[float, float]) -> None:
    scale = Scale.of(money_unit(sketch.grid), max(map(abs, span)))
    names, span = list(map(shortened, sketch.utilities)), (span[0] / scale.divisor, span[1] / scale.divisor)
    ax.barh(range(len(names)), np.array(list(sketch.utilities.values())) / scale.divisor, color=shade, height=0.7)
    ax.axvline(0, color="black", linewidth=0.8)
    if len(names) <= MOST_LABELS * 2 // 3:
        ax.set_yticks(range(len(names)), names, fontsize=9 if len(names) < 20 else 7.5)
    else:
        ax.set(yticks=[], ylabel=f"{len(names)} participants, by name")
    margin = 0.04 * (span[1] - span[0]) or 1.0
    spare = max(0.0, (6 - len(names)) / 2) + 0.6
    ax.set(xlim=(span[0] - margin if span[0] < 0 else 0, span[1] + margin), ylim=(len(names) - 1 + spare, -spare))
    ax.set_xlabel(with_unit("utility", scale.unit or "money units"))
    plain_numbers(ax.xaxis, 3)


def auction_map(sketch: Sketch, title: str, entrant: int, peers: list[Sketch]) -> Figure:
    """The peers share the scales, so that their maps can be compared."""
    grid, shade = sketch.grid, colour(entrant)
    count = len(grid.nodes)
    figure = Figure(figsize=(WIDTH, 4.2 if count <= 12 else 7.0))
    on_map, bars = figure.subplots(1, 2, width_ratios=[3, 1.15])
    places = layout(grid)
    inside = count <= MOST_LABELS and all(len(node) <= 2 for node in grid.nodes)
    size = (20.0 if count <= 12 else 13.0) if inside else 8.0 if count <= MOST_LABELS else 4.0
    largest = max(max(peer.flows[: grid.directions], default=0.0) for peer in peers) or 1.0
    _pipelines(on_map, sketch, places, shade, size, largest)
    draw_nodes(on_map, grid, places, size, inside)
    _prices(on_map, sketch.prices, places, size)
    on_map.set_aspect("equal", adjustable="datalim")
    on_map.margins(0.04 if count > 12 else 0.09)
    on_map.set_axis_off()
    figure.suptitle(shortened(title, 90))
    utilities = np.concatenate([[0.0], *(list(peer.utilities.values()) for peer in peers)])
    _utilities(bars, sketch, shade, (utilities.min(), utilities.max()))

    key = {
        f"net flow (widest: {largest:,.4g} {grid.quantity_unit})".replace(" )", ")"): Line2D(
            [], [], color=shade, linewidth=3
        ),
        "congested": Patch(facecolor=shade, edgecolor=FULL, linewidth=1.3),
        "stranded rights": Line2D([], [], color="black", linewidth=0.9, linestyle="dotted"),
        "no flow": Line2D([], [], color=IDLE, linewidth=0.8),
        "source": Line2D([], [], marker="s", linestyle="", markerfacecolor="#DDDDDD", markeredgecolor="#333333"),
    }
    if sketch.prices:
        key["hub price"] = Patch(facecolor=HUB)
    figure.legend(key.values(), key.keys(), loc="outside lower center", ncols=len(key))
    return figure
