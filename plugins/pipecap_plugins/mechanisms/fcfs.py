import numpy as np

from pipecap import Allocation, Auction, Mechanism, Offer
from pipecap_plugins.mechanisms.clock import TOLERANCE, on_sale_to


class FirstComeFirstServed(Mechanism):
    """No auction: first come, first served.

    Bidders arrive in a random order, drawn from the seed. Each books what it wants of what is left. Nobody pays.
    """

    name = "fcfs"
    properties = ("individually-rational", "strategy-proof", "no-deficit")

    def allocate(self, auction: Auction) -> Allocation:
        grid = auction.grid
        allowed, left = on_sale_to(auction, grid.capacity), grid.capacity.copy()
        rights = np.zeros(allowed.shape)
        for at in auction.rng.permutation(len(auction.bidders)):
            rights[at] = auction.bidders[at].volumes(Offer(np.zeros(len(left)), np.minimum(allowed[at], left)))
            left -= rights[at]
            left[left <= TOLERANCE * grid.capacity] = 0.0
            booked = {grid.products[product]: rights[at, product] for product in np.flatnonzero(rights[at])}
            auction.record("arrivals", bidder=auction.bidders[at].name, books=booked)
        return Allocation(rights, np.zeros(len(rights)))
