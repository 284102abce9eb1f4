"""As much of one auction as a map needs, in a form that a study file can hold."""

from typing import Any

import attrs
import numpy as np

from pipecap.auction.breakdowns import mean_hub_prices
from pipecap.model import Array, Booking, CalendarSale, Grid, Outcome, Period, Pipeline, Position, Source, Storage
from pipecap.model.folding import fold_of
from pipecap.model.values import ratio
from pipecap.solvers.graph import graph_of

MOST_BORDERS = 6
GRID_ROWS: dict[str, type] = {
    "pipelines": Pipeline,
    "sources": Source,
    "positions": Position,
    "bookings": Booking,
    "periods": Period,
    "storages": Storage,
    "calendar": CalendarSale,
}


def _bookings(outcome: Outcome) -> dict[str, list[list[float]]]:
    """For the tightest borders, in daily rates by period: the capacity, the flow, and the rights from each sale."""
    fold = fold_of(outcome.scenario.grid)
    borders = slice(fold.grid.directions)
    sales = outcome.by_sale.values()
    volumes = [outcome.scenario.grid.capacity, outcome.flows.sum(axis=0), *(sale.rights.sum(axis=0) for sale in sales)]
    rates = np.array([fold.links(one)[:, borders] / fold.days[:, None] for one in volumes])

    # The tightest have the highest premiums, and then the highest load.
    premiums = fold.links(np.sum([sale.premiums for sale in sales], axis=(0, 1))).sum(axis=0)[borders]
    peak_loads = ratio(rates[1], rates[0]).max(axis=0)
    tightest = np.lexsort([-peak_loads, -premiums])[:MOST_BORDERS]
    return {fold.grid.products[border]: rates[..., border].tolist() for border in tightest}


def seller_of_gas(outcome: Outcome) -> str:
    """Who sold the gas that is limited and open to all: the "market" or the "auction". Empty if there is none."""
    if not graph_of(outcome.scenario.grid).is_open_gas.any():
        return ""
    return "auction" if outcome.allocation.gas is None else "market"


@attrs.frozen
class Snapshot:
    """One auction's figures for a day."""

    grid: Grid
    utilities: dict[str, float]
    flows: list[float]
    """The total on each product."""
    rights: list[float]
    homes: dict[str, str]
    """The first node of each participant."""
    prices: dict[str, float] = attrs.Factory(dict)
    bookings: dict[str, list[list[float]]] = attrs.Factory(dict)
    """Under a calendar, for the tightest borders: by period, the capacity, the flow, and the rights from each sale."""
    sales: list[str] = attrs.Factory(list)
    gas: str = ""
    """Its `seller_of_gas`."""

    @classmethod
    def of(cls, outcome: Outcome) -> "Snapshot":
        """The snapshot of an outcome. Of a year, it is that of the mean day."""
        fold = fold_of(outcome.scenario.grid)
        grid = fold.grid
        days = fold.days.sum()
        people = outcome.scenario.participants

        def daily(amounts: Array) -> list[float]:
            return list((fold.links(amounts.sum(axis=0)).sum(axis=0)[: len(grid.products)] / days).tolist())

        return cls(
            grid,
            utilities=dict(zip([one.name for one in people], (outcome.utilities / days).tolist(), strict=True)),
            flows=daily(outcome.flows),
            rights=daily(outcome.held),
            homes={one.name: fold.places[one.nodes[0]] for one in people if one.demand},
            prices=mean_hub_prices(outcome) if outcome.prices else {},
            bookings=_bookings(outcome) if grid.calendar else {},
            sales=list(outcome.by_sale) if grid.calendar else [],
            gas=seller_of_gas(outcome),
        )

    def to_dict(self) -> dict[str, Any]:
        return attrs.asdict(self, filter=lambda field, _: not field.name.startswith("_"))

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Snapshot":
        tables = {name: [row(**cells) for cells in stored["grid"].get(name, ())] for name, row in GRID_ROWS.items()}
        return attrs.evolve(cls(**stored), grid=Grid(**stored["grid"] | tables))
