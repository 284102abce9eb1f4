"""Who gains and who loses, and how a search for an equilibrium went."""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from pipecap.model import Grid
from pipecap.reports.blocks import GAINS, STRATEGIES, Chart
from pipecap.reports.breakdowns import gain_measures
from pipecap.reports.figures.maps import IDLE, MOST_LABELS, layout
from pipecap.reports.figures.style import WIDTH, colour, plain_numbers, shortened
from pipecap.reports.scoreboard import Scoreboard
from pipecap.store.records import Equilibrium
from pipecap.study.statistics import Pair

GAIN, LOSS = "#2166AC", "#B2182B"
MOST_RANKED = 40


def _ranked(ax: Axes, pairs: Mapping[str, Pair], bases: Mapping[str, float]) -> None:
    """In shares, so that a small country's loss shows as well as a large one's."""
    names = sorted(
        (name for name in pairs if bases[name]), key=lambda name: (pairs[name].difference or 0.0) / bases[name]
    )
    if len(names) > MOST_RANKED:
        names = names[: MOST_RANKED // 2] + names[-MOST_RANKED // 2 :]
    for row, name in enumerate(names):
        pair = pairs[name]
        low, gap, high = np.array([pair.low, pair.difference, pair.high], np.float64) / bases[name]
        ink = GAIN if gap > 0 else LOSS if gap < 0 else "grey"
        ax.plot([low, high], [row, row], color=ink, linewidth=1.5)
        ax.plot(gap, row, "o", color=ink, markerfacecolor=ink if pair.higher else "white", markersize=4)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(range(len(names)), list(map(shortened, names)), fontsize=9 if len(names) < 20 else 7.5)
    ax.set(xlabel="difference, as a share", ylim=(-0.7, max(len(names), 1) - 0.3))
    ax.grid(axis="y", color="#EEEEEE")
    plain_numbers(ax.xaxis, 4)
    ax.xaxis.set_major_formatter(PercentFormatter(1.0))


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


def gain_charts(board: Scoreboard, grid: Grid | None, homes: Mapping[str, str]) -> Iterator[Chart]:
    """One for each entrant after the first. With a `grid`, a map puts each name at its home."""
    if (measure := next(iter(gain_measures(board)), None)) is None:
        return
    (first, *others), on_map = board.design.entrants, grid if measure in ("net-position", "utility") else None
    for (point, findings), other in product(zip(board.design.points, board.findings, strict=True), others):
        pairs = {name: findings.pair(first, other, f"{measure}[{name}]") for name in board.names[measure]}
        bases = {name: abs(findings.summaries[first][pair.metric].mean or 0.0) for name, pair in pairs.items()}
        if measure == "net-position":  # a place with no consumers starts from next to nothing, so it has no share
            bases = {name: base * (name in homes.values()) for name, base in bases.items()}
        figure = Figure(figsize=(WIDTH, max(2.0 + 0.13 * min(len(pairs), MOST_RANKED), 4.0 if on_map else 0.0)))
        what = f"under {point.label}" if point.label else f"if {other} replaces {first}"
        caption = f"Who gains (blue) and who loses (red) in {measure} {what}."
        if on_map:
            left, ranked = figure.subplots(1, 2, width_ratios=[2, 1])
            gains = dict.fromkeys(on_map.nodes, 0.0)
            for name, pair in pairs.items():
                if (node := homes.get(name, name) if measure == "utility" else name) in gains:
                    gains[node] += pair.difference or 0.0
            _gains_map(left, on_map, gains)
            largest = board.amount(max(map(abs, gains.values())), f"{measure}[{board.names[measure][0]}]")
            caption += f" A circle's area is the change in money, and the largest is {largest}."
        else:
            ranked = figure.subplots()
        _ranked(ranked, pairs, bases)
        figure.suptitle(shortened(f"{measure}: {other} less {first}" + f", {point.label}" * bool(point.label), 90))
        caption += " Lines are 95% intervals; an open dot is no clear difference." * board.design.random
        yield Chart(f"gains-{point.label or other}", caption, figure, GAINS)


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
    return Chart("regret", caption, figure, STRATEGIES)
