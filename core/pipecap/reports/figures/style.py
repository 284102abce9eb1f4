"""The look that all figures share."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.rcsetup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pipecap.reports.numbers import spoken

WIDTH = 4.4
"""A figure's width, in inches."""
SMALL = 8
"""The smallest text, in points. Shrunk to a journal's column of 3.4 inches, no text is below 6 points."""
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#555555", "#C9BC2A")
"""After Okabe and Ito's colour-blind-safe set. Entrant i always has colour i."""

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a name may hold $
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 9.5,
    "figure.titlesize": 9.5,
    "legend.fontsize": SMALL,
    "legend.columnspacing": 1.2,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": matplotlib.rcsetup.cycler(color=COLOURS),
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.hspace": 0.08,
    "figure.constrained_layout.wspace": 0.05,
    "svg.fonttype": "none",
    "svg.hashsalt": "pipecap",
    "pdf.fonttype": 42,
}


@contextmanager
def styled() -> Iterator[None]:
    """Apply the shared look.

    Figures must be both built and saved in here, as matplotlib makes some labels only when it draws.
    """
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `missing_letters` tells of those that matter
        yield


def image(figure: Figure, format: str) -> bytes:
    """The figure as an SVG or PDF file. It has no date, so the same figure gives the same bytes."""
    stream = io.BytesIO()
    undated = {"Date": None} if format == "svg" else {"CreationDate": None}
    figure.savefig(stream, format=format, metadata=undated)
    return stream.getvalue()


def missing_letters(figure: Figure) -> set[str]:
    """The characters of a drawn figure that its fonts lack. A PDF has boxes for them, while an SVG viewer has fonts."""
    fonts = [get_font(findfont(FontProperties(family=[family]))) for family in matplotlib.rcParams["font.family"]]
    letters = {letter for text in figure.findobj(Text) for letter in text.get_text() if letter.isprintable()}
    return {letter for letter in letters if not any(font.get_char_index(ord(letter)) for font in fonts)}


def colour(entrant: int) -> str:
    return COLOURS[entrant % len(COLOURS)]


def wrapped(text: str, width: int = 30) -> str:
    return "\n".join(textwrap.wrap(text, width, max_lines=3, placeholder="...", break_on_hyphens=False))


def shortened(text: str, width: int = 18) -> str:
    return text if len(text) <= width else f"{text[: width - 7]}...{text[-4:]}"


def with_unit(name: str, unit: str) -> str:
    return wrapped(f"{name} ({spoken(unit) or 'no unit'})", 36)


def _tick(value: float, _: object) -> str:
    if value == 0:
        return "0"
    if 1e-4 <= abs(value) < 1e7:
        return f"{value:,.10g}"
    return f"{value:.3g}".replace("e+0", "e")


def plain_numbers(axis: Any, ticks: int = 4, whole: bool = False) -> None:
    """Give an axis a few round ticks, written out with no common offset or factor."""
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=whole))
    axis.set_major_formatter(FuncFormatter(_tick))


def map_height(nodes: int) -> float:
    """The height in inches of a map with so many nodes."""
    return 3.0 if nodes <= 12 else 4.4


def panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels, one above the other."""
    figure = Figure(figsize=(WIDTH, height * count + 0.3))
    return figure, list(figure.subplots(count, squeeze=False)[:, 0])
