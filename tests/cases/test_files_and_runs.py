"""Files and plugins that once failed, or were blamed for another's fault."""

import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import pipecap
from pipecap.workers import guard

TABLES = {
    "pipelines": "from,to,capacity\nS,M,40\n",
    "sources": "node,price\nS,10\n",
    "demand": "participant,node,price,quantity\nMill,M,25,60\n",
}
MECHANISM = """
import os, time, pipecap
class Odd(pipecap.Mechanism):
    name = "odd"
    def allocate(self, auction):
        FAULT
        return pipecap.load_mechanism("od").allocate(auction)
"""


@pytest.fixture
def run(cli, tmp_path):
    def run_tables(**tables):
        for name, content in (TABLES | tables).items():
            (tmp_path / f"{name}.csv").write_text(content, "utf-8")
        return cli("run od --network . --format json")

    return run_tables


def test_scenario_tables_read_as_typed(run):
    demand = "participant;node;price;quantity\n;;EUR/MWh;GWh/d\nMill;M;25,00 €;60\nTotal;;;60\n"
    ran = run(
        demand=demand,
        pipelines="from,to,capacity\n-,-,(GWh/d)\nS,M,40 GWh/d\ntotal,,40\n",
        sources="node,price,capacity\nS,10,90\nTotal,,90\n",
    )
    assert (ran.json["metrics"]["welfare"], "convert" in ran.err) == (600, False)
    assert "heating value" in run(demand=demand, pipelines="from,to,capacity\n,,mcm/d\nS,M,40\n").err


def test_a_total_of_the_days_is_no_period(run):
    assert run(periods="name,days\nwarm,20\ncold,10\nTotal,30\n").json["metrics"]["welfare"] == 30 * 600


def test_settings_may_have_the_headings_name_and_value(run, tmp_path):
    assert run(settings="Name,Value\nname,North\ntick,0.5\n").status == 0
    scenario = pipecap.read_scenario(tmp_path)
    assert (scenario.name, scenario.grid.tick) == ("North", 0.5)


def test_a_node_outlives_its_only_pipeline(run):
    ran = run(pipelines=TABLES["pipelines"] + "X,X,5\n", demand=TABLES["demand"] + "Far,X,25,5\n")
    assert (ran.json["metrics"]["welfare"], "no source reaches 'Far'" in ran.err) == (600, True)


def test_convert_keeps_what_it_replaces(cli, tmp_path):
    cli("convert paper-example grid.xlsx")
    book = openpyxl.load_workbook(tmp_path / "grid.xlsx")
    book.create_sheet("my remarks")
    book.save(tmp_path / "grid.xlsx")
    assert "grid.old.xlsx" in cli("convert grid.xlsx grid.xlsx").err
    cli("convert paper-6 grid.xlsx")
    assert "my remarks" in openpyxl.load_workbook(tmp_path / "grid.old.xlsx").sheetnames

    for line in ("convert paper-example tables", "convert tables tables", "convert tables tables --change tick=2"):
        assert "ignored" not in cli(line).err
    assert [file.name for file in (tmp_path / "tables").glob("*.old*")] == ["settings.old.csv"]


def test_each_plugin_imports_the_module_beside_it(tmp_path):
    for number, jobs in ((7, 2), (8, 1)):
        (folder := tmp_path / str(number)).mkdir()
        (folder / "lucky_numbers.py").write_text(f"def number(): return {number}")
        plugin = "import pipecap, lucky_numbers\n@pipecap.metric()\ndef lucky(outcome): return lucky_numbers.number()"
        (folder / "mine.py").write_text(plugin)
        result = pipecap.compare(
            ["od"], "paper-6", scenarios=2, metrics="lucky", plugins=[folder / "mine.py"], jobs=jobs
        )
        assert result.scores("od", "lucky").tolist() == [number] * 2


def test_a_plugin_may_have_the_name_of_a_library(tmp_path):
    (tmp_path / "queue.py").write_text(MECHANISM.replace("FAULT", "pass"))
    line = "compare odd --network paper-6 -n 2 --plugin queue.py --jobs 2 --timeout 60"
    done = subprocess.run([Path(sys.executable).with_name("pipecap"), *line.split()], cwd=tmp_path, capture_output=True)
    complaints = [line for line in done.stderr.splitlines() if not line.startswith(b"Compiling the solvers.")]
    assert (done.returncode, complaints) == (0, [])


def test_imports_are_no_part_of_the_time_limit_and_an_overrun_is_no_change_of_code(tmp_path):
    (tmp_path / "slow_to_load.py").write_text("import time; time.sleep(1.5)")
    (tmp_path / "odd.py").write_text(MECHANISM.replace("FAULT", "import slow_to_load; time.sleep(0.05)"))
    options = {"scenarios": 1, "plugins": [tmp_path / "odd.py"], "jobs": 1, "out": tmp_path / "s.db"}
    assert pipecap.compare(["odd"], "paper-6", timeout=1, **options).failures == []
    assert pipecap.compare(["odd"], "paper-6", timeout=0.01, **options).failures == []


@pytest.mark.slow
def test_on_dask_only_the_guilty_fails_and_no_helper_stays(local_cluster, tmp_path):
    started, client = local_cluster
    started.scale(1)
    (tmp_path / "odd.py").write_text(MECHANISM.replace("FAULT", "os._exit(1)"))
    options = {"plugins": [tmp_path / "odd.py"], "scheduler": started.scheduler_address}
    result = pipecap.compare(["odd", "cca"], "paper-6", scenarios=2, **options)
    assert [failure["entrant"] for failure in result.failures] == ["odd", "odd"]
    assert set(client.run(lambda: len(guard._idle)).values()) == {0}


def test_an_error_in_a_plugin_gives_its_file_and_line(cli, tmp_path):
    (tmp_path / "odd.py").write_text(MECHANISM.replace("FAULT", "os.path.join(1)"))
    assert "(odd.py, line 6)" in cli("run odd --plugin odd.py").err
    (tmp_path / "odd.py").write_text("import pipecap\n1 / 0")
    assert "(odd.py, line 2)" in cli("plugins --plugin odd.py").err


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a signal that Windows lacks")
def test_check_says_what_it_is_doing_and_stops_a_hang(cli, tmp_path):
    (tmp_path / "odd.py").write_text(MECHANISM.replace("FAULT", "time.sleep(1000)"))
    ran = cli("check odd --plugin odd.py --timeout 0.3 --format json")
    assert (ran.status, "Checking odd: feasible" in ran.err) == (1, True)
    assert "stopped after 0.3 s (odd.py, line 6)" in ran.json["failures"][0]["error"]


def test_a_misspelt_answer_does_not_bid_truthfully(cli, tmp_path):
    (tmp_path / "b.py").write_text(
        "import pipecap\nclass B(pipecap.Bidder):\n name = 'b'\n def valuaton(s, seat): pass"
    )
    assert "Did you mean 'valuation'" in cli("run od --bidder b --plugin b.py").err
