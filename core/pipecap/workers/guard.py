"""Playing a task in a worker. With a time limit, a helper process plays it, as only a process can always be stopped."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import attrs

from pipecap.auction.plan import Result
from pipecap.errors import PipecapError, PluginError
from pipecap.solvers.kernels import load_all
from pipecap.stdout import divert
from pipecap.workers.tasks import Parcel, Task

DIED = "its worker process died"
_READY, _GONE = "ready", "gone"
_local = threading.local()


def start_worker(parent: int) -> None:
    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    divert()
    if os.name == "posix":
        threading.Thread(target=follow_parent, daemon=True).start()


def serve() -> None:
    """The helper's life: read a task, say when it is unpacked, and write each result as it comes."""
    answers = os.fdopen(os.dup(1), "wb")
    start_worker(os.getppid())
    load_all()

    def answer(message: object) -> None:
        pickle.dump(message, answers)
        answers.flush()

    with suppress(EOFError, BrokenPipeError):
        while True:
            parcel, task = pickle.load(sys.stdin.buffer)
            try:
                plan = parcel.unpack()
                answer(_READY)
                for result in plan.play(task.matches):
                    answer(result)
            except PipecapError as error:
                answer(error)


class _Guard:
    def __init__(self) -> None:
        paths = os.pathsep.join(map(str, sys.path))
        self._process = subprocess.Popen(
            [sys.executable, "-c", "from pipecap.workers.guard import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": paths, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._listener = threading.Thread(target=self._listen, args=(self._process.stdout,), daemon=True)
        self._listener.start()

    def _listen(self, stream: Any) -> None:
        with stream, suppress(Exception):
            while True:
                self._answers.put(pickle.load(stream))
        self._answers.put(_GONE)

    def _next(self, seconds: float | None) -> Any:
        answer = self._answers.get(timeout=seconds)
        if isinstance(answer, PipecapError):
            raise answer
        return answer

    def play(self, parcel: Parcel, task: Task) -> Iterator[Result]:
        """The results up to and including the first auction that overruns or kills the helper."""
        requests: Any = self._process.stdin
        with suppress(OSError):
            pickle.dump((parcel, task), requests)
            requests.flush()
        if self._next(None) != _READY:
            raise PluginError("the process that keeps the time limit could not start")
        for match in task.matches:
            try:
                answer = self._next(task.timeout)
            except queue.Empty:
                answer = None
            if not isinstance(answer, Result):
                dismiss_guard()
                cause = DIED if answer == _GONE else f"it ran for more than the timeout of {task.timeout:g} s"
                yield Result(match.scenario, match.entrant, None, cause)
                return
            yield answer

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()  # type: ignore[union-attr]


def dismiss_guard() -> None:
    if guard := vars(_local).pop("guard", None):
        guard.stop()


def work(parcel: Parcel, task: Task) -> list[Result]:
    if task.timeout is None:
        return list(parcel.unpack().play(task.matches))
    results: list[Result] = []
    try:
        while len(results) < len(task.matches):
            if not hasattr(_local, "guard"):
                _local.guard = _Guard()
            results += _local.guard.play(parcel, attrs.evolve(task, matches=task.matches[len(results) :]))
    except BaseException:
        dismiss_guard()
        raise
    return results
