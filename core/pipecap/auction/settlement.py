"""What an allocation is worth to each participant, at true values."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from pipecap.auction.hubs import trade_at_hubs
from pipecap.model import Allocation, Array, Grid, Outcome, Scenario
from pipecap.model.offered import for_sale
from pipecap.solvers.flows import Demands, left_over
from pipecap.solvers.graph import graph_of
from pipecap.solvers.layouts import PRICE

_ROUNDING = 1e-10


def _on_whole_grid(grid: Grid, allocation: Allocation) -> Allocation:
    """Flows over bookings, which had links of their own in the auction, go to the pipelines that they lie on."""
    if allocation.flows is None or not grid.bookings:
        return allocation
    return attrs.evolve(allocation, flows=graph_of(for_sale(grid)).on_carriers(allocation.flows))


def _accounts(
    scenario: Scenario, allocation: Allocation, held: Array, flows: Array, served: Array, sales: Array | float = 0.0
) -> tuple[Array, ...]:
    """Each participant's demand served, its value, its source and transfer costs, and its utility."""
    grid, demands = scenario.grid, Demands.of(scenario.grid, scenario.participants)
    cost, pipelines = demands.graph.cost, grid.directions
    charged = held if grid.tariffs == "bookings" else flows
    transfer = (charged[:, :pipelines] * cost[:pipelines]).sum(axis=1)
    source = (flows[:, pipelines:] * cost[pipelines:]).sum(axis=1)
    delivered, values = demands.totals(served), demands.totals(served * demands.table[:, PRICE])
    utilities = values - transfer - source - allocation.payments + sales
    # A bidder that pays exactly its margin has lost nothing, whatever the rounding.
    utilities[np.abs(utilities) <= _ROUNDING * (values + transfer + source)] = 0.0
    return delivered, values, source, transfer, utilities


def settle(scenario: Scenario, allocation: Allocation, trace: Mapping[str, Sequence[Mapping[str, Any]]]) -> Outcome:
    """Each participant ships its awarded flows, if any, and makes the best of its other rights. Then any hubs open."""
    grid, count = scenario.grid, len(scenario.participants)
    demands, products = Demands.of(grid, scenario.participants), len(grid.products)
    allocation = _on_whole_grid(grid, allocation)
    held = np.maximum(allocation.rights, 0.0).reshape(count, products)
    if grid.bookings:
        held += grid.booked([participant.name for participant in scenario.participants])
    if allocation.flows is None or not count:
        flows, served, _ = demands.plan(held)
    else:
        obliged = np.maximum(allocation.flows, 0.0)
        served = demands.served_by(obliged)
        flows, more_served, _ = demands.after(served).plan(left_over(held, obliged[:, :products]))
        flows += obliged
        served += more_served
    delivered, values, source, transfer, utilities = _accounts(scenario, allocation, held, flows, served)
    alone = Outcome(scenario, allocation, flows, delivered, values, source, transfer, utilities, trace)
    if grid.trading != "hubs" or not count:
        return alone

    day = trade_at_hubs(scenario, allocation, held)
    delivered, values, source, transfer, utilities = _accounts(
        scenario, day.allocation, held, day.flows, day.served, day.sales
    )
    return Outcome(
        scenario,
        day.allocation,
        day.flows,
        delivered,
        values,
        source,
        transfer,
        utilities,
        trace,
        prices=day.prices,
        sales=day.sales,
        before_trade=alone,
    )
