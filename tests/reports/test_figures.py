import pytest

import pipecap
from pipecap import Demand, Grid, Participant, Pipeline, Scenario, Source


def charts(result):
    return {chart.name: chart for chart in result.charts()}


def lengths(ax):
    return [bar.get_width() for bar in ax.patches]


def labels(ax):
    return [float(text.get_text().replace(",", "")) for text in ax.texts]


@pipecap.metric(unit="money")
def kept(outcome):
    return outcome.utilities.sum()


@pipecap.metric(unit="money")
def each(outcome):
    return {one.name: utility for one, utility in zip(outcome.scenario.participants, outcome.utilities, strict=True)}


def test_a_users_metrics_get_figures_and_built_in_ones_do_not():
    drawn = charts(pipecap.compare(["aca", "cca"], "paper-example", metrics=["welfare", kept, each], by="node"))
    assert [name for name in drawn if name.startswith("metric-")] == ["metric-kept", "metric-each-by-name"]
    means, changes = drawn["metric-kept"].figure.axes
    assert lengths(means) == labels(means) == [2365, 2877.5]
    assert lengths(changes) == labels(changes) == [512.5]
    assert lengths(drawn["metric-each-by-name"].figure.axes[0])[0] == 720


def test_a_lone_entrant_many_names_and_no_score_are_drawn_or_left_out(tmp_path):
    many = pipecap.metric("many")(lambda outcome: {f"n{number}": number for number in range(30)})
    never = pipecap.metric("never")(lambda outcome: None)
    result = pipecap.compare(["od"], "paper-example", metrics=["welfare", many, never])
    drawn = charts(result)
    assert "metric-never" not in drawn
    assert lengths(drawn["metric-many-by-name"].figure.axes[0]) == list(range(29, 19, -1))
    result.save_report(tmp_path / "page.html")
    assert "Of 30 names, these are the 10 largest." in (tmp_path / "page.html").read_text("utf-8")


def test_a_change_in_a_share_is_in_points_on_the_axis_and_on_the_bar():
    share = pipecap.metric("served", better="higher", unit="share")(lambda outcome: outcome.delivered.sum() / 10)
    market = Scenario(
        Grid([Pipeline("A", "B", 4)], [Source("A", 1)]), [Participant("One", [Demand("B", price=5, quantity=10)])]
    )
    result = pipecap.whatif(["od"], network=market, changes="pipelines.*.capacity=7", metrics=share)
    [ax] = charts(result)["differences"].figure.axes
    assert ax.get_xlabel() == "change (points)"
    assert lengths(ax) == pytest.approx([30])
    assert labels(ax) == [30]


def test_welfare_by_node_counts_a_shipper_at_its_home():
    market = Scenario(
        Grid([Pipeline("A", "B", 100)], [Source("A", 1)]), [Participant("One", [Demand("B", price=5, quantity=10)])]
    )
    assert pipecap.welfare_by_node(pipecap.run("od", market).outcome) == {"A": 0, "B": 10 * (5 - 1)}
