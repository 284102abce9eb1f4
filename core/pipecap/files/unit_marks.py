"""Where a file names a unit: in a title, a heading, a row under the header, a column of units, or beside a number.

Where two of those name one for the same cell, the later in that list holds.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs

from pipecap.errors import warn
from pipecap.files.schema import NAME_COLUMNS, Schema, kind_of, plain
from pipecap.model.units import Unit, unit_of

_CURRENCY_FIRST = r"[A-Z]{0,2}[€$£]|EUR|USD|GBP"
_NUMBER = r"[-+\u2212]?[\d.,](?:[\d.,\s'\u2019]*\d)?(?:e[-+]?\d+)?"
_COLUMN_OF_UNITS = re.compile(r"(?P<before>.*?)(?:units?|uom|einheit|currency)(?:of(?P<after>.+))?")


def units_in(schema: Schema, headings: Sequence[str], found: Mapping[str, int]) -> dict[str, str]:
    """By column, the unit that its heading names."""
    units = {column: schema.unit_in(headings[position]) for column, position in found.items()}
    return {column: unit for column, unit in units.items() if column not in NAME_COLUMNS and unit_of(unit)}


def _is_plain_unit(text: str) -> bool:
    unit = unit_of(text)
    return bool(unit) and unit.is_known


def looks_like_unit(text: str) -> bool:
    """Whether a cell under the header, where an amount belongs, seems to hold a unit."""
    has_the_form = re.fullmatch(r"[(\[].*[)\]]|[^\d\s]*\D/\D.*|-|%", text)
    starts_as_number = re.match(rf"(?:{_CURRENCY_FIRST})?\s*[-+.,]?\d", text, re.IGNORECASE)
    is_multiple = re.match(r"10(?:\^|[³⁶⁹]|00 ?[NS]?m[3³])", text)
    return bool(has_the_form or (_is_plain_unit(text) and (is_multiple or not starts_as_number)))


def without_unit(text: str) -> tuple[str, str]:
    """The number and the unit in a cell such as "€5.10" or "70 GWh/d". A multiple alone, as in "5k", is no unit."""
    found = re.fullmatch(rf"({_CURRENCY_FIRST})?\s*({_NUMBER})\s*(.*)", text, re.IGNORECASE)
    if found:
        currency, number, rest = found.groups(default="")
        unit = f"{currency} {rest}" if rest[:1].isalnum() else currency + rest
        if _is_plain_unit(unit):
            return number, unit.strip()
    return text, ""


def overruled(old: str | None, new: str) -> str:
    """The new unit. A currency alone keeps the rest of the old one, as for "€5" under the heading "price (EUR/kWh)"."""
    unit = unit_of(new)
    if old and unit.money and not unit.amount and unit_of(old).amount:
        return str(attrs.evolve(unit_of(old), money=unit.money))
    return new


def _columns_for(unit: Unit, columns: Iterable[str]) -> list[str]:
    """Those of the columns that such a unit can be meant for."""
    kinds = {column: kind_of(column) for column in columns}
    if unit.money:
        wanted = "price" if unit.amount or "price" in kinds.values() else "value"
    elif unit.is_length_of_time:
        wanted = "days"
    elif "volume" in kinds.values() and not unit.is_rate:
        wanted = "volume"
    else:
        wanted = "quantity"
    return [column for column, kind in kinds.items() if kind == wanted]


def units_in_title(lines: Iterable[Sequence[Any]], columns: Iterable[str]) -> dict[str, str]:
    """By column, the units that the lines above a header state, as in "Capacities in MWh/h"."""
    texts = [cell for cells in lines for cell in cells if isinstance(cell, str)]
    units: dict[str, str] = {}
    for phrase in re.split(r"[,;:]\s|\band\b|\s[-\u2013]\s|\n", "\n".join(texts)):
        written = _unit_at_end(phrase)
        if written:
            units |= dict.fromkeys(_columns_for(unit_of(written), columns), written)
    return units


def _unit_at_end(phrase: str) -> str:
    """The rate or the price that a phrase ends in. After a number it belongs to that number, and not to the table."""
    parts = phrase.replace(" (", " ").strip(" .()").split()
    for first in range(len(parts)):
        written = " ".join(parts[first:])
        unit = unit_of(written)
        if unit.is_known and unit.amount and (unit.money or unit.time):
            starts_with_number = re.match(r"(?!1,?000\b|10\^|(19|20)\d\d\b)\d", written.removeprefix("total "))
            return "" if starts_with_number else str(unit)
    return ""


def is_column_of_units(heading: str) -> bool:
    return bool(_COLUMN_OF_UNITS.fullmatch(plain(heading)))


def with_units_of_row(
    units: Mapping[str, str], schema: Schema, columns: Iterable[str], others: Mapping[str, Any], place: str
) -> dict[str, str]:
    """The units by column, with those that a row gives under a heading such as `unit` or `capacity unit`."""
    units = dict(units)
    for heading, cell in others.items():
        found = _COLUMN_OF_UNITS.fullmatch(plain(heading))
        if not found or cell in (None, ""):
            continue
        unit = unit_of(str(cell))
        named = schema.column_for(found["after"] or found["before"])
        if named and named not in NAME_COLUMNS:
            meant = [named]
        elif unit.is_known or unit.time or unit.money:
            meant = _columns_for(unit, columns)
        else:
            warn(f"{place}: ignored {heading!r}, as {cell!r} is no unit that pipecap knows")
            continue
        for column in meant if unit else ():
            units[column] = overruled(units.get(column), str(cell))
    return units
