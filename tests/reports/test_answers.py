"""A result reads as an answer: against a baseline, under the user's names, and in plain words."""

import csv
import html
import io
import shlex
from itertools import combinations

import pytest
from matplotlib.text import Text

import pipecap
from pipecap import Demand, Grid, Participant, Period, Pipeline, Scenario, Source, Storage
from pipecap.reports.figures.style import styled
from tests.markets import one_pipe

YEAR = Scenario(
    Grid(
        [Pipeline("Quay", "Town", 10, 1, id="Northgate")],
        [Source("Quay", 20)],
        periods=[Period("warm", 265), Period("cold", 100)],
        storages=[Storage("Town", 400, 5, 8, 2)],
        quantity_unit="GWh/d",
        price_unit="EUR/MWh",
    ),
    [Participant("Mill", [Demand("Town", 50, 4, period="warm"), Demand("Town", 50, 16, period="cold")])],
    name="Coast 2030",
)


def words(result):
    return " ".join(result.text().split())


def test_each_entrant_is_set_against_the_first():
    # The clock serves A, for 90. Equal shares serve half of each, for 70.
    result = pipecap.compare(["pro-rata", "aca", "od"], one_pipe(10, A=[(9, 10)], B=[(5, 10)]), metrics="welfare")
    assert (
        result.finding()
        == "Against pro-rata, welfare rises by 20 (+28.6%) under aca and rises by 20 (+28.6%) under od."
    )
    assert "welfare 70 +20 +20" in words(result)
    assert [row["difference"] for row in result.tidy()] == [None, 20, 20]
    assert "*" not in result.text()


def test_a_sweep_of_one_mechanism_is_paired_with_its_first_point():
    result = pipecap.sweep(["aca"], {"aca.rounds": [1, 3]}, "paper-6", scenarios=20, metrics="welfare")
    [pair] = pipecap.compare(["aca:rounds=1", "aca"], "paper-6", scenarios=20, metrics="welfare").to_dict()["pairs"]
    [effect] = result.to_dict()["points"][1]["effects"]
    assert (effect["difference"], effect["low"]) == (pair["difference"], pair["low"])
    assert f"+{pair['difference']:,.0f}" in result.text()


def test_labels_and_the_title_stay_text_and_replay(cli, tmp_path):
    label, title = "=<b>a:b&50%", "<i>Routes & $x_1$"
    line = ["compare", f"{label}=aca:rounds=1", "New=cca", "--network", "paper-example", "--title", title]
    result = cli("", *line, "--bidder", "New/shade", "--format", "json", "--report", "p.html", "--out", "s.db").json
    assert list(result["entrants"]) == [label, "New"]
    page = (tmp_path / "p.html").read_text("utf-8")
    assert (f"<h1>{html.escape(title)}</h1>" in page, "<b>a" in page) == (True, False)
    assert cli("", *shlex.split(pipecap.load_study("s.db").command)[1:], "--format", "json").json == result
    assert r"\caption{\textless{}i\textgreater{}Routes \& \$x\_1\$" in cli("show s.db --format latex").out
    assert next(csv.DictReader(io.StringIO(cli("show s.db --format csv").out)))["a"] == f"'{label}"
    assert pipecap.compare({"Old": "aca", "New": "cca"}, "paper-example").scores("Old", "utility") == [2365]


def test_two_entrants_cannot_share_a_label(cli):
    ran = cli("compare Today=aca Today=cca")
    assert (ran.status, "both aca and cca have the label 'Today'" in ran.err) == (2, True)
    assert "unknown mechanism 'cma'" in cli("compare Today=cma").err


def test_a_result_uses_the_scenarios_names_and_speaks_of_a_year():
    result = pipecap.compare(["aca", "od"], YEAR, by=["product", "node"])
    assert all(part in words(result) for part in ("Coast 2030: 1 scenario", "Northgate", "million EUR a year"))
    assert "365" not in result.text()
    assert "% higher" not in result.text()
    header, first, *_ = csv.reader(io.StringIO(result.text("csv")))
    assert (header[-1], first[0], first[-1]) == ("unit", "utility", "1000 EUR a year")


def test_less_demand_is_neither_better_nor_worse():
    result = pipecap.whatif("od", "demand.*.quantity=50%", YEAR)
    assert result.finding().startswith("Unmet demand falls by 7.519 points under od. The price of delivered gas falls")
    assert next(line for line in result.text().splitlines() if line.startswith("welfare")).endswith("lower")
    assert [note["kind"] for note in result.notes] == ["demand", "foresight"]


def test_no_label_on_a_map_covers_another_and_all_can_be_read_in_a_column():
    results = [
        pipecap.compare(["cam", "od"], "europe", scenarios=2, by=["node", "product"], metrics="welfare"),
        pipecap.run("od", "europe", changes="trading=hubs"),
    ]
    with styled():
        for chart in (chart for result in results for chart in result.charts() if chart.name != "histograms"):
            texts = [text for text in chart.figure.findobj(Text) if text.get_text()]
            assert min(text.get_fontsize() for text in texts) * 3.4 / chart.figure.get_figwidth() >= 6
            if chart.name not in ("differences", "losses"):
                boxes = [text.get_window_extent() for text in chart.figure.axes[0].texts]
                assert len(boxes) == 35
                assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


@pytest.mark.parametrize("command", ["run od", "exploit od", "whatif od --change tick=2", "sweep od --vary tick=1,2"])
def test_every_csv_ends_with_the_unit(cli, command):
    header, first, *_ = csv.reader(io.StringIO(cli(f"{command} --network paper-example --format csv").out))
    assert (header[-1], first[-1]) == ("unit", "EUR")
