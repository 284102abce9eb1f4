"""Rows that are valid, but that a spreadsheet's user probably did not mean as data: totals, loops and repeats."""

import math
import re
from collections.abc import Container, Iterator, Sequence
from itertools import accumulate

from pipecap.errors import warn
from pipecap.files.names import MOST_NAMED
from pipecap.files.tables import Row

_TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|sum)( .*)?|.* total|summe|gesamt|insgesamt|totaa?le?|razem|suma|celkem")
_SUMMED_COLUMNS = ("days", "quantity", "volume", "capacity")


def without_totals(rows: Sequence[Row], required: Sequence[str], periods_in_use: Container[object] = ()) -> list[Row]:
    """Leave out the rows that are surely totals, and warn of those that may be.

    Total is a shipper's name too. So a row is left out only if it lacks a cell, or would double the year.
    """
    column = _summed_column(rows)
    amounts = [_amount(row, column) for row in rows]
    kept = []
    for position, row in enumerate(rows):
        label = _total_label(row)
        if label is None:
            kept.append(row)
            continue

        is_sum = _sums_rows_above(amounts, position)
        lacks_a_cell = len(row.names) == 1 and any(needed not in row.cells for needed in required)
        doubles_the_year = is_sum and column == "days" and label not in periods_in_use
        if lacks_a_cell or doubles_the_year:
            warn(f"{row.place}: left out, as {label!r} is a total")
            continue

        if is_sum or _closes_the_table(rows, amounts, position, label):
            warn(f"{row.place}: {label!r} looks like a total, but counts as data; delete the row if it is one")
        kept.append(row)
    return kept


def _summed_column(rows: Sequence[Row]) -> str:
    """The column that a total would add up, or "" if the table has none."""
    for column in _SUMMED_COLUMNS:
        if any(column in row.cells for row in rows):
            return column
    return ""


def _amount(row: Row, column: str) -> float:
    cell = row.cells.get(column)
    return cell if isinstance(cell, int | float) else 0.0


def _total_label(row: Row) -> str | None:
    """The row's first name that is a word for a total."""
    for name in row.names:
        if _TOTAL.fullmatch(name.casefold().rstrip(":")):
            return name
    return None


def _sums_rows_above(amounts: Sequence[float], position: int) -> bool:
    """Whether an amount is the sum of one or more of those right above it."""
    sums = accumulate(reversed(amounts[:position]))
    return any(math.isclose(amounts[position], total, rel_tol=1e-6) for total in sums)


def _closes_the_table(rows: Sequence[Row], amounts: Sequence[float], position: int, label: str) -> bool:
    """Whether a row is the last of several, has the largest amount, and is the only one with its label."""
    if position == 0 or position != len(rows) - 1:
        return False
    is_largest = amounts[position] >= max(amounts)
    return is_largest and not any(label in other.cells.values() for other in rows[:position])


def without_loops(pipelines: Sequence[Row]) -> list[Row]:
    """Drop each pipeline that joins a node to itself, as it carries nothing between market areas."""
    kept = []
    for row in pipelines:
        if "to" in row.cells and row.cells["to"] == row.cells.get("from"):
            warn(f"{row.place}: dropped, as the pipeline joins node {row.cells['to']!r} to itself")
        else:
            kept.append(row)
    return kept


def warn_of_repeats(rows: Sequence[Row]) -> None:
    """Warn of rows in one table that seem to count the same thing twice."""
    repeats = [*_repeats_without_id(rows), *_listed_from_both_ends(rows)]
    for message in repeats[:MOST_NAMED]:
        warn(message)
    if len(repeats) > MOST_NAMED:
        warn(f"{len(repeats) - MOST_NAMED} more rows seem to be repeats")


def _nodes_of(row: Row) -> tuple[object, ...]:
    return row.cells.get("from"), row.cells.get("to"), row.cells.get("node")


def _repeats_without_id(rows: Sequence[Row]) -> Iterator[str]:
    """Describe each row that equals an earlier one, or stands beside one for all periods. An id shows it is meant."""
    for_all_periods = {_nodes_of(row): row for row in rows if "period" not in row.cells}
    first_with_content: dict[object, Row] = {}
    for row in rows:
        if "id" in row.cells:
            continue
        content = tuple(sorted(row.cells.items()))
        first = first_with_content.setdefault(content, row)
        if first is not row:
            remedy = "add them up" if "quantity" in row.cells else "give each an id"
            yield f"{row.place} repeats {first.place}, and both count. If both exist, {remedy}."
        elif "period" in row.cells and "quantity" not in row.cells and _nodes_of(row) in for_all_periods:
            general = for_all_periods[_nodes_of(row)]
            yield (
                f"{row.place} has no id, so it counts beside {general.place}."
                f" If it is to take that row's place in {row.cells['period']}, give both the same id."
            )


def _listed_from_both_ends(rows: Sequence[Row]) -> Iterator[str]:
    """Describe each two-way pipeline whose way back is also a row of its own."""
    pipelines = [row for row in rows if "from" in row.cells]
    by_way_forward = {}
    for row in pipelines:
        cells = row.cells
        by_way_forward[cells["from"], cells["to"], cells["capacity"], cells.get("period")] = row

    already_named = set()
    for row in pipelines:
        cells = row.cells
        if not cells.get("reverse_capacity") or id(row) in already_named:
            continue
        way_back = (cells["to"], cells["from"], cells["reverse_capacity"], cells.get("period"))
        twin = by_way_forward.get(way_back)
        if twin is not None and twin is not row:
            already_named.add(id(twin))
            yield (
                f"{row.place} and {twin.place} seem to list one two-way pipeline from both ends, so it counts twice."
                " Keep one row, or drop the reverse capacities."
            )
