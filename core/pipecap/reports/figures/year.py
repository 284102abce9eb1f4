"""Storage, prices, bookings and congestion through the year."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pipecap.auction.breakdowns import Measure, Parts
from pipecap.auction.snapshot import Snapshot
from pipecap.model import Array
from pipecap.reports.blocks import YEAR, Chart
from pipecap.reports.figures.statistical import MARKERS
from pipecap.reports.figures.style import colour, panels, plain_numbers, shortened, wrapped
from pipecap.reports.names import product_names
from pipecap.reports.numbers import Scale

MOST_LABELS = 6


def _name_periods(ax: Axes, periods: Sequence[str]) -> None:
    every = math.ceil(len(periods) / MOST_LABELS)
    ax.set_xticks(range(0, len(periods), every), [shortened(period, 10) for period in periods[::every]], fontsize=8)


def bookings_chart(snapshot: Snapshot, suffix: str, title: str) -> Chart:
    """A panel for each tight border: the rights from each sale stacked up, with the capacity and the flow."""
    grid = snapshot.grid
    names = product_names(grid)
    edges = np.arange(len(grid.periods) + 1) - 0.5
    figure, axes = panels(len(snapshot.bookings), 1.4)
    for ax, (border, series) in zip(axes, snapshot.bookings.items(), strict=True):
        capacity, flows, *rights = series
        tops = np.cumsum(rights, axis=0)
        for number, (sale, top) in enumerate(zip(snapshot.sales, tops, strict=True)):
            style: dict[str, Any] = {"fill": True, "color": colour(number), "alpha": 0.6, "linewidth": 0}
            ax.stairs(top, edges, baseline=top - rights[number], label=f" {shortened(sale, 20)}", **style)
        ax.stairs(capacity, edges, baseline=None, color="grey", linestyle=":", label="capacity")
        ax.plot(flows, color="black", marker=".", label="flow")
        ax.set(title=shortened(names[border], 40), ylabel=wrapped(grid.quantity_unit or "a day", 16), ylim=(0, None))
        _name_periods(ax, [period.name for period in grid.periods])
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    caption = f"{title}: the tightest borders' bookings by sale, and their flows."
    return Chart(f"bookings-{suffix}", caption, figure, YEAR)


def _by_period(parts: Parts, measure: Measure, periods: Sequence[str]) -> Array:
    """A measure's value in each period, with NaN where it has none."""
    values = parts.get(measure.name, {})
    return np.array([values.get(period) for period in periods], np.float64)


def year_chart(lines: Mapping[str, Parts], measures: Sequence[Measure]) -> Chart:
    """A panel for each measure but the first, which only gives the periods. `lines` has each entrant's figures."""
    supplied, *shown = measures
    first_line = next(iter(lines.values()))
    periods = list(first_line[supplied.name])
    figure, axes = panels(len(shown), 1.6)
    for ax, measure in zip(axes, shown, strict=True):
        values = np.array([_by_period(parts, measure, periods) for parts in lines.values()])
        scale = Scale.of(measure.unit, float(np.nanmax(np.abs(values), initial=0.0)))
        for number, label in enumerate(lines):
            ax.plot(
                values[number] / scale.divisor,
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
