"""Files as format 1 wrote them. They must open whole in every later release, so never write them again."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import pipecap
from pipecap import Demand, Grid, Participant, Pipeline, Position, Scenario, Source

HERE = Path(__file__).parent
SCENARIO = Scenario(
    Grid(
        [Pipeline("NO", "Genève", 10.5, 1, 4, 2, id="007"), Pipeline("NO", "Genève", 3, id="=2")],
        [Source("NO", 16, id="open"), Source("Genève", 12.25, 2, "Trader", id="own")],
        positions=[Position("NO", 6.5, 60.5), Position("Genève", -6.125, 46.2)],
        tick=0.25,
        quantity_unit="GWh/d",
        price_unit="EUR/MWh",
    ),
    [
        Participant("Trader", [Demand("NO", 30, 1), Demand("Genève", 40, 9)]),
        Participant("Town", [Demand("Genève", 35, 8)]),
    ],
    name="Format 1",
)


@pytest.mark.parametrize("name", ["scenario-1.toml", "scenario-1.json", "scenario-1.xlsx", "scenario-1"])
def test_a_scenario_of_format_1_opens_whole(name):
    assert pipecap.read_scenario(HERE / name) == SCENARIO


def test_a_study_of_format_1_opens_and_resumes(cli, tmp_path):
    with closing(sqlite3.connect(tmp_path / "s.db")) as db:
        db.executescript((HERE / "study-1.sql").read_text("utf-8"))
    columns = pipecap.load_study(tmp_path / "s.db").columns()
    assert columns["utility"] == [2365, 2877.5, 2365, 2877.5]
    resumed = cli(
        "sweep aca cca --network paper-example --vary cca.routes=5,10 --metric utility --out s.db -n 2 --format json"
    )
    assert (resumed.status, resumed.json["scenarios"]) == (0, 2)
