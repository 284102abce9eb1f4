"""CSV, Markdown and LaTeX, each with users' text escaped its own way."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from pipecap.reports.blocks import Block, Command, Table, with_keys

LATEX_LINE, LONGEST_LATEX_CELL = 75, 30
"""In characters."""

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "→": r"$\rightarrow$",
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
    for number, record in enumerate(records):
        writer.writerows(
            [map(_csv_cell, row) for row in ([record, record.values()] if number == 0 else [record.values()])]
        )
        yield line.getvalue()
        line.seek(0)
        line.truncate()


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|~&$#])", r"\\\1", text).replace("\n", " ")


def markdown(blocks: Sequence[Block]) -> str:
    parts = []
    for block in with_keys(blocks):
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


def _latex_rows(cells: Sequence[str]) -> Iterator[str]:
    """A cell's second line gets a row of its own, which keeps the table narrow."""
    for lines in itertools.zip_longest(*(cell.split("\n") for cell in cells), fillvalue=""):
        yield " & ".join(map(_latex, lines)) + r" \\"


def _latex_columns(table: Table) -> str:
    """Long text wraps, in the share of the line that the other columns leave."""
    columns = zip(table.header, *table.rows, strict=True)
    widths = [max(len(line) for cell in column for line in cell.split("\n")) for column in columns]
    long = [width > LONGEST_LATEX_CELL and side == "l" for width, side in zip(widths, table.alignments, strict=True)]
    short = sum(width + 3 for width, wraps in zip(widths, long, strict=True) if not wraps)
    share = max(0.25, (0.92 - short / LATEX_LINE) / max(sum(long), 1))
    return "".join(
        rf"p{{{share:.2f}\linewidth}}" if wraps else side for wraps, side in zip(long, table.alignments, strict=True)
    )


def _latex_table(table: Table) -> list[str]:
    """A float with its caption and its key. The `tabular` shrinks to the line if it must."""
    lines = [r"\begin{table}[!htbp]", r"\centering", rf"\caption{{{_latex(table.title or table.header[0])}}}"]
    lines += [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
    lines += [rf"\begin{{tabular}}{{{_latex_columns(table)}}}", r"\toprule", *_latex_rows(table.header)]
    lines += [
        r"\midrule",
        *(line for row in table.rows for line in _latex_rows(row)),
        r"\bottomrule",
        r"\end{tabular}}",
    ]
    lines += [rf"\par\smallskip{{\raggedright\footnotesize {_latex(table.key)}\par}}"] * bool(table.key)
    return [*lines, r"\end{table}", ""]


def latex(blocks: Sequence[Block]) -> str:
    """Booktabs tables. Findings and notes become comments, for the author to put in words."""
    lines = [r"% Needs \usepackage{booktabs} and \usepackage{graphicx}."]
    for block in blocks:
        if isinstance(block, Table):
            lines += _latex_table(block)
        else:
            lines += [
                f"% {_latex(line)}" for line in (block.line if isinstance(block, Command) else block).splitlines()
            ]
    return "\n".join(lines) + "\n"
