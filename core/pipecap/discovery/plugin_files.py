"""Importing a single plugin file, and the modules beside it, so that workers need no copy of any."""

import hashlib
import os
import sys
from pathlib import Path
from types import ModuleType

FILE_MODULE_PREFIX = "pipecap_file_"

_folders: set[str] = set()
"""The folders that were put on the import path for a plugin."""
_helpers: dict[str, dict[str, bytes]] = {}
"""For each plugin file, the modules beside it that it imported, each with its source at that time."""


def _modules_in(folder: str) -> list[str]:
    """The modules that were imported from the folder by their plain names."""
    found = []
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")  # asking a lazy module for it could load that module
        if not file:
            continue
        stem = _stem_in(folder, name)
        if str(file).startswith((stem + ".py", stem + os.sep)):
            found.append(name)
    return found


def _stem_in(folder: str, module: str) -> str:
    """The path, without .py, that the module or its top package would have in the folder."""
    top_name, _, _ = module.partition(".")
    return os.path.join(folder, top_name)


def leave_folders() -> None:
    """Take the folders of an earlier run's plugins off the path."""
    sys.path[:] = [entry for entry in sys.path if entry not in _folders]


def _enter(folder: str) -> None:
    """Put a plugin's folder on the path: after the libraries, so that it hides none, and before other plugins'."""
    if folder in sys.path and folder not in _folders:
        return
    other_folders = _folders - {folder}

    # Forget the helpers of other plugins that have the same name as one in this folder.
    for other in other_folders:
        for name in _modules_in(other):
            stem = _stem_in(folder, name)
            if os.path.exists(stem + ".py") or os.path.exists(stem):
                del sys.modules[name]

    others_on_path = [entry for entry in sys.path if entry in other_folders]
    leave_folders()
    sys.path += [folder, *others_on_path]
    _folders.add(folder)


def _source_of(module: str) -> bytes:
    file = Path(getattr(sys.modules.get(module), "__file__", None) or "")
    return file.read_bytes() if file.is_file() else b""


def _forget_edited_helpers() -> None:
    """Unload all plugin files and their helpers if any helper was edited.

    Otherwise a notebook would run the old code, and a study would record it as the new.
    """
    if all(_source_of(name) == source for helpers in _helpers.values() for name, source in helpers.items()):
        return
    for plugin, helpers in _helpers.items():
        for name in (plugin, *helpers):
            sys.modules.pop(name, None)
    _helpers.clear()


def import_file(path: Path, source: bytes) -> ModuleType:
    """Import a plugin file, under a name that changes with its path and its source."""
    import cloudpickle

    name = FILE_MODULE_PREFIX + hashlib.sha256(os.fsencode(path.resolve()) + source).hexdigest()[:16]
    folder = str(path.resolve().parent)
    _forget_edited_helpers()
    _enter(folder)
    if name in sys.modules:
        return sys.modules[name]

    loaded_before = set(sys.modules)
    _execute(name, path, source)
    helpers = set(_modules_in(folder)) - loaded_before - {name}
    _helpers[name] = {helper: _source_of(helper) for helper in helpers}

    # Workers get the code itself, and so need no copy of the files.
    for module in (name, *helpers):
        cloudpickle.register_pickle_by_value(sys.modules[module])
    return sys.modules[name]


def _execute(name: str, path: Path, source: bytes) -> None:
    """Run the source as a new module, which stays in `sys.modules` only if that succeeds."""
    module = ModuleType(name)
    module.__file__ = str(path)
    sys.modules[name] = module
    try:
        exec(compile(source, path, "exec"), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
