"""Compiling with numba, cached on disk where that is possible."""

import hashlib
import multiprocessing
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event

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


@cache
def _digest_of_all_kernels() -> str:
    folder = Path(__file__).parent
    files = [*sorted(folder.glob("*_kernel.py")), folder / "tolerances.py"]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


class _Cache(caching.FunctionCache):
    """numba watches only a kernel's own file, and would miss an edit to a kernel that it calls."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _digest_of_all_kernels()  # type: ignore[no-untyped-call]


def compiled(signature: str, *, allocates: bool = True) -> Callable[[_Function], _Function]:
    """Compile at import. A kernel that `allocates` no array is spared the counting of references."""

    def build(function: _Function, cached: bool) -> _Function:
        options: dict[str, Any] = {"no_cfunc_wrapper": True, "_nrt": allocates}
        options["error_model"] = "numpy"  # no check before each division
        kernel: Any = numba.njit(**options)(function)
        if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            if cached:
                kernel._cache = _Cache(function)  # type: ignore[no-untyped-call]
            kernel.compile(signature)
            kernel.disable_compile()
        return cast(_Function, kernel)

    def decorate(function: _Function) -> _Function:
        with event.install_listener("numba:compile", _Announcer()):
            with suppress(Exception):
                return build(function, cached=True)
            with suppress(Exception):  # a damaged cache can raise nearly anything, so start it afresh
                _Cache(function).flush()  # type: ignore[no-untyped-call]
                return build(function, cached=True)
            return build(function, cached=False)  # no cache folder is writable

    return decorate


def unchecked(kernel: _Function) -> _Function:
    """The kernel without numba's test of each argument's type, which is half the cost of a short call with many."""
    overloads = getattr(kernel, "overloads", None)
    return cast(_Function, next(iter(overloads.values())).entry_point) if overloads else kernel
