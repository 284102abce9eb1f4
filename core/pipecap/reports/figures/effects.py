"""The main figure: what changes, in its own unit, and for whom."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pipecap.auction.breakdowns import PARTIES
from pipecap.reports.blocks import OPENING, Chart
from pipecap.reports.figures.style import WIDTH, colour, plain_numbers, shortened, with_unit, wrapped
from pipecap.reports.numbers import Scale, exact, rounded
from pipecap.reports.rows import Row
from pipecap.reports.scoreboard import Scoreboard

CLUSTER_HEIGHT = 0.75
HOW_TO_READ_BARS = "Lines are 95% intervals; a hollow bar is no clear change."
Bars = Mapping[str, Sequence[Row]]
"""By heading, a row for each series."""


def _series(board: Scoreboard, label: str) -> list[Row]:
    """One score's rows in all groups, without the baseline's."""
    return [row for group in range(len(board.groups)) for row in board.across(label, group)[1:]]


def draw_gap(ax: Axes, row: Row, scale: Scale, level: float, height: float, ink: str) -> None:
    """Draw a difference as a bar, filled if it is clear, with its interval as a line."""
    ax.barh(level, row.difference / scale.divisor, height, color=ink if row.direction else "white", edgecolor=ink)
    ends = [row.gap.low, row.gap.high] if row.gap else [None, None]
    ax.plot(np.array(ends, np.float64) / scale.divisor, [level, level], color="black", linewidth=1)


def clusters(bars: Bars) -> Iterator[tuple[Row, int, float, float]]:
    """Each row, with the number of its series, and the level and the height of its bar."""
    for place, rows in enumerate(bars.values()):
        height = CLUSTER_HEIGHT / len(rows)
        for series, row in enumerate(rows):
            yield row, series, place + (series + 0.5) * height - CLUSTER_HEIGHT / 2, height


def label_bar(
    ax: Axes, level: float, value: float | None, scale: Scale, size: float, sign: str = "", *, exactly: bool
) -> None:
    """Write a bar's amount in the right margin, on the `scale` of its axis. `size` is that of the largest bar."""
    # Ten times the size gives one digit fewer than a table has.
    text = exact(scale(value), sign) if exactly else rounded(scale(value), 10 * size / scale.divisor, sign)
    ax.annotate(text, (1, level), (4, 0), ax.get_yaxis_transform(), "offset points", va="center", weight="bold")


def name_clusters(ax: Axes, bars: Bars, xlabel: str) -> None:
    """Draw the line of zero, and label both axes."""
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(range(len(bars)), [wrapped(heading, 14) for heading in bars])
    ax.set(ylim=(len(bars) - 0.5, -0.5), xlabel=xlabel)
    plain_numbers(ax.xaxis)


def draw_changes(ax: Axes, bars: Bars, inks: Sequence[str]) -> None:
    """Draw a cluster of differences for each heading, with the amounts in the right margin."""
    rows = [row for own in bars.values() for row in own]
    unit = rows[0].score.measure.unit
    size = max(abs(row.difference) for row in rows)
    scale = Scale.of_change(unit, size)
    for row, series, level, height in clusters(bars):
        draw_gap(ax, row, scale, level, height, inks[series])
        difference = row.difference if row.is_comparable else None
        label_bar(ax, level, difference, scale, size, "+", exactly=row.is_exact)
    name_clusters(ax, bars, with_unit("change", scale.unit or unit))


def _who_gains(board: Scoreboard, parts: Scoreboard, lead: str) -> Bars:
    """The bars of the three parties where results are by place, and else those of shippers and sellers."""
    bars = {party: _series(parts.totals, measure.name) for party, measure in PARTIES.items()}
    if not all(bars.values()):
        bars = {"shippers (utility)": _series(board, "utility"), "sellers (revenue)": _series(board, "revenue")}
    return {heading: rows for heading, rows in bars.items() if rows and lead not in heading}


def _caption(board: Scoreboard, panels: int) -> str:
    to_other = f" to {board.sides[1]}" if len(board.sides) == 2 else ""
    sentences = [f"The change from {board.sides[0]}{to_other}."]
    if panels > 1:
        sentences.append("The two panels have different scales.")
    if board.design.random:
        sentences.append(HOW_TO_READ_BARS)
    return " ".join(sentences)


def effect_chart(board: Scoreboard, parts: Scoreboard) -> Chart:
    """The change in the leading score, and under it who gains. Their axes differ, as transfers can be far larger."""
    lead = "welfare" if board.primary and board.across("welfare") else board.lead.label
    series = _series(board, lead)
    panels: dict[str, Bars] = {f"The effect on {lead}": {lead: series}}
    who_gains = _who_gains(board, parts, lead)
    if who_gains:
        panels["Who gains and who loses"] = who_gains

    # Each entrant keeps its colour. In a comparison the first is the baseline, which has no bar.
    labels = [row.group if board.is_change else row.side for row in series]
    first_entrant = 0 if board.is_change else 1
    inks = [colour(first_entrant + number) for number in range(len(labels))]

    heights = [len(bars) * (0.2 + 0.17 * len(inks)) for bars in panels.values()]
    figure = Figure(figsize=(WIDTH, sum(heights) + 0.85 * len(panels) + 0.2 * (len(labels) // 2)))
    axes = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for ax, (title, bars) in zip(axes, panels.items(), strict=True):
        draw_changes(ax, bars, inks)
        ax.set_title(wrapped(title, 40), loc="left", weight="bold")
    if len(labels) > 1:
        patches = [Patch(color=ink) for ink in inks]
        figure.legend(patches, list(map(shortened, labels)), loc="outside lower center", ncols=3)
    return Chart("differences", _caption(board, len(panels)), figure, OPENING)
