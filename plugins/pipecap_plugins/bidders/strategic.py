from collections.abc import Iterator
from functools import lru_cache

import attrs

from pipecap import Demand, Grid, Participant, Seat, kit, option
from pipecap_plugins.bidders.adaptive import LEAST_MARGIN
from pipecap_plugins.bidders.foresighted import Foresighted
from pipecap_plugins.bidders.reduce import most_valuable
from pipecap_plugins.bidders.words import as_sentence


@lru_cache(maxsize=256)  # a search plays one scenario many times over
def _declared(grid: Grid, truth: Participant, offset: float, factor: float, quantity: float) -> Participant:
    """The participant with a `quantity` of its demand, and each positive margin changed to offset + factor x margin."""
    wanted = truth if quantity == 1 else most_valuable(grid, truth, quantity)
    shades = offset != 0 or factor != 1
    steps = []
    for step in wanted.demand:
        cost = min(kit.route_costs(grid, step.node, 1, truth.name), default=step.price)
        margin = step.price - cost
        price = step.price
        if shades and margin > 0:
            price = cost + max(LEAST_MARGIN * margin, offset + factor * margin)
        steps.append(Demand(step.node, price, step.quantity))
    return Participant(truth.name, steps)


@attrs.frozen
class Strategic(Foresighted):
    """Shades, reduces and looks ahead, in one family for `--strategy`.

    It joins bids of the form offset + factor x margin, the demand reduction of `reduce`, and the foresight of
    `foresighted`. With its defaults it is truthful.
    """

    name = "strategic"
    offset: float = option(0.0, "What it adds to each declared margin.", search=(-1, 1), in_margins=True)
    factor: float = option(1.0, "The factor on each margin.", minimum=0, search=(0, 2.5))
    quantity: float = option(1.0, "The share of its demand that it declares.", minimum=0, maximum=1)
    later: float = option(0.0, "As for foresighted.", minimum=0, maximum=1)
    trust: float = option(0.0, "As for foresighted.", minimum=0, maximum=1)
    caution: float = option(1.0, "As for foresighted.", minimum=1, search=(1, 4))
    spread: float = option(0.0, "As for foresighted.", minimum=0, maximum=1)
    sharing: bool = option(False, "As for foresighted.")

    @property
    def _shades(self) -> bool:
        return self.offset != 0 or self.factor != 1

    def valuation(self, seat: Seat) -> Participant:
        if not self._shades and self.quantity == 1:
            return seat.participant
        return _declared(seat.grid, seat.participant, self.offset, self.factor, self.quantity)

    def in_words(self) -> str:
        return as_sentence(list(self._habits()))

    def _habits(self) -> Iterator[str]:
        if self._shades:
            yield f"bids {self._margin_in_words()}"
        if self.quantity != 1:
            yield f"asks for {100 * self.quantity:.3g}% of its demand"
        if self.later:
            yield f"holds back {self.later:.0%} of its margin while rounds remain"
        if self.trust:
            yield f"counts {self.trust:.0%} on a free route next round"
        if self.caution != 1:
            yield f"fears half routes by a factor of {self.caution:.3g}"
        if self.spread:
            yield f"opens on a second route for up to {self.spread:.0%}"
        if self.sharing:
            yield "shares a product before it leaves it"

    def _margin_in_words(self) -> str:
        if not self.factor:
            return f"a margin of {max(self.offset, 0):.3g}"
        share = f"{self.factor:.0%} of its margin"
        if self.offset > 0:
            return f"{share} plus {self.offset:.3g}"
        if self.offset < 0:
            return f"{share} less {-self.offset:.3g}"
        return share
