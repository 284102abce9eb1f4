"""The worked example of Csercsik, arXiv 2002.06554, with the corrections in docs/paper.md."""

import attrs
import pytest

import pipecap

ACA_MATRIX = {"C1": {"4+": 10, "1-": 80}, "C2": {"2-": 60, "4-": 10}, "C3": {"2-": 15, "3-": 70, "6-": 15}}
PRINTED_CCA_MATRIX = {"C1": {"1-": 70}, "C2": {"2-": 55}, "C3": {"2-": 15, "3-": 70, "6-": 15}}


def column(result, key):
    return [row[key] for row in result.participants.values()]


def rights(result):
    return {name: row["rights"] for name, row in result.participants.items()}


@pytest.mark.parametrize(
    ("bidder", "utilities", "payments"),
    [("truthful", [720, 320, 1325], [240, 420, 120]), ("forgetful", [720, 400, 1325], [240, 340, 120])],
)
def test_aca(bidder, utilities, payments):
    result = pipecap.run("aca", "paper-example", bidders=bidder)
    assert (column(result, "utility"), column(result, "payment")) == (utilities, payments)
    assert rights(result) == ACA_MATRIX
    assert (result.metrics["allocated"], result.metrics["used"]) == pytest.approx((0.3210, 0.2963), abs=5e-5)
    assert column(result, "value") == [3520, 2600, 4365]
    assert column(result, "transfer_cost") == [720, 480, 965]
    assert column(result, "source_cost") == [1840, 1380, 1955]


def test_cca_with_the_capacities_of_the_table():
    result = pipecap.run("cca", "paper-example")
    assert (column(result, "utility"), column(result, "payment")) == ([842.5, 700, 1335], [117.5, 40, 110])
    assert (result.metrics["allocated"], result.metrics["used"]) == pytest.approx((0.2963, 0.2963), abs=5e-5)
    assert result.metrics["unfairness"] == 1335 - 700


def test_cca_as_printed_needs_the_first_three_pipelines_at_70():
    example = pipecap.scenario("paper-example")
    pipes = [
        attrs.evolve(it, capacity=70, reverse_capacity=70) if it.id in "123" else it for it in example.grid.pipelines
    ]
    result = pipecap.run("cca", attrs.evolve(example, grid=attrs.evolve(example.grid, pipelines=pipes)))
    assert (column(result, "utility"), column(result, "payment")) == ([762.5, 625, 1330], [127.5, 80, 115])
    assert rights(result) == PRINTED_CCA_MATRIX
    assert sum(sum(flows.values()) - flows["S1"] for flows in column(result, "flows")) == 225


def test_the_steps_of_appendix_a():
    clock = pipecap.run("aca", "paper-example", bidders="forgetful", trace=True).to_dict()["trace"]["clock"]

    def bids(round, step):
        return {row["product"]: row["bids"] for row in clock if (row["round"], row["step"]) == (round, step)}

    contested = {"1-": {"C1": 80, "C2": 10}, "2-": {"C1": 10, "C2": 75, "C3": 15}}
    assert bids(1, 1) == contested | {"3-": {"C3": 70}, "4+": {"C1": 10}, "4-": {"C2": 10}, "6-": {"C3": 15}}
    assert bids(1, 2) == bids(1, 3) == contested
    assert bids(1, 4) == contested | {"1-": {"C1": 80}}
    assert bids(1, 5) == {"2-": contested["2-"]}
    assert bids(1, 6) == bids(1, 8) == {"2-": {"C2": 75, "C3": 15}}
    assert bids(1, 9) == {"2-": {"C2": 40, "C3": 15}}
    assert (bids(2, 1), bids(2, 2)) == ({"2-": {"C1": 10, "C2": 20}}, {"2-": {"C2": 20}})
    closing = {(row["round"], row["product"]): row["price"] for row in clock if row["closes"] and row["price"]}
    assert closing == {(1, "1-"): 3, (1, "2-"): 8, (2, "2-"): 1}
    assert {row["round"] for row in clock} == {1, 2}


APPENDIX_B = {
    ("C1", "1-"): [(50, 750), (90, 1030)],
    ("C1", "2- 4+"): [(50, 600), (90, 760)],
    ("C1", "3- 5+"): [(50, 425), (90, 445)],
    ("C1", "2- 6- 5+"): [(50, 325)],
    ("C1", "3- 6+ 4+"): [(50, 200)],
    ("C2", "2-"): [(40, 600), (85, 915), (120, 950)],
    ("C2", "1- 4-"): [(40, 400), (85, 490)],
    ("C2", "3- 5+ 4-"): [(40, 140)],
    ("C2", "3- 6+"): [(40, 280)],
    ("C3", "3-"): [(50, 950), (85, 1475), (130, 1565)],
    ("C3", "1- 5-"): [(50, 825), (85, 1262.5)],
    ("C3", "2- 6-"): [(50, 850), (85, 1305), (130, 1305)],
    ("C3", "2- 4+ 5-"): [(50, 675), (85, 1007.5)],
}


def test_the_bids_of_appendix_b():
    bids = {}
    for row in pipecap.run("cca", "paper-example", trace=True).to_dict()["trace"]["bids"]:
        bids.setdefault((row["bidder"], " ".join(row["route"][1:])), []).append((row["quantity"], row["value"]))
    assert {route: bids[route] for route in APPENDIX_B} == APPENDIX_B
