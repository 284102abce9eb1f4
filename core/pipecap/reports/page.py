"""A report as HTML, and its figures as files."""

import base64
import re
from collections.abc import Iterable
from functools import cache
from importlib import resources
from itertools import islice
from pathlib import Path
from typing import Any

from pipecap.errors import warn
from pipecap.files.storage import write_bytes
from pipecap.reports.advice import for_readers, without_advice
from pipecap.reports.blocks import OPENING, Chart


@cache
def _macros() -> Any:
    import jinja2

    source = (resources.files("pipecap.reports") / "page.html.jinja").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    environment.filters |= {"for_readers": for_readers, "without_advice": without_advice}
    return environment.from_string(source).module


def _pictures(report: Any, most: int | None = None) -> list[dict[str, Any]]:
    """The report's first `most` figures, or all, as SVG that a page can embed."""
    from pipecap.reports.figures.style import WIDTH, image, styled

    with styled():
        return [
            {
                "caption": chart.caption,
                "section": chart.section,
                "is_broad": chart.figure.get_figwidth() > 1.5 * WIDTH,
                "svg": base64.b64encode(image(chart.figure, "svg")).decode(),
            }
            for chart in islice(report.charts(), most)
        ]


def fragment(report: Any) -> str:
    """For a notebook: the tables, and the main figure."""
    body = _macros().content(report.blocks(), []) + _macros().figures(_pictures(report, 1))
    # The two classes stop a notebook from reading text between dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def save_page(report: Any, path: Path) -> None:
    write_bytes(path, str(_macros().page(report, _pictures(report), OPENING)).encode("utf-8", "replace"))


def save_charts(report: Any, folder: Path) -> list[Path]:
    """Write each figure as PDF and SVG, and return the paths."""
    from pipecap.reports.figures.style import image, missing_letters, styled

    paths: list[Path] = []
    missing: set[str] = set()
    with styled():
        charts: Iterable[Chart] = report.charts()
        for number, chart in enumerate(charts, start=1):
            stem = re.sub(r"[^\w-]+", "-", chart.name)[:80].strip("-")
            if folder / f"{stem}.pdf" in paths:
                stem += f"-{number}"
            for format in ("pdf", "svg"):
                path = folder / f"{stem}.{format}"
                write_bytes(path, image(chart.figure, format))
                paths.append(path)
            missing |= missing_letters(chart.figure)
    if missing:
        warn(
            f"the figures' font lacks {''.join(sorted(missing)[:20])}, so the PDF files show boxes there. Use the SVG"
            " files, or add a font that has them to font.family in matplotlibrc"
        )
    return paths
