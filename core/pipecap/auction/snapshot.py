"""As much of one auction as a map needs, in a form that a study file can hold."""

from typing import Any

import attrs
import numpy as np

from pipecap.auction.breakdowns import mean_hub_prices
from pipecap.model import Booking, CalendarSale, Grid, Outcome, Period, Pipeline, Position, Source, Storage
from pipecap.model.folding import fold_of
from pipecap.model.values import ratio
from pipecap.solvers.graph import graph_of

MOST_BORDERS = 6


def _bookings(outcome: Outcome) -> dict[str, list[list[float]]]:
    fold, sales = fold_of(outcome.scenario.grid), outcome.by_sale.values()
    volumes = [outcome.scenario.grid.capacity, outcome.flows.sum(axis=0), *(sale.rights.sum(axis=0) for sale in sales)]
    rates = np.array([fold.links(one) / fold.days[:, None] for one in volumes])[..., : fold.grid.directions]
    premiums = fold.links(np.sum([sale.premiums for sale in sales], axis=(0, 1))).sum(axis=0)[: rates.shape[2]]
    tightest = np.lexsort([-ratio(rates[1], rates[0]).max(axis=0), -premiums])[:MOST_BORDERS]
    return {fold.grid.products[border]: rates[..., border].tolist() for border in tightest}


def _seller_of_gas(outcome: Outcome) -> str:
    if not graph_of(outcome.scenario.grid).is_open_gas.any():
        return ""
    return "auction" if outcome.allocation.gas is None else "market"


@attrs.frozen
class Snapshot:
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
    """Who sold the gas that is limited and open to all: the "market" or the "auction". Empty if there is none."""

    @classmethod
    def of(cls, outcome: Outcome) -> "Snapshot":
        """Of a year, its mean day."""
        fold, people = fold_of(outcome.scenario.grid), outcome.scenario.participants
        grid, days = fold.grid, fold.days.sum()
        flows, rights = (
            fold.links(amounts.sum(axis=0)).sum(axis=0)[: len(grid.products)] / days
            for amounts in (outcome.flows, outcome.held)
        )
        utilities = {one.name: utility / days for one, utility in zip(people, outcome.utilities.tolist(), strict=True)}
        homes = {one.name: fold.places[one.nodes[0]] for one in people if one.demand}
        prices = mean_hub_prices(outcome) if outcome.prices else {}
        by_sale = (_bookings(outcome), list(outcome.by_sale)) if grid.calendar else ({}, [])
        return cls(grid, utilities, flows.tolist(), rights.tolist(), homes, prices, *by_sale, _seller_of_gas(outcome))

    def to_dict(self) -> dict[str, Any]:
        return attrs.asdict(self, filter=lambda field, _: not field.name.startswith("_"))

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Snapshot":
        tables: dict[str, type] = {"pipelines": Pipeline, "sources": Source, "positions": Position}
        tables |= {"bookings": Booking, "periods": Period, "storages": Storage, "calendar": CalendarSale}
        grid = stored["grid"] | {
            name: [row(**cells) for cells in stored["grid"].get(name, ())] for name, row in tables.items()
        }
        return attrs.evolve(cls(**stored), grid=Grid(**grid))
