"""Trade after the auction: gas flows as well as it can on everybody's rights together, at one price for each node."""

import math

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.model import Allocation, Array, Scenario
from pipecap.model.gas import GasSettlement
from pipecap.model.grid import opposing
from pipecap.model.values import ratio, tidy
from pipecap.solvers.competition import whole_grid_market
from pipecap.solvers.flows import Demands, left_over
from pipecap.solvers.layouts import HELD, NODE, PRICE, QUANTITY
from pipecap.solvers.node_prices import market_nearest
from pipecap.solvers.tolerances import DUST
from pipecap.solvers.welfare import resalable


@attrs.frozen(eq=False)
class TradingDay:
    """How trade at the hubs ends."""

    allocation: Allocation
    """The auction's, with the idle gas that was bought at the hubs, and its rent."""
    flows: Array
    served: Array
    """By step of demand."""
    sales: Array
    """What each participant gets for gas, less what it pays."""
    prices: dict[str, float]


def _shares(amounts: Array) -> Array:
    """Each row's share of its column."""
    return ratio(amounts, amounts.sum(axis=0))


def _swaps(scenario: Scenario, allocation: Allocation, held: Array) -> Array:
    """Each one's part in the opposite flows that fit only because they cancel. Those stay obligations."""
    grid = scenario.grid
    if allocation.flows is None:
        return np.zeros(held.shape)
    is_two_way = grid.opposite >= 0
    oversold = left_over(held.sum(axis=0), grid.capacity) * is_two_way
    swapped = np.maximum(oversold, opposing(grid, oversold))

    # They fall to those who are obliged to ship, or else to all holders.
    obliged = np.maximum(allocation.flows[:, : len(swapped)], 0.0)
    is_covered = obliged.sum(axis=0) >= swapped
    return _shares(np.where(is_covered, obliged, held)) * swapped


def _shared_equally(demands: Demands, served: Array) -> Array:
    """Serve the steps at one node and one price in proportion to their quantities."""
    table = demands.table
    _, group = np.unique(table[:, NODE] + 1j * table[:, PRICE], return_inverse=True)  # one number for both keys
    wanted = np.bincount(group, table[:, QUANTITY])
    got = np.bincount(group, served)
    return np.asarray(table[:, QUANTITY] * ratio(got, wanted)[group])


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
    """Pool all rights and all gas, find the best flows and their prices, and give each participant its part."""
    grid = scenario.grid
    demands = Demands.of(resalable(grid), scenario.participants)
    products = len(grid.products)
    is_gas = np.arange(products) >= grid.directions

    # Clear one market on everybody's rights together.
    swaps = _swaps(scenario, allocation, held)
    options = left_over(held, swaps)
    pooled = options.sum(axis=0)
    capacity = np.where(is_gas, grid.capacity, pooled)
    market = market_nearest(demands, capacity, demands.graph.costs[HELD], whole_grid_market(scenario).prices)
    served = _shared_equally(demands, market.served)

    # A flow counts for those who hold its link. Gas that nobody holds counts for its owner, or for the consumers.
    flows = np.zeros((len(held), len(grid.links)))
    flows[:, :products] = _shares(options) * np.minimum(market.flows[:products], pooled)
    is_owner = _owners(scenario)
    is_reserved = is_owner.any(axis=0)
    takers = _shares(np.where(is_reserved, is_owner, demands.totals(served)[:, None]))
    unheld = takers * left_over(market.flows, flows.sum(axis=0))
    flows += unheld
    flows[:, :products] += swaps

    # The sellers of idle gas earn its rent, which counts as revenue, like that in the auction's own gas market.
    rents = (market.rents * ~is_reserved)[:products] * is_gas
    allocation = _at_hub_rents(allocation, unheld[:, :products] * is_gas, rents)

    prices = zip(grid.nodes, market.prices[1:].tolist(), strict=True)
    named = {node: tidy(price) for node, price in prices if not math.isnan(price)}
    return TradingDay(allocation, flows, served, _sales(demands, flows, served, market.prices), named)


def _owners(scenario: Scenario) -> NDArray[np.bool_]:
    """For each participant and link, whether that is a source which is reserved to it."""
    demands = Demands.of(scenario.grid, scenario.participants)
    return np.asarray(demands.graph.owner == demands.access[:, None])


def _sales(demands: Demands, flows: Array, served: Array, prices: Array) -> Array:
    """What each participant's flows bring to the hubs, less what it consumes, at the hubs' prices."""
    prices = np.nan_to_num(prices)
    consumed = demands.totals(served * prices[demands.table[:, NODE].astype(np.intp)])
    sales = demands.graph.net_inflows(flows) @ prices - consumed
    return np.where(np.abs(sales) > DUST * consumed, sales, 0.0)
