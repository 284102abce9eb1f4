"""Forward prices, traders, and what the verifier finds once rights can be resold. Answers are worked beside each."""

import attrs
import pytest

import pipecap
from pipecap import Demand, Grid, Participant, Pipeline, Scenario, Source
from pipecap_plugins.bidders.truthful import Truthful
from tests.markets import one_pipe, with_settings


def with_hubs(pipelines, sources, *participants):
    return Scenario(Grid(pipelines, sources, trading="hubs", tick=1), participants)


def middleman():
    """X and Y each want all of the pipeline, so a right to it earns 45 - 10 at the least. S has no use for gas."""
    buyers = [Participant(name, [Demand("B", price, 100)]) for name, price in (("X", 50), ("Y", 45))]
    return with_hubs([Pipeline("A", "B", 100)], [Source("A", 10)], *buyers, Participant("S", [Demand("A", 11, 1)]))


def producer():
    """Only P may buy the cheap gas, and it burns none. The town's gas costs 30."""
    sources = [Source("A", 10, participant="P"), Source("B", 30)]
    return with_hubs(
        [Pipeline("A", "B", 50)], sources, Participant("P", []), Participant("Town", [Demand("B", 50, 100)])
    )


def utilities(mechanism, market, bidders):
    outcome = pipecap.run(mechanism, market, bidders=bidders).outcome
    return dict(zip((one.name for one in market.participants), outcome.utilities, strict=True))


def kinds_of_notes(result):
    return {note["kind"] for note in result.notes}


def forwards_seen(network, **options):
    seen = []

    class Watches(Truthful):
        def valuation(self, seat):
            seen.append((seat.forwards.copy(), dict(seat.hub_forwards)))
            return seat.participant

    return seen, pipecap.compare(["od"], network, bidders=Watches(), scenarios=1, jobs=1, **options)


@attrs.frozen
class Rivals(pipecap.Network):
    """Two who each want more than the pipeline holds. Its rent is the higher value."""

    true_value: float

    def scenario(self, rng):
        return one_pipe(1, A=[(self.true_value, 2)], B=[(1, 2)])

    def other_demand(self, scenario, rng):
        return one_pipe(1, A=[(rng.uniform(9, 11), 2)], B=[(1, 2)]).participants


def test_forwards_are_a_mean_over_other_draws_and_never_see_the_true_one():
    (low, result), (high, _) = forwards_seen(Rivals(5)), forwards_seen(Rivals(500))
    assert {float(products[0]) for products, _ in low + high} == {low[0][0][0]}
    assert (low[0][0][0], low[0][1]["B"]) == pytest.approx((10, 10), abs=0.6)  # over three standard errors
    assert "foreseen" not in kinds_of_notes(result)


def test_forwards_follow_a_change():
    seen, _ = forwards_seen(Rivals(5), changes=["demand.*.price=+100"])
    assert seen[0][0][0] == pytest.approx(110, abs=0.6)


def test_a_fixed_market_is_foreseen_and_a_note_says_so():
    seen, result = forwards_seen(one_pipe(1, A=[(7, 2)]))
    assert (seen[0][0][0], seen[0][1]) == (7, {"A": 0, "B": 7})
    assert "foreseen" in kinds_of_notes(result)
    assert "foreseen" not in kinds_of_notes(pipecap.compare(["od"], one_pipe(1, A=[(7, 2)])))


@pytest.mark.parametrize("network", ["paper-9", "shocks:base=paper-example", "europe"])
def test_built_in_networks_draw_forwards_from_a_stream_of_their_own(network):
    seen, result = forwards_seen(network)
    assert seen[0][0].max() > 0
    assert "foreseen" not in kinds_of_notes(result)
    assert result.scores("od", "welfare") == pipecap.compare(["od"], network, scenarios=1).scores("od", "welfare")


@pytest.mark.parametrize("mechanism", ["aca", "cam", "uniform", "cca", "od"])
def test_a_producer_with_no_demand_books_the_pipeline_and_sells_at_the_hub(mechanism):
    # Nobody else wants the pipeline, so it is free, and each of 50 units earns 30 - 10.
    assert utilities(mechanism, producer(), "truthful") == pytest.approx({"P": 0, "Town": 2000})
    assert utilities(mechanism, producer(), "trader:share=1@P") == pytest.approx({"P": 1000, "Town": 2000})


def test_a_trader_takes_what_modest_rivals_leave_on_the_table():
    # X and Y ask for half each and leave at a price of 2. The gas then sells to X at 50, or to Y at 45.
    modest = "adaptive:quantity=0.5,curve=-10+-10,least=0.05"
    gain = utilities("aca", middleman(), [modest, "trader:share=1@S"])["S"] - utilities("aca", middleman(), modest)["S"]
    assert 100 * (45 - 10 - 3) <= gain <= 100 * (50 - 10)


def test_without_hubs_a_trader_is_truthful_and_says_so():
    market = with_settings(middleman(), trading="none")
    assert utilities("aca", market, "trader") == utilities("aca", market, "truthful")
    assert "no-hubs" in kinds_of_notes(pipecap.compare(["aca"], market, bidders="trader"))


@pytest.mark.parametrize("mechanism", ["cca", "od"])
def test_truthful_vcg_is_no_equilibrium_where_a_producer_can_resell(mechanism):
    # The best welfare is 50 x 40 + 50 x 20, and P gains 1,000 of it.
    result = pipecap.compare([mechanism], producer(), verify=True, effort=0.1, jobs=1)
    assert result.to_dict()["equilibria"][mechanism]["regret"] == pytest.approx(1 / 3, abs=1e-3)
    assert {"resale-pays", "unsettled"} <= kinds_of_notes(result)
    assert "resale-pays" not in kinds_of_notes(pipecap.compare([mechanism], middleman()))


def test_the_verifier_finds_the_middleman():
    modest = "adaptive:quantity=0.5,curve=-10+-10,least=0.05@X+Y"
    result = pipecap.compare(["aca"], middleman(), bidders=modest, verify=True, effort=0.05, jobs=1)
    found = result.to_dict()["equilibria"]["aca"]
    assert found["largest_regret"]["player"] == "S"
    assert found["regret"] >= 100 * (45 - 10 - 3) / 4001


def test_a_hub_that_no_gas_reaches_is_priced_at_what_gas_would_cost_there():
    buyers = Participant("b", [Demand("B", 30, 20)]), Participant("c", [Demand("C", 5, 10)])
    market = with_hubs([Pipeline("A", "B", 50, 1), Pipeline("B", "C", 50, 2)], [Source("A", 10)], *buyers)
    assert pipecap.run("od", market).to_dict()["prices"] == pytest.approx({"A": 10, "B": 11, "C": 13})


def test_any_printed_profile_can_be_verified_and_loaded(cli, tmp_path):
    # X bids 16 for each of ten units, where a hair over the 12 of Y would do.
    pipecap.write_scenario(one_pipe(10, X=[(20, 10)], Y=[(12, 10)]), tmp_path / "lot.toml")
    line = "compare od:payment=bid --network lot.toml --verify --bidder shade:factor=0.8@X --effort 0.2 --format json"
    assert 0 < cli(line).json["equilibria"]["od:payment=bid"]["regret"] <= 40 / 200
    assert pipecap.load_bidder("shade:factor=0.8").factor == 0.8
    assert len(cli("run od --bidder learned:weights=" + "+".join(["0.123"] * 200)).err) < 300
