from pathlib import Path

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import pipecap
from pipecap import Demand, Grid, Participant, Pipeline, Scenario, Source
from tests.markets import BY_PRODUCT, one_pipe, scenarios, town, with_settings
from tests.reference import flows as reference

WELLS = Path(__file__).parents[1] / "stored" / "wells.toml"
ACCOUNTS = ["default", "accounts"]


@pytest.mark.parametrize("mechanism", [*BY_PRODUCT, "cca", "od", "od:payment=dual"])
def test_with_no_pipeline_congested_only_the_cheap_well_earns_its_rent(mechanism):
    result = pipecap.run(mechanism, WELLS, metrics=ACCOUNTS)
    figures = [result.metrics[name] for name in ("pipeline-revenue", "gas-rent", "efficiency", "unmet")]
    assert (figures, result.notes) == ([0, 10 * (11 - 10), 1, 0], [])


def test_gas_in_the_clock_is_still_there_and_is_noted():
    result = pipecap.run("aca:gas=auction", WELLS, metrics=ACCOUNTS)
    assert (result.metrics["gas-rent"], [note["kind"] for note in result.notes]) == (10 * 39, ["gas-auctioned"])


@pytest.mark.parametrize("mechanism", BY_PRODUCT)
def test_the_last_buyer_of_scarce_gas_still_books_its_pipeline(mechanism):
    market = town([Pipeline("Quay", "Town", 50)], [Source("Quay", 10, 8)], Bakery=(30, 20))
    assert pipecap.run(mechanism, market).outcome.delivered.tolist() == [8]


def best_use_of(scenario, rights):
    """The most surplus from the gas, if each participant may ship only on its own pipeline rights."""
    grid, people = scenario.grid, scenario.participants
    links = [
        (who, number)
        for who, one in enumerate(people)
        for number, link in enumerate(grid.links)
        if link.participant in (None, one.name)
    ]
    steps = [(who, step) for who, one in enumerate(people) for step in one.demand]
    balance = [
        [
            (owner == who) * ((grid.links[number].to_node == node) - (grid.links[number].from_node == node))
            for owner, number in links
        ]
        + [-(owner == who and step.node == node) for owner, step in steps]
        for who in range(len(people))
        for node in grid.nodes
    ]
    shared = [[number == product for _, number in links] + [0] * len(steps) for product in range(len(grid.products))]
    bounds = [(0, rights[who, number] if number < grid.directions else None) for who, number in links]
    costs = [grid.links[number].cost for _, number in links] + [-step.price for _, step in steps]
    return -linprog(
        costs,
        shared,
        grid.capacity,
        balance,
        np.zeros(len(balance)),
        bounds + [(0, step.quantity) for _, step in steps],
    ).fun


@given(scenarios(wells=4), st.sampled_from(BY_PRODUCT))
def test_the_gas_goes_to_its_best_use_among_those_who_can_ship_it_at_prices_that_clear(scenario, mechanism):
    result, grid = pipecap.run(mechanism, scenario, metrics=ACCOUNTS), scenario.grid
    outcome = result.outcome
    assert result.metrics["welfare"] == pytest.approx(best_use_of(scenario, outcome.rights), rel=1e-6, abs=1e-4)
    assert result.metrics["pipeline-revenue"] + result.metrics["gas-rent"] == pytest.approx(
        result.metrics["revenue"], abs=1e-7
    )
    unsold = outcome.rights.sum(axis=0) < grid.capacity * (1 - 1e-5)
    assert not outcome.allocation.charges[:, grid.directions :][:, unsold[grid.directions :]].any()


def test_a_payment_without_charges_is_split_by_congestion_prices():
    class Flat(pipecap.Mechanism):
        def allocate(self, auction):
            return pipecap.Allocation([[4, 4]], [70])

    # The well saves 2 a unit against the tanker, so the pipeline keeps 30 - 12 = 18 of the margin.
    market = town([Pipeline("Quay", "Town", 6)], [Source("Quay", 10, 4), Source("Quay", 12)], Bakery=(30, 20))
    scores = pipecap.run(Flat, market, metrics="accounts").metrics
    assert [scores[name] for name in ("pipeline-revenue", "gas-rent", "tariffs", "unmet")] == pytest.approx(
        [63, 7, 0, 0.8]
    )


@pytest.mark.parametrize(("tariffs", "paid"), [("flows", 4 * 2), ("bookings", 6 * 2)])
def test_a_hoarder_pays_tariffs_on_its_bookings(tariffs, paid):
    market = with_settings(town([Pipeline("Quay", "Town", 10, 2)], [Source("Quay", 0)], Bakery=(9, 4)), tariffs=tariffs)
    scores = pipecap.run("aca", market, bidders="hoard", metrics=[*ACCOUNTS, "stranded"]).metrics
    assert [scores[name] for name in ("tariffs", "utility", "welfare", "stranded")] == [paid, 36 - paid, 28, paid - 8]
    assert scores["efficiency"] == 1


def test_a_booked_tariff_is_sunk_when_the_gas_is_shipped():
    class Gift(pipecap.Mechanism):
        def allocate(self, auction):
            return pipecap.Allocation([[1]], [0])

    market = town([Pipeline("Quay", "Town", 1, 5)], [Source("Quay", 0)], Bakery=(3, 1))
    utilities = [
        pipecap.run(Gift, with_settings(market, tariffs=rule)).metrics["utility"] for rule in ("flows", "bookings")
    ]
    assert utilities == [0, 3 - 5]


def test_uniform_sells_the_rest_in_later_rounds():
    market = town(
        [Pipeline("Quay", "Town", 10, 1), Pipeline("Quay", "Town", 10, 2)], [Source("Quay", 0)], A=(9, 10), B=(8, 10)
    )
    once, twice = (pipecap.run(f"uniform:rounds={rounds}", market) for rounds in (1, 2))
    assert (once.outcome.delivered.tolist(), [note["kind"] for note in once.notes]) == ([10, 0], ["rounds"])
    assert (twice.outcome.delivered.tolist(), twice.notes) == ([10, 10], [])


def test_a_product_that_all_leave_at_once_is_noted():
    [note] = pipecap.run("aca", one_pipe(10, A=[(9, 10)], B=[(9, 10)])).notes
    assert (note["kind"], "100.0%" in note["text"]) == ("undersold", True)


def left_to_gain(scenario, outcome):
    """By a plain linear program: the best use of what is unsold, for the demand that is not served."""
    grid, people = scenario.grid, []
    for one, held in zip(scenario.participants, outcome.held, strict=True):
        served = reference.best_plan(grid, one.name, one.demand, dict(zip(grid.products, held, strict=True))).served
        steps = [
            attrs.evolve(step, quantity=max(step.quantity - got, 0))
            for step, got in zip(one.demand, served, strict=True)
        ]
        people.append(Participant(one.name, steps))
    taken = [pipecap.Booking("gone", *sold) for sold in zip(grid.products, outcome.held.sum(axis=0), strict=True)]
    return reference.best_welfare(grid, people, bookings=taken)


@pytest.mark.parametrize("mechanism", [*BY_PRODUCT, "aca:rounds=1", "aca:release=true", "uniform:rounds=3"])
@given(scenario=scenarios(wells=3))
def test_no_unserved_demand_can_gain_from_what_is_left_unless_a_note_says_how_much(mechanism, scenario):
    result = pipecap.run(mechanism, scenario)
    gain = left_to_gain(scenario, result.outcome)
    texts = [note["text"] for note in result.notes if note["kind"] in ("undersold", "rounds", "idle-gas")]
    told = sum(float(text.partition("about ")[2].partition("%")[0]) / 100 for text in texts)
    assert told >= gain / (result.metrics["welfare"] + gain + 1e-9) - 1e-4


@pytest.mark.parametrize("mechanism", ["aca", "cam", "clinch"])
def test_gas_that_the_first_round_left_idle_is_no_longer_quoted_at_a_rent(mechanism):
    # The twins would burn all 50 units, so the well is quoted 70 above its price. They leave the clock together.
    pipelines = [Pipeline("Well", "City", 60), Pipeline("Well", "Town", 100)]
    twins = [Participant(name, [Demand("City", 80, 100)]) for name in ("Twin1", "Twin2")]
    market = Scenario(
        Grid(pipelines, [Source("Well", 10, 50)]), [*twins, Participant("Mill", [Demand("Town", 30, 20)])]
    )
    result = pipecap.run(mechanism, market, trace=True)
    assert result.outcome.trace["gas"][0]["quoted"] == 70
    assert result.outcome.delivered.sum() >= 20


@pytest.mark.parametrize("mechanism", ["aca", "cam", "clinch"])
def test_a_stale_quote_does_not_leave_gas_idle(mechanism):
    """Twins who could burn all the gas push its quote to 50, and then leave their pipeline unsold at first."""
    grid = Grid([Pipeline("Well", "City", 150), Pipeline("Well", "Vale", 80)], [Source("Well", 10, 100)])
    twins = [Participant(name, [Demand("City", 50, 100)]) for name in ("East", "West")]
    result = pipecap.run(
        mechanism, Scenario(grid, [*twins, Participant("Utility", [Demand("Vale", 30, 60)])]), trace=True
    )
    assert result.outcome.trace["gas"][0]["quoted"] == 40
    assert result.outcome.delivered.sum() == pytest.approx(100)
