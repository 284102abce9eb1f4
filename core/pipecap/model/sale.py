"""The sales of a scenario, as data: a calendar's long products, its single periods, and use-it-or-lose-it."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import attrs

from pipecap.model.calendar import RESOLD, CalendarSale
from pipecap.model.grid import Grid
from pipecap.model.records import Period

Kind: TypeAlias = Literal["plain", "flat", "periods", "unused"]
ONLY_SALE = CalendarSale("auction", 1)


@attrs.frozen(kw_only=True)
class Sale:
    """One occasion on which a mechanism sells capacity. A mechanism finds it in `auction.sale`."""

    name: str
    """That of its row in the calendar, or "uioli". With no calendar it is "auction"."""
    periods: tuple[Period, ...]
    """Those that it covers. It is empty if the scenario has none."""
    multiplier: float
    """On the tariffs. The grid that is for sale has it in its costs already."""
    set_aside: float
    """The share of capacity that must stay unsold. The grid that is for sale lacks it already."""
    is_last: bool
    """Whether no sale of shorter products follows. Use-it-or-lose-it comes as a surprise, and does not count."""
    in_calendar: bool
    """Whether the scenario has a calendar."""
    kind: Kind
    """A `plain` sale is the only one. Others offer a `flat` product, all single `periods`, or what is `unused`."""
    number: int
    """Its place among the sales, from 1."""
    stages_left: int = 0
    """In `A+B`, how many mechanisms will still sell what this one leaves."""

    @property
    def is_main(self) -> bool:
        """Whether it is the sale that there would be with no calendar and no use-it-or-lose-it."""
        return self.kind in ("plain", "periods")

    def entry_for(self, stage: str) -> str:
        """Its name in results by sale, with that of a stage of `A+B` if any: `year`, `uniform` or `year, uniform`."""
        if not stage:
            return self.name
        return f"{self.name}, {stage}" if self.in_calendar or not self.is_main else stage


def sales_of(unfolded: Grid) -> list[Sale]:
    """The sales in their order."""
    year = unfolded.folded or unfolded
    *long_products, single_periods = year.calendar or (ONLY_SALE,)
    planned: list[tuple[Kind, CalendarSale, Sequence[Period]]] = []
    for terms in long_products:
        for first in range(0, len(year.periods), terms.length):
            planned.append(("flat", terms, year.periods[first : first + terms.length]))
    planned.append(("periods" if year.calendar or unfolded.uioli else "plain", single_periods, year.periods))
    if unfolded.uioli and unfolded.trading != "hubs":
        planned.append(("unused", single_periods, year.periods))
    return [
        Sale(
            name=RESOLD if kind == "unused" else terms.name,
            periods=tuple(periods),
            multiplier=terms.multiplier,
            set_aside=terms.set_aside,
            is_last=kind != "flat",
            in_calendar=bool(year.calendar),
            kind=kind,
            number=number,
        )
        for number, (kind, terms, periods) in enumerate(planned, start=1)
    ]
