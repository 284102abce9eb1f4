"""What changes did to a scenario, cell by cell."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from pipecap.files.builder import Cells
from pipecap.files.changes import NAMED_BY, Change, each_change
from pipecap.files.tables import flatten
from pipecap.model import Scenario
from pipecap.model.grid import CHOICES

_ALSO_NAMED_BY = {"demand": "node", "bookings": "product"}
_IF_EMPTY = {("sources", "capacity"): "unlimited", ("settings", "routes"): "no limit"} | {
    ("settings", setting): choices[0] for setting, choices in CHOICES.items()
}


def _rows(scenario: Scenario) -> dict[tuple[str, str], Cells]:
    """By table and name. Where rows share a name, as the steps of a demand curve do, they are numbered."""
    settings, tables = flatten(scenario)
    rows = {("settings", ""): {key: value for key, value in settings.items() if key != "format"}}
    for table, cells in tables.items():
        columns = [NAMED_BY[table], *([_ALSO_NAMED_BY[table]] if table in _ALSO_NAMED_BY else [])]
        names = [", ".join(dict.fromkeys(row[column] for column in columns)) for row in cells]
        counts, seen = Counter(names), Counter[str]()
        for name, row in zip(names, cells, strict=True):
            seen[name] += 1
            own = {key: value for key, value in row.items() if key not in columns}
            if table == "pipelines" and own["reverse_capacity"]:
                own.setdefault("reverse_cost", own["cost"])
            rows[table, f"{name}, row {seen[name]}" if counts[name] > 1 else name] = own
    return rows


def touches(scenario: Scenario, changes: Sequence[Change]) -> Iterator[dict[str, Any]]:
    """Each cell that a change altered, with its `old` and `new` value. One is None if its row came or went."""
    before = _rows(scenario)
    for change, after in zip(changes, map(_rows, each_change(scenario, changes)), strict=True):
        for table, name in before | after:
            old, new = before.get((table, name)), after.get((table, name))
            for column in (old or {}) | (new or {}):
                values = [row and row.get(column, _IF_EMPTY.get((table, column))) for row in (old, new)]
                if values[0] != values[1]:
                    yield {
                        "change": change.label,
                        "table": table,
                        "name": name,
                        "column": column,
                        "old": values[0],
                        "new": values[1],
                    }
        before = after


def half_closed(before: Scenario, after: Scenario) -> str:
    """A word on the pipelines that were closed one way and left open the other way, or nothing."""
    was = {pipe.id: pipe for pipe in before.grid.pipelines}
    return " ".join(
        f"{pipe.id} is closed from {pipe.from_node} to {pipe.to_node} only, and still carries"
        f" {pipe.reverse_capacity:,g} the other way. To close that too, add pipelines.{pipe.id}.reverse_capacity=0."
        for pipe in after.grid.pipelines
        if pipe.reverse_capacity and not pipe.capacity and pipe.id in was and was[pipe.id].capacity
    )
