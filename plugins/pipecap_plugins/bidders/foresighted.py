from typing import ClassVar

import attrs
import numpy as np

from pipecap import Array, Offer, Outlook, Seat, option
from pipecap_plugins.bidders.truthful import Truthful


def _prices_next_round(offer: Offer, offered: Array, demand: Array, rents: Array) -> Array:
    """It counts on its own rights, and on products with room left for at least half of its largest bid."""
    bids = offer.limit if offer.quoted is None else offer.limit * ~offer.quoted
    usable = offered - demand > bids.max(initial=0.0) / 2
    if offer.quoted is not None:
        usable = np.where(offer.quoted, offer.limit > 0, usable)
    if offer.held is not None:
        usable |= offer.held > 0
    return np.where(usable, rents, np.inf)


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
    _roles: ClassVar[dict[str, list[str]]] = {"deviation": [""]}
    later: float = option(0.2, "The share of its margin that it hopes to get in a later round.", minimum=0, maximum=1)
    trust: float = option(1.0, "The chance that a route with room now still has it next round.", minimum=0, maximum=1)
    caution: float = option(1.5, "A factor on prices where it could win half a route.", minimum=1, search=(1, 4))
    spread: float = option(
        0.25, "The share that it expects to lose of a product that it needs whole.", minimum=0, maximum=1
    )
    sharing: bool = option(True, "Whether it cuts its bid to its share before it leaves.")

    def outlook(self, seat: Seat, offer: Offer) -> Outlook:
        worth, has_hopes = None, bool(offer.rounds_left and (self.later or self.trust))
        if has_hopes:
            values = np.array([step.price for step in seat.declared.demand])
            rents = np.zeros(len(offer.prices)) if offer.quoted is None else offer.prices * offer.quoted
            fallback = self.later * (1 - 1e-9) * np.maximum(values - seat.delivered_costs(rents), 0.0)
            if self.trust and offer.offered is not None and offer.demand is not None and not offer.movable:
                elsewhere = seat.delivered_costs(_prices_next_round(offer, offer.offered, offer.demand, rents))
                fallback = np.maximum(fallback, self.trust * np.maximum(values - elsewhere, 0.0))
            worth = values - fallback
        return Outlook(
            worth=worth, caution=self.caution, spread=self.spread, sharing=self.sharing, lasting=not has_hopes
        )
