import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipecap
from pipecap import Demand, Grid, Participant, Pipeline, Scenario, Source
from pipecap_plugins.bidders.strategic import Strategic
from pipecap_plugins.bidders.truthful import Truthful
from tests.markets import detour, one_pipe, scenarios, with_settings
from tests.reference.bidders import PlainCautious

CLOCKS = ["aca", "cam", "clinch", "linked", "aca:release=true"]
KEEN = {"factor": 0.9, "later": 0.3, "trust": 0.8, "caution": 1.7, "spread": 0.4, "sharing": True}


@attrs.frozen
class OneByOne(Strategic):
    """The same strategy, asked from Python at every step."""

    def volumes(self, seat, offer):
        return seat.best_volumes(offer)


def story(result):
    """The trace without the steps at which no bid changed, as a clock may skip those."""
    last, rows = {}, []
    for row in result.outcome.trace.get("clock", []):
        if last.get(key := (row["round"], row["product"])) != row["bids"] or row["closes"]:
            rows.append(row)
        last[key] = row["bids"]
    return result.outcome.rights.tolist(), result.outcome.payments.tolist(), rows


@pytest.mark.parametrize("clock", CLOCKS)
@given(
    scenarios(wells=1),
    st.sampled_from([{}, KEEN]),
    st.sampled_from(["50%", "100%"]),
    st.sampled_from(["flows", "bookings"]),
)
def test_the_fast_path_equals_asking_each_bidder_at_every_step(clock, scenario, options, share, tariffs):
    market, fast = with_settings(scenario, tariffs=tariffs), Strategic(**options)
    lineups = (fast, [fast, (OneByOne(**options), share)])
    one, other = (story(pipecap.run(clock, market, bidders=bidders, trace=True)) for bidders in lineups)
    assert one == other


@given(scenarios(), st.sampled_from(["aca:gas=auction,start_price=0.5", "cam:gas=auction"]))
def test_compiled_caution_equals_the_plain_rule(scenario, clock):
    one, other = (pipecap.run(clock, scenario, bidders=bidder).outcome for bidder in ("cautious", PlainCautious))
    assert (one.rights.tolist(), one.payments.tolist()) == (other.rights.tolist(), other.payments.tolist())


def test_an_offer_shows_what_the_auction_has_published():
    seen = []

    class Watches(Truthful):
        def volumes(self, seat, offer):
            demand = None if offer.demand is None else offer.demand[0]
            seen.append((offer.round, offer.rounds_left, offer.prices[0], offer.offered[0], demand))
            return seat.best_volumes(offer)

    pipecap.run("aca", one_pipe(10, A=[(9, 6)], B=[(1.5, 7)]), bidders=[(Watches, "B")])
    assert seen == [(1, 2, 0, 10, None), (1, 2, 1, 10, 13), (1, 2, 2, 10, 13), (2, 1, 0, 4, None)]


steps = st.lists(st.tuples(st.integers(1, 30).map(lambda half: half / 2), st.integers(1, 8)), min_size=1, max_size=3)


@given(st.lists(steps, min_size=1, max_size=4), st.integers(1, 20))
def test_clinching_on_one_pipeline_is_vcg_to_within_a_tick(curves, capacity):
    def best(among):
        return sum(
            sorted((price for curve in among for price, units in curve for _ in range(units)), reverse=True)[:capacity]
        )

    market = with_settings(one_pipe(capacity, **{f"P{number}": curve for number, curve in enumerate(curves)}), tick=0.2)
    result = pipecap.run("clinch", market)
    vcg = [best(curves) - best(curves[:gone] + curves[gone + 1 :]) for gone in range(len(curves))]
    assert result.metrics["welfare"] == pytest.approx(best(curves))
    assert result.outcome.utilities == pytest.approx(vcg, abs=0.2 * capacity + 1e-9)


def test_on_a_detour_linked_clocks_and_foresight_cost_little():
    assert pipecap.run("aca", detour()).metrics["revenue"] == 480
    for mechanism, bidder in [("linked", "truthful"), *((clock, "foresighted") for clock in CLOCKS)]:
        result = pipecap.run(mechanism, detour(), bidders=bidder)
        assert result.outcome.delivered == pytest.approx([10, 10])
        assert result.metrics["revenue"] <= 10 * 1  # what the direct pipeline saves


@pytest.mark.parametrize("clock", ["aca", "aca:rounds=1", "cam"])
def test_foresighted_rivals_with_one_threshold_share_the_product(clock):
    market = one_pipe(10, A=[(9, 10)], B=[(9, 10)])
    assert pipecap.run(clock, market, bidders="foresighted").outcome.delivered == pytest.approx([5, 5])


@pytest.mark.parametrize(("release", "late_gets", "far_keeps"), [(False, 0, 1), (True, 0.5, 0.5)])
def test_released_rights_go_back_on_sale_and_the_auctioneer_keeps_the_money(release, late_gets, far_keeps):
    """Far outbids Near on the first pipeline at 5, and then loses the second."""
    grid = Grid([Pipeline("A", "B", 1), Pipeline("B", "C", 1)], [Source("A", 0), Source("B", 0, participant="Rich")])
    people = {"Far": ("C", 14.5, 1), "Near": ("B", 4.5, 0.5), "Rich": ("C", 20, 1)}
    market = Scenario(grid, [Participant(name, [Demand(*step)]) for name, step in people.items()])
    result = pipecap.run(f"aca:release={release}", market).participants
    assert (result["Near"]["delivered"], result["Far"]["rights"], result["Far"]["payment"]) == (
        late_gets,
        {"A-B+": far_keeps},
        5,
    )


def test_one_mechanism_wraps_another_from_the_same_file_on_workers(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        """
import attrs, pipecap

class Inner(pipecap.Mechanism):
    name = "inner"
    def allocate(self, auction):
        return pipecap.load_mechanism("aca:rounds=1").allocate(auction)

class Rebate(pipecap.Mechanism):
    name = "rebate"
    def allocate(self, auction):
        allocation = pipecap.load_mechanism("inner").allocate(auction)
        pipecap.note("rebate", "It gave back {amount:,.0f}.", allocation.payments.sum() / 2)
        return pipecap.Allocation(allocation.rights, allocation.payments / 2)
"""
    )
    result = cli("compare aca:rounds=1 rebate -n 4 -j 2 --plugin mine.py --format json").json
    full, halved = (entrant["revenue"]["mean"] for entrant in result["entrants"].values())
    assert halved == pytest.approx(full / 2)
    assert {"kind": "rebate", "entrant": "rebate", "text": f"In every scenario: It gave back {halved:,.0f}."} in result[
        "notes"
    ]


def test_a_coalitions_welfare_gives_a_shapley_value():
    market = one_pipe(1, A=[(9, 1)], B=[(5, 1)])
    alone = {names: pipecap.best_welfare(market, names) for names in [(), ("A",), ("B",), ("A", "B")]}
    assert (alone[("A",)] - alone[()] + alone["A", "B"] - alone[("B",)]) / 2 == 6.5
    with pytest.raises(pipecap.InputError, match="unknown participant 'C'"):
        pipecap.best_welfare(market, ["C"])


def test_a_matrix_of_the_wrong_shape_is_the_mechanisms_fault():
    class Careless(pipecap.Mechanism):
        def allocate(self, auction):
            return pipecap.kit.sell_once(auction, lambda sale: setattr(sale, "limits", np.ones((1, 1))))

    with pytest.raises(pipecap.PluginError, match=r"'Careless'.*a row for each bidder"):
        pipecap.run(Careless, "paper-example")
