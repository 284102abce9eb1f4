"""Who gains and who loses, and how a search for an equilibrium went."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from pipecap.model import Grid
from pipecap.reports.blocks import Chart
from pipecap.reports.figures.maps import IDLE, MOST_LABELS, layout
from pipecap.reports.figures.style import WIDTH, colour, plain_numbers, shortened, with_unit
from pipecap.reports.numbers import Scale
from pipecap.store.records import Equilibrium
from pipecap.study.statistics import Pair

GAIN, LOSS = "#2166AC", "#B2182B"
MOST_RANKED = 40


def _ranked(ax: Axes, pairs: Mapping[str, Pair], scale: Scale) -> None:
    names = sorted(pairs, key=lambda name: pairs[name].difference or 0.0)
    if len(names) > MOST_RANKED:
        names = names[: MOST_RANKED // 2] + names[-MOST_RANKED // 2 :]
    for row, name in enumerate(names):
        pair = pairs[name]
        gap = (pair.difference or 0.0) / scale.divisor
        ink = GAIN if gap > 0 else LOSS if gap < 0 else "grey"
        if pair.low is not None and pair.high is not None:
            ax.plot([pair.low / scale.divisor, pair.high / scale.divisor], [row, row], color=ink, linewidth=1.5)
        ax.plot(gap, row, "o", color=ink, markerfacecolor=ink if pair.higher else "white", markersize=4)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(range(len(names)), list(map(shortened, names)), fontsize=9 if len(names) < 20 else 7.5)
    ax.set(xlabel=with_unit("difference", scale.unit or "money units"), ylim=(-0.7, len(names) - 0.3))
    ax.grid(axis="y", color="#EEEEEE")
    plain_numbers(ax.xaxis, 4)


def _gains_map(ax: Axes, grid: Grid, gains: Mapping[str, float]) -> None:
    places, largest = layout(grid), max(map(abs, gains.values()), default=0.0) or 1.0
    for pipe in grid.pipelines:
        ax.plot(*np.array([places[pipe.from_node], places[pipe.to_node]]).T, color=IDLE, linewidth=0.6, zorder=0)
    for node, (x, y) in places.items():
        gain = gains.get(node, 0.0)
        area = 700 * abs(gain) / largest
        ax.scatter(x, y, area, GAIN if gain > 0 else LOSS, alpha=0.45, linewidths=0, zorder=1)
        if len(places) <= MOST_LABELS:
            backing = {"facecolor": "white", "alpha": 0.0 if area > 150 else 0.6, "linewidth": 0, "pad": 0.3}
            ax.text(x, y, shortened(node, 12), ha="center", va="center_baseline", fontsize=7, bbox=backing, zorder=2)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.06)
    ax.set_axis_off()


def gains_chart(
    measure: str, pairs: Mapping[str, Pair], scale: Scale, grid: Grid | None, homes: Mapping[str, str]
) -> Chart:
    """`pairs` has one pair of entrants for each name. With a `grid`, a map puts each name at its home."""
    a, b = next((pair.a, pair.b) for pair in pairs.values())
    height = max(2.0 + 0.13 * min(len(pairs), MOST_RANKED), 4.0 if grid else 0.0)
    figure = Figure(figsize=(WIDTH, height))
    caption = f"Who gains (blue) and who loses (red) in {measure} if {b} replaces {a}."
    if grid:
        on_map, ranked = figure.subplots(1, 2, width_ratios=[2, 1])
        gains = dict.fromkeys(grid.nodes, 0.0)
        for name, pair in pairs.items():
            if (node := homes.get(name, name)) in gains:
                gains[node] += pair.difference or 0.0
        _gains_map(on_map, grid, gains)
        caption += " A circle's area is the size of the change."
    else:
        ranked = figure.subplots()
    _ranked(ranked, pairs, scale)
    figure.suptitle(shortened(f"{measure}: {b} less {a}", 90))
    return Chart(f"gains-{b}", f"{caption} Lines are 95% intervals; an open dot is no clear difference.", figure)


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
    ax.xaxis.set_major_formatter(PercentFormatter(1.0))
    caption = "Regret over the search: from truthful bids (a circle) to its end (a diamond), with 95% intervals."
    return Chart("regret", caption, figure)
