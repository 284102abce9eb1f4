"""Cases worked out from Regulation (EU) 2017/459, Articles 8, 17 and 18."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipecap
from pipecap import Demand, Grid, Participant, Pipeline, ProductBid, Scenario, Source
from pipecap_plugins.bidders.truthful import Truthful
from pipecap_plugins.mechanisms.uniform import clear
from tests.markets import one_pipe, scenarios

CAM = "cam:large_step=4,small_step=1,rounds=1,set_aside=0"


def played(spec, market, **options):
    result = pipecap.run(spec, market, trace=True, **options)
    asked = {}
    for row in result.outcome.trace["clock"]:
        asked.setdefault((row["round"], row["step"]), row["price"])
    return list(asked.values()), result.outcome.rights[:, 0].tolist(), result.outcome.payments.tolist()


@pytest.mark.parametrize(
    ("rival", "prices", "rights", "price"),
    [
        ([(5.5, 50)], [0, 4, 8, 5, 6], [70, 0], 6),
        ([(7.5, 50)], [0, 4, 8, 5, 6, 7], [70, 0], 8),
        ([(5.5, 20)], [0], [70, 20], 0),
        ([(9, 30), (3, 20)], [0, 4], [70, 30], 4),
        ([(4.5, 25), (6.5, 25)], [0, 4, 8, 5], [70, 25], 5),
    ],
    ids=["small steps", "fall-back", "no congestion", "sold out exactly", "a bid returns"],
)
def test_article_17(rival, prices, rights, price):
    assert played(CAM, one_pipe(100, A=[(10.5, 70)], B=rival)) == (prices, rights, [held * price for held in rights])


def test_small_step_bids_stay_between_the_bids_around_the_undersell():
    class Erratic(Truthful):
        def volumes(self, seat, offer):
            script = {"A": {0: 80, 4: 70, 8: 40, 5: 99, 6: 0}, "B": {0: 80, 4: 60, 8: 20, 5: 50, 6: 55}}
            return np.array([script[seat.participant.name][offer.prices[0]]], float)

    trace = pipecap.run(CAM, one_pipe(100, A=[(1, 1)], B=[(1, 1)]), bidders=Erratic, trace=True).outcome.trace
    assert [row["bids"] for row in trace["clock"][3:]] == [{"A": 70, "B": 50}, {"A": 40, "B": 50}]


def test_the_deadline_allocates_nothing_and_the_capacity_rolls_over():
    market = one_pipe(100, A=[(10.5, 70)], B=[(5.5, 50)])
    assert played(CAM + ",max_steps=4", market) == ([0, 4, 8, 5], [0, 0], [0, 0])
    assert played(CAM + ",max_steps=5", market)[1] == [70, 0]
    trace = pipecap.run("cam:max_steps=1,rounds=2", market, trace=True).outcome.trace
    assert [row["offered"] for row in trace["clock"]] == [90, 100]


def test_what_is_set_aside_comes_in_the_second_round():
    assert [played(f"cam:rounds={rounds}", one_pipe(100, A=[(5, 200)]))[1] for rounds in (1, 2)] == [[90], [100]]


def test_the_large_step_must_be_a_multiple_of_the_small_one():
    with pytest.raises(pipecap.InputError, match="whole multiple"):
        pipecap.run("cam:large_step=2.5,small_step=1")
    assert played("cam:large_step=2.5,rounds=1,set_aside=0", one_pipe(1, A=[(9, 1)], B=[(1, 1)]))[0] == pytest.approx(
        [0, 2.5]
    )


@given(scenarios(), st.sampled_from([1, 0.3]), st.sampled_from(["truthful", "forgetful", "cautious"]))
def test_cam_with_equal_steps_and_nothing_set_aside_equals_aca(scenario, step, bidder):
    specs = (f"cam:large_step={step},small_step={step},set_aside=0", f"aca:step={step}")
    cam, aca = (pipecap.run(spec, scenario, bidders=bidder, metrics=["default", "steps"]).to_dict() for spec in specs)
    assert (cam["participants"], cam["metrics"]) == (aca["participants"], aca["metrics"])


@pytest.mark.parametrize(
    ("bids", "awards", "price"),
    [
        ([(60, 9, 0), (40, 5, 0)], [60, 40], 0),
        ([(60, 9, 0), (60, 5, 0), (60, 2, 0)], [60, 40, 0], 5),
        ([(60, 9, 0), (40, 5, 0), (10, 2, 0)], [60, 40, 0], 5),
        ([(40, 9, 0), (90, 5, 0), (30, 5, 0)], [40, 45, 15], 5),
        ([(60, 9, 0), (60, 5, 50), (30, 2, 0)], [60, 0, 30], 2),
        ([(60, 9, 0), (60, 5, 50)], [60, 0], 9),
        ([(100, 5, 90), (100, 5, 45), (100, 5, 0)], [0, 50, 50], 5),
        ([(100, 5, 60), (100, 5, 60), (10, 1, 0)], [0, 0, 10], 1),
    ],
    ids=[
        "uncongested",
        "last takes the rest",
        "lowest successful",
        "pro rata",
        "minimum",
        "alone",
        "in turn",
        "together",
    ],
)
def test_article_18(bids, awards, price):
    assert clear([ProductBid(0, *bid) for bid in bids], 100) == (pytest.approx(awards), price)


def test_a_routes_margin_is_spread_over_its_products():
    grid = Grid([Pipeline("A", "B", 10), Pipeline("B", "C", 10)], [Source("A", 1)])
    far, near = Participant("Far", [Demand("C", 11, 10)]), Participant("Near", [Demand("B", 7, 10)])
    result = pipecap.run("uniform", Scenario(grid, [far, near])).participants
    # Far bids 5 on each pipeline and Near 6 on the first, so Far is left with half a route.
    assert (result["Far"]["rights"], result["Near"]["rights"], result["Near"]["payment"]) == (
        {"B-C+": 10},
        {"A-B+": 10},
        60,
    )


def test_bids_beyond_the_limit_merge_at_their_lowest_price():
    trace = pipecap.run("uniform:bids=2", one_pipe(99, A=[(9, 1), (7, 2), (4, 3)]), trace=True).outcome.trace
    assert [(row["quantity"], row["price"]) for row in trace["bids"]] == [(1, 9), (5, 4)]


def test_the_baselines_charge_nothing():
    market = one_pipe(10, A=[(9, 10)], B=[(1, 6)])
    assert pipecap.run("pro-rata", market).outcome.rights[:, 0].tolist() == [6.25, 3.75]
    arrivals = [pipecap.run("fcfs", market, index=index).outcome for index in range(12)]
    assert {tuple(it.rights[:, 0]) for it in arrivals} == {(10, 0), (4, 6)}
    assert not any(it.payments.any() for it in arrivals)
