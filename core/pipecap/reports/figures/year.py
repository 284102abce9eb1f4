"""Storage, prices and congestion through the year."""

from collections.abc import Mapping, Sequence

import numpy as np

from pipecap.auction.breakdowns import Measure, Parts
from pipecap.reports.blocks import YEAR, Chart
from pipecap.reports.figures.statistical import MARKERS
from pipecap.reports.figures.style import colour, panels, plain_numbers, shortened, wrapped
from pipecap.reports.numbers import Scale

MOST_LABELS = 6


def year_chart(lines: Mapping[str, Parts], measures: Sequence[Measure]) -> Chart:
    """`lines` has each entrant's figures by measure and period. The first measure has every period."""
    supplied, *shown = measures
    periods = list(next(iter(lines.values()))[supplied.name])
    figure, axes = panels(len(shown), 1.6)
    for ax, measure in zip(axes, shown, strict=True):
        values = np.array(
            [[parts.get(measure.name, {}).get(period) for period in periods] for parts in lines.values()], np.float64
        )
        scale = Scale.of(measure.unit, float(np.nanmax(np.abs(values), initial=0.0)))
        for number, (label, own) in enumerate(zip(lines, values / scale.divisor, strict=True)):
            ax.plot(
                own,
                color=colour(number),
                marker=MARKERS[number % len(MARKERS)],
                markersize=4,
                fillstyle="none",
                label=f" {shortened(label, 30)}",
            )
        every = -(-len(periods) // MOST_LABELS)
        ax.set_xticks(range(0, len(periods), every), [shortened(period, 10) for period in periods[::every]], fontsize=8)
        ax.set(title=measure.name, ylabel=wrapped(scale.unit or measure.unit, 16))
        plain_numbers(ax.yaxis)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return Chart("year", " ".join(f"{measure.name}: {measure.meaning}" for measure in shown), figure, YEAR)
