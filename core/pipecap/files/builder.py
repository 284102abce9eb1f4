"""From rows of cells to a Scenario, naming every problem and its place."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from statistics import fmean
from typing import Any, TypeAlias

import attrs

from pipecap.errors import MOST_PROBLEMS_SHOWN, InputError, did_you_mean, refuse, unknown, warn
from pipecap.files.advice import warn_of_oddities
from pipecap.files.oddities import unify_names, warn_of_repeats, warn_of_totals, without_loops, without_total_of_days
from pipecap.files.schema import FORMAT, NAME_COLUMNS, OPTIONAL_TABLES, TABLES, Schema
from pipecap.files.tables import Row, Tables, Unreadable
from pipecap.files.units import named_unit, warn_of_mixed_units
from pipecap.model import Booking, Demand, Grid, Participant, Period, Pipeline, Position, Scenario, Source, Storage
from pipecap.model.calendar import CalendarSale, eu_calendar
from pipecap.model.checks import booking_problems, with_ids
from pipecap.model.grid import CHOICES, SWITCHES
from pipecap.model.periods import MOST_PERIODS, period_problems
from pipecap.model.values import amount_problem, node_name, text

Cells: TypeAlias = dict[str, Any]
Curve: TypeAlias = Callable[[str, float], Iterable[Demand]]

_TRUTH = dict.fromkeys(("true", "yes", "1", "wahr"), True) | dict.fromkeys(("false", "no", "0", "falsch"), False)


def checked_cell(column: str, cell: Any) -> Any:
    if isinstance(cell, Unreadable):
        raise InputError(cell.cause)
    if column in SWITCHES:
        if (word := str(cell).casefold().removesuffix(".0")) not in _TRUTH:
            raise InputError(f"expected true or false, not {cell!r}")
        return _TRUTH[word]
    if column in NAME_COLUMNS:
        name = text(cell)
        if column in CHOICES and (name := name.casefold()) not in CHOICES[column]:
            raise InputError(unknown("value", name, CHOICES[column]))
        if column == "calendar" and (name := name.casefold()) not in ("eu", "none"):
            raise InputError(f"expected eu or none, not {name!r}. Any other calendar is a table")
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
    if column == "set_aside" and cell > 1:
        raise InputError(f"expected a share from 0 to 1, such as 0.1, not {cell:g}")
    if column in ("tick", "days", "length") and cell == 0:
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
    first: dict[object, Row] = {}
    return [
        f"{row.at(column)}: duplicate {column} {row.cells[column]!r}, first used in {twin.place}"
        for row in rows
        if column in row.cells
        and (twin := first.setdefault((row.cells[column], row.cells.get("period")), row)) is not row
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
        priced = (
            [Demand(node, row["price"], quantity, period=row.get("period"))]
            if "price" in row
            else curve(node, quantity)
        )
        steps[str(row.get("participant", node))] += priced
    return [Participant(name, own) for name, own in steps.items()]


def _pipeline(row: Cells) -> Pipeline:
    return Pipeline(row["from"], row["to"], **{key: cell for key, cell in row.items() if key not in ("from", "to")})


def assemble(settings: Cells, tables: Mapping[str, Iterable[Cells]]) -> Scenario:
    """A scenario from cells that have been checked."""
    periods = [Period(**row) for row in tables.get("periods", ())]
    calendar = [CalendarSale(**row) for row in tables.get("calendar", ()) if "calendar" not in settings]
    grid = Grid(
        map(_pipeline, tables["pipelines"]),
        [Source(**row) for row in tables["sources"]],
        positions=[Position(**row) for row in tables.get("nodes", ())],
        bookings=[Booking(**row) for row in tables.get("bookings", ())],
        periods=periods,
        calendar=eu_calendar(len(periods)) if settings.get("calendar") == "eu" else calendar,
        storages=[Storage(**row) for row in tables.get("storages", ())],
        **{key: value for key, value in settings.items() if key not in ("format", "name", "calendar")},
    )
    buyers = _participants(tables["demand"])
    owners = {row.participant for rows in (grid.sources, grid.bookings) for row in rows if row.participant}
    others = [Participant(name, []) for name in owners - {buyer.name for buyer in buyers}]
    return Scenario(grid, buyers + others, name=settings.get("name", ""))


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


def _drop_periods(origin: str, rows: list[Row]) -> None:
    """Without a table of periods, the column is one like any other that pipecap does not know."""
    if [row for row in rows if row.cells.pop("period", None)]:
        warn(f"{origin}: ignored the column 'period', as there is no table of periods. Every row counts, all at once.")


def _gaps(pipelines: list[Row], periods: list[Period]) -> list[str]:
    """Each pipeline that some period has no row for, at its first row."""
    rows = [row for row in pipelines if row.cells["from"] != row.cells["to"]]
    places = {attrs.evolve(_pipeline(row.cells), id=""): row.place for row in reversed(rows)}
    named = with_ids(_pipeline(row.cells) for row in rows)
    return [
        f"{places[attrs.evolve(named[row], id='')]}: {gap}"
        for row, gap in period_problems(periods, named, whole_year=True)
    ]


def _islands(pipelines: list[Row], placed: list[Row], users: list[Row]) -> list[Row]:
    """A node whose only pipeline is dropped stays, by a place on the map, if anybody is there."""
    joining = [row for row in pipelines if row.cells["from"] != row.cells["to"]]
    known = {row.cells.get(column) for row in joining + placed for column in ("from", "to", "node")}
    middle = {axis: fmean([row.cells[axis] for row in placed if axis in row.cells] or [0.0]) for axis in "xy"}
    return [Row("", {"node": node} | middle) for node in sorted({row.cells["node"] for row in users} - known)]


def _overbooked(grid: Grid, bookings: list[Row]) -> list[str]:
    problems: dict[str, str] = {}
    for period, day in zip([period.name for period in grid.periods] or [""], grid.by_period or [grid], strict=True):
        rows = [row for row in bookings if row.cells.get("period") in (None, period)]
        for row, problem in booking_problems(day.links, [Booking(**row.cells) for row in rows]):
            problems.setdefault(rows[row].place, f"in {period}, {problem}" if period else problem)
    return [f"{place}: {problem}" for place, problem in problems.items()]


def build_pipelines(tables: Tables) -> Grid:
    """A grid of the pipelines alone, whatever else the tables hold."""
    settings = checked_settings(tables)
    if "pipelines" not in tables.rows:
        tables.give_up_on(f"{tables.origin}: the table 'pipelines' is missing")
    pipelines = checked_rows(tables, "pipelines", TABLES["pipelines"])
    unify_names(tables.origin, "node", [(row, column) for row in pipelines for column in ("from", "to")])
    if tables.rows.get("periods"):
        raise InputError(f"{tables.origin} has periods, and a table of bids is for one day. Give a grid without them.")
    _drop_periods(tables.origin, pipelines)
    refuse(tables.problems + _repeats(pipelines, "id"))
    warn_of_totals(pipelines, "capacity")
    settings = {key: value for key, value in settings.items() if key not in ("name", "calendar")}
    if unit := named_unit("quantity", tables.units):  # for the bids to be checked against
        settings.setdefault("quantity_unit", unit)
    return Grid(map(_pipeline, _pipelines(pipelines, [])), [], **settings)


def build_scenario(tables: Tables) -> Scenario:
    settings = checked_settings(tables)
    for table in TABLES:
        if table not in tables.rows and table not in OPTIONAL_TABLES:
            tables.give_up_on(f"{tables.origin}: the table {table!r} is missing")
    if len(tables.rows.get("periods", ())) > MOST_PERIODS:
        raise InputError(
            f"{tables.rows['periods'][MOST_PERIODS].place}: there are more periods than the limit of {MOST_PERIODS}"
        )
    pipelines, sources, demand, nodes, bookings, periods, storages, calendar = (
        checked_rows(tables, table, schema) for table, schema in TABLES.items()
    )
    dated = pipelines + sources + demand + bookings
    periods = without_total_of_days(periods, {row.cells.get("period") for row in dated})
    if not periods and tables.whole:
        _drop_periods(tables.origin, dated)
        tables.problems += [f"{row.place}: a storage needs the table 'periods'" for row in storages[:1]]

    places = [
        (row, column) for row in pipelines + sources + demand + nodes + storages for column in ("from", "to", "node")
    ]
    unify_names(tables.origin, "period", [*((row, "period") for row in dated), *((row, "name") for row in periods)])
    unify_names(tables.origin, "node", places)
    unify_names(tables.origin, "participant", [(row, "participant") for row in sources + demand + bookings])
    problems = tables.problems + _repeats(pipelines, "id") + _repeats(sources, "id") + _repeats(nodes, "node")
    problems += _repeats(periods, "name") + _repeats(storages, "id") + _repeats(calendar, "name")
    if calendar and "calendar" in settings:
        problems.append(f"{calendar[0].place}: the setting calendar = {settings['calendar']} takes this table's place")
    if tables.whole:
        named = (row.cells.get(column) for row in pipelines + sources + nodes for column in ("from", "to", "node"))
        problems += _strangers(demand + storages, "node", set(filter(None, named)))
        problems += _strangers(dated, "period", {row.cells.get("name", "") for row in periods})
    refuse(problems)
    refuse(_gaps(pipelines, [Period(**row.cells) for row in periods]) if periods else [])
    for own, amount in ((pipelines, "capacity"), (sources, "capacity"), (demand, "quantity"), (bookings, "quantity")):
        warn_of_totals(own, amount)

    nodes += _islands(pipelines, sources + nodes, demand + storages)
    cells = {"sources": sources, "demand": demand, "nodes": nodes, "periods": periods, "storages": storages}
    rows = {name: [row.cells for row in own] for name, own in (cells | {"calendar": calendar}).items()}
    rows["pipelines"] = _pipelines(pipelines, sources)
    try:
        scenario = assemble(settings, rows)
    except InputError as error:
        raise InputError(f"{tables.origin}: {error}") from None
    if bookings:
        refuse(_overbooked(scenario.grid, bookings))
        scenario = assemble(settings, rows | {"bookings": [row.cells for row in bookings]})
    warn_of_oddities(scenario, tables.origin)
    return scenario
