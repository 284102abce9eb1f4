"""What everybody knows: the pipelines, the sources and the products on sale."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.errors import InputError, did_you_mean, refuse, unknown
from pipecap.model import links as linking
from pipecap.model.cache import remembering
from pipecap.model.calendar import CalendarSale, calendar_problems
from pipecap.model.checks import booked_totals, booking_problems, repeated, with_ids, with_period
from pipecap.model.links import Link, direction_names, links_of
from pipecap.model.periods import MOST_PERIODS, dated, in_each_period, period_problems, volume_unit
from pipecap.model.records import Booking, Period, Pipeline, Position, Source, Storage
from pipecap.model.values import Array, amount_problem, frozen_array, natural, require_amounts, text

CHOICES = {"tariffs": ("flows", "bookings"), "trading": ("none", "hubs"), "contracts": ("informed", "blind")}
"""The values of each setting that is a word. The first is the default."""
SWITCHES = ("cyclic", "uioli")


def _named(records: Iterable[Any]) -> tuple[Any, ...]:
    return with_ids(records)


def _in_order(records: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(records)


def _positions(records: Iterable[Position]) -> tuple[Position, ...]:
    return tuple(sorted(records, key=lambda record: natural(record.node)))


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

    pipelines: tuple[Pipeline, ...] = attrs.field(converter=_named)
    sources: tuple[Source, ...] = attrs.field(converter=_named)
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
    contracts: str = attrs.field(default="informed", kw_only=True, repr=False)
    """Whether gas contracts are `informed` of the pipelines' capacities, or `blind` to them."""

    periods: tuple[Period, ...] = attrs.field(default=(), converter=_in_order, kw_only=True)
    """In the order of time. With any, `links` are means over the year, and auctions play on the grid `unfolded`."""
    storages: tuple[Storage, ...] = attrs.field(default=(), converter=_named, kw_only=True)
    cyclic: bool = attrs.field(default=False, kw_only=True)
    """Whether a storage starts the year at the level at which it ends, and not empty."""
    calendar: tuple[CalendarSale, ...] = attrs.field(default=(), converter=_in_order, kw_only=True, repr=False)
    """The year's sales, in their order. With any, tariffs are paid on all rights."""
    uioli: bool = attrs.field(default=False, kw_only=True, repr=False)
    """Use it or lose it: whether rights that the best flows leave unused are offered once more."""
    folded: "Grid | None" = attrs.field(default=None, kw_only=True, repr=False)
    """For a grid that is `unfolded`, the one with periods that it came from."""
    tie_order: tuple[str, ...] = attrs.field(default=(), converter=_in_order, kw_only=True, repr=False)
    """After a change, the links as they were before it, so that each keeps its ticket in the lottery for ties."""
    holder_order: tuple[str, ...] = attrs.field(default=(), converter=_in_order, kw_only=True, repr=False)
    """In one sale of several, the participants in an order that no name affects, for ties between their bookings."""
    leaves_gas_to_market: bool = attrs.field(default=False, kw_only=True, repr=False)
    """In one sale of several, whether the gas market sells the limited gas, whatever a mechanism's options say."""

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
            + self._period_problems()
            + repeated("position for node", (position.node for position in self.positions))
            or repeated("product", linking.link_names(self))
        )
        if self.bookings and not self.periods:
            self._require_room_for_bookings()

    def _require_room_for_bookings(self) -> None:
        problems = booking_problems(self.links, self.bookings)
        refuse([f"booking by {self.bookings[place].participant!r}: {problem}" for place, problem in problems])

    def _period_problems(self) -> list[str]:
        if len(self.periods) > MOST_PERIODS:
            return [f"{len(self.periods):,} periods are more than the limit of {MOST_PERIODS}"]
        problems = repeated("period", (period.name for period in self.periods))
        problems += repeated("storage id", (storage.id for storage in self.storages))
        problems += ["a storage needs periods to carry gas between"] * bool(self.storages and not self.periods)
        problems += repeated("calendar name", (sale.name for sale in self.calendar))
        problems += calendar_problems(self.calendar, len(self.periods))
        for setting in (setting for setting in SWITCHES if getattr(self, setting) not in (True, False)):
            problems.append(f"settings, {setting}: expected true or false, not {getattr(self, setting)!r}")
        for storage in (storage for storage in self.storages if storage.start and self.cyclic):
            problems.append(
                f"storage {storage.id!r}, start: with cyclic = true it starts at the level at which it ends"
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
            Grid(_undated(pipelines), _undated(sources), bookings=_undated(bookings))
            for _, pipelines, sources, bookings in _rows_by_period(self)
        )

    @cached_property
    def unfolded(self) -> "Grid":
        """The year as an ordinary grid, with a node such as `DE@Jan` for each place and period."""
        return _unfolded(self) if self.periods else self

    @cached_property
    def links(self) -> tuple[Link, ...]:
        """Everything that carries gas: first the products, then the unlimited sources."""
        return tuple(
            linking.mean_links([day.links for day in self.by_period], self.periods) if self.periods else links_of(self)
        )

    def booked(self, participants: Sequence[str]) -> Array:
        """What each of these participants holds of each product before the auction."""
        held = np.zeros((len(participants), len(self.products)))
        if self.bookings:
            rows = {name: row for row, name in enumerate(participants)}
            columns = {name: column for column, name in enumerate(self.products)}
            for (holder, product), quantity in booked_totals(self.bookings).items():
                if holder in rows:
                    held[rows[holder], columns[product]] = quantity
        return held

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        names = {node for pipe in self.pipelines for node in (pipe.from_node, pipe.to_node)}
        names.update(source.node for source in self.sources)
        names.update(position.node for position in self.positions)
        if year := self.folded:
            names.update(dated(node, period, year.periods) for node in year.nodes for period in year.periods)
            names.update(link.to_node for link in linking.storage_links(year))
        return tuple(sorted(names, key=natural))

    @cached_property
    def products(self) -> tuple[str, ...]:
        """`ID+` and `ID-` for each pipeline direction with capacity, any storages' links, and each limited `ID`."""
        return tuple(link.name for link in self.links if link.capacity < math.inf and link.lies_on is None)

    @cached_property
    def labels(self) -> dict[str, str]:
        """Each link's name as people write it: `UK → BE` for a pipeline, and `gas NO` for a source."""
        return linking.labels_of(self.links)

    @cached_property
    def capacity(self) -> Array:
        """The capacity of each product."""
        return frozen_array([link.capacity for link in self.links[: len(self.products)]])

    @cached_property
    def directions(self) -> int:
        """How many of the products are pipeline directions. They come first."""
        return sum(link.kind == "pipeline" for link in self.links[: len(self.products)])

    @cached_property
    def opposite(self) -> NDArray[np.intp]:
        """For each product, the position of the same pipeline's other direction, or -1."""
        return linking.opposites(self.links[: len(self.products)])


def opposing(grid: Grid, amounts: Array) -> Array:
    """For each product, the amount on its pipeline's other direction, or 0. Netting is an amount less this."""
    return np.where(grid.opposite >= 0, amounts[grid.opposite], 0.0)


def at_operating_costs(grid: Grid) -> Grid:
    """The grid on which each tariff is what shipping really costs."""
    differs = any(pipe.operating_costs != (pipe.cost, pipe.reverse_cost) for pipe in grid.pipelines)
    return _repriced(grid) if differs else grid


@remembering(last=2)
def _repriced(grid: Grid) -> Grid:
    pipelines = []
    for pipe in grid.pipelines:
        forward, back = pipe.operating_costs
        pipelines.append(attrs.evolve(pipe, cost=forward, reverse_cost=back))
    return attrs.evolve(grid, pipelines=pipelines)


def _undated(rows: Iterable[Any]) -> list[Any]:
    return [attrs.evolve(row, period=None) for row in rows]


def _rows_by_period(grid: Grid) -> Iterator[tuple[Period, list[Pipeline], list[Source], list[Booking]]]:
    periods = grid.periods
    booked = [[booking for booking in grid.bookings if booking.period in (None, one.name)] for one in periods]
    return zip(
        periods, in_each_period(grid.pipelines, periods), in_each_period(grid.sources, periods), booked, strict=True
    )


def _unfolded(grid: Grid) -> Grid:
    pipelines, sources, bookings = [], [], []
    for period, its_pipelines, its_sources, its_bookings in _rows_by_period(grid):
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
                operator=pipe.operator,
                operating_cost=pipe.operating_cost,
                reverse_operating_cost=pipe.reverse_operating_cost,
            )
            for pipe in its_pipelines
        ]
        sources += [
            Source(at(one.node), one.price, one.capacity and one.capacity * days, one.participant, id=at(one.id))
            for one in its_sources
        ]
        names = {source.id: at(source.id) for source in its_sources}
        for pipe in its_pipelines if its_bookings else ():
            names |= zip(direction_names(pipe.id), direction_names(at(pipe.id)), strict=True)
        strange = [held for held in its_bookings if held.product not in names]
        refuse([f"booking by {held.participant!r}: {unknown('product', held.product, names)}" for held in strange])
        bookings += [Booking(held.participant, names[held.product], held.quantity * days) for held in its_bookings]
    return attrs.evolve(
        grid,
        pipelines=pipelines,
        sources=sources,
        bookings=bookings,
        positions=(),
        periods=(),
        storages=(),
        calendar=(),
        tariffs="bookings" if grid.calendar else grid.tariffs,
        quantity_unit=volume_unit(grid.quantity_unit, grid.periods),
        folded=grid,
    )
