"""Rows that hold in one period or in all, and what they become in the grid of a whole year.

That grid has a node for each place and period. Rates become volumes, so money adds up over the days.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any, TypeVar

from pipecap.errors import unknown
from pipecap.model.records import Period, Pipeline, Source
from pipecap.model.units import amount_in, unit_of

MOST_PERIODS = 400
_HOW_TO_FILL_A_GAP = (
    "Add one, with a capacity of 0 if it is closed. If it is to replace a row for all periods, share its id"
)
_Row = TypeVar("_Row", Pipeline, Source)


def dated(name: str, period: Period, periods: Sequence[Period]) -> str:
    """The name in one period, such as `DE@Jan`. In a year of one period, names stay as they are."""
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
    names = dict.fromkeys(period.name for period in periods)
    for position, row in enumerate(rows):
        if row.period is not None and row.period not in names:
            problem = unknown("period", row.period, names)
            yield position, problem if names else f"{problem} There is no table of periods."
    if whole_year:
        yield from _gaps(names, rows)


def _gaps(period_names: Collection[str], rows: Sequence[Any]) -> Iterator[tuple[int, str]]:
    """The position of the first row of each id that has rows for some periods, but not for all."""
    first_position: dict[str, int] = {}
    covered: dict[str, set[str | None]] = defaultdict(set)
    for position, row in enumerate(rows):
        first_position.setdefault(row.id, position)
        if row.period is None or row.period in period_names:
            covered[row.id].add(row.period)

    for name, position in first_position.items():
        if name not in covered or None in covered[name]:
            continue  # its periods are all unknown, or it has a row for all periods
        missing = [period for period in period_names if period not in covered[name]]
        if missing:
            yield position, f"{name!r} has no row for {', '.join(missing)}. {_HOW_TO_FILL_A_GAP}"


def volume_unit(rate: str, periods: Sequence[Period]) -> str:
    """The unit of a daily rate that is summed over the year."""
    days = sum(period.days for period in periods)
    if days == 1:
        return rate
    if unit_of(rate).is_rate or "/" not in rate:
        return f"{amount_in(rate) or 'quantity'}/{days:g} d"
    return f"{rate} x {days:g} d"
