"""Scenarios as .xlsx workbooks."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pipecap.errors import InputError, describe
from pipecap.files.schema import NAME_COLUMNS, table_for
from pipecap.files.sheets import Sheet, as_sheets, filled_lines, one_for_each_table, read_sheets, warn_of_near_misses
from pipecap.files.storage import read_file, replacing
from pipecap.files.tables import Tables, Unreadable
from pipecap.model import Scenario

MOST_UNPACKED_BYTES = 200_000_000
MOST_CELLS = 10_000_000


def _check_archive(archive: zipfile.ZipFile, path: Path) -> None:
    if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise InputError(f"{path} unpacks to more than the limit of {MOST_UNPACKED_BYTES // 10**6} MB")
    for member in archive.infolist():
        with archive.open(member) as stream:
            if member.filename.endswith((".xml", ".rels")) and b"<!ENTITY" in stream.read(100_000).replace(b"\0", b""):
                raise InputError(f"{path} declares XML entities, which are not allowed")


def _value(cell: Any, formula: Any) -> Any:
    if cell.value is None and formula.data_type == "f" and cell.data_type != "str":
        return Unreadable("its formula has no saved value; open the workbook in a spreadsheet program and save it")
    if cell.data_type == "e":
        return Unreadable(f"it holds the error {cell.value}")
    if isinstance(cell.value, datetime.date | datetime.time | datetime.timedelta):
        return Unreadable("it holds a date; format the cell as text or as a number, and type it again")
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))  # the user sees 007
    return cell.value


def _rows(values: Any, formulas: Any, merges: list[tuple[int, ...]], place: str) -> Iterator[list[Any]]:
    """A cell that is merged downwards counts for each of its rows."""
    values.reset_dimensions()  # some programs record the wrong size
    formulas.reset_dimensions()
    starting: dict[int, list[tuple[int, int]]] = {}
    for left, top, _, bottom in merges:
        starting.setdefault(top, []).append((left - 1, bottom))
    spanning: dict[int, tuple[int, Any]] = {}
    cells = 0
    for number, pair in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), start=1):
        row = [_value(cell, formula) for cell, formula in zip(*pair, strict=True)]
        if (cells := cells + len(row) + 1) > MOST_CELLS:
            raise InputError(f"{place} has more cells than the limit of {MOST_CELLS:,}")
        for column, (bottom, value) in spanning.items():
            if number <= bottom and any(cell is not None for cell in row):
                row += [None] * (column + 1 - len(row))
                row[column] = value
        spanning |= {column: (bottom, row[column]) for column, bottom in starting.get(number, []) if column < len(row)}
        yield row


def _sheets(content: bytes, path: Path) -> tuple[list[str], list[Sheet]]:
    import openpyxl
    from openpyxl.utils import range_boundaries

    archive = zipfile.ZipFile(io.BytesIO(content))
    _check_archive(archive, path)
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=it) for it in (True, False)
    )
    sheets = []
    for table, name in one_for_each_table(str(path), ((table_for(name), name) for name in values.sheetnames)).items():
        place = f"{path}, sheet {name!r}"
        sheet: Any = values[name]
        # In its quick mode openpyxl does not read merged cells.
        ranges = re.findall(rb'mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"', archive.read(sheet._worksheet_path))
        merges: list[Any] = [range_boundaries(each.decode()) for each in ranges]
        sheets.append(Sheet(table, place, list(filled_lines(_rows(sheet, formulas[name], merges, place), place))))
    return values.sheetnames, sheets


def read_tables(path: Path) -> Tables:
    content = read_file(path)
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of features that hold no values
            names, sheets = _sheets(content, path)
    except InputError:
        raise
    except Exception as error:  # a damaged archive can raise nearly anything
        raise InputError(f"{path} is not a readable .xlsx workbook ({describe(error)})") from error
    warn_of_near_misses(str(path), names, [sheet.table for sheet in sheets])
    return read_sheets(str(path), [sheets])


def write(scenario: Scenario, path: Path) -> None:
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for table, rows in as_sheets(scenario).items():
        sheet = book.create_sheet(table)
        sheet.freeze_panes = "A2"
        for number, row in enumerate(rows, start=1):
            for column, value in enumerate(row, start=1):
                if value is not None:
                    # Set by hand, as openpyxl would make formulas of some text and round numbers to 16 digits.
                    cell: Any = sheet.cell(number, column, str(value))
                    cell.data_type = "s" if isinstance(value, str) else "n"
                    cell.number_format = "@" if isinstance(value, str) else "General"
        for heading in sheet[1]:
            heading.font = Font(bold=True)
            dimension = sheet.column_dimensions[heading.column_letter]
            dimension.width = 18
            if heading.value in NAME_COLUMNS:
                dimension.number_format = "@"  # so that 007 stays 007 when it is typed
    with replacing(path) as stream:
        book.save(stream)
