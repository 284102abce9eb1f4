import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar

import attrs
import numpy as np

import pipecap
from pipecap import Array, Bidder, Demand, Offer, Outlook, Participant, Policy, ProductBid, Seat, kit, option
from pipecap_plugins.bidders.reduce import most_valuable
from pipecap_plugins.bidders.resale import demand_at_hubs, earnings, product_bids_at
from pipecap_plugins.bidders.words import as_figures, as_sentence

LEAST_MARGIN = 1e-4
"""As a share of the true one. A bid of zero would not even win what is free."""


def _habit(help: str, search_up_to: float) -> Any:
    """An option that is 0 for a truthful bidder, and cannot be negative."""
    return option(0.0, help, minimum=0, search=(0, search_up_to))


def interpolated(points: tuple[float, ...], place: float) -> float:
    """The height of the line through some points, which stand evenly from 0 to 1. Beyond the last it is flat."""
    along = min(place, 1.0) * (len(points) - 1)
    left = min(int(along), len(points) - 2)
    return points[left] + (points[left + 1] - points[left]) * (along - left)


@attrs.frozen(slots=False)
class Adaptive(Bidder):
    """The family that `--equilibrium` searches.

    Its declared margins may curve, and it may ask for less than it wants. In a clock it reads the rivals' demand from
    the published totals at every step. It plans on three tiers of each product: what it holds, what it can have at
    once, and what it must fight for. Markups count in its mean margin. With hubs it may buy in order to resell.
    With its defaults it is truthful.
    """

    name = "adaptive"
    roles: ClassVar[dict[str, list[str]]] = {"family": [""]}

    # What it declares, under any mechanism.
    scale: float = option(1.0, "The margin at the end of the curve.", above=0, search=(1, 1), in_margins=True)
    curve: tuple[float, ...] = option(
        (0.0,) * 4,
        "What it adds to margins that run evenly from 0 to the scale, in units of sqrt(margin * scale).",
        search=(-1.1, 0.4),
    )
    least: float = option(0.0, "The least share of a margin that it declares.", minimum=0, maximum=1, search=(0, 0.5))
    quantity: float = option(1.0, "The share of its demand that it declares.", minimum=0, maximum=1)

    # How it bids in a clock.
    wide: float = _habit("While rounds remain, the share of every product that it opens on in any case.", 1.2)
    options: float = _habit("The same in any round, for a product as far as it lies on a good route.", 1.2)
    modesty: float = _habit("At the opening, while rounds remain, its markup on more than its opening share.", 1)
    opening_share: float = _habit("The share of a product that it opens on with no markup.", 1)
    keep: float = _habit("The price up to which it keeps its bid on a good route that it does not need yet.", 0.2)
    caution: float = _habit("The share that it adds to prices where it could win half a route.", 2.5)
    share: float = _habit("The share of a product that it counts on without a fight.", 1)
    markup: float = _habit("Its markup on the volume that it must fight for.", 1)
    size: float = _habit("A further markup, if it needs all of the product.", 1.5)
    content: float = _habit("A further markup, if it could have all that it wants at once.", 2)
    waiting: float = _habit("A further markup, while two rounds remain.", 1)
    crowd: float = option(0.0, "A further markup, where the rivals ask for far more than there is.", search=(-0.7, 0.8))

    # How it buys in order to resell.
    resale: float = _habit(
        "With hubs, the share of each pipeline with a forward price that it opens on, to resell it.", 1.2
    )
    worth: float = option(1.0, "What such a right is worth to it, in forward prices.", minimum=0, search=(0, 2))
    insight: float = option(0.0, "What it adds to that, if it needs all of the pipeline itself.", search=(-1, 1.5))
    herding: float = option(
        0.0, "What it adds to that, where the rivals ask for far more than there is.", search=(-1, 1.5)
    )
    stake: float = option(0.2, "The share of the pipeline that it holds on to for resale.", minimum=0, search=(0, 1.2))
    push: float = option(0.3, "Up to this share of the forward price, it keeps its whole bid.", search=(-0.2, 1.3))
    yielding: float = option(1.0, "What it takes off that, if the rivals leave all of it over.", search=(0, 5))
    settling: float = _habit("How far it cuts its own need to a pro rata share, once the price passes the worth.", 1)
    elsewhere: float = _habit(
        "With hubs, the share of each node's inflow that it declares as demand, to sell there.", 1.2
    )
    markdown: float = option(
        0.3, "The share of the expected margin there that it does not declare.", search=(-0.5, 1), maximum=1
    )

    def __attrs_post_init__(self) -> None:
        if len(self.curve) < 2:
            raise pipecap.InputError("a curve needs at least two points, such as curve=0+-0.5")

    def curve_unit(self, margin: float) -> float:
        """What a height of 1 on the curve adds to this margin.

        It lies between the margin and the scale. A search would hardly feel low bids in the first, and would drown
        them in the second.
        """
        return math.sqrt(margin * self.scale)

    def shift(self, margin: float) -> float:
        """What the curve adds to a true margin."""
        return self.curve_unit(margin) * interpolated(self.curve, margin / self.scale)

    def declared(self, margin: float) -> float:
        """The margin that it declares for a true one."""
        floor = max(self.least, LEAST_MARGIN) * margin
        return max(margin + self.shift(margin), floor)

    def declared_elsewhere(self, seat: Seat) -> float:
        """The share of each node's inflow that it declares as demand, beyond its own."""
        return self.elsewhere if seat.grid.trading == "hubs" else 0.0

    def weights_in_a_clock(self) -> Array:
        """Its options for a clock, as the weights of a `Policy`."""
        return Policy.of(
            wide={"rounds": self.wide, "useful": self.options},
            opening_markup={"rounds": self.modesty},
            opening_share={"always": self.opening_share},
            keep={"useful": self.keep},
            caution={"chain": self.caution},
            share={"always": self.share},
            markup={
                "always": self.markup,
                "need": self.size,
                "content": self.content,
                "rounds": self.waiting,
                "crowd": self.crowd,
            },
        ).weights

    def resale_weights(self) -> Array:
        """Its options for resale, as the weights of a `Policy`."""
        return Policy.of(
            opening_stake={"always": self.resale},
            worth={"always": self.worth, "need": self.insight, "crowd": self.herding},
            stake={"always": self.stake},
            push={"always": self.push, "left": -self.yielding},
            settle={"rounds": self.settling},
        ).resale_weights

    @cached_property
    def _outlook_without_resale(self) -> Outlook:
        weights = self.weights_in_a_clock()
        return Outlook(policy=Policy(weights) if weights.any() else None, lasting=True)

    @cached_property
    def _policy_with_resale(self) -> Policy:
        return Policy(self.weights_in_a_clock(), self.resale_weights())

    def _resells(self, seat: Seat) -> bool:
        return self.resale > 0 and seat.grid.trading == "hubs"

    def valuation(self, seat: Seat) -> Participant:
        truth = seat.participant
        wanted = truth if self.quantity == 1 else most_valuable(seat.grid, truth, self.quantity)

        # Move each step's price by as much as the curve moves its margin.
        costs = {node: min(kit.route_costs(seat.grid, node, 1, truth.name), default=np.inf) for node in truth.nodes}
        steps = []
        for step in wanted.demand:
            margin = step.price - costs[step.node]
            shift = self.declared(margin) - margin if margin > 0 else 0.0
            steps.append(Demand(step.node, step.price + shift, step.quantity))

        share_elsewhere = self.declared_elsewhere(seat)
        if share_elsewhere:
            steps += demand_at_hubs(seat, share_elsewhere, 1 - self.markdown)
        return Participant(truth.name, steps)

    def outlook(self, seat: Seat, offer: Offer) -> Outlook:
        if self._resells(seat):
            return Outlook(policy=self._policy_with_resale, resale=earnings(seat), lasting=True)
        return self._outlook_without_resale

    def product_bids(self, seat: Seat, most: int) -> list[ProductBid]:
        if not self._resells(seat) or most == 1:
            return seat.product_bids(most)
        for_own_demand = seat.product_bids(most - 1)
        for_resale = product_bids_at(seat, self.worth * earnings(seat), min(self.resale, 1))
        return for_own_demand + for_resale

    def in_words(self) -> str:
        return as_sentence(self.habits())

    def habits(self) -> list[str]:
        """A phrase for each way in which it departs from truthful bidding."""
        return [*self._habits_in_declaring(), *self._habits_in_a_clock(), *self._habits_with_hubs()]

    def _habits_in_declaring(self) -> Iterator[str]:
        margins = np.linspace(0, self.scale, len(self.curve))[1:]
        if any(self.shift(margin) for margin in margins):
            bids = [self.declared(margin) for margin in margins]
            yield f"bids {as_figures(bids)} for margins of {as_figures(margins)}"
        if self.quantity != 1:
            yield f"asks for {100 * self.quantity:.3g}% of its demand"

    def _habits_in_a_clock(self) -> Iterator[str]:
        if self.wide:
            yield f"opens on {min(self.wide, 1):.0%} of every product while rounds remain"
        if self.options:
            yield f"opens on up to {min(self.options, 1):.0%} of the products on good routes"
        if self.modesty:
            yield f"at first marks up by {self.modesty:.0%} beyond {self.opening_share:.0%} of a product"
        if self.keep:
            yield f"keeps spare routes open up to {self.keep:.0%} of its margin"
        if self.caution:
            yield f"adds {self.caution:.0%} to prices where it could win half a route"
        markups = ", ".join(self._markups_in_words())
        if markups:
            or_its_share = f", or beyond {self.share:.0%} of a product" if self.share else ""
            yield f"beyond what the rivals leave over{or_its_share}, it adds to prices {markups}"

    def _markups_in_words(self) -> Iterator[str]:
        if self.markup:
            yield f"{self.markup:.0%} of its margin"
        if self.size:
            yield f"up to {self.size:.0%} for a large need"
        if self.content:
            yield f"up to {self.content:.0%} as what is left over contents it"
        if self.waiting:
            yield f"up to {self.waiting:.0%} while rounds remain"
        if self.crowd:
            yield f"up to {self.crowd:+.0%} in a crowd"

    def _habits_with_hubs(self) -> Iterator[str]:
        if self.resale:
            yield (
                f"with hubs, opens on {min(self.resale, 1):.0%} of each tight pipeline to resell,"
                f" holds that up to {self.push:.0%} of the forward price, and {self.stake:.0%} up to {self.worth:.0%}"
            )
        if self.elsewhere:
            yield f"with hubs, declares {self.elsewhere:.0%} of each node's inflow, to sell it there"
