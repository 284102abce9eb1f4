"""The cells and the look of a result's workbook."""

import json
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from pipecap.files.workbooks import fill_cells, printable

Rows: TypeAlias = list[list[Any]]

# Excel's limits, in characters.
LONGEST_SHEET_NAME = 31
LONGEST_CELL = 32_767
CUT = " [cut: too long for a cell]"

NARROWEST_COLUMN = 9
WIDEST_COLUMN = 100
NUMBER_WIDTH = 12
LINE_HEIGHT = 15
TALLEST_ROW = 409


def sheet_names(wishes: Iterable[str]) -> list[str]:
    """Names that Excel accepts: short, different in any case of letters, and free of the signs that it forbids."""
    names: list[str] = []
    taken = {"history"}  # Excel keeps this one for itself
    for wish in wishes:
        allowed = re.sub(r"[\\/*?:\[\]\s]+", " ", printable(wish))
        stem = allowed[:LONGEST_SHEET_NAME].strip("' ") or "Sheet"
        name = stem
        number = 1
        while name.lower() in taken:
            number += 1
            ending = f" {number}"
            name = stem[: LONGEST_SHEET_NAME - len(ending)] + ending
        taken.add(name.lower())
        names.append(name)
    return names


def _text(value: Any) -> str:
    if isinstance(value, Mapping | list | tuple):
        return json.dumps(value, ensure_ascii=False, default=str, skipkeys=True)
    return str(value)


def as_cell(value: Any) -> str | float | None:
    """Any value as a cell can hold it. A number that is undefined or infinite leaves the cell empty."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else None
    text = _text(value)
    return text if len(text) <= LONGEST_CELL else text[: LONGEST_CELL - len(CUT)] + CUT


def _number_format(value: float) -> str:
    """How many digits show. The cell holds them all."""
    if abs(value) >= 10:
        return "#,##0.00"
    return "0.0000" if abs(value) >= 0.001 else "General"


def _width(value: Any) -> int:
    if isinstance(value, float):
        return max(len(f"{value:,.2f}"), NUMBER_WIDTH)
    return len(str(value or ""))


def _lines(value: Any) -> int:
    """About how many lines a cell takes. Words that wrap leave a tenth of each line empty."""
    if not isinstance(value, str):
        return 1
    return sum(math.ceil(len(line) / (0.9 * WIDEST_COLUMN)) or 1 for line in value.split("\n"))


def fill_report_sheet(sheet: Any, rows: Rows) -> None:
    """Write the rows under a bold header that stays in view, in columns as wide as they need."""
    from openpyxl.styles import Alignment, Font, PatternFill

    fill_cells(sheet, rows)
    at_top = Alignment(vertical="top")
    wrapping = Alignment(vertical="top", wrap_text=True)
    for number, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            cell = sheet.cell(number, column)
            cell.alignment = wrapping if _lines(value) > 1 else at_top
            if isinstance(value, bool):
                cell.value = value
                cell.number_format = "General"
            elif isinstance(value, float):
                cell.number_format = _number_format(value)
        lines = max(map(_lines, row))
        if lines > 1:
            sheet.row_dimensions[number].height = min(lines * LINE_HEIGHT, TALLEST_ROW)

    for heading, values in zip(sheet[1], zip(*rows, strict=True), strict=True):
        heading.font = Font(bold=True)
        heading.fill = PatternFill("solid", fgColor="DDE8F0")
        if any(isinstance(value, float) for value in values):
            heading.alignment = Alignment(horizontal="right", vertical="top")
        width = max(NARROWEST_COLUMN, *map(_width, values)) + 2
        sheet.column_dimensions[heading.column_letter].width = min(width, WIDEST_COLUMN)
    sheet.freeze_panes = "A2"
