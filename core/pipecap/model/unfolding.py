"""The rows of a year, period by period, and as the rows of one grid that has a node for each place and period."""

from collections.abc import Sequence
from typing import Any, TypeVar

import attrs

from pipecap.errors import refuse, unknown
from pipecap.model.links import direction_names
from pipecap.model.periods import dated, in_each_period
from pipecap.model.records import Booking, Period, Pipeline, Source

_Row = TypeVar("_Row", Pipeline, Source, Booking)


@attrs.frozen
class Rows:
    """The rows of a grid that may differ between periods."""

    pipelines: Sequence[Pipeline]
    sources: Sequence[Source]
    bookings: Sequence[Booking]


def rows_by_period(year: Rows, periods: Sequence[Period]) -> list[Rows]:
    """The rows that hold in each period."""
    pipelines = in_each_period(year.pipelines, periods)
    sources = in_each_period(year.sources, periods)
    by_period = []
    for number, period in enumerate(periods):
        bookings = [booking for booking in year.bookings if booking.period in (None, period.name)]
        by_period.append(Rows(pipelines[number], sources[number], bookings))
    return by_period


def undated(rows: Sequence[_Row]) -> list[_Row]:
    """The same rows, naming no period."""
    return [attrs.evolve(row, period=None) for row in rows]


def scaled(rows: Sequence[Any], factor: float, *fields: str) -> list[Any]:
    """The same rows with these fields multiplied. One that is empty stays so."""
    new_rows = []
    for row in rows:
        given = {field: getattr(row, field) for field in fields if getattr(row, field) is not None}
        new_rows.append(attrs.evolve(row, **{field: amount * factor for field, amount in given.items()}))
    return new_rows


def unfold(year: Rows, periods: Sequence[Period]) -> Rows:
    """Copy each row for each period in which it holds, with names such as `DE@Jan`, and with volumes for rates."""
    pipelines: list[Pipeline] = []
    sources: list[Source] = []
    bookings: list[Booking] = []
    for period, rows in zip(periods, rows_by_period(year, periods), strict=True):
        copier = _PeriodCopier(period, periods)
        pipelines.extend(copier.pipeline(pipe) for pipe in rows.pipelines)
        sources.extend(copier.source(source) for source in rows.sources)
        if rows.bookings:
            bookings.extend(copier.bookings(rows))
    return Rows(pipelines, sources, bookings)


@attrs.frozen
class _PeriodCopier:
    """Makes one period's copies of a year's rows."""

    period: Period
    periods: Sequence[Period]

    def name(self, name: str) -> str:
        return dated(name, self.period, self.periods)

    def pipeline(self, pipe: Pipeline) -> Pipeline:
        return Pipeline(
            from_node=self.name(pipe.from_node),
            to_node=self.name(pipe.to_node),
            capacity=pipe.capacity * self.period.days,
            cost=pipe.cost,
            reverse_capacity=pipe.reverse_capacity * self.period.days,
            reverse_cost=pipe.reverse_cost,
            id=self.name(pipe.id),
            operator=pipe.operator,
            operating_cost=pipe.operating_cost,
            reverse_operating_cost=pipe.reverse_operating_cost,
        )

    def source(self, source: Source) -> Source:
        capacity = None if source.capacity is None else source.capacity * self.period.days
        return Source(self.name(source.node), source.price, capacity, source.participant, id=self.name(source.id))

    def bookings(self, rows: Rows) -> list[Booking]:
        """Copy the period's bookings. Each must name one of the period's pipeline directions or sources."""
        new_names = {source.id: self.name(source.id) for source in rows.sources}
        for pipe in rows.pipelines:
            new_names.update(zip(direction_names(pipe.id), direction_names(self.name(pipe.id)), strict=True))
        refuse(
            [
                f"booking by {booking.participant!r}: {unknown('product', booking.product, new_names)}"
                for booking in rows.bookings
                if booking.product not in new_names
            ]
        )
        return [
            Booking(booking.participant, new_names[booking.product], booking.quantity * self.period.days)
            for booking in rows.bookings
        ]
