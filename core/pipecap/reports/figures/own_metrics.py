"""A figure for each metric that is not built in."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pipecap.auction.breakdowns import Measure
from pipecap.discovery.registry import installed
from pipecap.interfaces.plugin import name_of
from pipecap.reports.blocks import DETAILS, GAINS, OVERALL, Chart
from pipecap.reports.breakdowns import gain_measures, main_measures
from pipecap.reports.figures.effects import HOW_TO_READ_BARS, Bars, clusters, draw_changes, label_bar, name_clusters
from pipecap.reports.figures.style import WIDTH, colour, shortened, with_unit, wrapped
from pipecap.reports.numbers import Scale, joined
from pipecap.reports.rows import Row
from pipecap.reports.scoreboard import Scoreboard
from pipecap.store.design import Design

MOST_NAMES = 10


def _own_metrics(design: Design) -> Iterator[Measure]:
    """The metrics that a user brought, also where one has taken the name of a built-in."""
    built_in = {name_of(plugin) for plugin in installed().built_in("metric")}
    for metric in design.metrics:
        name = metric.name.partition(":")[0]
        if name not in built_in or f"metric {name!r}" in design.code:
            yield metric


def _draw_means(ax: Axes, bars: Bars, metric: Measure) -> None:
    """Draw each entrant's mean as a bar, with its interval as a line."""
    size = max(abs(row.level.mean or 0.0) for rows in bars.values() for row in rows)
    scale = Scale.of(metric.unit, size)
    for row, entrant, level, height in clusters(bars):
        mean, low, high = np.array([row.level.mean, row.level.low, row.level.high], np.float64) / scale.divisor
        ax.barh(level, np.nan_to_num(mean), height, color=colour(entrant))
        ax.plot([low, high], [level, level], color="black", linewidth=1)
        label_bar(ax, level, row.level.mean, scale, size, exactly=row.is_exact)
    name_clusters(ax, bars, with_unit("mean", scale.unit or metric.unit))


def _figure(board: Scoreboard, metric: Measure, bars: Bars, *, with_changes: bool = True) -> Figure:
    """The means, and under them any differences from the baseline."""
    entrants = len(board.sides)
    panels = 2 if with_changes and entrants > 1 else 1
    heights = [len(bars) * (0.15 + 0.17 * series) for series in (entrants, entrants - 1)[:panels]]
    figure = Figure(figsize=(WIDTH, sum(heights) + 0.9 * panels + 0.3 + 0.2 * (entrants // 3)))
    axes = figure.subplots(panels, squeeze=False, height_ratios=heights)[:, 0]
    inks = [colour(entrant) for entrant in range(entrants)]

    _draw_means(axes[0], bars, metric)
    direction = f" ({metric.better} is better)" if metric.better else ""
    axes[0].set_title(wrapped(metric.name + direction, 40), loc="left", weight="bold")
    if panels == 2:
        draw_changes(axes[1], {heading: rows[1:] for heading, rows in bars.items()}, inks[1:])
        axes[1].set_title(wrapped(f"The change from {board.sides[0]}", 40), loc="left", weight="bold")
    patches = [Patch(color=ink) for ink in inks]
    figure.legend(patches, list(map(shortened, board.sides)), loc="outside lower center", ncols=3)
    return figure


def _caption(board: Scoreboard, metric: Measure, omission: str = "") -> str:
    how_to_read = HOW_TO_READ_BARS if board.design.random else ""
    return joined(" ", f"Each entrant's {metric.name}.", metric.meaning, omission, how_to_read)


def _prominence(rows: Sequence[Row]) -> tuple[float, float]:
    return max(abs(row.difference) for row in rows), max(abs(row.level.mean or 0.0) for row in rows)


def _chart_by_name(parts: Scoreboard, metric: Measure) -> Chart:
    """The figure of a metric's scores by name. Of many names, it has those that differ most."""
    bars = {name: parts.across(f"{metric.name}[{name}]") for name in parts.names[metric.name]}
    omission = ""
    if len(bars) > MOST_NAMES:
        which = "that differ most" if len(parts.sides) > 1 else "largest"
        omission = f"Of {len(bars)} names, these are the {MOST_NAMES} {which}."
        ranked = sorted(bars, key=lambda name: _prominence(bars[name]), reverse=True)
        bars = {name: bars[name] for name in ranked[:MOST_NAMES]}

    # The changes in a main measure have a figure already, which shows who gains.
    is_main = metric.name in main_measures(gain_measures(parts))
    figure = _figure(parts, metric, bars, with_changes=not is_main)
    caption = _caption(parts, metric, omission)
    return Chart(f"metric-{metric.name}-by-name", caption, figure, GAINS if is_main else DETAILS)


def own_metric_charts(board: Scoreboard, parts: Scoreboard) -> Iterator[Chart]:
    """A figure for each of the user's metrics that has any score."""
    for metric in _own_metrics(board.design):
        rows = board.across(metric.name)
        if any(row.level.mean is not None for row in rows):
            figure = _figure(board, metric, {"": rows})
            yield Chart(f"metric-{metric.name}", _caption(board, metric), figure, OVERALL)
        if metric.name in parts.names:
            yield _chart_by_name(parts, metric)
