"""Redraws the pictures of the docs, and prints the findings beside them: python -m tests.docs.pictures"""

import os
import tempfile
from pathlib import Path

import pipecap
from pipecap.reports.figures.style import image, styled
from tests.docs.test_docs import ROOT, blocks

DOCS = ROOT / "docs"


def save(result, chart_name, file):
    with styled():
        figure = next(chart.figure for chart in result.charts() if chart.name == chart_name)
        (DOCS / file).write_bytes(image(figure, "svg"))
    print(f"{file}: {result.finding()}", flush=True)


if __name__ == "__main__":
    save(pipecap.compare(["aca", "cca"]), "histograms", "histograms.svg")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        Path("midcat.toml").write_text(next(code for kind, code in blocks(DOCS / "whatif.md") if kind == "toml"))
        for change, chart, file in (
            ("sources.RU-UA*.capacity=0", "gains-cam", "transit.svg"),
            ("midcat.toml", "premiums-cam", "midcat.svg"),
            ("demand.*.quantity=85%", "premiums-cam", "demand.svg"),
        ):
            save(pipecap.whatif(["cam", "od"], change, "europe", scenarios=200), chart, file)
        os.chdir(ROOT)
