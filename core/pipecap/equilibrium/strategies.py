"""The strategies that a search may try: bidder plugins, with a range for each option."""

import typing
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from pipecap.discovery.specs import kind_of
from pipecap.errors import PluginError, describe
from pipecap.interfaces import Bidder
from pipecap.interfaces.plugin import name_of, options_of


@attrs.frozen
class Dial:
    """A numeric option. The search sees it as a position from 0 to 1."""

    name: str
    low: float
    high: float
    default: float
    whole: bool
    is_price: bool

    def position(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)

    def value(self, position: float) -> float:
        """Rounded, so that a spec holds it exactly and reads well."""
        value = self.low + position * (self.high - self.low)
        if self.whole:
            return round(value)
        if abs(position - self.position(self.default)) < 1e-3:
            return self.default
        decimals = 3 - int(np.floor(np.log10(self.high - self.low)))
        return float(min(max(round(float(value), decimals), self.low), self.high)) + 0.0

    @property
    def least_step(self) -> float:
        return 1 / (self.high - self.low) if self.whole else 0.0


def _dial(name: str, field: "attrs.Attribute[Any]", value: float | None, whole: bool, margin: float) -> Dial | None:
    """The range that the option states, or else its bounds, or else as far again as its default is from zero."""
    facts = field.metadata
    lowest = facts.get("above") if facts.get("minimum") is None else facts["minimum"]
    highest = facts.get("maximum")
    if facts.get("search"):
        low, high = (end * (margin if facts.get("in_margins") else 1) for end in facts["search"])
    elif value is None and None in (lowest, highest):
        return None
    else:
        reach = max(abs(value or 0.0), margin if facts.get("in_margins") else 1)
        low = (value or 0.0) - reach if lowest is None else lowest
        high = (value or 0.0) + reach if highest is None else highest
    low, high = max(low, low if lowest is None else lowest), min(high, high if highest is None else highest)
    if low == facts.get("above"):
        low += 1 if whole else (high - low) / 100
    if high <= low:
        return None
    default = (low + high) / 2 if value is None else min(max(value, low), high)
    return Dial(name, low, high, round(default) if whole else default, whole, bool(facts.get("in_margins")))


@attrs.frozen(eq=False)
class Family:
    """One bidder plugin, with the options that are free to change."""

    base: Bidder
    dials: tuple[Dial, ...]
    switches: Mapping[str, tuple[Any, ...]]

    @classmethod
    def of(cls, base: Bidder, fixed: Collection[str], margin: float) -> "Family":
        """`margin` is the scale of the options that are prices."""
        dials, switches = [], {}
        for name, field in options_of(type(base)).items():
            kind, value = kind_of(type(base), field), getattr(base, field.name)
            kinds = set(typing.get_args(kind)) or {kind}
            if name in fixed:
                continue
            if kind is bool:
                switches[name] = (False, True)
            elif typing.get_origin(kind) is typing.Literal or field.metadata.get("choices"):
                switches[name] = field.metadata.get("choices") or typing.get_args(kind)
            elif kinds & {int, float} and typing.get_origin(kind) is not tuple:
                dials.append(_dial(name, field, value, float not in kinds, margin))
        return cls(base, tuple(filter(None, dials)), switches)

    def start(self) -> "Strategy":
        return Strategy(self, {dial.name: dial.default for dial in self.dials})

    def other_start(self) -> "Strategy":
        """Each dial halfway down from its default, or up if it cannot go down. Prices stay."""
        strategy = self.start()
        for dial in self.dials:
            position = dial.position(dial.default)
            if not dial.is_price:
                strategy = strategy.turned(dial, position / 2 if position > 0 else 0.5)
        return strategy

    def at_random(self, rng: np.random.Generator) -> "Strategy":
        values = {dial.name: dial.value(rng.random()) for dial in self.dials}
        return Strategy(self, values | {name: ways[rng.integers(len(ways))] for name, ways in self.switches.items()})


@attrs.frozen
class Strategy:
    family: Family
    values: Mapping[str, Any]

    def position(self, dial: Dial) -> float:
        return dial.position(self.values[dial.name])

    def turned(self, dial: Dial, position: float) -> "Strategy":
        return Strategy(self.family, {**self.values, dial.name: dial.value(min(max(position, 0.0), 1.0))})

    def switched(self) -> Iterator[tuple[str, "Strategy"]]:
        """Each strategy that differs in one switch, with that switch's name."""
        bidder = self.bidder()
        for name, ways in self.family.switches.items():
            current = getattr(bidder, options_of(type(bidder))[name].name)
            yield from ((name, Strategy(self.family, {**self.values, name: way})) for way in ways if way != current)

    def bidder(self) -> Bidder:
        base: Any = self.family.base
        try:
            return typing.cast(Bidder, attrs.evolve(base, **self.values) if self.values else base)
        except Exception as error:
            raise PluginError(
                f"the strategy {name_of(type(base))!r} refuses {dict(self.values)} ({describe(error)});"
                " give its options bounds, or a `search` range"
            ) from error
