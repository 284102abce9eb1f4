"""The units that the lines above a table's header state, as in "Capacities in MWh/h for 2024"."""

import re
from collections.abc import Collection, Iterator

from pipecap.errors import InputError
from pipecap.files.unit_marks import columns_for
from pipecap.model import unit_words
from pipecap.model.units import unit_of

_WORD = r"(?:[^\W\d_][^\W_]*|[€$£])"
_KNOWN_WORD = "|".join(sorted([*unit_words.AMOUNTS, *unit_words.TIMES], key=len, reverse=True))
_MULTIPLE = rf"(?:{'|'.join(unit_words.MULTIPLES)}|1[,.]?000|10\^\d+)"
_PHRASE = re.compile(
    rf"""
    (?: (?: ^ | (?<=[(\[]) | (?<=in\ ) | (?<=,\ ) ) {_MULTIPLE} \.? \  )?  # "1000 " where it opens a phrase
    {_WORD}
    (?: / \(? {_WORD} \)?                                                 # "/d", or "/(kWh" and then "/h)"
      | \s+ (?: / | per ) \s+ (?:{_KNOWN_WORD}) \b                        # " per day"
      | \s+ p\.a\.
    )*
    """,
    re.IGNORECASE | re.VERBOSE,
)
_YEAR_AND_A_BREAK = r"(?:19|20)\d\d\s*[(,:]"
_ANY_OTHER_NUMBER = rf"(?<!\d)(?!{_YEAR_AND_A_BREAK})\d[\d.,]*"
_ABOUT_SOMETHING_ELSE = re.compile(rf"(?:\bfrom|\b{_MULTIPLE}|{_ANY_OTHER_NUMBER})\s*$", re.IGNORECASE)
"""What stands before a unit that is not the table's, as in "converted from mcm/d" or "above 500 MW"."""


def _units_in(title: str) -> Iterator[str]:
    for found in _PHRASE.finditer(title):
        before = title[: found.start()]
        written = _as_unit(found[0], follows_in=before.lower().endswith("in "))
        if written and not _ABOUT_SOMETHING_ELSE.search(before[-40:]):
            yield written


def _as_unit(phrase: str, *, follows_in: bool) -> str:
    """The phrase if it is a unit, and "" if it is ordinary words."""
    unit = unit_of(phrase)
    _, per, divisor = phrase.partition(" per ")
    if per and not unit.is_known:  # as in "flows per hour"
        return f"per {divisor}"
    if unit.is_length_of_time:
        return phrase if follows_in else ""
    if unit.is_known and (unit.amount or unit.money):
        is_too_short = len(phrase) < 3 and phrase.isalpha() and not follows_in
        return "" if is_too_short else phrase
    is_unknown_rate = "/" in phrase and unit.is_whole and phrase.lower() != "n/a"
    return phrase if is_unknown_rate else ""


def units_in_title(title: str, columns: Collection[str]) -> dict[str, str]:
    """The title's unit for each of the columns that it suits. Two for one column are an InputError."""
    units: dict[str, str] = {}
    for written in _units_in(title):
        for column in columns_for(written, columns):
            if unit_of(units.setdefault(column, written)) != unit_of(written):
                raise InputError(
                    f"its title names both {units[column]} and {written}. Put the unit of {column!r} in its heading"
                )
    return units
