"""Where a sale stands between its rounds: what is unsold, who holds what, and whose demand is left."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from pipecap.model import Allocation, Array, Grid, Participant
from pipecap.model.offered import offering_beside
from pipecap.model.values import ratio
from pipecap.solvers.flows import Demands, left_over
from pipecap.solvers.tolerances import TOLERANCE


@attrs.frozen(eq=False, slots=False)
class Standing:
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
    def opening(cls, grid: Grid, declared: Sequence[Participant]) -> "Standing":
        """Before the first round, when bidders hold only their bookings."""
        booked = grid.booked([participant.name for participant in declared])
        nothing = np.zeros(booked.shape)
        return cls(grid, tuple(declared), booked, won=nothing, spare=booked, unserved=Demands.of(grid, declared))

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
        may_use = graph.usable(self.unserved.access)[:, : len(offered)]
        return np.where(may_use, offered, 0.0)

    def of_bidder(self, bidder: int) -> "Standing":
        """One bidder's own row, which is all that it knows."""
        own = slice(bidder, bidder + 1)
        return Standing(
            self.grid,
            self.declared[own],
            self.booked[own],
            self.won[own],
            self.spare[own],
            self.unserved.only(np.array([bidder])),
            tuple([won[own] for won in self.rounds]),
        )

    def after_round(self, won: Array) -> "Standing":
        """Each bidder commits to its best flows on what it has won, and carries the rest of its demand on."""
        spare = np.ascontiguousarray(self.spare + won)
        flows, served, surplus = self.unserved.plan(spare)
        cells = (spare > 0).nonzero()  # few of a large grid's
        spare[cells] = left_over(spare[cells], flows[cells])

        # Whoever buys a product again takes back its own rights first.
        released = self.released
        if released is not None:
            released = left_over(released, np.minimum(released, won))
        return Standing(
            self.grid,
            self.declared,
            self.booked,
            won=self.won + won,
            spare=spare,
            unserved=self.unserved.after(served),
            rounds=(*self.rounds, won),
            released=released,
            surplus=self.surplus + float(surplus.sum()),
        )

    def unused_of_last_round(self) -> Array:
        """What the last round's winners leave unused of their awards."""
        return np.minimum(self.spare, self.rounds[-1])

    def after_release(self) -> "Standing":
        """What the last round's winners leave unused goes back on sale."""
        unused = self.unused_of_last_round()
        rounds = (*self.rounds[:-1], self.rounds[-1] - unused)
        return attrs.evolve(
            self,
            won=sum(rounds[1:], rounds[0]),
            spare=left_over(self.spare, unused),
            rounds=rounds,
            released=unused if self.released is None else self.released + unused,
        )

    def returned(self) -> Array | None:
        """Released rights are sold last, so what is unsold at the end returns to those who released it, pro rata."""
        if self.released is None:
            return None
        share = np.minimum(ratio(self.unsold(), self.released.sum(axis=0)), 1.0)
        return self.released * share

    def reopened(self) -> "Standing":
        """A new opening for the demand that is still unserved, at which the spare rights are held like bookings."""
        grid = offering_beside(self.grid, self.names, held=self.spare, sold=self.won)
        return Standing.opening(grid, self.unserved.as_participants(self.names))

    def reopened_after(self, allocation: Allocation) -> "Standing":
        """A new opening, at which the awards are held like bookings. Flows that must be shipped are out of play."""
        held = self.booked + allocation.rights
        declared: Sequence[Participant] = self.declared
        if allocation.flows is not None:
            demands = self.demands
            obliged = demands.graph.on_carriers(allocation.flows)[:, : len(self.grid.products)]
            held = left_over(held, obliged)
            declared = demands.after(demands.served_by(allocation.flows)).as_participants(self.names)
        grid = offering_beside(self.grid, self.names, held=held, sold=allocation.rights)
        return Standing.opening(grid, declared)
