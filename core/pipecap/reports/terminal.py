"""Blocks as rich tables that fit the terminal without cutting a number."""

from collections.abc import Iterator, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.segment import Segment
from rich.table import Table as RichTable
from rich.text import Text

from pipecap.reports.blocks import Block, Command, Table, with_keys

GAP = 2
WRAPPED_WIDTH = 20


def _widths(table: Table, width: int) -> list[int]:
    """Each column's width. Long text wraps if the table would not fit otherwise."""
    columns = zip(table.header, *table.rows, strict=True)
    widths = [max(cell_len(line) for cell in column for line in cell.split("\n")) or 1 for column in columns]
    text = [position for position, side in enumerate(table.alignments) if side == "l"]
    while sum(widths) + GAP * (len(widths) - 1) > width and text:
        widest = max(text, key=lambda position: widths[position])
        if widths[widest] <= WRAPPED_WIDTH:
            break
        widths[widest] -= 1
    return widths


def _parts(widths: Sequence[int], width: int) -> Iterator[list[int]]:
    """The columns of each part, where a table is too wide to show at once. Every part has the first column."""
    part = [0]
    for position in range(1, len(widths)):
        if len(part) > 1 and sum(widths[column] + GAP for column in part) + widths[position] > width:
            yield part
            part = [0]
        part.append(position)
    yield part


def _cell(cell: str) -> Text:
    text = Text(cell)
    if "\n" in cell:
        text.stylize("dim", cell.index("\n"))
    return text


def _tables(table: Table, width: int) -> Iterator[RichTable]:
    widths = _widths(table, width)
    for part in _parts(widths, width):
        shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, GAP - 1, 0, 0))
        for position in part:
            left = table.alignments[position] == "l"
            shown.add_column(
                Text(table.header[position]),
                justify="left" if left else "right",
                overflow="fold",
                width=widths[position],
            )
        for row in table.rows:
            shown.add_row(*(_cell(row[position]) for position in part))
        yield shown


def render(blocks: Sequence[Block], console: Console, options: ConsoleOptions) -> RenderResult:
    for position, block in enumerate(with_keys(blocks)):
        if position and not isinstance(block, Command):
            yield Segment.line()
        if isinstance(block, Table):
            if block.title:
                yield Text(block.title, style="bold")
            for number, part in enumerate(_tables(block, options.max_width)):
                if number:
                    yield Segment.line()
                yield part
        elif isinstance(block, Command):
            yield Segment(f"  {block.line}\n")
        else:
            yield Text(block)
