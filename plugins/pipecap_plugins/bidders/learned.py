from typing import ClassVar

import attrs
import numpy as np

from pipecap import Array, InputError, Policy, option
from pipecap_plugins.bidders.adaptive import Adaptive, bent

SIZES = {"wide": 1.0, "keep": 0.2, "grab": 0.3, "wait": 0.2, "caution": 1.5, "fight": 1.5}
"""What a weight of 1 stands for in each decision. In the others it is `USUAL_SIZE`."""
USUAL_SIZE = 0.6
SEEN_AT_THE_OPENING = list(Policy.signals).index("crowd")
LIVE = np.array(
    [
        [
            not decision.startswith(("wide", "opening")) or signal < SEEN_AT_THE_OPENING
            for signal in range(len(Policy.signals))
        ]
        for decision in Policy.decisions
    ]
)


@attrs.frozen(slots=False)
class Learned(Adaptive):
    """The verifier's bidder: `adaptive`, with a free weight for every signal in every decision.

    Nobody sets these by hand. The verifier of `--equilibrium` fits them against a profile, and its spec replays them.
    """

    name = "learned"
    _roles: ClassVar[dict[str, list[str]]] = {"learner": [""]}

    bends: tuple[float, ...] = option((0.0,) * 9, "Finer additions to the curve.", search=(-0.3, 0.3))
    weights: tuple[float, ...] = option(
        (0.0,) * int(LIVE.sum()), "Additions to its policy, decision by decision and signal by signal.", search=(-1, 1)
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if len(self.weights) != LIVE.sum() or len(self.bends) < 2:
            raise InputError(f"it needs {LIVE.sum()} weights, and at least two bends")

    def shift(self, margin: float) -> float:
        return super().shift(margin) + self.reach(margin) * bent(self.bends, margin / self.scale)

    def weights_in_a_clock(self) -> Array:
        added = np.zeros(LIVE.shape)
        added[LIVE] = self.weights
        return super().weights_in_a_clock() + added * [[SIZES.get(name, USUAL_SIZE)] for name in Policy.decisions]

    def habits(self) -> dict[str, object]:
        count = np.count_nonzero(self.weights)
        return super().habits() | {f"adjusts its answers to the clock by {count} fitted weights": count}
