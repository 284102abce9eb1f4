"""What changes did to a scenario, cell by cell."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from pipecap.files.cells import Cells
from pipecap.files.changes.applying import each_change, warn_of_changes
from pipecap.files.changes.costs import present_value
from pipecap.files.changes.editing import split_by_period
from pipecap.files.changes.parsing import Change
from pipecap.files.schema import DATED_TABLES, NAMED_BY
from pipecap.files.tables import flatten
from pipecap.model import Scenario
from pipecap.model.grid import CHOICES

_ALSO_NAMED_BY = {"demand": "node", "bookings": "product"}
_IF_EMPTY = {
    ("sources", "capacity"): "unlimited",
    ("settings", "routes"): "no limit",
    **{("settings", setting): choices[0] for setting, choices in CHOICES.items()},
}


def changed_cells(scenario: Scenario, changes: Sequence[Change]) -> Iterator[dict[str, Any]]:
    """Each cell that a change altered, with its `old` and `new` value. One is None if its row came or went."""
    warn_of_changes(scenario, changes)
    states = [scenario, *each_change(scenario, changes)]
    for change, (before, after) in zip(changes, pairwise(states), strict=True):
        # Where a change splits rows by period, the rows are compared period by period.
        by_period = bool(before.grid.periods) and _count_undated_rows(after) < _count_undated_rows(before)
        old_rows = _named_rows(before, by_period)
        new_rows = _named_rows(after, by_period)
        for table, name in old_rows | new_rows:
            old_row = old_rows.get((table, name))
            new_row = new_rows.get((table, name))
            for difference in _differences(table, old_row, new_row):
                yield {"change": change.label, "table": table, "name": name, **difference}
        yield from _new_order_of_periods(change, before, after)


def _new_order_of_periods(change: Change, before: Scenario, after: Scenario) -> Iterator[dict[str, Any]]:
    old, new = ([period.name for period in scenario.grid.periods] for scenario in (before, after))
    if [name for name in new if name in old] != [name for name in old if name in new]:
        order = {"column": "order", "old": ", ".join(old), "new": ", ".join(new)}
        yield {"change": change.label, "table": "periods", "name": "", **order}


def _count_undated_rows(scenario: Scenario) -> int:
    """Count the rows that could name a period, but hold in all."""
    grid = scenario.grid
    rows: list[Any] = [*grid.pipelines, *grid.sources, *grid.bookings]
    for participant in scenario.participants:
        rows.extend(participant.demand)
    return sum(row.period is None for row in rows)


def _named_rows(scenario: Scenario, by_period: bool) -> dict[tuple[str, str], Cells]:
    """The scenario's rows by table and name, without the cells that name them. The settings count as one row."""
    settings, tables = flatten(scenario)
    if by_period:
        for table in DATED_TABLES:
            rows = tables.setdefault(table, [])
            split_by_period(tables, table, {row[NAMED_BY[table]] for row in rows})

    del settings["format"]
    named = {("settings", ""): settings}
    for table, rows in tables.items():
        naming_columns = _naming_columns(table)
        for name, row in zip(_unique_names(rows, naming_columns), rows, strict=True):
            cells = {column: cell for column, cell in row.items() if column not in naming_columns}
            if table == "pipelines" and cells["reverse_capacity"]:
                cells.setdefault("reverse_cost", cells["cost"])
            named[table, name] = cells
    return named


def _naming_columns(table: str) -> list[str]:
    if table in _ALSO_NAMED_BY:
        return [NAMED_BY[table], _ALSO_NAMED_BY[table], "period"]
    return [NAMED_BY[table], "period"]


def _unique_names(rows: list[Cells], columns: list[str]) -> Iterator[str]:
    """Name each row by these columns. Rows that share a name, as the steps of a demand curve do, are numbered."""
    names = []
    for row in rows:
        parts = dict.fromkeys(row[column] for column in columns if column in row)
        names.append(", ".join(parts))

    counts = Counter(names)
    seen: Counter[str] = Counter()
    for name in names:
        seen[name] += 1
        yield f"{name}, row {seen[name]}" if counts[name] > 1 else name


def _differences(table: str, old_row: Cells | None, new_row: Cells | None) -> Iterator[dict[str, Any]]:
    """Each column in which two versions of a row differ, with both values."""
    for column in (old_row or {}) | (new_row or {}):
        if column.endswith("operating_cost") and old_row and new_row:
            # Stating a cost that was implied changes nothing.
            old = present_value(table, old_row, column)
            new = present_value(table, new_row, column)
        else:
            old = _shown_value(table, old_row, column)
            new = _shown_value(table, new_row, column)
        if old != new:
            yield {"column": column, "old": old, "new": new}


def _shown_value(table: str, row: Cells | None, column: str) -> Any:
    if not row:
        return row
    return row.get(column, _IF_EMPTY.get((table, column)))


def half_closed(before: Scenario, after: Scenario) -> str:
    """Describe the pipelines that were closed one way and left open the other way. It is "" if there are none."""
    old_capacity = {pipe.id: pipe.capacity for pipe in before.grid.pipelines}
    sentences = [
        f"{pipe.id} is closed from {pipe.from_node} to {pipe.to_node} only, and still carries"
        f" {pipe.reverse_capacity:,g} the other way. To close that too, add pipelines.{pipe.id}.reverse_capacity=0."
        for pipe in after.grid.pipelines
        if pipe.reverse_capacity and not pipe.capacity and old_capacity.get(pipe.id)
    ]
    return " ".join(dict.fromkeys(sentences))
