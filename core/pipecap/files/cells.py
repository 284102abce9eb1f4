"""What each cell of a table means, or what is wrong with it."""

import datetime
import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any, TypeAlias

import attrs

from pipecap.errors import InputError, unknown, warn
from pipecap.files.oddities import without_totals
from pipecap.files.schema import FORMAT, NAME_COLUMNS, Schema
from pipecap.files.tables import Row, Share, Tables, Unreadable
from pipecap.files.units import SHARES, in_one_unit
from pipecap.model.grid import CHOICES, SWITCHES
from pipecap.model.values import amount_problem, node_name, text

Cells: TypeAlias = dict[str, Any]

_TRUTH = dict.fromkeys(("true", "yes", "1", "wahr"), True) | dict.fromkeys(("false", "no", "0", "falsch"), False)


def checked_cell(column: str, cell: Any) -> Any:
    if isinstance(cell, Unreadable):
        raise InputError(cell.cause)
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise InputError("it holds a date; format the cell as text or as a number, and type it again")
    if isinstance(cell, Share) and column not in SHARES:
        raise InputError(f"it holds a share, {cell:.4g} of the present value, which only a change can mean")
    if column in SWITCHES:
        if (word := str(cell).casefold().removesuffix(".0")) not in _TRUTH:
            raise InputError(f"expected true or false, not {cell!r}")
        return _TRUTH[word]
    if column in NAME_COLUMNS:
        name = text(cell)
        if column in CHOICES and (name := name.casefold()) not in CHOICES[column]:
            raise InputError(unknown("value", name, CHOICES[column]))
        if column == "calendar" and (name := name.casefold()) not in ("eu", "none"):
            raise InputError(f"expected eu or none, not {name!r}. Any other calendar is a table")
        return node_name(name) if column in ("from", "to", "node") else name
    signed = column in ("x", "y") and isinstance(cell, int | float) and not isinstance(cell, bool)
    if problem := amount_problem(abs(cell) if signed else cell):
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
    """A spreadsheet turns Apr-24 into a date."""
    return cell.isoformat().removesuffix("T00:00:00") if isinstance(cell, datetime.date) else cell


def checked_rows(tables: Tables, table: str, schema: Schema, *, is_change: bool = False) -> list[Row]:
    """The table's rows with their good cells. What is wrong with the others goes into the problems."""
    rows = []
    in_use = {row.cells.get("period") for own in tables.rows.values() for row in own} if table == "periods" else ()
    tables.rows[table] = without_totals(tables.rows.get(table, []), schema.required, in_use)
    for row in tables.rows[table]:
        cells: Cells = {}
        for column, cell in row.cells.items():
            cell = _period_name(cell) if column == "period" or (table, column) == ("periods", "name") else cell
            cell = Share(cell / 100) if row.units.get(column) == "%" and type(cell) in (int, float) else cell
            try:
                if (table, column, cell) == ("sources", "capacity", math.inf):
                    cells |= {column: None} if is_change else {}
                elif is_change and isinstance(cell, Share) and column not in (*SHARES, *NAME_COLUMNS):
                    cells[column] = cell
                else:
                    cells[column] = checked_cell(column, cell)
            except InputError as error:
                tables.problems.append(f"{row.at(column)}: {error}")
        missing = [column for column in schema.required if column not in row.cells]
        tables.problems += [f"{row.at(column)}: a value is required" for column in missing]
        rows.append(attrs.evolve(row, cells=cells))
    return rows


def checked_settings(tables: Tables) -> dict[str, Any]:
    values = {}
    for key, (place, cell) in tables.settings.items():
        if (key, cell) == ("routes", math.inf):
            continue
        try:
            values[key] = checked_cell(key, cell)
        except InputError as error:
            tables.problems.append(f"{place}: {error}")
    version = values.pop("format", FORMAT)
    if version not in range(1, FORMAT + 1):
        advice = "upgrade pipecap to read it" if version > FORMAT else "no such format exists"
        raise InputError(f"{tables.origin} has format {version:g}, and this pipecap reads format {FORMAT}: {advice}")
    return values


def converted(tables: Tables, settings: Cells, rows: Iterable[Row]) -> dict[str, str]:
    """Bring the settings and the rows to one unit of each kind, and return those."""
    stated = {kind: settings.get(f"{kind}_unit", "") for kind in ("quantity", "price")}
    return in_one_unit(
        tables.origin, [*((row.cells, row.units) for row in rows), (settings, tables.setting_units)], stated
    )


def adopt_periods(rows: Sequence[Row], periods: Collection[str]) -> None:
    """A column whose cells name periods is that of the periods, whatever its heading."""
    for heading in dict.fromkeys(heading for row in rows for heading in row.others):
        given = [(row, row.others[heading]) for row in rows if row.others.get(heading) is not None]
        names = [str(_period_name(cell)).removesuffix(".0") for _, cell in given]
        if names and set(names) <= set(periods) and not any("period" in row.cells for row in rows):
            warn(f"{given[0][0].place}: read {heading!r} as the column 'period' after all, as its cells name periods")
            for (row, _), name in zip(given, names, strict=True):
                row.cells["period"] = name
