"""The placebo and the nudge: what they catch, where they say so, and how they are stored."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

import pipecap
from pipecap import Demand, Grid, Mechanism, Participant, Pipeline, Scenario, Source
from pipecap.auction.controls import nudged
from pipecap.study.nudges import controlled
from pipecap.study.statistics import Findings, Pair
from tests.markets import half_route, one_pipe

pytestmark = pytest.mark.filterwarnings("ignore::pipecap.PipecapWarning")


def knife_edge(capacity=119.9):
    """Two buyers want 120 together. Just below that, the clock drives one of them out of its first round."""
    buyers = [Participant("Mill", [Demand("B", 30, 60)]), Participant("Town", [Demand("B", 20.5, 60)])]
    return Scenario(Grid([Pipeline("A", "B", capacity)], [Source("A", 10)]), buyers)


class Wasteful(Mechanism):
    """Drops a tenth of each award."""

    name = "wasteful"

    def allocate(self, auction):
        sold = pipecap.load_mechanism("pro-rata").allocate(auction)
        return pipecap.Allocation(0.9 * sold.rights, sold.payments)


class Fee(Mechanism):
    """Charges 1 for each unit, however much room there is."""

    name = "fee"

    def allocate(self, auction):
        rights = pipecap.load_mechanism("pro-rata").allocate(auction).rights
        return pipecap.Allocation(rights, rights.sum(axis=1))


def pairs_by_metric(result):
    return {pair["metric"]: pair for pair in result.to_dict()["pairs"]}


def page_of(result, tmp_path):
    result.save_report(tmp_path / "page.html")
    return (tmp_path / "page.html").read_text("utf-8")


def visible_latex(result):
    return "\n".join(line for line in result.text("latex").splitlines() if not line.startswith("%"))


def test_the_knife_edge_is_fragile_and_gets_no_verdict(tmp_path):
    result = pipecap.compare(["aca", "cca"], knife_edge(), controls=True)
    pairs = pairs_by_metric(result)
    # The clock stops at 11 with Mill's 60 units, and VCG charges Mill for Town's last tenth of a unit.
    assert pairs["utility"]["difference"] == pytest.approx(60 * 11 - 0.1 * 10.5)
    assert (pairs["utility"]["fragile"], pairs["utility"]["better"], pairs["utility"]["nudged_low"]) == (True, None, 0)
    assert not pairs["welfare"]["fragile"]

    assert result.finding().startswith("This finding is fragile")
    assert '<p class="finding">This finding is fragile' in page_of(result, tmp_path).split('</p>\n<p class="finding')[0]
    assert "This result is fragile" in visible_latex(result)


def test_a_result_far_from_any_edge_passes():
    result = pipecap.compare(["aca", "cca"], knife_edge(100), controls=True, metrics=["utility", "revenue"])
    assert [(pair["fragile"], pair["higher"]) for pair in result.to_dict()["pairs"]] == [(False, "cca"), (False, "aca")]
    assert result.finding().endswith("Each entrant passes the placebo. The finding survives the nudge.")


def test_without_controls_one_scenario_is_not_called_exact(tmp_path):
    result = pipecap.compare(["aca", "cca"], knife_edge())
    assert "exact" not in result.text()
    assert "--controls tests that" in " ".join(result.text().split())
    assert "No controls were run" in page_of(result, tmp_path)
    assert "controls" not in result.to_dict()
    assert "fragile" not in pairs_by_metric(result)["utility"]


@pytest.mark.parametrize(
    ("difference", "copies", "is_fragile"),
    [
        (10, [5] * 18 + [-1] * 2, False),
        (10, [5] * 17 + [4.9] * 3, True),
        (-10, [-50] * 17 + [50] * 3, True),
        (0, [0] * 18 + [1] * 2, False),
        (0, [0] * 17 + [1] * 3, True),
        (10, [10] * 17 + [np.nan] * 3, True),
    ],
)
def test_a_difference_must_keep_its_sign_and_half_its_size_in_18_copies(difference, copies, is_fragile):
    found = Findings({}, [Pair("a", "b", "score", 1, difference=difference)])
    [pair] = controlled(found, ["a", "b"], {"score": np.column_stack([np.zeros(20), copies])}).pairs
    assert pair.fragile == is_fragile


def test_a_nudge_moves_each_price_and_quantity_by_up_to_half_a_per_cent():
    market = one_pipe(10, Mill=[(100 + step, 100) for step in range(300)])
    [before], [after] = market.participants, nudged(market, np.random.default_rng(0)).participants
    factors = np.array([step.quantity / 100 for step in after.demand])
    assert 0.995 <= factors.min() < 0.9955 < 1.0045 < factors.max() <= 1.005
    prices = np.sort([step.price for step in after.demand]) / np.sort([step.price for step in before.demand])
    assert 0 < np.abs(prices - 1).max() <= 0.005


def test_the_placebo_catches_a_plugin_that_wastes_a_tenth(tmp_path):
    """With room for all, Mill asks for its 10 units and gets 9."""
    result = pipecap.compare([Wasteful, "cca"], one_pipe(4, Mill=[(7, 10)]), controls=True, metrics="utility")
    controls = result.to_dict()["controls"]
    assert controls["placebo"]["wasteful"]["efficiency"]["mean"] == pytest.approx(0.9)
    assert controls["placebo"]["cca"]["utility"]["mean"] == 70
    assert not controls["passes_placebo"]
    opening = "This finding fails the placebo: with no congestion at all, wasteful loses 10% of the best welfare."
    assert result.finding().startswith(opening)
    assert opening in page_of(result, tmp_path)
    assert "This result fails the placebo" in visible_latex(result)


def test_a_failed_placebo_stands_in_each_line_of_the_csv():
    result = pipecap.compare([Wasteful, "cca"], one_pipe(4, Mill=[(7, 10)]), controls=True)
    assert {line.rpartition(",")[2] for line in result.text("csv").splitlines()} == {"placebo", "fails"}


def test_a_nudge_that_had_no_difference_to_test_is_not_called_survived():
    assert "nudge" not in pipecap.compare(["aca"], knife_edge(), controls=True).finding()


def test_a_fragile_difference_by_name_is_marked():
    text = pipecap.compare(["aca", "cca"], knife_edge(), metrics="welfare", by="participant", controls=True).text()
    assert "fragile" in text.partition("\nMill")[2].partition("\nTown")[0]


def test_the_placebo_catches_a_premium_without_congestion():
    result = pipecap.compare([Fee], one_pipe(4, Mill=[(7, 10)]), controls=True)
    assert "fee raises 10" in result.finding().split(". ")[0]


def test_the_placebo_plays_after_any_change_and_on_the_same_scenarios():
    result = pipecap.compare(["aca", "cca"], scenarios=4, changes="demand.*.price=x2", controls=True).to_dict()
    roomy = ["demand.*.price=x2", "pipelines.*.capacity=x1000", "pipelines.*.reverse_capacity=x1000"]
    by_hand = pipecap.compare(["aca", "cca"], scenarios=4, changes=roomy).to_dict()
    assert result["controls"]["placebo"]["aca"]["welfare"] == pytest.approx(by_hand["entrants"]["aca"]["welfare"])
    assert (result["controls"]["passes_placebo"], result["controls"]["nudge"]) == (True, None)
    assert not any(pair["fragile"] for pair in result["pairs"])


def test_controls_change_no_other_figure():
    plain, checked = (pipecap.compare(["aca", "cca"], scenarios=5, controls=asked) for asked in (False, True))
    assert plain.columns() == checked.columns()
    assert plain.notes == checked.notes


def test_an_effect_is_nudged_too():
    result = pipecap.whatif("aca", "pipelines.A-B.capacity=120.1", knife_edge(), controls=True)
    effects = {effect["metric"]: effect for effect in result.effects}
    assert effects["utility"]["difference"] == pytest.approx(661.05)
    assert effects["utility"]["fragile"]
    assert result.finding().startswith("This finding is fragile")


def stored_auctions(path):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("SELECT count(*) FROM results").fetchone()[0]


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_controls_are_stored_and_resume(tmp_path, monkeypatch, jobs):
    def play(**options):
        return pipecap.compare(["aca", "cca"], knife_edge(), out=tmp_path / "s.db", jobs=jobs, **options)

    play()
    result = play(controls=True)
    assert stored_auctions(tmp_path / "s.db") == 2 * (1 + 1 + 20)
    stored = pipecap.load_study(tmp_path / "s.db")
    assert stored.to_dict() == result.to_dict()
    assert stored.command.endswith("--controls")

    # A run without the flag shows none, and loses none. One that was cut short plays what is missing.
    assert "controls" not in play().to_dict()
    with closing(sqlite3.connect(tmp_path / "s.db")) as db, db:
        assert db.execute("DELETE FROM results WHERE scenario >= 15").rowcount == 10
    assert "not finished" in pipecap.load_study(tmp_path / "s.db").finding()
    assert play(controls=True).to_dict() == result.to_dict()

    monkeypatch.setattr("pipecap.auction.plan.placebo", None)
    monkeypatch.setattr("pipecap.auction.plan.nudged", None)
    assert play(controls=True).to_dict() == result.to_dict()


def test_an_auction_that_fails_in_the_placebo_fails_the_placebo():
    class Cramped(Wasteful):
        name = "cramped"

        def allocate(self, auction):
            if auction.grid.capacity.max() > 1000:
                raise ValueError("too much room")
            return super().allocate(auction)

    assert "too much room" in pipecap.compare([Cramped], half_route(), controls=True).finding().split(" So ")[0]


def test_a_search_has_its_controls_with_the_bidders_as_given():
    result = pipecap.compare(["aca", "cca"], knife_edge(), verify=True, effort=0.01, controls=True)
    truthful = {pair["metric"]: pair for pair in result.to_dict()["truthful"]["pairs"]}
    assert truthful["utility"]["fragile"]
    assert "before they adapt" in result.finding()
