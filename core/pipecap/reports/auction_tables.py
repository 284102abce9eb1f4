"""One auction in tables and in words."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pipecap.auction.breakdowns import Measure, Parts, mean_hub_prices
from pipecap.files.units import money_unit
from pipecap.model import Grid, Outcome
from pipecap.model.folding import fold_of
from pipecap.reports.blocks import Table
from pipecap.reports.names import product_names
from pipecap.reports.numbers import Scale, aligned, exact, listed, percent, spoken
from pipecap.solvers.flows import left_over

AMOUNTS = ("delivered", "value", "source_cost", "transfer_cost", "payment", "utility")
_PRODUCT_COLUMNS = ("product", "route", "books", "flows")


def _shown(cell: Any, labels: Mapping[str, str]) -> str:
    if isinstance(cell, dict):
        return ", ".join(f"{labels.get(key, key)}: {_shown(value, {})}" for key, value in cell.items())
    if isinstance(cell, list):
        return ", ".join(_shown(item, labels) for item in cell)
    if isinstance(cell, bool):
        return "yes" if cell else ""
    return exact(cell) if isinstance(cell, int | float) else labels.get(cell, cell) or ""


def trace_table(title: str, rows: Sequence[Mapping[str, Any]], grid: Grid) -> Table:
    header = list(dict.fromkeys(key for row in rows for key in row))
    sides = "".join("r" if any(type(row.get(key)) in (int, float) for row in rows) else "l" for key in header)
    cells = [[_shown(row.get(key), grid.labels if key in _PRODUCT_COLUMNS else {}) for key in header] for row in rows]
    return Table(f"Trace: {title}{in_units(grid.quantity_unit, grid.price_unit)}", header, cells, sides)


def in_units(*units: str) -> str:
    return f", in {listed([spoken(unit) for unit in units if unit])}" if any(units) else ""


def units_of(grid: Grid) -> dict[str, str]:
    """The last columns of a CSV file whose rows hold both quantities and money."""
    return {"quantity_unit": spoken(grid.quantity_unit) or "quantity units", "unit": spoken(money_unit(grid))}


def rights_table(
    grid: Grid, rights: Mapping[str, Mapping[str, float]], **more: Mapping[str, Mapping[str, float]]
) -> Table:
    """Each holder's pipelines and gas, and any `more` columns of volumes by product."""
    unit, grid = grid.quantity_unit, grid.folded or grid
    gas = {*grid.products[grid.directions :], *(storage.id for storage in grid.storages)}
    columns = {
        "pipelines": {name: {key: held[key] for key in held if key not in gas} for name, held in rights.items()},
        **(
            {"gas": {name: {key: held[key] for key in held if key in gas} for name, held in rights.items()}}
            if gas
            else {}
        ),
        **more,
    }
    borders = product_names(grid)
    labels = borders | {source: source for source in gas}
    rows = [
        [name, *(_shown(column[name], labels if key == "gas" else borders) for key, column in columns.items())]
        for name in rights
    ]
    return Table(f"Rights{in_units(unit)}", ["participant", *columns], rows, "l" * (1 + len(columns)))


def _money(outcome: Outcome) -> Scale:
    return Scale.of(money_unit(outcome.scenario.grid), float(outcome.values.max(initial=0.0)))


def participant_tables(title: str, people: Mapping[str, Mapping[str, Any]], outcome: Outcome) -> list[Table]:
    """Each participant's accounts, and then its rights."""
    grid, money = outcome.scenario.grid, _money(outcome)
    mixed = len({row["bidder"] for row in people.values()}) > 1
    names = [f"{name}\n{row['bidder']}" if mixed else name for name, row in people.items()]
    keys = [*AMOUNTS[:-1], "sales", AMOUNTS[-1]] if outcome.before_trade else AMOUNTS
    columns = [
        aligned([row[key] / (1 if key == "delivered" else money.divisor) for row in people.values()]) for key in keys
    ]
    more = {"booked": {name: row["booked"] for name, row in people.items()}} if grid.bookings else {}
    fold, spare = fold_of(grid), left_over(outcome.held, outcome.flows[:, : len(grid.products)])
    more["unused"] = {
        name: {
            link.name: left
            for link, left in zip(fold.grid.links, totals, strict=True)
            if left > 1e-9 * holds.max(initial=0.0)
        }
        for name, totals, holds in zip(people, fold.links(spare).sum(axis=1), outcome.held, strict=True)
    }
    header = ["participant", *(key.replace("_", "\n") for key in keys)]
    tables = [
        Table(title + in_units(grid.quantity_unit, money.unit), header, list(zip(names, *columns, strict=True))),
        rights_table(grid, {name: row["rights"] for name, row in people.items()}, **more),
    ]
    if outcome.prices:
        prices = mean_hub_prices(outcome)
        rows = list(zip(prices, aligned(list(prices.values())), strict=True))
        tables.append(
            Table(f"Hub prices{', as means' * bool(grid.folded)}{in_units(grid.price_unit)}", ["node", "price"], rows)
        )
    return tables


def year_table(measures: Sequence[Measure], parts: Parts) -> list[Table]:
    shown = [(one, parts[one.name]) for one in measures if one.name in parts]
    scales = [Scale.of(one.unit, max(map(abs, values.values()))) for one, values in shown]
    header = [
        "period",
        *(scale.under(one.name).replace("-", "\n") for (one, _), scale in zip(shown, scales, strict=True)),
    ]
    rows = [
        [period, *(exact(scale(values.get(period))) for (_, values), scale in zip(shown, scales, strict=True))]
        for period in (shown[0][1] if shown else ())
    ]
    return [Table("Through the year", header, rows)] if rows else []


def metric_table(metrics: Mapping[str, float | None], measures: Mapping[str, Measure]) -> Table:
    rows = []
    for name, value in metrics.items():
        scale = Scale.of(measures[name].unit, abs(value or 0.0))
        rows.append([name, exact(scale(value)), scale.unit])
    width = 3 if any(unit for *_, unit in rows) else 2
    return Table("Metrics", ["metric", "value", "unit"][:width], [row[:width] for row in rows], "lrl"[:width])


def note_lines(notes: Iterable[Mapping[str, Any]]) -> list[str]:
    return [f"Note ({note['kind']}): {note['text']}" for note in notes]


def finding(mechanism: str, outcome: Outcome) -> str:
    if not (outcome.delivered.any() or outcome.payments.any()):
        return f"Under {mechanism}, no gas is delivered and nobody pays."
    utilities, held, scale = outcome.utilities, outcome.held.sum(), _money(outcome)

    def money(amount: float) -> str:
        return scale.after(exact(scale(amount)))

    def named(place: np.intp) -> str:
        return f"{outcome.scenario.participants[place].name} ({money(utilities[place])})"

    sentences = [
        f"Under {mechanism}, the participants pay {money(outcome.payments.sum())} and keep a"
        f" utility of {money(utilities.sum())}."
    ]
    if np.ptp(utilities) > 0:
        sentences.append(
            f"{named(utilities.argmax())} has the most utility, and {named(utilities.argmin())} the least."
        )
    if held > 0:
        unused = 1 - outcome.flows[:, : outcome.rights.shape[1]].sum() / held
        sentences.append(f"{percent(unused)}% of the rights go unused." if unused > 1e-9 else "Every right is used.")
    return " ".join(sentences)
