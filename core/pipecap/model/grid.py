"""What everybody knows: the pipelines, the sources and the products on sale."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.errors import InputError, did_you_mean, refuse, unknown
from pipecap.model.calendar import (
    MOST_PERIODS,
    dated,
    in_period,
    mean_links,
    period_problems,
    storage_links,
    volume_unit,
)
from pipecap.model.checks import ROUNDING, booking_problems, repeated, with_ids, with_period
from pipecap.model.records import Booking, Link, Period, Pipeline, Position, Source, Storage
from pipecap.model.values import Array, amount_problem, frozen_array, natural, require_amounts, text

CHOICES = {"tariffs": ("flows", "bookings"), "trading": ("none", "hubs")}
"""The values of each setting that is a word. The first is the default."""


def _storages(records: Iterable[Storage]) -> tuple[Storage, ...]:
    return with_ids(records)


def _periods(records: Iterable[Period]) -> tuple[Period, ...]:
    return tuple(records)


def _pipelines(records: Iterable[Pipeline]) -> tuple[Pipeline, ...]:
    return with_ids(records)


def _sources(records: Iterable[Source]) -> tuple[Source, ...]:
    return with_ids(records)


def _positions(records: Iterable[Position]) -> tuple[Position, ...]:
    return tuple(sorted(records, key=lambda record: natural(record.node)))


def _names(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(names)


def _bookings(records: Iterable[Booking]) -> tuple[Booking, ...]:
    return tuple(
        sorted(
            records,
            key=lambda held: (natural(held.participant), natural(held.product), held.period or "", held.quantity),
        )
    )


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

    periods: tuple[Period, ...] = attrs.field(default=(), converter=_periods, kw_only=True)
    """In the order of time. With any, `links` are means over the year, and auctions play on the grid `unfolded`."""
    storages: tuple[Storage, ...] = attrs.field(default=(), converter=_storages, kw_only=True)
    cyclic: bool = attrs.field(default=False, kw_only=True)
    """Whether a storage starts the year at the level at which it ends, and not empty."""
    folded: "Grid | None" = attrs.field(default=None, kw_only=True, repr=False)
    """For a grid that is `unfolded`, the one with periods that it came from."""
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
            repeated("pipeline id", (with_period(pipeline) for pipeline in self.pipelines))
            + repeated("source id", (with_period(source) for source in self.sources))
            + self._calendar_problems()
            + repeated("position for node", (position.node for position in self.positions))
            or repeated("product", (link.name for link in self.links))
        )
        if self.bookings and not (self._is_net_of_bookings or self.periods):
            problems = booking_problems(self.links, self.bookings)
            refuse([f"booking by {self.bookings[place].participant!r}: {problem}" for place, problem in problems])

    def _calendar_problems(self) -> list[str]:
        if len(self.periods) > MOST_PERIODS:
            return [f"{len(self.periods):,} periods are more than the limit of {MOST_PERIODS}"]
        problems = repeated("period", (period.name for period in self.periods))
        problems += repeated("storage id", (storage.id for storage in self.storages))
        problems += ["a storage needs periods to carry gas between"] * bool(self.storages and not self.periods)
        problems += [f"settings, cyclic: expected true or false, not {self.cyclic!r}"] * (
            self.cyclic not in (True, False)
        )
        problems += [
            f"storage {storage.id!r} is at unknown node {storage.node!r}.{did_you_mean(storage.node, self.nodes)}"
            for storage in self.storages
            if storage.node not in self.nodes
        ]
        for what, rows in (("pipeline", self.pipelines), ("source", self.sources), ("booking", self.bookings)):
            if any(row.period for row in rows):
                found = period_problems(self.periods, rows, whole_year=what == "pipeline")
                problems += [f"{what} {place + 1}: {problem}" for place, problem in found]
        return problems

    @cached_property
    def by_period(self) -> tuple["Grid", ...]:
        """The grid on one day of each period, without its storages."""
        return tuple(
            Grid(
                in_period(self.pipelines, period),
                in_period(self.sources, period),
                bookings=[attrs.evolve(one, period=None) for one in self.bookings if one.period in (None, period.name)],
            )
            for period in self.periods
        )

    @cached_property
    def unfolded(self) -> "Grid":
        """The year as an ordinary grid, with a node such as `DE@Jan` for each place and period."""
        return _unfolded(self) if self.periods else self

    @cached_property
    def _storage_links(self) -> tuple[Link, ...]:
        year = self.folded
        return tuple(storage_links(year.storages, year.periods, year.cyclic)) if year else ()

    @cached_property
    def links(self) -> tuple[Link, ...]:
        """Everything that carries gas: first the products, then the unlimited sources.

        On a grid `for_sale`, each booking follows as a link of its holder's own, which needs no right.
        """
        if self.periods:
            return tuple(mean_links([grid.links for grid in self.by_period], self.periods))
        links, booked = [], self._booked_totals() if self._is_net_of_bookings else {}
        sold_out = {product for _, product in booked}
        for pipe in self.pipelines:
            start, end = pipe.from_node, pipe.to_node
            if pipe.capacity > 0 or f"{pipe.id}+" in sold_out:
                links.append(Link(f"{pipe.id}+", start, end, pipe.capacity, pipe.cost))
            if pipe.reverse_capacity > 0 or f"{pipe.id}-" in sold_out:
                links.append(Link(f"{pipe.id}-", end, start, pipe.reverse_capacity, pipe.reverse_cost))
        links += self._storage_links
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
        if year := self.folded:
            names.update(dated(node, period, year.periods) for node in year.nodes for period in year.periods)
            names.update(link.to_node for link in self._storage_links)
        return tuple(sorted(names, key=natural))

    @cached_property
    def products(self) -> tuple[str, ...]:
        """`ID+` and `ID-` for each pipeline direction with capacity, any storages' links, and each limited `ID`."""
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
        labels |= {link.name: link.name for link in self._storage_links}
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
        return sum(link.from_node is not None for link in self.links[: len(self.products)]) - len(self._storage_links)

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


def _unfolded(grid: Grid) -> Grid:
    pipelines, sources, bookings = [], [], []
    for period, day in zip(grid.periods, grid.by_period, strict=True):
        at, days = partial(dated, period=period, periods=grid.periods), period.days
        pipelines += [
            Pipeline(
                at(pipe.from_node),
                at(pipe.to_node),
                pipe.capacity * days,
                pipe.cost,
                pipe.reverse_capacity * days,
                pipe.reverse_cost,
                id=at(pipe.id),
            )
            for pipe in day.pipelines
        ]
        sources += [
            Source(at(one.node), one.price, one.capacity and one.capacity * days, one.participant, id=at(one.id))
            for one in day.sources
        ]
        directions = day.products[: day.directions]
        for held in day.bookings:
            product = at(held.product[:-1]) + held.product[-1] if held.product in directions else at(held.product)
            bookings.append(Booking(held.participant, product, held.quantity * days))
    return attrs.evolve(
        grid,
        pipelines=pipelines,
        sources=sources,
        bookings=bookings,
        positions=(),
        periods=(),
        storages=(),
        quantity_unit=volume_unit(grid.quantity_unit, grid.periods),
        folded=grid,
    )


def for_sale(grid: Grid) -> Grid:
    return grid._for_sale if grid.bookings and not grid._is_net_of_bookings else grid


def booked_links(grid: Grid) -> tuple[int, ...]:
    """The last links of a grid `for_sale` stand for bookings. This gives the position of each one's product."""
    return grid._booked_links
