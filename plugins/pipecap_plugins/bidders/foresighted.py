from typing import ClassVar

import attrs
import numpy as np

from pipecap import Array, Offer, Outlook, Seat, option
from pipecap_plugins.bidders.truthful import Truthful


def _prices_next_round(offer: Offer, offered: Array, demand: Array, quoted_prices: Array) -> Array:
    """What it expects each product to cost in the next round, with infinity for those that it cannot count on.

    It counts on its own rights, and on products with room left for at least half of its largest bid.
    """
    bids_in_the_clock = offer.limit if offer.quoted is None else np.where(offer.quoted, 0.0, offer.limit)
    usable = offered - demand > bids_in_the_clock.max(initial=0.0) / 2
    if offer.quoted is not None:
        usable = np.where(offer.quoted, offer.limit > 0, usable)
    if offer.held is not None:
        usable |= offer.held > 0
    return np.where(usable, quoted_prices, np.inf)


@attrs.frozen
class Foresighted(Truthful):
    """Looks ahead, with what a real shipper knows.

    While rounds remain, it bids only for what winning now saves: over the next best route that the published demand
    leaves room on, or over its hopes of a later round. It is cautious about half routes. It opens on a second route
    for what it expects to lose on its first. A step before it would leave a product, it cuts its bid to its pro rata
    share, so that rivals with the same threshold split the product and do not all leave it. In sealed-bid auctions
    it is truthful.
    """

    name = "foresighted"
    roles: ClassVar[dict[str, list[str]]] = {"deviation": [""]}
    later: float = option(0.2, "The share of its margin that it hopes to get in a later round.", minimum=0, maximum=1)
    trust: float = option(1.0, "The chance that a route with room now still has it next round.", minimum=0, maximum=1)
    caution: float = option(1.5, "A factor on prices where it could win half a route.", minimum=1, search=(1, 4))
    spread: float = option(
        0.25, "The share that it expects to lose of a product that it needs whole.", minimum=0, maximum=1
    )
    sharing: bool = option(True, "Whether it cuts its bid to its share before it leaves.")

    def outlook(self, seat: Seat, offer: Offer) -> Outlook:
        hopes_for_later = offer.rounds_left > 0 and (self.later > 0 or self.trust > 0)
        worth = None
        if hopes_for_later:
            values = np.array([step.price for step in seat.declared.demand])
            worth = values - self._margins_if_it_waits(seat, offer, values)
        return Outlook(
            worth=worth, caution=self.caution, spread=self.spread, sharing=self.sharing, lasting=not hopes_for_later
        )

    def _margins_if_it_waits(self, seat: Seat, offer: Offer, values: Array) -> Array:
        """For each step of its demand, the margin that it expects from a later round if it wins nothing now."""
        quoted_prices = np.zeros(len(offer.prices)) if offer.quoted is None else offer.prices * offer.quoted
        full_margins = np.maximum(values - seat.delivered_costs(quoted_prices), 0.0)
        # A hair less than the share, so that it still takes what is free now.
        hoped_for: Array = self.later * (1 - 1e-9) * full_margins
        if not self.trust or offer.offered is None or offer.demand is None or offer.movable:
            return hoped_for

        # The published demand tells which other routes still have room.
        prices = _prices_next_round(offer, offer.offered, offer.demand, quoted_prices)
        margins_on_free_routes = np.maximum(values - seat.delivered_costs(prices), 0.0)
        return np.asarray(np.maximum(hoped_for, self.trust * margins_on_free_routes))
