"""The calendar of sales: flat products, from the longest down to single periods."""

from collections.abc import Iterator, Sequence

import attrs

from pipecap.errors import InputError
from pipecap.model.values import require_amounts, text

BOOKED_BEFORE, RESOLD = "booked before", "uioli"
"""In results by sale, these stand beside the calendar's own names."""
HIGHEST_MULTIPLIER = 1.5


@attrs.frozen
class CalendarSale:
    """Products that each cover `length` periods at one flat rate, for a `multiplier` of the tariff, used or not.

    After this sale, the share `set_aside` of each pipeline's whole capacity must still be unsold.
    """

    name: str = attrs.field(converter=text)
    length: int
    multiplier: float = 1.0
    set_aside: float = 0.0

    def __attrs_post_init__(self) -> None:
        place = f"calendar {self.name!r}"
        require_amounts(self, place, "length", "multiplier", "set_aside")
        if self.name in ("", BOOKED_BEFORE, RESOLD):
            raise InputError(f"{place}: choose another name")
        if self.length < 1 or self.length % 1:
            raise InputError(f"{place}, length: expected a whole number of periods, not {self.length:g}")
        if self.set_aside > 1:
            raise InputError(f"{place}, set_aside: expected a share from 0 to 1, not {self.set_aside:g}")
        object.__setattr__(self, "length", int(self.length))


def calendar_problems(calendar: Sequence[CalendarSale], periods: int) -> Iterator[str]:
    """Describe each sale whose products do not divide those of the sale before it, or do not end at one period."""
    if calendar and not periods:
        yield f"calendar {calendar[0].name!r}: a calendar needs a table of periods"
        return
    outer_length = periods
    outer_name = "the year"
    for sale in calendar:
        place = f"calendar {sale.name!r}, length"
        if outer_length % sale.length:
            yield f"{place}: {sale.length} does not divide the {outer_length} periods of {outer_name}"
        elif sale is calendar[-1] and sale.length > 1:
            yield f"{place}: the last sale is of single periods, so it must be 1"
        outer_length = sale.length
        outer_name = repr(sale.name)


def never_offered(calendar: Sequence[CalendarSale]) -> str:
    """A warning if the last sale sets capacity aside, or else nothing."""
    if not (calendar and calendar[-1].set_aside):
        return ""
    last = calendar[-1]
    return (
        f"The last sale, {last.name!r}, sets {100 * last.set_aside:.3g}% of the capacity aside, and no later sale"
        " offers it. So it is never sold, under any mechanism."
    )


def calendar_doubts(calendar: Sequence[CalendarSale]) -> Iterator[str]:
    """Warnings on a calendar that is valid, but that Europe's law would not have."""
    if warning := never_offered(calendar):
        yield warning
    for sale in calendar:
        if not 1 <= sale.multiplier <= HIGHEST_MULTIPLIER:
            yield (
                f"The sale {sale.name!r} has a multiplier of {sale.multiplier:g}. For quarters and months, Article 13"
                f" of Regulation (EU) 2017/460 allows 1 to {HIGHEST_MULTIPLIER}."
            )


def eu_calendar(periods: int) -> list[CalendarSale]:
    """The EU's calendar: the set-aside of Regulation (EU) 2017/459, Article 8, with Germany's multipliers."""
    if periods not in (4, 12):
        raise InputError(f"calendar=eu needs a year of 12 months or 4 quarters, and this one has {periods} periods")
    sales = [CalendarSale("year", periods, set_aside=0.1), CalendarSale("quarter", periods // 4, multiplier=1.1)]
    if periods == 12:
        sales.append(CalendarSale("month", 1, multiplier=1.25))
    return sales
