"""The paths that only large grids take, forced on small ones and checked against tests/reference."""

import attrs
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipecap
from pipecap.solvers import market, packing
from pipecap.solvers.linear import Program
from tests.markets import scenarios
from tests.reference import auctions, flows


def rerouted(mechanism, scenario):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(packing, "MOST_ROWS_WITHOUT_HIGHS", -1)
        patch.setattr(market, "LOCAL_SHARE", 2)
        patch.delattr(Program, "solve_with_limits")  # so that HiGHS cannot step in
        return pipecap.run(mechanism, scenario).outcome


@given(scenarios(wells=2), st.sampled_from(["od", "cca:routes=all,netting=false"]))
def test_rerouting_gives_each_bidder_what_it_adds(scenario, mechanism):
    grid, people = scenario.grid, scenario.participants
    best = flows.best_welfare(grid, people)
    added = [best - flows.best_welfare(grid, [other for other in people if other is not one]) for one in people]
    assert rerouted(mechanism, scenario).utilities == pytest.approx(added, abs=1e-6)


@pytest.mark.parametrize("index", range(3))
def test_rerouting_with_netting_and_a_limit_on_routes(index):
    scenario = pipecap.scenario("paper-15", index=index)
    plain = auctions.metrics(scenario, auctions.cca(scenario))
    assert rerouted("cca", scenario).utilities.sum() == pytest.approx(plain["utility"])


@given(
    scenarios(wells=2, tie_free=True),
    st.sampled_from(["aca", "cam", "clinch"]),
    st.sampled_from(["truthful", "foresighted", "cautious"]),
)
def test_a_narrowed_problem_gives_the_same_bids(scenario, mechanism, bidder):
    far = [pipecap.Pipeline(f"far{number}", f"far{number + 1}", 1) for number in range(200)]
    padded = attrs.evolve(scenario, grid=attrs.evolve(scenario.grid, pipelines=[*scenario.grid.pipelines, *far]))
    small, large = (pipecap.run(mechanism, one, bidders=bidder).outcome for one in (scenario, padded))
    assert large.utilities == pytest.approx(small.utilities, abs=1e-6)
