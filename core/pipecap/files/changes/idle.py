"""Warnings of changes that do nothing, by themselves or because a later one writes over them."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

from pipecap.errors import InputError, warn
from pipecap.files.changes.applying import changed
from pipecap.files.changes.cell_change import CellChange
from pipecap.files.changes.file_change import FileChange
from pipecap.files.changes.parsing import Change
from pipecap.files.tables import flatten
from pipecap.model import Scenario
from pipecap.notes import collected_notes


def warn_of_idle_changes(
    scenario: Scenario, changes: Sequence[Change], cells: Sequence[Mapping[str, Any]], varied: Collection[str]
) -> None:
    """`cells` are those that the changes altered. One that is `varied` may well alter none, as x1 does in x1,x2."""
    altered: dict[str, set[tuple[str, str]]] = {change.label: set() for change in changes}
    for cell in cells:
        altered[cell["change"]].add((cell["table"], cell["column"]))

    for place, change in enumerate(changes):
        own = altered[change.label]
        later = [other.label for other in changes[place + 1 :] if own & altered[other.label]]
        seems_idle = not own and _should_alter_rows(change) and change.label not in varied
        if (later or seems_idle) and _is_needless(scenario, changes, place):
            because = f", as {later[-1]!r} comes later and writes over it" if later else ": it alters no value"
            warn(f"the change {change.label!r} has no effect{because}")


def _should_alter_rows(change: Change) -> bool:
    """Whether it names rows. A setting may just spell out the default, and a function may alter other scenarios."""
    if isinstance(change.apply, CellChange):
        return change.apply.table != "settings"
    return isinstance(change.apply, FileChange) and any(change.apply.rows.values())


def _is_needless(scenario: Scenario, changes: Sequence[Change], place: int) -> bool:
    """Whether the scenario ends up the same without one of the changes."""
    others = [*changes[:place], *changes[place + 1 :]]
    with suppress(InputError), collected_notes(heard=False):
        return _as_played(changed(scenario, others)) == _as_played(changed(scenario, changes))
    return False


def _as_played(scenario: Scenario) -> tuple[object, ...]:
    """All that an auction meets. It is the same whether a row is given once, or once for each period."""
    played = scenario.unfolded
    pipelines = [(pipe.id, pipe.operator, pipe.operating_costs) for pipe in played.grid.pipelines]
    settings, _ = flatten(scenario)
    del settings["format"]
    grid = scenario.grid
    return (
        settings,
        played.grid.links,
        pipelines,
        played.grid.bookings,
        played.participants,
        grid.calendar,
        grid.positions,
    )
