"""The sales of a scenario, as data: a calendar's long products, its single periods, and use-it-or-lose-it."""

from typing import Literal, TypeAlias

import attrs

from pipecap.model.calendar import RESOLD, CalendarSale
from pipecap.model.grid import Grid
from pipecap.model.records import Period

Kind: TypeAlias = Literal["plain", "flat", "periods", "unused"]
ONLY_SALE = CalendarSale("auction", 1)


@attrs.frozen(kw_only=True)
class Sale:
    """One occasion on which a mechanism sells capacity."""

    kind: Kind
    """A `plain` sale is the only one. Others offer a `flat` product, all single `periods`, or what is `unused`."""
    name: str
    periods: tuple[Period, ...]
    """Those that it covers. It is empty if the scenario has none."""
    multiplier: float
    """On the tariffs. The grid that is for sale has it in its costs already."""
    set_aside: float
    """The share of capacity that must stay unsold. The grid that is for sale lacks it already."""
    is_last: bool
    """Whether nobody expects a further sale. Use-it-or-lose-it comes as a surprise."""
    number: int
    """Its place among the sales, from 1."""

    @property
    def is_main(self) -> bool:
        """Whether it is the sale that there would be with no calendar and no use-it-or-lose-it."""
        return self.kind in ("plain", "periods")


def sales_of(unfolded: Grid) -> list[Sale]:
    """The sales in their order."""
    year = unfolded.folded or unfolded
    sales: list[Sale] = []

    def add(kind: Kind, terms: CalendarSale, periods: tuple[Period, ...]) -> None:
        sales.append(
            Sale(
                kind=kind,
                name=RESOLD if kind == "unused" else terms.name,
                periods=periods,
                multiplier=terms.multiplier,
                set_aside=terms.set_aside,
                is_last=kind != "flat",
                number=len(sales) + 1,
            )
        )

    *long_products, single_periods = year.calendar or (ONLY_SALE,)
    for terms in long_products:
        for first in range(0, len(year.periods), terms.length):
            add("flat", terms, year.periods[first : first + terms.length])
    add("periods" if year.calendar or unfolded.uioli else "plain", single_periods, year.periods)
    if unfolded.uioli and unfolded.trading != "hubs":
        add("unused", single_periods, year.periods)
    return sales
