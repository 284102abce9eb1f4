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
    def agents(self) -> list[Agent]:
        """The bidders, with the whole scenario before them."""
        return self.seat(self.scenario, self.forwards)

    def seat(self, scenario: Scenario, forwards: GetForwards) -> list[Agent]:
        """The same strategies, for the participants of one sale's scenario."""
        grid = for_sale(scenario.grid)
        return [
            Agent(grid, participant, bidder, partial(self.chance.stream, BIDDER, position), forwards)
            for position, (participant, bidder) in enumerate(zip(scenario.participants, self.bidders, strict=True))
        ]
