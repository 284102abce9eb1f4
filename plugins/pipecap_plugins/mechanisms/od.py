from collections.abc import Collection

import attrs
import numpy as np

from pipecap import Allocation, Auction, FlowMarket, Mechanism, kit, option


@attrs.frozen
class OriginDestination(Mechanism):
    """Shippers say what gas is worth to them, and the seller routes it.

    Nobody names a route. The auctioneer finds the flows with the most declared welfare, and awards the rights that
    they need. Each participant pays the tariffs on its own flows. With netting and bookings, it chooses among
    routes as `cca` does. Source: Csáji and Csercsik, arXiv 2610.20125.
    """

    name = "od"
    properties = ("individually-rational", "efficient", "strategy-proof", "no-deficit", "non-wasteful")

    netting: bool = option(False, "Whether opposite flows cancel. If so, the awarded flows must be shipped.")
    payment: str = kit.payment_option()
    gas: str = kit.gas_option("auction")

    def claims(self) -> Collection[str]:
        lacking = set()
        if self.payment != "vcg" or self.gas == "market":  # in a gas market, asking for less can lower the price
            lacking.add("strategy-proof")
        if self.payment == "vcg" and self.netting:  # it pays a bidder for making room, even with unwanted gas
            lacking |= {"strategy-proof", "no-deficit"}
        if self.payment == "bid":
            lacking.add("non-wasteful")
        return tuple(claim for claim in self.properties if claim not in lacking)

    def allocate(self, auction: Auction) -> Allocation:
        grid, declared = auction.grid, [bidder.demand() for bidder in auction.bidders]
        market: FlowMarket | kit.RouteMarket
        if self.netting and grid.bookings:  # flows alone would let a holder lend its booking, by shipping in a circle
            market = kit.RouteMarket(kit.collect_route_bids(auction, None, ask=False), netting=True)
        else:
            market = FlowMarket(grid, declared, netting=self.netting)
        if auction.tracing:
            for participant, flows, value in zip(declared, market.flows, market.values, strict=True):
                routed = {grid.links[link].name: flows[link] for link in np.flatnonzero(flows)}
                wanted = sum(step.quantity for step in participant.demand)
                auction.record("declarations", bidder=participant.name, declared=wanted, flows=routed, value=value)
        return kit.charge(self.payment, market, gas=self.gas)
