"""Importing a single plugin file, and the modules beside it, so that workers need no copy of any."""

import hashlib
import os
import sys
from pathlib import Path
from types import ModuleType

FILE_MODULE_PREFIX = "pipecap_file_"

_folders: set[str] = set()
"""Those that were put on the path for a plugin."""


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


def import_file(path: Path, source: bytes) -> ModuleType:
    import cloudpickle

    name = FILE_MODULE_PREFIX + hashlib.sha256(os.fsencode(path.resolve()) + source).hexdigest()[:16]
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
        for own in {name, *(set(_modules_in(folder)) - before)}:
            cloudpickle.register_pickle_by_value(sys.modules[own])
    return sys.modules[name]
