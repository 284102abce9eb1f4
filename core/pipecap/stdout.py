"""Keeping standard output for results: whatever a plugin, its C library or its child prints goes to standard error."""

import ctypes
import io
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

_lock = threading.RLock()


class _State:
    users = 0
    stream: TextIO
    descriptor: int | None = None


def _flush() -> None:
    for stream in (sys.stdout, sys.__stdout__):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()  # type: ignore[union-attr]
    with suppress(OSError, AttributeError):
        (ctypes.CDLL("ucrtbase") if os.name == "nt" else ctypes.CDLL(None)).fflush(None)


def write_unicode() -> None:
    """Windows would write a file or a pipe in its ANSI code page."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


def divert() -> None:
    _flush()
    _State.stream, sys.stdout = sys.stdout, sys.stderr
    with suppress(OSError):  # a program may run with no standard output at all
        _State.descriptor = os.dup(1)
        os.dup2(2, 1)


def _restore() -> None:
    _flush()
    sys.stdout = _State.stream
    if _State.descriptor is not None:
        os.dup2(_State.descriptor, 1)
        os.close(_State.descriptor)
        _State.descriptor = None


@contextmanager
def diverted() -> Iterator[None]:
    """May be nested, and entered from several threads."""
    with _lock:
        _State.users += 1
        if _State.users == 1:
            divert()
    try:
        yield
    finally:
        with _lock:
            _State.users -= 1
            if not _State.users:
                _restore()


@contextmanager
def undiverted() -> Iterator[None]:
    """The real standard output, for a result."""
    with _lock:
        if _State.users:
            _restore()
        try:
            yield
        finally:
            if _State.users:
                divert()
