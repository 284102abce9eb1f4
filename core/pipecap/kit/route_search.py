"""The routes that bidders would add to their bids at provisional prices: the pricing step of column generation.

A bid would change the result only if it gains more, at those prices, than its bidder's present award does. So when no
route gains, the bids so far give the same optimum as bids on every route would.
"""

from collections.abc import Iterator, Sequence

import numpy as np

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


class RouteSearch:
    """For some groups of bids, each with the demand curve behind it. It names no route twice."""

    def __init__(self, graph: Graph, groups: Sequence[Alternatives]) -> None:
        self._graph, self._groups = graph, groups
        curves = [group.curve for group in groups if group.curve is not None]
        padded = np.zeros((len(curves), max(map(len, curves)), 3))
        for row, curve in zip(padded, curves, strict=True):
            row[: len(curve)] = curve
        self._worth, self._quantity = padded[:, :, PRICE], padded[:, :, QUANTITY]
        self._nodes, self._accesses = np.array([(group.node, group.access) for group in groups], np.intp).T
        self._named: dict[int, set[tuple[int, ...]]] = {}
        self._all_routes: dict[int, dict[int, list[list[int]]] | None] = {}  # by access

    def is_new(self, row: int, upstream: list[int]) -> bool:
        if row not in self._named:
            links, ends = self._groups[row].links.tolist(), np.cumsum(self._groups[row].bids[:, LENGTH], dtype=np.intp)
            self._named[row] = {tuple(links[start:end][::-1]) for start, end in zip([0, *ends], ends, strict=False)}
        is_new = tuple(upstream) not in self._named[row]
        self._named[row].add(tuple(upstream))
        return is_new

    def _trees(self, cost: Array) -> Iterator[tuple[int, Array, Array, Array]]:
        """For each access: the least cost at each node, the link by which gas arrives, and each group's surplus."""
        for access in dict.fromkeys(self._accesses.tolist()):
            least, via = kernel("route").cheapest_tree(self._graph.table, self._graph.nodes, cost, access)
            surplus = (np.maximum(self._worth - least[self._nodes, None], 0.0) * self._quantity).sum(axis=1)
            yield access, least, via, np.where(self._accesses == access, surplus, 0.0)

    def cheapest(self, cost: Array, utilities: Array) -> Found:
        """The cheapest route of each group that it would serve better. With no negative price, that is all to try."""
        for _, _, via, surplus in self._trees(cost):
            for row in np.flatnonzero((surplus > 0) & (surplus > utilities + NOISE * surplus)).tolist():
                upstream, node = [], self._nodes[row]
                while node:
                    upstream.append(int(via[node]))
                    node = self._graph.tail[via[node]]
                if self.is_new(row, upstream):
                    yield row, upstream

    def any_other(self, cost: Array, utilities: Array) -> Found:
        """Negative prices can hide a route in two ways, and then every one is tried.

        A cycle may cost less than nothing, which shows as a link that is a short cut in the tree. Or the cheapest
        route may gain only through what it earns, so that nobody bids on it, while a dearer one gains too.
        """
        graph = self._graph
        for access, least, _, surplus in self._trees(cost):
            short_cuts = least[graph.tail] + cost + PRICED * np.abs(cost).max() < least[graph.head]
            has_cycle = (short_cuts & graph.usable(np.array([access]))[0]).any()
            doubtful = (self._accesses == access) & (has_cycle | (surplus > utilities + PRICED * surplus))
            for row in np.flatnonzero(doubtful & (utilities < np.inf)).tolist():
                yield from self._among_all(row, access, cost, utilities[row])

    def _among_all(self, row: int, access: int, cost: Array, utility: float) -> Found:
        if access not in self._all_routes:
            self._all_routes[access] = every_route(self._graph, access)
        if (routes := self._all_routes[access]) is None:
            note("route-search", TOO_MANY_ROUTES)
            return
        worth, costs = self._worth[row], np.array([self._graph.cost, cost])
        for upstream in routes[self._nodes[row]]:
            tariffs, total = costs[:, upstream].sum(axis=1)
            surplus = (np.maximum(worth - total, 0.0) * self._quantity[row])[worth >= tariffs].sum()
            if surplus > utility + NOISE * surplus and self.is_new(row, upstream):
                yield row, upstream
