"""What the changes touched, as a table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pipecap.reports.blocks import Block, Table
from pipecap.reports.numbers import counted, exact, listed


def _shown(value: object) -> str:
    if value is None:
        return "-"
    return exact(value) if isinstance(value, int | float) else str(value)


def change_tables(
    touched: Sequence[Mapping[str, Any]], changes: Sequence[str], random: bool, most: int
) -> Iterator[Block]:
    """A table of up to `most` cells for each change, and a line on the changes that touched nothing."""
    by_change: dict[str, list[Mapping[str, Any]]] = {change: [] for change in changes}
    for cell in touched:
        by_change.setdefault(cell["change"], []).append(cell)
    rows = [
        [cell["table"], cell["name"], cell["column"], _shown(cell["old"]), _shown(cell["new"])]
        for cells in by_change.values()
        for cell in cells[:most]
    ]
    if rows:
        title = "What was changed, in scenario 0" if random else "What was changed"
        yield Table(title, ["table", "row", "column", "old", "new"], rows, "lllrr")
    if len(touched) > len(rows):
        yield f"Likewise {counted(len(touched) - len(rows), 'more cell')}."
    idle = [change for change, cells in by_change.items() if not cells]
    if idle:
        yield f"{listed(idle)} left every value as it was."
