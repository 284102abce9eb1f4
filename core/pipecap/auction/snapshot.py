"""As much of one auction as a map needs, in a form that a study file can hold."""

from typing import Any

import attrs

from pipecap.auction.breakdowns import mean_hub_prices
from pipecap.model import Booking, Grid, Outcome, Period, Pipeline, Position, Source, Storage
from pipecap.model.folding import fold_of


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
        return cls(
            grid, utilities, flows.tolist(), rights.tolist(), homes, mean_hub_prices(outcome) if outcome.prices else {}
        )

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Snapshot":
        tables: dict[str, type] = {"pipelines": Pipeline, "sources": Source, "positions": Position}
        tables |= {"bookings": Booking, "periods": Period, "storages": Storage}
        grid = stored["grid"] | {
            name: [row(**cells) for cells in stored["grid"].get(name, ())] for name, row in tables.items()
        }
        return attrs.evolve(cls(**stored), grid=Grid(**grid))
