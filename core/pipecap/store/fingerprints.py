"""Digests of a user's code and of the values that it reads, which are equal in any process where both are unchanged.

A pickle will not do: it holds line numbers, the names of a notebook's cells, and sets in an order that varies.
"""

import copyreg
import hashlib
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from enum import EnumType
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MemberDescriptorType, MethodType, ModuleType
from typing import Any

import attrs
import numpy as np

from pipecap.auction.plan import Plan
from pipecap.errors import LIBRARY_FOLDERS
from pipecap.files.changes.cell_change import CellChange
from pipecap.files.changes.file_change import FileChange
from pipecap.interfaces import Plugin
from pipecap.interfaces.network import FixedNetwork
from pipecap.interfaces.plugin import name_of
from pipecap.store.inputs_of_code import imported_as_it_runs, is_library, reads_the_unseen, values_read

_NOT_BEHAVIOUR = ("__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__slotnames__", "_abc_impl")
_DESCRIBES_FIELDS = ("__attrs_", "__annotat", "__dataclass_")


class _NoDigestError(Exception):
    """The code reads something that a digest cannot cover."""


def _library_name(thing: Any) -> str | None:
    """The name under which a library offers a function or a class, if one does."""
    module, name = getattr(thing, "__module__", None), getattr(thing, "__qualname__", None)
    if not (isinstance(name, str) and is_library(module)):
        return None
    found = sys.modules.get(module or "")
    for part in name.split("."):
        found = getattr(found, part, None)
    return f"{module}.{name}" if found is thing or module == "builtins" else None


class _Fingerprint:
    """Walks from an object to all that it holds or reads."""

    def __init__(self) -> None:
        self.has_met_users_code = False
        self._seen: dict[int, tuple[Any, str]] = {}  # it keeps each object, so that no id is used again

    def of(self, thing: Any) -> str:
        if thing is None or type(thing) in (bool, int, float, complex):
            return repr(thing)
        if id(thing) not in self._seen:
            self._seen[id(thing)] = thing, "itself"  # for an object that leads back to itself
            content = self._content(thing)
            self._seen[id(thing)] = thing, hashlib.sha256(content).hexdigest()[:16]
        return self._seen[id(thing)][1]

    def _content(self, thing: Any) -> bytes:
        if isinstance(thing, bytes):
            return thing
        if isinstance(thing, str):
            return ascii(thing).encode()
        if type(thing) in (set, frozenset):
            return " ".join(sorted(map(self.of, thing))).encode()
        return " ".join([type(thing).__name__, *map(self.of, self._parts(thing))]).encode()

    def _parts(self, thing: Any) -> Iterable[Any]:
        if type(thing) in (list, tuple):
            return list(thing)
        if type(thing) in (dict, MappingProxyType):
            return list(thing.items())
        if type(thing) is np.ndarray and not thing.dtype.hasobject:
            return [str(thing.dtype), thing.shape, thing.tobytes()]
        if isinstance(thing, ModuleType):
            own = {name: value for name, value in vars(thing).items() if not name.startswith("__")}
            return [thing.__name__] if is_library(thing.__name__) else [own]
        if name := _library_name(thing):
            return [name]
        if isinstance(thing, type | FunctionType | CodeType):
            return self._parts_of_code(thing)
        return self._parts_of_object(thing)

    def _parts_of_code(self, thing: type | FunctionType | CodeType) -> Iterable[Any]:
        if isinstance(thing, CodeType):
            return [thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames]
        self.has_met_users_code |= not is_library(thing.__module__)
        if isinstance(thing, EnumType):
            methods = [member for member in vars(thing).values() if isinstance(member, FunctionType | property)]
            return [[(name, member.value) for name, member in vars(thing)["_member_map_"].items()], methods]
        if isinstance(thing, type):
            members = vars(thing).items()
            skipped = (*_NOT_BEHAVIOUR, *_DESCRIBES_FIELDS)
            return [thing.__bases__, {name: member for name, member in members if not name.startswith(skipped)}]
        if thing.__code__.co_filename.startswith("<attrs generated"):
            return [thing.__defaults__]
        imported = {}
        if not is_library(thing.__module__):
            imported = imported_as_it_runs(thing)
            if reads_the_unseen(thing):
                raise _NoDigestError
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, vars(thing), values_read(thing), imported]

    def _parts_of_object(self, thing: Any) -> Iterable[Any]:
        if isinstance(thing, MethodType):
            return [thing.__func__, thing.__self__]
        if isinstance(thing, property):
            return [thing.fget, thing.fset]
        if isinstance(thing, cached_property):
            return [thing.func]
        if hasattr(type(thing), "__get__") and hasattr(thing, "__wrapped__"):  # a static method, or a cached function
            return [thing.__wrapped__]
        if isinstance(thing, MemberDescriptorType):  # a slot
            return [thing.__name__]
        if attrs.has(type(thing)) and _library_name(type(thing)):  # without what it has cached
            return [type(thing), attrs.astuple(thing, recurse=False)]

        # Anything else says how pickle would rebuild it.
        reducer = copyreg.dispatch_table.get(type(thing))
        recipe = reducer(thing) if reducer else thing.__reduce_ex__(4)
        if isinstance(recipe, str):
            return [recipe]
        return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _source_files(things: Sequence[Any]) -> list[bytes]:
    """The loaded modules in and below the folders of the user's code."""
    modules = {getattr(thing, "__module__", "") for thing in things}
    own_files = [getattr(sys.modules.get(name), "__file__", None) or "" for name in modules if not is_library(name)]
    folders = tuple(os.path.dirname(os.path.abspath(file)) + os.sep for file in own_files if os.path.isfile(file))
    if not folders:
        return []
    loaded = {getattr(one, "__dict__", {}).get("__file__") or "" for one in list(sys.modules.values())}
    files = {name for name in map(os.path.abspath, loaded) if name.startswith(folders) and os.path.isfile(name)}
    return [Path(name).read_bytes() for name in sorted(files) if not name.startswith(LIBRARY_FOLDERS)]


def _digest(things: Sequence[Any]) -> str | None:
    """None if they are all a library's, and empty if they read something that has no digest, such as a file."""
    fingerprint = _Fingerprint()
    try:
        digest = fingerprint.of([things, _source_files(things)])
    except Exception:  # beside our own error, a user's object can raise anything
        return ""
    is_users = fingerprint.has_met_users_code or isinstance(things[0], FileChange)
    return digest if is_users else None


def code_digests(plans: Sequence[Plan], plugins: Iterable[Plugin]) -> dict[str, str]:
    """By kind and name, a digest of each plugin and each change that is the user's own."""
    by_name: dict[str, list[Any]] = {}
    for plugin in plugins:
        if not isinstance(plugin, FixedNetwork):  # its one scenario has a digest of its own
            by_name.setdefault(f"{plugin.kind} {name_of(type(plugin))!r}", []).append(plugin)
    for change in (change for plan in plans for change in plan.changes):
        if not isinstance(change.apply, CellChange):  # its label says all
            by_name.setdefault(f"change {change.label!r}", []).append(change.apply)
    digests = {name: _digest(things) for name, things in by_name.items()}
    return {name: digest for name, digest in digests.items() if digest is not None}
