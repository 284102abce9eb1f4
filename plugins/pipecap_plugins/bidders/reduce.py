from typing import ClassVar

import attrs

from pipecap import Bidder, Demand, Grid, Participant, Seat, kit, option

ROUNDING = 1e-12


def most_valuable(grid: Grid, truth: Participant, share: float) -> Participant:
    """The participant with its demand at each node cut to a `share` of what could pay for the cheapest route."""
    steps = []
    for node in truth.nodes:
        cost = min(kit.route_costs(grid, node, 1, truth.name), default=0.0) * (1 - ROUNDING)
        curve = [step for step in truth.demand if step.node == node]
        left = share * sum(step.quantity for step in curve if step.price >= cost)
        for step in curve:
            steps.append(Demand(node, step.price, min(step.quantity, left)))
            if left > step.quantity * (1 + ROUNDING):
                left -= step.quantity
            else:
                left = 0.0
    return Participant(truth.name, steps)


@attrs.frozen
class Reduce(Bidder):
    """Asks for less, to keep the price down.

    At each node it keeps the most valuable part of the demand that could pay for its cheapest route.
    """

    name = "reduce"
    roles: ClassVar[dict[str, list[str]]] = {
        "deviation": ["factor=0.5", "factor=0.75", "factor=0.9"],
        "ring": ["factor=0"],
    }
    factor: float = option(0.8, "The share of that demand that it declares.", minimum=0, maximum=1)

    def valuation(self, seat: Seat) -> Participant:
        return most_valuable(seat.grid, seat.participant, self.factor)
