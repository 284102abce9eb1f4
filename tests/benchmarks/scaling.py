"""Workers, memory and size, for whole commands on Linux: python -m tests.benchmarks.scaling"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor


def measure(network, scenarios, jobs):
    """The seconds that a stored study takes, and the peak megabytes of its largest process."""
    with tempfile.TemporaryDirectory() as folder:
        words = f"-m pipecap compare aca cca --network {network} -n {scenarios} -j {jobs} --out study.db".split()
        start = time.perf_counter()
        with subprocess.Popen([sys.executable, *words], cwd=folder, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"{' '.join(words)} failed")
    seconds, megabytes = time.perf_counter() - start, usage.ru_maxrss / 1024
    print(f"{network:18}{scenarios:8} scenarios{jobs:3} jobs{seconds:8.1f} s{megabytes:6.0f} MB", flush=True)
    return seconds, megabytes


if __name__ == "__main__":
    measure("paper-6", 2, 1)  # compiles the solvers, if need be
    one = two = apart = 0.0
    for _ in range(2):  # in turns, so that a busy spell slows all three
        one, two = one + measure("paper-20", 4000, 1)[0], two + measure("paper-20", 4000, 2)[0]
        with ThreadPoolExecutor() as pool:
            apart += max(pool.map(lambda _: measure("paper-20", 2000, 1)[0], range(2)))
    print(f"two workers are {one / two:.2f} times as fast as one, and two independent processes {one / apart:.2f}")
    few, many = (measure("paper-6", scenarios, 2)[1] for scenarios in (2000, 20_000))
    print(f"20,000 scenarios take {many / few:.2f} times the memory of 2,000")
