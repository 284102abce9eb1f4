"""The tables of a scenario file, their columns, and the other names that people give them."""

import re
from collections.abc import Container, Iterable

import attrs

from pipecap.errors import InputError, did_you_mean, warn
from pipecap.model.grid import CHOICES, SWITCHES
from pipecap.model.units import unit_of

FORMAT = 5
LONGEST_HEADING = 200
ADDED_IN = {
    **dict.fromkeys(("routes", "tariffs"), 2),
    **dict.fromkeys(("trading", "bookings", "periods", "cyclic"), 3),
    **dict.fromkeys(("operator", "operating_cost", "sellers", "calendar", "uioli", "start"), 4),
    **dict.fromkeys(("contracts", "reverse_operating_cost"), 5),
}
"""The format that brought each setting, table or column, and sellers with no demand.

A scenario is written in the oldest one that can hold it.
"""


@attrs.frozen
class Schema:
    """The columns of one table."""

    required: tuple[str, ...]
    optional: tuple[str, ...]
    synonyms: dict[str, str]
    """Other headings for each column, with blanks between them."""

    @property
    def columns(self) -> tuple[str, ...]:
        return self.required + self.optional

    def column_for(self, heading: str) -> str | None:
        """The column that a heading stands for, by its own name or by a synonym. A unit may follow either."""
        return self.column_named(heading) or self.column_named(self._without_unit(heading)[0])

    def column_named(self, heading: str) -> str | None:
        """The same, where any unit stands in brackets."""
        word = plain(heading)
        for column in self.columns:
            if word == plain(column) or word in self.synonyms.get(column, "").split():
                return column
        return None

    def unit_in(self, heading: str) -> str:
        """The text that stands for a unit in the heading of one of the columns."""
        column = self.column_named(heading)
        if column is None:
            return self._without_unit(heading)[1]
        in_brackets = " ".join(text.strip() for text in BRACKETS.findall(heading) if unit_of(text))
        if column == "days" and "min" in BRACKETS.findall(heading):
            return "minutes"
        if column == "days" and not in_brackets and plain(heading).endswith(("hours", "weeks", "months")):
            return plain(heading).removeprefix("numberof")
        return in_brackets

    def _without_unit(self, heading: str) -> tuple[str, str]:
        """The name and the unit in a heading such as "tariff EUR/MWh" or "capacity_gwh_per_day", if it is one."""
        for gap in re.finditer(r"[\s_,]+", heading[:LONGEST_HEADING]):
            name, rest = heading[: gap.start()], heading[gap.end() :].replace("_", " ")
            column = self.column_named(name)
            unit = unit_of(rest) if column and column not in NAME_COLUMNS else None
            if unit and unit.is_known and (len(rest) > 1 or column == "days"):
                return name, rest
        return "", ""

    def misspelling(self, heading: str, present: set[str]) -> str:
        """Suggest a column that the table lacks, if the heading is close to one.

        Columns from format 4 on are never suggested, as an older file may have such a heading for its own use.
        """
        absent = [column for column in self.columns if column not in present and ADDED_IN.get(column, 1) < 4]
        word = plain(heading)
        same_letters = [column for column in absent if len(word) > 3 and sorted(plain(column)) == sorted(word)]
        close = [column for column in absent if did_you_mean(word, [plain(column)], 0.8)]
        return did_you_mean(word, same_letters or close, 0.0)


_NODE = "nodeid nodename location zone hub country"
_PARTICIPANT = "bidder shipper consumer player buyer company participantname participantid"
_PERIOD = "season month quarter periodname"
_CAPACITY = "cap maxcapacity maximumcapacity maxflow limit"

TABLES = {
    "pipelines": Schema(
        ("from", "to", "capacity"),
        (
            "id",
            "cost",
            "reverse_capacity",
            "reverse_cost",
            "period",
            "operator",
            "operating_cost",
            "reverse_operating_cost",
        ),
        {
            "from": "fromnode start startnode origin source fromzone fromcountry",
            "to": "tonode end endnode destination target tozone tocountry",
            "capacity": f"{_CAPACITY} forwardcapacity technicalcapacity",
            "id": "name pipeline pipelineid pipelinename pipe pipeid ip interconnectionpoint",
            "cost": "costs tariff fee transfercost transportcost unitcost forwardcost",
            "reverse_capacity": "reversecap revcapacity revcap capacityreverse backwardcapacity backcapacity",
            "operator": "tso tsoname operatorname systemoperator",
            "operating_cost": "operatingcosts opex variablecost",
            "reverse_operating_cost": "reverseoperatingcosts operatingcostreverse reverseopex opexreverse",
            "period": _PERIOD,
            "reverse_cost": "revcost costreverse reversetariff tariffreverse backwardcost backcost",
        },
    ),
    "sources": Schema(
        ("node", "price"),
        ("id", "capacity", "participant", "period"),
        {
            "node": _NODE,
            "price": "cost sourceprice gasprice unitprice",
            "id": "name source sourceid sourcename",
            "capacity": f"{_CAPACITY} quantity volume supply",
            "participant": f"{_PARTICIPANT} owner reservedto reservedfor",
            "period": _PERIOD,
        },
    ),
    "demand": Schema(
        ("participant", "node", "price", "quantity"),
        ("period",),
        {
            "participant": f"{_PARTICIPANT} name",
            "node": _NODE,
            "price": "value willingnesstopay wtp maxprice unitprice",
            "quantity": "qty volume amount demand",
            "period": _PERIOD,
        },
    ),
    "nodes": Schema(
        ("node", "x", "y"), (), {"node": f"{_NODE} id name", "x": "lon long lng longitude", "y": "lat latitude"}
    ),
    "bookings": Schema(
        ("participant", "product", "quantity"),
        ("period",),
        {
            "participant": f"{_PARTICIPANT} holder owner name",
            "period": _PERIOD,
            "product": "productid pipeline pipelineid direction ip",
            "quantity": f"qty volume amount booked bookedcapacity capacity {_CAPACITY}",
        },
    ),
    "periods": Schema(
        ("name", "days"),
        (),
        {"name": f"period id {_PERIOD}", "days": "length duration numberofdays hours numberofhours weeks months"},
    ),
    "storages": Schema(
        ("node", "volume", "injection", "withdrawal"),
        ("id", "cost", "start"),
        {
            "node": _NODE,
            "volume": "size workingvolume workinggas workinggasvolume capacity",
            "injection": "injectionrate injectioncapacity maxinjection",
            "withdrawal": "withdrawalrate withdrawalcapacity maxwithdrawal",
            "id": "name storage storageid storagename",
            "cost": "costs tariff fee injectioncost",
            "start": "initialstock initiallevel startlevel",
        },
    ),
    "calendar": Schema(
        ("name", "length"),
        ("multiplier", "set_aside"),
        {"name": "sale product id", "length": "periods months duration", "set_aside": "quota reserved"},
    ),
}
NAMED_BY = {
    "pipelines": "id",
    "sources": "id",
    "demand": "participant",
    "nodes": "node",
    "bookings": "participant",
    "periods": "name",
    "storages": "id",
    "calendar": "name",
}
"""The column that names a row. All but a participant do so uniquely."""
OPTIONAL_TABLES = ("nodes", "bookings", "periods", "storages", "calendar")
DATED_TABLES = ("pipelines", "sources", "demand", "bookings")
"""The tables whose rows may name a period."""
NODE_COLUMNS = ("from", "to", "node")
SETTINGS = Schema(
    (), ("format", "name", "tick", "quantity_unit", "price_unit", "routes", *CHOICES, *SWITCHES, "calendar"), {}
)
BIDS = Schema(
    ("bidder", "route", "quantity"),
    ("value", "price", "group"),
    {
        "bidder": f"{_PARTICIPANT} participant name",
        "route": "path",
        "quantity": "qty volume amount capacity",
        "value": "totalvalue bidvalue",
        "price": "unitprice bidprice",
    },
)
NAME_COLUMNS = frozenset(
    {"id", "from", "to", "node", "participant", "name", "quantity_unit", "price_unit", "tariffs"}
    | {"trading", "contracts", *SWITCHES, "calendar", "period", "product", "bidder", "route", "group", "operator"}
)
"""The columns and settings that hold text. All others hold amounts."""

_TABLE_NAMES = {
    "pipelines": "pipelines pipeline pipes edges arcs links",
    "sources": "sources source supply supplies",
    "demand": "demand demands consumers consumption",
    "nodes": "nodes node coordinates",
    "bookings": "bookings booking booked oldbookings",
    "periods": "periods period seasons",
    "storages": "storages storage",
    "calendar": "calendar",
    "settings": "settings setting",
}
BRACKETS = re.compile(r"[(\[{]((?:[^()\[\]{}]|[(\[][^()\[\]]*[)\]])*)[)\]}]")
"""The text in a pair of brackets, which may hold further pairs."""
SHARES = ("set_aside", "multiplier")
"""In these columns 10% is 0.1. In others it is a share of the present value, which only a change can mean."""


def kind_of(column: str) -> str:
    """What a column measures. Columns of one kind must come to one unit."""
    if column.endswith(("capacity", "quantity", "injection", "withdrawal")):
        return "quantity"
    if column.endswith(("cost", "price", "tick")):
        return "price"
    if column == "start":
        return "volume"
    return column


def plain(heading: str) -> str:
    """A heading without its case, blanks, punctuation and unit in brackets."""
    # "capacity (reverse)" names another column, not a unit.
    kept = BRACKETS.sub(lambda unit: "reverse" if re.match(r"\s*(rev|back)", unit[1], re.IGNORECASE) else "", heading)
    return re.sub(r"[\W_]", "", kept.casefold())


def is_tariff(heading: str) -> bool:
    """Whether a change under this heading of a pipeline's cost is to move only what shippers pay."""
    return plain(heading) in ("tariff", "reversetariff", "tariffreverse", "fee")


def table_for(name: str) -> str | None:
    """The table that a key, a sheet or a file's stem stands for."""
    return next((table for table, names in _TABLE_NAMES.items() if plain(name) in names.split()), None)


def one_for_each_table(origin: str, named: Iterable[tuple[str | None, str]]) -> dict[str, str]:
    """The name of the file or sheet that holds each table."""
    chosen: dict[str, str] = {}
    for table, name in named:
        if table is not None and chosen.setdefault(table, name) != name:
            raise InputError(f"{origin}: both {chosen[table]!r} and {name!r} stand for the table {table!r}")
    return chosen


def warn_of_unread(origin: str, names: Iterable[str], found: Container[str]) -> None:
    """Warn of files or sheets that were not read, and suggest the missing table that each may be meant as."""
    missing = [table for table in (*TABLES, "settings") if table not in found]
    described = []
    for name in names:
        similar = [table for table in missing if _resembles(name, table)]
        described.append(f"{name!r} (Did you mean {similar[0]!r}?)" if similar else repr(name))
    if described:
        warn(f"{origin}: ignored {', '.join(described)}. Only the tables {', '.join(TABLES)} and settings are read.")


def _resembles(name: str, table: str) -> bool:
    singular = table[:-1]
    return any(word in plain(name) or did_you_mean(name, [word], 0.75) for word in (table, singular))
