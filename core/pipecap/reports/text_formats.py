"""CSV, Markdown and LaTeX, each with users' text escaped its own way."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from pipecap.reports.advice import is_note
from pipecap.reports.blocks import Block, Command, Table, with_keys
from pipecap.reports.numbers import joined, listed

# Both are in characters.
LATEX_LINE = 75
LONGEST_LATEX_CELL = 30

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


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text.replace("\n", " "))


def _latex_rows(cells: Sequence[str]) -> Iterator[str]:
    """One row of a table as LaTeX. A cell's second line gets a row of its own, which keeps the table narrow."""
    for lines in itertools.zip_longest(*(cell.split("\n") for cell in cells), fillvalue=""):
        yield " & ".join(map(_latex, lines)) + r" \\"


def _latex_columns(table: Table) -> str:
    """The column types of a `tabular`. Long text wraps, in the share of the line that the other columns leave."""
    columns = zip(table.header, *table.rows, strict=True)
    widths = [max(len(line) for cell in column for line in cell.split("\n")) for column in columns]
    long = [width > LONGEST_LATEX_CELL and side == "l" for width, side in zip(widths, table.alignments, strict=True)]
    short = sum(width + 3 for width, wraps in zip(widths, long, strict=True) if not wraps)
    share = max(0.25, (0.92 - short / LATEX_LINE) / max(sum(long), 1))
    return "".join(
        rf"p{{{share:.2f}\linewidth}}" if wraps else side for wraps, side in zip(long, table.alignments, strict=True)
    )


def _latex_table(table: Table, warning: str) -> list[str]:
    """A float with its caption, its key and any warning. The `tabular` shrinks to the line if it must."""
    lines = [
        r"\begin{table}[!htbp]",
        r"\centering",
        rf"\caption{{{_latex(table.title or table.header[0])}}}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{_latex_columns(table)}}}",
        r"\toprule",
        *_latex_rows(table.header),
        r"\midrule",
        *(line for row in table.rows for line in _latex_rows(row)),
        r"\bottomrule",
        r"\end{tabular}}",
    ]
    footnote = joined(" ", table.key, warning)
    if footnote:
        lines.append(rf"\par\smallskip{{\raggedright\footnotesize {_latex(footnote)}\par}}")
    return [*lines, r"\end{table}", ""]


def _no_equilibrium(notes: Sequence[Mapping[str, Any]]) -> str:
    """A sentence that names the entrants for which no equilibrium was found, if there are any."""
    unsettled = [note for note in notes if note.get("kind") == "unsettled"]
    if not unsettled:
        return ""
    entrants = list(dict.fromkeys(note["entrant"] for note in unsettled if note.get("entrant")))
    for_whom = f" for {listed(entrants)}" if entrants else ""
    where = " at one or more settings" if any("setting" in note for note in unsettled) else ""
    return f"No equilibrium was found{for_whom}{where}."


def latex(blocks: Sequence[Block], notes: Sequence[Mapping[str, Any]] = ()) -> str:
    """Booktabs tables. Findings and notes become comments, for the author to put in words.

    That no equilibrium was found is printed, and under every table, as a table may be copied alone.
    """
    warning = _no_equilibrium(notes)
    lines = [r"% Needs \usepackage{booktabs} and \usepackage{graphicx}."]
    for block in blocks:
        if isinstance(block, Table):
            lines += _latex_table(block, warning)
        elif isinstance(block, str) and is_note(block, "unsettled"):
            lines += ["", rf"\noindent {_latex(block)}", ""]
        else:
            text = block.line if isinstance(block, Command) else block
            lines += [f"% {_latex(line)}" for line in text.splitlines()]
    return "\n".join(lines) + "\n"
