"""A bidder's way of answering what a clock publishes, as weights that the compiled clock applies at every step."""

from collections.abc import Mapping
from typing import ClassVar

import attrs
import numpy as np

from pipecap.errors import InputError, unknown
from pipecap.model.values import Array, frozen_array

SIGNALS = {
    "always": "1.",
    "need": "The share of the product that it would use if all were free.",
    "useful": "The margin of its best route over the product, as a share of that of its best route of all.",
    "chain": "1 if it needs the product together with another that is still open.",
    "sunk": "The share of the rights that it would use which it holds already.",
    "rounds": "0 in the last round, a half in the one before, and else 1.",
    "repeat": "1 after the first round.",
    "crowd": "The rivals' demand, as a share of that demand and the volume offered together.",
    "left": "The share of the product that the rivals leave over.",
    "full": "1 if the rivals ask for all of it.",
    "fallen": "The share by which the rivals' demand has fallen since the opening.",
    "content": "The share of its best surplus that it could have at once, on what it holds and what is left over.",
    "early": "1 at the second step, when only the opening bids are known.",
}
"""What a bidder sees of one product. Each is between 0 and 1, and those from `crowd` on are 0 at the opening."""

DECISIONS = {
    "wide": "At the opening: the share of the product that it asks for in any case.",
    "opening_share": "At the opening: the share of the product that it expects to get without a fight.",
    "opening_markup": "At the opening: what it reckons to pay for the rest.",
    "keep": "Up to this price it keeps its bid, needed or not.",
    "grab": "Up to this price it takes what the rivals leave over, needed or not.",
    "wait": "What it adds to the price, as a later round may be cheaper.",
    "caution": "The share of the price that it adds, as it could win half a route.",
    "share": "The share of the product that it expects to get without a fight, if that is more than is left over.",
    "markup": "What it adds to the price of the volume that it must fight for.",
    "fight": "The share of the price that it adds for that volume.",
}
"""What it decides for one product. Prices count in its mean margin, and nothing counts below zero."""

RESALE = {
    "opening_stake": "At the opening: the share of the product that it asks for in order to resell it.",
    "worth": "Up to this price it wants the product for resale, and takes what the rivals leave over.",
    "stake": "The share of the product that it holds on to. From half of its worth on, it cuts that evenly to nothing.",
    "push": "Up to this price it keeps its whole bid.",
    "settle": "How far, up to 1, it cuts even what it needs to its pro rata share, once the price reaches its worth.",
}
"""What it decides about resale. Prices count in what its `Outlook` says that a right will earn, or else in zero."""


@attrs.frozen(eq=False)
class Policy:
    """Each decision is a weighted sum of the signals. With no weights, the bidder bids for its plain best flows."""

    weights: Array = attrs.field(converter=frozen_array)
    """A row for each of the `decisions`, and a column for each of the `signals`."""
    resale_weights: Array = attrs.field(factory=lambda: np.zeros((len(RESALE), len(SIGNALS))), converter=frozen_array)
    """The same for the `resale_decisions`."""

    signals: ClassVar[Mapping[str, str]] = SIGNALS
    decisions: ClassVar[Mapping[str, str]] = DECISIONS
    resale_decisions: ClassVar[Mapping[str, str]] = RESALE

    def __attrs_post_init__(self) -> None:
        for weights, decisions in ((self.weights, DECISIONS), (self.resale_weights, RESALE)):
            if weights.shape != (len(decisions), len(SIGNALS)) or not np.isfinite(weights).all():
                raise InputError(f"a policy needs {len(decisions)} rows of {len(SIGNALS)} finite weights")

    @classmethod
    def of(cls, **decisions: Mapping[str, float]) -> "Policy":
        """As in `Policy.of(wide={"always": 1}, markup={"crowd": 0.3})`."""
        names = DECISIONS | RESALE
        weights = np.zeros((len(names), len(SIGNALS)))
        for decision, signals in decisions.items():
            for signal, weight in signals.items():
                weights[_position("decision", decision, names), _position("signal", signal, SIGNALS)] = weight
        return cls(weights[: len(DECISIONS)], weights[len(DECISIONS) :])


def table_of(policy: Policy) -> Array:
    """All its weights, as the kernels read them."""
    return np.concatenate([policy.weights, policy.resale_weights])


def _position(what: str, name: str, names: Mapping[str, str]) -> int:
    if name not in names:
        raise InputError(unknown(what, name, names))
    return list(names).index(name)
