import csv
import io
import json

import numpy as np
import pytest
from scipy import stats

import pipecap
from pipecap.study.statistics import differences, holm, paired, summarize
from tests.markets import one_pipe


class Fee(pipecap.Mechanism):
    """Sells nothing, and charges each bidder 1."""

    def allocate(self, auction):
        nothing = np.zeros((len(auction.bidders), len(auction.grid.products)))
        return pipecap.Allocation(nothing, np.full(len(auction.bidders), self.fee(auction.rng)))

    def fee(self, rng):
        return 1.0


class NoisyFee(Fee):
    def fee(self, rng):
        return rng.normal(1, 1)


def test_intervals_and_p_values_equal_scipys_paired_test():
    result = pipecap.compare(["aca", "cca"], "paper-6", scenarios=30, metrics=["used", "unfairness"])
    tests = [stats.ttest_rel(result.scores("cca", name), result.scores("aca", name)) for name in ("used", "unfairness")]
    for pair, test in zip(result.to_dict()["pairs"], tests, strict=True):
        assert (pair["low"], pair["high"], pair["p_raw"]) == pytest.approx((*test.confidence_interval(), test.pvalue))
        assert pair["a_higher"] + pair["ties"] + pair["b_higher"] == pytest.approx(1)
    small, large = sorted(test.pvalue for test in tests)
    assert sorted(pair["p"] for pair in result.to_dict()["pairs"]) == pytest.approx([2 * small, max(2 * small, large)])


def test_intervals_cover_a_known_difference_95_times_in_100():
    rng, trials, covered = np.random.default_rng(1), 2000, 0
    for _ in range(trials):
        shared = rng.exponential(50, 40)
        pair = paired("a", "b", "m", differences(shared + rng.normal(0, 2, 40), shared + rng.uniform(0, 6, 40)))
        covered += pair.low <= 3 <= pair.high
    assert 0.935 < covered / trials < 0.965


def test_holm_steps_down_and_skips_missing_tests():
    assert holm([0.01, 0.04, None, 0.03, 0.005]) == [0.03, 0.06, None, 0.06, 0.02]
    assert holm([0.9, 0.6]) == [1, 1]


def test_rounding_noise_is_a_tie():
    gaps = differences(np.array([0.1 + 0.2, 1e-17, 1, np.nan]), np.array([0.3, 0, 2, 1]))
    assert gaps.tolist() == [0, 0, 1]


@pytest.mark.parametrize("sample", [[], [np.nan], [3.0], [0.1] * 7])
def test_no_interval_is_invented(sample):
    summary = summarize(np.array(sample))
    assert (summary.low, summary.high) == (None, None)


def test_equal_means_give_no_clear_difference():
    result = pipecap.compare([Fee, NoisyFee], one_pipe(1, A=[(1, 1)]), scenarios=40, metrics="utility")
    assert "no clear difference" in result.text()
    assert result.to_dict()["pairs"][0]["better"] is None


def test_the_finding_follows_the_paired_test_where_failures_skew_the_means():
    class Steady(Fee):
        def fee(self, rng):
            return rng.uniform(0, 100)

    class Dearer(Fee):
        """Always charges more, but fails wherever the fee is high, so its own mean looks better."""

        def fee(self, rng):
            fee = rng.uniform(0, 100)
            assert fee < 30
            return 1.1 * fee + 1

    market = one_pipe(1, A=[(1, 1)])
    result = pipecap.compare([Steady, Dearer], market, scenarios=100, jobs=1, metrics=["utility", "revenue"])
    assert np.nanmean(result.scores("Dearer", "utility")) > result.scores("Steady", "utility").mean()
    assert "With Dearer in place of Steady, utility falls" in result.finding()
    assert "All of Steady's lead" in result.finding()
    assert result.to_dict()["ranking"]["utility"] == ["Steady", "Dearer"]


def test_a_random_mechanism_on_a_fixed_network_gets_1000_scenarios():
    assert pipecap.compare([Fee, NoisyFee], one_pipe(1, A=[(1, 1)]), metrics="utility", jobs=1).scenarios == 1000


@pytest.mark.parametrize("format", ["table", "json", "csv", "markdown", "latex"])
@pytest.mark.parametrize("entrants", [["aca", "cca"], ["aca", "cca", "aca:rounds=1"]])
def test_one_scenario_and_undefined_values_give_no_nan_and_no_winner(format, entrants):
    undefined = pipecap.metric("never", better="higher")(lambda outcome: None)
    text = pipecap.compare(entrants, scenarios=1, metrics=["default", undefined]).text(format)
    assert "nan" not in text.lower()
    assert "cca better" not in text


def test_profiles_that_disagree_on_one_scenario_give_no_clear_difference_and_not_an_equal_one():
    bidders = ["Bid/1/truthful", "Bid/2/shade:factor=0.5"]
    text = pipecap.compare(["od", "Bid=od:payment=bid"], "paper-example", bidders=bidders, metrics="revenue").text()
    assert ("no clear difference" in text, "equal" in text) == (True, False)


def test_a_metric_with_no_direction_has_no_winner():
    lines = pipecap.compare(["aca", "cca"], "paper-example").text().splitlines()
    verdicts = {line.split()[0]: " ".join(line.split()[-2:]) for line in reversed(lines) if line}
    assert (verdicts["revenue"], verdicts["utility"], verdicts["unfairness"]) == (
        "aca higher",
        "cca better",
        "cca better",
    )


def test_three_entrants_get_a_ranking():
    result = pipecap.compare(["aca", Fee, "cca"], "paper-example", metrics=["utility", "unfairness"])
    assert result.to_dict()["ranking"]["utility"] == ["cca", "aca", "Fee"]
    assert result.to_dict()["ranking"]["unfairness"] == ["Fee", "cca", "aca"]
    assert "1 cca 2,877.5 cca better 2 aca 2,365 aca better 3 Fee -3" in " ".join(result.text().split())


def test_users_text_is_escaped_in_each_format():
    result = pipecap.run("aca", one_pipe(9, **{"=1+1": [(1, 1)], "a|b_c&{d}%\\": [(1, 1)]}))
    assert [row["participant"] for row in csv.DictReader(io.StringIO(result.text("csv")))] == ["'=1+1", "a|b_c&{d}%\\"]
    assert r"| a\|b\_c\&{d}%\\ |" in result.text("markdown")
    assert r"a\textbar{}b\_c\&\{d\}\%\textbackslash{} &" in result.text("latex")
    assert r"\toprule" in result.text("latex")
    assert "=1+1" in json.loads(result.text("json"))["participants"]


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_columns_make_a_data_frame(library):
    frame = pytest.importorskip(library).DataFrame(pipecap.compare(["aca", "cca"], "paper-example").columns())
    assert (list(frame["entrant"]), list(frame["utility"])) == (["aca", "cca"], [2365, 2877.5])
