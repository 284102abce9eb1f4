"""From what a user gives as a change, be it text, a path or a function, to a `Change`."""

import os
from collections.abc import Callable, Iterable
from typing import TypeAlias

import attrs

from pipecap.errors import InputError, blame
from pipecap.files.changes.cell_change import CellChange
from pipecap.files.changes.file_change import FileChange
from pipecap.files.formats import SUFFIXES
from pipecap.files.storage import expanded
from pipecap.model import Scenario

ChangeLike: TypeAlias = str | os.PathLike[str] | Callable[[Scenario], Scenario]
Changes: TypeAlias = ChangeLike | Iterable[ChangeLike]


@attrs.frozen
class Change:
    """A function from one scenario to another, and the label that messages give it."""

    label: str
    apply: Callable[[Scenario], Scenario]


def parse_changes(changes: Changes) -> tuple[Change, ...]:
    """Read one change, or several."""
    if isinstance(changes, str) or not isinstance(changes, Iterable):
        return (_parse(changes),)
    return tuple(_parse(change) for change in changes)


def _parse(change: ChangeLike) -> Change:
    if callable(change):
        return Change(getattr(change, "__name__", type(change).__name__), change)
    if not isinstance(change, str | os.PathLike):
        raise InputError(f"expected a change as text, a path or a function, not {change!r}")

    label = os.fspath(change)
    with blame(f"change {label!r}"):
        if isinstance(change, str) and not _is_path(change):
            return Change(label, CellChange.parse(label))
        return Change(label, FileChange.read(change))


def _is_path(change: str) -> bool:
    """Whether the text names a file that exists, or looks like the name of one."""
    if os.path.exists(expanded(change)):
        return True
    return "=" not in change and change.lower().endswith((*SUFFIXES, ".csv", "/"))
