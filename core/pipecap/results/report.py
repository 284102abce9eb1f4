"""What every result can do: show itself in a terminal or a notebook, and write itself in each format."""

import io
import json
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rich.console import Console, ConsoleOptions, RenderResult

from pipecap.errors import InputError, unknown
from pipecap.files.storage import expanded
from pipecap.reports import latex, page, terminal, text_formats, workbook
from pipecap.reports.advice import for_readers
from pipecap.reports.blocks import Block, Chart, Heading
from pipecap.store.provenance import library_versions

FORMATS = ("table", "json", "csv", "markdown", "latex")
JSON_FORMAT = 1


class Report(ABC):
    """Base of all results. A plugin's command subclasses it to get every format."""

    _first_traceback = ""

    @abstractmethod
    def blocks(self) -> Sequence[Block]:
        """The tables and paragraphs that people read."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints."""

    @abstractmethod
    def records(self) -> Iterable[Mapping[str, Any]]:
        """What `--format csv` prints: one flat record to a line, at full precision."""

    @property
    def failures(self) -> list[dict[str, Any]]:
        """What went wrong on the way. The command exits with status 1 if anything did."""
        return []

    @property
    def notes(self) -> list[dict[str, Any]]:
        """What drove the result: each note's `kind`, its `entrant` (None if it holds for all) and its `text`."""
        return []

    def page_blocks(self) -> Sequence[Block | Heading]:
        """What the page shows, which has room for more than a terminal."""
        return self.blocks()

    def introduction(self) -> Sequence[str]:
        """What a reader of the page must know before the finding, such as what each entrant is."""
        return ()

    def tidy(self) -> list[dict[str, Any]]:
        """The rows of `frame`."""
        return [dict(record) for record in self.records()]

    def frame(self) -> Any:
        """A pandas frame with one row for each entrant, metric and name, in the units of the tables."""
        try:
            import pandas
        except ImportError:
            raise InputError("frame() needs pandas: install it, or hand tidy() to another library") from None
        return pandas.DataFrame(self.tidy())

    def finding(self) -> str:
        """The result in two or three plain sentences."""
        return ""

    def _points(self) -> list[str]:
        """The finding as the page lists it."""
        return [self.finding()]

    def _caveats_that_matter(self) -> list[str]:
        """What the page says before any table."""
        return []

    def _sheets(self) -> dict[str, list[dict[str, Any]]]:
        """The workbook's tables: flat records, by the name of their sheet. One with no records is left out."""
        return {workbook.RESULTS: self.tidy()}

    def charts(self) -> Iterable[Chart]:
        """The figures, the main one first. In the style that they are built in, colour `Ci` is entrant i's."""
        return ()

    @property
    def title(self) -> str:
        return "pipecap"

    @property
    def command(self) -> str:
        """The command line that gives this result."""
        return ""

    @property
    def versions(self) -> Mapping[str, str]:
        """The versions of the packages that gave this result."""
        return dict(library_versions())

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page or, if the path ends in .xlsx, a workbook."""
        file = expanded(path)
        if file.suffix.lower() == ".xlsx":
            workbook.save_workbook(self, file)
        else:
            page.save_page(self, file)

    def save_figures(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write each figure as PDF and SVG, and return the paths."""
        return page.save_charts(self, expanded(folder))

    def text(self, format: str = "table", width: int = 80) -> str:
        """The result as `table`, `json`, `csv`, `markdown` or `latex`."""
        match format:
            case "table":
                stream = io.StringIO()
                plain: dict[str, Any] = {"color_system": None, "force_jupyter": False, "legacy_windows": False}
                Console(file=stream, width=width, **plain).print(self, crop=False)
                return "".join(line.rstrip() + "\n" for line in stream.getvalue().splitlines())
            case "json":
                return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"
            case "csv":
                return "".join(text_formats.csv_lines(self.records()))
            case "markdown":
                return text_formats.markdown(self.blocks())
            case "latex":
                return latex.latex(for_readers(self.blocks()), self.notes)
        raise InputError(unknown("format", format, FORMATS))

    def __repr__(self) -> str:
        return self.text().rstrip()

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        return terminal.render(self.blocks(), console, options)

    def _repr_html_(self) -> str:
        return page.fragment(self)
