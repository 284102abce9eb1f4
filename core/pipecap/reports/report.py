"""What every result can do: show itself in a terminal or a notebook, and write itself in each format."""

import html
import io
import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich.console import Console, ConsoleOptions, RenderResult

from pipecap.errors import InputError, unknown
from pipecap.reports import terminal, text_formats
from pipecap.reports.blocks import Block, Command, Table

FORMATS = ("table", "json", "csv", "markdown", "latex")
JSON_FORMAT = 1


def _html(block: Block) -> str:
    def row(tag: str, cells: Sequence[str], sides: str) -> str:
        styled = (
            f'<{tag} style="text-align:{"left" if side == "l" else "right"}">{html.escape(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(styled)}</tr>".replace("\n", "<br>")

    if isinstance(block, Table):
        body = "".join(row("td", cells, block.alignments) for cells in block.rows)
        head = row("th", block.header, block.alignments)
        return f"<table><caption>{html.escape(block.title)}</caption><thead>{head}</thead><tbody>{body}</tbody></table>"
    return f"<pre>{html.escape(block.line)}</pre>" if isinstance(block, Command) else f"<p>{html.escape(block)}</p>"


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

    def text(self, format: str = "table", width: int = 80) -> str:
        """The result as `table`, `json`, `csv`, `markdown` or `latex`."""
        match format:
            case "table":
                stream = io.StringIO()
                Console(file=stream, width=width, color_system=None, force_jupyter=False).print(self, crop=False)
                return "".join(line.rstrip() + "\n" for line in stream.getvalue().splitlines())
            case "json":
                return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"
            case "csv":
                return "".join(text_formats.csv_lines(self.records()))
            case "markdown":
                return text_formats.markdown(self.blocks())
            case "latex":
                return text_formats.latex(self.blocks())
        raise InputError(unknown("format", format, FORMATS))

    def __repr__(self) -> str:
        return self.text().rstrip()

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        return terminal.render(self.blocks(), console, options)

    def _repr_html_(self) -> str:
        # The two classes stop a notebook from reading text between dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(map(_html, self.blocks()))}</div>'
