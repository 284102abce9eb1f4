"""Playing a task in a worker. With a time limit, a helper process plays it, as only a process can always be stopped."""

import importlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import attrs

from pipecap.auction.plan import Result
from pipecap.errors import PipecapError, PluginError
from pipecap.solvers.kernels import load_all
from pipecap.stdout import divert
from pipecap.workers.tasks import Parcel, Task

DIED, OVERRAN = "its worker process died", "it ran for more than the timeout"
WORKERS_ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
SAFE_PATH = "PYTHONSAFEPATH"
LONGEST_IMPORT = 120.0
LONGEST_IDLE = 10.0
"""In seconds. A helper on a cluster whose client has vanished ends after that."""
_READY, _GONE, _IMPORTING, _IMPORTED = "ready", "gone", "importing", "imported"


@contextmanager
def safe_path() -> Iterator[None]:
    """A Python that starts within does not import from the current folder, where a user may have a queue.py."""
    was_set = SAFE_PATH in os.environ
    os.environ.setdefault(SAFE_PATH, "1")
    try:
        yield
    finally:
        if not was_set:
            os.environ.pop(SAFE_PATH, None)


def start_worker(parent: int) -> None:
    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    divert()
    if os.name == "posix":
        threading.Thread(target=follow_parent, daemon=True).start()


def _announce_imports(answer: Callable[[object], None]) -> None:
    """A library that loads on first use is no part of an auction's time. Python has no public hook around an import."""
    machinery: Any = importlib.import_module("importlib._bootstrap")
    load, outermost = machinery._find_and_load, threading.Lock()

    def announced(name: str, *more: Any) -> Any:
        is_new = name not in sys.modules and threading.current_thread() is threading.main_thread()
        if not (is_new and outermost.acquire(blocking=False)):
            return load(name, *more)
        try:
            answer(_IMPORTING)
            return load(name, *more)
        finally:
            answer(_IMPORTED)
            outermost.release()

    machinery._find_and_load = announced


def serve() -> None:
    """The helper's life: read a task, say when it is unpacked, and write each result as it comes."""
    answers = os.fdopen(os.dup(1), "wb")
    start_worker(os.getppid())
    load_all()

    def answer(message: object) -> None:
        answers.write(pickle.dumps(message))
        answers.flush()

    _announce_imports(answer)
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
            [sys.executable, "-P", "-c", "from pipecap.workers.guard import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | WORKERS_ENVIRONMENT | {"PYTHONPATH": paths},
        )
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._listener = threading.Thread(target=self._listen, args=(self._process.stdout,), daemon=True)
        self._listener.start()
        self.is_alive = True

    def _listen(self, stream: Any) -> None:
        with stream, suppress(Exception):
            while True:
                self._answers.put(pickle.load(stream))
        self._answers.put(_GONE)

    def _next(self, seconds: float | None) -> Any:
        start = time.monotonic()
        while (answer := self._answers.get(timeout=seconds)) == _IMPORTING:
            seconds = seconds and max(seconds - (time.monotonic() - start), 0.0)
            if (answer := self._answers.get(timeout=seconds and LONGEST_IMPORT)) != _IMPORTED:
                break
            start = time.monotonic()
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
                self.stop()
                cause = DIED if answer == _GONE else f"{OVERRAN} of {task.timeout:g} s"
                yield Result(match.scenario, match.entrant, None, cause)
                return
            yield answer

    def stop(self) -> None:
        self.is_alive = False
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()  # type: ignore[union-attr]


_idle: dict[_Guard, threading.Timer] = {}


def _dismiss(guard: _Guard) -> None:
    if timer := _idle.pop(guard, None):
        timer.cancel()
        guard.stop()


def dismiss_idle_guards() -> None:
    for guard in list(_idle):
        _dismiss(guard)


@contextmanager
def _a_guard() -> Iterator[_Guard]:
    try:
        guard, timer = _idle.popitem()
        timer.cancel()
    except KeyError:
        guard = _Guard()
    try:
        yield guard
    except BaseException:
        guard.stop()
        raise
    if guard.is_alive:
        _idle[guard] = timer = threading.Timer(LONGEST_IDLE, _dismiss, [guard])
        timer.daemon = True
        timer.start()


def work(parcel: Parcel, task: Task) -> list[Result]:
    if task.timeout is None and not task.isolated:
        return list(parcel.unpack().play(task.matches))
    results: list[Result] = []
    while len(results) < len(task.matches):
        with _a_guard() as guard:
            results += guard.play(parcel, attrs.evolve(task, matches=task.matches[len(results) :]))
    return results
