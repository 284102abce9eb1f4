"""Changes to a scenario, made as if its file were edited."""

import math
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

import attrs

from pipecap.errors import InputError, blame, refuse, unknown
from pipecap.files.builder import Cells, assemble, checked_cell, checked_rows, checked_settings
from pipecap.files.formats import SUFFIXES, read_tables
from pipecap.files.numbers import NumberReader
from pipecap.files.schema import NAME_COLUMNS, SETTINGS, TABLES, table_for
from pipecap.files.storage import expanded
from pipecap.files.tables import flatten
from pipecap.model import Scenario
from pipecap.model.values import text, tidy

ChangeLike: TypeAlias = str | os.PathLike[str] | Callable[[Scenario], Scenario]
Changes: TypeAlias = ChangeLike | Iterable[ChangeLike]

NAMED_BY = {"pipelines": "id", "sources": "id", "demand": "participant", "nodes": "node", "bookings": "participant"}
NAMED_BY |= {"periods": "name", "storages": "id", "calendar": "name"}
"""The column that a change's NAME is looked up in."""
_FORMS = "A change is TABLE.NAME.COLUMN=VALUE, a setting such as trading=hubs, or a file's path."


@attrs.frozen
class Change:
    label: str
    apply: Callable[[Scenario], Scenario]


def _number(written: str) -> float:
    number = NumberReader([written], comma_separated=True).read(written)
    if not isinstance(number, float):
        raise InputError(f"{number.cause}. A value is such as 120, 85%, +0.5 or -10%")
    return number


def _present(table: str, row: Cells, column: str) -> float:
    """A cell's value, or what an empty one stands for."""
    if column in ("reverse_cost", "operating_cost") and column not in row:
        column = "cost"
    return float(row.get(column, math.inf if (table, column) == ("sources", "capacity") else 0.0))


@attrs.frozen
class _Value:
    """The right side of a change: the present value times a factor, plus an amount."""

    factor: float
    amount: float

    @classmethod
    def parse(cls, written: str) -> "_Value":
        number, is_signed = _number(written.removesuffix("%").strip()), written.startswith(("+", "-", "\N{MINUS SIGN}"))
        if written.endswith("%"):
            return cls(is_signed + number / 100, 0.0)
        return cls(float(is_signed), number)

    def of(self, present: float) -> float:
        kept = self.factor * present if self.factor else 0.0
        if not self.factor or (self.factor, self.amount) == (1, 0):
            return kept + self.amount
        return 0.0 if abs(kept + self.amount) < 1e-12 * abs(kept) else tidy(kept + self.amount)


def _with_cell(table: str, row: Cells, column: str, value: _Value | str) -> Cells:
    new = value.of(_present(table, row, column)) if isinstance(value, _Value) else value
    if new == "" or (new == math.inf and (table, column) in (("sources", "capacity"), ("settings", "routes"))):
        if table != "settings" and column in TABLES[table].required:
            raise InputError(f"{column} needs a value")
        return {key: cell for key, cell in row.items() if key != column}
    return row | {column: checked_cell(column, new)}


def _matching(name: str, names: Collection[str]) -> set[str]:
    pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", name))))
    return {name} if name in names else set(filter(pattern.fullmatch, names))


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


@attrs.frozen
class _CellChange:
    table: str
    name: str
    column: str
    value: _Value | str

    def __call__(self, scenario: Scenario) -> Scenario:
        settings, tables = flatten(scenario)
        if self.table == "settings":
            return assemble(_with_cell(self.table, settings, self.column, self.value), tables)
        rows, key = tables.get(self.table, []), NAMED_BY[self.table]
        names = dict.fromkeys(row[key] for row in rows)
        name, periods = self.name, None
        if name not in names and "@" in name and "period" in TABLES[self.table].columns:
            name, _, when = name.rpartition("@")
            known = [period["name"] for period in tables.get("periods", ())]
            if not (periods := _matching(when, known)):
                raise InputError(unknown("period", when, known))
        if not (chosen := _matching(name, names)):
            raise InputError(self._no_match(name, names))
        if periods:
            spell_out(tables, self.table, chosen)
        for place, row in enumerate(rows):
            if row[key] in chosen and (periods is None or row["period"] in periods):
                try:
                    rows[place] = _with_cell(self.table, row, self.column, self.value)
                except InputError as error:
                    raise InputError(f"the {self.column} of {row[key]!r}: {error}") from None
        return assemble(settings, tables)

    def _no_match(self, name: str, names: Mapping[str, None]) -> str:
        turned = "-".join(reversed(name.split("-")))
        if self.table == "pipelines" and turned in names:
            return f"no pipeline is named {name!r}. Did you mean {turned!r}? Its way back is reverse_{self.column}"
        return f"{self.table} has no such row: {unknown(NAMED_BY[self.table], name, names)}"


def _cell_change(written: str) -> _CellChange:
    target, equals, value = (part.strip() for part in written.rpartition("="))
    heading, _, rest = target.partition(".")
    name, _, column = rest.rpartition(".")
    table = table_for(heading) if rest else "settings"
    if not (equals and target) or (table not in (None, "settings") and not name):
        raise InputError(_FORMS)
    if table is None:
        raise InputError(unknown("table", heading, TABLES))
    schema, column = SETTINGS if table == "settings" else TABLES[table], column or heading
    if (known := schema.column_for(column)) in (None, "format") or (table == "settings" and name):
        raise InputError(f"{unknown('setting' if table == 'settings' else 'column', column, schema.columns)} {_FORMS}")
    return _CellChange(table, text(name), known, value if known in NAME_COLUMNS or not value else _Value.parse(value))


@attrs.frozen
class _FileChange:
    """A row with a known name replaces the columns that it gives. Any other is added."""

    settings: Cells
    rows: dict[str, list[tuple[str, Cells]]]
    """By table, each row's place in the file and its cells."""

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "_FileChange":
        schemas = {name: attrs.evolve(one, required=(), optional=one.columns) for name, one in TABLES.items()}
        tables = read_tables(expanded(path), schemas)
        settings = checked_settings(tables)
        rows = {table: checked_rows(tables, table, schema) for table, schema in schemas.items()}
        for row, written in zip(rows["sources"], tables.rows.get("sources", ()), strict=True):
            if written.cells.get("capacity") == math.inf:
                row.cells["capacity"] = None
        refuse(tables.problems)
        if not (settings or any(rows.values())):
            raise InputError("it holds no row and no setting")
        return cls(settings, {table: [(row.place, row.cells) for row in found] for table, found in rows.items()})

    def __call__(self, scenario: Scenario) -> Scenario:
        settings, tables = flatten(scenario)
        for table, given in sorted(self.rows.items(), key=lambda item: item[0] != "periods"):
            rows, key = tables.setdefault(table, []), NAMED_BY[table]
            known = dict.fromkeys(row[key] for row in rows if key != "participant")
            if tables.get("periods"):
                spell_out(tables, table, {cells.get(key, "") for _, cells in given if "period" in cells} & known.keys())
            old = list(rows)
            for place, cells in given:
                same = [row for row in old if row[key] == cells.get(key)] if cells.get(key) in known else []
                if same := [row for row in same if cells.get("period") in (None, row.get("period"))]:
                    for row in same:
                        row.update(cells)
                elif missing := [column for column in TABLES[table].required if column not in cells]:
                    stranger = f"{unknown(key, cells[key], known)} " if known and key in cells else ""
                    raise InputError(f"{place}: {stranger}A new row needs {', '.join(map(repr, missing))}")
                else:
                    rows.append(dict(cells))
        return assemble(settings | self.settings, tables)


def _is_path(change: str) -> bool:
    return os.path.exists(expanded(change)) or ("=" not in change and change.lower().endswith((*SUFFIXES, ".csv", "/")))


def _parsed(change: ChangeLike) -> Change:
    if callable(change):
        return Change(getattr(change, "__name__", type(change).__name__), change)
    if not isinstance(change, str | os.PathLike):
        raise InputError(f"expected a change as text, a path or a function, not {change!r}")
    label = os.fspath(change)
    with blame(f"change {label!r}"):
        is_file = not isinstance(change, str) or _is_path(change)
        return Change(label, _FileChange.read(change) if is_file else _cell_change(label))


def parse_changes(changes: Changes) -> tuple[Change, ...]:
    listed = [changes] if isinstance(changes, str) or not isinstance(changes, Iterable) else changes
    return tuple(map(_parsed, listed))


def each_change(scenario: Scenario, changes: Sequence[Change]) -> Iterator[Scenario]:
    """The scenario after each change in turn. Its links keep their tickets in the lottery for ties."""
    order = scenario.grid.tie_order or tuple(link.name for link in scenario.grid.unfolded.links)
    for change in changes:
        with blame(f"change {change.label!r}"):
            scenario = change.apply(scenario)
            if not isinstance(scenario, Scenario):
                raise InputError(f"it returned {type(scenario).__name__}, not a Scenario")
        names = tuple(link.name for link in scenario.grid.unfolded.links)
        order = tuple(dict.fromkeys([*order, *names]))
        scenario = attrs.evolve(scenario, grid=attrs.evolve(scenario.grid, tie_order=() if order == names else order))
        yield scenario


def changed(scenario: Scenario, changes: Sequence[Change]) -> Scenario:
    return [scenario, *each_change(scenario, changes)][-1] if changes else scenario
