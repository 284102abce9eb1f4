"""Where scenarios come from."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

import attrs
import numpy as np

from pipecap.interfaces.plugin import Plugin
from pipecap.model import Participant, Scenario


class Network(Plugin):
    """A family of scenarios."""

    kind: ClassVar[str] = "network"
    has_countries: ClassVar[bool] = False
    """Whether its nodes are countries, whose net positions `--by participant` then gives too."""
    opens: ClassVar[Mapping[str, str]] = {}
    """For a file's ending, the option that takes the path, so that `--network FILE` finds this network."""

    @abstractmethod
    def scenario(self, rng: np.random.Generator) -> Scenario:
        """One scenario. All randomness must come from `rng`."""

    def other_demand(self, scenario: Scenario, rng: np.random.Generator) -> Sequence[Participant] | None:
        """Another draw of demand on the grid of one of its scenarios, for forward prices. None if it has none.

        By default it is the demand of another scenario, if that has the same pipelines.
        """
        other = self.scenario(rng)
        return other.participants if other.grid.pipelines == scenario.grid.pipelines else None


@attrs.frozen
class FixedNetwork(Network):
    """The same scenario every time."""

    fixed: Scenario

    def scenario(self, rng: np.random.Generator) -> Scenario:
        return self.fixed
