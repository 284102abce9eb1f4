"""The units that headings and cells name. Those of energy are converted, and any others must agree."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pipecap.errors import warn
from pipecap.files.schema import UNIT
from pipecap.model import Grid
from pipecap.model.values import tidy
from pipecap.notes import note

_NO_UNIT = re.compile(r"rev.*|back.*|forward|fwd|max.*|min.*|firm|technical|optional|required|total|net|gross|[0-9]*")
_CURRENCIES = ("eur", "usd", "gbp")
_CURRENCY = r"[€$£]|US\$|EUR|USD|GBP"
_PER = r"(?:\s*/\s*[^\W\d]\w*)*"
_UNIT = rf"(?:{_CURRENCY}|[kMGT]Wh|[mb]cm|MMBtu){_PER}"
_IN_KWH = {"kwh": 1, "mwh": 1e3, "gwh": 1e6, "twh": 1e9}
_CONVERTIBLE = re.compile(r"(?:(?P<currency>[^/]+)/)?(?P<energy>[kmgt]wh)(?:/(?P<time>[hd]))?")
_PLURALS = {"quantity": "quantities", "price": "prices", "value": "values", "volume": "volumes"}
SHARES = ("set_aside", "multiplier")
"""In these columns 10% is 0.1. In others it is a share of the present value, which only a change can mean."""
_SPELLINGS = {
    **dict.fromkeys(("day", "days", "tag"), "d"),
    **dict.fromkeys(("hour", "hr"), "h"),
    **dict.fromkeys(("year", "yr", "a", "annum"), "y"),
    **dict.fromkeys(("€", "euro", "euros"), "eur"),
    **dict.fromkeys(("cent", "cents", "c", "eurocent"), "ct"),
    **dict.fromkeys(("$", "us$"), "usd"),
    **dict.fromkeys(("per", "pro"), "/"),
    **dict.fromkeys(("keur", "teur"), "1000eur"),
    **{"thousand": "1000", "£": "gbp", "pence": "p", "therm": "th", "therms": "th", "daily": "/d", "in": ""},
}


def _spelled_plainly(unit: str) -> str:
    words = re.findall(r"us\$|[^\W_]+|[/€$£%]", unicodedata.normalize("NFKC", unit).casefold())
    return "".join(_SPELLINGS.get(word, word) for word in words)


def _kind_of(column: str) -> str:
    if column.endswith(("capacity", "quantity", "injection", "withdrawal")):
        return "quantity"
    return "price" if column.endswith(("cost", "price", "tick")) else "volume" if column == "start" else column


def units_in(headings: Sequence[str], found: Mapping[str, int]) -> dict[str, str]:
    """By column, the unit that its heading has in brackets."""
    named = ((column, unit) for column, position in found.items() for unit in UNIT.findall(headings[position]))
    return {column: unit.strip() for column, unit in named if not _NO_UNIT.fullmatch(_spelled_plainly(unit))}


def looks_like_unit(text: str) -> bool:
    return bool(re.fullmatch(rf"[(\[].*[)\]]|{_UNIT}|[^\d\s]*\D/\D.*|days?|-|%", text, re.IGNORECASE))


def without_unit(text: str) -> tuple[str, str]:
    """The number and the unit in a cell such as "€5.10" or "70 GWh/d". A multiple, as in "5k", is no unit."""
    found = re.fullmatch(rf"({_CURRENCY})?\s*([-+]?[\d.,].*?)\s*((?(1){_PER}|{_UNIT}))?", text, re.IGNORECASE)
    return (found[2], (found[1] or "") + (found[3] or "")) if found else (text, "")


def implied_units(columns: Iterable[str], settings: Mapping[str, Any]) -> dict[str, str]:
    rate, price = settings.get("quantity_unit", ""), settings.get("price_unit", "")
    units = {"quantity": rate, "volume": rate.partition("/")[0], "price": price}
    return {column: units[_kind_of(column)] for column in columns if units.get(_kind_of(column))}


def _factor(kind: str, unit: str, usual: str) -> float | None:
    """What turns a number in this unit into one in the usual unit, or None if that is unknown."""
    given, wanted = _spelled_plainly(unit), _spelled_plainly(usual)
    is_a_days = kind == "volume" and wanted == f"{given}/d"
    if given == wanted or is_a_days or (given in _CURRENCIES and wanted.startswith(f"{given}/")):
        return 1.0
    old, new = _CONVERTIBLE.fullmatch(given), _CONVERTIBLE.fullmatch(wanted)
    if not (old and new) or old["currency"] != new["currency"]:
        return None
    energy, hours = _IN_KWH[old["energy"]] / _IN_KWH[new["energy"]], {"h": 24, "d": 1, None: 1}
    if kind == "price":
        return 1 / energy if old["time"] == new["time"] else None
    is_alike = not old["time"] if kind == "volume" else bool(old["time"]) == bool(new["time"])
    return energy * hours[old["time"]] / hours[new["time"]] if is_alike else None


def in_one_unit(
    origin: str, rows: Iterable[tuple[dict[str, Any], Mapping[str, str]]], stated: Mapping[str, str]
) -> dict[str, str]:
    """Convert the rows' cells from their units to those `stated` for each kind, or else to the first that is named.

    A volume counts in the rates' unit, for a day. Return each kind's unit.
    """
    cells = [(row, column, unit) for row, units in rows for column, unit in units.items() if column in row]
    usual = {kind: unit for kind, unit in stated.items() if unit}
    for _, column, unit in sorted(cells, key=lambda cell: _spelled_plainly(cell[2]) in _CURRENCIES):
        usual.setdefault(_kind_of(column), unit)
    converted, mixed = dict[str, None](), dict[str, None]()
    for row, column, unit in cells:
        if (kind := _kind_of(column)) not in _PLURALS or type(row[column]) is not float:
            continue
        target = usual.get("quantity", usual[kind]) if kind == "volume" else usual[kind]
        if (factor := _factor(kind, unit, target)) is None:
            mixed[f"{_PLURALS[kind]} in {target} and {unit}"] = None
        elif factor != 1:
            row[column] = tidy(row[column] * factor)
            converted[f"{column} from {unit} to {'match ' * (kind == 'volume')}{target}"] = None
    if converted:
        warn(f"{origin}: converted {', '.join(converted)}")
    if mixed:
        words = f"the headers give {', and '.join(mixed)}, which pipecap cannot convert"
        warn(f"{origin}: {words}")
        note("units", f"In {origin}, {words}. The figures are wrong unless the units are the same.")
    return usual


def money_unit(grid: Grid | None) -> str:
    """The price unit times the quantity unit, cancelled where that is plain."""
    if not (grid and grid.price_unit and grid.quantity_unit):
        days = sum(period.days for period in grid.folded.periods) if grid and grid.folded else 1
        return "money units" if days == 1 else f"money/{days:g} d"
    (currency, _, per), (amount, slash, period) = grid.price_unit.partition("/"), grid.quantity_unit.partition("/")
    if per == amount or (per, amount) == ("MWh", "GWh"):
        return f"{'' if per == amount else '1000 '}{currency}{slash}{period}"
    return f"{grid.price_unit} x {grid.quantity_unit}"
