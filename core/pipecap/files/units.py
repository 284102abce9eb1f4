"""The units that headings name. pipecap converts nothing, so they must agree."""

import re
import unicodedata

from pipecap.errors import warn

_NO_UNIT = re.compile(r"rev.*|back.*|forward|fwd|max.*|min.*|firm|technical|optional|required|total|net|gross|[0-9]*")
_SPELLINGS = {
    **dict.fromkeys(("day", "days", "tag"), "d"),
    **dict.fromkeys(("hour", "hr"), "h"),
    **dict.fromkeys(("year", "yr", "a", "annum"), "y"),
    **dict.fromkeys(("€", "euro", "euros"), "eur"),
    **dict.fromkeys(("cent", "cents", "c", "eurocent"), "ct"),
    **dict.fromkeys(("$", "us$"), "usd"),
    **dict.fromkeys(("per", "pro"), "/"),
    **{"£": "gbp", "pence": "p", "therm": "th", "therms": "th", "daily": "/d", "in": ""},
}


def _spelled_plainly(unit: str) -> str:
    words = re.findall(r"us\$|[^\W_]+|[/€$£]", unicodedata.normalize("NFKC", unit).casefold())
    return "".join(_SPELLINGS.get(word, word) for word in words)


def kind_of(column: str) -> str | None:
    if column.endswith(("capacity", "quantity", "injection", "withdrawal")):
        return "quantity"
    return "price" if column.endswith(("cost", "price", "tick")) else None


def warn_of_mixed_units(origin: str, named: list[tuple[str, str]]) -> None:
    """`named` holds a kind, quantity or price, and a unit."""
    for kind, plural in (("quantity", "quantities"), ("price", "prices")):
        units: dict[str, str] = {}
        for unit in (unit for of, unit in named if of == kind):
            if not _NO_UNIT.fullmatch(spelling := _spelled_plainly(unit)):
                units.setdefault(spelling, unit.strip())
        if len(units) > 1:
            warn(f"{origin}: the headers give {plural} in {' and '.join(units.values())}, and pipecap converts nothing")
