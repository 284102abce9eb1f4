"""Where the grid is tight, over all scenarios."""

from collections.abc import Sequence

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, PowerNorm

from pipecap.model import Grid
from pipecap.reports.blocks import CONGESTION, Chart
from pipecap.reports.breakdowns import mean_of
from pipecap.reports.figures.maps import draw_arrow
from pipecap.reports.figures.places import draw_base, label_nodes, layout
from pipecap.reports.figures.style import panels, shortened, with_unit
from pipecap.reports.scoreboard import Scoreboard

SHADES = LinearSegmentedColormap.from_list("premium", ["#9FB4C7", "#F2A93B", "#B2182B"])


def premium_maps(board: Scoreboard, grids: Sequence[Grid], group: int) -> Chart:
    """A map for each side, on one scale."""
    borders = [
        [
            (mean_of(board, group, side, "price", link.name) or 0.0, link.capacity * used, link)
            for link in grid.links[: grid.directions]
            if (used := mean_of(board, group, side, "used", link.name))
        ]
        for side, grid in zip(board.sides, grids, strict=True)
    ]
    widest = max((flow for own in borders for _, flow, _ in own), default=0.0) or 1.0
    dearest = max((premium for own in borders for premium, *_ in own), default=0.0) or 1.0
    shades, maps = ScalarMappable(PowerNorm(0.5, 0.0, dearest), SHADES), []
    figure, axes = panels(len(grids), 3.0 if len(grids[0].nodes) <= 12 else 4.4)
    for ax, side, grid, own in zip(axes, board.sides, grids, borders, strict=True):
        places = layout(grid)
        draw_base(ax, grid, places)
        for premium, flow, link in sorted(own, key=lambda border: border[0]):
            ends, ink = (places[link.from_node or ""], places[link.to_node]), tuple(shades.to_rgba(np.array(premium)))
            draw_arrow(ax, *ends, 0.08, color=ink, linewidth=0.7 + 2.8 * flow / widest)
        ax.set_title(shortened(", ".join(filter(None, [board.groups[group], side])), 45))
        maps.append((ax, places, {node: shortened(node) for node in places}))
    label = with_unit("mean premium", grids[0].price_unit or "price units")
    figure.colorbar(shades, ax=axes, location="bottom", shrink=0.7, aspect=30, pad=0.02, label=label)
    label_nodes(figure, maps)
    caption = (
        f"The mean premium on each border{' over all scenarios' * board.design.random}. A line's width is the mean"
        f" flow, and the widest is {f'{widest:,.4g} {grids[0].quantity_unit}'.strip()}. Squares have a source."
    )
    return Chart(f"premiums-{board.groups[group]}".rstrip("-"), caption, figure, CONGESTION)
