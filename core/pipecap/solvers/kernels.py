"""The compiled modules, loaded on first use, as numba is slow to import."""

from functools import cache
from importlib import import_module
from typing import Any, Literal, get_args

Name = Literal["flow", "bidding", "policy", "clock", "route", "simplex", "rerouting"]


@cache
def kernel(name: Name) -> Any:
    return import_module(f"pipecap.solvers.{name}_kernel")


def load_all() -> None:
    for name in get_args(Name):
        kernel(name)
