"""Redraws the pictures of the docs, and prints the findings beside them: python -m tests.docs.pictures"""

from pathlib import Path

import pipecap
from pipecap.reports.figures.style import image, styled
from tests.markets import half_route

DOCS = Path(__file__).parents[2] / "docs"


def save(result, chart_name, file):
    with styled():
        figure = next(chart.figure for chart in result.charts() if chart.name == chart_name)
        (DOCS / file).write_bytes(image(figure, "svg"))
    print(f"{file}: {result.finding()}", flush=True)


if __name__ == "__main__":
    save(pipecap.compare(["aca", "cca"]), "histograms", "histograms.svg")
    save(pipecap.explain(["aca", "cca"], half_route()), "maps", "half-route.svg")
