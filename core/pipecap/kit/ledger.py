"""What the bidders hold and still want, from round to round."""

import numpy as np

from pipecap.interfaces import Auction
from pipecap.model import Array
from pipecap.solvers.flows import Demands, left_over

TOLERANCE = 1e-9
"""Demand within this share of a product's capacity counts as equal to the volume offered."""


class Ledger:
    """Matrices have a row for each bidder and a column for each product. All demand is as declared."""

    def __init__(self, auction: Auction) -> None:
        self.grid = auction.grid
        self.declared = [bidder.demand() for bidder in auction.bidders]
        self.demands = Demands.of(self.grid, self.declared)
        self.unserved = self.demands
        self.earlier: list[Array] = []
        """What each round added to the rights."""
        shape = (len(auction.bidders), len(self.grid.products))
        self.rights: Array = np.zeros(shape)
        """What has been won."""
        self.charges: Array = np.zeros(shape)
        self.booked = self.grid.booked([bidder.name for bidder in auction.bidders])
        self.spare: Array = self.booked.copy()
        """Rights that the committed flows leave unused."""
        self.released: Array | None = None
        self.surplus = 0.0
        """Of the flows committed so far."""

    @property
    def held(self) -> Array:
        return self.rights + self.booked if self.grid.bookings else self.rights

    def on_sale_to(self, offered: Array) -> Array:
        """What each bidder may bid for: all that is offered, except other participants' sources."""
        graph = self.demands.graph
        if not graph.has_reserved_sources:
            return offered[None].repeat(len(self.rights), axis=0)
        return np.where(graph.usable(self.demands.access)[:, : len(offered)], offered, 0.0)

    def unsold(self, share: float = 1.0) -> Array:
        """What is left of this share of the capacity."""
        capacity = self.grid.capacity
        left = capacity * share - self.rights.sum(axis=0)
        return np.where(left > TOLERANCE * capacity, left, 0.0)

    def commit(self, won: Array, release: bool) -> None:
        """End a round: each bidder commits to its best flows. With `release`, it gives up what it won in vain."""
        held = np.ascontiguousarray(self.spare + won)
        flows, served, surplus = self.unserved.plan(held)
        self.unserved = self.unserved.after(served)
        self.surplus += float(surplus.sum())
        cells = (held > 0).nonzero()  # few of a large grid's
        held[cells] = left_over(held[cells], flows[cells])
        self.spare = held
        if self.released is not None:  # whoever buys a product again takes back its own rights first
            self.released = left_over(self.released, np.minimum(self.released, won))
        if release:
            unused = np.minimum(self.spare, won)
            self.released = unused if self.released is None else self.released + unused
            won, self.spare = won - unused, left_over(self.spare, unused)
        self.earlier.append(won)
        self.rights += won

    def take_back_unsold(self) -> None:
        """Released rights are sold last, so what is unsold at the end returns to those who released it, pro rata."""
        if self.released is not None:
            total = self.released.sum(axis=0)
            share = np.divide(self.unsold(), total, out=np.zeros(len(total)), where=total > 0)
            self.rights += self.released * np.minimum(share, 1.0)
