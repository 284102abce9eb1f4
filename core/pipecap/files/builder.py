"""From rows of cells to a Scenario, naming every problem and its place."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from statistics import fmean
from typing import TypeAlias

import attrs

from pipecap.errors import MOST_PROBLEMS_SHOWN, InputError, did_you_mean, refuse, warn
from pipecap.files.advice import warn_of_oddities
from pipecap.files.cells import Cells, adopt_periods, checked_rows, checked_settings, converted
from pipecap.files.oddities import unify_names, warn_of_repeats, without_loops
from pipecap.files.schema import NAMED_BY, OPTIONAL_TABLES, TABLES, Schema
from pipecap.files.tables import Row, Tables
from pipecap.files.units import in_one_unit
from pipecap.model import Booking, Demand, Grid, Participant, Period, Pipeline, Position, Scenario, Source, Storage
from pipecap.model.calendar import CalendarSale, eu_calendar
from pipecap.model.checks import booking_problems, with_ids
from pipecap.model.periods import MOST_PERIODS, period_problems

Curve: TypeAlias = Callable[[str, float], Iterable[Demand]]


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
    return Pipeline(
        row["from"],
        row["to"],
        **{key: cell for key, cell in row.items() if key not in ("from", "to")},
        is_stated="reverse_cost" in row,
    )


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
    in_one_unit(tables.origin, [(row.cells, row.units) for row in demand], {})
    refuse(tables.problems + _strangers(demand, "node", nodes))
    return _participants([row.cells for row in demand], curve)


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
    """A grid of the pipelines alone, whatever else the tables hold. It keeps their unit, for the bids."""
    if tables.rows.get("periods"):
        raise InputError(f"{tables.origin} has periods, and a table of bids is for one day. Give a grid without them.")
    tables.rows = {"sources": [], "demand": []} | {key: rows for key, rows in tables.rows.items() if key == "pipelines"}
    tables.settings.pop("calendar", None)
    if unit := next((row.units["capacity"] for row in tables.rows.get("pipelines", ()) if "capacity" in row.units), ""):
        tables.settings.setdefault("quantity_unit", (tables.origin, unit))
    return build_scenario(tables).grid


def build_scenario(tables: Tables) -> Scenario:
    settings = checked_settings(tables)
    for table in TABLES:
        if table not in tables.rows and table not in OPTIONAL_TABLES:
            tables.give_up_on(f"{tables.origin}: the table {table!r} is missing")
    if len(tables.rows.get("periods", ())) > MOST_PERIODS:
        raise InputError(
            f"{tables.rows['periods'][MOST_PERIODS].place}: there are more periods than the limit of {MOST_PERIODS}"
        )
    checked = {table: checked_rows(tables, table, schema) for table, schema in TABLES.items()}
    pipelines, sources, demand, nodes, bookings, periods, storages, calendar = checked.values()
    for own in (pipelines, sources, demand, bookings):
        adopt_periods(own, {row.cells.get("name", "") for row in periods})
    dated = pipelines + sources + demand + bookings
    if not periods and tables.whole:
        _drop_periods(tables.origin, dated)
        tables.problems += [f"{row.place}: a storage needs the table 'periods'" for row in storages[:1]]

    places = [
        (row, column) for row in pipelines + sources + demand + nodes + storages for column in ("from", "to", "node")
    ]
    unify_names(tables.origin, "period", [*((row, "period") for row in dated), *((row, "name") for row in periods)])
    unify_names(tables.origin, "node", places)
    unify_names(tables.origin, "participant", [(row, "participant") for row in sources + demand + bookings])
    problems = tables.problems
    for table in (table for table, key in NAMED_BY.items() if key != "participant"):
        problems += _repeats(checked[table], NAMED_BY[table])
    if calendar and "calendar" in settings:
        problems.append(f"{calendar[0].place}: the setting calendar = {settings['calendar']} takes this table's place")
    if tables.whole:
        named = (row.cells.get(column) for row in pipelines + sources + nodes for column in ("from", "to", "node"))
        problems += _strangers(demand + storages, "node", set(filter(None, named)))
        problems += _strangers(dated, "period", {row.cells.get("name", "") for row in periods})
    refuse(problems)
    refuse(_gaps(pipelines, [Period(**row.cells) for row in periods]) if periods else [])
    nodes += _islands(pipelines, sources + nodes, demand + storages)
    checked["pipelines"] = without_loops(pipelines)
    converted(tables, settings, (row for own in checked.values() for row in own))
    for table in ("pipelines", "sources", "demand", "bookings", "storages"):
        warn_of_repeats(checked[table])
    rows = {table: [row.cells for row in own] for table, own in checked.items()}
    try:
        scenario = assemble(settings, rows | {"bookings": []})
    except InputError as error:
        raise InputError(f"{tables.origin}: {error}") from None
    if bookings:
        refuse(_overbooked(scenario.grid, bookings))
        scenario = assemble(settings, rows)
    warn_of_oddities(scenario, tables.origin)
    return scenario
