"""A report as HTML, and its figures as files."""

import base64
import re
from collections.abc import Iterable, Sequence
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

from pipecap.files.storage import write_bytes
from pipecap.reports.blocks import Block, Chart


@cache
def _macros() -> Any:
    import jinja2

    source = (resources.files("pipecap.reports") / "page.html.jinja").read_text("utf-8")
    return jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source).module


def fragment(blocks: Sequence[Block]) -> str:
    # The two classes stop a notebook from reading text between dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{_macros().content(blocks)}</div>'


def save_page(report: Any, path: Path) -> None:
    from pipecap.reports.figures.style import image, styled

    with styled():
        figures = [(chart.caption, base64.b64encode(image(chart.figure, "svg")).decode()) for chart in report.charts()]
    write_bytes(path, str(_macros().page(report, figures)).encode("utf-8", "replace"))


def save_charts(report: Any, folder: Path) -> list[Path]:
    from pipecap.reports.figures.style import image, styled

    paths: list[Path] = []
    with styled():
        charts: Iterable[Chart] = report.charts()
        for chart in charts:
            stem = re.sub(r"[^\w-]+", "-", chart.name)[:80].strip("-")
            for format in ("pdf", "svg"):
                taken = folder / f"{stem}.{format}" in paths
                paths.append(folder / (f"{stem}-{len(paths) // 2 + 1}.{format}" if taken else f"{stem}.{format}"))
                write_bytes(paths[-1], image(chart.figure, format))
    return paths
