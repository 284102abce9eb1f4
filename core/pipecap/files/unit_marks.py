"""Where a file names a unit: in a title, a heading, a row under the header, a column of units, or beside a number.

Where two of those name one for the same cell, the later in that list holds. title_units.py reads the titles.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs

from pipecap.errors import warn
from pipecap.files.schema import NAME_COLUMNS, Schema, kind_of, plain
from pipecap.model.units import unit_of

_CURRENCY_FIRST = r"[A-Z]{0,2}[€$£]|EUR|USD|GBP"
_NUMBER = r"[-+\u2212]?[\d.,](?:[\d.,\s'\u2019]*\d)?(?:e[-+]?\d+)?"
_COLUMN_OF_UNITS = re.compile(
    r"(?:measurement|(?P<before>.*?))(?:units?|uom|einheit|currency)(?:ofmeasure.*|of(?P<after>.+))?"
)
"""A heading without its blanks, such as "unit", "capacityunit", "unitofcapacity" or "currency"."""
_SAME_UNIT_AS = {
    "reverse_capacity": "capacity",
    "reverse_cost": "cost",
    "reverse_operating_cost": "operating_cost",
    "start": "volume",
}
"""A column whose heading has no unit takes that of another."""


def units_in(schema: Schema, headings: Sequence[str], found: Mapping[str, int]) -> dict[str, str]:
    """By column, the unit that its heading names."""
    written = {column: schema.unit_in(headings[position]) for column, position in found.items()}
    units = {column: unit for column, unit in written.items() if column not in NAME_COLUMNS and unit_of(unit)}
    implied = {column: units[other] for column, other in _SAME_UNIT_AS.items() if column in found and other in units}
    return implied | units


def _is_plain_unit(text: str) -> bool:
    unit = unit_of(text)
    return bool(unit) and unit.is_known


def looks_like_unit(text: str) -> bool:
    """Whether a cell under the header, where an amount belongs, seems to hold a unit."""
    has_the_form = re.fullmatch(r"[(\[].*[)\]]|[^\d\s]*\D/\D.*|-|%", text)  # as in "(tonnes)", "bbl/d" or "-"
    starts_as_number = re.match(rf"(?:{_CURRENCY_FIRST})?\s*[-+.,]?\d", text, re.IGNORECASE)  # as in "70 GWh/d"
    is_multiple = re.match(r"10(?:\^|[³⁶⁹]|00 ?[NS]?m[3³])", text)  # as in "10^6 kWh" or "1000 m3/h"
    return bool(has_the_form or (_is_plain_unit(text) and (is_multiple or not starts_as_number)))


def without_unit(text: str) -> tuple[str, str]:
    """The number and the unit in a cell such as "€5.10" or "70 GWh/d". A multiple alone, as in "5k", is no unit."""
    found = re.fullmatch(rf"(?:([-+]?)({_CURRENCY_FIRST}))?\s*({_NUMBER})\s*(.*)", text, re.IGNORECASE)
    if found:
        sign, currency, number, rest = found.groups(default="")
        unit = f"{currency} {rest}" if rest[:1].isalnum() else currency + rest
        if _is_plain_unit(unit):
            return sign + number, unit.strip()
    return text, ""


def overruled(old: str | None, new: str) -> str:
    """The new unit, with what it leaves out from the old one: "€5" under "price (EUR/kWh)" is for a kWh."""
    earlier, later = unit_of(old or ""), unit_of(new)
    if not old or new == "%" or later.is_bare_multiple:
        return new
    if not later:  # a remark, such as "(2024)"
        return old
    if earlier.is_bare_multiple:  # "thousand", and then "MWh/d"
        return f"{old} {new}"
    if later.is_whole or not later.is_known:
        return new
    if not earlier.is_known:  # it is kept, so that an error names it
        return old
    if later.money and earlier.money and not later.money.is_same_as(earlier.money):
        return f"{new} under {old}"  # either may be meant, so it is refused
    parts = {part: getattr(later, part) for part in ("money", "amount", "time") if getattr(later, part)}
    return str(attrs.evolve(earlier, **parts))


def columns_for(written: str, columns: Iterable[str]) -> list[str]:
    """Those of the columns that such a unit can be meant for."""
    unit = unit_of(written)
    kinds = {column: kind_of(column) for column in columns}
    is_by_amount = unit.amount is not None and written.lower().startswith(("per ", "/"))
    if unit.money or is_by_amount:
        wanted = "price" if unit.amount or "price" in kinds.values() else "value"
    elif unit.is_length_of_time:
        wanted = "days"
    elif "volume" in kinds.values() and not unit.is_rate:
        wanted = "volume"
    else:
        wanted = "quantity"
    return [column for column, kind in kinds.items() if kind == wanted]


def _subject_of(schema: Schema, heading: str) -> str | None:
    """The column that a heading such as `capacity unit` is about. It is "" for a bare `unit`, and else None."""
    found = _COLUMN_OF_UNITS.fullmatch(plain(heading))
    if not found or schema.column_for(heading):
        return None
    subject = found["after"] or found["before"]
    if not subject:
        return ""
    column = schema.column_for(subject)
    return None if column in NAME_COLUMNS else column


def is_column_of_units(schema: Schema, heading: str) -> bool:
    return _subject_of(schema, heading) is not None


class UnitColumns:
    """A table's columns of units."""

    def __init__(self, schema: Schema, headings: Sequence[str], positions: Mapping[str, int]) -> None:
        self._headings = headings
        self._column_at = {position: column for column, position in positions.items()}
        subjects = {position: _subject_of(schema, heading) for position, heading in enumerate(headings)}
        self._subjects = {position: subject for position, subject in subjects.items() if subject is not None}

    def applied(self, units: Mapping[str, str], cells: Sequence[Any], place: str) -> dict[str, str]:
        """The units by column, with those that one row's cells give."""
        units = dict(units)
        # A currency comes last, as it is a part of a price's unit.
        for position in sorted(self._subjects, key=self._is_currency):
            written = str(cells[position] or "") if position < len(cells) else ""
            if not unit_of(written):
                continue
            columns = self._columns_meant(position, written)
            if not columns:
                warn(f"{place}: ignored {self._headings[position]!r}, as {written!r} is no unit of any column")
            for column in columns:
                if not (self._is_currency(position) and _has_same_currency(units.get(column, ""), written)):
                    units[column] = overruled(units.get(column), written)
        return units

    def _is_currency(self, position: int) -> bool:
        return plain(self._headings[position]).endswith("currency")

    def _columns_meant(self, position: int, written: str) -> list[str]:
        """The column that the heading names, or else all that the unit suits, or just the one on its left."""
        if self._subjects[position]:
            return [self._subjects[position]]
        unit = unit_of(written)
        if not (unit.is_known or unit.time or unit.money):
            return []
        suited = columns_for(written, self._column_at.values())
        neighbour = self._column_at.get(position - 1)
        is_one_of_several = len(self._subjects) > 1 and not self._is_currency(position)
        return [neighbour] if is_one_of_several and neighbour and neighbour in suited else suited


def _has_same_currency(one: str, other: str) -> bool:
    """Cents are in EUR too."""
    first, second = unit_of(one).money, unit_of(other).money
    return first is not None and second is not None and first.dimension == second.dimension
