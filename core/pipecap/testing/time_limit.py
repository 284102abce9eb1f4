"""Stopping a check that hangs. It needs a signal, so on Windows and outside the main thread there is no limit."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Overrun(BaseException):
    """No Exception, so that a plugin's own handlers let it pass."""


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    if not (seconds and hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()):
        yield
        return

    def stop(*_: object) -> None:
        raise Overrun(f"it was stopped after {seconds:g} s")

    handler = signal.signal(signal.SIGALRM, stop)
    outer = signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *outer)
        signal.signal(signal.SIGALRM, handler)
