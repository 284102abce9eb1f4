"""Quick searches. tests/benchmarks/known_games.py plays the same games with the defaults."""

import shlex
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
from scipy import stats

import pipecap
import pipecap.testing
from pipecap.study.progress import Pace
from pipecap_plugins.bidders.shade import Shade
from pipecap_plugins.bidders.truthful import Truthful
from tests.games import LocalLocalGlobal, OnePipeline, local_local_global
from tests.markets import one_pipe, small_wells

QUICK = "compare aca od --network paper-6 -n 6 --equilibrium --effort 0.01 --format json"


def search(mechanism, network, **options):
    options = {"scenarios": 800, "effort": 0.05, "jobs": 1, "metrics": "revenue"} | options
    result = pipecap.compare([mechanism, "od"], network, equilibrium=True, **options).to_dict()
    return result["entrants"][mechanism]["revenue"]["mean"], result["equilibria"], result


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "mechanism", "strategies", "truthful", "known"),
    [
        (OnePipeline(2), "od:payment=bid", "shade", 2 / 3, 1 / 3),
        (LocalLocalGlobal(), "aca:rounds=1", (), 0.7292, 0.5984),
    ],
)
def test_the_search_nears_a_known_equilibrium(network, mechanism, strategies, truthful, known):
    revenue, found, result = search(mechanism, network, strategies=strategies, effort=0.06 if strategies else 0.04)
    assert revenue == pytest.approx(known, abs=0.07)
    assert result["truthful"]["entrants"][mechanism]["revenue"]["mean"] == pytest.approx(truthful, abs=0.04)
    assert found["od"]["regret"] <= (0.002 if strategies else 0)  # a searched family ends near the truth, not on it
    assert bool(found["od"]["searches"]) == bool(strategies)  # only a family of the user's is searched in any case
    assert list(found[mechanism]["strategies"]) == [one.name for one in pipecap.scenario(network).participants]
    assert found[mechanism]["regret"] < found[mechanism]["truthful_regret"]


def test_the_verifier_finds_what_is_known_to_be_there_and_scores_a_users_deviation():
    # Against truthful first-price bids, each of two gains 1/12 by bidding half. The best welfare is 2/3.
    options = {"verify": True, "deviations": "shade:factor=0.8", "effort": 0.1, "scenarios": 2, "jobs": 1}
    result = pipecap.compare(["od:payment=bid"], OnePipeline(2), **options)
    found = result.to_dict()["equilibria"]["od:payment=bid"]
    assert found["low"] - 0.02 < 0.25 < found["high"] + 0.02
    assert found["deviations"]["shade:factor=0.8"]["mean"] == pytest.approx(2 * 0.16 / 3 * 1.5, abs=0.02)
    assert "This is no equilibrium" in result.text()


@attrs.frozen
class Chicken(pipecap.Mechanism):
    """Whoever alone asks for all gets it. Two who ask for half get half. Two who ask for all pay a fine of 1."""

    def allocate(self, auction):
        greedy = np.array([bidder.demand().demand[0].quantity > 0.75 for bidder in auction.bidders])
        shares = [0.5, 0.5] if not greedy.any() else greedy * (not greedy.all())
        return pipecap.Allocation(np.reshape(shares, (2, 1)), greedy * greedy.all())


def test_where_no_strategy_answers_itself_the_mix_is_found():
    # With a value of about 1, greed is best while the other is greedy less than a third of the time.
    options = {"strategies": ["truthful", "reduce:factor=0.5"], "scenarios": 2, "effort": 0.2, "jobs": 1}
    market = NearlyAlike()
    found = pipecap.compare([Chicken], market, equilibrium=True, **options).to_dict()["equilibria"]["Chicken"]
    chances = {
        part.rpartition("~")[0]: float(part.rpartition("~")[2][:-1]) for part in found["strategies"]["B1"].split("|")
    }
    assert chances == pytest.approx({"truthful": 33, "reduce:factor=0.5": 67}, abs=8)


class NearlyAlike(pipecap.Network):
    def scenario(self, rng):
        return one_pipe(1, **{name: [(rng.uniform(0.99, 1.01), 1)] for name in ("B1", "B2")})


def test_a_mix_is_drawn_for_each_participant_and_a_bidder_can_be_for_one_entrant(cli):
    line = "compare od od:payment=bid --network paper-example -n 200 --metric welfare --by participant --format json"
    result = cli(line, "--bidder", "od/reduce:factor=0~25%|truthful~75%").json["entrants"]
    assert result["od:payment=bid"]["welfare"]["mean"] == 3145
    served = pipecap.compare(
        ["od"], "paper-example", scenarios=200, by="participant", bidders="reduce:factor=0~25%|truthful~75%"
    )
    absent = np.array([served.scores("od", f"delivered[{name}]") == 0 for name in ("C1", "C2")])
    assert (absent.mean(), absent.all(axis=0).mean()) == pytest.approx((1 / 4, 1 / 16), abs=0.05)
    assert "must come to 100%" in cli("run od --bidder shade~30%|truthful~30%").err
    assert "unknown entrant 'acca'" in cli("compare aca cca --bidder acca/shade").err


def test_auctions_that_fail_in_a_search_are_counted_and_shown():
    class Fragile(pipecap.Mechanism):
        def allocate(self, auction):
            if auction.bidders[0].demand().demand[0].price > 1.95:
                raise RuntimeError("too much")
            return pipecap.load_mechanism("od:payment=bid").allocate(auction)

    result = pipecap.compare([Fragile], OnePipeline(2, low=1), verify=True, effort=0.02, scenarios=2, jobs=1)
    found = result.to_dict()["equilibria"]["Fragile"]
    assert 0 < found["failures"] < found["auctions"] / 4
    assert "too much" in next(note["text"] for note in result.notes if note["kind"] == "search-failures")


def test_exploit_deviates_from_the_bidders_given(cli, tmp_path):
    pipecap.write_scenario(one_pipe(1, H=[(10, 1)], L=[(8, 1)]), tmp_path / "pair.toml")
    line = "exploit od:payment=bid --network pair.toml --bidder shade:factor=0.9@H+L --deviation shade:factor=0.75"
    found = cli(line, "--format", "json").json["entrants"]["od:payment=bid"]
    assert (found["max_gain"], found["participant"]) == (9 - 7.5, "H")
    assert cli("", *shlex.split(found["replay"])[1:], "--format", "json").json["metrics"]["revenue"] == 7.5


def test_the_regret_of_truthful_bids_is_a_lower_bound_that_comes_near():
    # H could pay 6 in place of 10, which is 0.4 of the best welfare. L can gain nothing.
    found = search("od:payment=bid", one_pipe(1, H=[(10, 1)], L=[(6, 1)]), scenarios=1, effort=0.2)[1]
    assert 0.25 <= found["od:payment=bid"]["truthful_regret"] <= 0.4


@pytest.mark.slow
def test_a_fixed_bidder_stays_while_the_other_adapts():
    # Against bids of half the value, the best is half too.
    found = search(
        "od:payment=bid", OnePipeline(2), strategies="shade", bidders=["shade:factor=0.5@B1"], scenarios=2, effort=0.03
    )[1]
    [(name, spec)] = found["od:payment=bid"]["strategies"].items()
    assert (name, float(spec.partition("=")[2])) == ("B2", pytest.approx(0.5, abs=0.1))
    assert found["od:payment=bid"]["bidders"] == ["shade:factor=0.5@B1", f"{spec}@B2"]


@pytest.mark.slow
def test_searches_that_end_apart_widen_the_interval_and_show_their_range():
    result = pipecap.compare(["aca", "od"], "paper-6", scenarios=30, equilibrium=True, effort=0.02, jobs=1)
    found, shown = result.to_dict()["equilibria"]["aca"], result.to_dict()["entrants"]["aca"]["revenue"]
    means = [
        pipecap.compare(["aca"], "paper-6", scenarios=30, bidders=bidders, jobs=1).scores("aca", "revenue").mean()
        for bidders in (found["bidders"], *(other["bidders"] for other in found["searches"] if other["counts"]))
    ]
    assert (len(means), shown["mean"]) == (6, pytest.approx(np.mean(means)))
    assert found["ranges"]["revenue"] == pytest.approx([min(means), max(means)])
    parts = np.array([shown["sd"] ** 2 / 30, np.var(means, ddof=1) / 6])
    freedom = parts.sum() ** 2 / (parts**2 / [29, len(means) - 1]).sum()
    assert shown["high"] - shown["mean"] == pytest.approx(stats.t.ppf(0.975, freedom) * parts.sum() ** 0.5)


@pytest.mark.slow
def test_whether_truth_is_good_enough_is_found_by_play():
    """One class, whose two settings differ only in what they charge."""
    market = one_pipe(1, A=[(10, 1)], B=[(4, 1)])
    result = pipecap.compare(["od:payment=bid", "od"], market, equilibrium=True, effort=0.1, jobs=1)
    found = result.to_dict()["equilibria"]
    assert (found["od"]["bidders"], found["od"]["searches"]) == (["truthful"], [])
    assert found["od:payment=bid"]["truthful_regret"] > 0.3
    assert result.scores("od:payment=bid", "revenue")[0] < 6


@pytest.mark.slow
def test_the_strategies_replay_and_depend_on_the_seed_alone_and_a_search_resumes(cli, tmp_path):
    result = cli(QUICK, "-j", 1, "--out", "s.db").json
    assert result == cli(QUICK, "-j", 2).json == cli("show s.db --format json").json
    replayed = cli("", *shlex.split(result["replay"])[1:], "--format", "json").json["entrants"]
    assert [one["utility"]["mean"] for one in replayed.values()] == [
        one["utility"]["mean"] for one in result["entrants"].values()
    ]

    with closing(sqlite3.connect(tmp_path / "s.db")) as db, db:  # as if it had been stopped halfway
        db.execute("DELETE FROM results")
        db.execute("DELETE FROM study WHERE key LIKE 'equilibrium%' OR key > 'trials 0 0 3' AND key LIKE 'trials%'")
    assert "Unfinished" in cli("show s.db").out
    assert cli(QUICK, "-j", 1, "--out", "s.db").json == result
    assert cli("show s.db --report r.html").status == 0
    assert all(part in (tmp_path / "r.html").read_text("utf-8") for part in ("Regret over the search", "at least"))
    assert "other search" in cli(QUICK, "--out", "s.db", "--strategy", "shade").err


@pytest.mark.slow
def test_a_sweep_searches_at_each_point(cli):
    line = (
        "sweep aca od --network paper-example --vary aca.rounds=1,3 --equilibrium --strategy shade --effort 0.05 -j 1"
    )
    points = cli(line, "--format", "json").json["points"]
    assert [list(point["equilibria"]["aca"]["strategies"]) for point in points] == [["C1", "C2", "C3"]] * 2
    assert points[1]["truthful"]["entrants"]["aca"]["utility"]["mean"] == 2365


@attrs.frozen
class Brittle(Shade):
    def valuation(self, seat):
        return super().valuation(seat) if self.factor > 0.7 else 1 / 0


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"strategies": Truthful}, pipecap.InputError, "--strategy truthful has nothing to search"),
        ({"strategies": "shade:factor=0.5"}, pipecap.InputError, "shade:factor=0.5 has nothing to search"),
        ({"strategies": Brittle}, pipecap.PluginError, r"stopped on scenario .*'Brittle' .*ZeroDivisionError"),
        ({"bidders": "shade"}, pipecap.InputError, "would fix everybody"),
        ({"bidders": "shade@C1+C2+C3"}, pipecap.InputError, "nobody is left to adapt"),
    ],
)
def test_a_search_that_cannot_be_is_a_clear_error(options, error, message):
    with pytest.raises(error, match=message):
        pipecap.compare(["aca", "od"], "paper-example", equilibrium=True, jobs=1, **options)


def ring(mechanism, market):
    return pipecap.exploit(mechanism, market, ring=2).to_dict()["entrants"][mechanism]


def test_under_vcg_a_ring_gains_when_its_loser_withdraws(cli, tmp_path):
    pipecap.write_scenario(one_pipe(10, A=[(10, 10)], B=[(9, 10)]), tmp_path / "pair.toml")
    assert cli("exploit od --network pair.toml --format json").json["entrants"]["od"]["max_gain"] == 0
    found = cli("exploit od --network pair.toml --ring 2 --format json").json["entrants"]["od"]
    assert (found["max_gain"], found["participant"], found["deviators"]) == (90, "A+B", "B")
    assert cli(found["replay"].removeprefix("pipecap"), "--format", "json").json["metrics"]["utility"] == 100


def test_a_ring_of_losers_wins_for_nothing_under_vcg_and_loses_in_the_core():
    market = local_local_global(3, 3, 10)
    lying = ["shade:factor=3.6667@L1+L2"]  # each bids 11
    assert (
        pipecap.run("od", market).metrics["revenue"],
        pipecap.run("od", market, bidders=lying).metrics["revenue"],
    ) == (6, 0)
    assert pipecap.run("od:payment=core", market, bidders=lying).outcome.payments == pytest.approx([0, 5, 5])
    found = pipecap.exploit("od", market, ring=2, deviations=["shade:factor=10"]).to_dict()["entrants"]["od"]
    assert (found["max_gain"], found["deviators"]) == (6, "L1+L2")
    assert ring("od", market)["max_gain"] == 6


@pytest.mark.parametrize(("mechanism", "revenues"), [("od", [9, 0]), ("od:payment=core", [9, 9])])
def test_one_more_bidder_can_take_all_of_vcgs_revenue(mechanism, revenues):
    markets = [local_local_global(10, second, 9) for second in (None, 10)]
    assert [pipecap.run(mechanism, market).metrics["revenue"] for market in markets] == pytest.approx(revenues)


def test_the_choice_of_routes_is_a_deviation(tmp_path):
    result = pipecap.exploit("cca:routes=10", small_wells())
    found = result.to_dict()["entrants"]["cca:routes=10"]
    assert (found["deviation"], found["max_gain"]) == ("roomy", 9 * 31 + 91 * 30 - 10 * 31)
    assert "hindsight" in result.text()

    class Boasts(pipecap.Mechanism):
        properties = ("strategy-proof",)

        def allocate(self, auction):
            return pipecap.load_mechanism("cca:netting=false").allocate(auction)

    [failure] = pipecap.testing.check(Boasts, save_to=tmp_path).failures
    assert "naming the routes that have room" in failure["error"]


def test_a_search_says_how_long_it_will_take_by_its_own_first_auctions(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr("pipecap.study.progress.time", SimpleNamespace(monotonic=lambda: now[0]))
    pace = Pace("aca", is_shown=True)
    pace.played(5000)  # cheap ones, before the search
    pace.expect(12_400)
    for _ in range(4):
        now[0] += 4
        pace.played(400 // 3)
    assert (
        capsys.readouterr().err
        == "The search for aca will take about 6 min more, for 12,000 auctions. --effort scales that.\n"
    )
