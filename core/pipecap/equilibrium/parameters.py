"""The parameters of a bidder: which of its options a search may change, and over what range."""

import typing
from functools import cached_property
from typing import Any, TypeAlias

import attrs
import numpy as np

from pipecap.discovery.specs import kind_of
from pipecap.interfaces import Bidder

Field: TypeAlias = "attrs.Attribute[Any]"

USUAL_WIDTH = 0.1
"""How far a search perturbs a parameter, as a share of its range."""
NEAR_DEFAULT = 0.002
"""A parameter this near to its default is at its default."""


@attrs.frozen
class Parameter:
    """An option, or one entry of an option that is a tuple. The search sees it as a position from 0 to 1."""

    option: str
    entry: int | None
    low: float
    high: float
    default: float
    choices: tuple[Any, ...] | range | None = None
    """The values of a switch or a whole number. `low`, `high` and `default` are then indices into them."""

    @classmethod
    def among(cls, option: str, choices: tuple[Any, ...] | range, default_index: int) -> "Parameter":
        """A parameter that takes one of some values."""
        return cls(option, entry=None, low=0, high=len(choices) - 1, default=default_index, choices=choices)

    def position(self, number: float) -> float:
        return (number - self.low) / (self.high - self.low)

    @property
    def width(self) -> float:
        """The standard deviation of a perturbation. Among choices, it is enough to reach the next now and then."""
        if self.choices is None:
            return USUAL_WIDTH
        return max(USUAL_WIDTH, 0.5 / (self.high - self.low))

    @cached_property
    def _decimals(self) -> int:
        return 3 - int(np.floor(np.log10(self.high - self.low) + 0.5))

    def value(self, position: float) -> Any:
        """The option's value at a position. It is rounded, so that a spec holds it exactly and reads well."""
        number = self.low + _clamped(position, 0.0, 1.0) * (self.high - self.low)
        if self.choices is not None:
            return self.choices[round(number)]
        if abs(position - self.position(self.default)) < NEAR_DEFAULT:
            return self.default
        rounded = _clamped(round(number, self._decimals), self.low, self.high)
        return rounded + 0.0  # turns -0.0 into 0.0


def parameters_of(bidder: Bidder, option: str, field: Field, margin: float) -> list[Parameter]:
    """The parameters in one option, if it can be searched. `margin` is the scale of an option that is a price."""
    kind = kind_of(type(bidder), field)
    allowed_types = set(typing.get_args(kind)) or {kind}
    value = getattr(bidder, field.name)

    if kind is bool:
        return _of_choices(option, (False, True), value)
    if field.metadata.get("choices"):
        return _of_choices(option, field.metadata["choices"], value)
    if typing.get_origin(kind) is typing.Literal:
        return _of_choices(option, typing.get_args(kind), value)
    if typing.get_origin(kind) is tuple:
        return _of_tuple(option, field, value, margin) if float in allowed_types else []
    if allowed_types & {int, float}:
        return _of_number(option, field, value, margin, is_whole=float not in allowed_types)
    return []


def _of_choices(option: str, choices: tuple[Any, ...], value: object) -> list[Parameter]:
    if len(choices) < 2:
        return []
    return [Parameter.among(option, choices, choices.index(value) if value in choices else 0)]


def _of_tuple(option: str, field: Field, values: tuple[float, ...], margin: float) -> list[Parameter]:
    """One parameter for each entry, if the option states a range to search."""
    if not field.metadata.get("search"):
        return []
    low, high = _within_bounds(field, *_stated_range(field, margin), is_whole=False)
    return [Parameter(option, entry, low, high, _clamped(value, low, high)) for entry, value in enumerate(values)]


def _of_number(option: str, field: Field, value: float | None, margin: float, *, is_whole: bool) -> list[Parameter]:
    if field.metadata.get("search"):
        low, high = _stated_range(field, margin)
    elif value is None and None in _bounds(field):
        return []  # nothing tells where to look
    else:
        low, high = _range_around(field, value or 0.0, margin)
    low, high = _within_bounds(field, low, high, is_whole=is_whole)

    default = (low + high) / 2 if value is None else _clamped(value, low, high)
    if not is_whole and high >= low:
        return [Parameter(option, None, low, high, default)]
    numbers = range(round(low), round(high) + 1)
    if len(numbers) < 2:
        return []
    return [Parameter.among(option, numbers, round(default) - numbers[0])]


def _unit(field: Field, margin: float) -> float:
    return margin if field.metadata.get("in_margins") else 1


def _bounds(field: Field) -> tuple[float | None, float | None]:
    """The option's lower and upper bound, each None if it has none."""
    lowest = field.metadata.get("minimum")
    if lowest is None:
        lowest = field.metadata.get("above")
    return lowest, field.metadata.get("maximum")


def _stated_range(field: Field, margin: float) -> tuple[float, float]:
    low, high = field.metadata["search"]
    unit = _unit(field, margin)
    return low * unit, high * unit


def _range_around(field: Field, value: float, margin: float) -> tuple[float, float]:
    """The option's bounds. On a side that has none, the range reaches as far again as the value is from zero."""
    lowest, highest = _bounds(field)
    reach = max(abs(value), _unit(field, margin))
    low = value - reach if lowest is None else lowest
    high = value + reach if highest is None else highest
    return low, high


def _within_bounds(field: Field, low: float, high: float, *, is_whole: bool) -> tuple[float, float]:
    """The part of a range that the option accepts."""
    lowest, highest = _bounds(field)
    if lowest is not None:
        low = max(low, lowest)
    if highest is not None:
        high = min(high, highest)
    if low == field.metadata.get("above"):  # that bound itself is refused
        low += 1 if is_whole else (high - low) / 100
    return low, high


def _clamped(number: float, low: float, high: float) -> float:
    return min(max(number, low), high)
