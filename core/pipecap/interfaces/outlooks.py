"""When a bidder is asked for its outlook, and what it last answered."""

from collections.abc import Callable

from pipecap.model import Offer, Outlook

PLAIN_OUTLOOK = Outlook(lasting=True)


def tactics_of(outlook: Outlook, movable: bool) -> tuple[float, float, float]:
    """As the kernel reads them. Where bids can move, there is nothing to guard against."""
    return (1.0, 0.0, 0.0) if movable else (outlook.caution, outlook.spread, float(outlook.sharing))


class CurrentOutlook:
    def __init__(self, foresee: Callable[[Offer], Outlook] | None) -> None:
        self._foresee = foresee
        self._stage: object = None
        self.outlook = PLAIN_OUTLOOK

    @property
    def may_change(self) -> bool:
        return self._foresee is not None

    def at(self, offer: Offer) -> Outlook:
        """It is asked at a round's opening and at the second step, until it gives one that lasts."""
        stage = (offer.round, len(offer.earlier), offer.demand is None)
        if self._foresee and stage != self._stage:
            self._stage, self.outlook = stage, PLAIN_OUTLOOK  # the strategy may ask for its plain answers meanwhile
            self.outlook = self._foresee(offer)
            if self.outlook.lasting:
                self._foresee = None
        return self.outlook


NO_OUTLOOK = CurrentOutlook(None)
