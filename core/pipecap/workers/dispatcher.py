"""The workers of one run, and handing out its matches among them."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import attrs

from pipecap.auction.plan import Match, Plan, Result, whole_number
from pipecap.discovery.registry import Registry
from pipecap.errors import InputError, PluginError
from pipecap.workers.cluster import DaskCluster
from pipecap.workers.guard import DIED
from pipecap.workers.pools import LocalProcesses, Pool, ThisProcess
from pipecap.workers.tasks import PackedPlan, Task

WORTH_STARTING_WORKERS = 50
MOST_DEATHS = 20


@attrs.frozen
class Workers:
    """`jobs` local processes (None: all cores, unless the run is short), or a Dask scheduler."""

    jobs: int | None = None
    scheduler: str | None = None
    timeout: float | None = None
    """The most seconds for one auction."""

    def __attrs_post_init__(self) -> None:
        if self.jobs is not None:
            whole_number("the number of jobs", self.jobs, 1)
            if self.scheduler is not None:
                raise InputError("give either jobs or a scheduler: a cluster has its own workers")
        if self.timeout is not None and not (isinstance(self.timeout, int | float) and 0 < self.timeout < 1e9):
            raise InputError(f"the timeout must be a number of seconds above 0, not {self.timeout!r}")


class Dispatcher:
    """Starts its workers when they are first needed, and keeps them for the whole run."""

    def __init__(self, plans: Sequence[Plan], registry: Registry, workers: Workers) -> None:
        self._plans = plans
        self._registry = registry
        self._workers = workers
        self._pool: Pool | None = None
        self._here: Pool | None = None
        self._deaths = 0

    def _packed_plans(self) -> list[PackedPlan]:
        return [PackedPlan.pack(plan, self._registry) for plan in self._plans]

    def _this_process(self) -> Pool:
        if self._here is None:
            packed_plans = self._packed_plans() if self._workers.timeout else []
            self._here = ThisProcess(self._plans, packed_plans)
        return self._here

    def _pool_for(self, scenarios: float) -> Pool:
        if self._pool is None:
            self._pool = self._start_workers(scenarios)
        return self._pool or self._this_process()

    def _start_workers(self, scenarios: float) -> Pool | None:
        """A cluster or local processes, or None if this process should play so many scenarios itself."""
        if self._workers.scheduler is not None:
            return DaskCluster(self._packed_plans(), self._workers.scheduler)
        if self._workers.jobs is None and scenarios < WORTH_STARTING_WORKERS:
            return None
        from loky import cpu_count  # it honours a container's quota

        jobs = self._workers.jobs or cpu_count()
        return LocalProcesses(self._packed_plans(), jobs) if jobs > 1 else None

    def _finished(self, pool: Pool, tasks: Iterator[Task]) -> Iterator[tuple[Task, list[Result]]]:
        """Keep the pool busy, and yield each task with its results.

        A dead worker's batch is played again one auction at a time. One that kills a worker alone has failed.
        """
        retries: deque[Task] = deque()
        running = self._fill(pool, retries, tasks)
        while running:
            task, results = pool.collect()
            running -= 1
            match = task.matches[0]
            if results is None:  # its worker died
                if task.second_try:
                    results = [Result(match.scenario, match.entrant, None, DIED)]
                else:
                    retries.extend(task.singly())
                    results = []
            self._deaths += sum(result.error == DIED for result in results)
            running += self._fill(pool, retries, tasks)
            yield task, results
            if self._deaths >= MOST_DEATHS:
                raise PluginError(
                    f"stopped after {self._deaths} auctions killed their worker; the last was scenario {match.scenario}"
                )

    def _fill(self, pool: Pool, retries: deque[Task], tasks: Iterator[Task]) -> int:
        """Submit tasks while the pool has room, retries first. Return how many."""
        submitted = 0
        while pool.has_room():
            task = retries.popleft() if retries else next(tasks, None)
            if task is None:
                break
            pool.submit(attrs.evolve(task, timeout=self._workers.timeout))
            submitted += 1
        return submitted

    def play(self, tasks: Iterable[Task], scenarios: float = math.inf) -> Iterator[tuple[Task, list[Result]]]:
        """Each task with its results, as they finish. A run of few `scenarios` stays in this process by default."""
        return self._finished(self._pool_for(scenarios), iter(tasks))

    def play_here(self, point: int, matches: Sequence[Match]) -> list[Result]:
        """Play a few matches, without starting any worker."""
        if not matches:
            return []
        _, results = next(self._finished(self._this_process(), iter([Task(point, matches)])))
        return results

    def close(self) -> None:
        for pool in filter(None, (self._pool, self._here)):
            pool.close()
