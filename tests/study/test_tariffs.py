"""A tariff is a transfer, and a cost is real."""

import pytest

import pipecap
from pipecap import Demand, Grid, Participant, Pipeline, Scenario, Source
from tests.markets import town

MILL = town([Pipeline("Quay", "Town", 100, 2, id="p")], [Source("Quay", 10)], Mill=(30, 50))


def figures(market, *changes):
    result = pipecap.run("od", market, changes=changes, metrics=["welfare", "utility"])
    return result.metrics["welfare"], result.metrics["utility"], [note["kind"] for note in result.notes]


def test_abolishing_a_tariff_moves_money_and_no_welfare():
    assert figures(MILL, "pipelines.*.tariff=0") == (50 * 18, 50 * 20, [])
    assert figures(MILL, "pipelines.*.tariff=x2", "pipelines.p.Tariff=+1") == (50 * 18, 50 * 15, [])


def test_a_change_of_cost_moves_both_and_says_so():
    assert figures(MILL, "pipelines.*.cost=0") == (50 * 20, 50 * 20, ["cost"])
    assert figures(MILL, "pipelines.*.capacity=90") == (50 * 18, 50 * 18, [])


@pytest.mark.parametrize(
    ("name", "text"),
    [("c.toml", 'pipelines = [{ id = "p", tariff = 0 }]'), ("c/pipelines.csv", "id,Tariff (EUR)\np,0\n")],
)
@pytest.mark.filterwarnings("ignore::pipecap.PipecapWarning")
def test_a_file_of_changes_tells_a_tariff_from_a_cost_by_its_heading(tmp_path, name, text):
    path = tmp_path / name
    path.parent.mkdir(exist_ok=True)
    change = tmp_path / name.partition("/")[0]
    path.write_text(text)
    assert figures(MILL, change) == (50 * 18, 50 * 20, [])
    path.write_text(text.replace("ariff", "ransfercost"))
    assert figures(MILL, change) == (50 * 20, 50 * 20, ["cost"])


def test_each_direction_keeps_its_own_real_cost_through_a_file(tmp_path):
    grid = Grid([Pipeline("Town", "Quay", 100, 1, 100, 3, id="p")], [Source("Quay", 10)])
    market = Scenario(grid, [Participant("Mill", [Demand("Town", 30, 50)])])
    free = pipecap.scenario(market, changes=["pipelines.p.tariff=0", "pipelines.p.reverse_tariff=0"])
    pipecap.write_scenario(free, tmp_path / "free.toml")
    assert figures(tmp_path / "free.toml") == (50 * 17, 50 * 20, [])


def test_a_sweep_over_a_tariff_keeps_the_welfare():
    points = pipecap.sweep("od", {"pipelines.p.tariff": [0, 4]}, MILL).to_dict()["points"]
    assert [point["entrants"]["od"]["welfare"]["mean"] for point in points] == [900, 900]
