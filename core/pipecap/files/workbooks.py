"""Scenarios as .xlsx workbooks."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import attrs

from pipecap.errors import InputError, describe, warn
from pipecap.files.archives import Layout, awaits_calculation, layout_of, slimmed
from pipecap.files.names import some
from pipecap.files.number_formats import as_shown
from pipecap.files.schema import NAME_COLUMNS, Schema, one_for_each_table, plain, table_for, warn_of_unread
from pipecap.files.sheets import MOST_TITLE_ROWS, Sheet, as_sheets, filled_lines, known_headings, read_sheets
from pipecap.files.storage import read_file, replacing
from pipecap.files.tables import Tables, Unreadable
from pipecap.model import Scenario

MOST_CELLS = 10_000_000
MOST_ROWS_IN_EXCEL = 2**20

_Choice: TypeAlias = Callable[[list[str]], list[tuple[str, str]]]
"""From the names of all worksheets, it picks those to read: each as its table and its name."""
_Filler: TypeAlias = Callable[[Any, list[list[Any]]], None]
"""It writes rows into a worksheet, and styles them."""


@attrs.frozen
class _LoadedSheet:
    sheet: Sheet
    hidden_parts: list[str]

    def warn_if_hidden(self) -> None:
        if self.hidden_parts:
            place = self.sheet.place
            warn(f"{place}: hidden, filtered or collapsed, but read all the same: {some(self.hidden_parts)}")


def _value(cell: Any, formula: Any, uncalculated: bool) -> Any:
    """A cell's value as the user sees it. `formula` is the same cell, loaded with its formula."""
    is_blank = cell.value is None and cell.data_type != "str"
    is_placeholder = uncalculated and cell.value == 0
    if formula.data_type == "f" and (is_blank or is_placeholder):
        return Unreadable(
            "its formula has no saved value; open the workbook in a spreadsheet program, recalculate and save it"
        )
    if cell.data_type == "e":
        return Unreadable(f"it holds the error {cell.value}")
    if type(cell.value) in (int, float) and (shown := as_shown(cell.value, cell.number_format)) is not None:
        return shown
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))  # the user sees 007
    return cell.value


def _rows(values: Any, formulas: Any, place: str, uncalculated: bool) -> Iterator[list[Any]]:
    """Each row of a worksheet, which is given twice: with its saved values, and with its formulas."""
    values.reset_dimensions()  # some programs record the wrong size
    formulas.reset_dimensions()
    cells_read = 0
    for value_cells, formula_cells in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        row = [_value(cell, formula, uncalculated) for cell, formula in zip(value_cells, formula_cells, strict=True)]
        cells_read += len(row) + 1  # an empty row takes time too
        if cells_read > MOST_CELLS:
            raise InputError(f"{place} has more cells than the limit of {MOST_CELLS:,}")
        yield row


def _with_merges_filled(rows: Iterator[list[Any]], merges: list[str]) -> Iterator[list[Any]]:
    """Repeat a cell that is merged downwards in each of its rows, unless that row is empty."""
    from openpyxl.utils import range_boundaries

    # By their first row, the column and the last row of the merges.
    starting: dict[int, list[tuple[int, int]]] = {}
    boundaries: list[Any] = [range_boundaries(cells) for cells in merges]
    for left, top, _, bottom in boundaries:
        starting.setdefault(top, []).append((left - 1, bottom))

    # By column, the last row and the value of the latest merge.
    latest: dict[int, tuple[int, Any]] = {}
    for number, row in enumerate(rows, start=1):
        for column, (bottom, value) in latest.items():
            if number <= bottom and any(cell is not None for cell in row):
                row.extend([None] * (column + 1 - len(row)))
                row[column] = value
        for column, bottom in starting.get(number, []):
            if column < len(row):
                latest[column] = (bottom, row[column])
        yield row


def _hidden_parts(sheet: Sheet, layout: Layout, state: str) -> list[str]:
    """Name the rows and columns that hold something, but that the user cannot see."""
    from openpyxl.utils import get_column_letter

    if state != "visible":
        return ["the whole sheet"]
    filled = sorted({column for _, cells in sheet.lines for column, cell in enumerate(cells) if cell is not None})
    columns = [column for column in filled if any(column in hidden for hidden in layout.hidden_columns)]
    rows = [f"row {number}" for number, _ in sheet.lines if number in layout.hidden_rows]
    return rows + [f"column {get_column_letter(column + 1)}" for column in columns]


def _holds_a_table(sheet: Any) -> bool:
    """Whether several rows near the top of a worksheet have several filled cells."""
    sheet.reset_dimensions()
    rows = sheet.iter_rows(max_row=MOST_TITLE_ROWS, values_only=True)
    wide_rows = [row for row in rows if len(row) - row.count(None) > 1]
    return len(wide_rows) > 1


class _Workbook:
    """An open workbook. openpyxl gives either the saved values or the formulas, so it is loaded twice."""

    def __init__(self, content: bytes, path: Path) -> None:
        import openpyxl

        slim = slimmed(content, path)
        self._path = path
        self._archive = zipfile.ZipFile(slim)
        self._values = openpyxl.load_workbook(slim, read_only=True, data_only=True)
        self._formulas = openpyxl.load_workbook(slim, read_only=True, data_only=False)
        self.names = [sheet.title for sheet in self._values.worksheets]

    def tables_other_than(self, names: list[str]) -> list[str]:
        """The names of the other worksheets that seem to hold a table."""
        return [sheet.title for sheet in self._values.worksheets if sheet.title not in names and _holds_a_table(sheet)]

    def load(self, table: str, name: str) -> _LoadedSheet:
        place = f"{self._path}, sheet {name!r}"
        values: Any = self._values[name]
        layout = layout_of(self._archive.read(values._worksheet_path))
        rows = _rows(values, self._formulas[name], place, awaits_calculation(self._archive))
        lines = filled_lines(_with_merges_filled(rows, layout.merges), place)
        sheet = Sheet(table, place, list(lines))
        return _LoadedSheet(sheet, _hidden_parts(sheet, layout, values.sheet_state))


def _load(path: Path, choose: _Choice) -> tuple[list[_LoadedSheet], list[str]]:
    """Load the chosen worksheets. Also return the names of the others that seem to hold a table."""
    content = read_file(path)
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of features that hold no values
            book = _Workbook(content, path)
            chosen = choose(book.names)
            unread = book.tables_other_than([name for _, name in chosen])
            return [book.load(table, name) for table, name in chosen], unread
    except InputError:
        raise
    except Exception as error:  # a damaged archive can raise nearly anything
        raise InputError(f"{path} is not a readable .xlsx workbook ({describe(error)})") from error


def load_table(path: Path, schema: Schema) -> Sheet:
    """Load the table of bids: the sheet of that name, or else the only one with its headings."""

    def choose(names: list[str]) -> list[tuple[str, str]]:
        named_bids = [name for name in names if plain(name) in ("bid", "bids")]
        return [("bids", name) for name in named_bids or names]

    def columns_found(loaded: _LoadedSheet) -> int:
        top = loaded.sheet.lines[:MOST_TITLE_ROWS]
        return max((known_headings(schema, cells) for _, cells in top), default=0)

    candidates, _ = _load(path, choose)
    candidates.sort(key=columns_found, reverse=True)
    best = candidates[0]
    if len(candidates) > 1 and columns_found(candidates[1]) > len(schema.required):
        raise InputError(f"both {best.sheet.place} and {candidates[1].sheet.place} hold bids; name one of them bids")
    best.warn_if_hidden()
    return best.sheet


def read_tables(path: Path, schemas: Mapping[str, Schema]) -> Tables:
    """Read each worksheet that is named after a table."""

    def choose(names: list[str]) -> list[tuple[str, str]]:
        name_by_table = one_for_each_table(str(path), ((table_for(name), name) for name in names))
        return list(name_by_table.items())

    loaded, unread = _load(path, choose)
    for one in loaded:
        one.warn_if_hidden()
    sheets = [one.sheet for one in loaded]
    warn_of_unread(str(path), unread, [sheet.table for sheet in sheets])
    return read_sheets(str(path), [sheets], schemas)


def write(scenario: Scenario, path: Path) -> None:
    write_sheets(as_sheets(scenario), path)


def _fill_table(sheet: Any, rows: list[list[Any]]) -> None:
    fill_cells(sheet, rows)
    _style_header(sheet)


def write_sheets(sheets: Mapping[str, list[list[Any]]], path: Path, fill: _Filler = _fill_table) -> None:
    """Write a workbook with one worksheet for each name. The first row of each is its header."""
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for table, rows in sheets.items():
        if len(rows) > MOST_ROWS_IN_EXCEL:
            raise InputError(f"cannot write {path}: a sheet holds at most {MOST_ROWS_IN_EXCEL:,} rows")
        fill(book.create_sheet(table), rows)
    with replacing(path) as stream:
        book.save(stream)


def printable(text: str) -> str:
    """The text, with a space for each character that a workbook cannot hold."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)


def fill_cells(sheet: Any, rows: list[list[Any]]) -> None:
    """Write the cells with their types set by hand, as openpyxl would make formulas of some text and round numbers."""
    for number, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            if value is None:
                continue
            cell = sheet.cell(number, column, printable(str(value)))
            is_text = isinstance(value, str | bool)
            cell.data_type = "s" if is_text else "n"
            cell.number_format = "@" if is_text else "General"


def _style_header(sheet: Any) -> None:
    from openpyxl.styles import Font

    for heading in sheet[1]:
        heading.font = Font(bold=True)
        column = sheet.column_dimensions[heading.column_letter]
        column.width = 18
        if heading.value in NAME_COLUMNS:
            column.number_format = "@"  # so that 007 stays 007 when it is typed
    sheet.freeze_panes = "A2"
