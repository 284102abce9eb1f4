"""A scenario as rows of cells, which is what every file format reads into and writes from."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs

from pipecap.errors import did_you_mean, warn
from pipecap.files.schema import ADDED_IN, NAME_COLUMNS, OPTIONAL_TABLES, SETTINGS, Schema, plain
from pipecap.files.unit_marks import is_column_of_units, units_in
from pipecap.model import Pipeline, Scenario, Storage
from pipecap.model.grid import CHOICES, SWITCHES

MOST_ROWS = 200_000


@attrs.frozen
class Unreadable:
    """Stands for a cell that a reader could make no value of."""

    cause: str


class Share(float):
    """A cell such as 85% or x0.85."""


class Measured(NamedTuple):
    """A number in a workbook whose format shows a unit."""

    number: float
    unit: str


@attrs.frozen
class Row:
    """One row of a table, and the `place` that messages give for it."""

    place: str
    cells: dict[str, Any]
    """By column; an empty cell is left out."""
    units: dict[str, str] = attrs.Factory(dict)
    """By column, as the heading or the cell names them."""
    others: dict[str, Any] = attrs.Factory(dict)
    """The cells under headings that name no column."""
    headings: dict[str, str] = attrs.Factory(dict)
    """By column, as the file has them."""

    @property
    def names(self) -> list[str]:
        """The cells that are names, and no amounts."""
        return [str(cell) for column, cell in self.cells.items() if column in NAME_COLUMNS]

    def at(self, column: str) -> str:
        return f"{self.place}, column {column!r}"


@attrs.define
class Tables:
    """All that was read from one file or folder, and the problems found in it so far."""

    origin: str
    rows: dict[str, list[Row]] = attrs.Factory(dict)
    settings: dict[str, tuple[str, Any]] = attrs.Factory(dict)
    """For each setting, its place and its value."""
    problems: list[str] = attrs.Factory(list)
    setting_units: dict[str, str] = attrs.Factory(dict)
    whole: bool = True
    """False once a table or a column could not be read, so that names cannot be cross-checked."""

    def give_up_on(self, problem: str) -> None:
        """Record a problem that leaves a table or a column unread."""
        self.problems.append(problem)
        self.whole = False

    def match(self, schema: Schema, headings: Sequence[str], place: str, quiet: bool = False) -> dict[str, int]:
        """The position of each column among the headings. A column's own name beats a synonym."""
        own_names = {plain(column) for column in schema.columns}

        def rank(heading: str) -> int:
            """A column's own name comes first, then a synonym, and last a name with a unit that has no brackets."""
            if plain(heading) in own_names:
                return 0
            return 1 if schema.column_named(heading) else 2

        found: dict[str, int] = {}
        unused = []
        for position, heading in sorted(enumerate(headings), key=lambda entry: rank(entry[1])):
            column = schema.column_for(heading)
            if column is None:
                if heading.strip() and (schema is SETTINGS or not is_column_of_units(schema, heading)):
                    unused.append(heading)
            elif column not in found:
                found[column] = position
            elif rank(headings[found[column]]) < rank(heading):
                unused.append(heading)
            else:
                self.problems.append(f"{place}: both {headings[found[column]]!r} and {heading!r} stand for {column!r}")

        self._report_unused(schema, unused, found, place, quiet)
        return found

    def _report_unused(
        self, schema: Schema, headings: list[str], found: dict[str, int], place: str, quiet: bool
    ) -> None:
        """Record a problem for each heading that seems misspelt, and warn that the others are ignored."""
        what = "setting" if schema is SETTINGS else "column"
        ignored = []
        for heading in headings:
            if hint := schema.misspelling(heading, set(found)):
                self.give_up_on(f"{place}: unknown {what} {heading!r}.{hint}")
            elif hint := did_you_mean(heading, set(schema.columns) - set(found), 0.8):
                ignored.append(f"{heading!r} ({hint.strip()})")
            else:
                ignored.append(repr(heading))
        if ignored and not quiet:
            warn(f"{place}: ignored {', '.join(ignored)}")

    def add_settings(self, pairs: Sequence[tuple[str, Any]], place: str) -> None:
        """Take the settings from pairs of a heading and a value."""
        headings = [heading for heading, _ in pairs]
        found = self.match(SETTINGS, headings, place)
        self.setting_units |= units_in(SETTINGS, headings, found)
        for setting, position in found.items():
            _, value = pairs[position]
            if value not in (None, ""):
                self.settings[setting] = (f"{place}, setting {setting!r}", value)


def flatten(scenario: Scenario, as_stated: bool = True) -> tuple[dict[str, Any], dict[str, list[dict[str, Any]]]]:
    """The settings and the tables to write. `as_stated` keeps a reverse cost that was given and equals the cost."""
    settings = _settings_of(scenario)
    tables = _tables_of(scenario, as_stated)
    return {"format": _oldest_format(scenario, settings, tables), **settings}, tables


def _settings_of(scenario: Scenario) -> dict[str, Any]:
    grid = scenario.grid
    settings = {
        "name": scenario.name,
        "tick": grid.tick,
        "quantity_unit": grid.quantity_unit,
        "price_unit": grid.price_unit,
        "routes": grid.routes,
    }
    for setting, choices in CHOICES.items():
        if getattr(grid, setting) != choices[0]:
            settings[setting] = getattr(grid, setting)
    for setting in SWITCHES:
        if getattr(grid, setting):
            settings[setting] = True
    return _compact(settings)


def _tables_of(scenario: Scenario, as_stated: bool) -> dict[str, list[dict[str, Any]]]:
    grid = scenario.grid
    tables = {
        "pipelines": [_pipeline_row(pipe, as_stated) for pipe in grid.pipelines],
        "sources": [{"id": source.id} | attrs.asdict(source) for source in grid.sources],
        "demand": [
            {"participant": participant.name} | attrs.asdict(step)
            for participant in scenario.participants
            for step in participant.demand
        ],
        "nodes": [attrs.asdict(position) for position in grid.positions],
        "bookings": [attrs.asdict(booking) for booking in grid.bookings],
        "periods": [attrs.asdict(period) for period in grid.periods],
        "storages": [_storage_row(storage) for storage in grid.storages],
        "calendar": [attrs.asdict(sale) for sale in grid.calendar],
    }
    return {
        table: [_compact(row) for row in rows] for table, rows in tables.items() if rows or table not in OPTIONAL_TABLES
    }


def _pipeline_row(pipe: Pipeline, as_stated: bool) -> dict[str, Any]:
    shows_reverse_cost = pipe.reverse_cost != pipe.cost or (as_stated and pipe._is_stated)
    return {
        "id": pipe.id,
        "from": pipe.from_node,
        "to": pipe.to_node,
        "capacity": pipe.capacity,
        "cost": pipe.cost,
        "reverse_capacity": pipe.reverse_capacity,
        "reverse_cost": pipe.reverse_cost if shows_reverse_cost else None,
        "period": pipe.period,
        "operator": pipe.operator,
        "operating_cost": pipe.operating_cost,
        "reverse_operating_cost": pipe.reverse_operating_cost,
    }


def _storage_row(storage: Storage) -> dict[str, Any]:
    row = attrs.asdict(storage)
    if not storage.start:
        del row["start"]  # the column would need a newer format
    return row


def _compact(row: dict[str, Any]) -> dict[str, Any]:
    """The row without its empty cells, and with whole numbers as integers."""
    compact = {}
    for column, cell in row.items():
        if isinstance(cell, float) and cell % 1 == 0 and abs(cell) < 1e15:
            compact[column] = int(cell)
        elif cell not in (None, ""):
            compact[column] = cell
    return compact


def _oldest_format(scenario: Scenario, settings: dict[str, Any], tables: dict[str, list[dict[str, Any]]]) -> int:
    """The oldest format that has every setting, table and column in use."""
    used = {*settings, *tables}
    for row in tables["pipelines"] + tables.get("storages", []):
        used.update(row)
    if any(not participant.demand for participant in scenario.participants):
        used.add("sellers")
    return max(ADDED_IN.get(feature, 1) for feature in used)
