"""Who gains and who loses, and how a search for an equilibrium went."""

from collections.abc import Iterator, Mapping
from itertools import product

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from pipecap.model import Grid
from pipecap.reports.blocks import GAINS, STRATEGIES, Chart
from pipecap.reports.breakdowns import gain_measures
from pipecap.reports.figures.effects import draw_gap
from pipecap.reports.figures.places import draw_base, label_nodes, layout
from pipecap.reports.figures.style import SMALL, WIDTH, colour, plain_numbers, shortened, with_unit, wrapped
from pipecap.reports.numbers import Scale
from pipecap.reports.rows import Row
from pipecap.reports.scoreboard import Scoreboard
from pipecap.store.records import Equilibrium

GAIN, LOSS = "#2166AC", "#B2182B"
MOST_RANKED = 20


def _ranked(ax: Axes, rows: Mapping[str, Row]) -> None:
    names = sorted(rows, key=lambda name: rows[name].difference)
    if len(names) > MOST_RANKED:
        names = names[: MOST_RANKED // 2] + names[-MOST_RANKED // 2 :]
    unit = rows[names[0]].score.measure.unit
    scale = Scale.of(unit, max(abs(row.difference) for row in rows.values()))
    for level, row in enumerate(rows[name] for name in names):
        draw_gap(ax, row, scale, level, 0.7, GAIN if row.difference > 0 else LOSS)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(range(len(names)), list(map(shortened, names)), fontsize=SMALL)
    ax.set(xlabel=with_unit("change", scale.unit or unit), ylim=(-0.7, len(names) - 0.3))
    plain_numbers(ax.xaxis)


def _with_map(figure: Figure, ax: Axes, grid: Grid, gains: Mapping[str, float]) -> None:
    places, largest = layout(grid), max(map(abs, gains.values()), default=0.0) or 1.0
    draw_base(ax, grid, places)
    for node, gain in gains.items():
        x, y = places[node]
        ax.scatter(x, y, 700 * abs(gain) / largest, GAIN if gain > 0 else LOSS, alpha=0.45, linewidths=0)
    label_nodes(figure, [(ax, places, {node: shortened(node, 12) for node in places})])


def gain_charts(board: Scoreboard, grid: Grid | None, homes: Mapping[str, str]) -> Iterator[Chart]:
    """One for each side after the first. With a `grid`, a map puts each name at its home."""
    if (measure := next(iter(gain_measures(board)), None)) is None:
        return
    (first, *others), on_map = board.sides, grid if measure in ("welfare", "net-position", "utility") else None
    for (group, label), other in product(enumerate(board.groups), others):
        rows = board.by_name(measure, other, group)
        heights = [3.0 if len(on_map.nodes) <= 12 else 4.4] if on_map else []
        heights.append(0.3 + 0.16 * min(len(rows), MOST_RANKED))
        figure = Figure(figsize=(WIDTH, sum(heights) + 0.8))
        *maps, ranked = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
        _ranked(ranked, rows)
        figure.suptitle(wrapped(f"{measure}: {other} less {first}" + f", {label}" * bool(label), 50))
        caption = (
            f"Who gains (blue) and who loses (red) in {measure}, from {first} to {other}{f', {label}' * bool(label)}."
        )
        if on_map:
            gains = dict.fromkeys(on_map.nodes, 0.0)
            for name, row in rows.items():
                if (node := homes.get(name, name) if measure == "utility" else name) in gains:
                    gains[node] += row.difference
            _with_map(figure, maps[0], on_map, gains)
            caption += " A circle's area is the change in money."
        caption += " Lines are 95% intervals; a hollow bar is no clear change." * board.design.random
        yield Chart(f"gains-{label or other}", caption, figure, GAINS)


def regret_chart(found: Mapping[str, Equilibrium]) -> Chart:
    figure = Figure(figsize=(WIDTH, 1.3 + 0.4 * len(found)))
    ax = figure.subplots()
    for row, one in enumerate(found.values()):
        ink = colour(row)
        ax.plot(one.truthful_interval or (), [row - 0.12] * len(one.truthful_interval or ()), color=ink, linewidth=1)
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
