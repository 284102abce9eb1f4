"""One scenario, side by side: which one is taken, what is told of it, and the trace behind it."""

import base64
import json
import re

import numpy as np
import pytest

import pipecap
from pipecap import (
    Allocation,
    Demand,
    Grid,
    InputError,
    Mechanism,
    Participant,
    Pipeline,
    PluginError,
    Scenario,
    Source,
)
from tests.auction.test_in_turn import SEASONS
from tests.markets import counterflow, half_route, one_pipe, with_settings

pytestmark = pytest.mark.filterwarnings("ignore::pipecap.PipecapWarning")


def test_the_story_of_the_half_route():
    told = pipecap.explain(["aca", "cca"], half_route())
    assert told.story[0] == "aca reaches 40 less welfare than cca: 75.0% of the best possible, against 100.0%."
    assert "40 is lost as rights lie idle, above all 10 units of Port → Mid, held by Long" in told.story[1]
    assert (
        "use 10 units of Port → Mid, for which it pays 50. That route also needs the contested Mid → City"
        in told.story[2]
    )

    data = json.loads(told.text("json"))
    assert (data["index"], data["chosen"], data["gap"], data["best_welfare"]) == (0, "only", 0.25, 160)
    half = {"shipper": "Long", "product": "Port-Mid+", "unused": 10, "paid": 50, "lacking": "Mid-City+"}
    losses = {"lost-unsold": 0, "lost-idle": 0.25, "lost-misplaced": 0}
    assert data["entrants"]["aca"] == {"welfare": 120, "efficiency": 0.75, **losses, "half_routes": [half]}
    assert data["pipelines"][0]["entrants"]["aca"] == {"sold": 10, "used": 0, "price": 5}
    [long] = [one["entrants"] for one in data["shippers"] if one["name"] == "Long"]
    assert long["aca"] == {"served": 0, "paid": 50, "paid_for_unused": 50, "utility": -50}


def test_it_takes_the_median_gap_or_the_largest_or_the_one_asked_for():
    played = pipecap.compare(["aca", "cca"], scenarios=11, seed=3, metrics="efficiency")
    gaps = played.scores("cca", "efficiency") - played.scores("aca", "efficiency")
    asked = {"median": {}, "worst": {"worst": True}, "given": {"index": 4}}
    expected = {"median": np.median(gaps), "worst": gaps.max(), "given": gaps[4]}
    for reason, choice in asked.items():
        data = pipecap.explain(["aca", "cca"], scenarios=11, seed=3, **choice).to_dict()
        assert data["chosen"] == reason
        assert data["gap"] == pytest.approx(expected[reason]) == gaps[data["index"]]


def test_its_command_tells_the_same_story(cli):
    told = pipecap.explain(["aca", "cca"], scenarios=5, seed=2, worst=True)
    again = cli(told.command.removeprefix("pipecap ") + " --format json")
    assert json.loads(again.out)["story"] == told.story


def test_two_entrants_that_do_the_same_are_said_to():
    told = pipecap.explain(["One=aca", "Two=aca"], half_route())
    assert told.story[0].startswith("One and Two do the same here")
    assert told.to_dict()["pipelines"] == told.to_dict()["shippers"] == []


class SellsHalf(Mechanism):
    name = "sells-half"

    def allocate(self, auction):
        return Allocation(np.array([auction.grid.capacity / 2]), np.zeros(1))


def test_the_story_is_true_of_a_plugin_that_keeps_no_trace(tmp_path):
    """Half of the 10 units stay unsold, and each is worth 7 to the only buyer."""
    told = pipecap.explain([SellsHalf, "cca"], one_pipe(10, Mill=[(7, 10)]))
    assert told.story[1] == (
        "Under sells-half, 35 is lost as capacity stays unsold, above all 5 units of A → B."
        " Putting it to use would bring Mill more gas."
    )
    assert [path.name for path in told.save_figures(tmp_path)] == ["maps.pdf", "maps.svg"]


def test_a_half_route_names_the_pipeline_that_its_holder_lost():
    """France books Belgium's pipeline for Norwegian gas. A cheaper route from the Netherlands has room, but no gas."""
    told = pipecap.explain(["cam", "cca"], "europe", index=1)
    bids = [row for row in told.outcomes["cam"].trace["clock"] if "FR" in row["bids"]]
    [half] = [one for one in told.to_dict()["entrants"]["cam"]["half_routes"] if one["shipper"] == "FR"]
    assert half["lacking"] == "NO-BE+" in {row["product"] for row in bids}


def test_rights_that_lie_idle_with_room_for_all_are_no_half_route():
    class SellsAll(SellsHalf):
        name = "sells-all"

        def allocate(self, auction):
            rights = auction.grid.capacity * [product.startswith("Mid") for product in auction.grid.products]
            return Allocation(np.array([rights]), np.zeros(1))

    pipelines = [Pipeline("Port", "Mid", 100), Pipeline("Mid", "City", 100)]
    grid = Grid(pipelines, [Source("Port", 2), Source("Mid", 1)])
    told = pipecap.explain([SellsAll, "cca"], Scenario(grid, [Participant("Town", [Demand("City", 9, 10)])]))
    assert told.to_dict()["entrants"]["sells-all"]["half_routes"] == []


def test_welfare_that_rests_on_netting_is_not_called_the_best():
    """Both ship 70 where 30 is the best without netting."""
    story = pipecap.explain(["cca", "cca:payment=bid"], counterflow()).story
    assert story[0] == "Both reach 233.3% of the best welfare, 70."


def test_a_tariff_above_the_cost_is_named_beside_unsold_capacity():
    told = pipecap.explain(["aca", "cca"], one_pipe(10, Mill=[(7, 10)]), changes="pipelines.p.tariff=8")
    assert "are not the real costs here" in told.finding()


class Fails(Mechanism):
    name = "fails"

    def allocate(self, auction):
        raise ValueError("out of order")


@pytest.mark.parametrize(
    ("entrants", "choice", "error", "words"),
    [
        (["aca"], {}, InputError, "two mechanisms side by side.*was given 1"),
        (["aca", "cca", "od"], {}, InputError, "was given 3"),
        (["aca", "cca"], {"index": 5, "scenarios": 5}, InputError, "--index 5 is out of range.*from 0 to 4"),
        (["aca", "cca"], {"index": -1}, InputError, "the index"),
        (["aca", "cca"], {"index": 1, "network": "paper-example"}, InputError, "only scenario 0"),
        (["aca", "cca"], {"index": 1, "worst": True}, InputError, "give one of them"),
        (["aca", Fails], {"index": 2}, PluginError, "the auction of fails on scenario 2 failed.*out of order"),
        (["aca", Fails], {"scenarios": 2}, PluginError, "an auction failed in each.*out of order"),
    ],
)
def test_what_cannot_be_explained_gets_a_clear_message(entrants, choice, error, words):
    with pytest.raises(error, match=words):
        pipecap.explain(entrants, **choice)


def pictures_in(page):
    return [base64.b64decode(text).decode() for text in re.findall(r'base64,([^"]+)"', page)]


def test_names_stay_text_on_the_page(tmp_path):
    market = half_route()
    people = [Participant("<b>$L$&" if one.name == "Long" else one.name, one.demand) for one in market.participants]
    pipecap.explain(["aca", "cca"], Scenario(market.grid, people)).save_report(tmp_path / "why.html")
    page = (tmp_path / "why.html").read_text("utf-8")
    assert "held by &lt;b&gt;$L$&amp;" in page
    assert "<b>$L$" not in page
    maps, clocks = pictures_in(page)
    assert "&lt;b&gt;$L$&amp;: 0%" in maps
    assert "Mid → City" in clocks


@pytest.mark.parametrize("network", ["europe", "europe:periods=quarters --change calendar=eu"])
def test_europe_fits_on_two_screens(cli, network):
    lines = cli(f"explain cam cca --index 0 --network {network}").out.splitlines()
    assert len(lines) <= 120
    assert max(map(len, lines)) <= 80
    assert "not compared like with like" in " ".join(lines) or "calendar" in network


def test_only_keeps_the_rows_of_one_pipeline_or_participant():
    whole = pipecap.run("aca", half_route(), trace=True).outcome.trace["clock"]
    on_first = [row for row in whole if row["product"] == "Port-Mid+"]
    assert 0 < len(on_first) < len(whole)
    for name in ("Port-Mid", "Port-Mid+", "Port -> Mid", "Port->Mid"):
        assert pipecap.run("aca", half_route(), only=name).outcome.trace == {"clock": on_first}
    [bid] = pipecap.run("cca", half_route(), only="Local1").outcome.trace["bids"]
    assert bid["bidder"] == "Local1"
    with pytest.raises(InputError, match=r"--only: .*'Lonk'.*Long"):
        pipecap.run("aca", half_route(), only="Lonk")


def test_each_sale_of_a_calendar_is_in_the_trace_under_its_name():
    [pipeline] = {pipe.id for pipe in SEASONS.grid.pipelines}
    titles = re.findall("^Trace: .*: clock", pipecap.run("cam", SEASONS, only=pipeline).text(), re.MULTILINE)
    assert titles == ["Trace: year (summer to winter): clock", "Trace: season: clock"]


def test_a_comparisons_finding_names_the_loss_if_the_metrics_were_asked_for():
    def finding(mechanism, market=None, metrics=("default", "losses")):
        return pipecap.compare([mechanism, "cca"], market or half_route(), metrics=metrics).finding()

    assert "aca trails cca by 25 points of efficiency. All of that comes from rights that are won" in finding("aca")
    assert "by 18.8 points of efficiency. All of that comes from capacity that the wrong" in finding("pro-rata")
    assert "trails" not in finding("od")
    assert "trails" not in finding("aca", metrics="default")
    with_hubs = with_settings(one_pipe(10, Mill=[(7, 10)]), trading="hubs")
    assert "Hubs pool all rights" in finding(SellsHalf, with_hubs)


def test_a_comparisons_page_has_the_losses_unasked(tmp_path, monkeypatch):
    def page(**options):
        pipecap.compare(["aca", "cca"], scenarios=40, **options).save_report(tmp_path / "page.html")
        return (tmp_path / "page.html").read_text("utf-8")

    sentence = re.compile("aca trails cca by .*")
    assert sentence.findall(page()) == sentence.findall(page(metrics=["default", "losses"])) != []
    assert any("welfare lost" in picture for picture in pictures_in(page()))

    one_scenario = pipecap.run("aca").outcome.held.size
    monkeypatch.setattr("pipecap.reports.loss_split.REPLAYED_RIGHTS", one_scenario)
    assert "Where the welfare goes, in the first scenario of 40." in page()
