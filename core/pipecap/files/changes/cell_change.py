"""A change that is one line of text, such as `pipelines.A-B.capacity=x0.5` or `trading=hubs`."""

import math
import re
from collections.abc import Collection

import attrs

from pipecap.errors import InputError, unknown
from pipecap.files.builder import assemble
from pipecap.files.cells import Cells, checked_cell
from pipecap.files.changes.costs import note_real_costs, present_value, with_operating_costs
from pipecap.files.changes.editing import convert_to_scenario, shrink_bookings, split_by_period, warn_of_new_names
from pipecap.files.numbers import SIGNS, NumberReader
from pipecap.files.schema import NAME_COLUMNS, NAMED_BY, SETTINGS, SHARES, TABLES, is_tariff, table_for
from pipecap.files.tables import Row, Share, flatten
from pipecap.files.unit_marks import overruled, without_unit
from pipecap.model import Scenario
from pipecap.model.values import text, tidy

_FORMS = "A change is TABLE.NAME.COLUMN=VALUE, a setting such as trading=hubs, or a file's path."
_UNLIMITED_IF_EMPTY = (("sources", "capacity"), ("settings", "routes"))


@attrs.frozen
class _Formula:
    """The right side of a change: the present value times a factor, plus an amount."""

    factor: float
    amount: float

    @classmethod
    def parse(cls, written: str, column: str) -> "_Formula":
        number = NumberReader([written], comma_separated=True).read(written)
        if not isinstance(number, float):
            raise InputError(f"{number.cause}. A value is such as 120, x0.85, 85%, +0.5 or -10%")

        is_signed = written.startswith(SIGNS)
        # In a column of shares, a plain 10% is the new value, and not a tenth of the present one.
        states_a_share = column in SHARES and written.endswith("%") and not is_signed
        if isinstance(number, Share) and not states_a_share:
            return cls(factor=float(number), amount=0.0)
        if is_signed:
            return cls(factor=1.0, amount=float(number))
        return cls(factor=0.0, amount=float(number))

    def applied_to(self, old: float) -> float:
        if self.factor == 0:
            return 0.0 + self.amount  # the old value may be infinite, and the sum turns -0.0 into 0.0
        scaled = self.factor * old
        new = scaled + self.amount
        if self.factor == 1 and self.amount == 0:
            return new  # rounding would alter a value that is to stay
        cancels_out = abs(new) < 1e-12 * abs(scaled)
        return 0.0 if cancels_out else tidy(new)


@attrs.frozen
class CellChange:
    """A new value for a setting, or for one column in the rows that match a name."""

    table: str
    name: str
    """It may hold * as a wildcard, and end in @PERIOD. A setting has none."""
    column: str
    value: _Formula | str
    heading: str
    """The column as it was typed."""
    unit: str = ""
    """Of the value's amount, if the heading or the value names one."""

    @classmethod
    def parse(cls, written: str) -> "CellChange":
        # Split TABLE.NAME.COLUMN=VALUE. The name may hold dots of its own.
        target, equals, value = (part.strip() for part in written.rpartition("="))
        first_word, _, rest = target.partition(".")
        name, _, last_word = rest.rpartition(".")
        heading = last_word or first_word
        if not equals or not target:
            raise InputError(_FORMS)

        # Find the table.
        table = table_for(first_word) if rest else "settings"
        if table is None:
            raise InputError(unknown("table", first_word, TABLES))
        is_setting = table == "settings"
        if not is_setting and not name:
            raise InputError(_FORMS)

        # Find the column.
        schema = SETTINGS if is_setting else TABLES[table]
        column = schema.column_for(heading)
        if column is None or column == "format" or (is_setting and name):
            what = "setting" if is_setting else "column"
            raise InputError(f"{unknown(what, heading, schema.columns)} {_FORMS}")

        if column in NAME_COLUMNS or not value:
            return cls(table, text(name), column, value, heading)
        number, own_unit = without_unit(value)
        unit = overruled(schema.unit_in(heading), own_unit) if own_unit else schema.unit_in(heading)
        if unit == "%":
            number, unit = number.removesuffix("%") + "%", ""
        return cls(table, text(name), column, _Formula.parse(number, column), heading, unit)

    def __call__(self, scenario: Scenario) -> Scenario:
        settings, tables = flatten(scenario)
        if self.unit and isinstance(self.value, _Formula) and self.value.amount:
            row = Row(self.table, {self.column: self.value.amount}, {self.column: self.unit})
            convert_to_scenario(f"{self.table}.{self.name}", [row], settings, tables.get("periods", []))
            return attrs.evolve(self, value=attrs.evolve(self.value, amount=row.cells[self.column]), unit="")(scenario)
        if self.table == "settings":
            new_settings = self._with_new_cell(settings)
            warn_of_new_names(settings, new_settings)
            return assemble(new_settings, tables)

        for position in self._select_rows(tables):
            rows = tables[self.table]
            rows[position] = self._edited(rows[position])
        if self.table != "bookings":
            shrink_bookings(settings, tables)
        return assemble(settings, tables)

    def _select_rows(self, tables: dict[str, list[Cells]]) -> list[int]:
        """The positions of the rows to change. For NAME@PERIOD, this first splits the named rows by period."""
        rows = tables.get(self.table, [])
        key = NAMED_BY[self.table]
        names = dict.fromkeys(row[key] for row in rows)

        names_a_period = self.name not in names and "@" in self.name and "period" in TABLES[self.table].columns
        if not names_a_period:
            chosen = self._matching_names(self.name, names)
            return [position for position, row in enumerate(rows) if row[key] in chosen]

        name, _, period = self.name.rpartition("@")
        periods = _matching_periods(period, tables)
        chosen = self._matching_names(name, names)
        split_by_period(tables, self.table, chosen)
        positions = [position for position, row in enumerate(rows) if row[key] in chosen and row["period"] in periods]
        if not positions:
            raise InputError(f"{name!r} has no row of {self.table} in {period!r}. A file of changes can add one")
        return positions

    def _matching_names(self, name: str, names: Collection[str]) -> set[str]:
        if chosen := _matching(name, names):
            return chosen
        turned = "-".join(reversed(name.split("-")))
        if self.table == "pipelines" and turned in names:
            raise InputError(
                f"no pipeline is named {name!r}. Did you mean {turned!r}? Its way back is reverse_{self.column}"
            )
        raise InputError(f"{self.table} has no such row: {unknown(NAMED_BY[self.table], name, names)}")

    def _edited(self, row: Cells) -> Cells:
        """The changed row. Under a heading such as `tariff`, a pipeline keeps its real costs."""
        if self.table == "pipelines" and is_tariff(self.heading):
            row = with_operating_costs(row)
        try:
            edited = self._with_new_cell(row)
        except InputError as error:
            raise InputError(f"the {self.column} of {row[NAMED_BY[self.table]]!r}: {error}") from None
        note_real_costs(self.table, row, edited, self.heading)
        return edited

    def _with_new_cell(self, row: Cells) -> Cells:
        new: float | str
        if isinstance(self.value, _Formula):
            new = self.value.applied_to(present_value(self.table, row, self.column))
        else:
            new = self.value

        lifts_a_limit = new == math.inf and (self.table, self.column) in _UNLIMITED_IF_EMPTY
        if new == "" or lifts_a_limit:
            return self._without_cell(row)
        return row | {self.column: checked_cell(self.column, new)}

    def _without_cell(self, row: Cells) -> Cells:
        if self.table != "settings" and self.column in TABLES[self.table].required:
            raise InputError(f"{self.column} needs a value")
        return {column: cell for column, cell in row.items() if column != self.column}


def _matching(pattern: str, names: Collection[str]) -> set[str]:
    """The name that equals the pattern or, if none does, all that fit it with * as a wildcard."""
    if pattern in names:
        return {pattern}
    literal_parts = [re.escape(part) for part in re.split(r"\*+", pattern)]
    expression = re.compile(".*".join(literal_parts))
    return {name for name in names if expression.fullmatch(name)}


def _matching_periods(pattern: str, tables: dict[str, list[Cells]]) -> set[str]:
    known = [period["name"] for period in tables.get("periods", ())]
    periods = _matching(pattern, known)
    if not periods:
        raise InputError(unknown("period", pattern, known))
    return periods
