"""Scenarios as a folder of CSV files."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from pipecap.errors import InputError, warn
from pipecap.files.encodings import decode, guess_code_page, named_encoding, readings, unicode_encoding
from pipecap.files.schema import (
    OPTIONAL_TABLES,
    SETTINGS,
    TABLES,
    Schema,
    one_for_each_table,
    table_for,
    warn_of_unread,
)
from pipecap.files.sheets import (
    MOST_TITLE_ROWS,
    Line,
    Sheet,
    as_sheets,
    filled_lines,
    known_headings,
    needs_apostrophe,
    read_sheets,
)
from pipecap.files.storage import read_file, write_together
from pipecap.files.tables import Tables
from pipecap.model import Scenario

SUFFIXES = (".csv", ".tsv", ".txt")
DELIMITERS = ",;\t|"


def _lines(source: str, delimiter: str, place: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(source, newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        for number, cells in filled_lines(reader, place):
            if any(cell and delimiter in cell and "\n" in cell for cell in cells[-1:]) and source.count('"') % 2:
                raise InputError(f"{place}, row {number}: a quotation mark is never closed")
            yield number, cells
    except csv.Error as error:
        raise InputError(f"{place}, line {reader.line_num}: {error}") from None


def _sheet(table: str, schemas: Mapping[str, Schema], place: str, source: str) -> Sheet:
    def fit(delimiter: str) -> int:
        with suppress(InputError):
            lines = list(islice(_lines(source[:100_000], delimiter, place), MOST_TITLE_ROWS))
            if table == "settings":
                return sum(known_headings(SETTINGS, cells[:1]) for _, cells in lines)
            return max((known_headings(schemas[table], cells) for _, cells in lines), default=0)
        return 0

    if declared := re.match(r'"?sep=(.)"?[^\r\n]*', source, re.IGNORECASE):
        delimiter, source = declared[1], source[declared.end() :]
    else:
        delimiter = max(DELIMITERS, key=fit)
    return Sheet(table, place, list(_lines(source.rstrip("\x1a"), delimiter, place)), delimiter)


def load_sheets(files: dict[str, Path], schemas: Mapping[str, Schema] = TABLES) -> Sequence[Sheet]:
    """The CSV file of each table. Those in a legacy code page are taken to share one."""
    contents = {path: read_file(path) for path in files.values()}
    encodings = {path: unicode_encoding(content) for path, content in contents.items()}
    code_page = named_encoding.get()
    legacy = [path for path, encoding in encodings.items() if encoding is None]
    if code_page and not legacy:  # a short text in a code page can pass for UTF-8
        encodings = {path: None if encoding == "utf-8" else encoding for path, encoding in encodings.items()}
    elif legacy and not code_page:
        together = b"\n".join(contents[path] for path in legacy)
        code_page = guess_code_page(together)
        warn(f"{', '.join(map(str, legacy))}: not Unicode, so read as {code_page}, {readings(together, code_page)}")
    return [
        _sheet(table, schemas, str(path), decode(contents[path], encodings[path] or code_page or "utf-8", str(path)))
        for table, path in files.items()
    ]


def _listing(folder: Path) -> list[Path]:
    try:
        files = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~")))
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from error
    return [path for path in files if path.suffix.lower() in SUFFIXES]


def table_files(folder: Path) -> dict[str, Path]:
    names = one_for_each_table(str(folder), ((table_for(path.stem), path.name) for path in _listing(folder)))
    return {table: folder / name for table, name in names.items()}


def read_tables(folder: Path, schemas: Mapping[str, Schema]) -> Tables:
    files = table_files(folder)
    unread = [path for path in _listing(folder) if path not in files.values() and ".old" not in path.stem]
    warn_of_unread(str(folder), [path.stem for path in unread if path.suffix.lower() != ".txt"], files)
    return read_sheets(str(folder), [[sheet] for sheet in load_sheets(files)], schemas)


def _as_csv(rows: list[list[Any]]) -> bytes:
    text = io.StringIO()
    marked = (
        [f"'{cell}" if isinstance(cell, str) and needs_apostrophe(cell) else cell for cell in row] for row in rows
    )
    csv.writer(text, lineterminator="\n").writerows(marked)
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")  # Excel needs the mark


def write(scenario: Scenario, folder: Path) -> None:
    existing, sheets = table_files(folder) if folder.is_dir() else {}, as_sheets(scenario)
    needed = [table for table, rows in sheets.items() if rows[1:] or table not in OPTIONAL_TABLES or table in existing]
    write_together({existing.get(table, folder / f"{table}.csv"): _as_csv(sheets[table]) for table in needed})
