import math
from typing import ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap import Array, InputError, Policy, Seat, option
from pipecap_plugins.bidders.adaptive import Adaptive, interpolated

WEIGHT_UNITS = {"wide": 1.0, "keep": 0.2, "grab": 0.3, "wait": 0.2, "caution": 1.5, "fight": 1.5}
"""What a weight of 1 stands for in each decision. In the others it is `USUAL_UNIT`."""
USUAL_UNIT = 0.6


def _visible_signals() -> NDArray[np.bool_]:
    """By decision and signal, whether the bidder sees the signal when it makes the decision."""
    visible = np.ones((len(Policy.decisions), len(Policy.signals)), np.bool_)
    first_unseen_at_the_opening = list(Policy.signals).index("crowd")
    for row, decision in enumerate(Policy.decisions):
        if decision.startswith(("wide", "opening")):
            visible[row, first_unseen_at_the_opening:] = False
    return visible


VISIBLE = _visible_signals()
CLOCK_WEIGHTS = int(VISIBLE.sum())
RESALE_SHAPE = Policy.of().resale_weights.shape
RESALE_WEIGHTS = math.prod(RESALE_SHAPE)


@attrs.frozen(slots=False)
class Learned(Adaptive):
    """The verifier's bidder: `adaptive`, with a free weight for every signal in every decision.

    Nobody sets these by hand. The verifier of `--equilibrium` fits them against a profile, and its spec replays them.
    """

    name = "learned"
    roles: ClassVar[dict[str, list[str]]] = {
        "learner": [""],
        "tactic": [
            # Buy rights in order to resell them.
            "resale=1,push=0.7,yielding=1.5,stake=0.15",
            "resale=1,push=0.4,yielding=1.5,stake=0.4",
            "resale=1,push=1,yielding=1.5,stake=0.6",
            # Declare demand that it does not have, with hubs and without.
            "elsewhere=1,markdown=0.6",
            "elsewhere=0.2,markdown=0.1",
            "phantom=1,markdown=0.6",
            "phantom=0.2,markdown=0.1",
        ],
    }

    bends: tuple[float, ...] = option((0.0,) * 9, "Finer additions to the curve.", search=(-0.3, 0.3))
    weights: tuple[float, ...] = option(
        (0.0,) * CLOCK_WEIGHTS, "Additions to its policy, decision by decision and signal by signal.", search=(-1, 1)
    )

    trading: tuple[float, ...] = option(
        (0.0,) * RESALE_WEIGHTS, "The same for its decisions on resale.", search=(-0.6, 0.6)
    )
    phantom: float = option(
        0.0, "Without hubs, the share of each node's inflow that it declares.", minimum=0, maximum=1
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if len(self.weights) != CLOCK_WEIGHTS or len(self.trading) != RESALE_WEIGHTS or len(self.bends) < 2:
            raise InputError(f"it needs {CLOCK_WEIGHTS} weights, {RESALE_WEIGHTS} for trading, and at least two bends")

    def shift(self, margin: float) -> float:
        return super().shift(margin) + self.curve_unit(margin) * interpolated(self.bends, margin / self.scale)

    def weights_in_a_clock(self) -> Array:
        added = np.zeros(VISIBLE.shape)
        added[VISIBLE] = self.weights
        units = np.array([WEIGHT_UNITS.get(decision, USUAL_UNIT) for decision in Policy.decisions])
        return np.asarray(super().weights_in_a_clock() + added * units[:, None])

    def resale_weights(self) -> Array:
        return np.asarray(super().resale_weights() + np.reshape(self.trading, RESALE_SHAPE))

    def declared_elsewhere(self, seat: Seat) -> float:
        return self.elsewhere if seat.grid.trading == "hubs" else self.phantom

    def habits(self) -> list[str]:
        habits = super().habits()
        if self.phantom:
            habits.append(f"declares {self.phantom:.0%} of each node's inflow as demand")
        fitted = np.count_nonzero([*self.weights, *self.trading])
        if fitted:
            habits.append(f"adjusts its answers to the clock by {fitted} fitted weights")
        return habits
