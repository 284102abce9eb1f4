"""From rows of cells to a Scenario, naming every problem and its place."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeAlias

import attrs

from pipecap.errors import MOST_PROBLEMS_SHOWN, InputError, did_you_mean, refuse, unknown
from pipecap.files.advice import warn_of_oddities
from pipecap.files.oddities import unify_names, warn_of_repeats, warn_of_totals, without_loops
from pipecap.files.schema import FORMAT, NAME_COLUMNS, OPTIONAL_TABLES, TABLES, Schema
from pipecap.files.tables import Row, Tables, Unreadable
from pipecap.files.units import warn_of_mixed_units
from pipecap.model import Booking, Demand, Grid, Participant, Pipeline, Position, Scenario, Source
from pipecap.model.grid import CHOICES, booking_problems
from pipecap.model.values import amount_problem, node_name, text

Cells: TypeAlias = dict[str, Any]
Curve: TypeAlias = Callable[[str, float], Iterable[Demand]]


def checked_cell(column: str, cell: Any) -> Any:
    if isinstance(cell, Unreadable):
        raise InputError(cell.cause)
    if column in NAME_COLUMNS:
        name = text(cell)
        if column in CHOICES and (name := name.casefold()) not in CHOICES[column]:
            raise InputError(unknown("value", name, CHOICES[column]))
        return node_name(name) if column in ("from", "to", "node") else name
    signed = column in ("x", "y") and isinstance(cell, int | float) and not isinstance(cell, bool)
    if problem := amount_problem(abs(cell) if signed else cell):
        if column == "price" and problem.endswith("negative"):
            problem += f". Add {-cell:g} or more to every source price and demand price: no margin or payment changes"
        elif column.endswith("capacity") and cell == math.inf:
            problem += "; for a pipeline that never fills, give more than all demand together"
        raise InputError(problem)
    if column == "routes" and (cell < 1 or cell % 1):
        raise InputError("it must be a whole number of at least 1; leave it out for no limit")
    if column == "tick" and cell == 0:
        raise InputError("it must be above zero")
    return float(cell)


def checked_rows(tables: Tables, table: str, schema: Schema) -> list[Row]:
    """The table's rows with their good cells. What is wrong with the others goes into the problems."""
    rows = []
    for row in tables.rows.get(table, []):
        cells = {}
        for column, cell in row.cells.items():
            if (table, column, cell) == ("sources", "capacity", math.inf):
                continue
            try:
                cells[column] = checked_cell(column, cell)
            except InputError as error:
                tables.problems.append(f"{row.at(column)}: {error}")
        missing = [column for column in schema.required if column not in row.cells]
        tables.problems += [f"{row.at(column)}: a value is required" for column in missing]
        rows.append(Row(row.place, cells))
    return rows


def checked_settings(tables: Tables) -> dict[str, Any]:
    values = {}
    for key, (place, cell) in tables.settings.items():
        if (key, cell) == ("routes", math.inf):
            continue
        try:
            values[key] = checked_cell(key, cell)
        except InputError as error:
            tables.problems.append(f"{place}: {error}")
    version = values.pop("format", FORMAT)
    if version not in range(1, FORMAT + 1):
        advice = "upgrade pipecap to read it" if version > FORMAT else "no such format exists"
        raise InputError(f"{tables.origin} has format {version:g}, and this pipecap reads format {FORMAT}: {advice}")
    units = [(kind, values.get(f"{kind}_unit", "")) for kind in ("quantity", "price")]
    warn_of_mixed_units(tables.origin, tables.units + units)
    return values


def _repeats(rows: list[Row], column: str) -> list[str]:
    first: dict[str, Row] = {}
    return [
        f"{row.at(column)}: duplicate {column} {row.cells[column]!r}, first used in {first[row.cells[column]].place}"
        for row in rows
        if column in row.cells and first.setdefault(row.cells[column], row) is not row
    ]


def _strangers(rows: list[Row], column: str, known: Collection[str]) -> list[str]:
    strange = [row for row in rows if column in row.cells and row.cells[column] not in known]
    return [
        f"{row.at(column)}: unknown {column} {row.cells[column]!r}."
        + (did_you_mean(row.cells[column], known) if number < MOST_PROBLEMS_SHOWN else "")
        for number, row in enumerate(strange)
    ]


def _participants(demand: Iterable[Cells], curve: Curve = lambda node, quantity: ()) -> list[Participant]:
    steps: dict[str, list[Demand]] = defaultdict(list)
    for row in demand:
        node, quantity = row["node"], row["quantity"]
        priced = [Demand(node, row["price"], quantity)] if "price" in row else curve(node, quantity)
        steps[str(row.get("participant", node))] += priced
    return [Participant(name, own) for name, own in steps.items()]


def _pipeline(row: Cells) -> Pipeline:
    return Pipeline(row["from"], row["to"], **{key: cell for key, cell in row.items() if key not in ("from", "to")})


def assemble(settings: Cells, tables: Mapping[str, Iterable[Cells]]) -> Scenario:
    """A scenario from cells that have been checked."""
    grid = Grid(
        map(_pipeline, tables["pipelines"]),
        [Source(**row) for row in tables["sources"]],
        positions=[Position(**row) for row in tables.get("nodes", ())],
        bookings=[Booking(**row) for row in tables.get("bookings", ())],
        **{key: value for key, value in settings.items() if key not in ("format", "name")},
    )
    return Scenario(grid, _participants(tables["demand"]), name=settings.get("name", ""))


def build_participants(tables: Tables, schema: Schema, nodes: Collection[str], curve: Curve) -> list[Participant]:
    demand = checked_rows(tables, "demand", schema)
    unify_names(tables.origin, "participant", [(row, "participant") for row in demand])
    warn_of_totals(demand, "quantity")
    refuse(tables.problems + _strangers(demand, "node", nodes))
    return _participants([row.cells for row in demand], curve)


def _pipelines(pipelines: list[Row], sources: list[Row]) -> list[Cells]:
    rows = without_loops(pipelines)
    warn_of_repeats(rows, sources)
    return [row.cells for row in rows]


def build_pipelines(tables: Tables) -> Grid:
    """A grid of the pipelines alone, whatever else the tables hold."""
    settings = checked_settings(tables)
    if "pipelines" not in tables.rows:
        tables.give_up_on(f"{tables.origin}: the table 'pipelines' is missing")
    pipelines = checked_rows(tables, "pipelines", TABLES["pipelines"])
    unify_names(tables.origin, "node", [(row, column) for row in pipelines for column in ("from", "to")])
    refuse(tables.problems + _repeats(pipelines, "id"))
    warn_of_totals(pipelines, "capacity")
    settings.pop("name", None)
    return Grid(map(_pipeline, _pipelines(pipelines, [])), [], **settings)


def build_scenario(tables: Tables) -> Scenario:
    settings = checked_settings(tables)
    for table in TABLES:
        if table not in tables.rows and table not in OPTIONAL_TABLES:
            tables.give_up_on(f"{tables.origin}: the table {table!r} is missing")
    pipelines, sources, demand, nodes, bookings = (
        checked_rows(tables, table, schema) for table, schema in TABLES.items()
    )

    places = [(row, column) for row in pipelines + sources + demand + nodes for column in ("from", "to", "node")]
    unify_names(tables.origin, "node", places)
    unify_names(tables.origin, "participant", [(row, "participant") for row in sources + demand + bookings])
    problems = tables.problems + _repeats(pipelines, "id") + _repeats(sources, "id") + _repeats(nodes, "node")
    if tables.whole:
        joining = [row for row in pipelines if row.cells.get("from") != row.cells.get("to")]
        named = (row.cells.get(column) for row in joining + sources + nodes for column in ("from", "to", "node"))
        problems += _strangers(demand, "node", set(filter(None, named)))
        problems += _strangers(sources + bookings, "participant", {row.cells.get("participant", "") for row in demand})
    refuse(problems)
    for rows, amount in ((pipelines, "capacity"), (sources, "capacity"), (demand, "quantity"), (bookings, "quantity")):
        warn_of_totals(rows, amount)

    cells = {"sources": sources, "demand": demand, "nodes": nodes}
    try:
        scenario = assemble(
            settings,
            {"pipelines": _pipelines(pipelines, sources)}
            | {name: [row.cells for row in rows] for name, rows in cells.items()},
        )
    except InputError as error:
        raise InputError(f"{tables.origin}: {error}") from None
    if booked := [Booking(**row.cells) for row in bookings]:
        grid = scenario.grid
        refuse([f"{bookings[row].place}: {problem}" for row, problem in booking_problems(grid.links, booked)])
        scenario = attrs.evolve(scenario, grid=attrs.evolve(grid, bookings=booked))
    warn_of_oddities(scenario, tables.origin)
    return scenario
