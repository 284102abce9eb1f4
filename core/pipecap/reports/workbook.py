"""A report as a workbook: a summary, its tables as numbers, and its caveats."""

import os
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from pipecap.errors import InputError
from pipecap.files.report_sheets import Rows, as_cell, fill_report_sheet, sheet_names
from pipecap.files.workbooks import write_sheets
from pipecap.reports.advice import for_readers, is_note, without_advice
from pipecap.reports.blocks import LIMITS, Command

Sheets: TypeAlias = dict[str, list[dict[str, Any]]]
"""The records of each sheet, by its name."""

SUMMARY = "Summary"
RESULTS = "Results"
CAVEATS = "Caveats"
_NO_CAVEATS = {"kind": "none", "text": "This result has no notes, and nothing failed."}
_CAVEAT_COLUMNS = ("kind", "entrant", "setting", "index", "text")


def _table(records: Sequence[Mapping[str, Any]]) -> Rows:
    """A header with the keys of all records, and then a row for each."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    header = [str(key) for key in keys]
    return [header, *([record.get(key) for key in keys] for record in records)]


def _remarks(report: Any) -> Iterator[str]:
    """What the text says around its tables, other than the finding and the notes."""
    [finding] = for_readers([report.finding()])
    for block in for_readers(report.blocks()):
        if isinstance(block, Command):
            yield block.line
        elif isinstance(block, str) and not is_note(block) and block not in finding:
            yield block


def _summary(report: Any) -> Rows:
    """The first sheet: a label, and beside it a line or more."""
    sections = {
        "Title": [report.title],
        "Finding": for_readers([report.finding()]),
        "Command": [report.command],
        "Versions": [", ".join(f"{name} {version}" for name, version in report.versions.items())],
        "Background": report.introduction(),
        "Remarks": _remarks(report),
    }
    rows = []
    for label, lines in sections.items():
        for number, line in enumerate(filter(None, lines)):
            rows.append([None if number else label, line])
    return rows


def _caveat_records(report: Any) -> Iterator[dict[str, Any]]:
    notes = report.notes
    for line in report._caveats_that_matter():
        repeats_a_note = any(note["text"] in line for note in notes)
        points_down_the_page = LIMITS in line
        if not (repeats_a_note or points_down_the_page):
            yield {"kind": "general", "text": without_advice(line)}
    for note in notes:
        yield dict(note) | {"text": without_advice(note["text"])}
    for failure in report.failures:
        details = {key: value for key, value in failure.items() if key != "error"}
        yield details | {"kind": "failure", "text": failure.get("error")}


def _caveats(report: Any) -> Rows:
    """The last sheet: the notes, and each failure."""
    records = list(_caveat_records(report)) or [_NO_CAVEATS]
    for record in records:
        if isinstance(record.get("setting"), Mapping):
            record["setting"] = ", ".join(f"{key}={value}" for key, value in record["setting"].items())
    in_order = {key: None for key in _CAVEAT_COLUMNS if any(key in record for record in records)}
    return _table([in_order | record for record in records])


def _is_input(path: Path, command: str) -> bool:
    """Whether the command that gave a result reads this file, on its own or as an option's value."""
    try:
        words = shlex.split(command, posix=os.name != "nt")
    except ValueError:  # a plugin's command may be any text
        words = command.split()
    names = [name.strip('"') for word in words for name in (word, *re.split("[=,]", word))]
    files = [name for name in map(os.path.expanduser, names) if os.path.isfile(name)]
    return os.path.isfile(path) and any(path.samefile(file) for file in files)


def save_workbook(report: Any, path: Path) -> None:
    """Write the summary, a sheet for each of the report's tables that has rows, and the caveats."""
    if _is_input(path, report.command):
        raise InputError(f"the report would write over its own input {path}: give it another name")
    tables = {name: _table(records) for name, records in report._sheets().items() if any(records)}
    summary, caveats, *names = sheet_names([SUMMARY, CAVEATS, *tables])
    sheets = {summary: _summary(report), **dict(zip(names, tables.values(), strict=True)), caveats: _caveats(report)}
    cells = {name: [list(map(as_cell, row)) for row in rows] for name, rows in sheets.items()}
    write_sheets(cells, path, fill_report_sheet)
