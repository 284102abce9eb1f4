"""What a user's function reads, as far as its bytecode shows."""

import dis
import importlib.util
import sys
from collections.abc import Iterator
from itertools import pairwise, takewhile
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from pipecap.errors import LIBRARY_FOLDERS

_ADDS_TO_A_LOG = ("append", "add", "extend")
_READERS = ("eval", "exec", "globals", "query", "environ", "getenv", "load", "loadtxt", "genfromtxt", "urlopen")


def is_library(module_name: str | None) -> bool:
    """Whether the module is built in or installed, so that its version speaks for its code."""
    name = module_name or ""
    if name.partition(".")[0] in ("pipecap", "pipecap_plugins", *sys.builtin_module_names):
        return True
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    return name != "__main__" and file.startswith(LIBRARY_FOLDERS)


def _names_used(code: CodeType) -> Iterator[tuple[str, bool]]:
    """The global and the enclosed names that the code uses, each with whether it only adds to them, as to a log."""
    for step, following in pairwise(dis.get_instructions(code)):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF"):
            yield step.argval, following.opname in ("LOAD_ATTR", "LOAD_METHOD") and following.argval in _ADDS_TO_A_LOG


def _with_inner_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner_code(constant)


def _calls_a_reader(code: CodeType) -> bool:
    if any(name.startswith("read") or name in _READERS for name in code.co_names):
        return True
    steps = list(dis.get_instructions(code))
    for place, step in enumerate(steps):
        if step.opname == "LOAD_GLOBAL" and step.argval == "open":
            arguments = takewhile(lambda later: not later.opname.startswith("CALL"), steps[place:])
            if not any(one.opname == "LOAD_CONST" and one.argval in ("a", "w", "ab", "wb") for one in arguments):
                return True
    return False


def reads_the_unseen(function: FunctionType) -> bool:
    """Whether it seems to read a file, the environment, or a variable by a name that it has as text."""
    return any(map(_calls_a_reader, _with_inner_code(function.__code__)))


def _source_of(package: str) -> list[Path]:
    """The files of one of the user's modules or packages. A library has none that matter."""
    spec = None if is_library(package) else importlib.util.find_spec(package)
    if spec is None or (spec.origin or "").startswith((*LIBRARY_FOLDERS, "built-in", "frozen")):
        return []
    if spec.submodule_search_locations is None:
        return [Path(spec.origin or "")]
    return sorted(file for folder in spec.submodule_search_locations for file in Path(folder).rglob("*.py"))


def imported_as_it_runs(function: FunctionType) -> dict[str, Any]:
    """The code of the user's modules that it imports, and of those that they import. None is loaded for this."""
    found: dict[str, Any] = {}
    unread = [function.__code__]
    while unread:
        steps = [step for code in _with_inner_code(unread.pop()) for step in dis.get_instructions(code)]
        packages = [step.argval.partition(".")[0] for step in steps if step.opname == "IMPORT_NAME" and step.argval]
        for package in packages:
            if package not in found and (files := _source_of(package)):
                codes = [compile(file.read_bytes(), file.name, "exec") for file in files]
                found[package] = [codes, sys.modules.get(package)]
                unread += codes
    return found


def values_read(function: FunctionType) -> dict[str, Any]:
    """The global and the enclosed variables that it reads, by name."""
    enclosed = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
    values = {}
    uses = {use for code in _with_inner_code(function.__code__) for use in _names_used(code)}
    for name, only_adds in sorted(uses):
        value = enclosed[name].cell_contents if name in enclosed else function.__globals__.get(name)
        if not (only_adds and isinstance(value, list | set)):
            values[name] = value
    return values
