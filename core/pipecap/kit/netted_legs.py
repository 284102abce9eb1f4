"""The market of legs, for an auction of routes in which opposite flows cancel."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipecap.kit.route_bids import LENGTH, SIZE, VALUE, Alternatives, bids_on_route, usage_of
from pipecap.kit.route_search import Found, RouteSearch
from pipecap.model import Array, Grid
from pipecap.solvers.flows import Curve
from pipecap.solvers.legs import LegMarket
from pipecap.solvers.market import Carried
from pipecap.solvers.packing import Flags


class _WholeRoute(NamedTuple):
    """A bid on a route that does not pass through the pool."""

    column: int
    curve: int
    links: tuple[int, ...]
    size: float


class NettedLegMarket(LegMarket):
    """Only a bid on a whole route makes room against its direction. The pool and the legs do not.

    If they did, a holder could lend its booking by shipping in a circle, which a bid on a route cannot do. A whole
    route joins the program when it would gain by what its counterflow earns.
    """

    def __init__(self, grid: Grid, bidders: int, curves: Sequence[Curve]) -> None:
        self._whole_routes: list[_WholeRoute] = []
        super().__init__(grid, bidders, curves)

    @cached_property
    def _search(self) -> RouteSearch:
        no_bids = np.zeros((0, LENGTH + 1)), np.zeros(0, np.int64)
        groups = [Alternatives(one.buyer, one.node, *no_bids, one.steps, one.access) for one in self._curves]
        return RouteSearch(self._graph, groups)

    def _add_bids(self, duals: Array, absent: Flags | None) -> bool:
        if super()._add_bids(duals, absent):
            return True
        utilities = self._utilities(duals, absent)
        searches = self._search.with_counterflows(self.grid, self._link_prices(duals), utilities)
        return any(self._bid_on(found) for found in searches)  # it stops at the first search that adds a bid

    def _bid_on(self, found: Found) -> bool:
        """Add the bids on these routes. Return whether there were any."""
        routes: list[_WholeRoute] = []
        tables = []
        links = []
        for curve, upstream in found:
            bids, own_links = bids_on_route(self._graph, upstream, self._curves[curve].steps)
            tables.append(bids)
            links.append(own_links)
            for size in bids[:, SIZE].tolist():
                column = len(self._program.objective) + len(routes)
                routes.append(_WholeRoute(column, curve, tuple(upstream[::-1]), size))
        if not routes:
            return False

        table = np.concatenate(tables)
        usage = usage_of(table, np.concatenate(links))
        groups = np.array([route.curve for route in routes], np.intp)
        self._add(table[:, VALUE] / table[:, SIZE], usage, table[:, SIZE], groups, netting=True)
        self._whole_routes += routes
        return True

    def _carried(self) -> list[Carried]:
        carried = super()._carried()
        for column, curve, links, size in self._whole_routes:
            if column < len(self._x) and self._x[column]:
                buyer, node, _, _ = self._curves[curve]
                carried.append(Carried(buyer, node, links, float(self.quantities[column]), size))
        return carried
