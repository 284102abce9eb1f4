"""The steps on a scenario's tables that both kinds of change take."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from pipecap.errors import warn
from pipecap.files.builder import assemble, build_scenario, grids_by_period
from pipecap.files.cells import Cells
from pipecap.files.names import some
from pipecap.files.schema import NAMED_BY, TABLES, kind_of
from pipecap.files.tables import Row, Tables
from pipecap.files.units import SETTING_OF, convert_units
from pipecap.model import Grid, Scenario
from pipecap.model.checks import ROUNDING
from pipecap.model.units import unit_of
from pipecap.notes import note


def convert_to_scenario(origin: str, rows: Sequence[Row], settings: Cells, periods: Sequence[Cells]) -> None:
    """Convert a change's numbers to the units in the scenario's settings."""
    stated = dict(settings)
    rates = [unit_of(unit) for row in rows for column, unit in row.units.items() if kind_of(column) == "quantity"]
    if periods and rates and rates[0].amount:  # a year that names no unit has daily rates
        stated.setdefault("quantity_unit", f"{rates[0].amount.text}/d")
    for setting, unit in convert_units(origin, rows, stated, periods).items():
        if setting not in settings:
            warn(f"{origin}: the scenario names no {setting}, so its numbers are taken to be in {unit}")


def warn_of_new_names(settings: Cells, new_settings: Cells) -> None:
    """Warn where a change replaces the scenario's unit, as that converts nothing."""
    for setting in SETTING_OF.values():
        old, new = settings.get(setting), new_settings.get(setting)
        if old and new and unit_of(old) != unit_of(new):
            warn(f"{setting}={new} converts no number: those in {old} only get a new name")


def split_by_period(tables: dict[str, list[Cells]], table: str, names: Collection[str]) -> None:
    """Replace each named row that holds in all periods by one for each period, so that one can change alone."""
    rows = tables[table]
    key = NAMED_BY[table]
    general = [row for row in rows if row.get(key) in names and "period" not in row]
    has_own_row = {(row["id"], row.get("period")) for row in rows if "id" in row}

    copies = []
    for row in general:
        for period in tables.get("periods", ()):
            if (row.get("id"), period["name"]) not in has_own_row:
                copies.append(row | {"period": period["name"]})
    rows[:] = [row for row in rows if row not in general] + copies


def shrink_bookings(settings: Cells, tables: dict[str, list[Cells]]) -> None:
    """Cut the bookings that their product no longer has room for, pro rata."""
    bookings = tables.get("bookings")
    if not bookings:
        return
    grid = assemble(settings, tables | {"bookings": []}).grid
    shares = _shares_that_fit(grid, bookings)
    if not shares:
        return

    if grid.periods:
        split_by_period(tables, "bookings", {row["participant"] for row in bookings})
    shrunk = []
    for row in bookings:
        share = shares.get((row["product"], row.get("period", "")), 1.0)
        if share:
            shrunk.append(row | {"quantity": row["quantity"] * share})
    bookings[:] = shrunk

    products = some(list(dict.fromkeys(product for product, _ in shares)))
    note("bookings", f"The bookings of {products} no longer fitted, and shrank with their capacity, pro rata.")


def _shares_that_fit(grid: Grid, bookings: list[Cells]) -> dict[tuple[str, str], float]:
    """For each product and period that is overbooked, the share of the bookings that there is room for."""
    shares = {}
    for period, day in grids_by_period(grid):
        booked: dict[str, float] = defaultdict(float)
        for row in bookings:
            if row.get("period") in (None, period):
                booked[row["product"]] += row["quantity"]

        capacity = {link.name: link.capacity for link in day.links}
        for product, total in booked.items():
            if product not in capacity:
                shares[product, period] = 0.0
            elif total > capacity[product] * (1 + ROUNDING):
                shares[product, period] = capacity[product] / total
    return shares


def as_if_read(
    origin: str, settings: Cells, tables: Mapping[str, list[Cells]], added: Mapping[str, list[Row]]
) -> Scenario:
    """Build a scenario from these tables and the `added` rows, with every check and warning that a file gets."""
    rows = {}
    for table in TABLES:
        if table == "calendar" and "calendar" in settings:
            continue  # the setting takes the table's place
        key = NAMED_BY[table]
        old = [_filled_row(f"{origin}, {table} {cells[key]!r}", cells) for cells in tables.get(table, ())]
        new = [_filled_row(row.place, row.cells) for row in added.get(table, ())]
        rows[table] = old + new
    placed_settings = {key: (f"{origin}, setting {key!r}", value) for key, value in settings.items()}
    return build_scenario(Tables(origin, rows, placed_settings))


def _filled_row(place: str, cells: Cells) -> Row:
    return Row(place, {column: cell for column, cell in cells.items() if cell is not None})
