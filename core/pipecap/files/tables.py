"""A scenario as rows of cells, which is what every file format reads into and writes from."""

from collections.abc import Iterable, Sequence
from typing import Any

import attrs

from pipecap.errors import did_you_mean, warn
from pipecap.files.schema import ADDED_IN, NAME_COLUMNS, SETTINGS, Schema, plain
from pipecap.files.units import units_in
from pipecap.model import Scenario
from pipecap.model.grid import CHOICES, SWITCHES

MOST_ROWS = 200_000


@attrs.frozen
class Unreadable:
    """Stands for a cell that a reader could make no value of."""

    cause: str


class Share(float):
    """A cell such as 85% or x0.85."""


@attrs.frozen
class Row:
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
    origin: str
    rows: dict[str, list[Row]] = attrs.Factory(dict)
    settings: dict[str, tuple[str, Any]] = attrs.Factory(dict)
    """For each setting, its place and its value."""
    problems: list[str] = attrs.Factory(list)
    setting_units: dict[str, str] = attrs.Factory(dict)
    whole: bool = True
    """False once a table or a column could not be read, so that names cannot be cross-checked."""

    def give_up_on(self, problem: str) -> None:
        self.problems.append(problem)
        self.whole = False

    def match(self, schema: Schema, headings: Sequence[str], place: str, quiet: bool = False) -> dict[str, int]:
        """The position of each column among the headings. A column's own name beats a synonym."""
        found: dict[str, int] = {}
        extra: list[str] = []
        for position in sorted(
            range(len(headings)), key=lambda position: plain(headings[position]) not in map(plain, schema.columns)
        ):
            heading, column = headings[position], schema.column_for(headings[position])
            if column is not None and column not in found:
                found[column] = position
            elif column is not None and (
                plain(heading) == plain(column) or plain(headings[found[column]]) != plain(column)
            ):
                self.problems.append(f"{place}: both {headings[found[column]]!r} and {heading!r} stand for {column!r}")
            elif heading.strip():
                extra.append(heading)
        ignored = []
        for heading in extra:
            if hint := schema.misspelling(heading, set(found)):
                self.give_up_on(f"{place}: unknown {'setting' if schema is SETTINGS else 'column'} {heading!r}.{hint}")
            else:
                near = did_you_mean(heading, set(schema.columns) - set(found), 0.8)
                ignored.append(repr(heading) + (f" ({near.strip()})" if near else ""))
        if ignored and not quiet:
            warn(f"{place}: ignored {', '.join(ignored)}")
        return found

    def set(self, pairs: Iterable[tuple[str, Any]], place: str) -> None:
        given = list(pairs)
        found = self.match(SETTINGS, keys := [key for key, _ in given], place)
        self.setting_units |= units_in(keys, found)
        for key, position in found.items():
            if given[position][1] not in (None, ""):
                self.settings[key] = (f"{place}, setting {key!r}", given[position][1])


def _compact(record: dict[str, Any]) -> dict[str, Any]:
    def short(value: Any) -> Any:
        return int(value) if isinstance(value, float) and value % 1 == 0 and abs(value) < 1e15 else value

    return {key: short(value) for key, value in record.items() if value not in (None, "")}


def flatten(scenario: Scenario, as_stated: bool = True) -> tuple[dict[str, Any], dict[str, list[dict[str, Any]]]]:
    """The settings and the tables to write. `as_stated` keeps a reverse cost that was given and equals the cost."""
    grid = scenario.grid
    settings = {"format": 1, "name": scenario.name, "tick": grid.tick}
    settings |= {"quantity_unit": grid.quantity_unit, "price_unit": grid.price_unit, "routes": grid.routes}
    settings |= {key: getattr(grid, key) for key, (default, *_) in CHOICES.items() if getattr(grid, key) != default}
    settings |= {key: True for key in SWITCHES if getattr(grid, key)}
    tables: dict[str, list[dict[str, Any]]] = {
        "pipelines": [
            {"id": pipe.id, "from": pipe.from_node, "to": pipe.to_node, "capacity": pipe.capacity, "cost": pipe.cost}
            | {"reverse_capacity": pipe.reverse_capacity}
            | {
                "reverse_cost": pipe.reverse_cost
                if pipe.reverse_cost != pipe.cost or (as_stated and pipe._is_stated)
                else None
            }
            | {"period": pipe.period, "operator": pipe.operator, "operating_cost": pipe.operating_cost}
            | {"reverse_operating_cost": pipe.reverse_operating_cost}
            for pipe in grid.pipelines
        ],
        "sources": [{"id": source.id} | attrs.asdict(source) for source in grid.sources],
        "demand": [
            {"participant": participant.name} | attrs.asdict(step)
            for participant in scenario.participants
            for step in participant.demand
        ],
    }
    for table, records in (
        ("nodes", grid.positions),
        ("bookings", grid.bookings),
        ("periods", grid.periods),
        ("storages", grid.storages),
        ("calendar", grid.calendar),
    ):
        if records:
            tables[table] = [
                attrs.asdict(one, filter=lambda field, cell: field.name != "start" or cell) for one in records
            ]
    tables = {table: [_compact(row) for row in rows] for table, rows in tables.items()}
    used = {key for key, value in (settings | tables).items() if value}.union(
        *tables["pipelines"], *tables.get("storages", ())
    )
    used |= {"sellers" for participant in scenario.participants if not participant.demand}
    return _compact(settings | {"format": max(ADDED_IN.get(key, 1) for key in used)}), tables
