"""Runs in awkward company: changed scripts, noisy and endless plugins, pipes, other platforms and little memory."""

import os
import signal
import subprocess
import sys
import time
import types

import pytest

import pipecap
from pipecap import Demand, Grid, Participant, Pipeline, Scenario, Source
from pipecap.store.command_lines import command_line
from pipecap.study import progress
from tests.markets import one_pipe
from tests.workers.test_running import FRAGILE

SCRIPT = """
import pipecap
FLOOR = 4000

@pipecap.metric()
def poor(outcome):
    return float(outcome.utilities.sum() < FLOOR)
"""


@pytest.mark.parametrize("where", ["a notebook", "a module beside a plugin file"])
def test_a_study_notices_an_edit_that_its_first_scenarios_would_not_show(tmp_path, where):
    def study(floor):
        options = {"scenarios": 12, "out": tmp_path / "s.db", "metrics": "poor"}
        if where == "a notebook":
            exec(SCRIPT.replace("4000", str(floor)), names := {"__name__": "notebook"})
            return pipecap.compare(["od"], "paper-6", **options | {"metrics": names["poor"]})
        (tmp_path / "floors.py").write_text(f"FLOOR = {floor}")
        (tmp_path / "mine.py").write_text(SCRIPT.replace("FLOOR = 4000", "from floors import FLOOR"))
        return pipecap.compare(["od"], "paper-6", plugins=[tmp_path / "mine.py"], **options)

    utilities = pipecap.compare(["od"], "paper-6", scenarios=12).scores("od", "utility")
    assert utilities.argmin() >= 3
    assert study(-1).columns() == study(-20).columns()  # an edit that changes no stored result is none
    with pytest.raises(pipecap.InputError, match=f"another result on scenario {utilities.argmin()}"):
        study(utilities.min() + 0.125)


NOISY = """
import functools, subprocess, sys, highspy, pipecap

@functools.cache
def one():
    return 1.0

@pipecap.metric()
def noisy(outcome):
    print("from Python")
    subprocess.run([sys.executable, "-c", "print('from a child')"])
    own = highspy.Highs()
    own.setOptionValue("threads", 2)
    own.addVar(0, 1)
    return one() * (own.run() == highspy.HighsStatus.kOk)
"""


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_plugin_may_print_cache_and_run_its_own_highs(process, tmp_path, jobs):
    (tmp_path / "noisy.py").write_text(NOISY)
    ran = process(
        f"compare od:payment=dual cca:payment=dual -n 2 -j {jobs} --plugin noisy.py --metric noisy --format json"
    )
    assert [entrant["noisy"]["mean"] for entrant in ran.json["entrants"].values()] == [1, 1]
    assert all(part in ran.err for part in ("from Python", "from a child", "HiGHS"))


@pytest.mark.parametrize(
    "where", ["one job", *(pytest.param(it, marks=pytest.mark.slow) for it in ("two jobs", "dask"))]
)
def test_an_auction_that_overruns_is_a_failure_and_the_study_goes_on(request, monkeypatch, tmp_path, where):
    monkeypatch.setattr("pipecap.workers.guard.GRACE", 0)
    (tmp_path / "fragile.py").write_text(FRAGILE.replace("FAULT", "sum(range(10**14))"))  # a loop that no signal stops
    workers = (
        {"scheduler": request.getfixturevalue("local_cluster")[0].scheduler_address}
        if where == "dask"
        else {"jobs": 1 + (where == "two jobs")}
    )
    result = pipecap.compare(
        ["fragile", "cca"], "paper-6", scenarios=5, timeout=2, plugins=[tmp_path / "fragile.py"], **workers
    )
    [failure] = result.failures
    assert (failure["index"], failure["error"]) == (3, "it ran for more than the timeout of 2 s")
    assert (result.to_dict()["entrants"]["cca"]["welfare"]["n"], "--index 3" in failure["replay"]) == (5, True)


def test_redirected_output_and_warnings_are_utf_8(process, tmp_path):
    pipecap.write_scenario(one_pipe(1, Łódź=[(2, 1)], łódź=[(2, 1)]), tmp_path / "grid.toml")
    ran = process("run od --network grid.toml --format csv", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert ("Łódź" in ran.out, "Łódź" in ran.err) == (True, True)


@pytest.mark.skipif(not os.path.exists("/dev/full") or os.name != "posix", reason="needs a device that is always full")
def test_a_full_disk_for_the_output_is_one_line():
    with open("/dev/full", "w") as full:
        done = subprocess.run([sys.executable, "-m", "pipecap", "plugins"], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (2, b"Error: cannot write the result: No space left on device\n")


def test_the_time_left_is_told_from_auctions_alone(monkeypatch, capsys):
    clock = iter([0, 0, 900, 930])  # the first batch waits a quarter of an hour for the compiler
    monkeypatch.setattr(progress, "time", types.SimpleNamespace(monotonic=lambda: next(clock)))
    with progress.progress_bar("Scenarios", 1000, True) as advance:
        for amount in (0, 100, 100):
            advance(amount)
    assert "about 4 min left" in capsys.readouterr().err


BEATING = """
import os, pathlib, time, pipecap
class Hang(pipecap.Mechanism):
    name = "hang"
    def allocate(self, auction):
        for beat in range(1200):
            pathlib.Path(f"{os.getpid()}.beat").write_text(str(beat))
            time.sleep(0.1)
"""
INTERRUPTED = """
import glob, signal, threading, time, pipecap.cli
def interrupt():
    while not glob.glob("*.beat"):
        time.sleep(0.1)
    signal.raise_signal(signal.SIGINT)  # in this thread, so that it breaks no wait of the main one
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=interrupt, daemon=True).start()
pipecap.cli.main()
"""


@pytest.mark.slow
@pytest.mark.parametrize("is_killed", [True, False])
def test_hanging_workers_end_with_the_main_process(tmp_path, is_killed):
    def beats():
        return {path.name: path.read_text() for path in tmp_path.glob("*.beat")}

    (tmp_path / "hang.py").write_text(BEATING)
    start = "import os, pipecap.cli; print(os.getpid(), flush=True); pipecap.cli.main()" if is_killed else INTERRUPTED
    command = [sys.executable, "-c", start, "compare", "hang", "--plugin", "hang.py", "-j", "2"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as running:
        while not beats() and running.poll() is None:
            time.sleep(0.1)
        if is_killed:
            os.kill(int(running.stdout.readline()), getattr(signal, "SIGKILL", signal.SIGTERM))
        assert (running.wait(60) == 130) != is_killed
    time.sleep(2)
    before = beats()
    time.sleep(1)
    assert before == beats() != {}


def test_the_page_is_written_though_nobody_reads_the_output(tmp_path):
    command = [sys.executable, "-m", "pipecap", "run", "aca", "--trace", "--format", "json", "--report", "p.html"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as running:
        running.stdout.close()
    assert (running.returncode, (tmp_path / "p.html").exists()) == (0, True)


def test_a_command_for_windows_quotes_what_either_shell_would_take_apart():
    line = command_line("run", "aca:step=1,rounds=2", "shade@30%", "my grid\\", "a&b", "--seed", "0", windows=True)
    assert line == r'pipecap run "aca:step=1,rounds=2" "shade@30%" "my grid\\" "a&b" --seed 0'


def test_a_study_may_have_any_characters_in_its_path(tmp_path):
    name = "b#c%20.db" if os.name == "nt" else "a?b#c%20.db"
    pipecap.compare(["aca", "od"], "paper-example", out=tmp_path / name)
    assert os.listdir(tmp_path) == [name]


def test_a_containers_quota_decides_the_number_of_workers(monkeypatch):
    @pipecap.metric()
    def process_id(outcome):
        return os.getpid()

    monkeypatch.setattr("loky.cpu_count", lambda: 1)
    assert set(
        pipecap.compare(["od", "fcfs"], "paper-6", scenarios=50, metrics=process_id).columns()["process-id"]
    ) == {os.getpid()}


def test_a_problem_past_the_limit_is_refused_at_once():
    nodes = range(10_001)
    grid = Grid([Pipeline("hub", node, 1) for node in nodes], [Source("hub", 0)])
    huge = Scenario(grid, [Participant(node, [Demand(node, 1, 1)]) for node in nodes])
    for attempt in (lambda: pipecap.run("aca", huge), lambda: pipecap.compare(["aca", "od"], huge)):
        with pytest.raises(pipecap.InputError, match=r"too large: 10,001 participants .* limit of 100,000,000"):
            attempt()


def test_a_year_past_the_limit_is_refused_before_it_is_unfolded(monkeypatch, tmp_path):
    periods = ", ".join(f'{{ name = "p{number}", days = 1 }}' for number in range(100))
    (tmp_path / "year.toml").write_text(f"periods = [{periods}]")
    monkeypatch.delattr("pipecap.model.unfolding.in_each_period")
    with pytest.raises(pipecap.InputError, match=r"too large: .* in all periods"):
        pipecap.run("od", "planar:nodes=800", changes=[tmp_path / "year.toml"])


def test_plugins_lists_a_rejected_command(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import pipecap\ndef run(): pass\n@pipecap.hookimpl\ndef pipecap_commands(): return [run]"
    )
    [broken] = cli("plugins --plugin mine.py --format json").json["broken"]
    assert "the command 'run' is claimed by" in broken["cause"]


def test_help_shows_no_python_types(cli):
    for command in (
        "",
        "compare",
        "run",
        "sweep",
        "exploit",
        "clear",
        "show",
        "convert",
        "plugins",
        "new",
        "check",
        "reproduce",
    ):
        assert "<" not in cli(f"{command} --help").out, command
