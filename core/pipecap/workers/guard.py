"""Playing a task in a worker. With a time limit, a helper process plays it, as only a process can always be stopped."""

import gc
import importlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import attrs

from pipecap.auction.plan import Result
from pipecap.errors import PipecapError, PluginError
from pipecap.solvers.kernels import load_all, load_usual
from pipecap.stdout import divert, write_unicode
from pipecap.workers.tasks import PackedPlan, Task

DIED = "its worker process died"
OVERRAN = "it ran for more than the timeout"
WORKERS_ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
SAFE_PATH = "PYTHONSAFEPATH"
LIBRARIES = ("highspy", "rustworkx", "scipy.optimize", "scipy.spatial")
"""Built-in plugins load these on first use."""
GRACE = 5.0
"""In seconds. A helper's first overrun may be due to an import, so one that ends within this is played again."""
LONGEST_IDLE = 10.0
"""In seconds. A helper on a cluster whose client has vanished ends after that."""
LONGEST_WAIT = 0.2
"""In seconds. On Windows, Ctrl-C cannot break into a wait."""
_READY = "ready"
_GONE = "gone"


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
    """Prepare a new process for playing auctions, and have it end when its parent does."""

    def follow_parent() -> None:
        if sys.platform == "win32":
            import _winapi

            with suppress(OSError):
                _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
        while os.name == "posix" and os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=follow_parent, daemon=True).start()
    write_unicode()
    divert()
    load_usual()
    gc.freeze()  # or else every full collection walks through all of numba


def _in_time(results: Iterator[Result], timeout: float | None) -> Result | None:
    """The next result, or None if it took longer than the timeout."""
    start = time.monotonic()
    result = next(results)
    return result if timeout is None or time.monotonic() - start <= timeout else None


def serve(parent: int) -> None:
    """The helper's life: read a task, say when it is unpacked, and write each result as it comes."""
    answers = os.fdopen(os.dup(1), "wb")
    start_worker(parent)
    load_all()
    for library in LIBRARIES:
        importlib.import_module(library)

    def answer(message: object) -> None:
        answers.write(pickle.dumps(message))
        answers.flush()

    with suppress(EOFError, BrokenPipeError):
        while True:
            packed, task = pickle.load(sys.stdin.buffer)
            try:
                plan = packed.unpack()
                answer(_READY)
                results = plan.play(task.matches)
                for match in task.matches:
                    result = _in_time(results, task.timeout)
                    if result is None:  # the delay may have been an import, so it gets a second try
                        result = _in_time(plan.play([match]), task.timeout)
                    answer(result or OVERRAN)
            except PipecapError as error:
                answer(error)


class _Guard:
    """A helper process that plays tasks, and is killed if an auction overruns."""

    def __init__(self) -> None:
        paths = os.pathsep.join(map(str, sys.path))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from pipecap.workers.guard import serve; serve({os.getpid()})"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | WORKERS_ENVIRONMENT | {"PYTHONPATH": paths},
        )
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._listener = threading.Thread(target=self._listen, args=(self._process.stdout,), daemon=True)
        self._listener.start()
        self.is_alive = True
        self._has_grace = True

    def _listen(self, stream: Any) -> None:
        with stream, suppress(Exception):
            while True:
                self._answers.put(pickle.load(stream))
        self._answers.put(_GONE)

    def _next(self, seconds: float | None) -> Any:
        """The helper's next answer, or None if none comes in time."""
        end = time.monotonic() + (math.inf if seconds is None else seconds)
        while (left := end - time.monotonic()) > 0:
            try:
                answer = self._answers.get(timeout=min(left, LONGEST_WAIT))
            except queue.Empty:
                continue
            if isinstance(answer, PipecapError):
                raise answer
            return answer
        return None

    def play(self, packed: PackedPlan, task: Task) -> Iterator[Result]:
        """The results up to and including the first auction that overruns or kills the helper."""
        requests: Any = self._process.stdin
        with suppress(OSError):
            pickle.dump((packed, task), requests)
            requests.flush()
        if self._next(None) != _READY:
            raise PluginError("the process that keeps the time limit could not start")
        for match in task.matches:
            answer = self._next(task.timeout)
            if answer is None and self._has_grace:
                self._has_grace = False
                answer = self._next(GRACE + (task.timeout or 0.0))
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
    """Lend an idle helper or a new one, and keep it for a while afterwards."""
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
        timer = threading.Timer(LONGEST_IDLE, _dismiss, [guard])
        _idle[guard] = timer
        timer.daemon = True
        timer.start()


def work(packed: PackedPlan, task: Task) -> list[Result]:
    """Play a task. Whenever a helper has been stopped, a new one takes the remaining matches."""
    if task.timeout is None and not task.isolated:
        return list(packed.unpack().play(task.matches))
    results: list[Result] = []
    while len(results) < len(task.matches):
        with _a_guard() as guard:
            results += guard.play(packed, attrs.evolve(task, matches=task.matches[len(results) :]))
    return results
