"""What an empty cell stands for, and how a change keeps a tariff apart from what shipping really costs."""

import math

from pipecap.files.cells import Cells
from pipecap.files.schema import is_tariff
from pipecap.notes import note

_COST_MOVES_BOTH = (
    "A change of cost moves both the tariff and what shipping really costs, so welfare changes even on the same flows."
    " To move the tariff alone, change tariff."
)
_STORAGE_TARIFF_IS_REAL = (
    "A storage's tariff counts as a real cost, so changing it moves the welfare even on the same flows."
)
_STAND_INS = {
    "reverse_cost": ("cost",),
    "operating_cost": ("cost",),
    "reverse_operating_cost": ("operating_cost", "reverse_cost", "cost"),
}
"""If one of these columns is empty, the first of its stand-ins that is filled gives its value."""


def present_value(table: str, row: Cells, column: str) -> float:
    """A cell's value, or what an empty one stands for."""
    for candidate in (column, *_STAND_INS.get(column, ())):
        if candidate in row:
            return float(row[candidate])
    return math.inf if (table, column) == ("sources", "capacity") else 0.0


def with_operating_costs(pipeline: Cells) -> Cells:
    """The row with its real costs stated, so that they stay as they are when its tariffs change."""
    forward = present_value("pipelines", pipeline, "operating_cost")
    back = present_value("pipelines", pipeline, "reverse_operating_cost")
    stated = pipeline | {"operating_cost": forward}
    if back != forward:
        stated["reverse_operating_cost"] = back
    return stated


def note_real_costs(table: str, old: Cells, new: Cells, heading: str) -> None:
    """Leave a note if a change of what shippers pay has changed a real cost too."""
    if table == "storages" and is_tariff(heading):
        note("cost", _STORAGE_TARIFF_IS_REAL)
    if table != "pipelines":
        return
    stated = old.keys() | new.keys()
    for column in ("operating_cost", "reverse_operating_cost"):
        follows_tariff = "operating_cost" not in stated and column not in stated
        if follows_tariff and present_value(table, old, column) != present_value(table, new, column):
            note("cost", _COST_MOVES_BOTH)
