"""What the readers of public data sets share."""

import warnings
from abc import abstractmethod
from collections.abc import Sequence

import attrs
import numpy as np

from pipecap import Demand, Network, PipecapWarning, Scenario, note, option

MOST_NAMED = 12
CURVE = ((0.7, 1.0), (0.2, 0.6), (0.1, 0.4))
"""An assumed demand curve: each step's share of the quantity, and its price as a share of the highest."""


def demand_curve(node: str, quantity: float, value: float) -> list[Demand]:
    return [Demand(node, round(value * worth, 10), round(quantity * share, 10)) for share, worth in CURVE]


@attrs.frozen(kw_only=True)
class Imported(Network):
    """A fixed scenario from files that hold no prices. They are read once, and the scenario travels to workers."""

    value: float = option(60.0, "What the first 70% of demand is worth; 20% is worth 0.6 of that, 10% 0.4.", minimum=0)
    tick: float = option(0.1, "The default price step.", above=0)
    _scenario: Scenario = attrs.field(init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "_scenario", self.read())

    @abstractmethod
    def read(self) -> Scenario: ...

    @abstractmethod
    def assumptions(self) -> list[str]:
        """The options that stand in for what the files lack."""

    def assumed_values(self) -> list[str]:
        return [f"{key}={getattr(self, key):g}" for key in self.assumptions()]

    def scenario(self, rng: np.random.Generator) -> Scenario:
        note(
            "assumed", f"The files hold no prices or demand curves. Try others than {', '.join(self.assumed_values())}."
        )
        return self._scenario

    def tell(self, what: str, items: Sequence[str]) -> None:
        """Warn of these items, if there are any."""
        if not items:
            return
        listed = ", ".join(items[:MOST_NAMED])
        if len(items) > MOST_NAMED:
            listed += f" and {len(items) - MOST_NAMED} more"
        warnings.warn(f"{self.name}: {what}: {listed}", PipecapWarning, stacklevel=2)
