"""Running tasks on a Dask cluster."""

import sys
import time
from collections.abc import Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

import attrs

from pipecap.errors import InputError, PipecapError, PluginError, describe
from pipecap.workers.guard import dismiss_idle_guards, work
from pipecap.workers.pools import Finished
from pipecap.workers.tasks import PackedPlan, Task

CONNECT_SECONDS = 10
MOST_RETRIES = 3
SECONDS_WITHOUT_WORKERS = 30.0


class DaskCluster:
    def __init__(self, packed_plans: Sequence[PackedPlan], address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask: install pipecap with its extra, pipecap[dask]") from None
        self._dask: Any = distributed
        self._packed_plans = packed_plans
        self._address = address
        self._running: dict[Any, tuple[Task, int]] = {}  # each task, and how often a worker died under it
        self._isolating = False
        try:
            self._client = self._dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
        try:
            self._require_same_python()
            self._require_pipecap()
            self._count_threads()
        except BaseException:
            self._client.close()
            raise

    def _require_same_python(self) -> None:
        """Refuse a cluster with another version of Python, which would die of the bytecode that it is sent."""
        versions = self._client.get_versions()
        ours = f"{sys.version_info[0]}.{sys.version_info[1]}"
        for name, found in ({"the scheduler": versions["scheduler"]} | versions["workers"]).items():
            theirs = found["host"]["python"]
            if not theirs.startswith(f"{ours}."):
                raise PluginError(f"{name} has Python {theirs.partition('.final')[0]}, but this machine has {ours}")

    def _require_pipecap(self) -> None:
        # A lambda travels by value, so it also runs on a worker that has no pipecap.
        found = self._client.run(lambda: __import__("importlib.util").util.find_spec("pipecap") is not None)
        for worker, is_installed in found.items():
            if not is_installed:
                raise PluginError(f"the worker at {worker} lacks pipecap; install it on every worker")

    def _count_threads(self) -> None:
        self._threads = sum(self._client.nthreads().values())
        self._counted = time.monotonic()

    def has_room(self) -> bool:
        return len(self._running) < 2 * max(self._threads, 1)

    def submit(self, task: Task, deaths: int = 0) -> None:
        sent = attrs.evolve(task, isolated=self._isolating)
        try:
            future = self._client.submit(work, self._packed_plans[task.point], sent, pure=False)
        except Exception as error:
            raise self._lost(error) from error
        self._running[future] = task, deaths

    def _lost(self, error: BaseException) -> PipecapError:
        return PipecapError(f"lost the Dask cluster at {self._address}: {describe(error)}")

    def _next_done(self) -> Any:
        """Wait for a finished future. Dask itself would wait for ever on a cluster whose last worker has died."""
        last_seen = time.monotonic()
        while True:
            if time.monotonic() - self._counted > 1:
                self._count_threads()
            if done := [future for future in self._running if future.done()]:
                return done[0]
            if self._threads:
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > SECONDS_WITHOUT_WORKERS:
                raise PipecapError(
                    f"the Dask cluster at {self._address} has had no worker for {SECONDS_WITHOUT_WORKERS:g} s"
                )
            time.sleep(0.01)

    def collect(self) -> Finished:
        """Wait for one of the submitted tasks.

        Dask blames a death on the tasks that only waited, too. So after one, helper processes play every task.
        """
        while True:
            try:
                future = self._next_done()
                task, deaths = self._running.pop(future)
                return task, future.result()
            except self._dask.KilledWorker:
                if deaths >= MOST_RETRIES:
                    return task, None
                self._isolating = True
                self.submit(task, deaths + 1)
            except PipecapError:
                raise
            except (Exception, CancelledError) as error:
                raise self._lost(error) from error

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(Exception):
                self._client.run(dismiss_idle_guards, on_error="ignore")
        self._client.close()
