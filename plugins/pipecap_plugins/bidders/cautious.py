import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap import Array, Grid, Offer, Seat, option
from pipecap_plugins.bidders.truthful import Truthful


def _exposed(grid: Grid, bids: Array, held: Array) -> NDArray[np.bool_]:
    """The products that it bids on which feed, or are fed by, another such product, directly or over held rights."""
    bidding = np.flatnonzero(bids).tolist()
    exposed = np.zeros(len(bids), np.bool_)
    onward: dict[str | None, list[str]] = {}
    for link in np.flatnonzero(held).tolist() if len(bidding) > 1 else ():
        onward.setdefault(grid.links[link].from_node, []).append(grid.links[link].to_node)
    for first in bidding:
        reached = [grid.links[first].to_node]
        for node in reached:
            reached += [it for it in onward.get(node, ()) if it not in reached]
        for second in bidding:
            if second != first and grid.links[second].from_node in reached:
                exposed[[first, second]] = True
    return exposed


@attrs.frozen
class Cautious(Truthful):
    """Guards against winning half a route in a clock.

    While it bids on two or more products of one route, it reckons with higher prices for them than the clock shows,
    and so leaves before it has paid dearly for a part. In sealed-bid auctions it is truthful.
    """

    name = "cautious"
    factor: float = option(1.5, "The factor on those prices.", minimum=1)

    def _feared(self, seat: Seat, offer: Offer) -> Offer:
        held = sum(offer.earlier, np.zeros(len(offer.limit)) if offer.held is None else offer.held)
        exposed = _exposed(seat.grid, seat.best_volumes(offer) if offer.opening else offer.limit, held)
        return attrs.evolve(offer, prices=np.where(exposed, self.factor, 1.0) * offer.prices)

    def volumes(self, seat: Seat, offer: Offer) -> Array:
        return seat.best_volumes(self._feared(seat, offer))

    def patience(self, seat: Seat, offer: Offer, rise: float) -> int:
        # Whatever closes meanwhile, it never fears more than the factor on every price.
        fear = self.factor if np.count_nonzero(offer.limit) > 1 else 1.0
        return seat.steps_unchanged(attrs.evolve(offer, prices=offer.prices * fear), rise * fear)
