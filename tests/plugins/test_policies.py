import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipecap
from pipecap import Outlook, Pipeline, Policy, Source
from pipecap_plugins.bidders.truthful import Truthful
from tests.markets import booked_at_random, detour, one_pipe, scenarios, town

CLOCKS = ["aca", "cam", "clinch", "linked"]


@attrs.frozen
class Follows(Truthful):
    policy: Policy

    def outlook(self, seat, offer):
        return Outlook(policy=self.policy, lasting=True)


class AskedAtEveryStep(Follows):
    def volumes(self, seat, offer):
        return seat.best_volumes(offer)


def outcome(mechanism, market, bidder):
    played = pipecap.run(mechanism, market, bidders=bidder).outcome
    return np.column_stack([played.rights, played.payments])


@given(scenarios(tie_free=True), st.sampled_from(CLOCKS))
def test_a_policy_with_no_weights_is_truthful(scenario, mechanism):
    assert outcome(mechanism, scenario, Follows(Policy.of())) == pytest.approx(outcome(mechanism, scenario, "truthful"))


@pytest.mark.parametrize("mechanism", CLOCKS)
@given(scenario=scenarios(tie_free=True, wells=1), seed=st.integers(0, 99), booked=st.booleans())
def test_the_compiled_clock_skips_no_step_that_matters(mechanism, scenario, seed, booked):
    scenario = booked_at_random(scenario) if booked else scenario
    policy = Policy(np.random.default_rng(seed).normal(0, 0.15, Policy.of().weights.shape))
    fast, slow = (outcome(mechanism, scenario, kind(policy)) for kind in (Follows, AskedAtEveryStep))
    assert fast == pytest.approx(slow, abs=1e-6)


def test_a_bidder_that_takes_what_is_left_over_stops_the_clock():
    # Large could fight for all 10 units, at 5. It takes the 6 that Small leaves, at the first tick.
    market = one_pipe(10, Large=[(20, 10)], Small=[(4.5, 4)])
    bidders = [(Follows(Policy.of(markup={"always": 1})), "Large")]
    assert outcome("aca", market, "truthful").tolist() == [[10, 50], [0, 0]]
    assert outcome("aca", market, bidders).tolist() == [[6, 6], [4, 4]]


def test_a_wide_opening_keeps_the_detour_open():
    bidders = [(Follows(Policy.of(wide={"always": 1}, markup={"always": 1})), "Dairy")]
    assert pipecap.run("aca:rounds=1", detour(), bidders=bidders).outcome.utilities.tolist() == [490 - 10, 460]


@pytest.mark.parametrize(("right", "opening"), [(0, 0), (1e-13, 0), (1, 5)])
def test_what_rounding_leaves_of_a_right_opens_no_route(right, opening):
    pipes = [Pipeline("Quay", "Hill", 10), Pipeline("Hill", "Town", 10), Pipeline("Quay", "Town", 10)]
    market, bids = town(pipes, [Source("Quay", 10)], A=(14, 1)), []
    products = market.grid.products

    class Asks(pipecap.Mechanism):
        def allocate(self, auction):
            is_sold_out = np.array(products) == "Hill-Town+"
            offer = pipecap.Offer(np.zeros(3), 10.0 * ~is_sold_out, held=right * is_sold_out, opening=True)
            bids.extend(auction.bidders[0].volumes(offer))
            return pipecap.Allocation(np.zeros((1, 3)), np.zeros(1))

    pipecap.run(Asks, market, bidders=Follows(Policy.of(wide={"useful": 0.5})))
    assert bids[products.index("Quay-Hill+")] == opening


def test_the_curve_bends_the_declared_margin():
    market = town([Pipeline("Quay", "Town", 1)], [Source("Quay", 10)], A=(14, 1))
    # A margin of 4 lies halfway along the curve, and counts in the root of 4 times 8.
    paid = pipecap.run("od:payment=bid", market, bidders="adaptive:scale=8,curve=0+-0.25+0").metrics["revenue"]
    assert paid == pytest.approx(4 - 0.25 * 32**0.5)
    assert pipecap.run("od:payment=bid", market, bidders="adaptive:curve=-9+-9,least=0.25").metrics["revenue"] == 1


def test_a_policy_names_what_it_does_not_know():
    with pytest.raises(pipecap.InputError, match="Did you mean 'crowd'"):
        Policy.of(markup={"croud": 1})
