"""One gas market over the whole grid: the best flows of all demand together, and a price at each node.

Prices clear the market if no flow loses money, no spare capacity could earn any, and no demand that goes unserved is
worth more than its price. Each condition says that one price is at least another plus a constant, so the least prices
are longest paths, which the Bellman-Ford method finds (Ahuja, Magnanti and Orlin, Network Flows, chapter 9).
All rents together are what the consumers pay less the costs, so the least prices also give the least rents.
"""

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.model import Array
from pipecap.solvers.flows import Demands
from pipecap.solvers.layouts import NODE, PRICE, QUANTITY
from pipecap.solvers.tolerances import DUST, NOISE, ROUNDING


@attrs.frozen(eq=False)
class PooledMarket:
    """The best flows, by link, and the demand that they serve, by step."""

    flows: Array
    served: Array
    prices: Array
    """By the node's number. NaN where gas is neither on offer nor wanted."""
    rents: Array
    """For each link, the price gap across it less its cost, if it is full."""


def pooled_market(demands: Demands, capacity: Array, cost: Array) -> PooledMarket:
    """Serve everybody's demand on this much of each product, at the least prices that clear.

    Each link has its `cost`. Reserved sources stay closed.
    """
    clearing = _Clearing(demands, capacity, cost)
    return clearing.at(clearing.competitive_prices())


def market_nearest(demands: Demands, capacity: Array, cost: Array, targets: Array) -> PooledMarket:
    """As `pooled_market`, at the clearing prices that are nearest the `targets`, of which each node has one.

    Each price is capped at the greater of its target and its least clearing value, and the highest clearing prices
    under those caps are taken. Where the targets clear the market, those are the targets.
    """
    clearing = _Clearing(demands, capacity, cost)
    has_target = ~np.isnan(targets)
    caps = np.where(has_target, np.maximum(targets, clearing.floors()), np.inf)
    return clearing.at(np.where(has_target, clearing.highest_prices(caps), np.nan))


class _Clearing:
    """The best flows, and the conditions that they put on prices."""

    def __init__(self, demands: Demands, capacity: Array, cost: Array) -> None:
        graph, table = demands.graph, demands.table
        self._graph = graph
        self._table = table
        self._cost = cost
        self._top_price = table[:, PRICE].max(initial=0.0)
        self._flows, self._served, _ = demands.plan_together(capacity, cost)

        # Rights that a linear program awarded can miss their mark by a rounding, which must not set a price.
        dust = NOISE * self._served.sum()
        self._is_served = self._served > dust
        self._is_unserved = self._served < table[:, QUANTITY] - dust
        self._is_used = self._flows > dust
        self._is_usable = graph.usable(np.array([graph.access(None)]))[0]
        self._has_room = self._is_usable.copy()
        self._has_room[: len(capacity)] &= self._flows[: len(capacity)] < capacity - dust

    def at(self, prices: Array) -> PooledMarket:
        """The market at these prices."""
        graph = self._graph
        gaps = np.where(self._is_used, prices[graph.head] - prices[graph.tail] - self._cost, 0.0)
        rents = np.where(gaps > DUST * self._top_price, gaps, 0.0)
        return PooledMarket(self._flows, self._served, prices, rents)

    def _unserved_values(self) -> Array:
        """By node, the highest value of demand that is not served."""
        values = np.full(self._graph.size, -np.inf)
        values[0] = 0.0
        steps = self._table[self._is_unserved]
        np.maximum.at(values, steps[:, NODE].astype(np.intp), steps[:, PRICE])
        return values

    def floors(self) -> Array:
        """The least clearing value of each price. It is minus infinity where nothing holds the price up."""
        # A used link holds up the price at its end, and one with room holds up that at its start.
        graph, cost, used = self._graph, self._cost, self._is_used
        has_room = self._has_room & (graph.tail > 0)
        tails = np.concatenate([graph.tail[used], graph.head[has_room]])
        heads = np.concatenate([graph.head[used], graph.tail[has_room]])
        return self._longest_paths(self._unserved_values(), tails, heads, np.concatenate([cost[used], -cost[has_room]]))

    def highest_prices(self, caps: Array) -> Array:
        """The highest prices that clear the market and stay under the caps."""
        # Nobody who is served pays more than the gas is worth.
        caps = caps.copy()
        steps = self._table[self._is_served]
        np.minimum.at(caps, steps[:, NODE].astype(np.intp), steps[:, PRICE])

        # A link with room holds down the price at its end, and a used one holds down that at its start.
        graph, cost, has_room = self._graph, self._cost, self._has_room
        used = self._is_used & (graph.tail > 0)
        tails = np.concatenate([graph.tail[has_room], graph.head[used]])
        heads = np.concatenate([graph.head[has_room], graph.tail[used]])
        return -self._longest_paths(-caps, tails, heads, np.concatenate([-cost[has_room], cost[used]]))

    def competitive_prices(self) -> Array:
        """The floors where gas flows. Elsewhere, what the first unit would cost, or else what it is worth there."""
        graph, floors = self._graph, self.floors()
        gets_gas = np.bincount(graph.head[self._is_used], minlength=graph.size) > 0
        gets_gas[0] = True

        def cost_of_first_unit(links: NDArray[np.bool_]) -> Array:
            feeding = links & ~gets_gas[graph.head]
            known = np.where(gets_gas, -floors, -np.inf)
            return -self._longest_paths(known, graph.tail[feeding], graph.head[feeding], -self._cost[feeding])

        prices = cost_of_first_unit(self._has_room)
        is_cut_off = prices == np.inf
        if not is_cut_off.any():
            return prices

        # There, the first unit would have to come over capacity that is not on offer.
        over_any_link = cost_of_first_unit(self._has_room | (self._is_usable & (graph.room > 0)))
        worth = np.where(self._unserved_values() > -np.inf, floors, np.nan)
        otherwise = np.where(over_any_link < np.inf, np.maximum(over_any_link, floors), worth)
        return np.where(is_cut_off, otherwise, prices)

    def _longest_paths(self, lengths: Array, tails: NDArray[np.int64], heads: NDArray[np.int64], steps: Array) -> Array:
        """Raise the `lengths` until each head has at least that of its tail plus the step."""
        dust = ROUNDING * self._top_price
        for _ in range(len(lengths)):
            reached = lengths[tails] + steps
            longer = reached > lengths[heads] + dust
            if not longer.any():
                break
            np.maximum.at(lengths, heads[longer], reached[longer])
        return lengths
