"""Changes to a scenario, made as if its file were edited."""

import math
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import TypeAlias

import attrs

from pipecap.errors import InputError, blame, held_warnings, unknown, warn
from pipecap.files.builder import assemble
from pipecap.files.cells import Cells, checked_cell
from pipecap.files.change_files import FileChange
from pipecap.files.edits import as_if_read, note_real_costs, present, shrink_bookings, spell_out, with_operating_costs
from pipecap.files.formats import SUFFIXES
from pipecap.files.numbers import NumberReader
from pipecap.files.schema import NAME_COLUMNS, NAMED_BY, SETTINGS, TABLES, is_tariff, table_for
from pipecap.files.storage import expanded
from pipecap.files.tables import Share, flatten
from pipecap.files.units import SHARES
from pipecap.model import Scenario
from pipecap.model.scenario import require_playable
from pipecap.model.values import text, tidy
from pipecap.notes import collected_notes

ChangeLike: TypeAlias = str | os.PathLike[str] | Callable[[Scenario], Scenario]
Changes: TypeAlias = ChangeLike | Iterable[ChangeLike]

_FORMS = "A change is TABLE.NAME.COLUMN=VALUE, a setting such as trading=hubs, or a file's path."


@attrs.frozen
class Change:
    label: str
    apply: Callable[[Scenario], Scenario]


@attrs.frozen
class _Value:
    """The right side of a change: the present value times a factor, plus an amount."""

    factor: float
    amount: float

    @classmethod
    def parse(cls, written: str, column: str) -> "_Value":
        number = NumberReader([written], comma_separated=True).read(written)
        if not isinstance(number, float):
            raise InputError(f"{number.cause}. A value is such as 120, x0.85, 85%, +0.5 or -10%")
        is_signed = written.startswith(("+", "-", "\N{MINUS SIGN}"))
        if isinstance(number, Share) and not (column in SHARES and written.endswith("%") and not is_signed):
            return cls(float(number), 0.0)
        return cls(float(is_signed), float(number))

    def of(self, old: float) -> float:
        kept = self.factor * old if self.factor else 0.0
        if not self.factor or (self.factor, self.amount) == (1, 0):
            return kept + self.amount
        return 0.0 if abs(kept + self.amount) < 1e-12 * abs(kept) else tidy(kept + self.amount)


def _with_cell(table: str, row: Cells, column: str, value: _Value | str) -> Cells:
    new = value.of(present(table, row, column)) if isinstance(value, _Value) else value
    if new == "" or (new == math.inf and (table, column) in (("sources", "capacity"), ("settings", "routes"))):
        if table != "settings" and column in TABLES[table].required:
            raise InputError(f"{column} needs a value")
        return {key: cell for key, cell in row.items() if key != column}
    return row | {column: checked_cell(column, new)}


def _matching(name: str, names: Collection[str]) -> set[str]:
    pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", name))))
    return {name} if name in names else set(filter(pattern.fullmatch, names))


@attrs.frozen
class _CellChange:
    table: str
    name: str
    column: str
    value: _Value | str
    heading: str
    """The column as it was typed."""

    def _edited(self, row: Cells) -> Cells:
        if self.table == "pipelines" and is_tariff(self.heading):
            row = with_operating_costs(row)
        edited = _with_cell(self.table, row, self.column, self.value)
        note_real_costs(self.table, row, edited, self.heading)
        return edited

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
        places = [at for at, row in enumerate(rows) if row[key] in chosen and (not periods or row["period"] in periods)]
        if not places:
            raise InputError(f"{name!r} has no row of {self.table} in {when!r}. A file of changes can add one")
        for place in places:
            try:
                rows[place] = self._edited(rows[place])
            except InputError as error:
                raise InputError(f"the {self.column} of {rows[place][key]!r}: {error}") from None
        if self.table != "bookings":
            shrink_bookings(settings, tables)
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
    is_text = known in NAME_COLUMNS or not value
    return _CellChange(table, text(name), known, value if is_text else _Value.parse(value, known), column)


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
        return Change(label, FileChange.of(change) if is_file else _cell_change(label))


def parse_changes(changes: Changes) -> tuple[Change, ...]:
    listed = [changes] if isinstance(changes, str) or not isinstance(changes, Iterable) else changes
    return tuple(map(_parsed, listed))


def each_change(scenario: Scenario, changes: Sequence[Change]) -> Iterator[Scenario]:
    """The scenario after each change in turn. Its links keep their tickets in the lottery for ties."""
    require_playable(scenario.grid, len(scenario.participants))
    order = scenario.grid.tie_order or tuple(link.name for link in scenario.grid.unfolded.links)
    for change in changes:
        with blame(f"change {change.label!r}"), held_warnings():
            scenario = change.apply(scenario)
            if not isinstance(scenario, Scenario):
                raise InputError(f"it returned {type(scenario).__name__}, not a Scenario")
        require_playable(scenario.grid, len(scenario.participants))
        names = tuple(link.name for link in scenario.grid.unfolded.links)
        order = tuple(dict.fromkeys([*order, *names]))
        scenario = attrs.evolve(scenario, grid=attrs.evolve(scenario.grid, tie_order=() if order == names else order))
        yield scenario


def warn_of_changes(scenario: Scenario, changes: Sequence[Change]) -> None:
    """What a file would be warned of after each change, and not before it. This is for one scenario of a run."""
    for change, before in zip(changes, chain([scenario], each_change(scenario, changes)), strict=False):
        with held_warnings() as old, suppress(InputError):
            as_if_read(change.label, *flatten(before), {})
        with held_warnings() as new, suppress(InputError), collected_notes(heard=False):
            as_if_read(change.label, *flatten(change.apply(before)), {})
        for message in (message for message in dict.fromkeys(new) if message not in old):
            warn(message)


def changed(scenario: Scenario, changes: Sequence[Change]) -> Scenario:
    return [scenario, *each_change(scenario, changes)][-1] if changes else scenario
