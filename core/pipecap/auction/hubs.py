"""Trade after the auction: gas flows as well as it can on everybody's rights together, at one price for each node."""

import attrs
import numpy as np

from pipecap.model import Allocation, Array, Scenario
from pipecap.model.gas import GasSettlement
from pipecap.model.grid import opposing
from pipecap.model.values import ratio, tidy
from pipecap.solvers.competition import whole_grid_market
from pipecap.solvers.flows import Demands, left_over
from pipecap.solvers.layouts import HELD, NODE, PRICE, QUANTITY
from pipecap.solvers.node_prices import market_nearest
from pipecap.solvers.welfare import resalable


@attrs.frozen(eq=False)
class TradingDay:
    allocation: Allocation
    """The auction's, with the idle gas that was bought at the hubs, and its rent."""
    flows: Array
    served: Array
    sales: Array
    prices: dict[str, float]


def _shares(amounts: Array) -> Array:
    """Each row's share of its column."""
    return ratio(amounts, amounts.sum(axis=0))


def _swaps(scenario: Scenario, allocation: Allocation, held: Array) -> Array:
    """Each one's part in the opposite flows that fit only because they cancel. Those stay obligations."""
    grid = scenario.grid
    if allocation.flows is None:
        return np.zeros(held.shape)
    beyond = left_over(held.sum(axis=0), grid.capacity) * (grid.opposite >= 0)
    swapped = np.maximum(beyond, opposing(grid, beyond))
    obliged = np.maximum(allocation.flows[:, : len(beyond)], 0.0)
    return _shares(np.where(obliged.sum(axis=0) >= swapped, obliged, held)) * swapped


def _shared_equally(demands: Demands, served: Array) -> Array:
    """Steps at one node and one price are served in proportion to their quantities."""
    table = demands.table
    equal = np.unique(table[:, NODE] + 1j * table[:, PRICE], return_inverse=True)[1]
    wanted, got = np.bincount(equal, table[:, QUANTITY])[equal], np.bincount(equal, served)[equal]
    return np.asarray(table[:, QUANTITY] * ratio(got, wanted))


def _at_hub_rents(allocation: Allocation, idle_gas: Array, rents: Array) -> Allocation:
    """Add the idle gas that was bought. That, and each difference from a contract, is paid for at these rents."""
    charges = idle_gas * rents
    gas = allocation.gas
    if gas is not None:
        at_hubs = GasSettlement(gas.contracts, gas.awards + idle_gas, rents)
        charges = at_hubs.charges - gas.charges
        gas = at_hubs
    return attrs.evolve(
        allocation,
        rights=allocation.rights + idle_gas,
        payments=allocation.payments + charges.sum(axis=1),
        charges=None if allocation.charges is None else allocation.charges + charges,
        gas=gas,
    )


def trade_at_hubs(scenario: Scenario, allocation: Allocation, held: Array) -> TradingDay:
    """A flow counts for those who hold its link. Gas that nobody holds counts for its owner, or for the consumers."""
    grid = scenario.grid
    demands, owners = Demands.of(resalable(grid), scenario.participants), Demands.of(grid, scenario.participants)
    graph, products = demands.graph, len(grid.products)
    swaps = _swaps(scenario, allocation, held)
    options = left_over(held, swaps)
    pooled = options.sum(axis=0)
    is_gas = np.arange(products) >= grid.directions
    capacity = np.where(is_gas, grid.capacity, pooled)
    market = market_nearest(demands, capacity, graph.costs[HELD], whole_grid_market(scenario).prices)
    served = _shared_equally(demands, market.served)

    flows = np.zeros((len(held), len(grid.links)))
    flows[:, :products] = _shares(options) * np.minimum(market.flows[:products], pooled)
    is_owner = owners.graph.owner == owners.access[:, None]
    takers = _shares(np.where(is_owner.any(axis=0), is_owner, demands.totals(served)[:, None]))
    unheld = takers * left_over(market.flows, flows.sum(axis=0))
    flows += unheld
    flows[:, :products] += swaps

    # The sellers of idle gas earn its rent, which counts as revenue, like that in the auction's own gas market.
    bought = unheld[:, :products] * is_gas
    rents = (market.rents * ~is_owner.any(axis=0))[:products] * is_gas
    allocation = _at_hub_rents(allocation, bought, rents)
    prices = np.nan_to_num(market.prices)
    consumed = demands.totals(served * prices[demands.table[:, NODE].astype(np.intp)])
    turnover = graph.net_inflows(flows) @ prices
    sales = np.where(np.abs(turnover - consumed) > 1e-10 * consumed, turnover - consumed, 0.0)
    named = {node: tidy(price) for node, price in zip(grid.nodes, market.prices[1:], strict=True) if price == price}
    return TradingDay(allocation, flows, served, sales, named)
