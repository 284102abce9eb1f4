"""What CSV files and workbooks share: finding the header, and reading the cells under it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import attrs

from pipecap.errors import InputError, warn
from pipecap.files.numbers import NumberReader
from pipecap.files.schema import BRACKETS, NAME_COLUMNS, OPTIONAL_TABLES, SETTINGS, TABLES, Schema, plain
from pipecap.files.tables import MOST_ROWS, Measured, Row, Tables, flatten
from pipecap.files.title_units import units_in_title
from pipecap.files.unit_marks import UnitColumns, looks_like_unit, overruled, units_in, without_unit
from pipecap.model import Scenario
from pipecap.model.units import unit_of
from pipecap.model.values import without_zero_decimals

Line: TypeAlias = tuple[int, Sequence[Any]]
"""A row's number as a spreadsheet shows it, and its cells."""

MOST_TITLE_ROWS = 30
MOST_COLUMNS = 1000


@attrs.frozen
class Sheet:
    """The filled lines of a CSV file or a worksheet, and the table that they stand for."""

    table: str
    place: str
    lines: Sequence[Line]
    delimiter: str = ""
    """Of a CSV file, whose cells have no types."""


def filled_lines(rows: Iterable[Sequence[Any]], place: str) -> Iterator[Line]:
    """The rows that hold something, without blanks around their text. An empty cell is None."""
    kept = 0
    for number, row in enumerate(rows, start=1):
        cells = [_stripped(cell) for cell in row]
        if all(cell is None for cell in cells):
            continue
        kept += 1
        if kept > MOST_ROWS or any(cell is not None for cell in cells[MOST_COLUMNS:]):
            raise InputError(f"{place} is beyond the limit of {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns")
        yield number, cells[:MOST_COLUMNS]


def _stripped(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell.strip() or None
    return cell


def _headings(cells: Sequence[Any]) -> list[str]:
    return [cell if isinstance(cell, str) else "" for cell in cells]


def known_headings(schema: Schema, cells: Sequence[Any]) -> int:
    """Count the schema's columns that these cells name."""
    return len({schema.column_for(heading) for heading in _headings(cells)} - {None})


def _without_csv_marks(cells: dict[str, Any], sheet: Sheet) -> dict[str, Any]:
    """The cells, with the names in a CSV file as they were meant."""
    if not sheet.delimiter:
        return cells
    return {column: _csv_name(cell) if column in NAME_COLUMNS else cell for column, cell in cells.items()}


def _csv_name(cell: str) -> str:
    """The name without the apostrophe that marks it as text or, if it has none, without the .0 of a number."""
    if cell.startswith("'") and needs_apostrophe(cell[1:]):
        return cell[1:]
    return without_zero_decimals(cell)


def needs_apostrophe(name: str) -> bool:
    """Whether a spreadsheet would take this name in a CSV file for a formula or a number."""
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


@attrs.frozen
class _Header:
    """The line that names a sheet's columns."""

    index: int
    """Its position among the sheet's filled lines."""
    headings: list[str]
    positions: dict[str, int]
    """Where each known column stands."""

    def row(self, sheet: Sheet, place: str, cells: Sequence[Any]) -> Row:
        """Sort the cells of one line into the columns."""
        known = {}
        for column, position in self.positions.items():
            if position < len(cells) and cells[position] is not None:
                known[column] = cells[position]
        others = {}
        for position, heading in enumerate(self.headings[: len(cells)]):
            if position not in self.positions.values():
                others[heading] = cells[position]
        headings = {column: self.headings[position] for column, position in self.positions.items()}
        return Row(place, _without_csv_marks(known, sheet), {}, others, headings)


def _warn_of_empty(sheet: Sheet) -> None:
    warn(f"{sheet.place} is empty, with not even a header, so it gives no {sheet.table}. Did its export fail?")


def _find_header(tables: Tables, sheet: Sheet, schema: Schema) -> _Header | None:
    """Find the line near the top that names the most columns. If it will not do, report that and return None."""
    is_optional = sheet.table in OPTIONAL_TABLES
    if not sheet.lines:
        if is_optional:
            _warn_of_empty(sheet)
        else:
            tables.give_up_on(f"{sheet.place} is empty; it needs a header with {', '.join(schema.required)}")
        return None

    counts = [known_headings(schema, cells) for _, cells in sheet.lines[:MOST_TITLE_ROWS]]
    index = counts.index(max(counts))
    number, cells = sheet.lines[index]
    place = f"{sheet.place}, row {number}"
    headings = _headings(cells)
    positions = tables.match(schema, headings, place)

    missing = [repr(column) for column in schema.required if column not in positions]
    if not missing:
        return _Header(index, headings, positions)
    problem = f"{place}: the header lacks {', '.join(missing)}"
    if is_optional:
        warn(f"{problem}, so the table is ignored")
    else:
        tables.give_up_on(problem)
    return None


def _read_rows(tables: Tables, sheet: Sheet, schema: Schema) -> list[Row]:
    """Read the rows under a sheet's header. Those right under it may give the units."""
    header = _find_header(tables, sheet, schema)
    if header is None:
        return []

    rows: list[Row] = []
    units = units_in(schema, header.headings, header.positions)
    unit_columns = UnitColumns(schema, header.headings, header.positions)
    for number, cells in sheet.lines[header.index + 1 :]:
        place = f"{sheet.place}, row {number}"
        if sheet.delimiter and any(cells[len(header.headings) :]):
            tables.give_up_on(
                f"{place}: it has more cells than the header; put quotes around any that holds {sheet.delimiter!r}"
            )
            continue
        row = header.row(sheet, place, cells)
        if not rows and _holds_units(row):
            amounts = {column: unit for column, unit in row.cells.items() if column not in NAME_COLUMNS}
            _overrule(units, {column: _unwrapped(unit) for column, unit in amounts.items()})
        elif row.cells:
            rows.append(attrs.evolve(row, units=unit_columns.applied(units, cells, place)))
    _add_units_of_title(tables, sheet, header, rows)
    return rows


def _add_units_of_title(tables: Tables, sheet: Sheet, header: _Header, rows: Sequence[Row]) -> None:
    """Give the units that stand above the header to the numbers that lack one, or a part of one."""
    title = ", ".join(cell for _, cells in sheet.lines[: header.index] for cell in cells if isinstance(cell, str))
    lacking = (
        [column for column in header.positions if any(not unit_of(row.units.get(column, "")).is_whole for row in rows)]
        if title
        else []
    )
    try:
        of_title = units_in_title(title, lacking)
    except InputError as error:
        tables.problems.append(f"{sheet.place}: {error}")
        return
    for row in rows:
        for column, unit in of_title.items():
            row.units[column] = overruled(unit, row.units.get(column, ""))


def _overrule(units: dict[str, str], new: Mapping[str, str]) -> None:
    for column, unit in new.items():
        units[column] = overruled(units.get(column), unit)


def _unwrapped(unit: str) -> str:
    in_brackets = BRACKETS.fullmatch(unit)
    return in_brackets[1] if in_brackets else unit


def _read_settings(tables: Tables, sheet: Sheet) -> Row:
    """Add a sheet's settings to the tables. Return them as one row, whose numbers are still to be read."""
    if not sheet.lines:
        _warn_of_empty(sheet)
    lines = [[cell for cell in cells if cell is not None] for _, cells in sheet.lines]
    pairs = [(line[0], line[1]) for line in lines if len(line) > 1 and isinstance(line[0], str)]
    _drop_settings_header(pairs)
    tables.add_settings(pairs, sheet.place)

    for line in lines:
        if len(line) > 2 and SETTINGS.column_for(str(line[0])) == "tick" and looks_like_unit(str(line[2])):
            tables.setting_units["tick"] = _unwrapped(str(line[2]))

    # Without quotes, a value such as 0,5 falls into two cells.
    split_lines = [line for line in lines if len(line) > 2 and str(line[2]).isdigit()]
    if sheet.delimiter == "," and split_lines:
        setting = split_lines[0][0]
        tables.problems.append(f"{sheet.place}, setting {setting!r}: put quotes around a value that holds ','")

    cells = {setting: cell for setting, (_, cell) in tables.settings.items()}
    return Row(sheet.place, _without_csv_marks(cells, sheet), tables.setting_units)


def _drop_settings_header(pairs: list[tuple[str, Any]]) -> None:
    """Remove a line such as "name, value", unless it seems to give a scenario the name "value"."""
    candidates = [pair for pair in pairs if plain(str(pair[1])) in ("value", "values", "wert")]
    if not candidates:
        return
    header = candidates[0]
    comes_first = header is pairs[0]
    names_a_setting = SETTINGS.column_for(header[0]) is not None
    has_repeats = len(dict(pairs)) < len(pairs)
    if comes_first or not names_a_setting or has_repeats:
        pairs.remove(header)


def _read_numbers(rows: list[Row], *, comma_separated: bool) -> None:
    """Turn each amount that one file holds as text into a number, and record any unit beside it."""
    text_cells = []
    for row in rows:
        for column, cell in row.cells.items():
            if isinstance(cell, Measured):
                row.cells[column] = cell.number
                _overrule(row.units, {column: cell.unit})
            elif column not in NAME_COLUMNS and isinstance(cell, str):
                text_cells.append((row, column))

    for row, column in text_cells:
        number, unit = without_unit(row.cells[column])
        row.cells[column] = number
        if unit:
            _overrule(row.units, {column: unit})

    reader = NumberReader((row.cells[column] for row, column in text_cells), comma_separated=comma_separated)
    for row, column in text_cells:
        row.cells[column] = reader.read(row.cells[column])


def read_sheets(origin: str, files: Iterable[Sequence[Sheet]], schemas: Mapping[str, Schema] = TABLES) -> Tables:
    """Read sheets into tables. `files` groups them by file, as each file has its own way to write numbers."""
    tables = Tables(origin)
    for sheets in files:
        rows = []
        settings = Row("", {})
        for sheet in sheets:
            if sheet.table == "settings":
                settings = _read_settings(tables, sheet)
                rows.append(settings)
            else:
                tables.rows[sheet.table] = _read_rows(tables, sheet, schemas[sheet.table])
                rows.extend(tables.rows[sheet.table])

        _read_numbers(rows, comma_separated=all(sheet.delimiter == "," for sheet in sheets))
        for setting, value in settings.cells.items():
            place, _ = tables.settings[setting]
            tables.settings[setting] = (place, value)
    return tables


def as_sheets(scenario: Scenario) -> dict[str, list[list[Any]]]:
    """Lay out each table under a header of all its columns, so that the file serves as a template."""
    settings, tables = flatten(scenario)
    sheets: dict[str, list[list[Any]]] = {}
    for table, schema in TABLES.items():
        header = sorted(schema.columns, key=lambda column: column != "id")
        lines = [[row.get(column) for column in header] for row in tables.get(table, [])]
        sheets[table] = [header, *lines]
    setting_lines = [[setting, settings.get(setting)] for setting in SETTINGS.columns]
    sheets["settings"] = [["setting", "value"], *setting_lines]
    return sheets
