import csv
import io

import attrs
import openpyxl
import pytest

import pipecap
from tests.plugins.test_paper_example import APPENDIX_B

PIPES = "id,from,to,capacity,reverse_capacity\nwest,A,B,10,4\nold,B,C,6,0\nnew,B,C,3,0\n"


@pytest.fixture
def clear(cli, tmp_path):
    def run(bids, *more):
        (tmp_path / "grid.csv").write_text(PIPES)
        (tmp_path / "bids.csv").write_text(bids)
        return cli("clear bids.csv --network grid.csv", *more)

    return run


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_the_papers_printed_bids_give_its_printed_payments(tmp_path, ending):
    grid = pipecap.scenario("paper-example").grid
    narrowed = [
        attrs.evolve(pipe, capacity=70, reverse_capacity=70) if pipe.id in "123" else pipe for pipe in grid.pipelines
    ]
    ends = {link.name: link.to_node for link in grid.links}
    rows = [["bidder", "route", "quantity", "value"]] + [
        [bidder, ">".join(["1", *(ends[name] for name in route.split())]), *bid]
        for (bidder, route), bids in APPENDIX_B.items()
        for bid in bids
    ]
    path = tmp_path / f"bids.{ending}"
    if ending == "csv":
        path.write_text("\n".join(",".join(map(str, row)) for row in rows))
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    result = pipecap.clear(path, attrs.evolve(grid, pipelines=narrowed))
    assert [award["payment"] for award in result.participants.values()] == [127.5, 80, 115]
    assert set(result.full) == {"1-", "2-", "3-"}


@pytest.mark.parametrize(("rule", "payments"), [("vcg", [0, 18, 18]), ("bid", [0, 70, 42]), ("core", [0, 30, 30])])
def test_each_payment_rule(clear, rule, payments):
    # Without M, G would have 60 in place of N's 42. Without N, it would have 60 in place of 42 of M's. In the core
    # the two together must match G's 60.
    bids = "bidder,route,quantity,price\nG,A>B>[old]>C,6,10\nM,A > B,10,7\nN,B>[old]>C,6,7\n"
    result = clear(bids, "--payment", rule, "--format", "json").json
    assert [award["payment"] for award in result["participants"].values()] == pytest.approx(payments)
    assert [bid["accepted"] for bid in result["bids"]] == [0, 1, 1]
    assert (result["participants"]["N"]["rights"], result["full"]) == ({"old+": 6}, {"old+": 6, "west+": 10})


def test_bids_to_one_node_are_alternatives_unless_a_group_says_otherwise(clear):
    bids = "bidder;route;quantity;value;group\nM;A>B;4;40;{}\nM;A>B;5;45;{}\n"
    accepted = [
        [bid["accepted"] for bid in clear(bids.format(*groups), "--format", "json").json["bids"]]
        for groups in (("", ""), ("x", "y"))
    ]
    assert accepted == [[0, 1], [1, 1]]


@pytest.mark.parametrize("format", ["table", "markdown", "latex", "csv", "json"])
def test_every_format_has_the_shares_the_payments_and_the_full_pipelines_and_no_utility(clear, format):
    shown = clear("bidder,route,quantity,price\nM,B>A,8,7\nN,B>A,4,3.25\n", "--format", format).out
    assert all(part in shown for part in ("13", "0.5" if format in ("csv", "json") else "50", "ull"))
    assert "utility" not in shown
    if format == "csv":
        assert {row["record"] for row in csv.DictReader(io.StringIO(shown))} == {"bid", "payment", "right", "full"}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("M,A>C,1,1", "no pipeline leads from 'A' to 'C'"),
        ("M,C>[old]>B,1,1", "has no reverse capacity"),
        ("M,B>C,1,1", "as in B>[new]>C"),
        ("M,B>[mid]>C,1,1", "no pipeline 'mid'"),
        ("M,A>B>A,1,1", "passes a node twice"),
        ("M,A,1,1", "is no route"),
        ("M,A>b,1,1", "Did you mean 'B'"),
        ("M,A>B,0,1", "above zero"),
        ("M,A>B,1,lots", "not 'lots'"),
        ("M,A>B,1,", "needs a value"),
    ],
)
def test_a_bad_row_is_named_with_its_cause(clear, row, cause):
    ran = clear(f"bidder,route,quantity,value\nN,A>B,1,1\n{row}\n")
    assert (ran.status, "bids.csv, row 3" in ran.err, cause in ran.err) == (2, True, True)


def test_a_full_pipeline_has_a_price_and_a_lost_bid_a_reason(tmp_path):
    (tmp_path / "b.csv").write_text("bidder,route,quantity,price\nX,A>B,70,9\nX,A>B,20,8\nY,A>B,60,5\nZ,A>B,10,2\n")
    result = pipecap.clear(tmp_path / "b.csv", pipecap.Grid([pipecap.Pipeline("A", "B", 100)], []))
    assert result.prices == {"A-B+": 5}
    assert [bid["reason"] for bid in result.bids] == [
        None,
        "its alternative in row 2 is worth more to its bidder",
        "it offers just the price of 5 on A → B, and shares what is left",
        "outbid: it offers 2 a unit, and A → B costs 5",
    ]
