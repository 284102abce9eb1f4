from collections.abc import Collection

import attrs
import numpy as np

from pipecap import Allocation, Auction, Mechanism, kit


@attrs.frozen
class FirstComeFirstServed(Mechanism):
    """No auction: first come, first served.

    Bidders arrive in a random order, drawn from the seed. Each books what it wants of what is left. Nobody pays
    for pipelines, but where tariffs are paid on bookings, a route that finds no gas still makes a loss.
    """

    name = "fcfs"
    properties = ("individually-rational", "no-deficit", "non-wasteful")

    gas: str = kit.gas_option()

    def claims(self) -> Collection[str]:
        if self.gas == "market":  # there, asking for less can lower the price
            return self.properties
        return ("individually-rational", "no-deficit", "strategy-proof")

    def allocate(self, auction: Auction) -> Allocation:
        grid = auction.grid

        def take_bookings(sale: kit.Round) -> None:
            booked, left = np.zeros(sale.limits.shape), grid.capacity.copy()
            for bidder in auction.rng.permutation(len(auction.bidders)):
                agent, offer = auction.bidders[bidder], sale.offer(bidder)
                booked[bidder] = agent.volumes(attrs.evolve(offer, limit=np.minimum(offer.limit, left)))
                left -= booked[bidder]
                left[left <= 1e-9 * grid.capacity] = 0.0
                products = np.flatnonzero(booked[bidder] * sale.open)
                books = {grid.products[product]: booked[bidder, product] for product in products}
                auction.record("arrivals", bidder=agent.name, books=books)
            sale.award(booked)

        return kit.sell_once(auction, take_bookings, gas=self.gas)
