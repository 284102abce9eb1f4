from typing import ClassVar

import attrs

from pipecap import Bidder, Participant, Seat, option


@attrs.frozen
class Hoard(Bidder):
    """Bids for more than it needs, to shut rivals out.

    It multiplies every quantity, at the same prices. Without hubs it cannot sell what it does not need, so look at
    what hoarding does to the others.
    """

    name = "hoard"
    roles: ClassVar[dict[str, list[str]]] = {"deviation": [""]}
    factor: float = option(1.5, "The factor on its quantities.", minimum=1)

    def valuation(self, seat: Seat) -> Participant:
        truth = seat.participant
        steps = [attrs.evolve(step, quantity=step.quantity * self.factor) for step in truth.demand]
        return Participant(truth.name, steps)
