import json
import re
import subprocess
import sys
from collections import namedtuple

import pytest
from hypothesis import HealthCheck, settings

import pipecap
from pipecap.cli import main
from pipecap.solvers.jit import announce

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=1000)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def compiled_solvers():
    """So that no test meets the first run's notice by chance. A process gives it once, at any kernel's first use."""
    pipecap.run("cca", "paper-example")
    announce()


@pytest.fixture(autouse=True)
def one_process(monkeypatch):
    """Workers take seconds to start and change no result. A test of them says how many it wants."""
    monkeypatch.setattr("pipecap.workers.dispatcher.WORTH_STARTING_WORKERS", 10**9)


class Ran(namedtuple("Ran", "status out err")):
    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run the command line in this process, in an empty folder, at 80 columns."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def run(line, *more):  # on Windows, a printed command has quotes around some words
        with pytest.raises(SystemExit) as stopped:
            main([*(word.strip('"') for word in line.split()), *map(str, more)])
        return Ran(stopped.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def process(tmp_path):
    """Run the command line in a process of its own. Whether it had to compile depends on the tests before it."""

    def run(line, *more, **options):
        command = [sys.executable, "-m", "pipecap", *line.split(), *map(str, more)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, encoding="utf-8", **options)
        return Ran(done.returncode, done.stdout, re.sub(r"Compiling the solvers\..*\n", "", done.stderr))

    return run


@pytest.fixture
def local_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as started,
        distributed.Client(started) as client,
    ):
        yield started, client
