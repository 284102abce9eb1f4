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

LARGE_FROM = 64
"""With this many nodes a pool is solved here, as the other methods take time with the square of the size."""
ALL = slice(None)


class Pool:
    """A circulation: gas leaves node 0 by the sources, and returns to it by the steps of `demand`.

    Arrays run over the steps and then the links. Of equal optima it finds that with the least sum of `weights`.
    """

    def __init__(
        self, graph: Graph, demand: Array, room: Array, cost: Array, weights: Integers, links: Integers | slice = ALL
    ) -> None:
        costs, nodes = np.concatenate([-demand[:, at.PRICE], cost]), np.arange(1, graph.size)
        self._top, self._steps, self._count = max(-costs.min(), LEAST_SCALE), len(demand), len(costs)
        self._scale = 10.0 ** (PRICE_DIGITS - math.ceil(math.log10(self._top)))

        # The first tree has a further arc from each node, by which gas could be wasted.
        self._arcs = arcs = np.zeros((self._count + len(nodes), at.COST + 1), np.int64)
        arcs[:, at.TAIL] = np.concatenate([demand[:, at.NODE], graph.tail[links], nodes])
        arcs[len(demand) : self._count, at.HEAD], arcs[: self._count, at.WEIGHT] = graph.head[links], weights
        arcs[: self._count, at.COST] = self._whole(costs)
        self._capacity = np.concatenate([demand[:, at.QUANTITY], room, np.full(len(nodes), np.inf)])
        self._kernel = rows = kernel("tree")
        self._tree = tree = np.zeros((rows.TIE + 1, graph.size), np.int64)
        tree[rows.ARC, 1:], tree[rows.NEXT, :-1] = self._count + nodes - 1, nodes
        tree[rows.PREVIOUS] = np.roll(np.arange(graph.size), 1)
        self._flows = np.zeros(len(arcs))
        self._kernel.optimise(arcs, self._capacity, self._flows, tree)
        self.flows: Array = self._flows[: self._count]

    def _whole(self, costs: Array) -> Integers:
        """A cost above the highest price is on no route that pays, and could overflow."""
        bounded = np.where(costs > self._top * (1 + TOLERANCE), 2 * self._top, costs)
        return (np.sign(costs) * np.floor(np.abs(bounded) * self._scale + 0.5)).astype(np.int64)

    def rents(self) -> Array:
        """What one more unit of each step or link would add."""
        prices, arcs = self._tree[self._kernel.MONEY], self._arcs[: self._count]
        gains = prices[arcs[:, at.HEAD]] - prices[arcs[:, at.TAIL]] - arcs[:, at.COST]
        return np.asarray(np.maximum(gains, 0) / self._scale)

    def without(self, steps: NDArray[np.intp]) -> Array:
        """Any best flows. It starts from those with all the demand, and so needs few pivots."""
        arcs, flows = self._arcs.copy(), self._flows.copy()
        arcs[steps, at.COST], arcs[:, at.WEIGHT] = 1, 0
        self._kernel.optimise(arcs, self._capacity, flows, self._tree.copy())
        return flows[: self._count]

    def resize_twins(self, dear: Array, cheap: Array) -> bool:
        """New room on the first links, which come twice over. Return whether the flows and their tree still fit."""
        twins = slice(self._steps, self._steps + 2 * len(dear))
        total, room = self._flows[twins].reshape(2, -1).sum(axis=0), np.concatenate([dear, cheap])
        flows = np.concatenate([np.maximum(total - cheap, 0.0), np.minimum(total, cheap)])
        dust = NOISE * np.tile(total, 2)
        flows = np.where(flows <= dust, 0.0, np.where(np.abs(flows - room) <= dust, room, flows))
        self._flows[twins], self._capacity[twins] = flows, room
        is_in_tree = np.bincount(self._tree[self._kernel.ARC, 1:], minlength=len(self._arcs))[twins] > 0
        return bool(((flows == 0) | (flows == room) | (is_in_tree & (flows < room))).all())

    def at_costs(self, tariffs: Array, prices: Array) -> Array:
        """The best flows on the first links, once they cost these. Each part is rounded as in flow_kernel.py."""
        first = slice(self._steps, self._steps + len(prices))
        self._arcs[first, at.COST] = self._whole(tariffs) + self._whole(prices)
        self._kernel.optimise(self._arcs, self._capacity, self._flows, self._tree)
        return self._flows[first]
