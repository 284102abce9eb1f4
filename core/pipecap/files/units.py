"""The units that headings and cells name. Those of energy are converted, and any others must agree."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs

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
_TO_DAILY = {"h": 24, "d": 1, None: 1}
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
    """The unit in one spelling, so that "€ per MWh" and "EUR/MWh" are equal."""
    words = re.findall(r"us\$|[^\W_]+|[/€$£%]", unicodedata.normalize("NFKC", unit).casefold())
    return "".join(_SPELLINGS.get(word, word) for word in words)


def _kind_of(column: str) -> str:
    """What a column measures. Columns of one kind must share a unit."""
    if column.endswith(("capacity", "quantity", "injection", "withdrawal")):
        return "quantity"
    if column.endswith(("cost", "price", "tick")):
        return "price"
    if column == "start":
        return "volume"
    return column


def units_in(headings: Sequence[str], found: Mapping[str, int]) -> dict[str, str]:
    """By column, the unit that its heading has in brackets."""
    units = {}
    for column, position in found.items():
        for bracketed in UNIT.findall(headings[position]):
            if not _NO_UNIT.fullmatch(_spelled_plainly(bracketed)):
                units[column] = bracketed.strip()
    return units


def looks_like_unit(text: str) -> bool:
    return bool(re.fullmatch(rf"[(\[].*[)\]]|{_UNIT}|[^\d\s]*\D/\D.*|days?|-|%", text, re.IGNORECASE))


def without_unit(text: str) -> tuple[str, str]:
    """The number and the unit in a cell such as "€5.10" or "70 GWh/d". A multiple, as in "5k", is no unit."""
    # After a leading currency, only the rest of its unit may follow the number, as in "€5/MWh".
    found = re.fullmatch(rf"({_CURRENCY})?\s*([-+]?[\d.,].*?)\s*((?(1){_PER}|{_UNIT}))?", text, re.IGNORECASE)
    if not found:
        return text, ""
    currency, number, unit = found.groups(default="")
    return number, currency + unit


def implied_units(columns: Iterable[str], settings: Mapping[str, Any]) -> dict[str, str]:
    """By column, the unit that the settings give it."""
    rate = settings.get("quantity_unit", "")
    units = {"quantity": rate, "volume": rate.partition("/")[0], "price": settings.get("price_unit", "")}
    return {column: units[_kind_of(column)] for column in columns if units.get(_kind_of(column))}


def _factor(kind: str, unit: str, target: str) -> float | None:
    """What turns a number in this unit into one in the target unit, or None if that is unknown."""
    given = _spelled_plainly(unit)
    wanted = _spelled_plainly(target)
    is_volume_of_rate = kind == "volume" and wanted == f"{given}/d"
    is_currency_alone = given in _CURRENCIES and wanted.startswith(f"{given}/")
    if given == wanted or is_volume_of_rate or is_currency_alone:
        return 1.0

    old = _CONVERTIBLE.fullmatch(given)
    new = _CONVERTIBLE.fullmatch(wanted)
    if old is None or new is None or old["currency"] != new["currency"]:
        return None
    energy = _IN_KWH[old["energy"]] / _IN_KWH[new["energy"]]
    if kind == "price":
        return 1 / energy if old["time"] == new["time"] else None

    # A volume must not be a rate. Of any other kind, both units must be rates, or neither.
    must_be_rate = kind != "volume" and new["time"] is not None
    is_rate = old["time"] is not None
    if is_rate != must_be_rate:
        return None
    return energy * _TO_DAILY[old["time"]] / _TO_DAILY[new["time"]]


@attrs.frozen
class _CellWithUnit:
    row: dict[str, Any]
    column: str
    unit: str


def in_one_unit(
    origin: str, rows: Iterable[tuple[dict[str, Any], Mapping[str, str]]], stated: Mapping[str, str]
) -> dict[str, str]:
    """Convert the rows' cells from their units to those `stated` for each kind, or else to the first that is named.

    Each row comes with the units of its columns. A volume counts in the rates' unit, for a day.
    Return each kind's unit.
    """
    cells = [_CellWithUnit(row, column, unit) for row, units in rows for column, unit in units.items() if column in row]
    targets = _target_units(cells, stated)

    conversions = []
    conflicts = []
    for cell in cells:
        kind = _kind_of(cell.column)
        amount = cell.row[cell.column]
        if kind not in _PLURALS or type(amount) is not float:  # a `Share` is a float too, but has no unit
            continue
        target = targets["quantity"] if kind == "volume" and "quantity" in targets else targets[kind]
        factor = _factor(kind, cell.unit, target)
        if factor is None:
            conflicts.append(f"{_PLURALS[kind]} in {target} and {cell.unit}")
        elif factor != 1:
            cell.row[cell.column] = tidy(amount * factor)
            goal = f"match {target}" if kind == "volume" else target
            conversions.append(f"{cell.column} from {cell.unit} to {goal}")

    _report(origin, conversions, conflicts)
    return targets


def _target_units(cells: list[_CellWithUnit], stated: Mapping[str, str]) -> dict[str, str]:
    """For each kind, the stated unit or else the first that a cell has. A currency alone says least, so comes last."""
    targets = {kind: unit for kind, unit in stated.items() if unit}
    for cell in sorted(cells, key=lambda cell: _spelled_plainly(cell.unit) in _CURRENCIES):
        targets.setdefault(_kind_of(cell.column), cell.unit)
    return targets


def _report(origin: str, conversions: list[str], conflicts: list[str]) -> None:
    if conversions:
        warn(f"{origin}: converted {', '.join(dict.fromkeys(conversions))}")
    if conflicts:
        words = f"the headers give {', and '.join(dict.fromkeys(conflicts))}, which pipecap cannot convert"
        warn(f"{origin}: {words}")
        note("units", f"In {origin}, {words}. The figures are wrong unless the units are the same.")


def money_unit(grid: Grid | None) -> str:
    """The price unit times the quantity unit, cancelled where that is plain."""
    if not (grid and grid.price_unit and grid.quantity_unit):
        days = sum(period.days for period in grid.folded.periods) if grid and grid.folded else 1
        return "money units" if days == 1 else f"money/{days:g} d"

    currency, _, priced_amount = grid.price_unit.partition("/")
    amount, slash, time = grid.quantity_unit.partition("/")
    if priced_amount == amount:
        return f"{currency}{slash}{time}"
    if priced_amount == "MWh" and amount == "GWh":
        return f"1000 {currency}{slash}{time}"
    return f"{grid.price_unit} x {grid.quantity_unit}"
