"""The best flows of one large pool of gas, which anybody may use, and the same again without some of the demand."""

import math

import numpy as np
from numpy.typing import NDArray

from pipecap.model import Array
from pipecap.solvers import layouts as at
from pipecap.solvers.graph import Graph
from pipecap.solvers.kernels import kernel
from pipecap.solvers.tolerances import LEAST_SCALE, PRICE_DIGITS, TOLERANCE

LARGE_FROM = 64
"""With this many nodes a pool is solved here, as the other methods take time with the square of the size."""


class Pool:
    """A circulation: gas leaves node 0 by the sources, and returns to it by the steps of `demand`.

    Arrays run over the steps and then the links. Of equal optima it finds that with the least sum of `weights`.
    """

    def __init__(self, graph: Graph, demand: Array, room: Array, cost: Array, weights: NDArray[np.int64]) -> None:
        costs, nodes = np.concatenate([-demand[:, at.PRICE], cost]), np.arange(1, graph.size)
        top, self._count = max(-costs.min(), LEAST_SCALE), len(costs)
        self._scale = 10.0 ** (PRICE_DIGITS - math.ceil(math.log10(top)))
        too_dear = costs > top * (1 + TOLERANCE)  # for any route that pays, and it could overflow

        # The first tree has a further arc from each node, by which gas could be wasted.
        self._arcs = arcs = np.zeros((self._count + len(nodes), at.COST + 1), np.int64)
        arcs[:, at.TAIL] = np.concatenate([demand[:, at.NODE], graph.tail, nodes])
        arcs[len(demand) : self._count, at.HEAD], arcs[: self._count, at.WEIGHT] = graph.head, weights
        arcs[: self._count, at.COST] = np.rint(np.where(too_dear, 2 * top, costs) * self._scale)
        self._capacity = np.concatenate([demand[:, at.QUANTITY], room, np.full(len(nodes), np.inf)])
        self._tree = tree = np.zeros((graph.size, kernel("tree").TIE + 1), np.int64)
        tree[0, at.CHILD], tree[1:, at.ARC] = 1, self._count + nodes - 1
        tree[1:-1, at.NEXT], tree[1:, at.PREVIOUS] = nodes[1:], nodes - 1
        self._flows = np.zeros(len(arcs))
        kernel("tree").optimise(arcs, self._capacity, self._flows, tree)
        self.flows: Array = self._flows[: self._count]

    def rents(self) -> Array:
        """What one more unit of each step or link would add."""
        prices, arcs = self._tree[:, kernel("tree").MONEY], self._arcs[: self._count]
        gains = prices[arcs[:, at.HEAD]] - prices[arcs[:, at.TAIL]] - arcs[:, at.COST]
        return np.asarray(np.maximum(gains, 0) / self._scale)

    def without(self, steps: NDArray[np.intp]) -> Array:
        """Any best flows. It starts from those with all the demand, and so needs few pivots."""
        arcs, flows = self._arcs.copy(), self._flows.copy()
        arcs[steps, at.COST], arcs[:, at.WEIGHT] = 1, 0
        kernel("tree").optimise(arcs, self._capacity, flows, self._tree.copy())
        return flows[: self._count]
