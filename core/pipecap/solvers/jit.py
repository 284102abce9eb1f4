"""Compiling with numba, cached on disk where that is possible."""

import hashlib
import multiprocessing
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
from numba.core import caching

_Function = TypeVar("_Function", bound=Callable[..., Any])


@cache
def announce() -> None:
    if multiprocessing.parent_process() is None:
        print("Compiling the solvers. Later runs reuse them if a cache folder is writable.", file=sys.stderr)


@cache
def _digest_of_all_kernels() -> str:
    folder = Path(__file__).parent
    files = [*sorted(folder.glob("*_kernel.py")), folder / "choice.py", folder / "layouts.py", folder / "tolerances.py"]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


class _Cache(caching.FunctionCache):
    """numba watches only a kernel's own file, and would miss an edit to a kernel that it calls."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _digest_of_all_kernels()  # type: ignore[no-untyped-call]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        return super().load_overload(sig, target_context) or announce()  # type: ignore[no-untyped-call]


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


def _build(function: Callable[..., Any], allocates: bool, is_inner: bool, cached: bool) -> Any:
    options: dict[str, Any] = {"no_cfunc_wrapper": True, "_nrt": allocates}
    options["no_cpython_wrapper"] = is_inner or function.__name__.startswith("_")
    options["error_model"] = "numpy"  # no check before each division
    kernel: Any = numba.njit(**options)(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        if cached:
            kernel._cache = _Cache(function)  # type: ignore[no-untyped-call]
        *parameters, result = map(_numba_type, get_type_hints(function, include_extras=True).values())
        kernel.compile(result(*parameters))
        kernel.disable_compile()
    return kernel


def compiled(function: _Function, allocates: bool = True, is_inner: bool = False) -> _Function:
    """Compile at import, for the types that the function's annotations give."""
    with suppress(Exception):
        return cast(_Function, _build(function, allocates, is_inner, cached=True))
    announce()
    with suppress(Exception):  # a damaged cache can raise nearly anything, so start it afresh
        _Cache(function).flush()  # type: ignore[no-untyped-call]
        return cast(_Function, _build(function, allocates, is_inner, cached=True))
    return cast(_Function, _build(function, allocates, is_inner, cached=False))  # no cache folder is writable


def compiled_in_place(function: _Function) -> _Function:
    """For a kernel that makes no array, and so is spared the counting of references. If Python calls it, so are
    all that it hands those arrays on to.
    """
    return compiled(function, allocates=False)


def compiled_for_kernels(function: _Function) -> _Function:
    """For one that Python never calls, like those that are private. No code unpacks its arguments."""
    return compiled(function, is_inner=True)


def unchecked(kernel: _Function) -> _Function:
    """The kernel without numba's test of each argument's type, which is half the cost of a short call with many."""
    overloads = getattr(kernel, "overloads", None)
    return cast(_Function, next(iter(overloads.values())).entry_point) if overloads else kernel
