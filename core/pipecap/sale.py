"""What is for sale, and who holds what. A booking, a round and a stage each give the next `Sale`."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from pipecap.model import Allocation, Array, Booking, Grid, Participant
from pipecap.model.offered import offering
from pipecap.model.values import ratio
from pipecap.solvers.flows import Demands, left_over
from pipecap.solvers.tolerances import TOLERANCE


@attrs.frozen(eq=False, slots=False)
class Sale:
    """Matrices have a row for each bidder and a column for each product. All demand is as declared."""

    grid: Grid
    """Its capacities are what was on offer at the opening."""
    declared: tuple[Participant, ...]
    booked: Array
    """What was held at the opening."""
    won: Array
    """What has been won since."""
    spare: Array
    """The rights that the committed flows leave unused."""
    unserved: Demands
    rounds: tuple[Array, ...] = ()
    """What each round added to the rights."""
    released: Array | None = None
    """Rights that were won, and have gone back on sale."""
    surplus: float = 0.0
    """Of the flows committed so far."""

    @classmethod
    def opening(cls, grid: Grid, declared: Sequence[Participant]) -> "Sale":
        booked = grid.booked([participant.name for participant in declared])
        return cls(grid, tuple(declared), booked, np.zeros(booked.shape), booked, Demands.of(grid, declared))

    @property
    def names(self) -> list[str]:
        return [participant.name for participant in self.declared]

    @property
    def demands(self) -> Demands:
        """All the demand, served or not."""
        return Demands.of(self.grid, self.declared)

    @cached_property
    def held(self) -> Array:
        return self.won + self.booked if self.grid.bookings else self.won

    def unsold(self, share: float = 1.0) -> Array:
        """What is left of this share of the capacity."""
        capacity = self.grid.capacity
        left = capacity * share - self.won.sum(axis=0)
        return np.where(left > TOLERANCE * capacity, left, 0.0)

    def open_to_each(self, offered: Array) -> Array:
        """What each bidder may bid for: all that is offered, except other participants' sources."""
        graph = self.unserved.graph
        if not graph.has_reserved_sources:
            return offered[None].repeat(len(self.declared), axis=0)
        return np.where(graph.usable(self.unserved.access)[:, : len(offered)], offered, 0.0)

    def row(self, bidder: int) -> "Sale":
        """As one bidder knows it."""
        own = slice(bidder, bidder + 1)
        holdings = (self.booked[own], self.won[own], self.spare[own], self.unserved.only(np.array([bidder])))
        return Sale(self.grid, self.declared[own], *holdings, tuple([won[own] for won in self.rounds]))

    def after_round(self, won: Array) -> "Sale":
        """Each bidder commits to its best flows on what it has won, and carries the rest of its demand on."""
        spare = np.ascontiguousarray(self.spare + won)
        flows, served, surplus = self.unserved.plan(spare)
        cells = (spare > 0).nonzero()  # few of a large grid's
        spare[cells] = left_over(spare[cells], flows[cells])
        # Whoever buys a product again takes back its own rights first.
        released = None if self.released is None else left_over(self.released, np.minimum(self.released, won))
        unserved, rounds, gained = self.unserved.after(served), (*self.rounds, won), self.surplus + float(surplus.sum())
        return Sale(self.grid, self.declared, self.booked, self.won + won, spare, unserved, rounds, released, gained)

    def after_release(self) -> "Sale":
        """What the last round's winners leave unused goes back on sale."""
        unused = np.minimum(self.spare, self.rounds[-1])
        rounds = (*self.rounds[:-1], self.rounds[-1] - unused)
        released = unused if self.released is None else self.released + unused
        won, spare = sum(rounds[1:], rounds[0]), left_over(self.spare, unused)
        return attrs.evolve(self, won=won, spare=spare, rounds=rounds, released=released)

    def after_returns(self) -> "Sale":
        """Released rights are sold last, so what is unsold at the end returns to those who released it, pro rata."""
        if self.released is None:
            return self
        share = np.minimum(ratio(self.unsold(), self.released.sum(axis=0)), 1.0)
        return attrs.evolve(self, won=self.won + self.released * share, released=None)

    def after_stage(self, allocation: Allocation) -> "Sale":
        """A new opening, at which the awards are held like bookings. Flows that must be shipped are out of play."""
        products, declared, held = self.grid.products, self.declared, self.booked + allocation.rights
        if allocation.flows is not None:
            demands = self.demands
            held = left_over(held, demands.graph.on_carriers(allocation.flows)[:, : len(products)])
            declared = tuple(demands.after(demands.served_by(allocation.flows)).as_participants(self.names))
        return self._opening_with(held, allocation.rights, declared)

    def reopened(self) -> "Sale":
        """A new opening for the demand that is still unserved, at which the spare rights are held like bookings."""
        return self._opening_with(self.spare, self.won, self.unserved.as_participants(self.names))

    def _opening_with(self, held: Array, sold: Array, declared: Sequence[Participant]) -> "Sale":
        products = self.grid.products
        bookings = [
            Booking(declared[bidder].name, products[product], float(held[bidder, product]))
            for bidder, product in np.argwhere(held > 0).tolist()
        ]
        taken = dict(zip(products, sold.sum(axis=0).tolist(), strict=True))
        return Sale.opening(offering(self.grid, taken, bookings), declared)
