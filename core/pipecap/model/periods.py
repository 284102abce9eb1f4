"""Rows that hold in one period or in all, and what they become in the grid of a whole year.

That grid has a node for each place and period. Rates become volumes, so money adds up over the days.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from pipecap.errors import unknown
from pipecap.model.records import Period, Pipeline, Source

MOST_PERIODS = 400
_Row = TypeVar("_Row", Pipeline, Source)


def dated(name: str, period: Period, periods: Sequence[Period]) -> str:
    return f"{name}@{period.name}" if len(periods) > 1 else name


def in_each_period(rows: Sequence[_Row], periods: Sequence[Period]) -> list[list[_Row]]:
    """The rows that hold in each. One for the period itself takes the place of that for all with the same id."""
    by_period = defaultdict[str | None, dict[str, _Row]](dict)
    for row in rows:
        by_period[row.period][row.id] = row
    return [list((by_period[None] | by_period[period.name]).values()) for period in periods]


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
            advice = (
                "Add one, with a capacity of 0 if it is closed. If it is to replace a row for all periods, share its id"
            )
            yield position, f"{row.id!r} has no row for {', '.join(gaps)}. {advice}"


def volume_unit(rate: str, periods: Sequence[Period]) -> str:
    """The unit of a rate that is summed over the year."""
    days, (amount, _, per) = sum(period.days for period in periods), rate.partition("/")
    if days == 1:
        return rate
    return f"{amount or 'quantity'}/{days:g} d" if per in ("", "d", "day") else f"{rate} x {days:g} d"
