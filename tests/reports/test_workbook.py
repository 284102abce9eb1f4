import math

import numpy as np
import openpyxl
import pytest

import pipecap
from pipecap import Demand, Grid, Participant, Pipeline, Scenario, Source

NAMES = ["=1+1", "007", "1e5", "#N/A", "TRUE"]


def records(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def saved(result, tmp_path):
    result.save_report(tmp_path / "r.xlsx")
    return openpyxl.load_workbook(tmp_path / "r.xlsx")


class Own(pipecap.Report):
    def __init__(self, rows):
        self.rows = rows

    def blocks(self):
        return ["How it was made."]

    def to_dict(self):
        return {}

    def records(self):
        return self.rows


@pytest.mark.parametrize(
    ("line", "tables"),
    [
        ("compare aca cca --network paper-example", ["Results", "All statistics"]),
        ("sweep cca --network paper-example --vary cca.payment=vcg,bid", ["Results", "All statistics"]),
        ("whatif aca cca --network paper-example --change pipelines.*.capacity=x2", ["Results", "All statistics"]),
        ("run aca --network paper-example", ["Results", "Participants"]),
        ("explain aca cca --network paper-example", ["Where the welfare goes", "Pipelines", "Shippers"]),
        ("reproduce -n 2", ["Worked example", "Study", "Conclusions"]),
    ],
)
def test_each_command_writes_a_summary_its_tables_and_its_caveats(cli, tmp_path, line, tables):
    assert cli(line, "--report", "r.XLSX").status == 0
    with (tmp_path / "r.XLSX").open("rb") as stream:
        book = openpyxl.load_workbook(stream)
    assert book.sheetnames[: len(tables) + 1] == ["Summary", *tables]
    assert book.sheetnames[-1] == "Caveats"
    summary = dict(book["Summary"].values)
    assert summary["Command"].startswith(f"pipecap {line.split()[0]}")
    assert f"numpy {np.__version__}" in summary["Versions"]
    assert summary["Finding"]
    assert all(sheet["A1"].font.bold and sheet.freeze_panes == "A2" for sheet in book)


def test_the_papers_example_has_its_numbers_and_units(tmp_path):
    book = saved(pipecap.compare(["aca", "cca"], "paper-example", metrics="utility", by="participant"), tmp_path)
    aca, cca = records(book["Results"])
    assert (aca["mean"], aca["unit"], cca["difference"]) == (2365, "EUR", 512.5)
    assert {row["name"]: row["mean"] for row in records(book["utility by name"])[:3]}["C1"] == 720


def test_an_interval_has_columns_of_its_own(tmp_path):
    result = pipecap.compare(["aca"], "paper-6", scenarios=5, metrics="efficiency")
    scores = result.scores("aca", "efficiency")
    half = 2.7764451052 * scores.std(ddof=1) / math.sqrt(5)  # Student's t for four degrees of freedom
    [row] = records(saved(result, tmp_path)["Results"])
    assert (row["low"], row["high"]) == pytest.approx((scores.mean() - half, scores.mean() + half), rel=1e-9)


def test_real_bids_are_cleared_into_sheets(cli, tmp_path):
    (tmp_path / "pipelines.csv").write_text("from,to,capacity\nA,B,10\n")
    (tmp_path / "bids.csv").write_text("bidder,route,quantity,value\n007,A>B,10,50\nLow,A>B,10,30\n")
    assert cli("clear bids.csv --network pipelines.csv --report r.xlsx").status == 0
    payments = records(openpyxl.load_workbook(tmp_path / "r.xlsx")["Payments"])
    assert {row["bidder"]: row["payment"] for row in payments} == {"007": 30, "Low": 0}


def test_exploits_keep_the_warning_that_they_are_lower_bounds(tmp_path):
    book = saved(pipecap.exploit(["od"], "paper-example"), tmp_path)
    assert records(book["Results"])[0]["max_gain"] == 0  # VCG is strategy-proof
    assert any("lower bounds" in text for _, text in book["Summary"].values)


def test_names_stay_text(tmp_path):
    grid = Grid([Pipeline("A", "B", 100)], [Source("A", 0)])
    scenario = Scenario(grid, [Participant(name, [Demand("B", 1, 5)]) for name in NAMES])
    sheet = saved(pipecap.run("od", scenario), tmp_path)["Participants"]
    assert {(cell.value, cell.data_type) for cell in sheet["A"][1:]} == {(name, "s") for name in NAMES}


def test_a_plugins_report_may_hold_any_value(tmp_path):
    values = [0.1 + 0.2, np.float32(0.5), np.int64(3), True, math.nan, math.inf, "a\x00b\ud800c\uffff", {"k": [1]}]
    book = saved(Own([{"n": 0, "=late": "x" * 40_000}, *({"n": 1, "value": value} for value in values)]), tmp_path)
    first, *rows = records(book["Results"])
    assert [row["value"] for row in rows] == [0.30000000000000004, 0.5, 3, True, None, None, "a b c ", '{"k": [1]}']
    assert rows[3]["value"] is True
    assert first["=late"].endswith("too long for a cell]")
    assert dict(book["Summary"].values)["Remarks"] == "How it was made."


def test_sheets_get_names_that_excel_accepts(tmp_path):
    class Many(Own):
        def _sheets(self):
            return dict.fromkeys(["a/b[c]", "caveats", "x" * 40, "x" * 41, "'"], self.rows) | {"empty": []}

    names = saved(Many([{"a": 1}]), tmp_path).sheetnames
    assert names == ["Summary", "a b c", "caveats 2", "x" * 31, "x" * 29 + " 2", "Sheet", "Caveats"]


def test_the_caveats_have_the_notes_and_each_failure(tmp_path):
    class Broken(pipecap.Mechanism):
        name = "broken"

        def allocate(self, auction):
            raise ValueError("=no\x07luck")

    @pipecap.metric()
    def noted(outcome):
        pipecap.note("small", "The grid is small. Try --network europe.")
        return 1

    result = pipecap.compare(["od", Broken], "paper-example", metrics=noted)
    caveats = {row["kind"]: row for row in records(saved(result, tmp_path)["Caveats"])}
    assert caveats["small"]["text"] == "The grid is small."
    assert "=no luck" in caveats["failure"]["text"]
    assert caveats["failure"]["replay"].startswith("pipecap run")


def test_a_report_does_not_replace_the_workbook_that_it_was_read_from(cli, tmp_path):
    pipecap.write_scenario(pipecap.scenario("paper-example"), tmp_path / "grid.xlsx")
    before = (tmp_path / "grid.xlsx").read_bytes()
    assert "write over its own input" in cli("run od --network grid.xlsx --report ./grid.xlsx").err
    assert (tmp_path / "grid.xlsx").read_bytes() == before
    assert "must end in .html or .xlsx" in cli("run od --report r.xls").err
