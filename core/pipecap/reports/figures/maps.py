"""One auction on a map of the grid, beside each participant's utility."""

import math
from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch

from pipecap.auction.snapshot import Snapshot
from pipecap.model import Array
from pipecap.model.links import direction_names
from pipecap.model.money import money_unit
from pipecap.reports.figures.places import IDLE, MOST_LABELS, NODE_SIZE, draw_base, label_nodes, layout
from pipecap.reports.figures.style import SMALL, WIDTH, colour, map_height, plain_numbers, shortened, with_unit
from pipecap.reports.numbers import Scale, rounded

FULL = "#222222"
MOST_BARS = 40


def draw_arrow(ax: Axes, start: Array, end: Array, bend: float, head: str = "-|>", **style: Any) -> None:
    """Draw a bent arrow from the rim of one node to that of another."""
    shape: dict[str, Any] = {
        "connectionstyle": f"arc3,rad={bend}",
        "mutation_scale": 7,
        "shrinkA": NODE_SIZE / 2,
        "shrinkB": NODE_SIZE / 2,
    }
    ax.add_patch(FancyArrowPatch(tuple(start), tuple(end), arrowstyle=head, joinstyle="miter", **shape | style))


def _bend_around(places: dict[str, Array], start: str, end: str) -> float:
    """The least bend that keeps a pipeline clear of the nodes that it does not join."""
    others = np.array([place for node, place in places.items() if node not in (start, end)])
    if not 0 < len(others) <= MOST_LABELS:
        return 0.0
    a = places[start]
    b = places[end]
    along = np.linspace(0, 1, 40)[:, None]
    clear = 0.03 * np.ptp(np.array(list(places.values())), axis=0).max()

    def clearance(bend: float) -> float:
        control = (a + b) / 2 + bend * np.array([b[1] - a[1], a[0] - b[0]])  # as matplotlib's arc3 has it
        curve = (1 - along) ** 2 * a + 2 * along * (1 - along) * control + along**2 * b
        return float(min(clear, np.linalg.norm(curve[:, None] - others, axis=2).min()))

    return max((0.0, 0.1, -0.1, 0.2, -0.2, 0.3, -0.3, 0.4, -0.4), key=clearance)


def _stroke(ink: str, width: float, dashes: str = "solid") -> dict[str, Any]:
    """The style of an arrow. The outline of a full pipeline lies under its flow."""
    return {"color": ink, "linewidth": width, "linestyle": dashes, "zorder": 0 if ink == FULL else 1}


def _pipelines(ax: Axes, snapshot: Snapshot, places: dict[str, Array], shade: str, largest: float) -> None:
    """Draw each pipeline's net flow, an outline if it is full, and a dotted line if rights on it go unused."""
    grid = snapshot.grid
    flow = dict(zip(grid.products, snapshot.flows, strict=True))
    held = dict(zip(grid.products, snapshot.rights, strict=True))
    capacity = dict(zip(grid.products, grid.capacity, strict=True))
    pipelines = {pipe.id: pipe for pipe in grid.pipelines}
    parallel = Counter(frozenset((pipe.from_node, pipe.to_node)) for pipe in pipelines.values())
    drawn: Counter[frozenset[str]] = Counter()
    thinning = 1.0 if len(places) <= MOST_LABELS else 0.3

    for pipe in pipelines.values():
        # The arrow points the way of the net flow.
        forward, backward = direction_names(pipe.id)
        net = flow.get(forward, 0.0) - flow.get(backward, 0.0)
        start, end = (pipe.from_node, pipe.to_node) if net >= 0 else (pipe.to_node, pipe.from_node)
        ends = (places[start], places[end])

        # Parallel pipelines fan out. A bend is to one side of its arrow, so it turns with the arrow.
        pair = frozenset((start, end))
        bend = _bend_around(places, *sorted(pair)) + 0.4 * (drawn[pair] - (parallel[pair] - 1) / 2)
        if start >= end:
            bend = -bend
        drawn[pair] += 1

        dust = 1e-7 * max(pipe.capacity, pipe.reverse_capacity)
        if abs(net) > dust:
            width = (0.8 + 2.4 * abs(net) / largest) * thinning
            draw_arrow(ax, *ends, bend, **_stroke(shade, width))
            if abs(net) >= capacity[forward if net > 0 else backward] - dust:
                draw_arrow(ax, *ends, bend, **_stroke(FULL, width + 1.8))
        else:
            draw_arrow(ax, *ends, bend, "-", **_stroke(IDLE, 0.8))
        unused = sum(held.get(name, 0.0) - flow.get(name, 0.0) for name in (forward, backward))
        if unused > dust:
            draw_arrow(ax, *ends, bend + math.copysign(0.14, bend), "-", **_stroke("black", 0.9, "dotted"))


def _utilities(ax: Axes, snapshot: Snapshot, shade: str, span: tuple[float, float]) -> None:
    """Draw a bar for each participant's utility, on an axis that covers `span`."""
    scale = Scale.of(money_unit(snapshot.grid), max(map(abs, span)))
    names = list(map(shortened, snapshot.utilities))
    ax.barh(range(len(names)), np.array(list(snapshot.utilities.values())) / scale.divisor, color=shade, height=0.7)
    ax.axvline(0, color="black", linewidth=0.8)
    if len(names) <= MOST_BARS:
        ax.set_yticks(range(len(names)), names, fontsize=SMALL)
    else:
        ax.set(yticks=[], ylabel=f"{len(names)} participants, by name")
    low, high = (end / scale.divisor for end in span)
    margin = 0.04 * (high - low) or 1.0
    ax.set(xlim=(low - margin if low < 0 else 0, high + margin), ylim=(len(names) - 0.4, -0.6))
    ax.set_xlabel(with_unit("utility", scale.unit or "money units"))
    plain_numbers(ax.xaxis, 3)


def _legend(figure: Figure, shade: str, widest: str) -> None:
    key = {
        f"net flow (widest: {widest})": Line2D([], [], color=shade, linewidth=3),
        "congested": Patch(facecolor=shade, edgecolor=FULL, linewidth=1.3),
        "stranded rights": Line2D([], [], color="black", linewidth=0.9, linestyle="dotted"),
        "no flow": Line2D([], [], color=IDLE, linewidth=0.8),
        "source": Line2D([], [], marker="s", linestyle="", markerfacecolor="#DDDDDD", markeredgecolor="#333333"),
    }
    figure.legend(key.values(), key.keys(), loc="outside lower center", ncols=2)


def auction_map(snapshot: Snapshot, title: str, entrant: int, peers: list[Snapshot]) -> Figure:
    """A map of the flows, above the utilities. The `peers` share the scales, so that their maps can be compared."""
    grid = snapshot.grid
    shade = colour(entrant)
    places = layout(grid)
    heights = [map_height(len(places)), 0.2 + 0.14 * min(len(snapshot.utilities), MOST_BARS)]
    figure = Figure(figsize=(WIDTH, sum(heights) + 1.3))
    on_map, bars = figure.subplots(2, height_ratios=heights)

    largest = max(max(peer.flows[: grid.directions], default=0.0) for peer in peers) or 1.0
    _pipelines(on_map, snapshot, places, shade, largest)
    draw_base(on_map, grid, places, with_pipelines=False)
    figure.suptitle(shortened(title, 50))
    utilities = np.concatenate([[0.0], *(list(peer.utilities.values()) for peer in peers)])
    _utilities(bars, snapshot, shade, (utilities.min(), utilities.max()))
    _legend(figure, shade, f"{largest:,.4g} {grid.quantity_unit}".rstrip())

    prices = {node: f"\n({rounded(price, 10 * price)})" for node, price in snapshot.prices.items()}
    label_nodes(figure, [(on_map, places, {node: shortened(node) + prices.get(node, "") for node in places})])
    return figure
