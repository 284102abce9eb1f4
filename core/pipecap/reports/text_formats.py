"""CSV, Markdown and LaTeX, each with users' text escaped its own way."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from pipecap.reports.blocks import Block, Command, Table

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
} | {special: f"\\{special}" for special in "&%$#_{}"}


def _csv_cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) else value


def csv_lines(records: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """A header from the first record, then one line for each."""
    line = io.StringIO()
    writer = csv.writer(line, lineterminator="\n")
    for at, record in enumerate(records):
        writer.writerows([map(_csv_cell, row) for row in ([record, record.values()] if at == 0 else [record.values()])])
        yield line.getvalue()
        line.seek(0)
        line.truncate()


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|~&$#])", r"\\\1", text).replace("\n", " ")


def markdown(blocks: Sequence[Block]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Table):
            rule = [":--" if side == "l" else "--:" for side in block.alignments]
            header, *rows = ([_markdown(cell) for cell in row] for row in (block.header, *block.rows))
            parts += [f"**{_markdown(block.title)}**"] if block.title else []
            parts.append("\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows)))
        else:
            parts.append(f"    {block.line}" if isinstance(block, Command) else _markdown(block))
    return "\n\n".join(parts) + "\n"


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text.replace("\n", " "))


def latex(blocks: Sequence[Block]) -> str:
    """Each table as a booktabs `tabular`, ready for \\input. Titles and notes become comments."""
    lines = []
    for block in blocks:
        remark = block.title if isinstance(block, Table) else block.line if isinstance(block, Command) else block
        lines += [f"% {_latex(line)}" for line in remark.splitlines()]
        if isinstance(block, Table):
            header, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in (block.header, *block.rows))
            lines += [rf"\begin{{tabular}}{{{block.alignments}}}", r"\toprule", header, r"\midrule", *rows]
            lines += [r"\bottomrule", r"\end{tabular}", ""]
    return "\n".join(lines) + "\n"
