"""Where tasks run: in this process, or in local ones."""

import os
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any, Protocol, TypeAlias

from pipecap.auction.plan import Plan, Result
from pipecap.workers.guard import LONGEST_WAIT, WORKERS_ENVIRONMENT, dismiss_idle_guards, safe_path, start_worker, work
from pipecap.workers.tasks import PackedPlan, Task

Finished: TypeAlias = tuple[Task, list[Result] | None]
"""A task and its results, or None if its worker died."""


class Pool(Protocol):
    def has_room(self) -> bool: ...

    def submit(self, task: Task) -> None: ...

    def collect(self) -> Finished:
        """Wait for one of the submitted tasks."""

    def close(self) -> None: ...


class ThisProcess:
    """Plays each task when it is collected. With `packed_plans`, tasks have a time limit and a helper plays them."""

    def __init__(self, plans: Sequence[Plan], packed_plans: Sequence[PackedPlan] = ()) -> None:
        self._plans = plans
        self._packed_plans = packed_plans
        self._waiting: list[Task] = []

    def has_room(self) -> bool:
        return not self._waiting

    def submit(self, task: Task) -> None:
        self._waiting.append(task)

    def collect(self) -> Finished:
        task = self._waiting.pop()
        if self._packed_plans:
            return task, work(self._packed_plans[task.point], task)
        return task, list(self._plans[task.point].play(task.matches))

    def close(self) -> None:
        self._waiting.clear()
        dismiss_idle_guards()


def _new_executor() -> Any:
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(1, initializer=start_worker, initargs=(os.getpid(),), env=WORKERS_ENVIRONMENT)


class LocalProcesses:
    """Workers on this computer. Each has its own executor, so that a death points to one task and spares the rest."""

    def __init__(self, packed_plans: Sequence[PackedPlan], jobs: int) -> None:
        self._packed_plans = packed_plans
        self._jobs = jobs
        self._idle: list[Any] = []
        self._busy: dict[Future[list[Result]], tuple[Task, Any]] = {}

    def has_room(self) -> bool:
        return len(self._busy) < self._jobs

    def submit(self, task: Task) -> None:
        try:
            with safe_path():
                executor = self._idle.pop() if self._idle else _new_executor()
                future = executor.submit(work, self._packed_plans[task.point], task)
                self._busy[future] = task, executor
        except BrokenExecutor:  # it died while idle
            self.submit(task)

    def collect(self) -> Finished:
        done: set[Future[list[Result]]] = set()
        while not done:
            done = wait(self._busy, LONGEST_WAIT, FIRST_COMPLETED).done
        future = done.pop()
        task, executor = self._busy.pop(future)
        if isinstance(future.exception(), BrokenExecutor):
            executor.shutdown(kill_workers=True)
            return task, None
        self._idle.append(executor)
        return task, future.result()

    def close(self) -> None:
        for _, executor in self._busy.values():
            executor.shutdown(kill_workers=True)
        for executor in self._idle:
            executor.shutdown(kill_workers=True)
