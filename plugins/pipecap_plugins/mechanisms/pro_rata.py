import numpy as np

from pipecap import Allocation, Auction, Mechanism, Offer
from pipecap_plugins.mechanisms.clock import on_sale_to


class ProRata(Mechanism):
    """No auction: requests are cut in proportion.

    Each bidder requests what it would use at no charge. Where the requests for a product exceed its capacity, all
    are cut by the same share. Nobody pays.
    """

    name = "pro-rata"
    properties = ("individually-rational", "no-deficit")

    def allocate(self, auction: Auction) -> Allocation:
        grid = auction.grid
        limits = on_sale_to(auction, grid.capacity)
        requests = np.zeros(limits.shape)
        for at, bidder in enumerate(auction.bidders):
            requests[at] = bidder.volumes(Offer(np.zeros(len(grid.products)), limits[at]))
        rights = np.zeros(limits.shape)
        for product in np.flatnonzero(requests.any(axis=0)):
            demand, capacity = requests[:, product].sum(), grid.capacity[product]
            rights[:, product] = requests[:, product] * min(1.0, capacity / demand)
            auction.record("requests", product=grid.products[product], capacity=capacity, requested=demand)
        return Allocation(rights, np.zeros(len(rights)))
