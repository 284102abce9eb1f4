"""CSV and Markdown, each with users' text escaped its own way."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from pipecap.reports.blocks import Block, Command, Table, with_keys


def _csv_cell(value: Any) -> Any:
    """The value, with an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value


def csv_lines(records: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """A header from the first record, then one line for each."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for number, record in enumerate(records):
        if number == 0:
            writer.writerow(map(_csv_cell, record.keys()))
        writer.writerow(map(_csv_cell, record.values()))
        yield buffer.getvalue()
        buffer.seek(0)
        buffer.truncate()


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|~&$#])", r"\\\1", text).replace("\n", " ")


def _markdown_table(table: Table) -> str:
    header = [_markdown(cell) for cell in table.header]
    rule = [":--" if side == "l" else "--:" for side in table.alignments]
    rows = [[_markdown(cell) for cell in row] for row in table.rows]
    body = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
    return f"**{_markdown(table.title)}**\n\n{body}" if table.title else body


def markdown(blocks: Sequence[Block]) -> str:
    """The blocks as Markdown, with pipe tables."""
    parts = []
    for block in with_keys(blocks):
        if isinstance(block, Table):
            parts.append(_markdown_table(block))
        elif isinstance(block, Command):
            parts.append(f"    {block.line}")
        else:
            parts.append(_markdown(block))
    return "\n\n".join(parts) + "\n"
