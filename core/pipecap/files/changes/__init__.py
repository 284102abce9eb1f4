"""Changes to a scenario, made as if its file were edited.

`parsing` turns what the user typed into a `CellChange` or a `FileChange`, and `applying` makes them in turn.
Both kinds work on the scenario's tables, with the help of `editing` and `costs`. `differences` says what they did.
"""

from pipecap.files.changes.applying import changed, warn_of_changes
from pipecap.files.changes.differences import changed_cells, half_closed
from pipecap.files.changes.parsing import Change, Changes, parse_changes

__all__ = ["Change", "Changes", "changed", "changed_cells", "half_closed", "parse_changes", "warn_of_changes"]
