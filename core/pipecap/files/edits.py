"""Editing a scenario's tables."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping

from pipecap.files.builder import assemble, build_scenario
from pipecap.files.cells import Cells
from pipecap.files.oddities import some
from pipecap.files.schema import NAMED_BY, TABLES, is_tariff
from pipecap.files.tables import Row, Tables
from pipecap.model import Scenario
from pipecap.model.checks import ROUNDING
from pipecap.notes import note

COST_MOVES_BOTH = (
    "A change of cost moves both the tariff and what shipping really costs, so welfare changes even on the same flows."
    " To move the tariff alone, change tariff."
)


def present(table: str, row: Cells, column: str) -> float:
    """A cell's value, or what an empty one stands for."""
    if column == "reverse_operating_cost" and column not in row:
        column = "operating_cost" if "operating_cost" in row else "reverse_cost"
    if column in ("reverse_cost", "operating_cost") and column not in row:
        column = "cost"
    return float(row.get(column, math.inf if (table, column) == ("sources", "capacity") else 0.0))


def with_operating_costs(pipeline: Cells) -> Cells:
    """The row with its real costs stated, so that they stay as they are when its tariffs change."""
    forward = present("pipelines", pipeline, "operating_cost")
    back = present("pipelines", pipeline, "reverse_operating_cost")
    return pipeline | {"operating_cost": forward} | ({"reverse_operating_cost": back} if back != forward else {})


def note_real_costs(table: str, old: Cells, new: Cells, heading: str) -> None:
    """Say so where a change of what shippers pay has changed a real cost too."""
    if table == "storages" and is_tariff(heading):
        note(
            "cost", "A storage's tariff counts as a real cost, so changing it moves the welfare even on the same flows."
        )
    for column in ("operating_cost", "reverse_operating_cost") if table == "pipelines" else ():
        follows_tariff = not {"operating_cost", column} & {*old, *new}
        if follows_tariff and present(table, old, column) != present(table, new, column):
            note("cost", COST_MOVES_BOTH)


def spell_out(tables: dict[str, list[Cells]], table: str, names: Collection[str]) -> None:
    """Rows of these names that hold in all periods become one for each, so that one period can change alone."""
    rows, key = tables[table], NAMED_BY[table]
    own = {(row["id"], row.get("period")) for row in rows if "id" in row}
    general = [row for row in rows if row.get(key) in names and "period" not in row]
    rows[:] = [row for row in rows if row not in general] + [
        row | {"period": period["name"]}
        for row in general
        for period in tables.get("periods", ())
        if (row.get("id"), period["name"]) not in own
    ]


def shrink_bookings(settings: Cells, tables: dict[str, list[Cells]]) -> None:
    """Those that their product no longer has room for shrink with it, pro rata."""
    if not (bookings := tables.get("bookings")):
        return
    grid, shares = assemble(settings, tables | {"bookings": []}).grid, dict[tuple[str, str], float]()
    for period, day in zip([one.name for one in grid.periods] or [""], grid.by_period or [grid], strict=True):
        room, totals = {link.name: link.capacity for link in day.links}, defaultdict[str, float](float)
        for row in (row for row in bookings if row.get("period") in (None, period)):
            totals[row["product"]] += row["quantity"]
        for name, total in totals.items():
            if name not in room or total > room[name] * (1 + ROUNDING):
                shares[name, period] = room.get(name, 0.0) / (total or 1.0)
    if shares:
        spell_out(tables, "bookings", {row["participant"] for row in bookings if grid.periods})
        cut = [(row, shares.get((row["product"], row.get("period", "")), 1.0)) for row in bookings]
        bookings[:] = [row | {"quantity": row["quantity"] * share} for row, share in cut if share]
        products = some(list(dict.fromkeys(name for name, _ in shares)))
        note("bookings", f"The bookings of {products} no longer fitted, and shrank with their capacity, pro rata.")


def as_if_read(
    origin: str, settings: Cells, tables: Mapping[str, list[Cells]], added: Mapping[str, list[Row]]
) -> Scenario:
    """The scenario, with every check and warning that a file gets."""

    def rows(table: str) -> list[Row]:
        own = [(f"{origin}, {table} {row[NAMED_BY[table]]!r}", row) for row in tables.get(table, ())]
        own += [(row.place, row.cells) for row in added.get(table, ())]
        return [Row(place, {key: cell for key, cell in cells.items() if cell is not None}) for place, cells in own]

    given = {key: (f"{origin}, setting {key!r}", value) for key, value in settings.items()}
    replaced = ("calendar",) if "calendar" in settings else ()
    return build_scenario(Tables(origin, {table: rows(table) for table in TABLES if table not in replaced}, given))
