"""From the year's mean day to its months or quarters."""

import calendar
from collections.abc import Sequence

import attrs
import numpy as np

from pipecap import Array, Participant, Period, Scenario, Source, Storage
from pipecap_plugins.networks.europe import assumed, monthly
from pipecap_plugins.networks.europe.supply import demand_in

DAYS = np.array([calendar.monthrange(2019, month)[1] for month in range(1, 13)], np.float64)
PERIODS = {
    "quarters": ("Q1", "Q2", "Q3", "Q4"),
    "months": ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"),
}
FIRST_MONTHS = ("Jan", "Oct")


def _factors(by_month: Sequence[float] | Array, names: Sequence[str]) -> dict[str, float]:
    """Each period's rate over the year's."""
    volumes, days = (DAYS * by_month).reshape(len(names), -1).sum(axis=1), DAYS.reshape(len(names), -1).sum(axis=1)
    return dict(zip(names, (volumes / days / (volumes.sum() / days.sum())).tolist(), strict=True))


def _with_lng_by_period(sources: Sequence[Source], year: int, names: Sequence[str]) -> list[Source]:
    """A terminal's imports follow their months, and the rest of its capacity is spare. Other supply is flat."""
    by_id, rows = {source.id: source for source in sources}, []
    for source in sources:
        imports = by_id.get(f"LNG-{source.node}")
        if not (imports and source.id.startswith("LNG-") and source.node in monthly.LNG[year]):
            rows.append(source)
            continue
        for name, factor in _factors(monthly.LNG[year][source.node], names).items():
            more = (imports.capacity or 0.0) * (factor - 1)
            capacity = (source.capacity or 0.0) + (more if source is imports else -more)
            rows.append(attrs.evolve(source, capacity=max(round(capacity, 1), 0.0), period=name))
    return rows


def _periods_from(first_month: str, names: Sequence[str]) -> list[Period]:
    """The periods in their order. A year that starts in October takes its autumn from the same calendar year."""
    days = DAYS.reshape(len(names), -1).sum(axis=1).tolist()
    periods = [Period(name, length) for name, length in zip(names, days, strict=True)]
    first = PERIODS["months"].index(first_month) * len(names) // 12
    return periods[first:] + periods[:first]


def in_periods(mean_day: Scenario, year: int, periods: str, first_month: str) -> Scenario:
    """The mean day as a year of months or quarters, with seasonal demand and LNG, and with storage."""
    names, shapes = PERIODS[periods], monthly.DEMAND[year]
    sizes = demand_in(year, "year")
    like_the_eu = _factors(
        np.sum([sizes[country] * np.array(shape) for country, shape in shapes.items()], axis=0), names
    )
    factors = {country: _factors(shapes[country], names) if country in shapes else like_the_eu for country in sizes}
    participants = [
        Participant(
            one.name,
            [
                attrs.evolve(step, quantity=round(step.quantity * factor, 3), period=name)
                for step in one.demand
                for name, factor in factors[step.node].items()
            ],
        )
        for one in mean_day.participants
    ]
    grid = attrs.evolve(
        mean_day.grid,
        sources=_with_lng_by_period(mean_day.grid.sources, year, names),
        periods=_periods_from(first_month, names),
        storages=[
            Storage(country, round(1000 * volume), injection, withdrawal, assumed.STORAGE_COST)
            for country, (volume, injection, withdrawal) in monthly.STORAGES.items()
        ],
        cyclic=True,
    )
    return Scenario(grid, participants, name=mean_day.name)
