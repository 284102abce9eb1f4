"""Where no pipeline can be full, the rule that sells pipelines cannot matter."""

import attrs
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipecap
from pipecap import Pipeline, Source, Storage
from tests.markets import BY_PRODUCT, scenarios, town, with_settings, years
from tests.reference.competition import competition

ALIKE = [*BY_PRODUCT, "aca:rounds=1", "cca:gas=market", "od:gas=market"]
OTHER_PAYMENTS = [f"{name}:gas=market,payment={rule}" for name in ("cca", "od") for rule in ("dual", "core")]


def assert_competitive(mechanism, scenario, expected):
    result = pipecap.run(mechanism, scenario, metrics=["welfare", "pipeline-revenue", "gas-rent"])
    slack = 1e-6 * max(expected.welfare, 1)
    assert result.metrics["welfare"] == pytest.approx(expected.welfare, abs=slack), mechanism
    assert result.metrics["pipeline-revenue"] == 0, mechanism
    assert result.metrics["gas-rent"] == pytest.approx(expected.gas_rent, abs=slack), mechanism
    if scenario.grid.trading == "hubs":
        prices = {node: result.outcome.prices[node] for node in expected.prices}
        assert prices == pytest.approx(expected.prices, abs=1e-6), mechanism


def with_room(scenario, **settings):
    pipelines = [
        attrs.evolve(pipe, capacity=1000 * pipe.capacity, reverse_capacity=1000 * pipe.reverse_capacity)
        for pipe in scenario.grid.pipelines
    ]
    return with_settings(scenario, pipelines=pipelines, **settings)


def short_of_gas(year):
    """With its sources limited, and storages that all cost the same, so that bidders are often indifferent."""
    sources = [attrs.evolve(source, capacity=(source.capacity or 20) / 2) for source in year.grid.sources]
    storages = [Storage(one.node, one.volume, one.injection, one.withdrawal, 0.5) for one in year.grid.storages]
    return with_settings(year, sources=sources, storages=storages)


@given(
    scenarios(wells=4) | scenarios(wells=4, reserved=False) | years() | years().map(short_of_gas),
    st.sampled_from(["informed", "blind"]),
    st.sampled_from(["flows", "bookings"]),
    st.booleans(),
)
def test_with_room_for_all_every_mechanism_gives_the_competitive_market(scenario, contracts, tariffs, hubs):
    if hubs:  # owners would resell their reserved gas, for which no mechanism plans
        sources = [attrs.evolve(source, participant=None) for source in scenario.grid.sources]
        scenario = with_settings(scenario, sources=sources, trading="hubs")
    scenario = with_room(scenario, contracts=contracts, tariffs=tariffs)
    expected = competition(scenario)
    for mechanism in ALIKE + OTHER_PAYMENTS:
        assert_competitive(mechanism, scenario, expected)


@pytest.mark.parametrize("trading", ["none", "hubs"])
@pytest.mark.parametrize("network", ["europe", pytest.param("europe:periods=months", marks=pytest.mark.slow)])
def test_europe_passes_the_placebo(network, trading):
    for index in range(3):
        scenario = with_room(pipecap.scenario(network, index=index), trading=trading)
        expected = competition(scenario)
        for mechanism in ALIKE:
            assert_competitive(mechanism, scenario, expected)


@pytest.mark.parametrize("mechanism", [*ALIKE, "cca", "od"])
def test_four_buyers_who_are_indifferent_between_four_fields_all_get_gas(mechanism):
    # The dearest field is not sold out, so gas costs 14 in town. The others earn 3, 2 and 1 on 30 units each.
    pipelines = [Pipeline(f"F{number}", "Town", 1000, 1) for number in range(4)]
    fields = [Source(f"F{number}", 10 + number, size) for number, size in enumerate([30, 30, 30, 60])]
    market = town(pipelines, fields, A=(30, 30), B=(28, 30), C=(26, 30), D=(24, 30))
    result = pipecap.run(mechanism, market, metrics=["welfare", "gas-rent"])
    assert result.metrics == {"welfare": 1740, "gas-rent": 180}
    assert result.outcome.utilities == pytest.approx([480, 420, 360, 300])


@pytest.mark.parametrize("mechanism", ALIKE)
def test_a_buyer_who_is_indifferent_at_the_quote_takes_its_contract(mechanism):
    market = town([Pipeline("Field", "Town", 1000)], [Source("Field", 10, 100)], A=(30, 60), B=(20, 60))
    result = pipecap.run(mechanism, market, metrics=["welfare", "gas-rent"])
    assert result.metrics == {"welfare": 1600, "gas-rent": 1000}
    assert result.outcome.utilities == pytest.approx([600, 0])


@pytest.mark.parametrize("mechanism", ALIKE)
def test_buyers_keep_to_their_contracts_where_open_gas_costs_the_same(mechanism):
    """No field earns a rent, and what is left of them is too little for all who could turn to it."""
    pipelines = [Pipeline(f"F{number}", "Town", 1000, 1) for number in range(4)]
    fields = [Source(f"F{number}", 10, 40) for number in range(4)]
    market = town(pipelines, fields, A=(30, 35), B=(28, 35), C=(26, 35), D=(24, 35))
    assert pipecap.run(mechanism, market).outcome.delivered == pytest.approx([35] * 4)
