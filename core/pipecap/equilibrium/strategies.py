"""The strategies that a search may try: bidder plugins, with a position for each parameter that is free."""

import typing
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np

from pipecap.equilibrium.parameters import USUAL_WIDTH, Parameter, parameters_of
from pipecap.equilibrium.players import Player
from pipecap.equilibrium.trials import Profile
from pipecap.errors import PluginError, describe
from pipecap.interfaces import Bidder
from pipecap.interfaces.plugin import name_of, options_of, show_option
from pipecap.model import Array


@attrs.frozen(eq=False, slots=False)
class Strategy:
    """A bidder, and where its free parameters stand.

    A position may lie a little outside 0 to 1, so that a parameter can rest on a bound.
    """

    base: Bidder
    parameters: tuple[Parameter, ...] = ()
    positions: Array = attrs.field()

    @positions.default
    def _default_positions(self) -> Array:
        return np.array([parameter.position(parameter.default) for parameter in self.parameters])

    @classmethod
    def of(cls, bidder: Bidder, fixed: Collection[str], margin: float) -> "Strategy":
        """The bidder with all options free but the `fixed` ones. `margin` is the scale of those that are prices."""
        parameters = []
        for option, field in options_of(type(bidder)).items():
            if option not in fixed:
                parameters += parameters_of(bidder, option, field, margin)
        # An option whose range is a single point is set to it.
        pinned = {parameter.option: parameter.low for parameter in parameters if parameter.low == parameter.high}
        free = tuple(parameter for parameter in parameters if parameter.low < parameter.high)
        return cls(_with_options(bidder, pinned), free)

    @cached_property
    def bidder(self) -> Bidder:
        """The bidder whose options have the values at these positions."""
        values: dict[str, Any] = {}
        for parameter, position in zip(self.parameters, self.positions.tolist(), strict=True):
            value = parameter.value(position)
            if parameter.entry is None:
                values[parameter.option] = value
            else:
                values[parameter.option] = (*values.get(parameter.option, ()), value)
        return _with_options(self.base, values)

    @property
    def free_options(self) -> list[str]:
        return list(dict.fromkeys(parameter.option for parameter in self.parameters))

    @cached_property
    def widths(self) -> Array:
        """For each parameter, the usual size of a perturbation."""
        return np.array([parameter.width for parameter in self.parameters])

    def at(self, positions: Array) -> "Strategy":
        """The same strategy with its parameters at other positions."""
        return Strategy(self.base, self.parameters, np.clip(positions, -USUAL_WIDTH, 1 + USUAL_WIDTH))

    def at_mean_of(self, versions: Sequence["Strategy"]) -> "Strategy":
        """The same strategy at the mean positions of some versions of it."""
        return self.at(np.mean([version.positions for version in versions], axis=0))

    def with_fixed(self, options: Collection[str]) -> "Strategy":
        """The same bidder, with these options no longer free."""
        stays_free = np.array([parameter.option not in options for parameter in self.parameters], np.bool_)
        parameters = tuple(parameter for parameter in self.parameters if parameter.option not in options)
        return Strategy(self.bidder, parameters, self.positions[stays_free])


class Member(NamedTuple):
    """One strategy of a player's mix."""

    strategy: Strategy
    chance: float


Population: TypeAlias = dict[Player, list[Member]]
"""Each player's mix of strategies."""
Candidates: TypeAlias = dict[Player, list[Strategy]]
"""The strategies that each player tries as deviations."""


def profile_of(population: Population) -> Profile:
    return {player: tuple((strategy.bidder, chance) for strategy, chance in mix) for player, mix in population.items()}


def _with_options(bidder: Any, values: dict[str, Any]) -> Bidder:
    try:
        return typing.cast(Bidder, attrs.evolve(bidder, **values) if values else bidder)
    except Exception as error:
        shown = ",".join(f"{option}={show_option(value)}" for option, value in values.items())
        raise PluginError(
            f"the strategy {name_of(type(bidder))!r} refuses {shown} ({describe(error)});"
            " give its options bounds, or a `search` range"
        ) from error
