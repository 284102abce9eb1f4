"""The main figure: what changes, in its own unit, and for whom."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pipecap.auction.breakdowns import PARTIES
from pipecap.reports.blocks import OPENING, Chart
from pipecap.reports.figures.style import WIDTH, colour, plain_numbers, shortened, with_unit, wrapped
from pipecap.reports.numbers import Scale, in_a_sentence
from pipecap.reports.rows import Row
from pipecap.reports.scoreboard import Scoreboard

Bars = Mapping[str, Sequence[Row]]
"""By heading, a row for each series."""


def _series(board: Scoreboard, label: str) -> list[Row]:
    return [row for group in range(len(board.groups)) for row in board.across(label, group)[1:]]


def draw_gap(ax: Axes, row: Row, scale: Scale, level: float, height: float, ink: str) -> None:
    ax.barh(level, row.difference / scale.divisor, height, color=ink if row.direction else "white", edgecolor=ink)
    ends = np.array([row.gap and row.gap.low, row.gap and row.gap.high], np.float64) / scale.divisor
    ax.plot(ends, [level] * 2, color="black", linewidth=1)


def _bars(ax: Axes, bars: Bars, inks: Sequence[str]) -> None:
    rows = [row for own in bars.values() for row in own]
    unit, size = rows[0].score.measure.unit, max(abs(row.difference) for row in rows)
    scale, height = Scale.of(unit, size), 0.75 / len(inks)
    for place, own in enumerate(bars.values()):
        for number, (row, ink) in enumerate(zip(own, inks, strict=True)):
            draw_gap(ax, row, scale, level := place + (number + 0.5) * height - 0.375, height, ink)
            text = in_a_sentence(row.difference, unit, like=size or 1.0, exactly=row.is_exact)
            ax.annotate(text, (1, level), (4, 0), ax.get_yaxis_transform(), "offset points", va="center", weight="bold")
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(range(len(bars)), [wrapped(heading, 14) for heading in bars])
    ax.set(ylim=(len(bars) - 0.5, -0.5), xlabel=with_unit("change", scale.unit or unit))
    plain_numbers(ax.xaxis)


def effect_chart(board: Scoreboard, parts: Scoreboard) -> Chart:
    """The leading score has an axis of its own, as the transfers beside it can be far larger."""
    lead = "welfare" if board.primary and board.across("welfare") else board.lead.label
    panels: dict[str, Bars] = {f"The effect on {lead}": {lead: _series(board, lead)}}
    parties = {party: _series(parts.totals, measure.name) for party, measure in PARTIES.items()}
    others = {
        f"{who} ({name})": _series(board, name) for who, name in (("shippers", "utility"), ("sellers", "revenue"))
    }
    if who := {
        name: rows for name, rows in (parties if all(parties.values()) else others).items() if rows and lead not in name
    }:
        panels["Who gains and who loses"] = who

    labels = [row.group if board.is_change else row.side for row in _series(board, lead)]
    inks = [colour(number + (not board.is_change)) for number in range(len(labels))]
    heights = [len(bars) * (0.2 + 0.17 * len(inks)) for bars in panels.values()]
    figure = Figure(figsize=(WIDTH, sum(heights) + 0.85 * len(panels) + 0.2 * (len(labels) // 2)))
    axes = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for ax, (title, bars) in zip(axes, panels.items(), strict=True):
        _bars(ax, bars, inks)
        ax.set_title(wrapped(title, 40), loc="left", weight="bold")
    if len(labels) > 1:
        figure.legend(
            [Patch(color=ink) for ink in inks], list(map(shortened, labels)), loc="outside lower center", ncols=3
        )
    caption = f"The change from {board.sides[0]}" + f" to {board.sides[1]}" * (len(board.sides) == 2) + "."
    caption += " The two panels have different scales." * (len(panels) > 1)
    caption += " Lines are 95% intervals; a hollow bar is no clear change." * board.design.random
    return Chart("differences", caption, figure, OPENING)
