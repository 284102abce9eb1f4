"""Compiling with numba, cached on disk where that is possible."""

import multiprocessing
import sys
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])


@cache
def _announce() -> None:
    if multiprocessing.parent_process() is None:
        print("Compiling the solvers. Later runs reuse them if a cache folder is writable.", file=sys.stderr)


class _Announcer(event.Listener):
    def on_start(self, event: Any) -> None:
        _announce()

    def on_end(self, event: Any) -> None:
        pass


def compiled(signature: str) -> Callable[[_Function], _Function]:
    """Compile at import. numba's cache misses edits in other files, so a kernel calls only its own file."""

    def decorate(function: _Function) -> _Function:
        with event.install_listener("numba:compile", _Announcer()):
            try:
                return cast(_Function, numba.njit(signature, cache=True)(function))
            except (RuntimeError, OSError):  # no cache folder is writable
                return cast(_Function, numba.njit(signature)(function))

    return decorate
