"""When a bidder is asked for its outlook, and what it last answered."""

from collections.abc import Callable

from pipecap.model import Offer, Outlook

PLAIN_OUTLOOK = Outlook(lasting=True)


def tactics_of(outlook: Outlook, movable: bool) -> tuple[float, float, float]:
    """Its caution, spread and sharing, for the kernels. Where bids can move, there is nothing to guard against."""
    if movable:
        return 1.0, 0.0, 0.0
    return outlook.caution, outlook.spread, float(outlook.sharing)


class CurrentOutlook:
    """A bidder's latest outlook, and the way to ask it for another."""

    def __init__(self, ask: Callable[[Offer], Outlook] | None) -> None:
        self._ask = ask
        self._last_occasion: tuple[int, int, bool] | None = None
        self.outlook = PLAIN_OUTLOOK

    @property
    def may_change(self) -> bool:
        return self._ask is not None

    def at(self, offer: Offer) -> Outlook:
        """The outlook for this offer. It is asked for at a round's opening and at its second step, until one lasts."""
        occasion = (offer.round, len(offer.earlier), offer.demand is None)
        if self._ask and occasion != self._last_occasion:
            self._last_occasion = occasion
            self.outlook = PLAIN_OUTLOOK  # the strategy may ask for its plain answers meanwhile
            self.outlook = self._ask(offer)
            if self.outlook.lasting:
                self._ask = None
        return self.outlook


NO_OUTLOOK = CurrentOutlook(None)
