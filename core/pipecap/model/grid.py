"""What everybody knows: the pipelines, the sources and the products on sale."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.errors import InputError, did_you_mean, refuse, unknown
from pipecap.model.records import Booking, Link, Pipeline, Position, Source
from pipecap.model.values import Array, amount_problem, frozen_array, natural, require_amounts, text

CHOICES = {"tariffs": ("flows", "bookings"), "trading": ("none", "hubs")}
"""The values of each setting that is a word. The first is the default."""
ROUNDING = 1e-9
"""Bookings within this share of a capacity fill it exactly."""


_Named = TypeVar("_Named", Pipeline, Source)


def _with_ids(records: Iterable[_Named]) -> tuple[_Named, ...]:
    """Sort by id. A missing id comes from the record's content, so that row order never matters."""
    given = list(records)
    named = [record for record in given if record.id]
    taken = {record.id for record in named}
    repeats: Counter[str] = Counter()
    for record in sorted((record for record in given if not record.id), key=repr):
        name = base = record.default_id
        while name in taken:
            repeats[base] += 1
            name = f"{base}#{repeats[base] + 1}"
        taken.add(name)
        named.append(attrs.evolve(record, id=name))
    return tuple(sorted(named, key=lambda record: natural(record.id)))


def _pipelines(records: Iterable[Pipeline]) -> tuple[Pipeline, ...]:
    return _with_ids(records)


def _sources(records: Iterable[Source]) -> tuple[Source, ...]:
    return _with_ids(records)


def _positions(records: Iterable[Position]) -> tuple[Position, ...]:
    return tuple(sorted(records, key=lambda record: natural(record.node)))


def _names(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(names)


def _bookings(records: Iterable[Booking]) -> tuple[Booking, ...]:
    return tuple(sorted(records, key=lambda held: (natural(held.participant), natural(held.product), held.quantity)))


def booking_problems(links: Sequence[Link], bookings: Sequence[Booking]) -> Iterator[tuple[int, str]]:
    """The position of each booking that cannot be, and why."""
    products = {link.name: link for link in links if link.capacity < math.inf}
    totals: Counter[str] = Counter()
    for position, booking in enumerate(bookings):
        name, link = booking.product, products.get(booking.product)
        if link is None:
            hint = did_you_mean(name, products)
            yield position, f"unknown product {name!r}.{hint} A product is ID+, ID- or a limited source, with capacity"
        elif link.participant not in (None, booking.participant):
            yield position, f"the source {name!r} is reserved to {link.participant!r}"
        else:
            totals[name] += booking.quantity  # type: ignore[assignment]
            if totals[name] > link.capacity * (1 + ROUNDING):
                yield (
                    position,
                    f"the bookings of {name!r} come to {totals[name]:g}, and its capacity is {link.capacity:g}",
                )


def repeated(what: str, names: Iterable[str]) -> list[str]:
    return [f"duplicate {what} {name!r}" for name, count in Counter(names).items() if count > 1]


@attrs.frozen(cache_hash=True)
class Grid:
    """The public part of a scenario. Arrays of rights and prices follow the order of `products`."""

    pipelines: tuple[Pipeline, ...] = attrs.field(converter=_pipelines)
    sources: tuple[Source, ...] = attrs.field(converter=_sources)
    positions: tuple[Position, ...] = attrs.field(default=(), converter=_positions, kw_only=True)
    tick: float = attrs.field(default=1.0, kw_only=True)
    quantity_unit: str = attrs.field(default="", converter=text, kw_only=True)
    price_unit: str = attrs.field(default="", converter=text, kw_only=True)
    routes: int | None = attrs.field(default=None, kw_only=True)
    """How many of its cheapest routes a bidder names to each node. None is no limit."""
    tariffs: str = attrs.field(default="flows", kw_only=True)
    """Whether a pipeline's cost is paid on `flows`, or on `bookings`: all rights held, used or not."""
    bookings: tuple[Booking, ...] = attrs.field(default=(), converter=_bookings, kw_only=True)
    trading: str = attrs.field(default="none", kw_only=True)
    """With `hubs`, everybody trades gas at every node after the auction."""

    tie_order: tuple[str, ...] = attrs.field(default=(), converter=_names, kw_only=True, repr=False)
    """After a change, the links as they were before it, so that each keeps its ticket in the lottery for ties."""

    _is_net_of_bookings: ClassVar[bool] = False

    def __attrs_post_init__(self) -> None:
        require_amounts(self, "settings", "tick")
        if self.tick == 0:
            raise InputError("settings, tick: it must be above zero")
        if self.routes is not None:
            if amount_problem(self.routes) or self.routes < 1 or self.routes % 1:
                raise InputError(f"settings, routes: expected a whole number of at least 1, not {self.routes!r}")
            object.__setattr__(self, "routes", int(self.routes))
        for setting, choices in CHOICES.items():
            if getattr(self, setting) not in choices:
                raise InputError(f"settings, {setting}: {unknown('value', str(getattr(self, setting)), choices)}")
        refuse(
            repeated("pipeline id", (pipeline.id for pipeline in self.pipelines))
            + repeated("source id", (source.id for source in self.sources))
            + repeated("position for node", (position.node for position in self.positions))
            or repeated("product", (link.name for link in self.links))
        )
        if self.bookings and not self._is_net_of_bookings:
            problems = booking_problems(self.links, self.bookings)
            refuse([f"booking by {self.bookings[place].participant!r}: {problem}" for place, problem in problems])

    @cached_property
    def links(self) -> tuple[Link, ...]:
        """Everything that carries gas: first the products, then the unlimited sources.

        On a grid `for_sale`, each booking follows as a link of its holder's own, which needs no right.
        """
        links, booked = [], self._booked_totals() if self._is_net_of_bookings else {}
        sold_out = {product for _, product in booked}
        for pipe in self.pipelines:
            start, end = pipe.from_node, pipe.to_node
            if pipe.capacity > 0 or f"{pipe.id}+" in sold_out:
                links.append(Link(f"{pipe.id}+", start, end, pipe.capacity, pipe.cost))
            if pipe.reverse_capacity > 0 or f"{pipe.id}-" in sold_out:
                links.append(Link(f"{pipe.id}-", end, start, pipe.reverse_capacity, pipe.reverse_cost))
        for source in sorted(self.sources, key=lambda source: source.capacity is None):
            capacity = math.inf if source.capacity is None else source.capacity
            links.append(Link(source.id, None, source.node, capacity, source.price, source.participant))
        by_name = {link.name: link for link in links} if booked else {}
        for (holder, product), quantity in booked.items():
            link = by_name[product]
            is_paid_for = self.tariffs == "bookings" and link.from_node is not None
            cost = 0.0 if is_paid_for else link.cost
            links.append(Link(f"{product} held by {holder}", link.from_node, link.to_node, quantity, cost, holder))
        return tuple(links)

    def _booked_totals(self) -> dict[tuple[str, str], float]:
        totals: dict[tuple[str, str], float] = {}
        for booking in self.bookings:
            if booking.quantity:
                key = (booking.participant, booking.product)
                totals[key] = totals.get(key, 0.0) + booking.quantity
        return totals

    @cached_property
    def _booked_links(self) -> tuple[int, ...]:
        """For each of the links that stand for bookings, the position of its product."""
        if not self._is_net_of_bookings:
            return ()
        position = {name: number for number, name in enumerate(self.products)}
        return tuple(position[product] for _, product in self._booked_totals())

    def booked(self, participants: Sequence[str]) -> Array:
        """What each of these participants holds of each product before the auction."""
        held = np.zeros((len(participants), len(self.products)))
        if self.bookings:
            rows = {name: row for row, name in enumerate(participants)}
            columns = {name: column for column, name in enumerate(self.products)}
            for (holder, product), quantity in self._booked_totals().items():
                if holder in rows:
                    held[rows[holder], columns[product]] = quantity
        return held

    @cached_property
    def _for_sale(self) -> "Grid":
        """The grid as a mechanism sees it: the same products, each with the capacity that is not booked."""
        totals: dict[str, float] = {}
        for (_, product), quantity in self._booked_totals().items():
            totals[product] = totals.get(product, 0.0) + quantity

        def left(capacity: float, product: str) -> float:
            rest = capacity - totals.get(product, 0.0)
            return rest if rest > ROUNDING * capacity else 0.0

        pipelines = [
            attrs.evolve(
                pipe,
                capacity=left(pipe.capacity, f"{pipe.id}+"),
                reverse_capacity=left(pipe.reverse_capacity, f"{pipe.id}-"),
            )
            for pipe in self.pipelines
        ]
        sources = [attrs.evolve(one, capacity=one.capacity and left(one.capacity, one.id)) for one in self.sources]
        fields: dict[str, Any] = attrs.asdict(self, recurse=False) | {"pipelines": pipelines, "sources": sources}
        return _GridForSale(**fields)

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        names = {node for pipe in self.pipelines for node in (pipe.from_node, pipe.to_node)}
        names.update(source.node for source in self.sources)
        names.update(position.node for position in self.positions)
        return tuple(sorted(names, key=natural))

    @cached_property
    def products(self) -> tuple[str, ...]:
        """`ID+` and `ID-` for each pipeline direction with capacity, then `ID` for each limited source."""
        bookings = len(self._booked_totals()) if self._is_net_of_bookings else 0
        return tuple(link.name for link in self.links[: len(self.links) - bookings] if link.capacity < math.inf)

    @cached_property
    def labels(self) -> dict[str, str]:
        """Each link's name as people write it: `UK → BE` for a pipeline, and `gas NO` for a source."""
        own = self.links[: len(self.links) - len(self._booked_links)]
        ends = Counter((link.from_node, link.to_node) for link in own)
        labels = {}
        for link in own:
            if link.from_node is None:
                labels[link.name] = f"gas {link.name}"
            else:
                parallel = f" ({link.name[:-1]})" if ends[link.from_node, link.to_node] > 1 else ""
                labels[link.name] = f"{link.from_node} → {link.to_node}{parallel}"
        for link, product in zip(self.links[len(own) :], self._booked_links, strict=True):
            labels[link.name] = f"{labels[self.products[product]]} (booked)"
        return labels

    @cached_property
    def capacity(self) -> Array:
        """The capacity of each product."""
        return frozen_array([link.capacity for link in self.links[: len(self.products)]])

    @cached_property
    def directions(self) -> int:
        """How many of the products are pipeline directions. They come first."""
        return sum(link.from_node is not None for link in self.links[: len(self.products)])

    @cached_property
    def opposite(self) -> NDArray[np.intp]:
        """For each product, the position of the same pipeline's other direction, or -1."""
        position = {name: number for number, name in enumerate(self.products[: self.directions])}
        other = [position.get(name[:-1] + ("-" if name[-1] == "+" else "+"), -1) for name in position]
        array = np.array(other + [-1] * (len(self.products) - len(other)), dtype=np.intp)
        array.flags.writeable = False
        return array


@attrs.frozen(cache_hash=True)
class _GridForSale(Grid):
    _is_net_of_bookings: ClassVar[bool] = True


def for_sale(grid: Grid) -> Grid:
    return grid._for_sale if grid.bookings and not grid._is_net_of_bookings else grid


def booked_links(grid: Grid) -> tuple[int, ...]:
    """The last links of a grid `for_sale` stand for bookings. This gives the position of each one's product."""
    return grid._booked_links
