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
from pipecap.model import Array, Grid
from pipecap.model.grid import opposing
from pipecap.notes import note
from pipecap.solvers.graph import NO_SOURCE_OF_ITS_OWN, Graph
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
    rows: NDArray[np.intp]
    """The groups of bids that have this access."""
    surpluses: Array
    """What each of them would gain at those costs."""


class RouteSearch:
    """Finds further routes for some groups of bids, each with the demand curve behind it. It names no route twice."""

    def __init__(self, graph: Graph, groups: Sequence[Alternatives]) -> None:
        self._graph = graph
        self._groups = groups
        self._nodes = np.array([group.node for group in groups], np.intp)
        accesses = np.array([group.access for group in groups], np.intp)
        self._rows_by_access = {one: np.flatnonzero(accesses == one) for one in dict.fromkeys(accesses.tolist())}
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
        for access, rows in self._rows_by_access.items():
            least, arrivals = kernel("route").cheapest_tree(self._graph.table, self._graph.nodes, cost, access)
            margins = np.maximum(self._prices[rows] - least[self._nodes[rows], None], 0.0)
            surpluses = (margins * self._quantities[rows]).sum(axis=1)
            yield _Tree(access, least, arrivals, rows, surpluses)

    def cheapest(self, cost: Array, utilities: Array) -> Found:
        """The cheapest route of each group that it would serve better. With no negative price, that is all to try."""
        for tree in self._trees(cost):
            would_gain = (tree.surpluses > 0) & (tree.surpluses > utilities[tree.rows] + NOISE * tree.surpluses)
            for row in tree.rows[would_gain].tolist():
                upstream = self._graph.way_to(self._nodes[row], tree.arrivals)
                if self.is_new(row, upstream):
                    yield row, upstream

    def with_counterflows(self, grid: Grid, prices: Array, utilities: Array) -> Iterator[Found]:
        """Two searches, where a counterflow earns the price of the room that it makes. The second is the dearer."""
        net_prices = prices.copy()
        net_prices[: len(grid.products)] -= opposing(grid, prices)
        yield self.cheapest(self._graph.cost + net_prices, utilities)
        yield self._any_other(self._graph.cost + net_prices, utilities)

    def _any_other(self, cost: Array, utilities: Array) -> Found:
        """Try every route for the groups from which negative prices may hide one.

        They can do so in two ways. A cycle may cost less than nothing, which shows as a link that is a short cut in
        the tree. Or the cheapest route may gain only through what it earns, so that nobody bids on it, while a dearer
        one gains too.
        """
        graph = self._graph
        for tree in self._trees(cost):
            is_short_cut = tree.costs[graph.tail] + cost + PRICED * np.abs(cost).max() < tree.costs[graph.head]
            has_cycle = (is_short_cut & graph.usable(np.array([tree.access]))[0]).any()
            would_gain = tree.surpluses > utilities[tree.rows] + PRICED * tree.surpluses
            is_present = utilities[tree.rows] < np.inf
            for row in tree.rows[is_present & (has_cycle | would_gain)].tolist():
                yield from self._among_all(row, tree.access, cost, utilities[row])

    def _every_route(self, access: int) -> dict[int, list[list[int]]] | None:
        if access not in self._all_routes:
            self._all_routes[access] = every_route(self._graph, access)
        return self._all_routes[access]

    def _among_all(self, row: int, access: int, cost: Array, utility: float) -> Found:
        routes = None
        if self._every_route(NO_SOURCE_OF_ITS_OWN) is not None:  # or there are too many on the open links alone
            routes = self._every_route(access)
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
