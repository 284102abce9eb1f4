"""The units that headings name. pipecap converts nothing, so they must agree."""

import re
import unicodedata

from pipecap.errors import warn
from pipecap.model import Grid
from pipecap.notes import note

_NO_UNIT = re.compile(r"rev.*|back.*|forward|fwd|max.*|min.*|firm|technical|optional|required|total|net|gross|[0-9]*")
_CURRENCIES = ("eur", "usd", "gbp")
_CURRENCY = r"[€$£]|US\$|EUR|USD|GBP"
_PER = r"(?:\s*/\s*[^\W\d]\w*)*"
_UNIT = rf"(?:{_CURRENCY}|[kMGT]Wh|[mb]cm|MMBtu){_PER}"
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
    words = re.findall(r"us\$|[^\W_]+|[/€$£]", unicodedata.normalize("NFKC", unit).casefold())
    return "".join(_SPELLINGS.get(word, word) for word in words)


def kind_of(column: str) -> str | None:
    if column.endswith(("capacity", "quantity", "injection", "withdrawal")):
        return "quantity"
    return "price" if column.endswith(("cost", "price", "tick")) else "value" if column == "value" else None


def looks_like_unit(text: str) -> bool:
    return bool(re.fullmatch(rf"[(\[].*[)\]]|{_UNIT}|[^\d\s]*\D/\D.*|days?|-", text, re.IGNORECASE))


def without_unit(text: str) -> tuple[str, str]:
    """The number and the unit in a cell such as "€5.10" or "70 GWh/d". A multiple, as in "5k", is no unit."""
    found = re.fullmatch(rf"({_CURRENCY})?\s*([-+]?[\d.,].*?)\s*((?(1){_PER}|{_UNIT}))?", text, re.IGNORECASE)
    return (found[2], (found[1] or "") + (found[3] or "")) if found else (text, "")


def _by_spelling(kind: str, named: list[tuple[str, str]]) -> dict[str, str]:
    """The units of one kind, each as it was first written."""
    units: dict[str, str] = {}
    for unit in (unit for of, unit in named if of == kind):
        if not _NO_UNIT.fullmatch(spelling := _spelled_plainly(unit)):
            units.setdefault(spelling, unit.strip())
    return units


def named_unit(kind: str, named: list[tuple[str, str]]) -> str:
    return next(iter(_by_spelling(kind, named).values()), "")


def warn_of_mixed_units(origin: str, named: list[tuple[str, str]]) -> None:
    """`named` holds a kind, such as quantity or price, and a unit."""
    for kind, plural in (("quantity", "quantities"), ("price", "prices"), ("value", "values")):
        units = _by_spelling(kind, named)
        # A currency alone agrees with any rate in that currency.
        distinct = [
            unit
            for spelling, unit in units.items()
            if not (spelling in _CURRENCIES and any(other.startswith(f"{spelling}/") for other in units))
        ]
        if len(distinct) > 1:
            words = f"the headers give {plural} in {' and '.join(distinct)}, and pipecap converts nothing"
            warn(f"{origin}: {words}")
            note("units", f"In {origin}, {words}. The figures are wrong unless the units are the same.")


def money_unit(grid: Grid | None) -> str:
    """The price unit times the quantity unit, cancelled where that is plain."""
    if not (grid and grid.price_unit and grid.quantity_unit):
        days = sum(period.days for period in grid.folded.periods) if grid and grid.folded else 1
        return "money units" if days == 1 else f"money/{days:g} d"
    (currency, _, per), (amount, slash, period) = grid.price_unit.partition("/"), grid.quantity_unit.partition("/")
    if per == amount or (per, amount) == ("MWh", "GWh"):
        return f"{'' if per == amount else '1000 '}{currency}{slash}{period}"
    return f"{grid.price_unit} x {grid.quantity_unit}"
