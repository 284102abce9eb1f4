"""What the changes touched, as a table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pipecap.reports.blocks import Block, Table
from pipecap.reports.numbers import counted, exact, listed


def _shown(value: object) -> str:
    return exact(value) if isinstance(value, int | float) else "-" if value is None else str(value)


def change_tables(
    touched: Sequence[Mapping[str, Any]], changes: Sequence[str], random: bool, most: int
) -> Iterator[Block]:
    """Up to `most` cells for each change."""
    by_change: dict[str, list[Mapping[str, Any]]] = {change: [] for change in changes}
    for touch in touched:
        by_change.setdefault(touch["change"], []).append(touch)
    rows = [
        [touch["table"], touch["name"], touch["column"], _shown(touch["old"]), _shown(touch["new"])]
        for own in by_change.values()
        for touch in own[:most]
    ]
    if rows:
        yield Table(
            "What was changed" + ", in scenario 0" * random, ["table", "row", "column", "old", "new"], rows, "lllrr"
        )
    if more := len(touched) - len(rows):
        yield f"Likewise {counted(more, 'more cell')}."
    if idle := [change for change, own in by_change.items() if not own]:
        yield f"{listed(idle)} left every value as it was."
