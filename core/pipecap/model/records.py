"""The rows that a grid is made of."""

import math

import attrs

from pipecap.errors import InputError
from pipecap.model.values import node_name, require_amounts, text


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

    def __attrs_post_init__(self) -> None:
        place = f"pipeline {self.id or self.default_id!r}"
        require_amounts(self, place, "capacity", "cost", "reverse_capacity", "reverse_cost")
        if self.from_node == self.to_node:
            raise InputError(f"{place} joins node {self.to_node!r} to itself")

    @property
    def default_id(self) -> str:
        return f"{self.from_node}-{self.to_node}"


@attrs.frozen
class Source:
    """Gas on offer at a node. With a capacity it is sold as a product; with a participant it is reserved."""

    node: str = attrs.field(converter=node_name)
    price: float
    capacity: float | None = None
    participant: str | None = attrs.field(default=None, converter=attrs.converters.optional(text))
    id: str = attrs.field(default="", converter=text, kw_only=True)

    def __attrs_post_init__(self) -> None:
        limit = () if self.capacity is None else ("capacity",)
        require_amounts(self, f"source {self.id or self.default_id!r}", "price", *limit)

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

    def __attrs_post_init__(self) -> None:
        require_amounts(self, f"booking of {self.product!r} by {self.participant!r}", "quantity")


@attrs.frozen
class Link:
    """One way for gas to reach a node: a direction of a pipeline, or a source (no `from_node`)."""

    name: str
    from_node: str | None
    to_node: str
    capacity: float
    cost: float
    participant: str | None = None
