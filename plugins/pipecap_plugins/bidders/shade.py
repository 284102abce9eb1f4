from typing import ClassVar

import attrs

from pipecap import Bidder, Demand, Participant, Seat, cheapest_routes, option


@attrs.frozen
class Shade(Bidder):
    """Scales its margins.

    A step's margin is its price less the cost of the cheapest route to its node. A factor above 1 overbids.
    """

    name = "shade"
    roles: ClassVar[dict[str, list[str]]] = {
        "deviation": ["factor=0.25", "factor=0.5", "factor=0.75", "factor=0.9", "factor=1.25"],
        "ring": ["factor=10"],
    }
    factor: float = option(0.8, "The share of each margin that it declares.", minimum=0, search=(0, 2.5))

    def valuation(self, seat: Seat) -> Participant:
        truth = seat.participant

        def shaded(step: Demand) -> Demand:
            routes = cheapest_routes(seat.grid, step.node, 1, truth.name)
            margin = max(0.0, step.price - routes[0].cost) if routes else 0.0
            return attrs.evolve(step, price=max(0.0, step.price - (1 - self.factor) * margin))

        return Participant(truth.name, map(shaded, truth.demand))
