"""A change that is a scenario file with some tables only."""

import os
from collections.abc import Collection
from copy import deepcopy

import attrs

from pipecap.errors import InputError, refuse, unknown, warn
from pipecap.files.cells import Cells, adopt_periods, checked_rows, checked_settings, settings_row
from pipecap.files.changes.costs import note_real_costs, present_value, with_operating_costs
from pipecap.files.changes.editing import (
    as_if_read,
    convert_to_scenario,
    shrink_bookings,
    split_by_period,
    warn_of_new_names,
)
from pipecap.files.formats import read_tables
from pipecap.files.names import some
from pipecap.files.schema import NAMED_BY, TABLES, is_tariff
from pipecap.files.storage import expanded
from pipecap.files.tables import Row, Share, Tables, flatten
from pipecap.files.units import SETTING_OF, implied_units
from pipecap.model import Scenario
from pipecap.model.units import amount_in, times_a_day
from pipecap.model.values import tidy


@attrs.frozen
class FileChange:
    """Settings and rows to merge into a scenario.

    A row with a known name replaces the columns that it gives. Any other is added.
    """

    file: Tables
    settings: Cells
    rows: dict[str, list[Row]]

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "FileChange":
        # No column is required, as a row may alter a single cell.
        schemas = {table: attrs.evolve(one, required=(), optional=one.columns) for table, one in TABLES.items()}
        file = read_tables(expanded(path), schemas)
        settings = checked_settings(file)
        rows = {table: checked_rows(file, table, schema, is_change=True) for table, schema in schemas.items()}
        refuse(file.problems)
        if not settings and not any(rows.values()):
            raise InputError("it holds no row and no setting")
        return cls(file, settings, rows)

    def __call__(self, scenario: Scenario) -> Scenario:
        settings, tables = flatten(scenario)
        given = deepcopy(self.rows)  # the same change serves many scenarios
        given_rows = [row for rows in given.values() for row in rows]

        periods = tables.get("periods") or [row.cells for row in given["periods"]]
        settings = self._merged_settings(settings, given_rows, periods)

        # The periods go first, as the other tables name them.
        order = sorted(given, key=lambda table: table != "periods")
        added = {table: _merge_table(tables, table, given[table]) for table in order}

        if tables["bookings"] and (given["pipelines"] or given["sources"]):
            _shrink_old_bookings(settings, tables, added)
        return as_if_read(self.file.origin, settings, tables, added)

    def _merged_settings(self, settings: Cells, given_rows: list[Row], periods: list[Cells]) -> Cells:
        """The scenario's settings with the file's. On the way, the file's numbers come to the scenario's units."""
        has_numbers = bool(given_rows) or "tick" in self.settings
        if not has_numbers:
            warn_of_new_names(settings, self.settings)
            return settings | self.settings

        # The units in the file's settings only describe its own numbers.
        settings = self._units_for_a_scenario_without(has_periods=bool(periods)) | settings
        other_settings = {key: value for key, value in self.settings.items() if key not in SETTING_OF.values()}
        own_settings = deepcopy(settings_row(self.file, other_settings))
        for row in (*given_rows, own_settings):
            row.units.update(implied_units(row.cells, self.settings) | row.units)
        convert_to_scenario(self.file.origin, [*given_rows, own_settings], settings, periods)
        return settings | own_settings.cells

    def _units_for_a_scenario_without(self, *, has_periods: bool) -> Cells:
        """The file's units, as the names for a scenario that has none. Such a year has daily rates, and keeps them."""
        units = {key: self.settings[key] for key in SETTING_OF.values() if key in self.settings}
        if has_periods and times_a_day(units.get("quantity_unit", "")) != 1:
            units["quantity_unit"] = f"{amount_in(units['quantity_unit'])}/d"
        return units


def _merge_table(tables: dict[str, list[Cells]], table: str, given: list[Row]) -> list[Row]:
    """Alter the rows that are known, and return those that are new."""
    rows = tables.setdefault(table, [])
    key = NAMED_BY[table]
    if table == "periods":
        listed = [row.cells["name"] for row in given if "name" in row.cells]
        _follow_order(rows, listed, given)
        _insert_new_periods(rows, listed)

    # A participant may have many rows, so its name singles out none, and its rows are always added.
    known = {} if key == "participant" else dict.fromkeys(row[key] for row in rows)

    # A row that is given for one period must find a row for that period alone.
    periods = [row["name"] for row in tables.get("periods", ())]
    if periods:
        if "period" in TABLES[table].columns:
            adopt_periods(given, periods)
        dated = {row.cells.get(key, "") for row in given if "period" in row.cells}
        split_by_period(tables, table, dated & known.keys())

    added = []
    for new in given:
        targets = _rows_named_by(new, rows, key) if new.cells.get(key) in known else []
        for row in targets:
            _overwrite(table, row, new)
        if not targets:
            _require_complete(table, new, known)
            added.append(new)
    return added


def _follow_order(periods: list[Cells], listed: list[str], given: list[Row]) -> None:
    """Put the periods in the file's order, if it lists them all. A part of them in another order is refused."""
    present = [row["name"] for row in periods]
    in_file = [name for name in dict.fromkeys(listed) if name in present]
    if in_file == [name for name in present if name in in_file]:
        return
    if len(in_file) < len(present):
        raise InputError(
            f"{given[0].place}: it lists some periods in another order than the scenario's, {some(present)}."
            " Keep that order, or list all periods to change it"
        )
    periods.sort(key=lambda row: in_file.index(row["name"]))
    warn(f"{given[0].place}: the periods now follow this file's order, {some(in_file)}")


def _insert_new_periods(periods: list[Cells], listed: list[str]) -> None:
    """Put each new period after the one that the file lists before it, or else before the next, or else last."""
    for number, name in enumerate(listed):
        names = [row["name"] for row in periods]
        if name in names:
            continue
        if number > 0:
            position = names.index(listed[number - 1]) + 1
        else:
            position = next((names.index(other) for other in listed if other in names), len(names))
        periods.insert(position, {"name": name})


def _rows_named_by(given: Row, rows: list[Cells], key: str) -> list[Cells]:
    """The rows with the given row's name, and with its period if it has one."""
    period = given.cells.get("period")
    return [row for row in rows if row[key] == given.cells[key] and period in (None, row.get("period"))]


def _overwrite(table: str, row: Cells, given: Row) -> None:
    """Write the given cells into a row. Under a heading such as `tariff`, a pipeline keeps its real costs."""
    headings = [given.headings.get(column, "") for column in given.cells]
    tariff_heading = next(filter(is_tariff, headings), "")
    if table == "pipelines" and tariff_heading:
        row.update(with_operating_costs(row))

    old = dict(row)
    for column, cell in given.cells.items():
        if isinstance(cell, Share):
            row[column] = tidy(cell * present_value(table, row, column))
        else:
            row[column] = cell
    note_real_costs(table, old, row, tariff_heading)


def _require_complete(table: str, new: Row, known: Collection[str]) -> None:
    """Refuse a new row that lacks a required cell. Its name may be a misspelling of one that is `known`."""
    missing = [repr(column) for column in TABLES[table].required if column not in new.cells]
    if not missing:
        return
    key = NAMED_BY[table]
    hint = f"{unknown(key, new.cells[key], known)} " if known and key in new.cells else ""
    raise InputError(f"{new.place}: {hint}A new row needs {', '.join(missing)}")


def _shrink_old_bookings(settings: Cells, tables: dict[str, list[Cells]], added: dict[str, list[Row]]) -> None:
    """Fit the scenario's own bookings to the changed grid. Those that the file adds must fit as they are."""
    changed = {table: rows + [row.cells for row in added[table]] for table, rows in tables.items()}
    changed["bookings"] = tables["bookings"]
    shrink_bookings(settings, changed)
