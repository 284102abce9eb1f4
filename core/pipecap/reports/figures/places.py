"""Where a map puts its nodes, and their labels."""

import math
from collections.abc import Mapping, Sequence

import networkx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from pipecap.model import Array, Grid
from pipecap.reports.figures.style import SMALL

MOST_LABELS = 60
NODE_SIZE = 6.0
IDLE = "#BBBBBB"
_DISTANCES = (3.5, 10, 18, 28, 40, 55)
"""How far from its node a label may stand, in points."""
_DIRECTIONS = [(math.sin(turn), math.cos(turn)) for turn in np.radians([0, 180, 90, 270, 45, 315, 135, 225])]


def layout(grid: Grid) -> dict[str, Array]:
    """The scenario's coordinates where it has them, and otherwise a layout that depends on the graph alone."""
    given = {position.node: np.array([position.x, position.y]) for position in grid.positions}
    if given and all(abs(x) <= 180 and abs(y) <= 85 for x, y in given.values()):
        # These are degrees, and a degree of longitude shrinks towards the poles.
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


def draw_base(ax: Axes, grid: Grid, places: Mapping[str, Array], *, with_pipelines: bool = True) -> None:
    """Draw the pipelines in grey, and the nodes: squares for those with a source, and circles for the others."""
    if with_pipelines:
        for pipe in grid.pipelines:
            ends = np.array([places[pipe.from_node], places[pipe.to_node]])
            ax.plot(*ends.T, color=IDLE, linewidth=0.5, zorder=0)
    supplied = {source.node for source in grid.sources}
    size = NODE_SIZE if len(places) <= MOST_LABELS else 2.5
    for marker, face, nodes in (("s", "#DDDDDD", supplied), ("o", "white", places.keys() - supplied)):
        points = np.reshape([places[node] for node in sorted(nodes)], (-1, 2))
        ax.plot(
            *points.T, marker, markersize=size, color=face, markeredgecolor="#333333", markeredgewidth=0.7, zorder=2
        )
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.09)
    ax.set_axis_off()


def _box_around(middle: Array, half_size: Array | float) -> Bbox:
    return Bbox(np.array([middle - half_size, middle + half_size]))


def _free_spot(
    ax: Axes, node: Array, half_size: Array, taken: Sequence[Bbox], pixel: float
) -> tuple[Array, float] | None:
    """The middle of the nearest free spot for a label, in pixels, and its distance from the node, in points."""
    for distance in _DISTANCES:
        for direction in np.array(_DIRECTIONS):
            middle = node + direction * distance / pixel + np.sign(direction.round(6)) * half_size
            box = _box_around(middle, half_size)
            if not box.count_overlaps(taken) and all(ax.bbox.contains(*corner) for corner in box.get_points()):
                return middle, distance
    return None


def _label(ax: Axes, places: Mapping[str, Array], texts: Mapping[str, str], pixel: float) -> None:
    """Put each label on the nearest free spot, or leave it out. `pixel` is a pixel's size in points."""
    spots = {node: ax.transData.transform(place) for node, place in places.items()}
    taken = [_box_around(spot, NODE_SIZE / 2 / pixel) for spot in spots.values()]
    backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.4}

    def neighbours(node: str) -> int:
        return sum(math.dist(spots[node], other) * pixel < 30 for other in spots.values())

    # Nodes in a crowd have the fewest spots, so they choose first.
    for node in sorted(texts, key=neighbours, reverse=True):
        x, y = places[node]
        text = ax.text(x, y, texts[node], ha="center", va="center", fontsize=SMALL, bbox=backing, zorder=3)
        half_size = np.array(text.get_window_extent().size) / 2 + 0.5 / pixel
        found = _free_spot(ax, spots[node], half_size, taken, pixel)
        if found is None:
            text.remove()
            continue
        middle, distance = found
        text.set_position(tuple(ax.transData.inverted().transform(middle)))
        taken.append(_box_around(middle, half_size))
        if distance > _DISTANCES[0]:
            # A line ties a distant label to its node.
            line = np.array([places[node], text.get_position()]).T
            ax.plot(*line, color="#555555", linewidth=0.5, zorder=1.5, scalex=False, scaley=False)


def label_nodes(figure: Figure, maps: Sequence[tuple[Axes, Mapping[str, Array], Mapping[str, str]]]) -> None:
    """Label the nodes of maps, each given as its axes, its places and their texts.

    This fixes the figure's layout, so it must come last.
    """
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for ax, places, texts in maps:
        if len(places) <= MOST_LABELS:
            _label(ax, places, texts, 72 / figure.dpi)
