"""Where the grid is tight, over all scenarios."""

from collections.abc import Sequence

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.patches import FancyArrowPatch

from pipecap.model import Grid
from pipecap.reports.blocks import CONGESTION, Chart
from pipecap.reports.breakdowns import mean_of
from pipecap.reports.figures.maps import IDLE, draw_nodes, layout
from pipecap.reports.figures.style import panels, shortened, with_unit
from pipecap.reports.scoreboard import Scoreboard

SHADES = LinearSegmentedColormap.from_list("premium", ["#9FB4C7", "#F2A93B", "#B2182B"])


def premium_maps(board: Scoreboard, grids: Sequence[Grid], point: int) -> Chart:
    """A map for each entrant, on one scale."""
    entrants = board.design.entrants
    borders = [
        [
            (
                link,
                link.capacity * (mean_of(board, point, entrant, "used", link.name) or 0.0),
                mean_of(board, point, entrant, "price", link.name) or 0.0,
            )
            for link in grid.links[: grid.directions]
        ]
        for entrant, grid in zip(entrants, grids, strict=True)
    ]
    widest = max((flow for own in borders for _, flow, _ in own), default=0.0) or 1.0
    dearest = max((premium for own in borders for *_, premium in own), default=0.0) or 1.0
    shades = ScalarMappable(PowerNorm(0.5, 0.0, dearest), SHADES)
    figure, axes = panels(len(entrants), 4.6, columns=2)
    for ax, entrant, grid, own in zip(axes, entrants, grids, borders, strict=True):
        places = layout(grid)
        for pipe in grid.pipelines:
            ax.plot(*np.array([places[pipe.from_node], places[pipe.to_node]]).T, color=IDLE, linewidth=0.4, zorder=0)
        for link, flow, premium in sorted(own, key=lambda border: border[2]):
            if flow > 0:
                ends = (tuple(places[link.from_node or ""]), tuple(places[link.to_node]))
                ink, width = shades.to_rgba(np.array(premium)), 0.7 + 3.3 * flow / widest
                ax.add_patch(
                    FancyArrowPatch(
                        *ends,
                        arrowstyle="-|>",
                        mutation_scale=6,
                        color=tuple(ink),
                        linewidth=width,
                        connectionstyle="arc3,rad=0.08",
                        shrinkA=5,
                        shrinkB=5,
                    )
                )
        draw_nodes(ax, grid, places, 11.0, all(len(node) <= 2 for node in grid.nodes))
        ax.set_aspect("equal", adjustable="datalim")
        ax.set_title(shortened(", ".join(filter(None, [board.design.points[point].label, entrant])), 50))
        ax.set_axis_off()
    label = with_unit("mean premium", grids[0].price_unit or "price units")
    figure.colorbar(shades, ax=axes, location="bottom", shrink=0.5, aspect=35, label=label)
    caption = (
        f"The mean premium on each border{' over all scenarios' * board.design.random}. A line's width is the mean"
        f" flow, and the widest is {f'{widest:,.4g} {grids[0].quantity_unit}'.strip()}. Squares have a source."
    )
    return Chart(f"premiums-{board.design.points[point].label}".rstrip("-"), caption, figure, CONGESTION)
