"""Tables as LaTeX that fits an article's page, with users' text escaped."""

import itertools
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pipecap.errors import warn
from pipecap.reports.advice import is_note
from pipecap.reports.blocks import Block, Command, Table
from pipecap.reports.numbers import joined, listed

PACKAGES = r"% Needs \usepackage[T1]{fontenc}, \usepackage{booktabs} and \usepackage{graphicx}."
LINES_ON_A_PAGE = 32
"""Of a table's body. That leaves room for its caption, its header and its key."""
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
_LIKE_LATIN = dict(
    zip(
        "\u0391\u0392\u0395\u0396\u0397\u0399\u039a\u039c\u039d\u039f\u03a1\u03a4\u03a7\u03bf",
        "ABEZHIKMNOPTXo",
        strict=True,
    )
)
"""The Greek letters that TeX has no command for."""


def _greek(character: str) -> str | None:
    """A Greek letter as mathematics, which needs no further font."""
    letter, *accents = list(unicodedata.normalize("NFD", character))
    found = re.fullmatch(r"GREEK (CAPITAL|SMALL) LETTER (FINAL SIGMA|[A-Z]+)", unicodedata.name(letter, ""))
    if not found or ord(letter) > ord("\u03c9"):
        return None
    name = {"LAMDA": "lambda", "FINAL SIGMA": "varsigma"}.get(found[2], found[2].lower())
    symbol = rf"\{name.capitalize() if found[1] == 'CAPITAL' else name}"
    if letter in _LIKE_LATIN:
        symbol = rf"\mathrm{{{_LIKE_LATIN[letter]}}}"
    for accent in accents:
        command = "ddot" if accent == "\N{COMBINING DIAERESIS}" else "acute"
        symbol = rf"\{command}{{{symbol}}}"
    return f"${symbol}$"


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character) or _greek(character) or character for character in text.replace("\n", " "))


def _latex_rows(cells: Sequence[str]) -> Iterator[str]:
    """One row of a table as LaTeX. A cell's second line gets a row of its own, which keeps the table narrow."""
    for lines in itertools.zip_longest(*(cell.split("\n") for cell in cells), fillvalue=""):
        yield " & ".join(map(_latex, lines)) + r" \\"


def _wrapping(table: Table) -> list[float | None]:
    """For each column of long text, its share of the line: an equal part of what the other columns leave."""
    columns = zip(table.header, *table.rows, strict=True)
    widths = [max(len(line) for cell in column for line in cell.split("\n")) for column in columns]
    long = [width > LONGEST_LATEX_CELL and side == "l" for width, side in zip(widths, table.alignments, strict=True)]
    short = sum(width + 3 for width, wraps in zip(widths, long, strict=True) if not wraps)
    share = max(0.25, (0.92 - short / LATEX_LINE) / max(sum(long), 1))
    return [share if wraps else None for wraps in long]


def _height(row: Sequence[str], shares: Sequence[float | None]) -> int:
    """About how many lines a row takes. Words that wrap leave a fifth of each line empty."""
    heights = []
    for cell, share in zip(row, shares, strict=True):
        width = 0.8 * share * LATEX_LINE if share else math.inf
        heights.append(sum(math.ceil(len(line) / width) or 1 for line in cell.split("\n")))
    return max(heights)


def _pages(table: Table) -> list[list[Sequence[str]]]:
    """The rows in parts that each fit on a page, as a float cannot break."""
    shares = _wrapping(table)
    pages: list[list[Sequence[str]]] = [[]]
    filled = 0
    for row in table.rows:
        height = _height(row, shares)
        if filled and filled + height > LINES_ON_A_PAGE:
            pages.append([])
            filled = 0
        pages[-1].append(row)
        filled += height
    return pages


def _float(table: Table, rows: Sequence[Sequence[str]], caption: str, warning: str) -> list[str]:
    """A float with its caption, its key and any warning. The `tabular` shrinks to the line if it must."""
    sides = zip(_wrapping(table), table.alignments, strict=True)
    columns = "".join(rf"p{{{share:.2f}\linewidth}}" if share else side for share, side in sides)
    lines = [
        r"\begin{table}[!htbp]",
        r"\centering",
        rf"\caption{{{_latex(caption)}}}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        *_latex_rows(table.header),
        r"\midrule",
        *(line for row in rows for line in _latex_rows(row)),
        r"\bottomrule",
        r"\end{tabular}}",
    ]
    footnote = joined(" ", table.key, warning)
    if footnote:
        lines.append(rf"\par\smallskip{{\raggedright\footnotesize {_latex(footnote)}\par}}")
    return [*lines, r"\end{table}", ""]


def _latex_table(table: Table, warning: str) -> list[str]:
    title = table.title or table.header[0]
    lines = []
    for number, rows in enumerate(_pages(table)):
        lines += _float(table, rows, f"{title}, continued" if number else title, warning)
    return lines


def _warn_of_other_scripts(lines: Sequence[str]) -> None:
    printed = "".join(line for line in lines if not line.startswith("%"))
    letters = {letter for letter in printed if letter.isalpha() and ord(letter) > ord("\u021b")}
    if letters:
        warn(
            f"pdflatex cannot set {''.join(sorted(letters)[:20])}. Use xelatex, with fontspec and a font that has them"
        )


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
    lines = [PACKAGES]
    for block in blocks:
        if isinstance(block, Table):
            lines += _latex_table(block, warning)
        elif isinstance(block, str) and is_note(block, "unsettled"):
            lines += ["", rf"\noindent {_latex(block)}", ""]
        else:
            text = block.line if isinstance(block, Command) else block
            lines += [f"% {_latex(line)}" for line in text.splitlines()]
    _warn_of_other_scripts(lines)
    return "\n".join(lines) + "\n"
