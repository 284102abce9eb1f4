"""Scenario files in and out."""

import os
from collections.abc import Callable, Collection, Iterable

import attrs

from pipecap.files import folders
from pipecap.files.builder import build_participants, build_pipelines, build_scenario
from pipecap.files.encodings import reading_as
from pipecap.files.formats import read_tables, write_tables
from pipecap.files.schema import TABLES, table_for
from pipecap.files.sheets import read_sheets
from pipecap.files.storage import expanded
from pipecap.model import Demand, Grid, Participant, Scenario


def read_scenario(path: str | os.PathLike[str], *, encoding: str | None = None) -> Scenario:
    """Read a scenario from a file.

    Args:
        path: A .toml, .json or .xlsx file, or a folder of CSV files. One of those files stands for its folder.
        encoding: The code page of text that is not Unicode, such as "cp1250". By default it is guessed.

    Returns:
        The scenario.

    Example:
        >>> pipecap.write_scenario(pipecap.scenario("paper-example"), "grid.toml")
        >>> pipecap.read_scenario("grid.toml").grid.nodes
        ('1', '2', '3', '4')
    """
    with reading_as(encoding):
        return build_scenario(read_tables(expanded(path)))


def read_grid(path: str | os.PathLike[str]) -> Grid:
    """The pipelines of a scenario file, or of one CSV file of any name."""
    file = expanded(path)
    if file.suffix.lower() in folders.SUFFIXES and not table_for(file.stem):
        sheets = folders.load_sheets({"pipelines": file})
        return build_pipelines(read_sheets(str(file), [sheets]))
    return build_pipelines(read_tables(file))


def write_scenario(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Write a scenario, replacing a file only once the new one is complete.

    Args:
        scenario: The scenario.
        path: A .toml, .json or .xlsx file or, with no ending, a folder for CSV files.

    Example:
        >>> pipecap.write_scenario(pipecap.scenario("paper-example"), "grid")
        >>> Path("grid/pipelines.csv").exists()
        True
    """
    write_tables(scenario, path)


def read_demand(
    path: str | os.PathLike[str],
    nodes: Collection[str],
    curve: Callable[[str, float], Iterable[Demand]],
    *,
    quantity_unit: str = "",
    price_unit: str = "",
) -> list[Participant]:
    """Read a demand table from one CSV file, for a grid that comes from elsewhere.

    Args:
        path: The file. It needs the columns `node` and `quantity`; the participant defaults to the node.
        nodes: The grid's nodes.
        curve: For a node and a quantity, the steps that a row without a price stands for.
        quantity_unit, price_unit: The grid's units, to which any in the file are converted.

    Returns:
        The participants.

    Example:
        >>> _ = Path("wants.csv").write_text("node,quantity\\nDE,70\\n")
        >>> pipecap.read_demand("wants.csv", ["DE"], lambda node, quantity: [pipecap.Demand(node, 40, quantity)])
        [Participant(name='DE', demand=(Demand(node='DE', price=40.0, quantity=70.0),))]
    """
    relaxed = attrs.evolve(TABLES["demand"], required=("node", "quantity"), optional=("participant", "price"))
    sheets = folders.load_sheets({"demand": expanded(path)})
    tables = read_sheets(str(path), [sheets], {"demand": relaxed})
    units = {"quantity_unit": quantity_unit, "price_unit": price_unit}
    return build_participants(tables, relaxed, nodes, curve, units)
