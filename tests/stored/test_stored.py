"""Files as each format wrote them. They must open whole in every later release, so never write them again."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import attrs
import pytest

import pipecap
from pipecap import Booking, Demand, Grid, Participant, Period, Pipeline, Position, Scenario, Source, Storage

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
YEAR = Scenario(
    Grid(
        [Pipeline("Quay", "Town", 10, 1, id="p")],
        [Source("Quay", 20, id="gas")],
        periods=[Period("warm", 200), Period("cold", 100)],
        storages=[Storage("Town", 400, 5, 8, 2, id="cave")],
        bookings=[Booking("Mill", "p+", 3)],
        trading="hubs",
        cyclic=True,
    ),
    [Participant("Mill", [Demand("Town", 50, 4, period="warm"), Demand("Town", 50, 16, period="cold")])],
)
OPERATED = Scenario(
    Grid(
        [
            Pipeline("Quay", "Town", 10, 2, id="p", operator="Süd AG", operating_cost=0.5),
            Pipeline("Town", "Mill", 4, 1),
        ],
        [Source("Quay", 20, id="gas", participant="Well")],
        bookings=[Booking("Holder", "p+", 8)],
        tariffs="bookings",
        trading="hubs",
    ),
    [Participant("Mill", [Demand("Mill", 50, 4)]), Participant("Well", []), Participant("Holder", [])],
    name="Format 4",
)
BLIND = Scenario(
    Grid(
        [Pipeline("Field", "Town", 500, 1, 500, id="p", operating_cost=0.5, reverse_operating_cost=0.25)],
        [Source("Field", 10, 100, id="gas")],
        contracts="blind",
    ),
    [Participant("A", [Demand("Town", 30, 60)]), Participant("B", [Demand("Town", 20, 60)])],
    name="Format 5",
)


@pytest.mark.parametrize("name", ["scenario-1.toml", "scenario-1.json", "scenario-1.xlsx", "scenario-1"])
def test_a_scenario_of_format_1_opens_whole(name):
    assert pipecap.read_scenario(HERE / name) == SCENARIO


@pytest.mark.parametrize("ending", [".toml", ".json", ".xlsx", ""])
def test_scenarios_of_formats_2_and_3_open_whole(ending):
    grid = attrs.evolve(SCENARIO.grid, routes=3, tariffs="bookings")
    assert pipecap.read_scenario(HERE / f"scenario-2{ending}") == attrs.evolve(SCENARIO, grid=grid)
    assert pipecap.read_scenario(HERE / f"scenario-3{ending}") == YEAR


@pytest.mark.parametrize("ending", [".toml", ".json", ".xlsx", ""])
def test_a_scenario_of_format_4_opens_whole(ending):
    assert pipecap.read_scenario(HERE / f"scenario-4{ending}") == OPERATED


def restored(name, folder):
    with closing(sqlite3.connect(folder / "s.db")) as db:
        db.executescript((HERE / name).read_text("utf-8"))
    return folder / "s.db"


def test_a_study_of_format_1_on_a_generated_network_extends_and_gains_its_notes(cli, tmp_path):
    before = pipecap.load_study(restored("study-1-generated.sql", tmp_path)).columns()
    line = "compare aca cca cca:routes=3 od --network paper-9 -n 9 --format json"
    assert cli(line, "--out", "s.db").json == cli(line).json == cli("show s.db --format json").json
    after = pipecap.load_study(tmp_path / "s.db").columns()
    assert {name: column[: 5 * 4] for name, column in after.items()} == before


def test_a_study_of_format_1_that_sold_gas_in_the_clock_opens_and_is_not_extended(cli, tmp_path):
    path = restored("study-1-gas.sql", tmp_path)
    shutil.copy(HERE / "wells.toml", tmp_path)
    before = path.read_bytes()
    assert pipecap.load_study(path).scores("aca", "revenue").tolist() == [390]
    refused = cli("compare aca cca --network wells.toml -n 2 --out s.db")
    assert (refused.status, path.read_bytes()) == (2, before)
    assert "'aca' now gives another result on scenario 0. It was stored by pipecap 0.1.0" in " ".join(
        refused.err.split()
    )


def test_a_study_of_format_4_that_dropped_the_units_of_its_headings_extends_and_gains_them(cli, tmp_path):
    restored("study-4-headings.sql", tmp_path)
    shutil.copy(HERE / "headings.toml", tmp_path)
    extended = cli("compare od --network headings.toml --metric welfare -n 2 --out s.db --format json").json
    assert (extended["entrants"]["od"]["welfare"]["mean"], extended["units"]) == (300, {"welfare": "1000 EUR/d"})


def test_a_study_of_format_2_opens_whole(tmp_path):
    study = pipecap.load_study(restored("study-2.sql", tmp_path))
    result = study.to_dict()
    assert result["truthful"]["entrants"]["aca:gas=auction"]["revenue"]["mean"] == 390
    assert (result["equilibria"]["od"]["regret"], result["entrants"]["od"]["utility[Dairy]"]["mean"]) == (0, 370)
    assert [chart.name for chart in study.charts()][-2:] == ["map-1-aca:gas=auction", "map-2-od"]


def test_a_study_of_format_1_opens_and_resumes(cli, tmp_path):
    columns = pipecap.load_study(restored("study-1.sql", tmp_path)).columns()
    assert columns["utility"] == [2365, 2877.5, 2365, 2877.5]
    resumed = cli(
        "sweep aca cca --network paper-example --vary cca.routes=5,10 --metric utility --out s.db -n 2 --format json"
    )
    assert (resumed.status, resumed.json["scenarios"]) == (0, 2)


def test_a_study_of_format_2_on_a_generated_network_extends(cli, tmp_path):
    before = pipecap.load_study(restored("study-2-generated.sql", tmp_path)).columns()
    line = "compare aca cca --network paper-6 -n 5 --by participant --format json"
    assert cli(line, "--out", "s.db").json == cli(line).json
    after = pipecap.load_study(tmp_path / "s.db").columns()
    assert {name: after[name][: 3 * 2] for name in before} == before


def test_a_study_of_format_3_opens_whole(tmp_path):
    # 1,800 units come straight through the pipeline, at a margin of 29. The cave adds 400, at 27.
    [effect, *_] = pipecap.load_study(restored("study-3.sql", tmp_path)).to_dict()["effects"]
    assert (effect["metric"], effect["after"], effect["difference"]) == ("welfare", 1800 * 29, -400 * 27)


def test_a_study_that_counted_idle_tariffs_as_waste_keeps_its_figures_and_is_not_mixed(cli, tmp_path):
    path = restored("study-3-tariffs.sql", tmp_path)
    shutil.copy(HERE / "idle-tariff.toml", tmp_path)
    study, before = pipecap.load_study(path), path.read_bytes()
    assert (study.scores("od", "welfare"), study.scores("od", "net-position[M]")) == ([680], [680])
    assert [note["kind"] for note in study.notes] == ["old-welfare"]
    assert "Net position by place" in study.text()
    refused = cli("compare od --network idle-tariff.toml --by node -n 2 --out s.db")
    assert (refused.status, "now gives another result" in refused.err, path.read_bytes()) == (2, True, before)


def test_a_study_of_format_4_opens_whole(tmp_path):
    study = pipecap.load_study(restored("study-4.sql", tmp_path))
    assert (study.title, study.scores("Routes", "welfare"), study.scores("Today", "operator-income[M]")) == (
        "Idle",
        [720],
        [60],
    )


def test_a_calendar_of_format_4_opens_whole():
    grid = pipecap.read_scenario(HERE / "scenario-4-calendar.toml").grid
    assert grid.calendar == (pipecap.CalendarSale("year", 2, 1, 0.1), pipecap.CalendarSale("season", 1, 1.25))
    assert (grid.uioli, grid.storages[0].start) == (True, 100)


def test_a_study_of_format_4_with_a_calendar_opens_whole(tmp_path):
    # The pipeline is full for 300 days, at a margin of 28, and 100 units lay in the storage.
    study = pipecap.load_study(restored("study-4-calendar.sql", tmp_path))
    assert study.scores("od", "welfare") == pytest.approx([3000 * 28 + 100 * 50])
    sales = [name for name in study.columns() if name.startswith("sold[")]
    assert sales == ["sold[year]", "sold[season]", "sold[uioli]"]


def test_a_study_from_before_gas_contracts_says_so(tmp_path):
    study = pipecap.load_study(restored("study-4-calendar.sql", tmp_path))
    assert "old-gas" in [note["kind"] for note in study.notes]


@pytest.mark.parametrize("ending", [".toml", ".json", ".xlsx", ""])
def test_a_scenario_of_format_5_opens_whole(ending):
    assert pipecap.read_scenario(HERE / f"scenario-5{ending}") == BLIND


def test_a_study_of_format_5_opens_whole(tmp_path):
    # B would pay 20 - 11 for the gas. In a market that is the rent of all 100 units, and under VCG of its own 20.
    study = pipecap.load_study(restored("study-5.sql", tmp_path))
    assert [study.scores(entrant, "gas-rent")[0] for entrant in ("aca", "od")] == [100 * 9, 20 * 9]
    assert "gas-rules" in [note["kind"] for note in study.notes]
