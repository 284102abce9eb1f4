"""Who gains and who loses, and how a search for an equilibrium went."""

from collections.abc import Iterator, Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from pipecap.model import Grid
from pipecap.reports.blocks import GAINS, STRATEGIES, Chart
from pipecap.reports.breakdowns import gain_measures
from pipecap.reports.figures.effects import HOW_TO_READ_BARS, draw_gap
from pipecap.reports.figures.places import draw_base, label_nodes, layout
from pipecap.reports.figures.style import SMALL, WIDTH, colour, map_height, plain_numbers, shortened, with_unit, wrapped
from pipecap.reports.numbers import Scale
from pipecap.reports.rows import Row
from pipecap.reports.scoreboard import Scoreboard
from pipecap.store.records import Equilibrium

GAIN = "#2166AC"
LOSS = "#B2182B"
MOST_RANKED = 20


def _ranked(ax: Axes, rows: Mapping[str, Row]) -> None:
    """Draw a bar for each of the largest gains and losses."""
    names = sorted(rows, key=lambda name: rows[name].difference)
    if len(names) > MOST_RANKED:
        names = names[: MOST_RANKED // 2] + names[-MOST_RANKED // 2 :]
    unit = rows[names[0]].score.measure.unit
    scale = Scale.of_change(unit, max(abs(row.difference) for row in rows.values()))
    for level, row in enumerate(rows[name] for name in names):
        draw_gap(ax, row, scale, level, 0.7, GAIN if row.difference > 0 else LOSS)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(range(len(names)), list(map(shortened, names)), fontsize=SMALL)
    ax.set(xlabel=with_unit("change", scale.unit or unit), ylim=(-0.7, len(names) - 0.3))
    plain_numbers(ax.xaxis)


def _with_map(figure: Figure, ax: Axes, grid: Grid, gains: Mapping[str, float]) -> None:
    """Draw each node's gain as a circle on a map."""
    places = layout(grid)
    largest = max(map(abs, gains.values()), default=0.0) or 1.0
    draw_base(ax, grid, places)
    for node, gain in gains.items():
        x, y = places[node]
        ax.scatter(x, y, 700 * abs(gain) / largest, GAIN if gain > 0 else LOSS, alpha=0.45, linewidths=0)
    label_nodes(figure, [(ax, places, {node: shortened(node, 12) for node in places})])


def _by_node(grid: Grid, rows: Mapping[str, Row], homes: Mapping[str, str]) -> dict[str, float]:
    """The sum of the gains at each node. A name with no home is taken for a node itself."""
    gains = dict.fromkeys(grid.nodes, 0.0)
    for name, row in rows.items():
        node = homes.get(name, name)
        if node in gains:
            gains[node] += row.difference
    return gains


def _gain_chart(
    board: Scoreboard, measure: str, group: int, side: str, grid: Grid | None, homes: Mapping[str, str]
) -> Chart:
    rows = board.by_name(measure, side, group)
    first = board.sides[0]
    label = board.groups[group]
    in_group = f", {label}" if label else ""
    caption = f"Who gains (blue) and who loses (red) in {measure}, from {first} to {side}{in_group}."

    bars_height = 0.3 + 0.16 * min(len(rows), MOST_RANKED)
    heights = [map_height(len(grid.nodes)), bars_height] if grid else [bars_height]
    figure = Figure(figsize=(WIDTH, sum(heights) + 0.8))
    axes = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    _ranked(axes[-1], rows)
    figure.suptitle(wrapped(f"{measure}: {side} less {first}{in_group}", 50))
    if grid:
        _with_map(figure, axes[0], grid, _by_node(grid, rows, homes))
        caption += " A circle's area is the change in money."
    if board.design.random:
        caption += f" {HOW_TO_READ_BARS}"
    return Chart(f"gains-{label or side}", caption, figure, GAINS)


def gain_charts(board: Scoreboard, grid: Grid | None, homes: Mapping[str, str]) -> Iterator[Chart]:
    """A figure of who gains for each side after the first. With a `grid`, a map puts each name at its home."""
    measures = gain_measures(board)
    if not measures:
        return
    measure = measures[0]
    if measure not in ("welfare", "net-position", "utility"):
        # Other names have no place on a map.
        grid = None
    if measure != "utility":
        # Only participants have homes.
        homes = {}
    for group in range(len(board.groups)):
        for side in board.sides[1:]:
            yield _gain_chart(board, measure, group, side, grid, homes)


def regret_chart(found: Mapping[str, Equilibrium]) -> Chart:
    """Each entrant's regret with truthful bids and at the end of the search."""
    figure = Figure(figsize=(WIDTH, 1.3 + 0.4 * len(found)))
    ax = figure.subplots()
    for row, one in enumerate(found.values()):
        ink = colour(row)
        truthful_ends = one.truthful_interval or ()
        ax.plot(truthful_ends, [row - 0.12] * len(truthful_ends), color=ink, linewidth=1)
        ax.plot(one.truthful_regret, row - 0.12, "o", color=ink, markerfacecolor="white", clip_on=False)
        ax.plot([one.low, one.high], [row + 0.12] * 2, color=ink, linewidth=2, clip_on=False)
        ax.plot(one.regret, row + 0.12, "D", color=ink, markersize=5, clip_on=False)
    ax.set_yticks(range(len(found)), [shortened(label, 24) for label in found])
    ax.set(xlabel="regret (share of the best welfare)", ylim=(len(found) - 0.5, -0.5))
    ax.set_xlim(0, max(ax.get_xlim()[1], 0.01))
    plain_numbers(ax.xaxis)
    ax.xaxis.set_major_formatter(PercentFormatter(1.0))
    caption = "Regret over the search: from truthful bids (a circle) to its end (a diamond), with 95% intervals."
    return Chart("regret", caption, figure, STRATEGIES)
