import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipecap
from pipecap import Pipeline, Source
from tests.markets import BY_PRODUCT, MECHANISMS, booked_at_random, counterflow, scenarios, town, with_settings
from tests.reference.hubs import nearest_prices

HUBS = "trading=hubs"
RESALE = town([Pipeline("Quay", "Town", 100)], [Source("Quay", 10)], A=(30, 80), B=(15, 100))


def test_those_who_were_cut_pro_rata_trade_up_to_the_best_use():
    result = pipecap.run("pro-rata", RESALE, changes=HUBS, metrics=["efficiency", "trade-gain"])
    assert result.to_dict()["prices"] == {"Quay": 10, "Town": 15}
    assert result.outcome.delivered.tolist() == [80, 20]
    assert result.outcome.utilities == pytest.approx([80 * 15 + 400 / 9 * 5, 500 / 9 * 5])
    assert result.metrics == pytest.approx({"efficiency": 1, "trade-gain": (80 - 400 / 9) * 15})
    assert "31.37% of the welfare came from trade" in result.notes[0]["text"]
    assert "Hub prices" in result.text()


@given(scenarios(), st.sampled_from(MECHANISMS), st.sampled_from(["flows", "bookings"]), st.booleans())
def test_trade_equals_a_linear_program_on_the_pooled_rights(scenario, mechanism, tariffs, booked):
    scenario = with_settings(booked_at_random(scenario) if booked else scenario, tariffs=tariffs, trading="hubs")
    result = pipecap.run(mechanism.replace("cca", "cca:netting=false"), scenario, bidders="noisy")
    outcome, grid = result.outcome, scenario.grid
    held = outcome.before_trade.held[:, : grid.directions].sum(axis=0)
    steps = [step for one in scenario.participants for step in one.demand]
    room = dict(zip(grid.products, held, strict=False))
    best, prices = nearest_prices(grid, steps, room, tariffs == "bookings")
    sunk = held @ [link.cost for link in grid.links[: grid.directions]] * (tariffs == "bookings")
    shipping = outcome.flows[:, : grid.directions].sum(axis=0) @ [link.cost for link in grid.links[: grid.directions]]
    assert result.metrics["welfare"] == pytest.approx(best - shipping * (tariffs == "bookings"), abs=1e-6)
    assert result.metrics["utility"] + result.metrics["revenue"] == pytest.approx(best - sunk, abs=1e-6)
    assert {node: outcome.prices[node] for node in prices} == pytest.approx(prices, abs=1e-5)


@given(scenarios(reserved=False), st.sampled_from(MECHANISMS))
def test_a_utility_is_the_surplus_at_hub_prices_and_what_the_rights_earn_less_the_payment(scenario, mechanism):
    outcome = pipecap.run(mechanism.replace("cca", "cca:netting=false"), scenario, changes=HUBS).outcome
    price = {None: 0} | outcome.prices
    gaps = [price.get(link.to_node, 0) - price.get(link.from_node, np.inf) - link.cost for link in scenario.grid.links]
    for one, rights, payment, utility in zip(
        scenario.participants, outcome.rights, outcome.payments, outcome.utilities, strict=True
    ):
        surplus = sum(max(step.price - price.get(step.node, np.inf), 0) * step.quantity for step in one.demand)
        assert utility == pytest.approx(surplus + rights @ np.maximum(gaps, 0)[: len(rights)] - payment, abs=1e-6)


@given(scenarios(), st.sampled_from([*MECHANISMS, "od:netting=true"]), st.sampled_from(["truthful", "noisy"]))
def test_nobody_loses_by_trade_on_what_it_holds_and_efficiency_stays_at_most_one(scenario, mechanism, bidder):
    if mechanism in BY_PRODUCT:  # a gas market would settle at the hubs' prices, which can be worse for a buyer
        mechanism += ":gas=auction"
    alone, traded = (pipecap.run(mechanism, scenario, bidders=bidder, changes=changes) for changes in ((), HUBS))
    assert (traded.outcome.utilities >= alone.outcome.utilities - 1e-6).all()
    assert (traded.metrics["efficiency"] or 0) <= 1 + 1e-9


def test_hub_prices_are_the_competitive_ones_though_shippers_hold_just_what_they_use():
    # Any price in town from 11 to 25 clears on the rights held. On the whole grid the far field sets it, at 14 + 1.
    pipelines = [Pipeline("Near", "Town", 100, 1), Pipeline("Far", "Town", 100, 1)]
    market = town(pipelines, [Source("Near", 10, 30), Source("Far", 14)], A=(30, 20), B=(25, 20))
    for mechanism in ("aca", "od"):
        assert pipecap.run(mechanism, market, changes=HUBS).outcome.prices == {"Far": 14, "Near": 14, "Town": 15}


@given(scenarios(reserved=False))
def test_truthful_od_is_left_as_it_was(scenario):
    alone, traded = (pipecap.run("od", scenario, changes=changes).outcome for changes in ((), HUBS))
    assert traded.utilities == pytest.approx(alone.utilities, abs=1e-7)
    assert traded.payments == pytest.approx(alone.payments, abs=1e-7)


def test_netted_flows_are_swapped_and_reserved_gas_is_sold():
    result = pipecap.run("cca", counterflow(), changes=HUBS)
    assert (result.metrics["welfare"], result.metrics["efficiency"]) == (10 + 60, 1)
    assert "resale" in [note["kind"] for note in result.notes]


def test_idle_gas_is_sold_at_the_hub_and_its_rent_is_revenue():
    class PipelinesOnly(pipecap.Mechanism):
        def allocate(self, auction):
            return pipecap.Allocation([[100, 0], [0, 0]], [0, 0])

    market = attrs.evolve(RESALE, grid=attrs.evolve(RESALE.grid, sources=[Source("Quay", 10, 90)]))
    result = pipecap.run(PipelinesOnly, market, changes=HUBS)
    assert (result.outcome.prices, result.metrics["revenue"]) == ({"Quay": 15, "Town": 15}, 90 * 5)
    assert result.outcome.utilities == pytest.approx([80 * 15, 0])


def test_a_comparison_gives_each_hubs_price_and_keeps_it(cli, tmp_path):
    pipecap.write_scenario(RESALE, tmp_path / "resale.toml")
    result = cli("compare pro-rata od --network resale.toml --change trading=hubs --by node --out s.db --format json")
    assert result.json["entrants"]["pro-rata"]["hub-price[Town]"]["mean"] == 15
    assert cli("show s.db --format json --report page.html").json == result.json
