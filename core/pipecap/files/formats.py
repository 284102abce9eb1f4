"""Which format a path stands for."""

import os
from collections.abc import Mapping
from pathlib import Path

from pipecap.errors import InputError
from pipecap.files import documents, folders, workbooks
from pipecap.files.schema import TABLES, Schema, table_for
from pipecap.files.storage import expanded
from pipecap.files.tables import Tables
from pipecap.model import Scenario

_MODULES = {".toml": documents, ".json": documents, ".xlsx": workbooks}
SUFFIXES = tuple(_MODULES)


def _unsupported(path: Path) -> InputError:
    return InputError(f"{path}: a scenario is a .toml, .json or .xlsx file, or a folder of CSV files")


def read_tables(path: Path, schemas: Mapping[str, Schema] = TABLES) -> Tables:
    """Read the tables of a file or a folder. A CSV file that is named after a table stands for its folder."""
    if path.suffix.lower() in folders.SUFFIXES and table_for(path.stem) and os.path.isfile(path):
        path = path.parent
    if os.path.isdir(path) or not (path.suffix or os.path.exists(path)):
        return folders.read_tables(path, schemas)
    if path.suffix.lower() not in _MODULES:
        raise _unsupported(path)
    tables: Tables = _MODULES[path.suffix.lower()].read_tables(path, schemas)
    return tables


def write_tables(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Write a scenario in the format that the path's ending stands for."""
    is_folder = os.path.isdir(expanded(path)) or os.fspath(path).endswith(("/", os.sep)) or not Path(path).suffix
    module = folders if is_folder else _MODULES.get(Path(path).suffix.lower())
    if module is None:
        raise _unsupported(Path(path))
    module.write(scenario, expanded(path))
