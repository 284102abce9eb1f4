import base64
import html
import os
import re
import shutil
import subprocess

import pytest

import pipecap
from pipecap import Demand, Grid, Participant, Pipeline, Position, Scenario, Source

NAMES = ["<img src=x onerror=f()>", "$\\frac{$", "_[b]&"]


def hostile(positions=()):
    grid = Grid(
        [Pipeline(NAMES[0], NAMES[1], 5, id=NAMES[2]), Pipeline(NAMES[0], NAMES[1], 1)],
        [Source(NAMES[0], 0)],
        positions=positions,
        price_unit="$\\x$",
    )
    return Scenario(
        grid,
        [Participant(name, [Demand(NAMES[1], 3 + at, 5)]) for at, name in enumerate(NAMES)],
        name="</title><script>",
    )


def figures_of(page):
    return [html.unescape(base64.b64decode(svg).decode()) for svg in re.findall('base64,([^"]+)"', page)]


@pytest.mark.parametrize(
    ("line", "figures", "finding"),
    [
        (
            "compare aca cca --network paper-example",
            5,
            "All of cca's lead of 512.5 EUR in utility over aca is a transfer",
        ),
        (
            "compare aca cca od --network paper-6 -n 12 --metric utility",
            7,
            "Against aca, utility rises by",
        ),
        (
            "run aca --network paper-example",
            2,
            "pay 780 EUR and keep a utility of 2,365 EUR. C3 (1,325 EUR) has the most utility",
        ),
        (
            "sweep aca cca --network paper-example --vary cca.payment=vcg,bid --metric utility",
            1,
            "from -2,365 EUR (cca.payment=bid) to +512.5 EUR",
        ),
        ("reproduce -n 2", 4, "Of the paper's 6 conclusions"),
    ],
)
def test_a_page_holds_the_finding_the_figures_and_a_command_that_reproduces_it(cli, tmp_path, line, figures, finding):
    ran = cli(line, "--report", "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert finding in html.unescape(page).partition("<table")[0].replace("\u00a0", " ")
    assert len(figures_of(page)) == figures
    assert f"pipecap {pipecap.__version__}" in page
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert cli(html.unescape(re.findall("<pre>pipecap (.*)</pre>", page)[-1])).out == ran.out


def test_show_reports_a_stored_study_and_saves_figures(cli, tmp_path):
    cli("compare aca cca -n 9 --metric utility --out s.db")
    assert cli("show s.db --report r.html --figures figs").status == 0
    assert sorted(os.listdir(tmp_path / "figs")) == [
        "differences.pdf",
        "differences.svg",
        "histograms.pdf",
        "histograms.svg",
        *(f"map-{entrant}.{ending}" for entrant in ("1-aca", "2-cca") for ending in ("pdf", "svg")),
    ]
    assert (tmp_path / "figs" / "histograms.pdf").read_bytes().startswith(b"%PDF")
    svg = (tmp_path / "figs" / "histograms.svg").read_text("utf-8")
    assert all(part in svg for part in ("#0072b2", "#e69f00", "utility (money units)"))
    assert cli("show s.db --report s.db").status == 2


@pytest.mark.parametrize("positions", [(), [Position(NAMES[0], 0, 0)]], ids=["layout", "some coordinates"])
def test_names_stay_text(tmp_path, positions):
    pipecap.run("aca", hostile(positions)).save_report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "<script" not in page
    assert "<img src=x" not in page
    on_map, clock = figures_of(page)
    assert NAMES[1] in on_map
    assert f"→ {NAMES[1]}" in clock


def test_a_report_survives_no_trade_and_undefined_metrics(tmp_path):
    idle = Scenario(Grid([], [Source("A", 9)]), [Participant("X", [Demand("A", 1, 1)])])
    pipecap.write_scenario(idle, tmp_path / "idle.toml")
    result = pipecap.compare(
        ["aca", "cca"], f"shocks:base={tmp_path / 'idle.toml'}", scenarios=3, metrics=["efficiency", "utility"]
    )
    result.save_report(tmp_path / "r.html")
    assert "cannot be compared on efficiency" in (tmp_path / "r.html").read_text("utf-8")


def test_the_page_opens_in_chromium_and_no_table_overflows_a_phone(tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("Chromium is not installed")
    by = ["node", "operator", "product"]
    pipecap.compare(["aca", "cca"], hostile(), metrics="utility", by=by).save_report(tmp_path / "r.html")
    # The page forbids scripts, so a frame around it does the looking.
    (tmp_path / "frame.html").write_text(
        "<iframe src='r.html' width=360 onload='const page = this.contentDocument; document.title = JSON.stringify("
        "[[...page.images].every(it => it.naturalWidth > 100), page.scripts.length,"
        " [...page.querySelectorAll(`.table`)].every(it => it.scrollWidth <= it.clientWidth),"
        " page.documentElement.scrollWidth <= 360, page.querySelector(`h1`).children.length])'></iframe>"
    )
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", "--allow-file-access-from-files"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    shown = subprocess.run(
        [browser, *flags, "--dump-dom", (tmp_path / "frame.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    assert "<title>[true,0,true,true,0]</title>" in shown.stdout
