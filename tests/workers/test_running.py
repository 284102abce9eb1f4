import os
import signal
import subprocess
import sys
import threading
import time
import types

import pytest

import pipecap
from pipecap.workers import cluster

FRAGILE = """
import os
import pipecap
from pipecap_plugins.mechanisms.aca import AscendingClock

class Fragile(AscendingClock):
    name = "fragile"

    def allocate(self, auction):
        print("chatter")
        if auction.grid == pipecap.scenario("paper-6", index=3).grid:
            FAULT
        return super().allocate(auction)
"""


def study(**options):
    return pipecap.compare(["aca", "cca"], "paper-6", **{"scenarios": 60, "seed": 7} | options)


def test_the_number_of_jobs_changes_no_bit():
    one, many = study(jobs=1), study(jobs=3)
    assert (one.columns(), one.to_dict()) == (many.columns(), many.to_dict())


@pytest.mark.parametrize(
    ("fault", "cause"), [("raise SystemExit(3)", "SystemExit"), ("os._exit(1)", "worker process died")]
)
def test_a_failure_is_recorded_and_the_run_goes_on(process, tmp_path, fault, cause):
    (tmp_path / "fragile.py").write_text(FRAGILE.replace("FAULT", fault))
    ran = process("compare fragile cca --network paper-6 -n 12 -j 2 --plugin fragile.py --format json", timeout=120)
    [failure] = ran.json["failures"]
    assert (ran.status, failure["entrant"], failure["index"]) == (1, "fragile", 3)
    assert cause in failure["error"]
    assert failure["replay"] == "pipecap run fragile --network paper-6 --seed 0 --index 3 --plugin fragile.py"
    assert (ran.json["pairs"][0]["n"], ran.json["entrants"]["cca"]["utility"]["n"]) == (11, 12)


def test_the_summary_prints_a_command_that_replays_the_failure(cli, tmp_path):
    (tmp_path / "fragile.py").write_text(FRAGILE.replace("FAULT", "1 / 0"))
    ran = cli("compare fragile cca --network paper-6 -n 5 --plugin fragile.py --debug")
    assert "1 failure (fragile: 1)" in ran.out
    assert "Traceback" in ran.err
    replay = cli(ran.out.splitlines()[-1].strip().removeprefix("pipecap"))
    assert replay.status == 1
    assert "mechanism 'fragile' failed: ZeroDivisionError" in replay.err


@pytest.mark.slow
def test_a_class_from_a_notebook_or_an_unguarded_script_runs_on_several_jobs(tmp_path):
    script = """
import attrs, pipecap
from pipecap_plugins.mechanisms.aca import AscendingClock

@attrs.frozen
class Mine(AscendingClock):
    extra: int = 1

@pipecap.metric(better="lower")
def top_payment(outcome):
    return outcome.payments.max()

result = pipecap.compare([Mine(extra=2), "aca"], scenarios=6, jobs=2, metrics=[top_payment])
print(result.failures, result.to_dict()["pairs"][0]["ties"], *result.to_dict()["entrants"])
"""
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.stdout == "[] 1.0 Mine:extra=2 aca\n", done.stderr


KERNEL = """
from pipecap.solvers.jit import compiled

@compiled
def twice(number: int) -> int:
    return 2 * number

print(twice(21))
"""


@pytest.mark.slow
def test_a_kernel_compiles_once_and_runs_with_a_damaged_or_unwritable_cache(tmp_path):
    def run(**variables):
        done = subprocess.run([sys.executable, tmp_path / "k.py"], env=os.environ | variables, capture_output=True)
        return done.stdout.strip(), done.stderr.count(b"Compiling")

    (tmp_path / "k.py").write_text(KERNEL)
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert [run(**cache), run(**cache)] == [(b"42", 1), (b"42", 0)]
    min((tmp_path / "cache").rglob("*.nbi")).write_bytes(b"")  # as after a full disk
    assert run(**cache) == (b"42", 1)
    nowhere = str(tmp_path / "k.py" / "cache")
    assert run(NUMBA_CACHE_DIR=nowhere, NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator") == (b"42", 1)


@pytest.mark.slow
def test_dask_gives_the_same_bits_with_a_worker_killed_midway(local_cluster, tmp_path):
    started, client = local_cluster
    victim, out, killed_at = min(client.run(os.getpid).values()), tmp_path / "study.db", []

    def kill_midway():
        for _ in range(3000):
            time.sleep(0.02)
            if out.exists() and out.stat().st_size and (played := pipecap.load_study(out).scenarios) > 20:
                os.kill(victim, signal.SIGKILL)
                return killed_at.append(played)

    killer = threading.Thread(target=kill_midway)
    killer.start()
    result = study(scenarios=400, scheduler=started.scheduler_address, out=out)
    killer.join()
    assert killed_at[0] < 400
    assert result.columns() == study(scenarios=400, jobs=1).columns()


@pytest.mark.slow
def test_a_cluster_that_cannot_do_the_work_is_a_clear_error(local_cluster, monkeypatch):
    started, client = local_cluster

    def tamper(version):
        import attrs

        from pipecap.discovery.registry import Origin, installed

        entries = installed().entries
        at = next(at for at, entry in enumerate(entries) if entry.plugin.name == "cca")
        entries[at : at + 1] = [attrs.evolve(entries[at], origin=Origin("pipecap", version))] if version else []

    with monkeypatch.context() as patch:
        patch.setattr(cluster, "sys", types.SimpleNamespace(version_info=(3, 7)))
        with pytest.raises(pipecap.PluginError, match=r"has Python 3\.1\d\.\d+, but this machine has 3\.7"):
            study(scheduler=started.scheduler_address)
    client.run(tamper, "0.0.1")
    with pytest.raises(pipecap.PluginError, match=r"a worker has the mechanism 'cca' from pipecap 0\.0\.1"):
        study(scheduler=started.scheduler_address)
    client.run(tamper, None)
    with pytest.raises(pipecap.PluginError, match="a worker lacks the mechanism 'cca'"):
        study(scheduler=started.scheduler_address)

    started.scale(0)
    while client.nthreads():
        time.sleep(0.05)
    monkeypatch.setattr(cluster, "SECONDS_WITHOUT_WORKERS", 0.3)
    with pytest.raises(pipecap.PipecapError, match="has had no worker"):
        study(scheduler=started.scheduler_address)
