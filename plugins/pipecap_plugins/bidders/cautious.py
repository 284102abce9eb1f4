from typing import ClassVar

import attrs

from pipecap import Offer, Outlook, Seat, option
from pipecap_plugins.bidders.truthful import Truthful


@attrs.frozen
class Cautious(Truthful):
    """Guards against winning half a route in a clock.

    While it bids on two or more products of one route, it reckons with higher prices for them than the clock shows,
    and so leaves before it has paid dearly for a part. In sealed-bid auctions it is truthful.
    """

    name = "cautious"
    roles: ClassVar[dict[str, list[str]]] = {"deviation": [""]}
    factor: float = option(1.5, "The factor on those prices.", minimum=1, search=(1, 4))

    def outlook(self, seat: Seat, offer: Offer) -> Outlook:
        return Outlook(caution=self.factor, lasting=True)
