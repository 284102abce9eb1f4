"""Where the welfare goes: the worked case, and a plain linear program on random markets."""

import attrs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pipecap
from tests.auction.test_calendar_placebo import calendars
from tests.markets import (
    MECHANISMS,
    booked_at_random,
    counterflow,
    half_route,
    scenarios,
    with_settings,
    years,
)
from tests.reference.losses import losses

pytestmark = pytest.mark.filterwarnings("ignore::pipecap.PipecapWarning")
LOSSES = ["lost-unsold", "lost-idle", "lost-misplaced"]
WITHOUT_NETTING = [*MECHANISMS[:-2], "cca:netting=false", "od:netting=false", "cam+uniform"]


@pytest.mark.parametrize(
    ("mechanism", "expected"), [("aca", [0, 40 / 160, 0]), ("pro-rata", [0, 0, 30 / 160]), ("cca", [0, 0, 0])]
)
def test_the_half_route_is_lost_as_idle_and_the_even_split_as_misplaced(mechanism, expected):
    metrics = pipecap.run(mechanism, half_route(), metrics="losses").metrics
    assert list(metrics) == LOSSES
    assert list(metrics.values()) == pytest.approx(expected)


def with_tariffs_above_costs(scenario):
    pipelines = [attrs.evolve(pipe, operating_cost=0, reverse_operating_cost=0) for pipe in scenario.grid.pipelines]
    return with_settings(scenario, pipelines=pipelines, tariffs="bookings")


MARKETS = {
    "days": scenarios(),
    "hubs": scenarios().map(lambda scenario: with_settings(scenario, trading="hubs")),
    "bookings": scenarios().map(booked_at_random),
    "tariffs": scenarios().map(with_tariffs_above_costs),
    "years": years(),
    "calendars": calendars(),
}


@pytest.mark.parametrize("kind", MARKETS)
@settings(max_examples=30)
@given(data=st.data(), mechanism=st.sampled_from(WITHOUT_NETTING))
def test_the_losses_are_those_of_a_plain_linear_program(kind, data, mechanism):
    outcome = pipecap.run(mechanism, data.draw(MARKETS[kind])).outcome
    found = pipecap.welfare_losses(outcome)
    dust = 1e-6 * max(found.best, 1)
    assert [found.unsold, found.idle, found.misplaced] == pytest.approx(losses(outcome), abs=dust)
    assert min(found.unsold, found.idle, found.misplaced) >= 0


@settings(max_examples=25)
@given(scenarios(), st.sampled_from(MECHANISMS))
def test_the_shares_add_up_to_what_efficiency_lacks(scenario, mechanism):
    metrics = pipecap.run(mechanism, scenario, metrics=["efficiency", "losses"]).metrics
    if pipecap.best_welfare(scenario) > 0:
        assert sum(metrics[name] for name in LOSSES) == pytest.approx(1 - metrics["efficiency"], abs=1e-6)
    else:
        assert [metrics[name] for name in LOSSES] == [None] * 3


def test_a_gain_from_netting_is_a_loss_below_zero():
    """Without netting the best is 10 + 4 x 5. With it, West ships all 12 against East's 10, for 10 + 12 x 5."""
    found = pipecap.welfare_losses(pipecap.run("cca", counterflow()).outcome)
    assert attrs.astuple(found) == pytest.approx((30, -40, 0, 0))


def test_the_default_metrics_solve_no_program_for_losses(monkeypatch):
    monkeypatch.setattr("pipecap.auction.losses.remedies_of", None)
    assert not pipecap.compare(["aca", "cca"], scenarios=3).failures
    assert pipecap.compare(["aca", "cca"], scenarios=3, metrics="losses").failures
