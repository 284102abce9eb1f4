"""Each entrant's lost welfare, as stacked bars."""

import numpy as np
from matplotlib.figure import Figure

from pipecap.reports.blocks import OVERALL, Chart
from pipecap.reports.figures.style import WIDTH, plain_numbers, shortened
from pipecap.reports.loss_split import LOSSES_KEY, LossSplit

LOOKS = {"unsold": ("#88CCEE", ""), "idle": ("#CC6677", "////"), "misplaced": ("#332288", "")}
"""A colour and a hatching for each cause, which also tell them apart in grey. None is an entrant's colour."""
KEY = f"{LOSSES_KEY} Another order gives another split."


def loss_bars(split: LossSplit) -> Chart:
    points = 100 * split.means
    figure = Figure(figsize=(WIDTH, 1.3 + 0.35 * len(split.entrants)))
    ax = figure.subplots()
    rows = np.arange(len(split.entrants))

    # A gain from netting is a loss below zero, and is stacked to the left.
    right_ends, left_ends = np.zeros(len(rows)), np.zeros(len(rows))
    for (cause, (ink, hatch)), widths in zip(LOOKS.items(), points.T, strict=True):
        starts = np.where(widths < 0, left_ends, right_ends)
        ax.barh(rows, widths, 0.6, starts, color=ink, hatch=hatch, edgecolor="white", linewidth=0.4, label=cause)
        right_ends += np.maximum(widths, 0.0)
        left_ends += np.minimum(widths, 0.0)
    for row, end, total in zip(rows, right_ends, points.sum(axis=1), strict=True):
        ax.annotate(f"{round(total, 3) + 0.0:.3g}", (end, row), (4, 0), textcoords="offset points", va="center")

    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_xlim(1.05 * left_ends.min(), 1.15 * right_ends.max() or 1.0)
    ax.set_yticks(rows, [shortened(entrant, 24) for entrant in split.entrants])
    ax.invert_yaxis()
    ax.set_xlabel("welfare lost (% of the best welfare)")
    plain_numbers(ax.xaxis)
    figure.legend(loc="outside upper center", ncols=len(LOOKS))
    return Chart("losses", f"Where the welfare goes{split.scope}. {KEY}", figure, OVERALL)
