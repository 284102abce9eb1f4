from pipecap import Array, Offer, Seat
from pipecap_plugins.bidders.truthful import Truthful


class Forgetful(Truthful):
    """Truthful, but overlooks its leftover rights.

    After the first step of a round it stops counting the unused rights of earlier rounds. That gives the paper's
    printed example exactly. It is an inference from those figures, not a rule that the paper states.
    """

    name = "forgetful"

    def volumes(self, seat: Seat, offer: Offer) -> Array:
        return seat.best_volumes(offer, leftovers=offer.opening)

    def patience(self, seat: Seat, offer: Offer, rise: float) -> int:
        return seat.steps_unchanged(offer, rise, leftovers=False)
