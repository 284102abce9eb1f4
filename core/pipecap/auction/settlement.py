"""What an allocation is worth to each participant, at true values."""

from collections.abc import Mapping

import attrs
import numpy as np

from pipecap.auction.hubs import trade_at_hubs
from pipecap.auction.sale_grids import with_bookings, with_seats_for_all
from pipecap.model import Allocation, Array, Grid, Outcome, Scenario
from pipecap.model.ledger import Ledger, Sold
from pipecap.model.offered import for_sale
from pipecap.model.outcome import allocation_of, tariffs_paid
from pipecap.solvers.flows import Demands, left_over
from pipecap.solvers.graph import graph_of
from pipecap.solvers.layouts import PRICE
from pipecap.solvers.tolerances import DUST


def settle_alone(scenario: Scenario, allocation: Allocation, by_sale: Mapping[str, Sold] | None = None) -> Outcome:
    """Each participant ships its awarded flows, if any, and makes the best of its other rights."""
    demands = Demands.of(scenario.grid, scenario.participants)
    held = _held(scenario, allocation)
    if allocation.flows is None or not len(held):
        flows, served, _ = demands.plan(held)
    else:
        obliged = np.maximum(allocation.flows, 0.0)
        served = demands.served_by(obliged)
        other_rights = left_over(held, obliged[:, : held.shape[1]])
        flows, more_served, _ = demands.after(served).plan(other_rights)
        flows += obliged
        served += more_served
    tariffs = tariffs_paid(scenario.grid, held, flows, by_sale or {})
    outcome = _outcome(scenario, allocation, flows, served, tariffs)
    return attrs.evolve(outcome, by_sale=by_sale) if by_sale else outcome


def settle_ledger(scenario: Scenario, ledger: Ledger) -> Outcome:
    """Settle several sales as one, on the scenario less any bookings that were lost."""
    allocation = attrs.evolve(allocation_of(ledger), charges=ledger.charges, ledger=None)
    by_sale = ledger.by_sale(scenario.grid)
    if scenario.grid.bookings and any(award.is_loss for award in ledger.awards):
        names = [participant.name for participant in scenario.participants]
        scenario = with_seats_for_all(with_bookings(scenario.grid, names, ledger.booked), scenario.participants)
    return settle_alone(scenario, allocation, by_sale)


def after_trade(alone: Outcome) -> Outcome:
    """How it ends once any hubs have opened."""
    scenario = alone.scenario
    if scenario.grid.trading != "hubs" or not scenario.participants:
        return alone
    held = _held(scenario, alone.allocation)
    day = trade_at_hubs(scenario, alone.allocation, held)
    tariffs = tariffs_paid(scenario.grid, held, day.flows, alone.by_sale)
    outcome = _outcome(scenario, day.allocation, day.flows, day.served, tariffs, day.sales)
    return attrs.evolve(
        outcome, prices=day.prices, sales=day.sales, trace=alone.trace, by_sale=alone.by_sale, before_trade=alone
    )


def on_whole_grid(grid: Grid, allocation: Allocation) -> Allocation:
    """Move flows over bookings, which had links of their own in the auction, to the pipelines that they lie on."""
    if allocation.flows is None or not grid.bookings:
        return allocation
    return attrs.evolve(allocation, flows=graph_of(for_sale(grid)).on_carriers(allocation.flows))


def _held(scenario: Scenario, allocation: Allocation) -> Array:
    """Each participant's rights, won or booked."""
    grid = scenario.grid
    names = [participant.name for participant in scenario.participants]
    won = np.maximum(allocation.rights, 0.0).reshape(len(names), len(grid.products))
    return won + grid.booked(names) if grid.bookings else won


def _outcome(
    scenario: Scenario, allocation: Allocation, flows: Array, served: Array, tariffs: Array, sales: Array | float = 0.0
) -> Outcome:
    """Add up what these flows are worth to each participant, and what they cost it."""
    demands = Demands.of(scenario.grid, scenario.participants)
    gas = slice(scenario.grid.directions, None)
    values = demands.totals(served * demands.table[:, PRICE])
    transfer_costs = tariffs.sum(axis=1)
    source_costs = (flows[:, gas] * demands.graph.cost[gas]).sum(axis=1)
    utilities = values - transfer_costs - source_costs - allocation.payments + sales

    # A bidder that pays exactly its margin has lost nothing, whatever the rounding.
    utilities[np.abs(utilities) <= DUST * (values + transfer_costs + source_costs)] = 0.0
    return Outcome(scenario, allocation, flows, demands.totals(served), values, source_costs, transfer_costs, utilities)
