"""A change that is a scenario file with some tables only."""

import os
from copy import deepcopy
from itertools import chain

import attrs

from pipecap.errors import InputError, refuse, unknown, warn
from pipecap.files.cells import Cells, adopt_periods, checked_rows, checked_settings, converted
from pipecap.files.edits import as_if_read, note_real_costs, present, shrink_bookings, spell_out, with_operating_costs
from pipecap.files.formats import read_tables
from pipecap.files.schema import NAMED_BY, TABLES, is_tariff
from pipecap.files.storage import expanded
from pipecap.files.tables import Row, Share, Tables, flatten
from pipecap.files.units import implied_units
from pipecap.model import Scenario
from pipecap.model.values import tidy


def _with_periods(known: list[Cells], listed: list[str]) -> None:
    """A new period goes after the one that the file lists before it, or else before the next, or else last."""
    for at, name in enumerate(listed):
        names = [row["name"] for row in known]
        if name not in names:
            following = [names.index(other) for other in listed if other in names] or [len(names)]
            known.insert(names.index(listed[at - 1]) + 1 if at else following[0], {"name": name})


def _edit(table: str, row: Cells, given: Row) -> None:
    """Write the given cells into a row. Under a heading such as `tariff`, a pipeline keeps its real costs."""
    tariffs = [given.headings[column] for column in given.cells if is_tariff(given.headings.get(column, ""))]
    if table == "pipelines" and tariffs:
        row |= with_operating_costs(row)
    old = dict(row)
    for column, cell in given.cells.items():
        row[column] = tidy(cell * present(table, row, column)) if isinstance(cell, Share) else cell
    note_real_costs(table, old, row, next(iter(tariffs), ""))


@attrs.frozen
class FileChange:
    """A row with a known name replaces the columns that it gives. Any other is added."""

    read: Tables
    settings: Cells
    rows: dict[str, list[Row]]

    @classmethod
    def of(cls, path: str | os.PathLike[str]) -> "FileChange":
        schemas = {name: attrs.evolve(one, required=(), optional=one.columns) for name, one in TABLES.items()}
        tables = read_tables(expanded(path), schemas)
        settings = checked_settings(tables)
        rows = {table: checked_rows(tables, table, schema, is_change=True) for table, schema in schemas.items()}
        refuse(tables.problems)
        if not (settings or any(rows.values())):
            raise InputError("it holds no row and no setting")
        return cls(tables, settings, rows)

    def _merge(self, tables: dict[str, list[Cells]], table: str, given: list[Row]) -> list[Row]:
        """Alter the rows that are known, and return those that are new."""
        rows, key = tables.setdefault(table, []), NAMED_BY[table]
        if table == "periods":
            _with_periods(rows, [row.cells["name"] for row in given if "name" in row.cells])
        known = dict.fromkeys(row[key] for row in rows if key != "participant")
        if periods := [row["name"] for row in tables.get("periods", ())]:
            adopt_periods(given if "period" in TABLES[table].columns else [], periods)
            spell_out(tables, table, {row.cells.get(key, "") for row in given if "period" in row.cells} & known.keys())
        added = []
        for new in given:
            same = [row for row in rows if row[key] == new.cells.get(key)] if new.cells.get(key) in known else []
            if same := [row for row in same if new.cells.get("period") in (None, row.get("period"))]:
                for row in same:
                    _edit(table, row, new)
            elif missing := [column for column in TABLES[table].required if column not in new.cells]:
                stranger = f"{unknown(key, new.cells[key], known)} " if known and key in new.cells else ""
                raise InputError(f"{new.place}: {stranger}A new row needs {', '.join(map(repr, missing))}")
            else:
                added.append(new)
        return added

    def __call__(self, scenario: Scenario) -> Scenario:
        (settings, tables), given, origin = flatten(scenario), deepcopy(self.rows), self.read.origin
        rows = list(chain(*given.values()))
        for row in rows:  # they count in the units that their own file states, and the scenario keeps its units
            row.units.update(implied_units(row.cells, self.settings) | row.units)
        kept = {key: settings[key] for key in ("quantity_unit", "price_unit") if rows and key in settings}
        settings |= self.settings | kept
        for kind, unit in converted(self.read, settings, rows).items():
            if kind in ("quantity", "price", "volume") and f"{kind.replace('volume', 'quantity')}_unit" not in settings:
                warn(f"{origin}: its {unit} is taken to be the scenario's own unit, as the settings name none")
        added = {table: self._merge(tables, table, given[table]) for table in sorted(given, key="periods".__ne__)}
        if tables["bookings"] and (given["pipelines"] or given["sources"]):
            whole = {table: rows + [row.cells for row in added[table]] for table, rows in tables.items()}
            shrink_bookings(settings, whole | {"bookings": tables["bookings"]})
        return as_if_read(origin, settings, tables, added)
