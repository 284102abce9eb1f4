"""Scenarios as a folder of CSV files."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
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
_END_OF_FILE = "\x1a"
"""Old Windows programs end a text with this."""


def _lines(source: str, delimiter: str, place: str) -> Iterator[Line]:
    """The filled lines of a CSV text."""
    reader = csv.reader(io.StringIO(source, newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        for number, cells in filled_lines(reader, place):
            # An open quotation mark takes the rest of the file into the line's last cell.
            last = cells[-1] or ""
            if delimiter in last and "\n" in last and source.count('"') % 2:
                raise InputError(f"{place}, row {number}: a quotation mark is never closed")
            yield number, cells
    except csv.Error as error:
        raise InputError(f"{place}, line {reader.line_num}: {error}") from None


def _sheet(table: str, schemas: Mapping[str, Schema], place: str, source: str) -> Sheet:
    """Split a CSV text at the delimiter that it declares, or else at the one that gives the most known headings."""

    def headings_found(delimiter: str) -> int:
        try:
            top = list(islice(_lines(source[:100_000], delimiter, place), MOST_TITLE_ROWS))
        except InputError:
            return 0
        if table == "settings":
            return sum(known_headings(SETTINGS, cells[:1]) for _, cells in top)
        return max((known_headings(schemas[table], cells) for _, cells in top), default=0)

    if declared := re.match(r'"?sep=(.)"?[^\r\n]*', source, re.IGNORECASE):
        delimiter = declared[1]
        source = source[declared.end() :]
    else:
        delimiter = max(DELIMITERS, key=headings_found)
    lines = _lines(source.rstrip(_END_OF_FILE), delimiter, place)
    return Sheet(table, place, list(lines), delimiter)


def load_sheets(files: dict[str, Path], schemas: Mapping[str, Schema] = TABLES) -> Sequence[Sheet]:
    """Load the CSV file of each table."""
    contents = {path: read_file(path) for path in files.values()}
    encodings = _encodings(contents)
    sheets = []
    for table, path in files.items():
        source = decode(contents[path], encodings[path], str(path))
        sheets.append(_sheet(table, schemas, str(path), source))
    return sheets


def _encodings(contents: Mapping[Path, bytes]) -> dict[Path, str]:
    """The encoding of each file. Those in a legacy code page are taken to share one."""
    detected = {path: unicode_encoding(content) for path, content in contents.items()}
    legacy = [path for path, encoding in detected.items() if encoding is None]
    code_page = named_encoding.get()
    if legacy and not code_page:
        together = b"\n".join(contents[path] for path in legacy)
        code_page = guess_code_page(together)
        warn(f"{', '.join(map(str, legacy))}: not Unicode, so read as {code_page}, {readings(together, code_page)}")
    elif code_page and not legacy:
        # The user named a code page for some file, and a short text in one can pass for UTF-8.
        detected = {path: code_page if encoding == "utf-8" else encoding for path, encoding in detected.items()}
    return {path: encoding or code_page or "utf-8" for path, encoding in detected.items()}


def _listing(folder: Path) -> list[Path]:
    """The folder's CSV files, without hidden ones and the lock files of spreadsheet programs."""
    try:
        files = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~")))
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from error
    return [path for path in files if path.suffix.lower() in SUFFIXES]


def table_files(folder: Path) -> dict[str, Path]:
    """The file in the folder that holds each table."""
    names = one_for_each_table(str(folder), ((table_for(path.stem), path.name) for path in _listing(folder)))
    return {table: folder / name for table, name in names.items()}


def read_tables(folder: Path, schemas: Mapping[str, Schema]) -> Tables:
    """Read each file that is named after a table, and warn of the others, apart from backups and plain text."""
    files = table_files(folder)
    others = [path for path in _listing(folder) if path not in files.values()]
    unread = [path.stem for path in others if ".old" not in path.stem and path.suffix.lower() != ".txt"]
    warn_of_unread(str(folder), unread, files)
    return read_sheets(str(folder), [[sheet] for sheet in load_sheets(files)], schemas)


def _as_csv(rows: list[list[Any]]) -> bytes:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    for row in rows:
        writer.writerow(f"'{cell}" if isinstance(cell, str) and needs_apostrophe(cell) else cell for cell in row)
    text = stream.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark


def write(scenario: Scenario, folder: Path) -> None:
    """Write a file for each table. An optional one that is empty gets a file only to replace an old one."""
    existing = table_files(folder) if folder.is_dir() else {}
    contents = {}
    for table, rows in as_sheets(scenario).items():
        has_data = len(rows) > 1
        if table in existing:
            contents[existing[table]] = _as_csv(rows)
        elif has_data or table not in OPTIONAL_TABLES:
            contents[folder / f"{table}.csv"] = _as_csv(rows)
    write_together(contents)
