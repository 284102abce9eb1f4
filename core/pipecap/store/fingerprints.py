"""A digest of the code behind a plugin: its methods, and the functions and constants that they use."""

import dis
import enum
import functools
import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import attrs
import numpy as np

from pipecap.errors import LIBRARY_FOLDERS

_PLAIN = (bool, int, float, complex, str, bytes, type(None), np.generic, PurePath, enum.Enum, range)
_MUTATORS = {"append", "add", "extend", "update", "setdefault", "insert", "pop", "clear", "remove", "write", "put"}
_UNIMPORTANT = {"__doc__", "__module__", "__dict__", "__weakref__", "__annotations__", "__firstlineno__", "_abc_impl"}
_UNIMPORTANT |= {"__slotnames__"}  # pickling adds it
_DEEPEST = 60


def _is_users(module_name: object) -> bool:
    """Installed libraries are known by their versions instead."""
    name = str(module_name)
    if name.partition(".")[0] in ("pipecap", "pipecap_plugins", *sys.stdlib_module_names) and name != "__main__":
        return False
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    return name == "__main__" or not (file.startswith(LIBRARY_FOLDERS) or "site-packages" in file)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _written_to(code: CodeType) -> set[str]:
    """The names that a function changes. They hold counters and caches, which differ within one unchanged script."""
    names = set()
    for inner in _codes(code):
        steps = list(dis.get_instructions(inner))
        for place, step in enumerate(steps):
            following = steps[place + 1 : place + 3]
            if step.opname in ("STORE_GLOBAL", "STORE_DEREF"):
                names.add(step.argval)
            elif step.opname in ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_ATTR") and len(following) == 2:
                calls_mutator = following[0].opname in ("LOAD_METHOD", "LOAD_ATTR") and following[0].argval in _MUTATORS
                stores = following[1].opname in ("STORE_SUBSCR", "COPY") and following[0].opname.startswith("LOAD")
                if calls_mutator or stores:
                    names.add(step.argval)
            if step.opname == "STORE_ATTR" and inner.co_name not in ("__init__", "__attrs_post_init__"):
                names.add(step.argval)
    return names


class _Walk:
    def __init__(self, state: set[str]) -> None:
        self.state = state
        self._seen: dict[int, Any] = {}

    def _function(self, function: FunctionType, depth: int) -> object:
        code = function.__code__
        self.state |= _written_to(code)
        names = sorted({name for inner in _codes(code) for name in inner.co_names})
        used = {name: function.__globals__[name] for name in names if name in function.__globals__}
        used |= {
            name: sys.modules[name] for name in names if name not in used and name in sys.modules and _is_users(name)
        }
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # an empty cell
                used[name] = cell.cell_contents
        # The docstring is a constant that no instruction loads, and line numbers are not among the instructions.
        steps = [
            (step.opname, None if isinstance(step.argval, CodeType) else self.of(step.argval, depth))
            for inner in _codes(code)
            for step in dis.get_instructions(inner)
        ]
        modules = {name: module for name, module in used.items() if inspect.ismodule(module)}
        reached = {
            name: {key: vars(module)[key] for key in names if key in vars(module)}
            for name, module in modules.items()
            if _is_users(module.__name__)
        }
        return (
            steps,
            self._members(used | reached, depth),
            self.of((function.__defaults__, function.__kwdefaults__), depth),
        )

    def _members(self, members: Mapping[str, Any], depth: int) -> object:
        wanted = sorted(name for name in members if name not in _UNIMPORTANT)
        return [
            (name, self.of(members[name], depth))
            for name in wanted
            if name not in self.state or callable(members[name])
        ]

    def of(self, thing: Any, depth: int = 0) -> object:
        """The thing as nested plain data."""
        depth += 1
        if isinstance(thing, _PLAIN):
            return repr(thing)
        if isinstance(thing, ModuleType):
            return thing.__name__
        if isinstance(thing, tuple | frozenset | set):
            items = [self.of(item, depth) for item in thing]
            return items if isinstance(thing, tuple) else sorted(map(repr, items))
        if id(thing) in self._seen or depth > _DEEPEST:
            return "seen"
        self._seen[id(thing)] = thing
        if isinstance(thing, np.ndarray):
            return (
                self.of(thing.tolist(), depth) if thing.dtype.hasobject else hashlib.sha256(thing.tobytes()).hexdigest()
            )
        if isinstance(thing, list | Mapping):
            return [self.of(item, depth) for item in (thing.items() if isinstance(thing, Mapping) else thing)]
        if isinstance(thing, functools.partial):
            return self.of((thing.func, thing.args, thing.keywords), depth)
        if isinstance(thing, MethodType):
            return self.of((thing.__func__, thing.__self__), depth)
        if isinstance(thing, FunctionType) and (_is_users(thing.__module__) or "<locals>" in thing.__qualname__):
            generated = thing.__code__.co_filename.startswith("<attrs")
            return "attrs" if generated else self._function(thing, depth)
        if isinstance(thing, type | FunctionType):
            own = [vars(base) for base in getattr(thing, "__mro__", ()) if _is_users(base.__module__)]
            members = [{name: value for name, value in base.items() if not name.startswith("__attrs")} for base in own]
            return thing.__qualname__.rpartition(".")[2], [self._members(base, depth) for base in members]
        for wrapped in ("__wrapped__", "__func__", "fget", "func", "py_func"):
            with suppress(Exception):
                if callable(inner := getattr(thing, wrapped)):
                    return self.of(inner, depth)
        return self._object(thing, depth)

    def _object(self, thing: Any, depth: int) -> object:
        kind = type(thing)
        if hasattr(kind, "to_numpy"):  # a data frame
            return self.of(thing.to_numpy(), depth)
        if attrs.has(kind):
            fields = {field.name: getattr(thing, field.name, None) for field in attrs.fields(kind) if field.init}
        elif _is_users(kind.__module__) or kind.__name__ in ("SimpleNamespace", "Namespace"):
            fields = dict(getattr(thing, "__dict__", {}))
            if kind.__name__ == "Namespace":  # of a script's arguments, only those that the code reads
                fields = {name: value for name, value in fields.items() if any(map(_reads(name), self._seen.values()))}
        else:
            fields = {}
        return self.of(kind, depth), self._members(fields, depth)


def _reads(name: str) -> Any:
    return lambda seen: isinstance(seen, FunctionType) and any(name in code.co_names for code in _codes(seen.__code__))


def fingerprint(plugin: object) -> str | None:
    """None for a plugin that is installed as it stands. The digest holds for one minor version of Python."""
    if not _is_users(type(plugin).__module__):
        return None
    state: set[str] = set()
    _Walk(state).of(plugin)  # the first walk learns which names are state
    return hashlib.sha256(repr(_Walk(state).of(plugin)).encode("utf-8", "replace")).hexdigest()[:16]
