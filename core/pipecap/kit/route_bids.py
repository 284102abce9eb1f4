"""Bids on whole routes, kept as arrays."""

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.interfaces import Agent, Auction
from pipecap.interfaces.agent import default_answers, route_bids_later
from pipecap.kit.after import ledger_after
from pipecap.model import Allocation, Array, Grid, Participant, RouteBid
from pipecap.model.ledger import Ledger
from pipecap.solvers.choice import opens_with_several_routes
from pipecap.solvers.graph import Graph
from pipecap.solvers.kernels import kernel
from pipecap.solvers.linear import Sparse
from pipecap.solvers.routes import route_table, routes_with_bookings
from pipecap.standing import Standing

OPENING_ROUTES = 10
"""With no limit, bidders open on this many routes to each node. On a large grid they open on one."""
ROUTES_ASKED_ONCE = 100
"""With no limit, a bidder that has its own `route_bids` is asked for this many, as it cannot add any later."""
SIZE, VALUE, COST, LENGTH = range(4)


@attrs.frozen(eq=False)
class Alternatives:
    """One bidder's bids whose accepted shares sum to at most 1."""

    bidder: int
    node: int
    bids: Array
    """A row for each bid: its quantity, its value, its route's cost and its number of links."""
    links: NDArray[np.int64]
    """The links of all the bids, one route after another."""
    curve: Array | None = None
    """The demand behind the bids, if the bidder may add routes."""
    access: int = 0

    @classmethod
    def of(cls, bidder: int, node: int, bids: Sequence[RouteBid]) -> "Alternatives":
        table = [(bid.quantity, bid.value, bid.route.cost, len(bid.route.links)) for bid in bids]
        links = [link for bid in bids for link in bid.route.links]
        return cls(bidder, node, np.array(table, np.float64), np.array(links, np.int64))

    def content(self) -> tuple[int, list[list[float]], list[int], bool, int]:
        """A key that is equal for identical bids. Its order depends on no name, and on no unit."""
        return self.node, self.bids.tolist(), self.links.tolist(), self.curve is None, self.access


@attrs.frozen(eq=False)
class EarlierSale:
    """What went before the bids in the same auction."""

    grid: Grid
    """The auction's own. The bids are on another, where the earlier awards are held like bookings."""
    ledger: Ledger


@attrs.frozen(eq=False)
class RouteBids:
    """All that was bid, as `collect_route_bids` gives it to a `RouteMarket`. Its members are pipecap's own."""

    grid: Grid
    names: Sequence[str]
    groups: Sequence[Alternatives]
    limit: int | None = None
    declared: tuple[Participant, ...] | None = None
    """The demand behind the bids, where there is one."""
    asked_once: bool = False
    """Whether any bidder chose its own bids, and so can add no route."""
    earlier: EarlierSale | None = None


def usage_of(bids: Array, links: NDArray[np.int64]) -> Sparse:
    """A matrix with a 1 for each link and each bid whose route takes it."""
    bid_of_entry = np.arange(len(bids)).repeat(bids[:, LENGTH].astype(np.intp))
    return Sparse(links, bid_of_entry, np.ones(len(links)))


def bids_on_route(graph: Graph, upstream: Sequence[int], curve: Array | None) -> tuple[Array, NDArray[np.int64]]:
    """The bids that follow from a demand curve on one more route, and their links."""
    route = np.array([[*upstream, -1]], np.int64)
    cost = np.array([sum(graph.cost[list(upstream)].tolist())])
    bids, links = kernel("route").bids_on(route, cost, curve)
    return bids, links


def _default_bids(standing: Standing, bidder: int, routes: int | None, opening_routes: int) -> list[Alternatives]:
    """The bids that follow from a bidder's declared demand, on its cheapest routes to each of its nodes."""
    demands = standing.unserved
    bids_on = kernel("route").bids_on
    groups = []
    for _, node, access, curve in demands.curves_of(bidder):
        bids, links = bids_on(*route_table(demands.graph, node, routes or opening_routes, access), curve)
        if not (len(bids) or routes) and standing.grid.bookings:  # a counterflow may make room on what is sold out
            bids, links = bids_on(*routes_with_bookings(demands.graph, node, 1, access, for_sale=False), curve)
        if len(bids) and routes:
            groups.append(Alternatives(bidder, node, bids, links))
        elif len(bids):
            groups.append(Alternatives(bidder, node, bids, links, curve, access))
    return groups


def _own_bids(standing: Standing, bidder: int, agent: Agent, routes: int, is_later: bool) -> list[Alternatives]:
    """The bids that a bidder's strategy chooses, by node."""
    if is_later:
        bids = route_bids_later(agent, standing.grid, standing.declared[bidder], routes)
    else:
        bids = agent.route_bids(routes)
    by_node: dict[str, list[RouteBid]] = {}
    for bid in bids:
        by_node.setdefault(bid.route.node, []).append(bid)
    number = standing.unserved.graph.number
    return [Alternatives.of(bidder, number[node], own) for node, own in by_node.items()]


def collect_route_bids(
    auction: Auction, routes: int | None, *, after: Allocation | None = None, ask: bool = True
) -> RouteBids:
    """Ask every bidder for its route-quantity bids. Its bids for one node are alternatives.

    Args:
        auction: The auction.
        routes: How many of its cheapest routes a bidder names to each node. With None there is no limit: it
            adds routes while a `RouteMarket` solves.
        after: An earlier sale in this auction. Bidders hold its awards like bookings, and bid for what it left
            unsold. `charge` then returns both sales together.
        ask: With False, the bids follow from the declared demand, whatever routes a bidder would name.

    Returns:
        The bids, for a `RouteMarket`.

    Example:
        >>> class PayAsBid(pipecap.Mechanism):
        ...     def allocate(self, auction):
        ...         bids = pipecap.kit.collect_route_bids(auction, routes=None)
        ...         return pipecap.kit.charge("bid", pipecap.kit.RouteMarket(bids))
        >>> pipecap.run(PayAsBid, "paper-example").metrics["revenue"]
        3145.0
    """
    standing = Standing.opening(auction.grid, [agent.demand() for agent in auction.bidders])
    earlier = None
    if after is not None:
        earlier = EarlierSale(auction.grid, ledger_after(auction, after))
        standing = standing.reopened_after(after)

    opening_routes = OPENING_ROUTES if opens_with_several_routes(len(standing.grid.products)) else 1
    groups = []
    asked_once = False
    for bidder, agent in enumerate(auction.bidders):
        if ask and "route_bids" not in default_answers(agent):
            groups += _own_bids(standing, bidder, agent, routes or ROUTES_ASKED_ONCE, is_later=after is not None)
            asked_once = True
        else:
            groups += _default_bids(standing, bidder, routes, opening_routes)
    return RouteBids(standing.grid, standing.names, groups, routes, standing.declared, asked_once, earlier)
