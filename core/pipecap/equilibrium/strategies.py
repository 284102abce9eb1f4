"""The strategies that a search may try: bidder plugins, with a dial for each number or choice that is free."""

import typing
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from pipecap.discovery.specs import kind_of
from pipecap.errors import PluginError, describe
from pipecap.interfaces import Bidder
from pipecap.interfaces.plugin import name_of, options_of, show_option
from pipecap.model import Array

SPREAD = 0.1
"""How far a search tries a dial from where it stands, as a share of its range."""
SNAP = 0.002
"""A dial this near to its default is at its default."""


@attrs.frozen
class Dial:
    """An option, or one entry of an option that is a tuple. The search sees it as a position from 0 to 1."""

    option: str
    entry: int | None
    low: float
    high: float
    default: float
    choices: tuple[Any, ...] | range | None = None
    """Of a switch or a whole number. `low`, `high` and `default` then count among them."""

    def position(self, number: float) -> float:
        return (number - self.low) / (self.high - self.low)

    @property
    def spread(self) -> float:
        """Wide enough to reach the next choice now and then."""
        return SPREAD if self.choices is None else max(SPREAD, 0.5 / (self.high - self.low))

    @cached_property
    def _decimals(self) -> int:
        return 3 - int(np.floor(np.log10(self.high - self.low) + 0.5))

    def value(self, position: float) -> Any:
        """Rounded, so that a spec holds it exactly and reads well."""
        number = self.low + min(max(position, 0.0), 1.0) * (self.high - self.low)
        if self.choices is not None:
            return self.choices[round(number)]
        if abs(position - self.position(self.default)) < SNAP:
            return self.default
        return min(max(round(number, self._decimals), self.low), self.high) + 0.0


def _range(field: "attrs.Attribute[Any]", value: float | None, whole: bool, margin: float) -> tuple[float, float]:
    """The range that the option states, or else its bounds, or else as far again as its default is from zero."""
    facts = field.metadata
    lowest = facts.get("above") if facts.get("minimum") is None else facts["minimum"]
    highest = facts.get("maximum")
    if facts.get("search"):
        low, high = (end * (margin if facts.get("in_margins") else 1) for end in facts["search"])
    elif value is None and None in (lowest, highest):
        return 1.0, 0.0
    else:
        reach = max(abs(value or 0.0), margin if facts.get("in_margins") else 1)
        low = (value or 0.0) - reach if lowest is None else lowest
        high = (value or 0.0) + reach if highest is None else highest
    low, high = max(low, low if lowest is None else lowest), min(high, high if highest is None else highest)
    if low == facts.get("above"):
        low += 1 if whole else (high - low) / 100
    return low, high


def _dials(bidder: Bidder, option: str, field: "attrs.Attribute[Any]", margin: float) -> Iterator[Dial]:
    kind, value = kind_of(type(bidder), field), getattr(bidder, field.name)
    kinds = set(typing.get_args(kind)) or {kind}
    if kind is bool or typing.get_origin(kind) is typing.Literal or field.metadata.get("choices"):
        choices = (False, True) if kind is bool else field.metadata.get("choices") or typing.get_args(kind)
        if len(choices) > 1:
            yield Dial(option, None, 0, len(choices) - 1, choices.index(value) if value in choices else 0, choices)
    elif typing.get_origin(kind) is tuple:
        if float in kinds and field.metadata.get("search"):
            low, high = _range(field, None, False, margin)
            yield from (Dial(option, entry, low, high, min(max(one, low), high)) for entry, one in enumerate(value))
    elif kinds & {int, float}:
        low, high = _range(field, value, float not in kinds, margin)
        default = (low + high) / 2 if value is None else min(max(value, low), high)
        if float in kinds and high >= low:
            yield Dial(option, None, low, high, default)
        elif len(numbers := range(round(low), round(high) + 1)) > 1:
            yield Dial(option, None, 0, len(numbers) - 1, round(default) - numbers[0], numbers)


@attrs.frozen(eq=False, slots=False)
class Strategy:
    """A bidder, and where its free dials stand. A position may lie a little outside, so that it can rest on a bound."""

    base: Bidder
    dials: tuple[Dial, ...] = ()
    positions: Array = attrs.Factory(
        lambda self: np.array([dial.position(dial.default) for dial in self.dials]), takes_self=True
    )

    @classmethod
    def of(cls, bidder: Bidder, fixed: Collection[str], margin: float) -> "Strategy":
        """`margin` is the scale of the options that are prices. One whose range is a single point is set to it."""
        fields = {option: field for option, field in options_of(type(bidder)).items() if option not in fixed}
        dials = [dial for option, field in fields.items() for dial in _dials(bidder, option, field, margin)]
        points = {dial.option: dial.low for dial in dials if dial.low == dial.high}
        return cls(_evolved(bidder, points), tuple(dial for dial in dials if dial.low < dial.high))

    @cached_property
    def spreads(self) -> Array:
        return np.array([dial.spread for dial in self.dials])

    def at(self, positions: Array) -> "Strategy":
        return Strategy(self.base, self.dials, np.clip(positions, -SPREAD, 1 + SPREAD))

    def both_ways(self, turn: Array) -> tuple[Bidder, Bidder]:
        return self.at(self.positions + turn).bidder, self.at(self.positions - turn).bidder

    def without(self, options: Collection[str]) -> "Strategy":
        """The same bidder, with these options no longer free."""
        free = np.array([dial.option not in options for dial in self.dials], np.bool_)
        dials = tuple(dial for dial in self.dials if dial.option not in options)
        return Strategy(self.bidder, dials, self.positions[free])

    @cached_property
    def bidder(self) -> Bidder:
        values: dict[str, Any] = {}
        for dial, position in zip(self.dials, self.positions.tolist(), strict=True):
            if dial.entry is None:
                values[dial.option] = dial.value(position)
            else:
                values.setdefault(dial.option, []).append(dial.value(position))
        return _evolved(self.base, {key: tuple(one) if isinstance(one, list) else one for key, one in values.items()})


def _evolved(bidder: Any, values: dict[str, Any]) -> Bidder:
    try:
        return typing.cast(Bidder, attrs.evolve(bidder, **values) if values else bidder)
    except Exception as error:
        shown = ",".join(f"{option}={show_option(value)}" for option, value in values.items())
        raise PluginError(
            f"the strategy {name_of(type(bidder))!r} refuses {shown} ({describe(error)});"
            " give its options bounds, or a `search` range"
        ) from error
