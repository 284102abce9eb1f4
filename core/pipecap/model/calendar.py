"""Rows that hold in one period or in all, and what they become in the grid of a whole year.

That grid has a node for each place and period. A storage is three links in each period: into it, out of it, and on
to the next period. Rates become volumes, so money adds up over the days.
"""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import attrs

from pipecap.errors import unknown
from pipecap.model.records import Link, Period, Pipeline, Source, Storage

MOST_PERIODS = 100
INJECTION, WITHDRAWAL, VOLUME = "injection", "withdrawal", "volume"
_Row = TypeVar("_Row", Pipeline, Source)


def dated(name: str, period: Period, periods: Sequence[Period]) -> str:
    return f"{name}@{period.name}" if len(periods) > 1 else name


def in_period(rows: Sequence[_Row], period: Period) -> list[_Row]:
    """A row for the period itself takes the place of that for all periods with the same id."""
    own = {row.id: row for row in rows if row.period is None}
    own |= {row.id: row for row in rows if row.period == period.name}
    return [attrs.evolve(row, period=None) for row in own.values()]


def period_problems(
    periods: Sequence[Period], rows: Sequence[Any], *, whole_year: bool = False
) -> Iterator[tuple[int, str]]:
    """The position of each row whose period is unknown. For a `whole_year`, also of those whose id leaves a gap."""
    names, covered = dict.fromkeys(period.name for period in periods), dict[str, set[str | None]]()
    for position, row in enumerate(rows):
        if row.period is not None and row.period not in names:
            yield position, unknown("period", row.period, names) + " There is no table of periods." * (not names)
        elif whole_year:
            covered.setdefault(row.id, set()).add(row.period)
    for position, row in enumerate(rows if whole_year else ()):
        if None not in (own := covered.pop(row.id, {None})) and (gaps := [name for name in names if name not in own]):
            yield (
                position,
                f"{row.id!r} has no row for {', '.join(gaps)}. Add one, with a capacity of 0 if it is closed",
            )


def storage_links(storages: Sequence[Storage], periods: Sequence[Period], cyclic: bool) -> Iterator[Link]:
    for storage in storages if len(periods) > 1 else ():
        for period, following in zip(periods, [*periods[1:], periods[0] if cyclic else None], strict=True):
            node, stock = dated(storage.node, period, periods), dated(f"{storage.id} stock", period, periods)
            name = {part: dated(f"{storage.id} {part}", period, periods) for part in (INJECTION, WITHDRAWAL, VOLUME)}
            yield Link(name[INJECTION], node, stock, storage.injection * period.days, storage.cost)
            yield Link(name[WITHDRAWAL], stock, node, storage.withdrawal * period.days, 0.0)
            if following:
                yield Link(name[VOLUME], stock, dated(f"{storage.id} stock", following, periods), storage.volume, 0.0)


def mean_links(by_period: Sequence[Sequence[Link]], periods: Sequence[Period]) -> list[Link]:
    """Each link once, with its capacity and its cost as means over the days."""
    days, found = sum(period.days for period in periods), dict[str, list[tuple[Link, float]]]()
    for links, period in zip(by_period, periods, strict=True):
        for link in links:
            found.setdefault(link.name, []).append((link, period.days))
    means = [
        attrs.evolve(
            own[0][0],
            capacity=sum(link.capacity * length for link, length in own) / days,
            cost=sum(link.cost * length for link, length in own) / sum(length for _, length in own),
        )
        for own in found.values()
    ]
    return sorted(means, key=lambda link: (link.from_node is None, link.capacity == float("inf")))


def volume_unit(rate: str, periods: Sequence[Period]) -> str:
    """The unit of a rate that is summed over the year."""
    days, (amount, _, per) = sum(period.days for period in periods), rate.partition("/")
    if days == 1:
        return rate
    return f"{amount or 'quantity'}/{days:g} d" if per in ("", "d", "day") else f"{rate} x {days:g} d"
