"""What an allocation is worth to each participant, at true values."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from pipecap.auction.hubs import trade_at_hubs
from pipecap.model import Allocation, Array, Grid, Outcome, Scenario
from pipecap.model.offered import for_sale
from pipecap.model.outcome import Sold, tariffs_paid
from pipecap.solvers.flows import Demands, left_over
from pipecap.solvers.graph import graph_of
from pipecap.solvers.layouts import PRICE

_ROUNDING = 1e-10


def on_whole_grid(grid: Grid, allocation: Allocation) -> Allocation:
    """Flows over bookings, which had links of their own in the auction, go to the pipelines that they lie on."""
    if allocation.flows is None or not grid.bookings:
        return allocation
    return attrs.evolve(allocation, flows=graph_of(for_sale(grid)).on_carriers(allocation.flows))


def _held(scenario: Scenario, allocation: Allocation) -> Array:
    grid, names = scenario.grid, [participant.name for participant in scenario.participants]
    held = np.maximum(allocation.rights, 0.0).reshape(len(names), len(grid.products))
    return held + grid.booked(names) if grid.bookings else held


def _outcome(
    scenario: Scenario, allocation: Allocation, flows: Array, served: Array, tariffs: Array, sales: Array | float = 0.0
) -> Outcome:
    demands, pipelines = Demands.of(scenario.grid, scenario.participants), scenario.grid.directions
    transfer, source = tariffs.sum(axis=1), (flows[:, pipelines:] * demands.graph.cost[pipelines:]).sum(axis=1)
    delivered, values = demands.totals(served), demands.totals(served * demands.table[:, PRICE])
    utilities = values - transfer - source - allocation.payments + sales
    # A bidder that pays exactly its margin has lost nothing, whatever the rounding.
    utilities[np.abs(utilities) <= _ROUNDING * (values + transfer + source)] = 0.0
    return Outcome(scenario, allocation, flows, delivered, values, source, transfer, utilities)


def settle_alone(scenario: Scenario, allocation: Allocation, by_sale: Mapping[str, Sold] | None = None) -> Outcome:
    """Each participant ships its awarded flows, if any, and makes the best of its other rights."""
    demands, held = Demands.of(scenario.grid, scenario.participants), _held(scenario, allocation)
    if allocation.flows is None or not len(held):
        flows, served, _ = demands.plan(held)
    else:
        obliged = np.maximum(allocation.flows, 0.0)
        served = demands.served_by(obliged)
        flows, more_served, _ = demands.after(served).plan(left_over(held, obliged[:, : held.shape[1]]))
        flows += obliged
        served += more_served
    outcome = _outcome(scenario, allocation, flows, served, tariffs_paid(scenario.grid, held, flows, by_sale or {}))
    return attrs.evolve(outcome, by_sale=by_sale) if by_sale else outcome


def after_trade(alone: Outcome) -> Outcome:
    """How it ends once any hubs have opened."""
    scenario = alone.scenario
    if scenario.grid.trading != "hubs" or not scenario.participants:
        return alone
    day = trade_at_hubs(scenario, alone.allocation, held := _held(scenario, alone.allocation))
    tariffs = tariffs_paid(scenario.grid, held, day.flows, alone.by_sale)
    outcome = _outcome(scenario, day.allocation, day.flows, day.served, tariffs, day.sales)
    kept: dict[str, Any] = {"trace": alone.trace, "by_sale": alone.by_sale, "before_trade": alone}
    return attrs.evolve(outcome, prices=day.prices, sales=day.sales, **kept)
