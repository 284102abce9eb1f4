"""The market of legs, forced on small grids, against a plain program and against the markets it stands in for."""

from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipecap
from pipecap import Booking, Demand, Grid, Participant, Pipeline, Scenario, Source
from pipecap.model.offered import for_sale
from pipecap.solvers import choice
from pipecap.solvers.graph import graph_of
from pipecap.solvers.legs import LegMarket
from pipecap.solvers.routes import without_cycles
from tests.markets import booked_at_random, scenarios, with_settings
from tests.reference import flows


@contextmanager
def by_legs():
    """Every market with a holder goes to the legs. It yields a list of those that did."""
    made = []
    choose = LegMarket._choose
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "SHARED_FROM", 0)
        patch.setattr(choice, "MOST_ROWS_WITHOUT_HIGHS", -1)
        patch.setattr(LegMarket, "_choose", lambda market: made.append(market) or choose(market))
        yield made


booked = st.builds(
    lambda scenario, tariffs: with_settings(booked_at_random(scenario), tariffs=tariffs),
    scenarios(wells=2, tie_free=True),
    st.sampled_from(["flows", "bookings"]),
)


@given(scenarios(wells=2), st.sampled_from(["od", "cca:routes=all,netting=false"]))
def test_the_welfare_is_that_of_a_plain_program(scenario, mechanism):
    scenario = booked_at_random(scenario)
    with by_legs():
        welfare = pipecap.run(mechanism, scenario).outcome.welfare
    best = flows.best_welfare(scenario.grid, scenario.participants, bookings=scenario.grid.bookings)
    assert welfare == pytest.approx(best, abs=1e-6)


@given(booked, st.sampled_from(["od", "od:netting=true", "cca:routes=all", "cca:routes=all,netting=false"]))
def test_each_bidder_keeps_the_same_under_vcg(scenario, mechanism):
    plain = pipecap.run(mechanism, scenario).outcome
    with by_legs():
        quick = pipecap.run(mechanism, scenario).outcome
    assert quick.utilities == pytest.approx(plain.utilities, abs=1e-6)


@given(booked, st.sampled_from(["od:payment=dual", "cca:routes=all,payment=dual", "od:payment=core"]))
def test_other_rules_raise_the_same(scenario, mechanism):
    plain = pipecap.run(mechanism, scenario).outcome
    with by_legs():
        quick = pipecap.run(mechanism, scenario).outcome
    assert quick.payments.sum() == pytest.approx(plain.payments.sum(), abs=1e-5)


@given(scenarios(wells=2), st.sampled_from(["flows", "bookings"]))
def test_ties_go_to_the_fewest_links_as_in_the_plain_market(scenario, tariffs):
    scenario = with_settings(booked_at_random(scenario), tariffs=tariffs)
    grid = for_sale(scenario.grid)
    weights = [1 if link.lies_on is None else 0.5 for link in grid.links]
    plain = pipecap.FlowMarket(grid, scenario.participants)
    with by_legs():
        quick = pipecap.FlowMarket(grid, scenario.participants)
    assert (quick.flows * weights).sum() == pytest.approx((plain.flows * weights).sum())


@pytest.mark.parametrize("mechanism", ["od", "cca:routes=all"])
def test_a_holder_buys_nothing_beside_a_booking_with_room(mechanism):
    grid = Grid([Pipeline("A", "B", 100, cost=1)], [Source("A", 10)], bookings=[Booking("Town", "A-B+", 30)])
    scenario = Scenario(grid, [Participant("Town", [Demand("B", 20, 50)])])
    with by_legs() as made:
        rights = pipecap.run(mechanism, scenario).outcome.allocation.rights
    assert made
    assert rights.sum() == pytest.approx(20)


def test_gas_that_goes_round_in_a_circle_is_taken_out():
    ring = [Pipeline(start, end, 10, reverse_capacity=0) for start, end in ("AB", "BC", "CA")]
    graph = graph_of(Grid(ring, [Source("A", 1)]))
    assert without_cycles(graph, np.array([7.0, 2.0, 2.0, 5.0])).tolist() == [5, 0, 0, 5]
