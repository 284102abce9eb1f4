from typing import ClassVar

import attrs
import numpy as np

from pipecap import Bidder, Offer, Outlook, Participant, Policy, ProductBid, Seat, note, option
from pipecap_plugins.bidders.resale import demand_at_hubs, earnings, product_bids_at


@attrs.frozen
class Trader(Bidder):
    """Values a right at what it will earn at the hubs.

    It needs no demand of its own. In a clock it asks for its share of each pipeline that has a forward price, cuts
    that evenly as the price nears its limit, and takes what the rivals leave over. It books for its own demand too,
    but above its limit, and while rounds remain, it settles for a pro rata share. In a sealed bid it offers its
    limit. In an auction of routes it declares demand wherever it expects gas to be dear. Without hubs it is truthful.
    """

    name = "trader"
    roles: ClassVar[dict[str, list[str]]] = {"deviation": ["factor=0.5,share=1", ""]}
    factor: float = option(
        0.9, "Its limit, as a share of what a right is expected to earn.", minimum=0, search=(0, 1.5)
    )
    share: float = option(0.5, "The share of each pipeline that it wants to resell.", minimum=0, maximum=1)

    def valuation(self, seat: Seat) -> Participant:
        truth = seat.participant
        if seat.grid.trading != "hubs":
            note(
                "no-hubs", "Without hubs a trader has nowhere to sell, so it bid truthfully. Try --change trading=hubs."
            )
            return truth
        return Participant(truth.name, [*truth.demand, *demand_at_hubs(seat, self.share, self.factor)])

    def outlook(self, seat: Seat, offer: Offer) -> Outlook:
        if seat.grid.trading != "hubs":
            return Outlook(lasting=True)
        # A clock sells each pipeline by itself, so only its own demand needs whole routes.
        own = set(seat.participant.demand)
        worth = np.array([step.price if step in own else 0.0 for step in seat.declared.demand])
        share = {"always": self.share}
        policy = Policy.of(opening_stake=share, stake=share, worth={"always": self.factor}, settle={"rounds": 2})
        return Outlook(worth=worth, policy=policy, resale=earnings(seat), lasting=True)

    def product_bids(self, seat: Seat, most: int) -> list[ProductBid]:
        if seat.grid.trading != "hubs":
            return seat.product_bids(most)
        limits = self.factor * earnings(seat)
        # Where it expects no congestion, it bids only for what its routes need.
        is_for_resale = limits * self.share != 0
        for_own_routes = [bid for bid in seat.product_bids(most) if not is_for_resale[bid.product]]
        return for_own_routes + product_bids_at(seat, limits, self.share)
