"""As much of one auction as a map needs, in a form that a study file can hold."""

from typing import Any

import attrs

from pipecap.model import Booking, Grid, Outcome, Pipeline, Position, Source


@attrs.frozen
class Sketch:
    grid: Grid
    utilities: dict[str, float]
    flows: list[float]
    """The total on each product."""
    rights: list[float]
    homes: dict[str, str]
    """The first node of each participant."""
    prices: dict[str, float] = attrs.Factory(dict)

    @classmethod
    def of(cls, outcome: Outcome) -> "Sketch":
        grid, names = outcome.scenario.grid, [participant.name for participant in outcome.scenario.participants]
        products = len(grid.products)
        flows, rights = outcome.flows[:, :products], outcome.held
        utilities = dict(zip(names, outcome.utilities.tolist(), strict=True))
        homes = {participant.name: participant.nodes[0] for participant in outcome.scenario.participants}
        return cls(
            grid, utilities, flows.sum(axis=0).tolist(), rights.sum(axis=0).tolist(), homes, dict(outcome.prices)
        )

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Sketch":
        tables = {"pipelines": Pipeline, "sources": Source, "positions": Position, "bookings": Booking}
        grid = stored["grid"] | {
            name: [row(**cells) for cells in stored["grid"].get(name, ())] for name, row in tables.items()
        }
        return attrs.evolve(cls(**stored), grid=Grid(**grid))
