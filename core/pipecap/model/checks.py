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
_Named = TypeVar("_Named", Pipeline, Source, Storage)


def with_ids(records: Iterable[_Named]) -> tuple[_Named, ...]:
    """Sort by id. A missing id comes from the record's content, so that row order never matters.

    Rows for different periods may share it.
    """

    def period(record: _Named) -> str:
        return getattr(record, "period", None) or ""

    def content(record: _Named) -> tuple[bool, str, str]:
        return bool(period(record)), repr(record), str(attrs.astuple(record, filter=lambda field, _: bool(field.eq)))

    given = list(records)
    named = [record for record in given if record.id]
    taken, by_default = {record.id for record in named}, dict[str, set[str]]()
    repeats: Counter[tuple[str, str]] = Counter()
    for record in sorted((record for record in given if not record.id), key=content):
        name, when = record.default_id, period(record)
        while name in taken or {when, ""} & by_default.get(name, set()):
            repeats[record.default_id, when] += 1
            name = f"{record.default_id}#{repeats[record.default_id, when] + 1}"
        by_default.setdefault(name, set()).add(when)
        named.append(attrs.evolve(record, id=name))
    return tuple(sorted(named, key=lambda record: (natural(record.id), period(record))))


def booked_totals(bookings: Iterable[Booking]) -> dict[tuple[str, str], float]:
    """By holder and product."""
    totals: dict[tuple[str, str], float] = {}
    for booking in (booking for booking in bookings if booking.quantity):
        key = (booking.participant, booking.product)
        totals[key] = totals.get(key, 0.0) + booking.quantity
    return totals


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
                total = f"the bookings of {name!r} come to {totals[name]:g}"
                yield position, f"{total}, and its capacity is {link.capacity:g}"


def with_period(row: Pipeline | Source) -> str:
    return row.id if row.period is None else f"{row.id}@{row.period}"


def repeated(what: str, names: Iterable[str]) -> list[str]:
    return [f"duplicate {what} {name!r}" for name, count in Counter(names).items() if count > 1]
