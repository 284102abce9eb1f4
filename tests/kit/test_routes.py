import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipecap
from pipecap import Pipeline, Source
from pipecap.solvers import choice
from pipecap_plugins.bidders.truthful import Truthful
from tests.markets import counterflow, renamed, scenarios, small_wells, town, with_settings
from tests.reference import flows


def close(expected):
    return pytest.approx(expected, rel=1e-7, abs=1e-6)


@given(scenarios(wells=14), st.sampled_from(["flows", "bookings"]))
def test_cca_finds_its_routes_and_so_equals_od_and_the_plain_model(scenario, tariffs):
    people, best = scenario.participants, flows.best_welfare(scenario.grid, scenario.participants)
    without = [flows.best_welfare(scenario.grid, [one for one in people if one is not gone]) for gone in people]
    for mechanism in ("cca:netting=false", "od"):
        result = pipecap.run(mechanism, with_settings(scenario, tariffs=tariffs))
        assert (result.metrics["welfare"], result.notes) == (close(best), [])
        assert result.outcome.utilities == close(best - np.array(without))


@pytest.mark.parametrize("rule", ["dual", "core"])
@given(scenarios(wells=12, tie_free=True))
def test_the_other_payment_rules_find_routes_too(rule, scenario):
    ours, theirs = (pipecap.run(f"{name}:netting=false,payment={rule}", scenario) for name in ("cca", "od"))
    assert ours.metrics["revenue"] == close(theirs.metrics["revenue"])


@given(scenarios(wells=12))
def test_netting_never_does_worse(scenario):
    assert (
        pipecap.run("cca", scenario).metrics["welfare"]
        >= flows.best_welfare(scenario.grid, scenario.participants) - 1e-6
    )


def test_the_limit_on_routes_comes_from_the_scenario_or_the_spec_and_is_noted():
    free, limited = small_wells(), with_settings(small_wells(), routes=10)
    for spec, market in (("cca", free), ("cca:routes=all", limited), ("cca:routes=11", limited)):
        result = pipecap.run(spec, market)
        assert (result.metrics["efficiency"], result.notes) == (1, [])
    for spec, market in (("cca:routes=10", free), ("cca", limited)):
        result = pipecap.run(spec, market)
        assert result.metrics["efficiency"] == pytest.approx(10 * 31 / (10 * 31 + 90 * 30))
        assert [(note["kind"], "89.7%" in note["text"]) for note in result.notes] == [("route-limit", True)]


def test_a_bidder_with_its_own_route_bids_is_obeyed():
    class OneRoute(Truthful):
        def route_bids(self, seat, routes):
            return seat.route_bids(1)

    result = pipecap.run("cca", small_wells(), bidders=OneRoute)
    assert (result.outcome.delivered.tolist(), result.notes[0]["kind"]) == ([1], "route-limit")


@given(scenarios(), st.sampled_from([1, 3, 10]))
def test_bids_as_arrays_equal_bids_as_objects(scenario, routes):
    class Plain(Truthful):
        def route_bids(self, seat, routes):
            return seat.route_bids(routes)

    fast, mixed = (
        pipecap.run(f"cca:routes={routes}", scenario, bidders=bidders, trace=True).outcome
        for bidders in (Truthful, [(Plain, "50%")])
    )
    assert (fast.payments.tolist(), fast.trace) == (mixed.payments.tolist(), mixed.trace)


@pytest.mark.parametrize("mechanism", ["cca", "od"])
def test_identical_bidders_split_the_pipeline_and_the_bill(mechanism):
    market = town([Pipeline("Quay", "Town", 100, 1)], [Source("Quay", 10)], Ash=(30, 100), Elm=(30, 100))
    outcome = pipecap.run(mechanism, market).outcome
    assert (outcome.delivered.tolist(), outcome.payments.tolist()) == ([50, 50], [50 * 19, 50 * 19])


SEALED = ["cca", "cca:routes=2", "od", "od:netting=true", "cca:payment=dual", "od:payment=bid"]


@given(scenarios(reserved=False, wells=2), st.sampled_from([*SEALED, "od:payment=core", "aca", "pro-rata"]))
def test_twins_get_identical_awards_and_payments(scenario, mechanism):
    twin = attrs.evolve(scenario.participants[0], name="Z")
    outcome = pipecap.run(mechanism, attrs.evolve(scenario, participants=[*scenario.participants, twin])).outcome
    assert outcome.rights[0] == close(outcome.rights[-1])
    assert outcome.payments[0] == close(outcome.payments[-1])


@given(scenarios(wells=2), st.sampled_from([*SEALED, "aca", "uniform", "linked"]))
def test_renaming_changes_nobodys_payment(scenario, mechanism):
    before, after = (pipecap.run(mechanism, market).outcome.payments for market in (scenario, renamed(scenario)))
    assert before == close(after[::-1])


@given(
    scenario=scenarios(wells=12, tie_free=True),
    mechanism=st.sampled_from([*SEALED, "cca:payment=core,routes=99", "aca"]),
)
def test_our_simplex_and_branching_equal_highs(scenario, mechanism):
    ours = pipecap.run(mechanism, scenario).metrics
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "MOST_ROWS_WITHOUT_HIGHS", -1)
        patch.setattr(choice, "MOST_ROWS_IN_OWN_BRANCHING", -1)
        patch.setattr(choice, "MOST_BRANCHES", 1)
        theirs = pipecap.run(mechanism, scenario).metrics
    assert (ours["welfare"], ours["revenue"]) == (close(theirs["welfare"]), close(theirs["revenue"]))


def test_netting_is_noted_with_who_nets_and_why_efficiency_exceeds_1():
    [note] = pipecap.compare(["cca", "od"], counterflow()).notes
    assert (note["kind"], note["entrant"]) == ("netting", "cca")
    assert all(part in note["text"] for part in ("Only cca", "exceeds 1", "netting=false"))
