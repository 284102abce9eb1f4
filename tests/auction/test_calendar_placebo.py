"""A calendar measures nothing but itself: not the gas market, not the names, and not the unit of money."""

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pipecap
from pipecap import CalendarSale, Demand, Grid, Participant, Period, Pipeline, Scenario, Source
from tests.auction.test_placebo import assert_competitive, short_of_gas, with_room
from tests.auction.test_plain_calendar import congested_year
from tests.markets import MECHANISMS, seeded_year, with_settings, years
from tests.reference.competition import competition

pytestmark = pytest.mark.filterwarnings("ignore::pipecap.PipecapWarning")
ENTRANTS = [*MECHANISMS, "cam+uniform", "uniform+od"]


def with_calendar(year, multiplier=1.0, set_aside=0.0):
    sales = [CalendarSale("year", len(year.grid.periods), 1, set_aside), CalendarSale("season", 1, multiplier)]
    return with_settings(year, calendar=sales)


@settings(max_examples=20)
@given(years() | years().map(short_of_gas), st.sampled_from(["informed", "blind"]))
def test_a_neutral_calendar_with_room_for_all_loses_nothing(year, contracts):
    roomy = with_room(year, contracts=contracts)
    expected = competition(roomy)
    for mechanism in ENTRANTS:
        assert_competitive(mechanism, with_calendar(roomy), expected)


@pytest.mark.slow
def test_europe_passes_the_calendars_placebo():
    roomy = with_room(pipecap.scenario("europe:periods=quarters,start=Oct"), trading="hubs")
    expected = competition(roomy)
    for mechanism in ENTRANTS:
        assert_competitive(mechanism, with_calendar(roomy), expected)


def calendars():
    small = st.integers(0, 2**32).map(lambda seed: with_calendar(seeded_year(seed), 1.25, 0.2))
    return small | st.integers(0, 2**32).map(congested_year)


def in_reverse_order(year):
    names = {one.name: f"R{len(year.participants) - place}" for place, one in enumerate(year.participants)}
    sources = [attrs.evolve(source, participant=names.get(source.participant)) for source in year.grid.sources]
    bookings = [attrs.evolve(held, participant=names[held.participant]) for held in year.grid.bookings]
    people = [attrs.evolve(one, name=names[one.name]) for one in year.participants]
    return Scenario(attrs.evolve(year.grid, sources=sources, bookings=bookings), people)


def in_other_money(year, rate):
    def repriced(rows, *columns):
        return [attrs.evolve(row, **{column: getattr(row, column) * rate for column in columns}) for row in rows]

    grid = attrs.evolve(
        year.grid,
        pipelines=repriced(year.grid.pipelines, "cost", "reverse_cost"),
        sources=repriced(year.grid.sources, "price"),
        storages=repriced(year.grid.storages, "cost"),
        tick=year.grid.tick * rate,
    )
    return Scenario(grid, [Participant(one.name, repriced(one.demand, "price")) for one in year.participants])


@pytest.mark.parametrize("mechanism", [name for name in ENTRANTS if name != "fcfs"])  # which draws by position
@settings(max_examples=12)
@given(year=calendars())
def test_no_name_affects_a_calendar(mechanism, year):
    forward, backward = (pipecap.run(mechanism, one).outcome for one in (year, in_reverse_order(year)))
    assert backward.utilities[::-1] == pytest.approx(forward.utilities, rel=1e-6, abs=1e-4)


@pytest.mark.parametrize("mechanism", ENTRANTS)
@settings(max_examples=12)
@given(year=calendars(), rate=st.sampled_from([0.001, 7.46, 100]))
def test_no_unit_of_money_affects_a_calendar(mechanism, year, rate):
    euros, other = (pipecap.run(mechanism, one).outcome for one in (year, in_other_money(year, rate)))
    assert other.utilities / rate == pytest.approx(euros.utilities, rel=1e-6, abs=1e-4)


@pytest.mark.parametrize("mechanism", [*ENTRANTS, "aca:gas=auction"])
def test_scarce_gas_is_paid_for_once_and_earns_no_pipeline_a_premium(mechanism):
    # In three quarters Base is outbid for the field, so the rent is its margin at the last tariff: 15 - 10 - 1.1.
    quarters = [Period(f"Q{number}", 1) for number in range(1, 5)]
    calendar = [CalendarSale("year", 4, 1, 0.1), CalendarSale("quarter", 1, 1.1)]
    grid = Grid([Pipeline("Field", "Town", 1000, 1)], [Source("Field", 10, 40)], periods=quarters, calendar=calendar)
    people = [
        Participant("Base", [Demand("Town", 15, 40)]),
        Participant("Spring", [Demand("Town", 40, 40, period="Q2")]),
        Participant("Autumn", [Demand("Town", 25, 40, period=name) for name in ("Q3", "Q4")]),
    ]
    result = pipecap.run(mechanism, Scenario(grid, people), metrics=["welfare", "gas-rent", "pipeline-revenue"])
    assert result.metrics == pytest.approx(
        {"welfare": 40 * (4 + 29 + 14 + 14), "gas-rent": 3 * 40 * 3.9, "pipeline-revenue": 0}
    )


@given(st.integers(0, 2**32), st.sampled_from(["od", "cca", "cam", "cam+uniform", "uniform+od"]))
def test_a_pipeline_with_room_for_all_earns_no_premium_beside_congested_ones(seed, mechanism):
    year = with_calendar(short_of_gas(seeded_year(seed)), 1.25, 0.2)
    roomy = year.grid.pipelines[0].id
    year = pipecap.scenario(year, changes=[f"pipelines.{roomy}.{way}capacity=x1000" for way in ("", "reverse_")])
    outcome = pipecap.run(mechanism, year).outcome
    is_roomy = [link.pipeline == roomy for link in outcome.scenario.grid.links[: outcome.rights.shape[1]]]
    assert np.abs(outcome.allocation.charges[:, is_roomy]).sum() == pytest.approx(0, abs=1e-6)
