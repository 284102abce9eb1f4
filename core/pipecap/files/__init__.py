"""Scenario files in and out."""

import os
from pathlib import Path

from pipecap.errors import InputError
from pipecap.files import documents
from pipecap.files.building import build_scenario
from pipecap.model import Scenario

SUFFIXES = (".toml", ".json")


def _checked(path: str | os.PathLike[str]) -> Path:
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a scenario is a .toml or .json file")
    return Path(path)


def read_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read a .toml or .json file."""
    return build_scenario(documents.read_tables(_checked(path)))


def write_scenario(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Write a .toml or .json file."""
    documents.write(scenario, _checked(path))
