"""Choosing among bids on whole routes, and asking for more routes on the way."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from pipecap.interfaces import Auction
from pipecap.kit.netted_legs import NettedLegMarket
from pipecap.kit.route_bids import COST, LENGTH, ROUTES_ASKED_ONCE, SIZE, VALUE, RouteBids, bids_on_route, usage_of
from pipecap.kit.route_search import Found, RouteSearch
from pipecap.kit.ties import pro_rata
from pipecap.model import Array
from pipecap.notes import note_on_leftovers
from pipecap.solvers import choice
from pipecap.solvers.flow_market import FlowMarket, surplus_without_rights
from pipecap.solvers.flows import Demands
from pipecap.solvers.graph import graph_of
from pipecap.solvers.legs import LegMarket
from pipecap.solvers.linear import Sparse
from pipecap.solvers.market import Carried, Market
from pipecap.solvers.packing import Flags
from pipecap.solvers.tolerances import TOLERANCE
from pipecap.solvers.welfare import declared_welfare

WORTH_A_NOTE = 0.001
"""As a share of the welfare."""


def _mix_for(total: float, bids: Sequence[int], sizes: Sequence[float]) -> list[tuple[int, float]]:
    """Of bids in growing sizes, the two that enclose a total, each with its share in the mix that comes to it."""
    smaller, smaller_size = None, 0.0
    for bid in bids:
        if total < sizes[bid]:
            share = (total - smaller_size) / (sizes[bid] - smaller_size)
            return [(bid, share)] if smaller is None else [(smaller, 1 - share), (bid, share)]
        smaller, smaller_size = bid, sizes[bid]
    return [] if smaller is None else [(smaller, 1.0)]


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
        usage = usage_of(self._table, self._links)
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
            usage = usage_of(self._table, self._links)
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
        self._is_unlimited = bool(self._growing) and not (bids.limit or bids.asked_once)
        self.has_substitutes = self._is_unlimited and not graph_of(bids.grid).owners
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
        utilities = np.minimum.reduceat(self._utilities(duals, absent), self._first_twins)[self._is_growing]

        # It bids on its cheapest route, if that would gain more.
        prices = self._link_prices(duals)
        if self._bid_on(self._search.cheapest(self._graph.cost + prices, utilities)):
            return True

        # A counterflow earns the price of the room that it makes. Where all may use all gas, that never helps.
        if not (self.netting and self._graph.owners):
            return False
        return any(self._bid_on(found) for found in self._search.with_counterflows(self.grid, prices, utilities))

    def _bid_on(self, found: Found) -> bool:
        """Add the bids on these routes, for each group and its twins. Return whether there were any."""
        groups: list[int] = []
        tables: list[Array] = []
        routes: list[NDArray[np.int64]] = []
        for row, upstream in found:
            twins = self._growing[row]
            bids, links = bids_on_route(self._graph, upstream, self._groups[twins[0]].curve)
            if len(bids):
                groups += twins
                tables += [bids] * len(twins)
                routes += [links] * len(twins)
        if not groups:
            return False

        table = np.concatenate(tables)
        links = np.concatenate(routes)
        group = np.repeat(groups, [len(bids) for bids in tables])
        self._add(table[:, VALUE] / table[:, SIZE], usage_of(table, links), table[:, SIZE], group, netting=self.netting)
        self._table = np.concatenate([self._table, table])
        self._links = np.concatenate([self._links, links])
        self._group = np.concatenate([self._group, group])
        return True

    def _find_stand_in(self) -> Market | None:
        """With no limit on routes, a market of flows has the same best routes, prices and utilities.

        On a large grid that is far quicker, as few routes have to be searched for, or none.
        """
        graph, declared = self._graph, self.bids.declared or ()
        if not (self._is_unlimited and self._program.is_large):
            return None
        if not graph.owners:
            return FlowMarket(self.grid, declared)
        if not choice.shares_one_pool(len(graph.owners), graph.size):
            return None
        kind = NettedLegMarket if self.netting else LegMarket
        return kind(self.grid, self.bidders, Demands.of(self.grid, declared).curves())

    def _as_variables(self, carried: Sequence[Carried]) -> Array:
        """Let the bidders bid on the stand-in's routes, and accept so much of those bids."""
        assert self._search is not None
        group_at = {(group.bidder, group.node): number for number, group in enumerate(self._groups)}
        row_of = {group: row for row, twins in enumerate(self._growing) for group in twins}
        carried = [part for part in carried if (part.buyer, part.node) in group_at]  # the rest is worth nothing
        wanted = [(row_of[group_at[part.buyer, part.node]], list(part.links[::-1])) for part in carried]
        self._bid_on(found for found in wanted if self._search.is_new(*found))

        bids_on = self._bids_by_route()
        sizes = self._table[:, SIZE].tolist()
        accepted = np.zeros(len(sizes))
        for part in carried:
            bids = bids_on[group_at[part.buyer, part.node], part.links]
            for bid, share in _mix_for(part.total, bids, sizes):
                accepted[bid] += share * sizes[bid] * part.quantity / part.total
        return accepted

    def _bids_by_route(self) -> dict[tuple[int, tuple[int, ...]], list[int]]:
        """For each group and route, its bids in growing sizes."""
        links = self._links.tolist()
        ends = np.cumsum(self._table[:, LENGTH], dtype=np.intp).tolist()
        bids = defaultdict(list)
        for bid, (group, (start, end)) in enumerate(zip(self._group.tolist(), pairwise([0, *ends]), strict=True)):
            bids[group, tuple(links[start:end])].append(bid)
        return bids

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
