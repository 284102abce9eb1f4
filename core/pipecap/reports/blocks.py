"""What a report is made of, before it takes a format. All of it is plain text, never markup."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ROWS_IN_A_TERMINAL = 10
ROWS_ON_A_PAGE = 40


@attrs.frozen
class Table:
    """Rows of text under a header. A cell may hold a second line, such as an interval under its mean."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = ""
    """`l` or `r` for each column. By default the first is on the left and the others on the right."""
    key: str = attrs.field(default="", kw_only=True)
    """What its signs mean. It is printed under it."""

    @property
    def alignments(self) -> str:
        return (self.align or "l").ljust(len(self.header), "r")


@attrs.frozen
class Command:
    """A line to copy, which must not be wrapped."""

    line: str


@attrs.frozen
class Chart:
    """A matplotlib figure, with the stem of its file's name and its caption."""

    name: str
    caption: str
    figure: "Figure"
    section: str = ""
    """The heading on the page under which it stands. With none, it comes at the end."""


@attrs.frozen
class Heading:
    """Opens a part of the page."""

    heading: str


# The headings of the sections.
OPENING = "The finding"
CONTROLS = "Controls"
OVERALL = "Overall"
GAINS = "Who gains and who loses"
CONGESTION = "Where the grid is tight"
YEAR = "Through the year"
DETAILS = "More results by name"
STRATEGIES = "How the bidders play"
EXAMPLE = "One auction"
LIMITS = "Limits and assumptions"
NAMES = "Terms"


Block: TypeAlias = Table | Command | str


def with_keys(blocks: Sequence[Any]) -> Iterator[Any]:
    """The blocks, with each table's key as a paragraph after the first table that has it."""
    told: set[str] = set()
    for block in blocks:
        yield block
        if isinstance(block, Table) and block.key and block.key not in told:
            told.add(block.key)
            yield block.key
