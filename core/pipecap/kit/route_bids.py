"""Bids on whole routes, kept as arrays."""

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.interfaces import Auction
from pipecap.interfaces.agent import default_answers, route_bids_later
from pipecap.kit.sequels import Earlier, go_on_from
from pipecap.model import Allocation, Array, Grid, Participant, RouteBid
from pipecap.sale import Sale
from pipecap.solvers.choice import opens_with_several_routes
from pipecap.solvers.kernels import kernel
from pipecap.solvers.layouts import NODE, QUANTITY
from pipecap.solvers.routes import route_table, routes_with_bookings

OPENING_ROUTES = 10
"""With no limit, bidders open on this many routes to each node. In one large pool of gas they open on one."""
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
        """Equal for identical bids. Its order depends on no name, and on no unit."""
        return self.node, self.bids.tolist(), self.links.tolist(), self.curve is None, self.access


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
    earlier: Earlier | None = None


def _curves(steps: Array) -> list[tuple[int, Array]]:
    """One bidder's steps that have a quantity, by node."""
    rows = steps.tolist()
    if rows and rows[0][NODE] == rows[-1][NODE] and all(row[QUANTITY] for row in rows):
        return [(int(rows[0][NODE]), steps)]
    nodes = dict.fromkeys(int(row[NODE]) for row in rows if row[QUANTITY])
    return [(node, steps[(steps[:, NODE] == node) & (steps[:, QUANTITY] > 0)]) for node in nodes]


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
    agents, earlier = auction.bidders, None
    sale = Sale.opening(auction.grid, [agent.demand() for agent in agents])
    if after is not None:
        earlier, sale = Earlier(sale, go_on_from(auction, after)), sale.after_stage(after)
    demands, most = sale.unserved, routes or ROUTES_ASKED_ONCE
    graph, groups, asked_once = demands.graph, [], False
    starts, accesses, bids_on = demands.starts.tolist(), demands.access.tolist(), kernel("route").bids_on
    opening = OPENING_ROUTES if graph.owners or opens_with_several_routes(len(sale.grid.products)) else 1
    for bidder, agent in enumerate(agents):
        if ask and "route_bids" not in default_answers(agent):
            asked_once = True
            by_node: dict[str, list[RouteBid]] = {}
            own = route_bids_later(agent, sale.grid, sale.declared[bidder], most) if earlier else agent.route_bids(most)
            for bid in own:
                by_node.setdefault(bid.route.node, []).append(bid)
            groups += [Alternatives.of(bidder, graph.number[node], bids) for node, bids in by_node.items()]
            continue
        access = accesses[bidder]
        for node, curve in _curves(demands.table[starts[bidder] : starts[bidder + 1]]):
            bids, links = bids_on(*route_table(graph, node, routes or opening, access), curve)
            if not (len(bids) or routes) and sale.grid.bookings:  # a counterflow may make room on what is sold out
                bids, links = bids_on(*routes_with_bookings(graph, node, 1, access, for_sale=False), curve)
            if len(bids):
                groups.append(Alternatives(bidder, node, bids, links, *((None, 0) if routes else (curve, access))))
    return RouteBids(sale.grid, sale.names, groups, routes, sale.declared, asked_once, earlier)
