"""The compiled modules, loaded on first use, as numba is slow to import."""

from functools import cache
from importlib import import_module
from typing import Any, Literal

NAMES = ("flow", "bidding", "policy", "clock", "route", "simplex")


@cache
def kernel(name: Literal["flow", "bidding", "policy", "clock", "route", "simplex"]) -> Any:
    return import_module(f"pipecap.solvers.{name}_kernel")


def load_all() -> None:
    for name in NAMES:
        kernel(name)
