"""The best flows of one large pool of gas, and the same again after a change of demand, rights or prices."""

import math

import numpy as np
from numpy.typing import NDArray

from pipecap.model import Array
from pipecap.solvers import layouts as at
from pipecap.solvers.graph import Graph
from pipecap.solvers.kernels import kernel
from pipecap.solvers.layouts import Integers
from pipecap.solvers.tolerances import LEAST_SCALE, NOISE, PRICE_DIGITS, TOLERANCE

ALL = slice(None)


class Pool:
    """A circulation: gas leaves node 0 by the sources, and returns to it by the steps of `demand`.

    Arrays run over the steps and then the links. Of equal optima it finds that with the least sum of `weights`.
    """

    def __init__(
        self, graph: Graph, demand: Array, room: Array, cost: Array, weights: Integers, links: Integers | slice = ALL
    ) -> None:
        """Find the best flows by the network simplex. `room` and `cost` are those of the graph's chosen `links`."""
        costs = np.concatenate([-demand[:, at.PRICE], cost])
        self._steps = len(demand)
        self._count = len(costs)
        self._top_price = max(-costs.min(), LEAST_SCALE)
        self._scale = 10.0 ** (PRICE_DIGITS - math.ceil(math.log10(self._top_price)))
        self._kernel = kernel("tree")

        # The arcs are the steps, the links, and one from each node to node 0, by which gas could be wasted.
        nodes = np.arange(1, graph.size)
        arcs = np.zeros((self._count + len(nodes), at.COST + 1), np.int64)
        arcs[:, at.TAIL] = np.concatenate([demand[:, at.NODE], graph.tail[links], nodes])
        arcs[self._steps : self._count, at.HEAD] = graph.head[links]
        arcs[: self._count, at.WEIGHT] = weights
        arcs[: self._count, at.COST] = self._whole(costs)
        self._arcs = arcs
        self._capacity = np.concatenate([demand[:, at.QUANTITY], room, np.full(len(nodes), np.inf)])

        self._tree = self._first_tree(graph.size)
        self._flows = np.zeros(len(arcs))
        self._kernel.optimise(arcs, self._capacity, self._flows, self._tree)
        self.flows: Array = self._flows[: self._count]

    def _first_tree(self, size: int) -> NDArray[np.int64]:
        """The tree in which each node hangs from node 0 by its arc for waste."""
        rows = self._kernel
        nodes = np.arange(1, size)
        tree = np.zeros((rows.TIE + 1, size), np.int64)
        tree[rows.ARC, 1:] = self._count + nodes - 1
        tree[rows.NEXT, :-1] = nodes
        tree[rows.PREVIOUS] = np.roll(np.arange(size), 1)
        return tree

    def _whole(self, costs: Array) -> Integers:
        """The costs in whole units. One above the highest price can never pay, and is cut so as not to overflow."""
        is_too_dear = costs > self._top_price * (1 + TOLERANCE)
        bounded = np.where(is_too_dear, 2 * self._top_price, costs)
        rounded = np.floor(np.abs(bounded) * self._scale + 0.5)
        return (np.sign(costs) * rounded).astype(np.int64)

    def rents(self) -> Array:
        """What one more unit of each step or link would add."""
        prices = self._tree[self._kernel.MONEY]
        arcs = self._arcs[: self._count]
        gains = prices[arcs[:, at.HEAD]] - prices[arcs[:, at.TAIL]] - arcs[:, at.COST]
        return np.asarray(np.maximum(gains, 0) / self._scale)

    def without(self, steps: NDArray[np.intp]) -> Array:
        """Some best flows without these steps. It starts from those with all the demand, and so needs few pivots."""
        arcs = self._arcs.copy()
        arcs[steps, at.COST] = 1  # serving them now loses money
        arcs[:, at.WEIGHT] = 0  # any optimum will do
        flows = self._flows.copy()
        self._kernel.optimise(arcs, self._capacity, flows, self._tree.copy())
        return flows[: self._count]

    def resize_twins(self, dear: Array, cheap: Array) -> bool:
        """Give new room to the first links, which come twice: all the `dear` ones, and then their `cheap` twins.

        Return whether the flows and their tree still fit. If not, the pool is of no more use.
        """
        twins = slice(self._steps, self._steps + 2 * len(dear))
        room = np.concatenate([dear, cheap])

        # Keep each pair's total, and fill the cheap twin first.
        total = self._flows[twins].reshape(2, -1).sum(axis=0)
        flows = np.concatenate([np.maximum(total - cheap, 0.0), np.minimum(total, cheap)])

        # A flow within rounding of empty or full becomes exactly that.
        dust = NOISE * np.tile(total, 2)
        is_empty = flows <= dust
        is_full = np.abs(flows - room) <= dust
        flows = np.where(is_empty, 0.0, np.where(is_full, room, flows))
        self._flows[twins] = flows
        self._capacity[twins] = room

        # Only an arc of the tree may be partly full.
        is_in_tree = np.bincount(self._tree[self._kernel.ARC, 1:], minlength=len(self._arcs))[twins] > 0
        fits = (flows == 0) | (flows == room) | (is_in_tree & (flows < room))
        return bool(fits.all())

    def at_costs(self, tariffs: Array, prices: Array) -> Array:
        """The best flows on the first links, once they cost these. Each part is rounded as in flow_kernel.py."""
        first = slice(self._steps, self._steps + len(prices))
        self._arcs[first, at.COST] = self._whole(tariffs) + self._whole(prices)
        self._kernel.optimise(self._arcs, self._capacity, self._flows, self._tree)
        return self._flows[first]
