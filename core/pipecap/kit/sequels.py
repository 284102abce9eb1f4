"""One sale after another, within one auction."""

import attrs
import numpy as np

from pipecap.errors import InputError
from pipecap.interfaces import Auction
from pipecap.model import Allocation, Array, Grid
from pipecap.notes import withdraw
from pipecap.sale import Sale


def go_on_from(auction: Auction, after: Allocation) -> Allocation:
    """The earlier sale, checked. Its notes on what it left over no longer hold."""
    if not isinstance(after, Allocation) or after.rights.shape != (len(auction.bidders), len(auction.grid.products)):
        raise InputError("after must be the Allocation of an earlier sale in this auction")
    withdraw("undersold", "rounds", "idle-gas", "gas-auctioned", "route-limit")
    return after


@attrs.frozen(eq=False)
class Earlier:
    """A sale that is over, for one that holds its awards like bookings and so has links of its own for them."""

    opening: Sale
    allocation: Allocation

    def _obligations(self, grid: Grid, later_flows: Array) -> Array:
        """On the links of the auction's own grid. What runs on rights that were held fills the old bookings first."""
        own, earlier = self.opening.unserved.graph, self.allocation.flows
        flows = np.zeros((len(later_flows), len(own.cost))) if earlier is None else earlier.copy()
        flows[:, : own.physical] += later_flows[:, : own.physical]
        old_bookings = {(link.participant, link.lies_on): place for place, link in enumerate(self.opening.grid.links)}
        for place, link in enumerate(grid.links[own.physical :], start=own.physical):
            holder = self.opening.names.index(str(link.participant))
            rest = later_flows[holder, place]
            if (old := old_bookings.get((link.participant, link.lies_on))) is not None:
                on_booking = min(rest, own.room[old] - flows[holder, old])
                flows[holder, old], rest = flows[holder, old] + on_booking, rest - on_booking
            flows[holder, link.lies_on] += rest
        return flows

    def joined_with(self, grid: Grid, later: Allocation) -> Allocation:
        """Both sales together. The `later` one took place on this `grid`."""
        earlier = self.allocation
        return Allocation(
            earlier.rights + later.rights,
            earlier.payments + later.payments,
            flows=earlier.flows if later.flows is None else self._obligations(grid, later.flows),
            charges=None if earlier.charges is None or later.charges is None else earlier.charges + later.charges,
            steps=earlier.steps + later.steps,
            details=earlier.details,
            gas=earlier.gas or later.gas,
        )
