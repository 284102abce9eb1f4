"""What each cell of a table means, or what is wrong with it."""

import datetime
import math
from collections.abc import Collection, Sequence
from typing import Any, TypeAlias

import attrs

from pipecap.errors import InputError, unknown, warn
from pipecap.files.doubtful_rows import without_totals
from pipecap.files.schema import FORMAT, NAME_COLUMNS, NODE_COLUMNS, SHARES, Schema
from pipecap.files.tables import Row, Share, Tables, Unreadable
from pipecap.model.grid import CHOICES, SWITCHES
from pipecap.model.values import amount_problem, node_name, text

Cells: TypeAlias = dict[str, Any]

_TRUTH = dict.fromkeys(("true", "yes", "1", "wahr"), True) | dict.fromkeys(("false", "no", "0", "falsch"), False)


def checked_cell(column: str, cell: Any) -> Any:
    """A cell's value as its column needs it: a truth value, a name or an amount. A bad one is an InputError."""
    if isinstance(cell, Unreadable):
        raise InputError(cell.cause)
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise InputError("it holds a date; format the cell as text or as a number, and type it again")
    if isinstance(cell, Share) and column not in SHARES:
        raise InputError(f"it holds a share, {cell:.4g} of the present value, which only a change can mean")
    if column in SWITCHES:
        return _checked_switch(cell)
    if column in NAME_COLUMNS:
        return _checked_name(column, cell)
    return _checked_amount(column, cell)


def _checked_switch(cell: Any) -> bool:
    word = str(cell).casefold().removesuffix(".0")
    if word not in _TRUTH:
        raise InputError(f"expected true or false, not {cell!r}")
    return _TRUTH[word]


def _checked_name(column: str, cell: Any) -> str:
    name = text(cell)
    if column in NODE_COLUMNS:
        return node_name(name)
    if column in CHOICES:
        name = name.casefold()
        if name not in CHOICES[column]:
            raise InputError(unknown("value", name, CHOICES[column]))
    if column == "calendar":
        name = name.casefold()
        if name not in ("eu", "none"):
            raise InputError(f"expected eu or none, not {name!r}. Any other calendar is a table")
    return name


def _checked_amount(column: str, cell: Any) -> float:
    may_be_negative = column in ("x", "y") and isinstance(cell, int | float) and not isinstance(cell, bool)
    problem = amount_problem(abs(cell) if may_be_negative else cell)
    if problem:
        if column == "price" and problem.endswith("negative"):
            problem += f". Add {-cell:g} or more to every source price and demand price: no margin or payment changes"
        elif column.endswith("capacity") and cell == math.inf:
            problem += "; for a pipeline that never fills, give more than all demand together"
        raise InputError(problem)

    if column == "routes" and (cell < 1 or cell % 1):
        raise InputError("it must be a whole number of at least 1; leave it out for no limit")
    if column == "set_aside" and cell > 1:
        raise InputError(f"expected a share from 0 to 1, such as 0.1, not {cell:g}")
    if column in ("tick", "days", "length") and cell == 0:
        raise InputError("it must be above zero")
    return float(cell)


def _period_name(cell: Any) -> Any:
    """A period's name as text, where a spreadsheet has turned one such as Apr-24 into a date."""
    return cell.isoformat().removesuffix("T00:00:00") if isinstance(cell, datetime.date) else cell


def checked_rows(tables: Tables, table: str, schema: Schema, *, is_change: bool = False) -> list[Row]:
    """The table's rows with their good cells. What is wrong with the others goes into `tables.problems`."""
    periods_in_use = _periods_in_use(tables) if table == "periods" else set()
    tables.rows[table] = without_totals(tables.rows.get(table, []), schema.required, periods_in_use)

    rows = []
    for row in tables.rows[table]:
        rows.append(attrs.evolve(row, cells=_good_cells(tables, table, row, is_change)))
        for column in schema.required:
            if column not in row.cells:
                tables.problems.append(f"{row.at(column)}: a value is required")
    return rows


def _periods_in_use(tables: Tables) -> set[object]:
    return {row.cells.get("period") for rows in tables.rows.values() for row in rows}


def _good_cells(tables: Tables, table: str, row: Row, is_change: bool) -> Cells:
    cells: Cells = {}
    for column in row.cells:
        cell = _as_meant(table, row, column)
        if (table, column) == ("sources", "capacity") and cell == math.inf:
            # An unlimited source has an empty cell. A change must say so, to lift the present limit.
            if is_change:
                cells[column] = None
        elif is_change and isinstance(cell, Share) and column not in SHARES and column not in NAME_COLUMNS:
            cells[column] = cell  # it is checked once the present value is known
        else:
            try:
                cells[column] = checked_cell(column, cell)
            except InputError as error:
                tables.problems.append(f"{row.at(column)}: {error}")
    return cells


def _as_meant(table: str, row: Row, column: str) -> Any:
    """The cell, but a date as the name of a period, and a number under the unit % as a share."""
    cell = row.cells[column]
    if column == "period" or (table, column) == ("periods", "name"):
        cell = _period_name(cell)
    if row.units.get(column) == "%" and type(cell) in (int, float):
        cell = Share(cell / 100)
    return cell


def checked_settings(tables: Tables) -> dict[str, Any]:
    """The good settings, without the format. What is wrong with the others goes into `tables.problems`."""
    values = {}
    for key, (place, cell) in tables.settings.items():
        if key == "routes" and cell == math.inf:
            continue  # no limit is the default
        try:
            values[key] = checked_cell(key, cell)
        except InputError as error:
            tables.problems.append(f"{place}: {error}")
    version = values.pop("format", FORMAT)
    if version not in range(1, FORMAT + 1):
        advice = "upgrade pipecap to read it" if version > FORMAT else "no such format exists"
        raise InputError(f"{tables.origin} has format {version:g}, and this pipecap reads format {FORMAT}: {advice}")
    return values


def settings_row(tables: Tables, settings: Cells) -> Row:
    """The settings as a row, so that their units are converted like any other."""
    return Row(f"{tables.origin}, settings", settings, tables.setting_units)


def adopt_periods(rows: Sequence[Row], periods: Collection[str]) -> None:
    """If the rows have no periods, take them from an unknown column whose cells all name one."""
    if any("period" in row.cells for row in rows):
        return
    unknown_headings = dict.fromkeys(heading for row in rows for heading in row.others)
    for heading in unknown_headings:
        filled = [row for row in rows if row.others.get(heading) is not None]
        names = [str(_period_name(row.others[heading])).removesuffix(".0") for row in filled]
        if names and set(names) <= set(periods):
            warn(f"{filled[0].place}: read {heading!r} as the column 'period' after all, as its cells name periods")
            for row, name in zip(filled, names, strict=True):
                row.cells["period"] = name
            return
