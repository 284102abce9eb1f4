"""The checkout against the release e71ea83, in turns on one core: python -m tests.benchmarks.release [WORD]

The release is unpacked from git into a temporary folder, and runs on the same libraries. A WORD chooses rows, and
`first` times a first `pipecap compare aca cca` instead, with its compiling, on all cores. `search MECHANISM NETWORK
EFFORT` times a search for an equilibrium.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT, RELEASE = Path(__file__).parents[2], "e71ea83"
# The entrants, the network and any changes to it, the scenarios in a pass, and the passes.
WORK = [
    ("aca cca", "paper-20", 50, 30),
    ("cca:payment=core", "paper-20", 10, 10),
    *((mechanism, "planar:nodes=200", 3, 2) for mechanism in ("od", "cca", "aca")),
    *((mechanism, "planar:nodes=2000", 1, 2) for mechanism in ("od", "cca", "aca")),
    ("cam cca", "europe", 20, 10),
    *((mechanism, "europe", 20, 10) for mechanism in ("cam", "uniform")),
    *((mechanism, "europe:periods=months", 2, 4) for mechanism in ("od", "cca", "aca")),
    *((mechanism, "europe:periods=months calendar=eu", 1, 3) for mechanism in ("od", "cca", "cam")),
]
# Several entrants are timed as a whole comparison. One is timed on scenarios that are drawn already.
TIMER = """
import json, resource, sys, time, pipecap, scipy.optimize
for line in sys.stdin:
    entrants, market, count, seed = json.loads(line)
    network, *changes = market.split()
    spent = 0.0
    for index in range(1 if " " in entrants else count):
        scenario = pipecap.scenario(network, seed=seed, index=index, changes=changes)
        start = time.process_time()
        if " " in entrants:
            pipecap.compare(entrants.split(), network, scenarios=count, seed=seed, jobs=1).text()
        else:
            pipecap.run(entrants, scenario)
        spent += time.process_time() - start
    print(1000 * spent / count, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, flush=True)
"""


def unpack(folder):
    """The release's tree. One that lies unpacked where PIPECAP_RELEASE says need not be compiled again."""
    if "PIPECAP_RELEASE" in os.environ:
        return os.environ["PIPECAP_RELEASE"]
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
    return folder


def environment(tree):
    return os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(tree, folder)) for folder in ("core", "plugins"))}


def timer(tree):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", TIMER], env=environment(tree), **pipes)


def measure(process, *request):
    """The milliseconds for a scenario, and the peak megabytes so far."""
    print(json.dumps(request), file=process.stdin, flush=True)
    return list(map(float, process.stdout.readline().split()))


def compare(release, entrants, network, scenarios, passes):
    with timer(release) as old, timer(ROOT) as new:
        for process in (old, new):  # to compile and to import
            measure(process, entrants, network.replace("2000", "400"), 2, 99)
        turns = [
            [*measure(old, entrants, network, scenarios, seed), *measure(new, entrants, network, scenarios, seed)]
            for seed in range(passes)
        ]
    before, now = (sum(turn[column] for turn in turns) / passes for column in (0, 2))
    ratio = f"{before / now:.2f} times as fast"
    memory = f"{turns[-1][1]:6.0f} MB{turns[-1][3]:6.0f} MB"
    print(f"{entrants:18}{network:35}{before:9.1f} ms{now:9.1f} ms{memory}  {ratio}", flush=True)


def first_run(tree):
    with tempfile.TemporaryDirectory() as cache:
        command, start = [sys.executable, "-m", "pipecap", "compare", "aca", "cca"], time.perf_counter()
        subprocess.run(command, env=environment(tree) | {"NUMBA_CACHE_DIR": cache}, capture_output=True, check=True)
        return time.perf_counter() - start


def search(tree, mechanism, network, effort):
    options = ["--network", network, "--equilibrium", "--effort", effort, "-n", "10", "--jobs", "1", "--format", "json"]
    command, start = [sys.executable, "-m", "pipecap", "compare", mechanism, *options], os.times().children_user
    done = subprocess.run(command, env=environment(tree), capture_output=True, check=True)
    seconds, found = os.times().children_user - start, json.loads(done.stdout)["equilibria"][mechanism]
    regret = f"a regret of {found['regret']:.2%} ({found['low']:.2%} to {found['high']:.2%})"
    print(f"{tree}: {seconds:.0f} s for {found['auctions']:,} auctions, and {regret}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        release = unpack(folder)
        if sys.argv[1:] == ["first"]:
            before, now = map(sum, zip(*([first_run(release), first_run(ROOT)] for _ in range(2)), strict=True))
            print(f"a first run takes {now / 2:.1f} s, against {before / 2:.1f}: {now / before:.2f} of the time")
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        for tree in (release, ROOT) if sys.argv[1:2] == ["search"] else ():
            search(tree, *sys.argv[2:])
        for work in WORK:
            if all(word in " ".join(work[:2]) for word in sys.argv[1:]):
                compare(release, *work)
