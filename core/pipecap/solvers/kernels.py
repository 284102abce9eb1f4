"""The compiled modules, loaded on first use, as numba is slow to import and slower to compile."""

import os
import subprocess
import sys
from functools import cache
from importlib import import_module
from typing import Any, Literal, get_args

Name = Literal["flow", "bidding", "clock", "books", "route", "simplex", "policy", "policy_clock", "tree", "rerouting"]


@cache
def kernel(name: Name) -> Any:
    """The module of that name, which its first import compiles or reads from the cache."""
    return import_module(f"pipecap.solvers.{name}_kernel")


@cache
def load_usual() -> None:
    """Load the kernels that a plain comparison calls. If they must be compiled, another process does a part."""
    from pipecap.solvers.jit import announce

    kernel("flow")
    had_to_compile = announce.cache_info().currsize > 0
    if had_to_compile:
        code = "from pipecap.solvers import books_kernel, route_kernel, simplex_kernel"
        paths = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        with subprocess.Popen([sys.executable, "-P", "-c", code], env=paths, stderr=subprocess.DEVNULL):
            kernel("clock")
    for name in ("clock", "books", "route", "simplex"):
        kernel(name)


def load_all() -> None:
    """Load every kernel, so that none is compiled in the middle of a run."""
    for name in get_args(Name):
        kernel(name)
