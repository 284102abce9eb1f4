"""Where the grid is tight, over all scenarios."""

from collections.abc import Sequence

import attrs
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, PowerNorm

from pipecap.model import Grid
from pipecap.reports.blocks import CONGESTION, Chart
from pipecap.reports.breakdowns import mean_of
from pipecap.reports.figures.maps import draw_arrow
from pipecap.reports.figures.places import draw_base, label_nodes, layout
from pipecap.reports.figures.style import map_height, panels, shortened, with_unit
from pipecap.reports.numbers import joined
from pipecap.reports.scoreboard import Scoreboard

SHADES = LinearSegmentedColormap.from_list("premium", ["#9FB4C7", "#F2A93B", "#B2182B"])


@attrs.frozen
class _Border:
    """One direction of a pipeline, with its means over the scenarios."""

    start: str
    end: str
    premium: float
    flow: float


def _borders_in_use(board: Scoreboard, group: int, side: str, grid: Grid) -> list[_Border]:
    """The borders that carry gas, the dearest last, so that it is drawn on top."""
    borders = []
    for link in grid.links[: grid.directions]:
        used = mean_of(board, group, side, "used", link.name)
        if used:
            premium = mean_of(board, group, side, "price", link.name) or 0.0
            borders.append(_Border(link.from_node or "", link.to_node, premium, link.capacity * used))
    return sorted(borders, key=lambda border: border.premium)


def premium_maps(board: Scoreboard, grids: Sequence[Grid], group: int) -> Chart:
    """A map of the mean premiums and flows for each side, all on one scale."""
    by_side = [_borders_in_use(board, group, side, grid) for side, grid in zip(board.sides, grids, strict=True)]
    widest = max((border.flow for borders in by_side for border in borders), default=0.0) or 1.0
    dearest = max((border.premium for borders in by_side for border in borders), default=0.0) or 1.0
    shades = ScalarMappable(PowerNorm(0.5, 0.0, dearest), SHADES)

    figure, axes = panels(len(grids), map_height(len(grids[0].nodes)))
    maps = []
    for ax, side, grid, borders in zip(axes, board.sides, grids, by_side, strict=True):
        places = layout(grid)
        draw_base(ax, grid, places)
        for border in borders:
            ink = tuple(shades.to_rgba(np.array(border.premium)))
            width = 0.7 + 2.8 * border.flow / widest
            draw_arrow(ax, places[border.start], places[border.end], 0.08, color=ink, linewidth=width)
        ax.set_title(shortened(joined(", ", board.groups[group], side), 45))
        maps.append((ax, places, {node: shortened(node) for node in places}))
    label = with_unit("mean premium", grids[0].price_unit or "price units")
    figure.colorbar(shades, ax=axes, location="bottom", shrink=0.7, aspect=30, pad=0.02, label=label)
    label_nodes(figure, maps)

    over_all = " over all scenarios" if board.design.random else ""
    widest_flow = f"{widest:,.4g} {grids[0].quantity_unit}".strip()
    caption = (
        f"The mean premium on each border{over_all}. A line's width is the mean flow, and the widest is"
        f" {widest_flow}. Squares have a source."
    )
    return Chart(f"premiums-{board.groups[group]}".rstrip("-"), caption, figure, CONGESTION)
