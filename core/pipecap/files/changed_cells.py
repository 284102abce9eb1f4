"""What changes did to a scenario, cell by cell."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from pipecap.files.cells import Cells
from pipecap.files.changes import Change, each_change, warn_of_changes
from pipecap.files.edits import present, spell_out
from pipecap.files.schema import NAMED_BY
from pipecap.files.tables import flatten
from pipecap.model import Scenario
from pipecap.model.grid import CHOICES

_ALSO_NAMED_BY = {"demand": "node", "bookings": "product"}
_IF_EMPTY = {("sources", "capacity"): "unlimited", ("settings", "routes"): "no limit"} | {
    ("settings", setting): choices[0] for setting, choices in CHOICES.items()
}


def _rows(scenario: Scenario, by_period: bool) -> dict[tuple[str, str], Cells]:
    """By table and name. Where rows share a name, as the steps of a demand curve do, they are numbered."""
    settings, tables = flatten(scenario)
    for table in ("pipelines", "sources", "demand", "bookings") if by_period else ():
        spell_out(tables, table, {row[NAMED_BY[table]] for row in tables.setdefault(table, [])})
    rows = {("settings", ""): {key: value for key, value in settings.items() if key != "format"}}
    for table, cells in tables.items():
        columns = [NAMED_BY[table], *([_ALSO_NAMED_BY[table]] if table in _ALSO_NAMED_BY else [])]
        columns.append("period")
        names = [", ".join(dict.fromkeys(row[column] for column in columns if column in row)) for row in cells]
        counts, seen = Counter(names), Counter[str]()
        for name, row in zip(names, cells, strict=True):
            seen[name] += 1
            own = {key: value for key, value in row.items() if key not in columns}
            if table == "pipelines" and own["reverse_capacity"]:
                own.setdefault("reverse_cost", own["cost"])
            rows[table, f"{name}, row {seen[name]}" if counts[name] > 1 else name] = own
    return rows


def _dated_rows(scenario: Scenario) -> list[Any]:
    grid = scenario.grid
    return [
        *grid.pipelines,
        *grid.sources,
        *grid.bookings,
        *(step for one in scenario.participants for step in one.demand),
    ]


def changed_cells(scenario: Scenario, changes: Sequence[Change]) -> Iterator[dict[str, Any]]:
    """Each cell that a change altered, with its `old` and `new` value. One is None if its row came or went."""
    warn_of_changes(scenario, changes)
    states = [scenario, *each_change(scenario, changes)]
    for change, both in zip(changes, pairwise(states), strict=True):
        # Where a change splits rows by period, the rows are compared period by period.
        general = [sum(row.period is None for row in _dated_rows(one)) for one in both]
        before, after = (_rows(one, bool(both[0].grid.periods) and general[1] < general[0]) for one in both)
        for table, name in before | after:
            old, new = before.get((table, name)), after.get((table, name))
            for column in (old or {}) | (new or {}):
                values = [row and row.get(column, _IF_EMPTY.get((table, column))) for row in (old, new)]
                if column.endswith("operating_cost") and old and new:  # stating one that was implied changes nothing
                    values = [present(table, row, column) for row in (old, new)]
                if values[0] != values[1]:
                    yield {
                        "change": change.label,
                        "table": table,
                        "name": name,
                        "column": column,
                        "old": values[0],
                        "new": values[1],
                    }


def half_closed(before: Scenario, after: Scenario) -> str:
    """A word on the pipelines that were closed one way and left open the other way, or nothing."""
    was = {pipe.id: pipe for pipe in before.grid.pipelines}
    return " ".join(
        dict.fromkeys(
            f"{pipe.id} is closed from {pipe.from_node} to {pipe.to_node} only, and still carries"
            f" {pipe.reverse_capacity:,g} the other way. To close that too, add pipelines.{pipe.id}.reverse_capacity=0."
            for pipe in after.grid.pipelines
            if pipe.reverse_capacity and not pipe.capacity and pipe.id in was and was[pipe.id].capacity
        )
    )
