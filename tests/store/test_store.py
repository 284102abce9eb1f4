import csv
import hashlib
import json
import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pytest

import pipecap
from pipecap_plugins.mechanisms.aca import AscendingClock

LINE = "compare aca cca --network paper-6 --out study.db"
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


def fresh(scenarios):
    return pipecap.compare(["aca", "cca"], "paper-6", scenarios=scenarios, jobs=1)


def start(folder, line):
    command = [sys.executable, "-m", "pipecap", *line.split()]
    return subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True
    )


def execute(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        return db.execute(statement).fetchall()


def test_show_prints_what_compare_did(cli, tmp_path):
    assert cli(LINE, "-n", 6).out == cli("show study.db --rows rows.csv").out
    with (tmp_path / "rows.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert [float(row["utility"]) for row in rows] == fresh(6).columns()["utility"]
    assert cli("show study.db --rows study.db").status == 2


def test_a_larger_n_extends_a_study_and_a_smaller_one_loses_nothing(cli, tmp_path):
    cli(LINE, "-n", 5)
    assert cli(LINE, "-n", 9, "--format", "json").json == fresh(9).to_dict()
    assert cli(LINE, "-n", 3, "--format", "json").json == fresh(3).to_dict()
    assert cli("show study.db --format json").json == fresh(9).to_dict()


def test_resuming_plays_only_what_is_missing_and_show_needs_no_plugin(tmp_path):
    played = []

    class Counted(AscendingClock):
        def allocate(self, auction):
            played.append(auction)
            return super().allocate(auction)

    for scenarios in (20, 25):
        pipecap.compare([Counted, "cca"], "paper-6", scenarios=scenarios, jobs=1, out=tmp_path / "s.db")
    assert len(played) == 25 + 3  # three stored results are checked again
    assert list(pipecap.load_study(tmp_path / "s.db").to_dict()["entrants"]) == ["Counted", "cca"]


def test_changed_code_under_the_same_name_is_another_study(tmp_path):
    def entrant(rounds):
        return type(
            "Mine", (pipecap.Mechanism,), {"allocate": lambda self, auction: AscendingClock(rounds).allocate(auction)}
        )

    pipecap.compare([entrant(3), "cca"], "paper-6", scenarios=3, out=tmp_path / "s.db")
    with pytest.raises(pipecap.InputError, match="'Mine' now gives another result"):
        pipecap.compare([entrant(1), "cca"], "paper-6", scenarios=6, out=tmp_path / "s.db")


@posix_only
@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (getattr(signal, "SIGKILL", 9), -9)])
def test_the_same_command_resumes_after_an_interrupt(cli, tmp_path, stop, status):
    running, out = start(tmp_path, LINE + " -n 100000 -j 2"), tmp_path / "study.db"
    while not (out.exists() and out.stat().st_size and pipecap.load_study(out).scenarios > 40):
        assert running.poll() is None
        time.sleep(0.05)
    (os.killpg if stop == signal.SIGINT else os.kill)(running.pid, stop)
    errors = running.communicate(timeout=60)[1]  # which returns only once the workers have gone too
    assert (running.returncode, "Traceback" in errors) == (status, False)
    assert "Unfinished" in cli("show study.db").out
    more = pipecap.load_study(out).scenarios + 30
    assert cli(LINE, "-n", more, "-j", 1, "--format", "json").json == fresh(more).to_dict()


@pytest.mark.slow
def test_two_runs_can_share_a_file(tmp_path):
    both = [start(tmp_path, LINE + " -n 150 -j 1") for _ in range(2)]
    assert both[0].communicate(timeout=120) == both[1].communicate(timeout=120)
    assert execute(tmp_path / "study.db", "PRAGMA integrity_check") == [("ok",)]
    assert pipecap.load_study(tmp_path / "study.db").columns() == fresh(150).columns()


@posix_only
def test_a_full_disk_loses_nothing(cli, process, tmp_path):
    import resource

    cli(LINE, "-n", 10)
    room = (tmp_path / "study.db").stat().st_size + 8192
    ran = process(LINE, "-n", 500, "-j", 1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert (ran.status, "Is the disk full?" in ran.err) == (2, True)
    kept = pipecap.load_study(tmp_path / "study.db")
    assert 10 <= kept.scenarios < 500
    assert kept.columns() == fresh(kept.scenarios).columns()


@pytest.mark.parametrize(
    "change", ["--seed 1", "--network paper-9", "--bidder forgetful", "--metric utility", "aca:rounds=1"]
)
def test_a_different_study_is_refused(cli, tmp_path, change):
    cli(LINE, "-n", 2)
    before = (tmp_path / "study.db").read_bytes()
    ran = cli(f"{LINE} -n 4 {change}")
    assert (ran.status, "holds a different study" in ran.err) == (2, True)
    assert (tmp_path / "study.db").read_bytes() == before


@pytest.mark.parametrize("content", ["one byte", "text", "database", "newer"])
def test_a_file_that_we_cannot_read_is_left_alone(cli, tmp_path, content):
    path = tmp_path / "study.db"
    if content == "newer":
        cli(LINE, "-n", 1)
        execute(path, "PRAGMA user_version = 99")
    elif content == "database":
        execute(path, "CREATE TABLE theirs (x)")
    else:
        path.write_text("x" if content == "one byte" else "my thesis\n" * 100)
    before = path.read_bytes()
    for line in (LINE + " -n 2", "show study.db"):
        ran = cli(line)
        assert (ran.status, path.read_bytes()) == (2, before)
        assert ("upgrade pipecap" if content == "newer" else "not a pipecap study") in ran.err


def test_a_study_records_its_origin_and_notices_an_edited_input(cli, tmp_path):
    cli("convert paper-example grid.toml")
    grid, line = tmp_path / "grid.toml", "compare aca cca --network grid.toml --out study.db"
    cli(line)
    header = {key: json.loads(value) for key, value in execute(tmp_path / "study.db", "SELECT * FROM study")}
    assert header["design"]["input_files"] == {"grid.toml": hashlib.sha256(grid.read_bytes()).hexdigest()}
    assert (
        "aca:rounds=3,step=none,start_price=0,gas=market,release=false" in header["design"]["points"][0]["full_specs"]
    )
    assert header["versions"][0]["pipecap"] == pipecap.__version__
    grid.write_text(grid.read_text().replace("capacity = 80", "capacity = 81"))
    assert "other network" in cli(line).err
