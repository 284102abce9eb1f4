"""What everybody knows: the pipelines, the sources and the products on sale."""

import math
from collections.abc import Container, Iterable, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.errors import InputError, did_you_mean, refuse, unknown
from pipecap.model import links as linking
from pipecap.model.cache import remembering
from pipecap.model.calendar import CalendarSale, calendar_problems
from pipecap.model.checks import booked_totals, booking_problems, repeated, with_ids, with_period
from pipecap.model.links import Link
from pipecap.model.periods import MOST_PERIODS, dated, period_problems, volume_unit
from pipecap.model.records import Booking, Period, Pipeline, Position, Source, Storage
from pipecap.model.unfolding import Rows, rows_by_period, scaled, undated, unfold
from pipecap.model.units import amount_in, times_a_day
from pipecap.model.values import Array, amount_problem, frozen_array, natural, require_amounts, text

CHOICES = {"tariffs": ("flows", "bookings"), "trading": ("none", "hubs"), "contracts": ("informed", "blind")}
"""The values of each setting that is a word. The first is the default."""
SWITCHES = ("cyclic", "uioli")


# mypy reads a field's type from its converter, so even the plainest converters are typed functions.
def _named(records: Iterable[Any]) -> tuple[Any, ...]:
    return with_ids(records)


def _in_order(records: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(records)


def _positions(records: Iterable[Position]) -> tuple[Position, ...]:
    return tuple(sorted(records, key=lambda record: natural(record.node)))


def _bookings(records: Iterable[Booking]) -> tuple[Booking, ...]:
    def order(booking: Booking) -> tuple[Any, ...]:
        return natural(booking.participant), natural(booking.product), booking.period or "", booking.quantity

    return tuple(sorted(records, key=order))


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
        self._check_settings()
        refuse(
            repeated("pipeline id", (with_period(pipeline) for pipeline in self.pipelines))
            + repeated("source id", (with_period(source) for source in self.sources))
            + self._year_problems()
            + repeated("position for node", (position.node for position in self.positions))
        )
        # The links can be built only now that the rows are sound.
        refuse(repeated("product", link_names(self)))
        if self.bookings and not self.periods:
            self._require_room_for_bookings()

    def _check_settings(self) -> None:
        """Refuse a bad tick, number of routes or choice, and store the numbers in their proper types."""
        require_amounts(self, "settings", "tick")
        if self.tick == 0:
            raise InputError("settings, tick: it must be above zero")
        if self.routes is not None:
            if amount_problem(self.routes) or self.routes < 1 or self.routes % 1:
                raise InputError(f"settings, routes: expected a whole number of at least 1, not {self.routes!r}")
            object.__setattr__(self, "routes", int(self.routes))
        for setting, choices in CHOICES.items():
            value = getattr(self, setting)
            if value not in choices:
                raise InputError(f"settings, {setting}: {unknown('value', str(value), choices)}")

    def _require_room_for_bookings(self) -> None:
        problems = booking_problems(self.links, self.bookings)
        refuse([f"booking by {self.bookings[place].participant!r}: {problem}" for place, problem in problems])

    def _year_problems(self) -> list[str]:
        """What is wrong with the periods, and with all that rests on them."""
        if len(self.periods) > MOST_PERIODS:
            return [f"{len(self.periods):,} periods are more than the limit of {MOST_PERIODS}"]
        problems = repeated("period", (period.name for period in self.periods))
        problems += repeated("storage id", (storage.id for storage in self.storages))
        if self.storages and not self.periods:
            problems.append("a storage needs periods to carry gas between")
        problems += repeated("calendar name", (sale.name for sale in self.calendar))
        problems += calendar_problems(self.calendar, len(self.periods))
        for setting in SWITCHES:
            value = getattr(self, setting)
            if value not in (True, False):
                problems.append(f"settings, {setting}: expected true or false, not {value!r}")
        return problems + self._storage_problems() + self._dated_row_problems()

    def _storage_problems(self) -> list[str]:
        problems = []
        for storage in self.storages:
            if storage.start and self.cyclic:
                problems.append(
                    f"storage {storage.id!r}, start: with cyclic = true it starts at the level at which it ends"
                )
        for storage in self.storages:
            if storage.node not in self.nodes:
                hint = did_you_mean(storage.node, self.nodes)
                problems.append(f"storage {storage.id!r} is at unknown node {storage.node!r}.{hint}")
        return problems

    def _dated_row_problems(self) -> list[str]:
        """Describe rows that name an unknown period, and pipelines that some period has no row for."""
        problems = []
        for what, rows in (("pipeline", self.pipelines), ("source", self.sources), ("booking", self.bookings)):
            if any(row.period for row in rows):
                for position, problem in period_problems(self.periods, rows, whole_year=what == "pipeline"):
                    problems.append(f"{what} {position + 1}: {problem}")
        return problems

    @cached_property
    def by_period(self) -> tuple["Grid", ...]:
        """The grid on one day of each period, without its storages."""
        days = rows_by_period(Rows(self.pipelines, self.sources, self.bookings), self.periods)
        return tuple(Grid(undated(day.pipelines), undated(day.sources), bookings=undated(day.bookings)) for day in days)

    @cached_property
    def unfolded(self) -> "Grid":
        """The year as an ordinary grid, with a node such as `DE@Jan` for each place and period."""
        if not self.periods:
            return self
        if times_a_day(self.quantity_unit) != 1:
            return self._in_daily_rates().unfolded
        rows = unfold(Rows(self.pipelines, self.sources, self.bookings), self.periods)
        return attrs.evolve(
            self,
            pipelines=rows.pipelines,
            sources=rows.sources,
            bookings=rows.bookings,
            positions=(),
            periods=(),
            storages=(),
            calendar=(),
            tariffs="bookings" if self.calendar else self.tariffs,
            quantity_unit=volume_unit(self.quantity_unit, self.periods),
            folded=self,
        )

    def _in_daily_rates(self) -> "Grid":
        """The same grid with rates by the day, as periods count in days. A storage's volume is no rate, and stays."""
        factor = times_a_day(self.quantity_unit)
        return attrs.evolve(
            self,
            pipelines=scaled(self.pipelines, factor, "capacity", "reverse_capacity"),
            sources=scaled(self.sources, factor, "capacity"),
            bookings=scaled(self.bookings, factor, "quantity"),
            storages=scaled(self.storages, factor, "injection", "withdrawal"),
            quantity_unit=f"{amount_in(self.quantity_unit)}/d",
        )

    @cached_property
    def links(self) -> tuple[Link, ...]:
        """Everything that carries gas: first the products, then the unlimited sources."""
        if self.periods:
            return tuple(linking.mean_links([day.links for day in self.by_period], self.periods))
        return tuple(links_of(self))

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
        """Every node's name, in natural order. In an unfolded grid, each storage has nodes of its own."""
        names = {node for pipe in self.pipelines for node in (pipe.from_node, pipe.to_node)}
        names.update(source.node for source in self.sources)
        names.update(position.node for position in self.positions)
        year = self.folded
        if year is not None:
            names.update(dated(node, period, year.periods) for node in year.nodes for period in year.periods)
            names.update(link.to_node for link in linking.storage_links(year.storages, year.periods, year.cyclic))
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


def links_of(grid: Grid, sold_out: Container[str] = ()) -> list[Link]:
    """Build the links of the grid's rows. A direction with no capacity has none, unless it is only `sold_out`."""
    year = grid.folded
    if year is None:
        return [*linking.pipeline_links(grid.pipelines, {}, sold_out), *linking.source_links(grid.sources, {})]
    return [
        *linking.pipeline_links(grid.pipelines, linking.origins_of(year.pipelines, year.periods), sold_out),
        *linking.storage_links(year.storages, year.periods, year.cyclic),
        *linking.source_links(grid.sources, linking.origins_of(year.sources, year.periods)),
    ]


def link_names(grid: Grid) -> list[str]:
    """The names of `grid.links`, found without the long work that a year's means take."""
    if not grid.periods:
        return [link.name for link in grid.links]
    # Rows for several periods give one link. A pipeline's and a source's are two, even under one name.
    distinct = dict.fromkeys((link.kind, link.name) for link in links_of(grid))
    return [name for _, name in distinct]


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
