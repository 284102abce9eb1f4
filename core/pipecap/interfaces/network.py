"""Where scenarios come from."""

from abc import abstractmethod
from typing import ClassVar

import attrs
import numpy as np

from pipecap.interfaces.plugin import Plugin
from pipecap.model import Scenario


class Network(Plugin):
    """A family of scenarios."""

    kind: ClassVar[str] = "network"

    @abstractmethod
    def scenario(self, rng: np.random.Generator) -> Scenario:
        """One scenario. All randomness must come from `rng`."""


@attrs.frozen
class FixedNetwork(Network):
    """The same scenario every time."""

    fixed: Scenario

    def scenario(self, rng: np.random.Generator) -> Scenario:
        return self.fixed
