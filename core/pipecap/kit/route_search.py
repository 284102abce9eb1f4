"""The routes that bidders would add to their bids at provisional prices: the pricing step of column generation.

A bid would change the result only if it gains more, at those prices, than its bidder's present award does. So when no
route gains, the bids so far give the same optimum as bids on every route would.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipecap.kit.route_bids import LENGTH, Alternatives
from pipecap.model import Array
from pipecap.notes import note
from pipecap.solvers.graph import Graph
from pipecap.solvers.kernels import kernel
from pipecap.solvers.layouts import PRICE, QUANTITY
from pipecap.solvers.routes import every_route
from pipecap.solvers.tolerances import NOISE, PRICED

Found = Iterator[tuple[int, list[int]]]
"""Positions among the searching groups, each with a new route as links upstream."""

TOO_MANY_ROUTES = (
    "The route auction could not try every detour that opposite flows make room for, so its gain may be understated."
    " Compare with netting=false."
)


class _Tree(NamedTuple):
    """The cheapest routes from the sources that some bidders may use."""

    access: int
    costs: Array
    """The least cost of gas at each node."""
    arrivals: NDArray[np.int64]
    """The link by which it arrives at each."""
    surpluses: Array
    """What each group of bids would gain at those costs. It is zero for those with another access."""


class RouteSearch:
    """Finds further routes for some groups of bids, each with the demand curve behind it. It names no route twice."""

    def __init__(self, graph: Graph, groups: Sequence[Alternatives]) -> None:
        self._graph = graph
        self._groups = groups
        self._nodes = np.array([group.node for group in groups], np.intp)
        self._accesses = np.array([group.access for group in groups], np.intp)
        self._named: dict[int, set[tuple[int, ...]]] = {}
        self._all_routes: dict[int, dict[int, list[list[int]]] | None] = {}  # by access

        # The demand curves, padded to one length.
        curves = [group.curve for group in groups if group.curve is not None]
        padded = np.zeros((len(curves), max(map(len, curves)), 3))
        for row, curve in zip(padded, curves, strict=True):
            row[: len(curve)] = curve
        self._prices = padded[:, :, PRICE]
        self._quantities = padded[:, :, QUANTITY]

    def is_new(self, row: int, upstream: list[int]) -> bool:
        """Whether the group has not named this route yet. From now on it has."""
        if row not in self._named:
            group = self._groups[row]
            links = group.links.tolist()
            ends = np.cumsum(group.bids[:, LENGTH], dtype=np.intp).tolist()
            self._named[row] = {tuple(links[start:end][::-1]) for start, end in pairwise([0, *ends])}
        is_new = tuple(upstream) not in self._named[row]
        self._named[row].add(tuple(upstream))
        return is_new

    def _trees(self, cost: Array) -> Iterator[_Tree]:
        for access in dict.fromkeys(self._accesses.tolist()):
            least, arrivals = kernel("route").cheapest_tree(self._graph.table, self._graph.nodes, cost, access)
            margins = np.maximum(self._prices - least[self._nodes, None], 0.0)
            surpluses = (margins * self._quantities).sum(axis=1)
            yield _Tree(access, least, arrivals, np.where(self._accesses == access, surpluses, 0.0))

    def cheapest(self, cost: Array, utilities: Array) -> Found:
        """The cheapest route of each group that it would serve better. With no negative price, that is all to try."""
        for tree in self._trees(cost):
            would_gain = (tree.surpluses > 0) & (tree.surpluses > utilities + NOISE * tree.surpluses)
            for row in np.flatnonzero(would_gain).tolist():
                upstream = []
                node = self._nodes[row]
                while node:
                    upstream.append(int(tree.arrivals[node]))
                    node = self._graph.tail[upstream[-1]]
                if self.is_new(row, upstream):
                    yield row, upstream

    def any_other(self, cost: Array, utilities: Array) -> Found:
        """Try every route for the groups from which negative prices may hide one.

        They can do so in two ways. A cycle may cost less than nothing, which shows as a link that is a short cut in
        the tree. Or the cheapest route may gain only through what it earns, so that nobody bids on it, while a dearer
        one gains too.
        """
        graph = self._graph
        for tree in self._trees(cost):
            is_short_cut = tree.costs[graph.tail] + cost + PRICED * np.abs(cost).max() < tree.costs[graph.head]
            has_cycle = (is_short_cut & graph.usable(np.array([tree.access]))[0]).any()
            would_gain = tree.surpluses > utilities + PRICED * tree.surpluses
            is_doubtful = (self._accesses == tree.access) & (has_cycle | would_gain)
            for row in np.flatnonzero(is_doubtful & (utilities < np.inf)).tolist():
                yield from self._among_all(row, tree.access, cost, utilities[row])

    def _among_all(self, row: int, access: int, cost: Array, utility: float) -> Found:
        if access not in self._all_routes:
            self._all_routes[access] = every_route(self._graph, access)
        routes = self._all_routes[access]
        if routes is None:
            note("route-search", TOO_MANY_ROUTES)
            return
        prices = self._prices[row]
        costs = np.array([self._graph.cost, cost])
        for upstream in routes[self._nodes[row]]:
            plain_cost, full_cost = costs[:, upstream].sum(axis=1)
            gains = np.maximum(prices - full_cost, 0.0) * self._quantities[row]
            surplus = gains[prices >= plain_cost].sum()  # nobody bids on a step that does not cover the plain cost
            if surplus > utility + NOISE * surplus and self.is_new(row, upstream):
                yield row, upstream
