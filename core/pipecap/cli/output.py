"""Results go to standard output, and everything else to standard error."""

import sys
from collections.abc import Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TextIO

import attrs
import typer
from rich.console import Console
from rich.text import Text

from pipecap.reports.blocks import Block
from pipecap.reports.numbers import counted
from pipecap.reports.report import JSON_FORMAT, Report


@attrs.frozen
class Invocation:
    results: TextIO
    """The real standard output. While a command works, a plugin's `print` goes to standard error."""
    debug: bool


invocation: ContextVar[Invocation] = ContextVar("invocation")


def tell(label: str, message: str, style: str = "") -> None:
    Console(stderr=True).print(Text.assemble((f"{label}: ", style), message), soft_wrap=True)


def emit(result: Report, format: str = "table", report: Path | None = None, figures: Path | None = None) -> None:
    """Print a command's result, write the files asked for, and exit with status 1 if it lists failures."""
    current = invocation.get(Invocation(sys.stdout, False))
    console = Console(file=current.results)
    if format == "table" and console.is_terminal:
        console.print(result, crop=False)
    else:
        current.results.write(result.text(format, console.width))
    current.results.flush()
    if report is not None:
        result.save_report(report)
        tell("Wrote", str(report))
    if figures is not None:
        tell("Wrote", f"{counted(len(result.save_figures(figures)), 'file')} in {figures}")
    if failures := result.failures:
        if current.debug:
            sys.stderr.write(result._first_traceback)
        first = failures[0]
        replay = f"\n  {first['replay']}" if format != "table" and "replay" in first else ""
        tell(
            "Error", f"{counted(len(failures), 'failure')}. The first: {first.get('error', first)}{replay}", "bold red"
        )
        raise typer.Exit(1)


@attrs.frozen(repr=False)
class Listing(Report):
    """A result that is ready made."""

    shown: Sequence[Block]
    key: str
    rows: Sequence[dict[str, Any]]
    extra: dict[str, Any] = attrs.Factory(dict)

    def blocks(self) -> Sequence[Block]:
        return self.shown

    def to_dict(self) -> dict[str, Any]:
        return {"format": JSON_FORMAT, self.key: self.rows} | self.extra

    def records(self) -> list[dict[str, Any]]:
        return [{key: value for key, value in row.items() if not isinstance(value, list)} for row in self.rows]
