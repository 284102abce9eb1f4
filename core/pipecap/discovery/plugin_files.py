"""Importing a single plugin file, and the modules beside it, so that workers need no copy of any."""

import hashlib
import os
import sys
from pathlib import Path
from types import ModuleType

FILE_MODULE_PREFIX = "pipecap_file_"

_folders: set[str] = set()
"""Those that were put on the path for a plugin."""
_helpers: dict[str, dict[str, bytes]] = {}
"""For each plugin file, the modules beside it that it imported, each with its source at that time."""


def _modules_in(folder: str) -> list[str]:
    """Those that were imported from the folder by their plain names."""
    return [
        name
        for name, module in list(sys.modules.items())
        if (file := getattr(module, "__dict__", {}).get("__file__"))
        and str(file).startswith(tuple(os.path.join(folder, name.partition(".")[0]) + end for end in (".py", os.sep)))
    ]


def leave_folders() -> None:
    """Take the folders of an earlier run's plugins off the path."""
    sys.path[:] = [entry for entry in sys.path if entry not in _folders]


def _enter(folder: str) -> None:
    """It comes after the libraries, so that it hides none. Another plugin's helper may have the same name."""
    if folder in sys.path and folder not in _folders:
        return
    for other in _folders - {folder}:
        for name in _modules_in(other):
            if any(os.path.exists(os.path.join(folder, name.partition(".")[0] + end)) for end in (".py", "")):
                del sys.modules[name]
    others = [entry for entry in sys.path if entry in _folders - {folder}]
    leave_folders()
    sys.path += [folder, *others]
    _folders.add(folder)


def _source_of(module: str) -> bytes:
    file = Path(getattr(sys.modules.get(module), "__file__", None) or "")
    return file.read_bytes() if file.is_file() else b""


def _forget_edited_helpers() -> None:
    """Or a notebook would run the old code, and a study would record it as the new."""
    if any(_source_of(name) != source for helpers in _helpers.values() for name, source in helpers.items()):
        for plugin, helpers in _helpers.items():
            for name in (plugin, *helpers):
                sys.modules.pop(name, None)
        _helpers.clear()


def import_file(path: Path, source: bytes) -> ModuleType:
    import cloudpickle

    name = FILE_MODULE_PREFIX + hashlib.sha256(os.fsencode(path.resolve()) + source).hexdigest()[:16]
    _forget_edited_helpers()
    _enter(folder := str(path.resolve().parent))
    if name not in sys.modules:
        before = set(sys.modules)
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        _helpers[name] = {helper: _source_of(helper) for helper in set(_modules_in(folder)) - before - {name}}
        for own in (name, *_helpers[name]):
            cloudpickle.register_pickle_by_value(sys.modules[own])
    return sys.modules[name]
