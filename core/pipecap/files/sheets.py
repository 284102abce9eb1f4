"""What CSV files and workbooks share: finding the header, and reading the cells under it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import attrs

from pipecap.errors import InputError, warn
from pipecap.files.numbers import NumberReader
from pipecap.files.schema import NAME_COLUMNS, OPTIONAL_TABLES, SETTINGS, TABLES, Schema, plain
from pipecap.files.tables import MOST_ROWS, Row, Tables, flatten
from pipecap.files.units import looks_like_unit, units_in, without_unit
from pipecap.model import Scenario
from pipecap.model.values import without_zero_decimals

Line: TypeAlias = tuple[int, Sequence[Any]]
"""A row's number as a spreadsheet shows it, and its cells."""

MOST_TITLE_ROWS = 30
MOST_COLUMNS = 1000


@attrs.frozen
class Sheet:
    table: str
    place: str
    lines: Sequence[Line]
    delimiter: str = ""
    """Of a CSV file, whose cells have no types."""


def filled_lines(rows: Iterable[Sequence[Any]], place: str) -> Iterator[Line]:
    """The rows that hold something, without blanks around their text. An empty cell is None."""
    kept = 0
    for number, row in enumerate(rows, start=1):
        cells = [cell.strip() or None if isinstance(cell, str) else cell for cell in row]
        if any(cell is not None for cell in cells):
            kept += 1
            if kept > MOST_ROWS or any(cell is not None for cell in cells[MOST_COLUMNS:]):
                raise InputError(f"{place} is beyond the limit of {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns")
            yield number, cells[:MOST_COLUMNS]


def _headings(cells: Sequence[Any]) -> list[str]:
    return [cell if isinstance(cell, str) else "" for cell in cells]


def known_headings(schema: Schema, cells: Sequence[Any]) -> int:
    return len({schema.column_for(heading) for heading in _headings(cells)} - {None})


def _name(cell: Any, sheet: Sheet) -> Any:
    """A CSV file marks text with a leading apostrophe where a spreadsheet would take it for something else."""
    if not sheet.delimiter:
        return cell
    return cell[1:] if cell.startswith("'") and needs_apostrophe(cell[1:]) else without_zero_decimals(cell)


def needs_apostrophe(name: str) -> bool:
    bare = name.lstrip("'")
    return bare.startswith(("=", "+", "-", "@")) or without_zero_decimals(bare) != bare


def _holds_units(row: Row) -> bool:
    """Whether a row under the header has units where the amounts belong, and no names."""
    amounts = [cell for column, cell in row.cells.items() if column not in NAME_COLUMNS]
    return (
        bool(amounts)
        and all(isinstance(cell, str) and looks_like_unit(cell) for cell in amounts)
        and all(plain(name) in ("", "unit", "units", "einheit", "text") for name in row.names)
    )


def _rows(tables: Tables, sheet: Sheet, schema: Schema) -> list[Row]:
    optional = sheet.table in OPTIONAL_TABLES
    if not sheet.lines and optional:
        return []
    if not sheet.lines:
        tables.give_up_on(f"{sheet.place} is empty; it needs a header with {', '.join(schema.required)}")
        return []
    top = sheet.lines[:MOST_TITLE_ROWS]
    start = max(range(len(top)), key=lambda line: known_headings(schema, top[line][1]))
    number, headings = top[start][0], _headings(top[start][1])
    found = tables.match(schema, headings, f"{sheet.place}, row {number}")
    if missing := [column for column in schema.required if column not in found]:
        lack = f"{sheet.place}, row {number}: the header lacks {', '.join(map(repr, missing))}"
        if optional:
            warn(f"{lack}, so the table is ignored")
        else:
            tables.give_up_on(lack)
        return []

    rows, units = list[Row](), units_in(headings, found)
    others = [position for position in range(len(headings)) if position not in found.values()]
    for number, cells in sheet.lines[start + 1 :]:
        place = f"{sheet.place}, row {number}"
        if sheet.delimiter and any(cells[len(headings) :]):
            tables.give_up_on(
                f"{place}: it has more cells than the header; put quotes around any that holds {sheet.delimiter!r}"
            )
        elif given := {
            column: cells[position]
            for column, position in found.items()
            if position < len(cells) and cells[position] is not None
        }:
            own = {key: _name(cell, sheet) if key in NAME_COLUMNS else cell for key, cell in given.items()}
            unnamed = {headings[at]: cells[at] for at in others if at < len(cells)}
            row = Row(place, own, dict(units), unnamed, {column: headings[at] for column, at in found.items()})
            if not rows and _holds_units(row):
                units |= {column: unit.strip("()[]") for column, unit in own.items() if unit != "-"}
            else:
                rows.append(row)
    return rows


def _settings(tables: Tables, sheet: Sheet) -> Row:
    pairs = [[cell for cell in cells if cell is not None] for _, cells in sheet.lines]
    named = [(pair[0], pair[1]) for pair in pairs if len(pair) > 1 and isinstance(pair[0], str)]
    headers = [pair for pair in named if plain(str(pair[1])) in ("value", "values", "wert")]
    if headers and (headers[0] is named[0] or not SETTINGS.column_for(headers[0][0]) or len(named) > len(dict(named))):
        named.remove(headers[0])
    tables.set(named, sheet.place)
    if sheet.delimiter == "," and (split := [pair for pair in pairs if len(pair) > 2 and str(pair[2]).isdigit()]):
        tables.problems.append(f"{sheet.place}, setting {split[0][0]!r}: put quotes around a value that holds ','")
    return Row(
        sheet.place,
        {key: _name(cell, sheet) if key in NAME_COLUMNS else cell for key, (_, cell) in tables.settings.items()},
        tables.setting_units,
    )


def read_sheets(origin: str, files: Iterable[Sequence[Sheet]], schemas: Mapping[str, Schema] = TABLES) -> Tables:
    """`files` groups the sheets by file, as each file has its own way to write numbers."""
    tables = Tables(origin)
    for sheets in files:
        rows, settings = [], Row("", {})
        for sheet in sheets:
            if sheet.table == "settings":
                rows.append(settings := _settings(tables, sheet))
            else:
                tables.rows[sheet.table] = _rows(tables, sheet, schemas[sheet.table])
                rows += tables.rows[sheet.table]
        texts = [
            (row, key)
            for row in rows
            for key, cell in row.cells.items()
            if key not in NAME_COLUMNS and isinstance(cell, str)
        ]
        for row, key in texts:
            row.cells[key], unit = without_unit(row.cells[key])
            row.units.update({key: unit} if unit else {})
        numbers = NumberReader(
            (row.cells[key] for row, key in texts), comma_separated=all(sheet.delimiter == "," for sheet in sheets)
        )
        for row, key in texts:
            row.cells[key] = numbers.read(row.cells[key])
        tables.settings |= {key: (tables.settings[key][0], cell) for key, cell in settings.cells.items()}
    return tables


def as_sheets(scenario: Scenario) -> dict[str, list[list[Any]]]:
    """Each table with a header of all its columns, so that the file serves as a template."""
    settings, tables = flatten(scenario)
    sheets: dict[str, list[list[Any]]] = {}
    for table, schema in TABLES.items():
        columns = sorted(schema.columns, key=lambda column: column != "id")
        sheets[table] = [list(columns), *([row.get(column) for column in columns] for row in tables.get(table, []))]
    return sheets | {"settings": [["setting", "value"], *([key, settings.get(key)] for key in SETTINGS.columns)]}
