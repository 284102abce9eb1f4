"""What all the sales of one auction have in common: the scenario, its bidders, and what they expect."""

from collections.abc import Sequence
from functools import cached_property, partial

import attrs

from pipecap.auction.chance import BIDDER, Chance
from pipecap.bidding.flat_products import GetForwards
from pipecap.interfaces import Agent, Bidder
from pipecap.model import Scenario
from pipecap.model.offered import for_sale


@attrs.frozen(eq=False, slots=False)
class Venue:
    """One scenario, unfolded, with a strategy for each of its participants."""

    scenario: Scenario
    bidders: Sequence[Bidder]
    chance: Chance
    forwards: GetForwards

    @property
    def names(self) -> list[str]:
        return [participant.name for participant in self.scenario.participants]

    @cached_property
    def holder_order(self) -> tuple[str, ...]:
        """The names in the order of the participants' demand and bookings, which no renaming changes."""
        participants = self.scenario.participants
        booked = self.scenario.grid.booked(self.names).tolist()
        curves = [[(step.node, step.price, step.quantity) for step in one.demand] for one in participants]
        return tuple(name for *_, name in sorted(zip(curves, booked, self.names, strict=True)))

    @cached_property
    def agents(self) -> list[Agent]:
        """Each participant with its strategy, as a mechanism meets them."""
        grid = for_sale(self.scenario.grid)
        return [
            Agent(grid, participant, bidder, partial(self.chance.stream, BIDDER, position), self.forwards)
            for position, (participant, bidder) in enumerate(zip(self.scenario.participants, self.bidders, strict=True))
        ]
