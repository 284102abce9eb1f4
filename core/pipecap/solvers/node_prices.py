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
from pipecap.solvers.tolerances import DUST, ROUNDING


@attrs.frozen(eq=False)
class PooledMarket:
    flows: Array
    served: Array
    surplus: float
    prices: Array
    """By the node's number. NaN where gas is neither on offer nor wanted."""
    rents: Array
    """For each link, the price gap across it less its cost, if it is full."""


def _longest_paths(
    lengths: Array, tails: NDArray[np.int64], heads: NDArray[np.int64], steps: Array, dust: float
) -> Array:
    for _ in range(len(lengths)):
        reached = lengths[tails] + steps
        longer = reached > lengths[heads] + dust
        if not longer.any():
            break
        np.maximum.at(lengths, heads[longer], reached[longer])
    return lengths


def pooled_market(demands: Demands, capacity: Array, cost: Array) -> PooledMarket:
    """Everybody's demand on this much of each product, at this `cost` for each link. Reserved sources stay closed."""
    graph, table = demands.graph, demands.table
    flows, served, surplus = demands.plan_together(capacity, cost)
    is_usable = graph.usable(np.array([graph.access(None)]))[0]
    has_room = is_usable.copy()
    has_room[: len(capacity)] &= flows[: len(capacity)] < capacity
    used, top = flows > 0, table[:, PRICE].max(initial=0.0)
    dust = ROUNDING * top

    wanted = np.full(graph.size, -np.inf)
    wanted[0] = 0.0
    unserved = served < table[:, QUANTITY]
    np.maximum.at(wanted, table[unserved, NODE].astype(np.intp), table[unserved, PRICE])
    upstream = has_room & (graph.tail > 0)
    tails = np.concatenate([graph.tail[used], graph.head[upstream]])
    heads = np.concatenate([graph.head[used], graph.tail[upstream]])
    least = _longest_paths(wanted.copy(), tails, heads, np.concatenate([cost[used], -cost[upstream]]), dust)

    # Where no gas flows, the price is what the first unit would cost, or else what it is worth there.
    is_wet = np.bincount(graph.head[used], minlength=graph.size) > 0
    is_wet[0] = True

    def first_unit(links: NDArray[np.bool_]) -> Array:
        feeding, known = links & ~is_wet[graph.head], np.where(is_wet, -least, -np.inf)
        return -_longest_paths(known, graph.tail[feeding], graph.head[feeding], -cost[feeding], dust)

    prices = first_unit(has_room)
    if (is_cut_off := prices == np.inf).any():  # it would have to come over capacity that is not on offer
        beyond = first_unit(has_room | (is_usable & (graph.room > 0)))
        otherwise = np.where(beyond < np.inf, np.maximum(beyond, least), np.where(wanted > -np.inf, least, np.nan))
        prices = np.where(is_cut_off, otherwise, prices)
    gaps = np.where(used, prices[graph.head] - prices[graph.tail] - cost, 0.0)
    return PooledMarket(flows, served, surplus, prices, np.where(gaps > DUST * top, gaps, 0.0))
