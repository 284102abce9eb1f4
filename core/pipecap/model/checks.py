"""The ids that rows get, and what can be wrong between rows."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

import attrs

from pipecap.errors import did_you_mean
from pipecap.model.links import Link
from pipecap.model.records import Booking, Pipeline, Source, Storage
from pipecap.model.values import natural

ROUNDING = 1e-9
"""Bookings within this share of a capacity fill it exactly."""
_ALL_PERIODS = ""
_Named = TypeVar("_Named", Pipeline, Source, Storage)


def with_ids(records: Iterable[_Named]) -> tuple[_Named, ...]:
    """Give each record an id if it has none, and sort by id.

    A missing id comes from the record's content, so that row order never matters. Rows for different periods may
    share it.
    """
    given = list(records)
    named = [record for record in given if record.id]
    if len(named) < len(given):
        unnamed = [record for record in given if not record.id]
        named += _with_default_ids(unnamed, taken={record.id for record in named})
    return tuple(sorted(named, key=lambda record: (natural(record.id), _period_of(record))))


def _with_default_ids(records: list[_Named], taken: set[str]) -> list[_Named]:
    """Give each record its default id, with #2, #3 and so on after it where that is not free."""
    periods_by_id: dict[str, set[str]] = {}

    def is_free(name: str, period: str) -> bool:
        periods = periods_by_id.get(name, ())
        return name not in taken and period not in periods and _ALL_PERIODS not in periods

    last_number: dict[tuple[str, str], int] = {}
    named = []
    for record in sorted(records, key=_by_content):
        period = _period_of(record)
        name = record.default_id
        while not is_free(name, period):
            number = last_number.get((record.default_id, period), 1) + 1
            last_number[record.default_id, period] = number
            name = f"{record.default_id}#{number}"
        periods_by_id.setdefault(name, set()).add(period)
        named.append(attrs.evolve(record, id=name))
    return named


def _period_of(record: Pipeline | Source | Storage) -> str:
    return getattr(record, "period", None) or _ALL_PERIODS


def _by_content(record: Pipeline | Source | Storage) -> tuple[bool, str, str]:
    """A sort key that puts the rows for all periods first. The last part adds the fields that the repr leaves out."""
    compared_fields = attrs.astuple(record, filter=lambda field, _: bool(field.eq))
    return _period_of(record) != _ALL_PERIODS, repr(record), str(compared_fields)


def booked_totals(bookings: Iterable[Booking]) -> dict[tuple[str, str], float]:
    """The quantity that is booked, by holder and product. Bookings of nothing are left out."""
    totals: dict[tuple[str, str], float] = {}
    for booking in bookings:
        if booking.quantity:
            key = (booking.participant, booking.product)
            totals[key] = totals.get(key, 0.0) + booking.quantity
    return totals


def booking_problems(links: Sequence[Link], bookings: Sequence[Booking]) -> Iterator[tuple[int, str]]:
    """The position of each booking that cannot be, and why."""
    products = {link.name: link for link in links if link.capacity < math.inf}
    totals: dict[str, float] = {}
    for position, booking in enumerate(bookings):
        name = booking.product
        link = products.get(name)
        if link is None:
            hint = did_you_mean(name, products)
            yield position, f"unknown product {name!r}.{hint} A product is ID+, ID- or a limited source, with capacity"
        elif link.participant not in (None, booking.participant):
            yield position, f"the source {name!r} is reserved to {link.participant!r}"
        else:
            totals[name] = totals.get(name, 0.0) + booking.quantity
            if totals[name] > link.capacity * (1 + ROUNDING):
                total = f"the bookings of {name!r} come to {totals[name]:g}"
                yield position, f"{total}, and its capacity is {link.capacity:g}"


def with_period(row: Pipeline | Source) -> str:
    """The row's id, with @ and its period if it has one."""
    return row.id if row.period is None else f"{row.id}@{row.period}"


def repeated(what: str, names: Iterable[str]) -> list[str]:
    """Describe each name that occurs more than once."""
    return [f"duplicate {what} {name!r}" for name, count in Counter(names).items() if count > 1]
