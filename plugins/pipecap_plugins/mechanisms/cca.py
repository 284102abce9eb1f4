from collections.abc import Collection

import attrs
import numpy as np

from pipecap import Allocation, Array, Auction, Market, Mechanism, RouteBid, option
from pipecap_plugins.mechanisms.payments import charge, payment_option


@attrs.frozen
class ConvexCombinatorial(Mechanism):
    """The paper's auction of whole routes.

    Bidders bid on route-quantity pairs. Each gets a convex combination of its bids for each of its nodes, chosen
    to maximise the total value bid. Source: Csercsik, arXiv 2002.06554, sections 2.4 and 2.5.
    """

    name = "cca"
    properties = ("individually-rational",)

    routes: int = option(10, "How many routes a bidder may name to each of its nodes.", minimum=1)
    netting: bool = option(True, "Whether opposite flows cancel. If so, the awarded flows must be shipped.")
    payment: str = payment_option()

    def claims(self) -> Collection[str]:
        pays_for_counterflow = self.netting and self.payment == "vcg"
        return self.properties if pays_for_counterflow else (*self.properties, "no-deficit")

    def allocate(self, auction: Auction) -> Allocation:
        grid, bidders = auction.grid, len(auction.bidders)
        bids = [(at, bid) for at, bidder in enumerate(auction.bidders) for bid in bidder.route_bids(self.routes)]
        # The convexity constraint holds for each bidder and node.
        groups: dict[tuple[int, str], int] = {}
        market = Market(
            grid,
            bidders,
            margin=[bid.value / bid.quantity for _, bid in bids],
            paths=[bid.route.links for _, bid in bids],
            size=[bid.quantity for _, bid in bids],
            group=[groups.setdefault((bidder, bid.route.node), len(groups)) for bidder, bid in bids],
            owner=[bidder for bidder, _ in groups],
            netting=self.netting,
        )

        flows, values = np.zeros((bidders, len(grid.links))), np.zeros(bidders)
        for accepted in np.flatnonzero(market.quantities):
            (bidder, bid), quantity = bids[accepted], market.quantities[accepted]
            flows[bidder, list(bid.route.links)] += quantity
            values[bidder] += bid.value * quantity / bid.quantity
        if auction.tracing:
            for (bidder, bid), quantity in zip(bids, market.quantities, strict=True):
                _record(auction, bidder, bid, quantity)

        def fallback() -> Array:
            best = np.zeros(len(groups))
            for bidder, bid in bids:
                if min(bid.route.links) >= len(grid.products):
                    group = groups[bidder, bid.route.node]
                    best[group] = max(best[group], bid.value)
            return np.bincount([bidder for bidder, _ in groups], best, bidders).astype(float) if groups else values

        return charge(self.payment, market, flows, values, fallback)


def _record(auction: Auction, bidder: int, bid: RouteBid, quantity: float) -> None:
    route = [auction.grid.links[link].name for link in bid.route.links]
    auction.record(
        "bids",
        bidder=auction.bidders[bidder].name,
        route=route,
        cost=bid.route.cost,
        quantity=bid.quantity,
        value=bid.value,
        accepted=quantity / bid.quantity,
    )
