from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipecap
from pipecap import Booking, Pipeline, Source
from tests.markets import MECHANISMS, booked_at_random, one_pipe, scenarios, town, with_settings
from tests.reference.flows import best_welfare

OLD_PLUGINS = Path(__file__).parents[1] / "released" / "plugins_of_c6809ff.py"
BOOKED = with_settings(
    town([Pipeline("Quay", "Town", 100, id="p")], [Source("Quay", 10)], A=(30, 40), B=(25, 70), C=(20, 30)),
    bookings=[Booking("A", "p+", 60)],
)


def half_a_route(first_half):
    pipelines = [Pipeline("Quay", "Moor", first_half, id="1"), Pipeline("Moor", "Town", 50, id="2")]
    market = town(pipelines, [Source("Quay", 10)], Holder=(30, 40), Rival=(20, 40))
    return with_settings(market, bookings=[Booking("Holder", "1+", 30)])


@pytest.mark.parametrize("mechanism", ["od", "cca"])
def test_an_idle_booking_is_a_loss_until_it_can_be_traded(mechanism):
    metrics = ["efficiency", "idle"]
    result = pipecap.run(mechanism, BOOKED, metrics=metrics)
    assert (result.outcome.utilities.tolist(), result.outcome.payments.tolist()) == ([800, 300, 0], [0, 300, 0])
    assert result.metrics == pytest.approx({"efficiency": 1400 / 1700, "idle": 20})
    assert (result.participants["A"]["booked"], result.participants["A"]["rights"]) == ({"p+": 60}, {})
    traded = pipecap.run(mechanism, BOOKED, metrics=metrics, changes="trading=hubs")
    assert (traded.outcome.utilities.tolist(), traded.metrics) == ([1100, 300, 0], {"efficiency": 1, "idle": 0})


def test_idle_capacity_that_nobody_wants_does_not_count():
    assert pipecap.run("od", BOOKED, metrics="idle", changes="demand.*.quantity=50%").metrics["idle"] == 10
    assert pipecap.run("od", BOOKED, metrics="idle", changes="demand.*.quantity=20%").metrics["idle"] == 0


@pytest.mark.parametrize("mechanism", [*MECHANISMS, "cca:routes=1", "slow-clock", "two-routes"])
def test_a_holder_of_half_a_route_bids_for_the_other_half_alone(mechanism):
    sold_out = pipecap.run(mechanism, half_a_route(30), plugins=[OLD_PLUGINS]).participants
    assert (sold_out["Holder"]["rights"], sold_out["Holder"]["utility"]) == ({"2+": 30}, 30 * 20)
    assert sold_out["Rival"]["rights"] == {}
    market = pipecap.scenario(half_a_route(100), changes="demand.Rival.quantity=5")
    topped_up = pipecap.run(mechanism, market, plugins=[OLD_PLUGINS]).participants
    assert topped_up["Holder"]["rights"] == pytest.approx({"1+": 10, "2+": 40})


def test_a_mechanism_sees_only_what_is_for_sale_and_may_sell_no_more():
    class Greedy(pipecap.Mechanism):
        def allocate(self, auction):
            grid = auction.grid
            assert (grid.products, grid.capacity.tolist(), grid.pipelines[0].capacity) == (("p+",), [40], 40)
            return pipecap.Allocation([[0], [41], [0]], np.zeros(3))

    with pytest.raises(pipecap.AuditError, match="41 of a capacity of 40 that is not booked"):
        pipecap.run(Greedy, BOOKED)


@given(scenarios(), st.sampled_from(["od", "cca:netting=false"]), st.sampled_from(["flows", "bookings"]))
def test_welfare_and_vcg_equal_a_linear_program_in_which_only_holders_use_their_bookings(scenario, mechanism, tariffs):
    scenario = with_settings(booked_at_random(scenario), tariffs=tariffs)
    grid, people = scenario.grid, scenario.participants
    tariff = {link.name: link.cost * (tariffs == "bookings") for link in grid.links[: grid.directions]}
    sunk = [
        sum(tariff.get(one.product, 0) * one.quantity for one in grid.bookings if one.participant == person.name)
        for person in people
    ]
    best = best_welfare(grid, people, bookings=grid.bookings)
    added = [
        best - best_welfare(grid, people[:gone] + people[gone + 1 :], bookings=grid.bookings)
        for gone in range(len(people))
    ]
    result = pipecap.run(mechanism, scenario)
    assert result.metrics["utility"] + result.metrics["revenue"] == pytest.approx(best - sum(sunk), abs=1e-6)
    assert result.outcome.utilities == pytest.approx(np.subtract(added, sunk), abs=1e-6)


@given(
    scenarios(),
    st.sampled_from(
        [*MECHANISMS, "aca:release=true", "aca:gas=auction", "cca:routes=2,payment=core", "od:payment=bid"]
    ),
    st.sampled_from(["truthful", "foresighted", "roomy", "forgetful"]),
)
def test_every_mechanism_and_metric_plays_on_a_booked_grid(scenario, mechanism, bidder):
    scenario = booked_at_random(scenario)
    result = pipecap.run(mechanism, scenario, bidders=bidder, metrics="all", trace=True)
    outcome, products = result.outcome, len(scenario.grid.products)
    assert (outcome.flows[:, :products] <= outcome.held + 1e-6).all()
    assert outcome.allocation.flows is not None or (outcome.held.sum(axis=0) <= scenario.grid.capacity + 1e-6).all()
    assert "booked" in result.text() or not scenario.grid.bookings


@pytest.mark.parametrize("name", ["b.toml", "b.json", "b.xlsx", "b"])
def test_bookings_and_hubs_survive_every_format(tmp_path, name):
    scenario = with_settings(BOOKED, trading="hubs")
    pipecap.write_scenario(scenario, tmp_path / name)
    assert pipecap.read_scenario(tmp_path / name) == scenario
    assert name != "b.toml" or "format = 3" in (tmp_path / name).read_text()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B,p+,41", r"bookings.csv, row 3: the bookings of 'p\+' come to 101, and its capacity is 100"),
        ("B,p,1", r"bookings.csv, row 3: unknown product 'p'. Did you mean 'p\+'"),
        ("B,p-,1", r"bookings.csv, row 3: unknown product 'p-'"),
        ("B,p+,-1", r"bookings.csv, row 3, column 'quantity': -1.0 is negative"),
    ],
)
def test_a_booking_that_cannot_be_names_its_row(tmp_path, row, message):
    pipecap.write_scenario(BOOKED, tmp_path)
    (tmp_path / "bookings.csv").write_text(f"participant,product,quantity\nA,p+,60\n{row}\n")
    with pytest.raises(pipecap.InputError, match=message):
        pipecap.read_scenario(tmp_path)


def test_a_holder_needs_no_demand_but_a_near_name_gets_a_warning(tmp_path):
    pipecap.write_scenario(with_settings(one_pipe(10, Bakery=[(5, 10)]), trading="hubs"), tmp_path)
    (tmp_path / "bookings.csv").write_text("participant,product,quantity\nBakary,p+,6\n")
    with pytest.warns(UserWarning, match="'Bakary' has a source or a booking but no demand.*Did you mean 'Bakery'"):
        assert [one.name for one in pipecap.read_scenario(tmp_path).participants] == ["Bakary", "Bakery"]
