"""The paths that only large grids take, forced on small ones and checked against tests/reference."""

import attrs
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipecap
from pipecap.solvers import choice
from pipecap.solvers.linear import Program
from tests.markets import booked_at_random, scenarios, with_settings, years
from tests.reference import auctions, flows
from tests.reference.year import best_year


def padded(scenario, nodes):
    """With a chain of nodes that nobody uses."""
    far = [pipecap.Pipeline(f"zone{number}", f"zone{number + 1}", 1) for number in range(nodes)]
    return attrs.evolve(scenario, grid=attrs.evolve(scenario.grid, pipelines=[*scenario.grid.pipelines, *far]))


def as_if_large(mechanism, scenario):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "MOST_ROWS_WITHOUT_HIGHS", -1)
        patch.setattr(choice, "MOST_PRODUCTS_WITH_SEVERAL_ROUTES", -1)
        patch.setattr(choice, "LOCAL_SHARE", 2)
        patch.delattr(Program, "solve_with_limits")  # so that HiGHS cannot step in for a payment
        return pipecap.run(mechanism, padded(scenario, 64))


def what_each_adds(scenario):
    grid, people = scenario.grid, scenario.participants
    best = flows.best_welfare(grid, people)
    return [best - flows.best_welfare(grid, [other for other in people if other is not one]) for one in people]


@given(scenarios(wells=2), st.sampled_from(["od", "cca:routes=all,netting=false"]))
def test_each_bidder_gets_what_it_adds(scenario, mechanism):
    assert as_if_large(mechanism, scenario).outcome.utilities == pytest.approx(what_each_adds(scenario), abs=1e-6)


@pytest.mark.parametrize("mechanism", ["od", "od:netting=true", "cca:routes=all"])
@pytest.mark.parametrize("index", range(3))
def test_one_pool_of_gas(mechanism, index):
    scenario = pipecap.scenario("paper-15", index=index)
    result = as_if_large(mechanism, scenario)
    assert result.outcome.utilities == pytest.approx(what_each_adds(scenario), abs=1e-6)
    assert result.metrics["efficiency"] == pytest.approx(1)


@pytest.mark.parametrize("index", range(3))
def test_netting_and_a_limit_on_routes(index):
    scenario = pipecap.scenario("paper-15", index=index)
    plain = auctions.metrics(scenario, auctions.cca(scenario))
    assert as_if_large("cca", scenario).outcome.utilities.sum() == pytest.approx(plain["utility"])


def all_demand(scenario):
    return pipecap.Participant("all", [step for one in scenario.participants for step in one.demand])


def test_a_year_with_storage_in_which_the_steps_take_turns():
    months = pipecap.scenario("europe:periods=months")
    year = months.unfolded
    best = best_year(months.grid, [all_demand(months)])
    assert [pipecap.best_flows(year.grid, all_demand(year)).surplus, pipecap.best_welfare(year)] == pytest.approx(
        [best] * 2
    )


@given(
    scenarios(wells=2, tie_free=True),
    st.sampled_from(["aca", "cam", "clinch"]),
    st.sampled_from(["truthful", "foresighted", "cautious"]),
)
def test_a_narrowed_problem_gives_the_same_bids(scenario, mechanism, bidder):
    small, large = (pipecap.run(mechanism, one, bidders=bidder).outcome for one in (scenario, padded(scenario, 200)))
    assert large.utilities == pytest.approx(small.utilities, abs=1e-6)


@given(
    scenarios(wells=2) | years(),
    st.sampled_from(["aca", "aca:step=0.01,gas=auction", "cam", "clinch", "linked", "aca:release=true"]),
    st.sampled_from(["flows", "bookings"]),
    st.booleans(),
)
def test_a_standing_plan_gives_the_same_bids(scenario, mechanism, tariffs, is_booked):
    is_booked &= not scenario.grid.periods
    scenario = with_settings(booked_at_random(scenario) if is_booked else scenario, tariffs=tariffs)
    anew = pipecap.run(mechanism, scenario).outcome
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "LONG_FROM", 0)
        standing = pipecap.run(mechanism, scenario).outcome
    assert standing.allocation.rights == pytest.approx(anew.allocation.rights, abs=1e-6)
    assert standing.utilities == pytest.approx(anew.utilities, abs=1e-6)
