from functools import lru_cache

import attrs

from pipecap import Demand, Grid, Participant, Seat, kit, option
from pipecap_plugins.bidders.adaptive import LEAST_MARGIN
from pipecap_plugins.bidders.foresighted import Foresighted
from pipecap_plugins.bidders.reduce import most_valuable


@lru_cache(maxsize=256)  # a search plays one scenario many times over
def _declared(grid: Grid, truth: Participant, offset: float, factor: float, quantity: float) -> Participant:
    steps = []
    for step in (truth if quantity == 1 else most_valuable(grid, truth, quantity)).demand:
        cost = min(kit.route_costs(grid, step.node, 1, truth.name), default=step.price)
        margin = step.price - cost
        shaded = max(LEAST_MARGIN * margin, offset + factor * margin)
        price = cost + shaded if margin > 0 and (offset, factor) != (0, 1) else step.price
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

    def valuation(self, seat: Seat) -> Participant:
        if (self.offset, self.factor, self.quantity) == (0, 1, 1):
            return seat.participant
        return _declared(seat.grid, seat.participant, self.offset, self.factor, self.quantity)

    def in_words(self) -> str:
        offset = f" {'plus' if self.offset > 0 else 'less'} {abs(self.offset):.3g}" if self.offset else ""
        margin = f"{self.factor:.0%} of its margin{offset}" if self.factor else f"a margin of {max(self.offset, 0):.3g}"
        habits = {
            f"bids {margin}": (self.offset, self.factor) != (0, 1),
            f"asks for {100 * self.quantity:.3g}% of its demand": self.quantity != 1,
            f"holds back {self.later:.0%} of its margin while rounds remain": self.later,
            f"counts {self.trust:.0%} on a free route next round": self.trust,
            f"fears half routes by a factor of {self.caution:.3g}": self.caution != 1,
            f"opens on a second route for up to {self.spread:.0%}": self.spread,
            "shares a product before it leaves it": self.sharing,
        }
        words = "; ".join(habit for habit, held in habits.items() if held) or "bids its true values"
        return f"{words[0].upper()}{words[1:]}."
