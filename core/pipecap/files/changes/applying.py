"""Making changes one after the other, and warning of what they bring about."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain

import attrs

from pipecap.errors import InputError, blame, held_warnings, warn
from pipecap.files.changes.editing import as_if_read
from pipecap.files.changes.parsing import Change
from pipecap.files.tables import flatten
from pipecap.model import Scenario
from pipecap.model.scenario import require_playable
from pipecap.notes import collected_notes


def changed(scenario: Scenario, changes: Sequence[Change]) -> Scenario:
    """The scenario after all the changes."""
    if not changes:
        return scenario
    return list(each_change(scenario, changes))[-1]


def each_change(scenario: Scenario, changes: Sequence[Change]) -> Iterator[Scenario]:
    """The scenario after each change in turn. Its links keep their tickets in the lottery for ties."""
    require_playable(scenario.grid, len(scenario.participants))
    tie_order = scenario.grid.tie_order or _link_names(scenario)
    for change in changes:
        scenario = _apply(change, scenario)
        require_playable(scenario.grid, len(scenario.participants))

        # New links join the end of the order. The grid states the order only if it is not that of its own links.
        names = _link_names(scenario)
        tie_order = tuple(dict.fromkeys([*tie_order, *names]))
        grid = attrs.evolve(scenario.grid, tie_order=() if tie_order == names else tie_order)
        scenario = attrs.evolve(scenario, grid=grid)
        yield scenario


def _link_names(scenario: Scenario) -> tuple[str, ...]:
    return tuple(link.name for link in scenario.grid.unfolded.links)


def _apply(change: Change, scenario: Scenario) -> Scenario:
    """Make one change, and leave its warnings to `warn_of_changes`."""
    with blame(f"change {change.label!r}"), held_warnings():
        result = change.apply(scenario)
        if not isinstance(result, Scenario):
            raise InputError(f"it returned {type(result).__name__}, not a Scenario")
    return result


def warn_of_changes(scenario: Scenario, changes: Sequence[Change]) -> None:
    """Give the warnings that a file would get after each change, and not before it. Call it for one scenario a run."""
    before_each = chain([scenario], each_change(scenario, changes))
    for change, before in zip(changes, before_each, strict=False):
        with held_warnings() as old_warnings, suppress(InputError):
            _check_as_file(before, change.label)
        with held_warnings() as new_warnings, suppress(InputError), collected_notes(heard=False):
            _check_as_file(change.apply(before), change.label)
        for message in dict.fromkeys(new_warnings):
            if message not in old_warnings:
                warn(message)


def _check_as_file(scenario: Scenario, origin: str) -> None:
    settings, tables = flatten(scenario)
    as_if_read(origin, settings, tables, added={})
