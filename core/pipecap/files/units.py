"""The one place where the numbers of a file or a change are converted to a scenario's units, or refused."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

import attrs

from pipecap.errors import InputError, refuse, warn
from pipecap.files.schema import kind_of
from pipecap.files.tables import Row
from pipecap.model.money import money_of
from pipecap.model.unit_words import ENERGY, TIME, TIMES, VOLUMES, Word
from pipecap.model.units import Unit, amount_in, unit_of
from pipecap.model.values import tidy

SETTING_OF = {"quantity": "quantity_unit", "price": "price_unit"}
_DAY = TIMES["d"]
_SOME_AMOUNT = Word("quantity", "?quantity")
_SOME_MONEY = Word("money", "?money")
_EXAMPLES = {
    "quantity": "GWh/d",
    "volume": "GWh",
    "price": "EUR/MWh, or EUR/(kWh/h)/a for a year of capacity",
    "value": "EUR",
    "days": "hours, days or months",
    "length": "periods or months",
}
MOST_UNEVEN = 0.05
"""A sale's length in time may miss a whole number of mean periods by this share, as months differ in length."""


class _Cell(NamedTuple):
    """A number that has a unit."""

    row: Row
    column: str
    written: str

    @property
    def kind(self) -> str:
        return kind_of(self.column)

    @property
    def unit(self) -> Unit:
        return unit_of(self.written)

    @property
    def is_remark(self) -> bool:
        """Whether it may be no unit at all, as in "capacity (guessed)"."""
        words = [unit_of(word) for word in self.written.split()]
        is_plain_text = self.written.replace(" ", "").isalpha()
        return is_plain_text and not any(word and (word.is_known or word.is_bare_multiple) for word in words)


def convert_units(
    origin: str, rows: Sequence[Row], settings: Mapping[str, Any], periods: Sequence[Mapping[str, Any]] = ()
) -> dict[str, str]:
    """Convert the rows' numbers to the units in the `settings`, or else to units that the rows name.

    Return the settings for those units. A number with no unit is taken to be in them already.
    """
    stated = {kind: unit_of(settings[key]) for kind, key in SETTING_OF.items() if settings.get(key)}
    cells = _without_remarks(list(_cells_with_units(rows)), stated)
    refuse(_once_each((cell, _misfit(cell, has_periods=bool(periods))) for cell in cells))

    quantity = stated.get("quantity") or _first_quantity(cells)
    price = stated.get("price") or _first_price(cells, quantity)
    if cells and len(stated) < len(SETTING_OF):  # two settings are a choice, and results name their product
        _require_same_measure(origin, quantity, price)

    # The lengths of the sales come last, as they count the periods' converted days.
    conversions = []
    converted = []
    failures = []
    for cell in sorted(cells, key=lambda cell: cell.kind == "length"):
        try:
            if words := _convert(cell, _target(cell, quantity, price, periods)):
                conversions.append(words)
                converted.append(cell)
        except InputError as error:
            failures.append((cell, str(error)))
    refuse(_once_each(failures))

    found = {"quantity": quantity, "price": price}
    if conversions:
        guesses = _guesses(rows, converted, found | {"volume": Unit(amount=quantity.amount)}, stated)
        done = f"converted {', '.join(dict.fromkeys(conversions))}"
        warn(f"{origin}: {'; '.join([done, *guesses])}")
    adopted = {kind: unit for kind, unit in found.items() if unit and kind not in stated}
    named = {key: settings[key] for key in SETTING_OF.values() if settings.get(key)}
    return named | {SETTING_OF[kind]: str(unit) for kind, unit in adopted.items()}


def _cells_with_units(rows: Iterable[Row]) -> Iterator[_Cell]:
    for row in rows:
        for column, written in row.units.items():
            is_number = type(row.cells.get(column)) is float  # a `Share` is a float too, but has no unit
            counts_periods = column == "length" and "period" in written.lower()
            if is_number and kind_of(column) in _EXAMPLES and unit_of(written) and not counts_periods:
                yield _Cell(row, column, written)


def _without_remarks(cells: list[_Cell], stated: Mapping[str, Unit]) -> list[_Cell]:
    """Drop an unknown word, with a warning, where no other unit of its kind could make it matter."""
    for kinds in (("quantity", "volume"), ("price", "value")):
        own = [cell for cell in cells if cell.kind in kinds]
        is_one_remark = len({cell.unit for cell in own}) == 1 and own[0].is_remark
        if is_one_remark and kinds[0] not in stated:
            warn(f"{own[0].row.at(own[0].column)}: took {own[0].written!r} for a remark, as it is no known unit")
            cells = [cell for cell in cells if cell.kind not in kinds]
    return cells


def _misfit(cell: _Cell, *, has_periods: bool) -> str:
    """What is wrong with the unit for its column, whatever the other units are."""
    unit = cell.unit
    if cell.kind in ("days", "length"):
        fits = unit.is_length_of_time
    elif cell.kind == "price":
        fits = not unit.is_rate and not unit.is_length_of_time and (unit.is_known or unit.money is not None)
    elif cell.kind == "value":
        fits = unit.money is not None and unit.amount is None
    else:
        is_amount = not (unit.money or unit.is_length_of_time) and not unit.is_bare_multiple
        fits = is_amount and not (cell.kind == "volume" and unit.is_rate)
    if not fits:
        return f"{cell.written!r} is no unit for it. Write one such as {_EXAMPLES[cell.kind]}"
    if cell.kind == "quantity" and has_periods and not unit.is_rate:
        return (
            f"with periods it is a rate, and {cell.written!r} names no time that pipecap knows. Write one such as GWh/d"
        )
    return ""


def _once_each(problems: Iterable[tuple[_Cell, str]]) -> list[str]:
    """Each problem at the first cell that has it, as a heading's unit holds for the whole column."""
    places: dict[tuple[str, str], str] = {}
    for cell, problem in problems:
        if problem:
            places.setdefault((cell.column, problem), cell.row.at(cell.column))
    return [f"{place}: {problem}" for (_, problem), place in places.items()]


def _first_quantity(cells: Sequence[_Cell]) -> Unit:
    """The first unit of a quantity. Failing that, a storage's volume and a bare "per hour" give its parts."""
    quantities = [cell.unit for cell in cells if cell.kind == "quantity"]
    volumes = [cell.unit for cell in cells if cell.kind == "volume"]
    with_amount = [unit for unit in quantities if unit.amount]
    known = [unit for unit in with_amount if unit.is_known]
    if with_amount:
        return (known or with_amount)[0]  # so that an error points at the unknown one
    if not (quantities or volumes):
        return Unit()
    amount = volumes[0].amount if volumes else _SOME_AMOUNT
    return Unit(amount=amount, time=quantities[0].time if quantities else _DAY)


def _first_price(cells: Sequence[_Cell], quantity: Unit) -> Unit:
    """The first unit of a price of gas. Failing that, a tariff for capacity or a bid's value gives one."""
    prices = [cell.unit for cell in cells if cell.kind == "price"]
    prices.sort(key=lambda unit: (not unit.is_known, bool(unit.duration)))  # unknown ones and tariffs go last
    values = [cell.unit for cell in cells if cell.kind == "value"]
    complete = [unit for unit in prices if unit.is_whole]
    money = next((unit.money for unit in (*complete, *prices, *values) if unit.money), None)
    amount = next((unit.amount for unit in (*complete, *prices) if unit.amount), None)
    if values and not prices:
        amount = quantity.amount
    return Unit(money or _SOME_MONEY, amount) if money or amount else Unit()


def _require_same_measure(origin: str, quantity: Unit, price: Unit) -> None:
    """Refuse prices for energy beside quantities in cubic metres, and the reverse."""
    dimensions = {unit.amount.dimension for unit in (quantity, price) if unit.amount}
    if ENERGY in dimensions and dimensions & set(VOLUMES):
        raise InputError(
            f"{origin}: quantities are in {quantity} and prices in {price}. To multiply them needs the gas's heating"
            " value, so give both for energy, or both for volume"
        )


def _target(cell: _Cell, quantity: Unit, price: Unit, periods: Sequence[Mapping[str, Any]]) -> Unit:
    """The unit that a cell must come to."""
    if cell.kind == "length":
        days = fmean(period.get("days", 1.0) for period in periods) if periods else 1.0
        return Unit(amount=Word("periods", TIME, days))
    if cell.kind == "value":
        return money_of(price, quantity) or Unit(price.money, time=cell.unit.time)
    if cell.kind == "volume":
        return Unit(amount=quantity.amount)
    return {"quantity": quantity, "price": price, "days": Unit(amount=_DAY)}[cell.kind]


def _completed(cell: _Cell, target: Unit) -> Unit:
    """The cell's unit, where "EUR", "per MWh" or "per hour" takes what it leaves out from the target."""
    unit = cell.unit
    if cell.kind == "value" and target.time and not unit.time:
        return attrs.evolve(unit, time=_DAY)  # bids are for one day
    if cell.kind in ("quantity", "price"):
        return attrs.evolve(unit, money=unit.money or target.money, amount=unit.amount or target.amount)
    return unit


def _convert(cell: _Cell, target: Unit) -> str:
    """Convert one cell in place. Return words for that, unless it stays as it is."""
    try:
        factor = _completed(cell, target).factor_to(target)
    except InputError as error:
        raise InputError(f"cannot convert {cell.written} to {target}: {error}") from None
    if tidy(factor) == 1:
        return ""
    amount = tidy(cell.row.cells[cell.column] * factor)
    if cell.kind == "length":
        if abs(amount - round(amount)) > MOST_UNEVEN * amount:
            raise InputError(
                f"{cell.row.cells[cell.column]:g} {cell.written} are {amount:.3g} periods, no whole number"
            )
        amount = float(round(amount))
    cell.row.cells[cell.column] = amount
    return f"{cell.column} from {cell.written} to {target}"


def _guesses(
    rows: Sequence[Row], converted: Sequence[_Cell], units: Mapping[str, Unit], stated: Container[str]
) -> list[str]:
    """Words for the numbers that have no unit, where others of their kind needed converting.

    If the settings state the unit, a bare number is plainly in it, unless its own row has a number in another.
    """
    kinds = {cell.kind for cell in converted}
    in_rows = {(id(cell.row), cell.kind) for cell in converted}
    guesses = []
    for row in rows:
        for column in row.cells.keys() - row.units.keys():
            kind = kind_of(column)
            if kind in kinds and kind in units and (kind not in stated or (id(row), kind) in in_rows):
                guesses.append(f"took {column} with no unit for {units[kind]}")
    return sorted(set(guesses))


def first_named_units(rows: Iterable[Row]) -> dict[str, str]:
    """The settings for the first whole units of a quantity and of a price of gas that these rows name."""
    named: dict[str, str] = {}
    for row in rows:
        for column, written in row.units.items():
            unit = unit_of(written)
            if kind_of(column) in SETTING_OF and unit.is_whole and not unit.duration:
                named.setdefault(SETTING_OF[kind_of(column)], str(unit))
    return named


def implied_units(columns: Iterable[str], settings: Mapping[str, Any]) -> dict[str, str]:
    """By column, the unit that the settings give it."""
    rate = settings.get("quantity_unit", "")
    units = {"quantity": rate, "volume": amount_in(rate), "price": settings.get("price_unit", "")}
    return {column: units[kind_of(column)] for column in columns if units.get(kind_of(column))}
