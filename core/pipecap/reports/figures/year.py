"""Storage, prices, bookings and congestion through the year."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pipecap.auction.breakdowns import Measure, Parts
from pipecap.auction.snapshot import Snapshot
from pipecap.reports.blocks import YEAR, Chart
from pipecap.reports.figures.statistical import MARKERS
from pipecap.reports.figures.style import colour, panels, plain_numbers, shortened, wrapped
from pipecap.reports.names import product_names
from pipecap.reports.numbers import Scale

MOST_LABELS = 6


def _name_periods(ax: Axes, periods: Sequence[str]) -> None:
    every = -(-len(periods) // MOST_LABELS)
    ax.set_xticks(range(0, len(periods), every), [shortened(period, 10) for period in periods[::every]], fontsize=8)


def bookings_chart(snapshot: Snapshot, suffix: str, title: str) -> Chart:
    grid, (figure, axes) = snapshot.grid, panels(len(snapshot.bookings), 1.4)
    edges, names = np.arange(len(grid.periods) + 1) - 0.5, product_names(grid)
    for ax, (border, (capacity, flows, *rights)) in zip(axes, snapshot.bookings.items(), strict=True):
        for number, (sale, top) in enumerate(zip(snapshot.sales, np.cumsum(rights, axis=0), strict=True)):
            style: dict[str, Any] = {"fill": True, "color": colour(number), "alpha": 0.6, "linewidth": 0}
            ax.stairs(top, edges, baseline=top - rights[number], label=f" {shortened(sale, 20)}", **style)
        ax.stairs(capacity, edges, baseline=None, color="grey", linestyle=":", label="capacity")
        ax.plot(flows, color="black", marker=".", label="flow")
        ax.set(title=shortened(names[border], 40), ylabel=wrapped(grid.quantity_unit or "a day", 16), ylim=(0, None))
        _name_periods(ax, [period.name for period in grid.periods])
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return Chart(
        f"bookings-{suffix}", f"{title}: the tightest borders' bookings by sale, and their flows.", figure, YEAR
    )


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
        _name_periods(ax, periods)
        ax.set(title=measure.name, ylabel=wrapped(scale.unit or measure.unit, 16))
        plain_numbers(ax.yaxis)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return Chart("year", " ".join(f"{measure.name}: {measure.meaning}" for measure in shown), figure, YEAR)
