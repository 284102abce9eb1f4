"""Results go to standard output, and everything else to standard error."""

import errno
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import attrs
import typer
from rich.console import Console
from rich.text import Text

from pipecap.discovery.registry import Broken
from pipecap.errors import InputError
from pipecap.reports.blocks import Block
from pipecap.reports.numbers import counted
from pipecap.results.report import JSON_FORMAT, Report
from pipecap.stdout import undiverted

debugging: ContextVar[bool] = ContextVar("debugging", default=False)
rejections: ContextVar[Sequence[Broken]] = ContextVar("rejections", default=())
"""The plugins and the commands that could not be loaded."""


def tell(label: str, message: str, style: str = "") -> None:
    """Write a labelled message to standard error."""
    with suppress(OSError):  # its reader may have gone
        Console(stderr=True).print(Text.assemble((f"{label}: ", style), message), soft_wrap=True)


def _print(result: Report, format: str) -> None:
    with undiverted():
        console = Console(legacy_windows=None if sys.stdout.isatty() else False)
        try:
            sys.stdout.write(_rendered(result, format, console))
            sys.stdout.flush()
        except OSError as error:
            # Python flushes again as it exits, which must not fail too.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            # A reader that has gone is no error, as the files are still wanted.
            if error.errno not in (errno.EPIPE, errno.EINVAL):
                raise InputError(f"cannot write the result: {error.strerror}") from error


def _rendered(result: Report, format: str, console: Console) -> str:
    if format != "table" or not console.is_terminal:
        return result.text(format, console.width)
    with console.capture() as captured:
        console.print(result, crop=False)
    return captured.get()


def emit(result: Report, format: str = "table", report: Path | None = None, figures: Path | None = None) -> None:
    """Print a command's result and write the files asked for. Exit with status 1 if it lists failures.

    Args:
        result: Any report.
        format: "table", "json", "csv", "markdown" or "latex".
        report: Where to write the page or, for a name that ends in .xlsx, the workbook.
        figures: The folder for the figures, if any.

    Example:
        >>> pipecap.cli.emit(pipecap.run("od", "paper-example"), "csv")  # doctest: +ELLIPSIS
        participant,bidder,delivered,...
    """
    _print(result, format)
    if report is not None:
        result.save_report(report)
        tell("Wrote", str(report))
    if figures is not None:
        tell("Wrote", f"{counted(len(result.save_figures(figures)), 'file')} in {figures}")
    if result.failures:
        _tell_failures(result, format)
        raise typer.Exit(1)


def _tell_failures(result: Report, format: str) -> None:
    if debugging.get():
        sys.stderr.write(result._first_traceback)
    failures = result.failures
    first = failures[0]
    message = f"{counted(len(failures), 'failure')}. The first: {first.get('error', first)}"
    if format != "table" and "replay" in first:
        # A table has this command already.
        message += f"\n  {first['replay']}"
    tell("Error", message, "bold red")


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
