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
        require_amounts(self, place := f"calendar {self.name!r}", "length", "multiplier", "set_aside")
        if self.name in ("", BOOKED_BEFORE, RESOLD):
            raise InputError(f"{place}: choose another name")
        if self.length < 1 or self.length % 1:
            raise InputError(f"{place}, length: expected a whole number of periods, not {self.length:g}")
        if self.set_aside > 1:
            raise InputError(f"{place}, set_aside: expected a share from 0 to 1, not {self.set_aside:g}")
        object.__setattr__(self, "length", int(self.length))


def calendar_problems(calendar: Sequence[CalendarSale], periods: int) -> Iterator[str]:
    whole, what = periods, "periods of the year"
    for sale in calendar:
        if not periods:
            yield f"calendar {sale.name!r}: a calendar needs a table of periods"
            return
        if whole % sale.length:
            yield f"calendar {sale.name!r}, length: {sale.length} does not divide the {whole} {what}"
        elif sale is calendar[-1] and sale.length > 1:
            yield f"calendar {sale.name!r}, length: the last sale is of single periods, so it must be 1"
        whole, what = sale.length, f"periods of {sale.name!r}"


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
    """The set-aside of Regulation (EU) 2017/459, Article 8, with Germany's multipliers."""
    if periods not in (4, 12):
        raise InputError(f"calendar=eu needs a year of 12 months or 4 quarters, and this one has {periods} periods")
    sales = [CalendarSale("year", periods, set_aside=0.1), CalendarSale("quarter", periods // 4, 1.1)]
    return sales + [CalendarSale("month", 1, 1.25)] * (periods == 12)
