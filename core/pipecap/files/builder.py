"""From rows of cells to a Scenario, naming every problem and its place."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from statistics import fmean
from typing import TypeAlias

import attrs

from pipecap.errors import MOST_PROBLEMS_SHOWN, InputError, did_you_mean, refuse, warn
from pipecap.files.cells import Cells, adopt_periods, checked_rows, checked_settings, settings_row
from pipecap.files.doubtful_rows import warn_of_repeats, without_loops
from pipecap.files.doubtful_scenarios import warn_of_doubts
from pipecap.files.names import unify_names
from pipecap.files.schema import DATED_TABLES, NAMED_BY, NODE_COLUMNS, OPTIONAL_TABLES, TABLES, Schema
from pipecap.files.tables import Row, Tables
from pipecap.files.units import convert_units, first_named_units
from pipecap.model import Booking, Demand, Grid, Participant, Period, Pipeline, Position, Scenario, Source, Storage
from pipecap.model.calendar import CalendarSale, eu_calendar
from pipecap.model.checks import booking_problems, with_ids
from pipecap.model.periods import MOST_PERIODS, period_problems

Curve: TypeAlias = Callable[[str, float], Iterable[Demand]]
"""For a node and a quantity, the steps of demand that a row without a price stands for."""
_Rows: TypeAlias = dict[str, list[Row]]
"""The rows of each table, with their cells checked."""


def build_scenario(tables: Tables) -> Scenario:
    """Check what was read from a file, and build its scenario."""
    # Check each cell on its own.
    settings = checked_settings(tables)
    _check_tables(tables)
    rows = {table: checked_rows(tables, table, schema) for table, schema in TABLES.items()}

    # Check the rows against each other.
    _settle_period_columns(tables, rows)
    _unify_all_names(tables.origin, rows)
    refuse(tables.problems + _problems_between_rows(tables, settings, rows))
    refuse(_uncovered_periods(rows))

    # Tidy the rows, which are now known to be valid.
    rows["nodes"] += _positions_for_cut_off_nodes(rows)
    rows["pipelines"] = without_loops(rows["pipelines"])
    all_rows = [*_rows_of(rows, *TABLES), settings_row(tables, settings)]
    settings |= convert_units(tables.origin, all_rows, settings, [row.cells for row in rows["periods"]])
    for table in (*DATED_TABLES, "storages"):
        warn_of_repeats(rows[table])

    scenario = _assemble_and_check_bookings(tables.origin, settings, rows)
    warn_of_doubts(scenario, tables.origin)
    return scenario


def build_pipelines(tables: Tables) -> Grid:
    """Build a grid of the pipelines and of what is booked, whatever else the tables hold."""
    if tables.rows.get("periods"):
        raise InputError(f"{tables.origin} has periods, and a table of bids is for one day. Give a grid without them.")
    for setting, unit in first_named_units(row for table in TABLES for row in tables.rows.get(table, ())).items():
        tables.settings.setdefault(setting, (tables.origin, unit))
    needed = ("pipelines", "bookings", "sources") if tables.rows.get("bookings") else ("pipelines",)
    kept = {table: tables.rows[table] for table in needed if table in tables.rows}
    tables.rows = {"sources": [], "demand": [], **kept}
    tables.settings.pop("calendar", None)
    return build_scenario(tables).grid


def build_participants(
    tables: Tables, schema: Schema, nodes: Collection[str], curve: Curve, units: Mapping[str, str]
) -> list[Participant]:
    """Check a demand table that came without a grid, and build its participants in that grid's `units`."""
    demand = checked_rows(tables, "demand", schema)
    unify_names(tables.origin, "participant", [(row, "participant") for row in demand])
    refuse(tables.problems + _unknown_names(demand, "node", nodes))
    convert_units(tables.origin, demand, units)
    return _participants([row.cells for row in demand], curve)


def assemble(settings: Cells, tables: Mapping[str, Iterable[Cells]]) -> Scenario:
    """Build a scenario from cells that have been checked."""
    periods = [Period(**row) for row in tables.get("periods", ())]
    grid_settings = {key: value for key, value in settings.items() if key not in ("format", "name", "calendar")}
    grid = Grid(
        map(_pipeline, tables["pipelines"]),
        [Source(**row) for row in tables["sources"]],
        positions=[Position(**row) for row in tables.get("nodes", ())],
        bookings=[Booking(**row) for row in tables.get("bookings", ())],
        periods=periods,
        calendar=_calendar(settings, tables.get("calendar", ()), periods),
        storages=[Storage(**row) for row in tables.get("storages", ())],
        **grid_settings,
    )

    # Whoever owns a source or a booking takes part, even with no demand.
    buyers = _participants(tables["demand"])
    owners = {source.participant for source in grid.sources if source.participant}
    owners.update(booking.participant for booking in grid.bookings if booking.participant)
    sellers = [Participant(name, []) for name in owners - {buyer.name for buyer in buyers}]
    return Scenario(grid, buyers + sellers, name=settings.get("name", ""))


def grids_by_period(grid: Grid) -> list[tuple[str, Grid]]:
    """Each period's name, with the grid on one of its days. A grid without periods has one, named ""."""
    if not grid.periods:
        return [("", grid)]
    return [(period.name, day) for period, day in zip(grid.periods, grid.by_period, strict=True)]


def _pipeline(row: Cells) -> Pipeline:
    other_cells = {column: cell for column, cell in row.items() if column not in ("from", "to")}
    return Pipeline(row["from"], row["to"], **other_cells, is_stated="reverse_cost" in row)


def _calendar(settings: Cells, rows: Iterable[Cells], periods: list[Period]) -> list[CalendarSale]:
    """The calendar that the setting names or, without the setting, the one in the table."""
    if "calendar" not in settings:
        return [CalendarSale(**row) for row in rows]
    return eu_calendar(len(periods)) if settings["calendar"] == "eu" else []


def _participants(demand: Iterable[Cells], curve: Curve = lambda node, quantity: ()) -> list[Participant]:
    steps: dict[str, list[Demand]] = defaultdict(list)
    for row in demand:
        name = str(row.get("participant", row["node"]))
        if "price" in row:
            steps[name].append(Demand(row["node"], row["price"], row["quantity"], period=row.get("period")))
        else:
            steps[name].extend(curve(row["node"], row["quantity"]))
    return [Participant(name, own_steps) for name, own_steps in steps.items()]


def _rows_of(rows: _Rows, *tables: str) -> list[Row]:
    return [row for table in tables for row in rows[table]]


def _period_names(rows: _Rows) -> set[str]:
    return {row.cells.get("name", "") for row in rows["periods"]}


def _nodes_named_in(rows: Iterable[Row]) -> set[str]:
    return {row.cells[column] for row in rows for column in NODE_COLUMNS if column in row.cells}


def _is_loop(pipeline: Row) -> bool:
    return bool(pipeline.cells["from"] == pipeline.cells["to"])


def _check_tables(tables: Tables) -> None:
    """Check that no required table is missing, and that there are not too many periods."""
    for table in TABLES:
        if table not in tables.rows and table not in OPTIONAL_TABLES:
            tables.give_up_on(f"{tables.origin}: the table {table!r} is missing")
    periods = tables.rows.get("periods", [])
    if len(periods) > MOST_PERIODS:
        raise InputError(f"{periods[MOST_PERIODS].place}: there are more periods than the limit of {MOST_PERIODS}")


def _settle_period_columns(tables: Tables, rows: _Rows) -> None:
    """Find each table's column of periods. Without a table of periods, drop it like any unknown column."""
    for table in DATED_TABLES:
        adopt_periods(rows[table], _period_names(rows))
    if rows["periods"] or not tables.whole:
        return

    dropped = [row.cells.pop("period", None) for row in _rows_of(rows, *DATED_TABLES)]
    if any(dropped):
        warn(
            f"{tables.origin}: ignored the column 'period', as there is no table of periods."
            " Every row counts, all at once."
        )
    if rows["storages"]:
        tables.problems.append(f"{rows['storages'][0].place}: a storage needs the table 'periods'")


def _unify_all_names(origin: str, rows: _Rows) -> None:
    period_cells = [(row, "period") for row in _rows_of(rows, *DATED_TABLES)]
    period_cells += [(row, "name") for row in rows["periods"]]
    unify_names(origin, "period", period_cells)

    with_nodes = _rows_of(rows, "pipelines", "sources", "demand", "nodes", "storages")
    unify_names(origin, "node", [(row, column) for row in with_nodes for column in NODE_COLUMNS])

    with_participants = _rows_of(rows, "sources", "demand", "bookings")
    unify_names(origin, "participant", [(row, "participant") for row in with_participants])


def _problems_between_rows(tables: Tables, settings: Cells, rows: _Rows) -> list[str]:
    """Describe duplicate names, a calendar that is given twice, and names that refer to nothing."""
    problems = []
    for table, key in NAMED_BY.items():
        if key != "participant":
            problems += _duplicates(rows[table], key)
    if rows["calendar"] and "calendar" in settings:
        place = rows["calendar"][0].place
        problems.append(f"{place}: the setting calendar = {settings['calendar']} takes this table's place")
    if tables.whole:
        nodes = _nodes_named_in(_rows_of(rows, "pipelines", "sources", "nodes"))
        problems += _unknown_names(_rows_of(rows, "demand", "storages"), "node", nodes)
        problems += _unknown_names(_rows_of(rows, *DATED_TABLES), "period", _period_names(rows))
    return problems


def _duplicates(rows: list[Row], column: str) -> list[str]:
    """Describe each row whose name an earlier one for the same period has."""
    problems = []
    first_use: dict[object, Row] = {}
    for row in rows:
        if column not in row.cells:
            continue
        name = row.cells[column]
        first = first_use.setdefault((name, row.cells.get("period")), row)
        if first is not row:
            problems.append(f"{row.at(column)}: duplicate {column} {name!r}, first used in {first.place}")
    return problems


def _unknown_names(rows: list[Row], column: str, known: Collection[str]) -> list[str]:
    problems: list[str] = []
    for row in rows:
        if column not in row.cells or row.cells[column] in known:
            continue
        name = row.cells[column]
        # A hint is slow to find, so only the problems that are shown get one.
        hint = did_you_mean(name, known) if len(problems) < MOST_PROBLEMS_SHOWN else ""
        problems.append(f"{row.at(column)}: unknown {column} {name!r}.{hint}")
    return problems


def _uncovered_periods(rows: _Rows) -> list[str]:
    """Describe each pipeline that some period has no row for, at its first row."""
    periods = [Period(**row.cells) for row in rows["periods"]]
    if not periods:
        return []
    pipeline_rows = [row for row in rows["pipelines"] if not _is_loop(row)]

    # Giving ids sorts the pipelines, so a row is found again by the rest of its content.
    places = {attrs.evolve(_pipeline(row.cells), id=""): row.place for row in reversed(pipeline_rows)}
    pipelines = with_ids(_pipeline(row.cells) for row in pipeline_rows)
    problems = []
    for position, problem in period_problems(periods, pipelines, whole_year=True):
        place = places[attrs.evolve(pipelines[position], id="")]
        problems.append(f"{place}: {problem}")
    return problems


def _positions_for_cut_off_nodes(rows: _Rows) -> list[Row]:
    """Place mid-map each node with demand or a storage whose only pipeline is a loop, so that it outlasts the loop."""
    pipelines = [row for row in rows["pipelines"] if not _is_loop(row)]
    remaining = _nodes_named_in(pipelines + rows["sources"] + rows["nodes"])
    needed = _nodes_named_in(rows["demand"] + rows["storages"])
    middle = {}
    for axis in ("x", "y"):
        coordinates = [row.cells[axis] for row in rows["nodes"]]
        middle[axis] = fmean(coordinates) if coordinates else 0.0
    return [Row("", {"node": node} | middle) for node in sorted(needed - remaining)]


def _assemble_and_check_bookings(origin: str, settings: Cells, rows: _Rows) -> Scenario:
    """Build the scenario first without its bookings, so that one which does not fit is refused at its own row."""
    cells = {table: [row.cells for row in rows[table]] for table in rows}
    try:
        unbooked = assemble(settings, cells | {"bookings": []})
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    if not rows["bookings"]:
        return unbooked
    refuse(_impossible_bookings(unbooked.grid, rows["bookings"]))
    return assemble(settings, cells)


def _impossible_bookings(grid: Grid, bookings: list[Row]) -> list[str]:
    """Describe each booking that the grid cannot hold, in the first period in which it cannot."""
    problems: dict[str, str] = {}
    for period, day in grids_by_period(grid):
        rows = [row for row in bookings if row.cells.get("period") in (None, period)]
        for position, problem in booking_problems(day.links, [Booking(**row.cells) for row in rows]):
            problems.setdefault(rows[position].place, f"in {period}, {problem}" if period else problem)
    return [f"{place}: {problem}" for place, problem in problems.items()]
