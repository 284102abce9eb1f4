from collections.abc import Collection

import attrs
import numpy as np

from pipecap import Allocation, Auction, Mechanism, kit


@attrs.frozen
class ProRata(Mechanism):
    """No auction: requests are cut in proportion.

    Each bidder requests what it would use at no charge. Where the requests for a product exceed its capacity, all
    are cut by the same share. Nobody pays for pipelines, but where tariffs are paid on bookings, half a route
    still makes a loss.
    """

    name = "pro-rata"
    properties = ("individually-rational", "no-deficit", "non-wasteful")

    gas: str = kit.gas_option()

    def claims(self) -> Collection[str]:
        return self.properties if self.gas == "market" else ("individually-rational", "no-deficit")

    def allocate(self, auction: Auction) -> Allocation:
        def cut_requests(sale: kit.Round) -> None:
            sale.collect_bids()
            requested, shares = sale.bids.sum(axis=0), np.ones(len(sale.offered))
            for product in np.flatnonzero(requested):
                capacity, name = sale.offered[product], auction.grid.products[product]
                shares[product] = min(1.0, capacity / requested[product])
                auction.record("requests", product=name, capacity=capacity, requested=requested[product])
            sale.award(sale.bids * shares)

        return kit.sell_once(auction, cut_requests, gas=self.gas)
