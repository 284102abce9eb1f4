"""Choosing among bids on whole routes, and asking for more routes on the way."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cached_property
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from pipecap.interfaces import Auction
from pipecap.kit.route_bids import COST, LENGTH, ROUTES_ASKED_ONCE, SIZE, VALUE, RouteBids
from pipecap.kit.route_search import Found, RouteSearch
from pipecap.kit.ties import pro_rata
from pipecap.model import Array
from pipecap.model.grid import opposing
from pipecap.notes import note
from pipecap.solvers.graph import graph_of
from pipecap.solvers.kernels import kernel
from pipecap.solvers.linear import Sparse
from pipecap.solvers.market import Market
from pipecap.solvers.packing import Flags
from pipecap.solvers.tolerances import NOISE, TOLERANCE
from pipecap.solvers.welfare import FlowMarket, declared_welfare, surplus_without_rights

WORTH_A_NOTE = 0.001
"""As a share of the welfare."""


def _usage(bids: Array, links: NDArray[np.int64]) -> Sparse:
    return Sparse(links, np.arange(len(bids)).repeat(bids[:, LENGTH].astype(np.intp)), np.ones(len(links)))


class RouteMarket(Market):
    """The convex combination of each bidder's bids that is worth most in all. Equal offers share pro rata.

    Where bidders have no limit on their routes, it publishes provisional congestion prices after each solve, and
    they add the routes that are cheapest at those prices, until none would change the result. It does the same in
    each economy that a payment rule asks about.
    """

    def __init__(self, bids: RouteBids, *, netting: bool = False) -> None:
        self.bids = bids
        # In an order that no name affects, and with identical bids side by side.
        rivals = Counter([group.node for group in bids.groups])
        self._has_rivals = len(rivals) < len(bids.groups)
        keys = [group.content() if rivals[group.node] > 1 else (group.node,) for group in bids.groups]
        ordered = sorted(zip(keys, range(len(keys)), strict=True))
        self._order = [number for _, number in ordered]
        self._groups = groups = [bids.groups[number] for number in self._order]
        self._twins = [list(same) for _, same in groupby(range(len(groups)), key=lambda group: ordered[group][0])]
        self._growing = [twins for twins in self._twins if groups[twins[0]].curve is not None]
        self.has_substitutes = not (bids.limit or bids.asked_once or graph_of(bids.grid).owners) and bool(self._growing)
        self._search = None
        if self._growing:
            self._first_twins = np.array([twins[0] for twins in self._twins], np.intp)
            self._is_growing = np.array([groups[first].curve is not None for first in self._first_twins])
            self._search = RouteSearch(graph_of(bids.grid), [groups[twins[0]] for twins in self._growing])

        self._table = np.concatenate([np.zeros((0, 4)), *(group.bids for group in groups)])
        self._links = np.concatenate([np.zeros(0, np.int64), *(group.links for group in groups)])
        self._group = np.arange(len(groups)).repeat([len(group.bids) for group in groups])
        margin, size = self._table[:, VALUE] / self._table[:, SIZE], self._table[:, SIZE]
        owner = np.array([group.bidder for group in groups], np.intp)
        usage = _usage(self._table, self._links)
        bidders, group = len(bids.names), self._group
        super().__init__(
            bids.grid, bidders, margin=margin, paths=usage, size=size, group=group, owner=owner, netting=netting
        )

        chosen = len(self.quantities)
        if chosen > len(size):
            usage = _usage(self._table, self._links)
        links, owners = len(self.grid.links), owner[self._group]
        cells = owners[usage.columns] * links + usage.rows
        flows = np.bincount(cells, self.quantities[usage.columns], self.bidders * links)
        self.flows: Array = flows.astype(np.float64, copy=False).reshape(self.bidders, links)
        """Each bidder's flow on each link."""
        worth = self._table[:chosen, VALUE] * self.quantities / self._table[:chosen, SIZE]
        self.values: Array = np.bincount(owners, worth, self.bidders).astype(np.float64)
        """What each bidder's award is worth by its bids."""
        self._note_route_limit()

    def accepted(self) -> list[Array]:
        """For each group of alternatives, in the order in which they were bid, the share accepted of its own bids."""
        ends = np.cumsum([len(group.bids) for group in self._groups])
        shares = np.split(self.quantities / self._table[: len(self.quantities), SIZE], ends)
        return [shares[place] for place in np.argsort(self._order)]

    def _share_equally(self, x: Array) -> Array:
        for twins in self._twins:
            if len(twins) > 1:
                columns = np.array([np.flatnonzero(self._group == group) for group in twins])
                x[columns] = x[columns].mean(axis=0)
        return pro_rata(x, self._table, self._links, self._group, self._quantity) if self._has_rivals else x

    def _may_add_bids(self) -> bool:
        return self._search is not None

    def _add_bids(self, duals: Array, absent: Flags | None) -> bool:
        if self._search is None:
            return False
        utilities = duals[self._group_rows] * self._largest * self._price
        if absent is not None:
            utilities[absent[self._owner]] = np.inf
        utilities = np.minimum.reduceat(utilities, self._first_twins)[self._is_growing]
        prices = self._link_prices(duals)
        if self._bid_on(self._search.cheapest(self._graph.cost + prices, utilities)):
            return True
        if not (self.netting and self._graph.owners):  # where all may use all gas, a counterflow never helps
            return False
        prices[: len(self.grid.products)] -= opposing(self.grid, prices)  # a counterflow earns the price
        searches = (self._search.cheapest, self._search.any_other)
        return any(self._bid_on(search(self._graph.cost + prices, utilities)) for search in searches)

    def _bid_on(self, found: Found) -> bool:
        added: list[tuple[int, Array, NDArray[np.int64]]] = []
        for row, upstream in found:
            route, cost = np.array([[*upstream, -1]], np.int64), np.array([sum(self._graph.cost[upstream].tolist())])
            bids, links = kernel("route").bids_on(route, cost, self._groups[self._growing[row][0]].curve)
            added += [(group, bids, links) for group in self._growing[row] if len(bids)]
        if not added:
            return False
        groups, tables, routes = zip(*added, strict=True)
        table, links, group = np.concatenate(tables), np.concatenate(routes), np.repeat(groups, list(map(len, tables)))
        self._add(table[:, VALUE] / table[:, SIZE], _usage(table, links), table[:, SIZE], group)
        self._table, self._links = np.concatenate([self._table, table]), np.concatenate([self._links, links])
        self._group = np.concatenate([self._group, group])
        return True

    @cached_property
    def _same_as_flows(self) -> FlowMarket | None:
        """With no limit on routes and one pool of gas, a `FlowMarket` has the same best routes, prices and utilities.

        On a large grid that is far quicker, as nobody has to search for routes.
        """
        is_quicker = self.has_substitutes and self._program.is_large
        return FlowMarket(self.grid, self.bids.declared or ()) if is_quicker else None

    def _best(self) -> tuple[Array, Array]:
        if not ((search := self._search) and (flows := self._same_as_flows)):
            return super()._best()
        searching = [[self._groups[group] for group in twins] for twins in self._growing]
        rows = {(group.bidder, group.node): row for row, twins in enumerate(searching) for group in twins}
        carried: dict[tuple[int, int], Counter[tuple[int, ...]]] = defaultdict(Counter)
        for bidder, node, _, route, quantity in flows.shipments:
            carried[bidder, node][route.links] += quantity  # type: ignore[assignment]
        wanted = [(rows[key], list(route[::-1])) for key, routes in carried.items() if key in rows for route in routes]
        self._bid_on(found for found in wanted if search.is_new(*found))
        return flows.shadow_prices / self._price, self._as_bids(carried) / self._quantity

    def _as_bids(self, carried: Mapping[tuple[int, int], Mapping[tuple[int, ...], float]]) -> Array:
        """Each route gets its part of what a bidder has at a node, by the two bids whose sizes enclose the whole."""
        links, ends = self._links.tolist(), np.cumsum(self._table[:, LENGTH], dtype=np.intp).tolist()
        x, smaller, last = np.zeros(len(ends)), 0.0, None
        for bid, (group, size) in enumerate(zip(self._group.tolist(), self._table[:, SIZE].tolist(), strict=True)):
            routes = carried.get((self._groups[group].bidder, self._groups[group].node), {})
            route, total = tuple(links[ends[bid - 1] if bid else 0 : ends[bid]]), sum(routes.values())
            smaller = smaller if (group, route) == last else 0.0
            if route in routes and total > smaller:
                share = (total - smaller) / (size - smaller) if total < size else 1.0
                x[bid - 1] *= 1 - share if smaller else 1
                x[bid] = share * size * routes[route] / total
            smaller, last = size, (group, route)
        return x

    def harm(self, bidder: int) -> float:
        if not (bidder in self._winners and (flows := self._same_as_flows)):
            return super().harm(bidder)
        harm = float(self.values[bidder] - flows.values[bidder]) + flows.harm(bidder)
        return harm if abs(harm) > NOISE * self.values[bidder] else 0.0

    def values_without_rights(self) -> Array:
        """What each bidder could have over its bookings, and from an unlimited source at its own node."""
        if self.grid.bookings and self.bids.declared is not None:
            return surplus_without_rights(self.grid, self.bids.declared)
        lengths = self._table[:, LENGTH].astype(np.intp)
        local = (lengths == 1) & (self._links[np.cumsum(lengths) - lengths] >= len(self.grid.products))
        best = np.zeros(len(self._groups))
        np.maximum.at(best, self._group[local], self._table[local, VALUE])
        return np.bincount(self._owner, best, self.bidders).astype(np.float64)

    def _note_route_limit(self) -> None:
        book = self.bids
        if book.declared is None or not (book.limit or book.asked_once):
            return
        best = declared_welfare(self.grid, book.declared)
        if best > self.welfare * (1 + TOLERANCE):
            if book.asked_once:
                text = (
                    f"Some bidders chose their own bids, on at most {book.limit or ROUTES_ASKED_ONCE} routes, and"
                    " the bids reached {amount:.1%} less welfare than the declared demand allows. Compare with od."
                )
            else:
                text = f"The limit of {book.limit} routes cost {{amount:.1%}} of the welfare."
            advice = {} if book.asked_once else {"routes": "Try routes=all."}
            note("route-limit", text, 1 - self.welfare / best, least=WORTH_A_NOTE, advice=advice)

    def record(self, auction: Auction) -> None:
        """Add each bid, and the share of it that was accepted, to the auction's trace."""
        if not auction.tracing:
            return
        accepted = np.zeros(len(self._table))
        accepted[: len(self.quantities)] = self.quantities
        routes = np.split(self._links, np.cumsum(self._table[:-1, LENGTH]).astype(np.intp))
        for bid in np.argsort(self._owner[self._group], kind="stable"):
            auction.record(
                "bids",
                bidder=self.bids.names[self._owner[self._group[bid]]],
                route=[self.grid.links[link].name for link in routes[bid]],
                cost=self._table[bid, COST],
                quantity=self._table[bid, SIZE],
                value=self._table[bid, VALUE],
                accepted=accepted[bid] / self._table[bid, SIZE],
            )
