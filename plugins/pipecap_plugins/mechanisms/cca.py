from collections.abc import Collection

import attrs

from pipecap import Allocation, Auction, Mechanism, kit, option


@attrs.frozen
class ConvexCombinatorial(Mechanism):
    """Shippers bid on whole routes, and the best mix of bids wins.

    Bidders bid on route-quantity pairs. Each gets a convex combination of its bids for each of its nodes, chosen
    to maximise the total value bid. With no limit on routes, bidders add routes as the auctioneer publishes
    provisional congestion prices. Source: Csercsik, arXiv 2002.06554, sections 2.4 and 2.5.
    """

    name = "cca"
    properties = ("individually-rational", "non-wasteful")

    routes: int | str = option(
        "scenario",
        "How many of its cheapest routes a bidder names to each node: a number, the scenario's setting, or no limit.",
        minimum=1,
        choices=("scenario", "all"),
    )
    netting: bool = option(True, "Whether opposite flows cancel. If so, the awarded flows must be shipped.")
    payment: str = kit.payment_option()
    gas: str = kit.gas_option("auction")

    def claims(self) -> Collection[str]:
        claims = ["individually-rational"]
        pays_for_counterflow = self.netting and self.payment == "vcg"
        if not pays_for_counterflow:
            claims.append("no-deficit")
        if self.payment != "bid" and self.routes in ("scenario", "all"):
            claims.append("non-wasteful")
        return tuple(claims)

    def allocate(self, auction: Auction) -> Allocation:
        limit = (
            {"scenario": auction.grid.routes, "all": None}[self.routes] if isinstance(self.routes, str) else self.routes
        )
        bids = kit.collect_route_bids(auction, limit)
        market = kit.RouteMarket(bids, netting=self.netting)
        market.record(auction)
        return kit.charge(self.payment, market, gas=self.gas)
