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
from pipecap.notes import note_on_leftovers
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
    """A matrix with a 1 for each link and each bid whose route takes it."""
    bid_of_entry = np.arange(len(bids)).repeat(bids[:, LENGTH].astype(np.intp))
    return Sparse(links, bid_of_entry, np.ones(len(links)))


class RouteMarket(Market):
    """The convex combination of each bidder's bids that is worth most in all. Equal offers share pro rata.

    Where bidders have no limit on their routes, it publishes provisional congestion prices after each solve, and
    they add the routes that are cheapest at those prices, until none would change the result. It does the same in
    each economy that a payment rule asks about.
    """

    def __init__(self, bids: RouteBids, *, netting: bool = False) -> None:
        self.bids = bids
        self._sort_groups()
        self._prepare_search()

        # All bids in one table, which grows as bidders add routes.
        groups = self._groups
        self._table = np.concatenate([np.zeros((0, 4)), *(group.bids for group in groups)])
        self._links = np.concatenate([np.zeros(0, np.int64), *(group.links for group in groups)])
        self._group = np.arange(len(groups)).repeat([len(group.bids) for group in groups])
        opening_bids = len(self._table)
        usage = _usage(self._table, self._links)
        super().__init__(
            bids.grid,
            len(bids.names),
            margin=self._table[:, VALUE] / self._table[:, SIZE],
            paths=usage,
            size=self._table[:, SIZE],
            group=self._group,
            owner=np.array([group.bidder for group in groups], np.intp),
            netting=netting,
        )

        if len(self.quantities) > opening_bids:
            usage = _usage(self._table, self._links)
        self.flows: Array = self._awarded_flows(usage)
        """Each bidder's flow on each link."""
        self.values: Array = self._awarded_values()
        """What each bidder's award is worth by its bids."""
        self._note_route_limit()

    def _sort_groups(self) -> None:
        """Put the groups of bids in an order that no name affects. Identical ones, called twins, lie side by side."""
        given = self.bids.groups
        at_node = Counter([group.node for group in given])
        self._has_rivals = len(at_node) < len(given)
        keys = [group.content() if at_node[group.node] > 1 else (group.node,) for group in given]
        self._order = sorted(range(len(given)), key=keys.__getitem__)
        self._groups = [given[number] for number in self._order]
        runs = groupby(range(len(given)), key=lambda group: keys[self._order[group]])
        self._twins = [list(twins) for _, twins in runs]

    def _prepare_search(self) -> None:
        """Set up the search for further routes, for the groups whose bidders may add any."""
        bids, groups = self.bids, self._groups
        self._growing = [twins for twins in self._twins if groups[twins[0]].curve is not None]
        all_may_take_any_route = not (bids.limit or bids.asked_once or graph_of(bids.grid).owners)
        self.has_substitutes = all_may_take_any_route and bool(self._growing)
        self._search: RouteSearch | None = None
        if self._growing:
            self._first_twins = np.array([twins[0] for twins in self._twins], np.intp)
            self._is_growing = np.array([groups[first].curve is not None for first in self._first_twins])
            self._search = RouteSearch(graph_of(bids.grid), [groups[twins[0]] for twins in self._growing])

    def _awarded_flows(self, usage: Sparse) -> Array:
        links = len(self.grid.links)
        bidder_of_bid = self._owner[self._group]
        cells = bidder_of_bid[usage.columns] * links + usage.rows
        flows = np.bincount(cells, self.quantities[usage.columns], self.bidders * links)
        return flows.astype(np.float64, copy=False).reshape(self.bidders, links)

    def _awarded_values(self) -> Array:
        worth = self._table[:, VALUE] * self.quantities / self._table[:, SIZE]
        return np.bincount(self._owner[self._group], worth, self.bidders).astype(np.float64)

    def accepted(self) -> list[Array]:
        """For each group of alternatives, in the order in which they were bid, the share accepted of its own bids."""
        ends = np.cumsum([len(group.bids) for group in self._groups])
        shares = np.split(self.quantities / self._table[: len(self.quantities), SIZE], ends)
        return [shares[place] for place in np.argsort(self._order)]

    def _share_equally(self, x: Array) -> Array:
        """Twins get the same, and then rivals with equal offers share pro rata."""
        for twins in self._twins:
            if len(twins) > 1:
                columns = np.array([np.flatnonzero(self._group == group) for group in twins])
                x[columns] = x[columns].mean(axis=0)
        if not self._has_rivals:
            return x
        return pro_rata(x, self._table, self._links, self._group, self._quantity)

    def _may_add_bids(self) -> bool:
        return self._search is not None

    def _add_bids(self, duals: Array, absent: Flags | None) -> bool:
        if self._search is None:
            return False

        # What each searching group gains from its present award, at these prices.
        utilities = duals[self._group_rows] * self._largest * self._price
        if absent is not None:
            utilities[absent[self._owner]] = np.inf
        utilities = np.minimum.reduceat(utilities, self._first_twins)[self._is_growing]

        # It bids on its cheapest route, if that would gain more.
        prices = self._link_prices(duals)
        if self._bid_on(self._search.cheapest(self._graph.cost + prices, utilities)):
            return True

        # A counterflow earns the price of the room that it makes. Where all may use all gas, that never helps.
        if not (self.netting and self._graph.owners):
            return False
        prices[: len(self.grid.products)] -= opposing(self.grid, prices)
        costs = self._graph.cost + prices
        if self._bid_on(self._search.cheapest(costs, utilities)):
            return True
        return self._bid_on(self._search.any_other(costs, utilities))

    def _bid_on(self, found: Found) -> bool:
        """Add the bids on these routes, for each group and its twins. Return whether there were any."""
        groups: list[int] = []
        tables: list[Array] = []
        routes: list[NDArray[np.int64]] = []
        for row, upstream in found:
            twins = self._growing[row]
            route = np.array([[*upstream, -1]], np.int64)
            cost = np.array([sum(self._graph.cost[upstream].tolist())])
            bids, links = kernel("route").bids_on(route, cost, self._groups[twins[0]].curve)
            if len(bids):
                groups += twins
                tables += [bids] * len(twins)
                routes += [links] * len(twins)
        if not groups:
            return False

        table = np.concatenate(tables)
        links = np.concatenate(routes)
        group = np.repeat(groups, [len(bids) for bids in tables])
        self._add(table[:, VALUE] / table[:, SIZE], _usage(table, links), table[:, SIZE], group)
        self._table = np.concatenate([self._table, table])
        self._links = np.concatenate([self._links, links])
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
        search, flows = self._search, self._same_as_flows
        if search is None or flows is None:
            return super()._best()

        # Take the best routes from the flows, and let their bidders bid on them.
        carried: dict[tuple[int, int], dict[tuple[int, ...], float]] = defaultdict(lambda: defaultdict(float))
        for bidder, node, _, route, quantity in flows.shipments:
            carried[bidder, node][route.links] += quantity
        rows = {
            (self._groups[group].bidder, self._groups[group].node): row
            for row, twins in enumerate(self._growing)
            for group in twins
        }
        wanted = [(rows[key], list(route[::-1])) for key, routes in carried.items() if key in rows for route in routes]
        self._bid_on(found for found in wanted if search.is_new(*found))
        return flows.shadow_prices / self._price, self._as_bids(carried) / self._quantity

    def _as_bids(self, carried: Mapping[tuple[int, int], Mapping[tuple[int, ...], float]]) -> Array:
        """The quantity accepted of each bid, from what each bidder carries on each route to each node.

        A route's bids come in growing sizes. It gets its part of the bidder's total at the node as a mix of the two
        whose sizes enclose that total.
        """
        links = self._links.tolist()
        ends = np.cumsum(self._table[:, LENGTH], dtype=np.intp).tolist()
        accepted = np.zeros(len(ends))
        last_key, last_size = None, 0.0
        for bid, (group, size) in enumerate(zip(self._group.tolist(), self._table[:, SIZE].tolist(), strict=True)):
            route = tuple(links[ends[bid - 1] if bid else 0 : ends[bid]])
            routes = carried.get((self._groups[group].bidder, self._groups[group].node), {})
            total = sum(routes.values())
            smaller = last_size if (group, route) == last_key else 0.0
            if route in routes and total > smaller:
                share = (total - smaller) / (size - smaller) if total < size else 1.0
                if smaller:
                    accepted[bid - 1] *= 1 - share
                accepted[bid] = share * size * routes[route] / total
            last_key, last_size = (group, route), size
        return accepted

    def harm(self, bidder: int) -> float:
        """What the others lose by the bidder's presence: its VCG payment."""
        if bidder not in self._winners or self._same_as_flows is None:
            return super().harm(bidder)
        flows = self._same_as_flows
        harm = float(self.values[bidder] - flows.values[bidder]) + flows.harm(bidder)
        return harm if abs(harm) > NOISE * self.values[bidder] else 0.0

    def values_without_rights(self) -> Array:
        """What each bidder could have over its bookings, and from an unlimited source at its own node."""
        if self.grid.bookings and self.bids.declared is not None:
            return surplus_without_rights(self.grid, self.bids.declared)
        lengths = self._table[:, LENGTH].astype(np.intp)
        first_links = self._links[np.cumsum(lengths) - lengths]
        is_local = (lengths == 1) & (first_links >= len(self.grid.products))
        best = np.zeros(len(self._groups))
        np.maximum.at(best, self._group[is_local], self._table[is_local, VALUE])
        return np.bincount(self._owner, best, self.bidders).astype(np.float64)

    def _note_route_limit(self) -> None:
        """Say what it cost that bidders could not name every route."""
        bids = self.bids
        if bids.declared is None or not (bids.limit or bids.asked_once):
            return
        best = declared_welfare(self.grid, bids.declared)
        if best <= self.welfare * (1 + TOLERANCE):
            return
        if bids.asked_once:
            text = (
                f"Some bidders chose their own bids, on at most {bids.limit or ROUTES_ASKED_ONCE} routes, and"
                " the bids reached {amount:.1%} less welfare than the declared demand allows. Compare with od."
            )
            advice = {}
        else:
            text = f"The limit of {bids.limit} routes cost {{amount:.1%}} of the welfare."
            advice = {"routes": "Try routes=all."}
        note_on_leftovers("route-limit", text, 1 - self.welfare / best, least=WORTH_A_NOTE, advice=advice)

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
