"""Compiling with numba, cached on disk where that is possible."""

import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
from numba.core import event

from pipecap.solvers.jit_cache import cache_folder, forget

_Function = TypeVar("_Function", bound=Callable[..., Any])


@cache
def announce() -> None:
    if multiprocessing.parent_process() is None:
        print("Compiling the solvers. Later runs reuse them if a cache folder is writable.", file=sys.stderr)


class _Announcer(event.Listener):
    def on_start(self, event: Any) -> None:
        announce()

    def on_end(self, event: Any) -> None:
        """Nothing is left to say."""


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Hold Ctrl-C back until one kernel is compiled and stored. The compiler's callbacks would swallow it."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    held = []
    signal.signal(signal.SIGINT, lambda *arguments: held.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            handler(*held[0])


@contextmanager
def _cached_in(folder: Path | None) -> Iterator[None]:
    """Point numba's cache at a folder, and leave it as it was for the user's own kernels."""
    config: Any = numba.config
    usual = config.CACHE_DIR
    config.CACHE_DIR = str(folder or usual)
    try:
        yield
    finally:
        config.CACHE_DIR = usual


def _numba_type(hint: Any) -> Any:
    """For a number, an array of layouts.py, or a tuple of those."""
    types: Any = numba.types
    if hasattr(hint, "__metadata__"):
        return eval(hint.__metadata__[0], dict(vars(types)))  # as numba itself reads a signature
    if get_origin(hint) is tuple:
        return types.Tuple(list(map(_numba_type, get_args(hint))))
    if issubclass(hint, tuple):
        fields = get_type_hints(hint, include_extras=True).values()
        return types.BaseTuple.from_types(list(map(_numba_type, fields)), hint)
    return {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.void}[hint]


def _build(function: Callable[..., Any], options: dict[str, Any], folder: Path | None) -> Any:
    *parameters, result = map(_numba_type, get_type_hints(function, include_extras=True).values())
    announcing = event.install_listener("numba:compile", _Announcer())
    with _interrupts_held(), _cached_in(folder), announcing:
        # numpy's model of errors makes no check before each division.
        return numba.njit(result(*parameters), cache=folder is not None, error_model="numpy", **options)(function)


def compiled(function: _Function, allocates: bool = True, is_inner: bool = False) -> _Function:
    """Compile at import, for the types that the function's annotations give."""
    is_private = is_inner or function.__name__.startswith("_")
    # These options leave out code that the kernel does not need.
    savings = {"no_cfunc_wrapper": True, "no_cpython_wrapper": is_private, "_nrt": allocates}
    with suppress(Exception):
        return cast(_Function, _build(function, savings, cache_folder()))

    # A damaged cache can raise nearly anything, and another numba may refuse the savings, which it does not document.
    for options in (savings, {}):
        with suppress(Exception):
            forget(function.__name__)
            return cast(_Function, _build(function, options, cache_folder()))
    return cast(_Function, _build(function, {}, None))


def compiled_in_place(function: _Function) -> _Function:
    """For a kernel that writes into the arrays that it is given, and makes none. numba then counts no references.

    When Python calls such a kernel, any kernel to which it passes those arrays must be of this kind too.
    """
    return compiled(function, allocates=False)


def compiled_for_kernels(function: _Function) -> _Function:
    """For a kernel that only other kernels call, so that it needs no wrapper for Python's arguments."""
    return compiled(function, is_inner=True)


def unchecked(kernel: _Function) -> _Function:
    """The kernel without numba's test of each argument's type, which is half the cost of a short call with many."""
    overloads = getattr(kernel, "overloads", None)
    only_version = next(iter(overloads.values())) if overloads else None
    return cast(_Function, getattr(only_version, "entry_point", kernel))
