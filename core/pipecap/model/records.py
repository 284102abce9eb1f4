"""The rows that a grid is made of."""

import math
from typing import Any

import attrs

from pipecap.errors import InputError
from pipecap.model.values import node_name, require_amounts, text


def period_field() -> Any:
    """The one period in which a row holds. With none, it holds in all."""
    return attrs.field(default=None, converter=attrs.converters.optional(text), kw_only=True, repr=False)


@attrs.frozen
class Period:
    """A part of the year. Capacities and quantities are rates, by the day unless the grid's unit says otherwise."""

    name: str = attrs.field(converter=text)
    days: float

    def __attrs_post_init__(self) -> None:
        require_amounts(self, f"period {self.name!r}", "days")
        if not (self.name and self.days):
            raise InputError(f"period {self.name!r}: it needs a name, and days above zero")


@attrs.frozen
class Storage:
    """Room for a `volume` of gas at a node, with the most that goes in and out in a day. Injection has a `cost`."""

    node: str = attrs.field(converter=node_name)
    volume: float
    injection: float
    withdrawal: float
    cost: float = 0.0
    id: str = attrs.field(default="", converter=text, kw_only=True)
    start: float = attrs.field(default=0.0, kw_only=True, repr=False)
    """The gas that lies in it at the beginning, at no cost."""

    def __attrs_post_init__(self) -> None:
        place = f"storage {self.id or self.default_id!r}"
        require_amounts(self, place, "volume", "injection", "withdrawal", "cost", "start")
        if self.start > self.volume:
            raise InputError(f"{place}, start: {self.start:g} is more than its volume of {self.volume:g}")

    @property
    def default_id(self) -> str:
        return f"{self.node}-storage"


@attrs.frozen
class Pipeline:
    """A connection between two nodes. It is one-way unless it has a reverse capacity."""

    from_node: str = attrs.field(converter=node_name)
    to_node: str = attrs.field(converter=node_name)
    capacity: float
    cost: float = 0.0
    reverse_capacity: float = 0.0
    reverse_cost: float = attrs.Factory(lambda self: self.cost, takes_self=True)
    id: str = attrs.field(default="", converter=text, kw_only=True)
    period: str | None = period_field()
    operator: str | None = attrs.field(
        default=None, converter=attrs.converters.optional(text), kw_only=True, repr=False
    )
    """Who gets its income. With none, an operator named after each end gets half."""
    operating_cost: float | None = attrs.field(default=None, kw_only=True, repr=False)
    """What shipping a unit really costs. With none it is the tariff, which shippers pay in any case."""
    reverse_operating_cost: float | None = attrs.field(default=None, kw_only=True, repr=False)
    """The same for the way back. With none it is the `operating_cost`, or else the reverse tariff."""
    _is_stated: bool = attrs.field(default=False, kw_only=True, repr=False, eq=False)
    """Whether a file or a change gave the reverse cost, which then does not follow a change of the cost."""

    def __attrs_post_init__(self) -> None:
        place = f"pipeline {self.id or self.default_id!r}"
        require_amounts(self, place, "capacity", "cost", "reverse_capacity", "reverse_cost")
        for field in ("operating_cost", "reverse_operating_cost"):
            if getattr(self, field) is not None:
                require_amounts(self, place, field)
        if self.from_node == self.to_node:
            raise InputError(f"{place} joins node {self.to_node!r} to itself")

    @property
    def default_id(self) -> str:
        return f"{self.from_node}-{self.to_node}"

    @property
    def operating_costs(self) -> tuple[float, float]:
        """What shipping a unit really costs, forward and back."""
        forward, back = self.cost, self.reverse_cost
        if self.operating_cost is not None:
            forward = back = self.operating_cost
        if self.reverse_operating_cost is not None:
            back = self.reverse_operating_cost
        return forward, back


@attrs.frozen
class Source:
    """Gas on offer at a node. With a capacity it is sold as a product; with a participant it is reserved."""

    node: str = attrs.field(converter=node_name)
    price: float
    capacity: float | None = None
    participant: str | None = attrs.field(default=None, converter=attrs.converters.optional(text))
    id: str = attrs.field(default="", converter=text, kw_only=True)
    period: str | None = period_field()

    def __attrs_post_init__(self) -> None:
        place = f"source {self.id or self.default_id!r}"
        require_amounts(self, place, "price")
        if self.capacity is not None:
            require_amounts(self, place, "capacity")

    @property
    def default_id(self) -> str:
        return f"{self.node}-source"


@attrs.frozen
class Position:
    """Where a map draws a node. For real places, x is the longitude and y the latitude."""

    node: str = attrs.field(converter=node_name)
    x: float = attrs.field(converter=float)
    y: float = attrs.field(converter=float)

    def __attrs_post_init__(self) -> None:
        if not (math.isfinite(self.x) and math.isfinite(self.y)):
            raise InputError(f"node {self.node!r}: its coordinates must be finite")


@attrs.frozen
class Booking:
    """Capacity on a product, such as `NO-DE+`, that a participant holds before the auction."""

    participant: str = attrs.field(converter=text)
    product: str = attrs.field(converter=text)
    quantity: float
    period: str | None = period_field()

    def __attrs_post_init__(self) -> None:
        require_amounts(self, f"booking of {self.product!r} by {self.participant!r}", "quantity")
