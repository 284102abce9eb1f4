"""Scenarios as .xlsx workbooks."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pipecap.errors import InputError, describe, warn
from pipecap.files.archives import Layout, awaits_calculation, layout_of, slimmed
from pipecap.files.oddities import some
from pipecap.files.schema import NAME_COLUMNS, Schema, one_for_each_table, plain, table_for, warn_of_unread
from pipecap.files.sheets import MOST_TITLE_ROWS, Sheet, as_sheets, filled_lines, known_headings, read_sheets
from pipecap.files.storage import read_file, replacing
from pipecap.files.tables import Share, Tables, Unreadable
from pipecap.model import Scenario

MOST_CELLS, MOST_ROWS_IN_EXCEL = 10_000_000, 2**20


def _value(cell: Any, formula: Any, uncalculated: bool) -> Any:
    unsaved = (cell.value is None and cell.data_type != "str") or (uncalculated and cell.value == 0)
    if formula.data_type == "f" and unsaved:
        return Unreadable(
            "its formula has no saved value; open the workbook in a spreadsheet program, recalculate and save it"
        )
    if cell.data_type == "e":
        return Unreadable(f"it holds the error {cell.value}")
    if type(cell.value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return Share(cell.value + (cell.value < 0))
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))  # the user sees 007
    return cell.value


def _rows(
    values: Any, formulas: Any, merges: list[tuple[int, ...]], place: str, uncalculated: bool
) -> Iterator[list[Any]]:
    """A cell that is merged downwards counts for each of its rows."""
    values.reset_dimensions()  # some programs record the wrong size
    formulas.reset_dimensions()
    starting: dict[int, list[tuple[int, int]]] = {}
    for left, top, _, bottom in merges:
        starting.setdefault(top, []).append((left - 1, bottom))
    spanning: dict[int, tuple[int, Any]] = {}
    cells = 0
    for number, pair in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), start=1):
        row = [_value(cell, formula, uncalculated) for cell, formula in zip(*pair, strict=True)]
        if (cells := cells + len(row) + 1) > MOST_CELLS:
            raise InputError(f"{place} has more cells than the limit of {MOST_CELLS:,}")
        for column, (bottom, value) in spanning.items():
            if number <= bottom and any(cell is not None for cell in row):
                row += [None] * (column + 1 - len(row))
                row[column] = value
        spanning |= {column: (bottom, row[column]) for column, bottom in starting.get(number, []) if column < len(row)}
        yield row


def _hidden_parts(sheet: Sheet, layout: Layout, state: str) -> list[str]:
    from openpyxl.utils import get_column_letter

    if state != "visible":
        return ["the whole sheet"]
    filled = sorted({column for _, cells in sheet.lines for column, cell in enumerate(cells) if cell is not None})
    columns = [column for column in filled if any(column in hidden for hidden in layout.hidden_columns)]
    rows = [f"row {number}" for number, _ in sheet.lines if number in layout.hidden_rows]
    return rows + [f"column {get_column_letter(column + 1)}" for column in columns]


def _holds_a_table(sheet: Any) -> bool:
    sheet.reset_dimensions()
    rows = sheet.iter_rows(max_row=MOST_TITLE_ROWS, values_only=True)
    return sum(len(row) - row.count(None) > 1 for row in rows) > 1


def _load(
    path: Path, choose: Callable[[list[str]], list[tuple[str, str]]]
) -> tuple[list[str], list[tuple[Sheet, list[str]]]]:
    """The other sheets with a table, and each chosen one with its hidden parts. `choose` gives tables and names."""
    import openpyxl
    from openpyxl.utils import range_boundaries

    content, sheets = read_file(path), []
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of features that hold no values
            slim = slimmed(content, path)
            archive = zipfile.ZipFile(slim)
            values, formulas = (openpyxl.load_workbook(slim, read_only=True, data_only=only) for only in (True, False))
            chosen = choose([sheet.title for sheet in values.worksheets])
            others = [one for one in values.worksheets if all(one.title != name for _, name in chosen)]
            unread = [sheet.title for sheet in others if _holds_a_table(sheet)]
            for table, name in chosen:
                place = f"{path}, sheet {name!r}"
                source: Any = values[name]
                layout = layout_of(archive.read(source._worksheet_path))
                merges: list[Any] = list(map(range_boundaries, layout.merges))
                rows = _rows(source, formulas[name], merges, place, awaits_calculation(archive))
                sheet = Sheet(table, place, list(filled_lines(rows, place)))
                sheets.append((sheet, _hidden_parts(sheet, layout, source.sheet_state)))
    except InputError:
        raise
    except Exception as error:  # a damaged archive can raise nearly anything
        raise InputError(f"{path} is not a readable .xlsx workbook ({describe(error)})") from error
    return unread, sheets


def _with_warning(sheet: Sheet, hidden: list[str]) -> Sheet:
    if hidden:
        warn(f"{sheet.place}: hidden, filtered or collapsed, but read all the same: {some(hidden)}")
    return sheet


def load_table(path: Path, schema: Schema) -> Sheet:
    """The table of bids: the sheet of that name, or else the only one with its headings."""

    def choose(names: list[str]) -> list[tuple[str, str]]:
        return [("bids", name) for name in [name for name in names if plain(name) in ("bid", "bids")] or names]

    def fit(sheet: Sheet) -> int:
        return max((known_headings(schema, cells) for _, cells in sheet.lines[:MOST_TITLE_ROWS]), default=0)

    sheets = sorted(_load(path, choose)[1], key=lambda loaded: -fit(loaded[0]))
    if len(sheets) > 1 and fit(sheets[1][0]) > len(schema.required):
        raise InputError(f"both {sheets[0][0].place} and {sheets[1][0].place} hold bids; name one of them bids")
    return _with_warning(*sheets[0])


def read_tables(path: Path, schemas: Mapping[str, Schema]) -> Tables:
    def choose(names: list[str]) -> list[tuple[str, str]]:
        return list(one_for_each_table(str(path), ((table_for(name), name) for name in names)).items())

    names, loaded = _load(path, choose)
    sheets = [_with_warning(sheet, hidden) for sheet, hidden in loaded]
    warn_of_unread(str(path), names, [sheet.table for sheet in sheets])
    return read_sheets(str(path), [sheets], schemas)


def write(scenario: Scenario, path: Path) -> None:
    write_sheets(as_sheets(scenario), path)


def write_sheets(sheets: Mapping[str, list[list[Any]]], path: Path) -> None:
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for table, rows in sheets.items():
        if len(rows) > MOST_ROWS_IN_EXCEL:
            raise InputError(f"cannot write {path}: a sheet holds at most {MOST_ROWS_IN_EXCEL:,} rows")
        sheet = book.create_sheet(table)
        sheet.freeze_panes = "A2"
        for number, row in enumerate(rows, start=1):
            for column, value in enumerate(row, start=1):
                if value is not None:
                    # Set by hand, as openpyxl would make formulas of some text and round numbers to 16 digits.
                    cell: Any = sheet.cell(number, column, re.sub("[\x00-\x08\x0b-\x1f]", " ", str(value)))
                    is_text = isinstance(value, str | bool)
                    cell.data_type, cell.number_format = ("s", "@") if is_text else ("n", "General")
        for heading in sheet[1]:
            heading.font = Font(bold=True)
            dimension = sheet.column_dimensions[heading.column_letter]
            dimension.width = 18
            if heading.value in NAME_COLUMNS:
                dimension.number_format = "@"  # so that 007 stays 007 when it is typed
    with replacing(path) as stream:
        book.save(stream)
