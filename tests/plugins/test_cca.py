import pytest

import pipecap
from pipecap import Demand, Grid, Participant, Pipeline, Scenario, Source
from tests.markets import counterflow, one_pipe
from tests.reference import auctions


def test_opposite_flows_cancel_and_the_one_who_makes_room_is_paid():
    result = pipecap.run("cca", counterflow())
    # Together: 10 * 1 + 12 * 5 = 70. West alone ships 4 for 20, and East alone 10 for 10.
    assert [(it["delivered"], it["payment"], it["utility"]) for it in result.participants.values()] == [
        (10, -40, 50),
        (12, 0, 60),
    ]
    assert result.metrics["efficiency"] == pytest.approx(70 / 30)


def test_without_netting_each_direction_stands_alone():
    assert pipecap.run("cca:netting=false", counterflow()).outcome.delivered.tolist() == [10, 4]


def test_a_limited_source_is_sold_at_the_second_price():
    grid = Grid([], [Source("A", 1, capacity=5, id="well")])
    market = Scenario(grid, [Participant("High", [Demand("A", 10, 5)]), Participant("Low", [Demand("A", 7, 5)])])
    high = pipecap.run("cca", market).participants["High"]
    assert (high["rights"], high["payment"]) == ({"well": 5}, 5 * (7 - 1))


def test_convexity_holds_for_each_node_of_a_participant():
    grid = Grid([Pipeline("A", "B", 9), Pipeline("A", "C", 9)], [Source("A", 0)])
    trader = Participant("T", [Demand("B", 3, 4), Demand("C", 2, 5)])
    assert pipecap.run("cca", Scenario(grid, [trader])).participants["T"]["delivered"] == 9


@pytest.mark.parametrize("mechanism", ["aca", "cca"])
def test_a_huge_stand_in_for_unlimited_changes_nothing(mechanism):
    small, huge = (pipecap.run(mechanism, one_pipe(10, A=[(9, 4)], B=[(5, most)])) for most in (100, 1e12))
    assert huge.outcome.utilities == pytest.approx(small.outcome.utilities)


@pytest.mark.parametrize("index", range(4))
def test_warm_vcg_solves_equal_cold_ones_on_the_papers_largest_grids(index):
    scenario = pipecap.scenario("paper-20", index=index)
    # Which of two equally cheap routes comes tenth is a tie, so give both solvers the same bids.
    result = pipecap.run("cca", scenario, trace=True)
    names, links = list(result.participants), {link.name: link for link in auctions.links_of(scenario.grid)}
    bids = [
        auctions.Bid(
            names.index(it["bidder"]),
            "",
            it["cost"],
            [links[name] for name in it["route"]],
            it["quantity"],
            it["value"],
        )
        for it in result.outcome.trace["bids"]
    ]
    total = auctions.clear(scenario.grid, bids, True)[0]
    without = [
        auctions.clear(scenario.grid, [it for it in bids if it.bidder != at], True)[0] for at in range(len(names))
    ]
    assert result.metrics["revenue"] == pytest.approx(total - sum(total - each for each in without), rel=1e-9)
