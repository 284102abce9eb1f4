"""Gas contracts under congestion, and the ways to game them."""

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipecap
from pipecap import Demand, Grid, Participant, Pipeline, Scenario, Source
from tests.markets import BY_PRODUCT, booked_at_random, scenarios, town, with_settings, years

ACCOUNTS = ["welfare", "revenue", "gas-rent", "pipeline-revenue"]


def bottleneck(**settings):
    """Far gas is cheap, but only 40 of it can reach Town. Near gas is limited, and a tanker is dear."""
    sources = [Source("Far", 10, 100), Source("Town", 12, 30, id="near"), Source("Town", 20, id="tanker")]
    market = town([Pipeline("Far", "Town", 40, 1)], sources, Mill=(50, 120))
    return with_settings(market, **settings)


@pytest.mark.parametrize(("contracts", "quotes"), [("informed", [0, 8]), ("blind", [1, 0])])
def test_the_quotes_follow_from_what_the_gas_market_foresees(contracts, quotes):
    # Informed, it sees that the tanker is needed, at 8 above the near gas. Blind, near gas at 12 is the last unit.
    result = pipecap.run("pro-rata", bottleneck(contracts=contracts), trace=True)
    assert [row["quoted"] for row in result.outcome.trace["gas"]] == quotes
    assert f"contracts={'blind' if contracts == 'informed' else 'informed'}" in result.notes[0]["text"]


def test_a_contract_is_paid_at_its_quote_and_the_difference_at_the_last_rent():
    # Mill contracts 100 far units at 1, and can ship 40, so the rest is worth nothing.
    # It contracts 20 near units at no rent, and then buys the other 10 at 8.
    outcome = pipecap.run("pro-rata", bottleneck(contracts="blind")).outcome
    assert outcome.allocation.charges[0].tolist() == pytest.approx([0, 100 * 1, 10 * 8])
    assert outcome.contract_losses == pytest.approx([100 * 1 - 20 * 8])


def stranded():
    """Blind, Remote contracts all the gas at a rent of 10, and then can ship next to none of it."""
    grid = Grid([Pipeline("Field", "Hill", 1)], [Source("Field", 10, 50)], contracts="blind")
    buyers = [Participant("Remote", [Demand("Hill", 30, 50)]), Participant("Local", [Demand("Field", 20, 10)])]
    return Scenario(grid, buyers)


def test_a_loss_on_a_contract_is_not_blamed_on_a_rule_that_charges_nothing(tmp_path):
    result = pipecap.run("pro-rata", stranded())
    assert result.outcome.utilities.tolist() == pytest.approx([10 * 10, 20 - 50 * 10])
    assert "losers" not in [note["kind"] for note in result.notes]
    assert pipecap.testing.check("pro-rata", network=stranded(), save_to=tmp_path).failures == []


@attrs.frozen
class Declares(pipecap.Bidder):
    """It declares these steps, and bids for no route to Z."""

    steps: tuple

    def valuation(self, seat):
        return Participant(seat.participant.name, [Demand(*step) for step in self.steps])

    def volumes(self, seat, offer):
        leads_to_z = [link.to_node == "Z" for link in seat.grid.links[: len(offer.limit)]]
        return np.where(leads_to_z, 0, seat.best_volumes(offer))


def utility_of(name, mechanism, market, *steps):
    bidders = ["truthful", (Declares(steps), name)] if steps else "truthful"
    return pipecap.run(mechanism, market, bidders=bidders).to_dict()["participants"][name]["utility"]


@pytest.mark.parametrize("mechanism", ["aca", "cam", "clinch", "linked"])
def test_a_bluff_that_lifts_the_quote_must_pay_it(mechanism):
    # The 100 cheap units are worth 20 - 10 more to Y than its own gas, so that is their rent. The bluff makes it 15.
    sources = [Source("N", 10, 100), Source("X", 30), Source("Y", 20)]
    buyers = [Participant("X", [Demand("X", 50, 80)]), Participant("Y", [Demand("Y", 50, 60)])]
    market = Scenario(Grid([Pipeline("N", node, 200) for node in "XYZ"], sources), buyers)
    assert utility_of("X", mechanism, market) == pytest.approx(80 * 30)
    assert utility_of("X", mechanism, market, ("X", 50, 80), ("Z", 25, 100)) == pytest.approx(80 * 40 - 100 * 15)


@pytest.mark.parametrize(
    "lie",
    [[("Town", 50, 3)], [("Town", 50, 1), ("Town", 45, 5)]],
    ids=["more", "a worthless step at a high price"],
)
def test_a_small_bidder_cannot_bet_on_blind_quotes_at_the_hubs(lie):
    """Town's gas is quoted at 13, and will fetch 20. A unit beyond its true demand would earn 7 for nothing."""
    sources = [Source("Far", 13), Source("Town", 12, 200), Source("Town", 20)]
    tiny = Participant("Tiny", [Demand("Town", 50, 1), Demand("Town", 1, 5)])
    grid = Grid([Pipeline("Far", "Town", 10)], sources, trading="hubs", contracts="blind")
    market = Scenario(grid, [Participant("Mill", [Demand("Town", 40, 300)]), tiny])
    assert utility_of("Tiny", "aca", market, *lie) <= utility_of("Tiny", "aca", market) + 1e-9


def test_a_small_bidder_gains_nothing_by_declaring_demand_where_it_has_none():
    sources = [Source("Far", 13), Source("Town", 12, 200), Source("Town", 20)]
    buyers = [Participant("Mill", [Demand("Town", 40, 300)]), Participant("Tiny", [Demand("Far", 50, 1)])]
    market = Scenario(Grid([Pipeline("Far", "Town", 10)], sources, trading="hubs", contracts="blind"), buyers)
    assert utility_of("Tiny", "aca", market, ("Town", 50, 1)) <= 50 - 13


def test_a_large_buyer_can_lower_the_quote_by_asking_for_less():
    """That takes real power: it gives up a sixth of its demand, and the rent goes."""
    market = town([Pipeline("Field", "Town", 1000)], [Source("Field", 10, 100)], A=(30, 60), B=(20, 50))
    assert utility_of("A", "aca", market) == pytest.approx(60 * 10)
    assert utility_of("A", "aca", market, ("Town", 30, 50)) == pytest.approx(50 * 20)


@given(
    scenarios(wells=3) | scenarios(wells=3).map(booked_at_random) | years(),
    st.sampled_from(BY_PRODUCT),
    st.sampled_from(["informed", "blind"]),
    st.sampled_from(["none", "hubs"]),
    st.sampled_from(["truthful", "noisy", "adaptive:quantity=0.8,wide=0.5"]),
)
def test_contracts_fit_the_gas_and_no_seller_of_gas_loses(scenario, mechanism, contracts, trading, bidder):
    scenario = with_settings(scenario, contracts=contracts, trading=trading)
    result = pipecap.run(mechanism, scenario, bidders=bidder, metrics=[*ACCOUNTS, "utility", "tariff-margin"])
    scores, allocation, grid = result.metrics, result.outcome.allocation, result.outcome.scenario.grid
    assert scores["utility"] + scores["revenue"] + scores["tariff-margin"] == pytest.approx(scores["welfare"], abs=1e-5)
    assert (allocation.charges.sum(axis=0) >= -1e-5).all()
    if allocation.gas:
        assert (allocation.gas.contracts.volumes.sum(axis=0) <= grid.capacity * (1 + 1e-7)).all()


@given(
    scenarios(wells=3) | scenarios(wells=3).map(booked_at_random) | years(),
    st.sampled_from(["od:netting=false", "cca:netting=true", "cca:routes=2"]),
    st.sampled_from(["vcg", "bid", "dual", "core"]),
)
def test_a_gas_market_leaves_a_route_auction_its_awards_and_nobody_a_loss(scenario, mechanism, payment):
    together, apart = (
        pipecap.run(f"{mechanism},payment={payment},gas={gas}", scenario).outcome for gas in ("auction", "market")
    )
    assert apart.rights.tolist() == together.rights.tolist()
    assert (apart.utilities >= -1e-5).all()


@pytest.mark.parametrize("mechanism", ["cca", "od"])
@pytest.mark.parametrize(("payment", "premium"), [("vcg", 200), ("dual", 200), ("core", 200), ("bid", 600)])
def test_a_route_auction_prices_the_pipeline_on_top_of_the_rent(mechanism, payment, premium):
    # Local takes 60 of the 80 units that it wants at 15, so the rent is 5. B would pay 20 - 15 for the pipeline.
    grid = Grid([Pipeline("Field", "Town", 40)], [Source("Field", 10, 100)])
    steps = {"A": ("Town", 30, 40), "B": ("Town", 20, 40), "Local": ("Field", 15, 80)}
    market = Scenario(grid, [Participant(name, [Demand(*step)]) for name, step in steps.items()])
    result = pipecap.run(f"{mechanism}:gas=market,payment={payment}", market, metrics=ACCOUNTS)
    assert (result.metrics["gas-rent"], result.metrics["pipeline-revenue"]) == pytest.approx((100 * 5, premium))
    assert result.outcome.payments == pytest.approx([40 * 5 + premium, 0, 60 * 5])


def test_who_pays_opens_with_a_difference_in_the_rules_for_gas():
    market = town([Pipeline("Field", "Town", 1000)], [Source("Field", 10, 100)], A=(30, 60), B=(20, 60))
    unlike = pipecap.compare(["aca", "od"], market, metrics="utility")
    assert unlike.finding().startswith("Who pays is not compared like with like")
    assert "gas=market" in unlike.finding()
    assert "gas-rules" in [note["kind"] for note in unlike.notes]
    assert "like with like" not in pipecap.compare(["aca", "od:gas=market"], market).text()
