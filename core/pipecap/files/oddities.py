"""Rows that are valid, but that a spreadsheet's user probably did not mean as data."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Container, Sequence
from itertools import accumulate

from pipecap.errors import warn
from pipecap.files.tables import Row

MOST_NAMED = 8
_INVISIBLE = re.compile("[\u00ad\u180e\u200b\u200e\u200f\u202a-\u202e\u2060-\u2064\u2066-\u2069\ufeff]")
_TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|sum)( .*)?|.* total|summe|gesamt|insgesamt|totaa?le?|razem|suma|celkem")


def some(names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


def _as_printed(name: str) -> str:
    return " ".join(_INVISIBLE.sub("", name).split())


def _skeleton(name: str) -> str:
    letters = unicodedata.normalize("NFKC", name).casefold()
    return "".join(letter for letter in letters if not letter.isspace() and unicodedata.category(letter) != "Cf")


def unify_names(origin: str, what: str, cells: Sequence[tuple[Row, str]]) -> None:
    """Names that print alike become one. Those that differ only in letter case or in a blank get a warning."""
    filled = [(row, column) for row, column in cells if column in row.cells]
    spellings = defaultdict(set)
    for name in {row.cells[column] for row, column in filled}:
        spellings[_as_printed(name)].add(name)
    printed = {name: plain or name for plain, names in spellings.items() if len(names) > 1 for name in names}
    for row, column in filled:
        row.cells[column] = printed.get(row.cells[column], row.cells[column])

    alike = defaultdict(list)
    for name in sorted({row.cells[column] for row, column in filled}):
        alike[_skeleton(name)].append(repr(name))
    if doubtful := [" and ".join(names) for names in alike.values() if len(names) > 1]:
        warn(f"{origin}: each of these counts as a {what} of its own, though the names look alike: {some(doubtful)}")


def _is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label.casefold().rstrip(":")))


def without_totals(rows: Sequence[Row], required: Sequence[str], periods_in_use: Container[object] = ()) -> list[Row]:
    """Total is a shipper's name too. So a row is left out only if it lacks a cell, or would double the year.

    One that comes last, or holds the sum of the rows before it, gets a warning.
    """
    amount = next((key for key in ("days", "quantity", "volume", "capacity") for row in rows if key in row.cells), "")
    amounts, kept = [cell if isinstance(cell := row.cells.get(amount), int | float) else 0.0 for row in rows], []
    for place, (row, own) in enumerate(zip(rows, amounts, strict=True)):
        label = next(filter(_is_total, row.names), None)
        is_sum = label and any(math.isclose(own, total, rel_tol=1e-6) for total in accumulate(amounts[:place][::-1]))
        lacks_a_cell = len(row.names) == 1 and not row.cells.keys() >= set(required)
        if label and (lacks_a_cell or (is_sum and amount == "days" and label not in periods_in_use)):
            warn(f"{row.place}: left out, as {label!r} is a total")
            continue
        is_last = label and 0 < place == len(rows) - 1 and own >= max(amounts)
        if is_sum or (is_last and not any(label in other.cells.values() for other in rows[:place])):
            warn(f"{row.place}: {label!r} looks like a total, but counts as data; delete the row if it is one")
        kept.append(row)
    return kept


def without_loops(pipelines: Sequence[Row]) -> list[Row]:
    """A pipeline within one node carries nothing between market areas."""
    kept = []
    for row in pipelines:
        if "to" in row.cells and row.cells["to"] == row.cells.get("from"):
            warn(f"{row.place}: dropped, as the pipeline joins node {row.cells['to']!r} to itself")
        else:
            kept.append(row)
    return kept


def _ends(row: Row) -> tuple[object, ...]:
    return tuple(map(row.cells.get, ("from", "to", "node")))


def warn_of_repeats(rows: Sequence[Row]) -> None:
    """Twins are taken as meant only if they have ids. A two-way pipeline that is listed from both ends never is."""
    repeats, first = [], dict[object, Row]()
    pipelines, general = (
        [row for row in rows if "from" in row.cells],
        {_ends(row): row for row in rows if "period" not in row.cells},
    )
    for row in (row for row in rows if "id" not in row.cells):
        remedy = "add them up" if "quantity" in row.cells else "give each an id"
        twin = first.setdefault(tuple(sorted(row.cells.items())), row)
        if twin is not row:
            repeats.append(f"{row.place} repeats {twin.place}, and both count. If both exist, {remedy}.")
        elif "period" in row.cells and "quantity" not in row.cells and _ends(row) in general:
            both = f"{row.place} has no id, so it counts beside {general[_ends(row)].place}"
            repeats.append(
                f"{both}. If it is to take that row's place in {row.cells['period']}, give both the same id."
            )
    forward = {
        (row.cells["from"], row.cells["to"], row.cells["capacity"], row.cells.get("period")): row for row in pipelines
    }
    told = set()
    for row in pipelines:
        back = row.cells.get("reverse_capacity")
        twin = forward.get((row.cells["to"], row.cells["from"], back, row.cells.get("period")), row)
        if back and twin is not row and id(row) not in told:
            told.add(id(twin))
            repeats.append(
                f"{row.place} and {twin.place} seem to list one two-way pipeline from both ends, so it counts twice."
                " Keep one row, or drop the reverse capacities."
            )
    for message in repeats[:MOST_NAMED]:
        warn(message)
    if len(repeats) > MOST_NAMED:
        warn(f"{len(repeats) - MOST_NAMED} more rows seem to be repeats")
