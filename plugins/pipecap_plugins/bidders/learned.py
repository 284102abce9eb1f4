from typing import ClassVar

import attrs
import numpy as np

from pipecap import Array, InputError, Policy, Seat, option
from pipecap_plugins.bidders.adaptive import Adaptive, bent

SIZES = {"wide": 1.0, "keep": 0.2, "grab": 0.3, "wait": 0.2, "caution": 1.5, "fight": 1.5}
"""What a weight of 1 stands for in each decision. In the others it is `USUAL_SIZE`."""
USUAL_SIZE = 0.6
RESALE = Policy.of().resale_weights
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
    _roles: ClassVar[dict[str, list[str]]] = {
        "learner": [""],
        "trick": [
            *(
                f"resale=1,push={push},yielding=1.5,stake={stake}"
                for push, stake in ((0.7, 0.15), (0.4, 0.4), (1, 0.6))
            ),
            *(
                f"{option}={share},markdown={markdown}"
                for option in ("elsewhere", "phantom")
                for share, markdown in ((1, 0.6), (0.2, 0.1))
            ),
        ],
    }

    bends: tuple[float, ...] = option((0.0,) * 9, "Finer additions to the curve.", search=(-0.3, 0.3))
    weights: tuple[float, ...] = option(
        (0.0,) * int(LIVE.sum()), "Additions to its policy, decision by decision and signal by signal.", search=(-1, 1)
    )

    trading: tuple[float, ...] = option(
        (0.0,) * RESALE.size, "The same for its decisions on resale.", search=(-0.6, 0.6)
    )
    phantom: float = option(
        0.0, "Without hubs, the share of each node's inflow that it declares.", minimum=0, maximum=1
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if len(self.weights) != LIVE.sum() or len(self.trading) != RESALE.size or len(self.bends) < 2:
            raise InputError(f"it needs {LIVE.sum()} weights, {RESALE.size} for trading, and at least two bends")

    def shift(self, margin: float) -> float:
        return super().shift(margin) + self.reach(margin) * bent(self.bends, margin / self.scale)

    def weights_in_a_clock(self) -> Array:
        added = np.zeros(LIVE.shape)
        added[LIVE] = self.weights
        return super().weights_in_a_clock() + added * [[SIZES.get(name, USUAL_SIZE)] for name in Policy.decisions]

    def resale_weights(self) -> Array:
        return np.asarray(super().resale_weights() + np.reshape(self.trading, RESALE.shape))

    def declared_elsewhere(self, seat: Seat) -> float:
        return self.elsewhere if seat.grid.trading == "hubs" else self.phantom

    def habits(self) -> dict[str, object]:
        count = np.count_nonzero([*self.weights, *self.trading])
        phantom = {f"declares {self.phantom:.0%} of each node's inflow as demand": self.phantom}
        return super().habits() | phantom | {f"adjusts its answers to the clock by {count} fitted weights": count}
