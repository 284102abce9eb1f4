"""One auction in tables and in words."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pipecap.auction.breakdowns import Measure, Parts, mean_hub_prices
from pipecap.model import Grid, Outcome
from pipecap.model.folding import fold_of
from pipecap.model.money import money_unit
from pipecap.model.units import amount_in
from pipecap.reports.blocks import Table
from pipecap.reports.names import product_names
from pipecap.reports.numbers import Scale, aligned, exact, listed, percent, spoken
from pipecap.solvers.flows import left_over

AMOUNTS = ("delivered", "value", "source_cost", "transfer_cost", "payment", "utility")
_PRODUCT_COLUMNS = ("product", "route", "books", "flows")


def _shown(cell: Any, labels: Mapping[str, str]) -> str:
    """Any JSON value as the text of a cell, with products under their `labels`."""
    if isinstance(cell, dict):
        return ", ".join(f"{labels.get(key, key)}: {_shown(value, {})}" for key, value in cell.items())
    if isinstance(cell, list):
        return ", ".join(_shown(item, labels) for item in cell)
    if isinstance(cell, bool):
        return "yes" if cell else ""
    if isinstance(cell, int | float):
        return exact(cell)
    return labels.get(cell, cell) or ""


def trace_table(title: str, rows: Sequence[Mapping[str, Any]], grid: Grid) -> Table:
    """One of a mechanism's traces, with a column for each key that any row has."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    align = ""
    for key in header:
        has_numbers = any(type(row.get(key)) in (int, float) for row in rows)
        align += "r" if has_numbers else "l"
    labels = {key: grid.labels if key in _PRODUCT_COLUMNS else {} for key in header}
    cells = [[_shown(row.get(key), labels[key]) for key in header] for row in rows]
    quantity_unit = grid.quantity_unit
    if grid.folded and len(grid.folded.periods) > 1:  # each product is for one period, and not for the year
        quantity_unit = f"{amount_in(grid.folded.quantity_unit) or 'quantity'} over the period"
    return Table(f"Trace: {title}{in_units(quantity_unit, grid.price_unit)}", header, cells, align)


def in_units(*units: str) -> str:
    """The end of a title, such as ", in GWh/d and EUR". It is empty if there are no units."""
    named = [spoken(unit) for unit in units if unit]
    return f", in {listed(named)}" if named else ""


def units_of(grid: Grid) -> dict[str, str]:
    """The last columns of a CSV file whose rows hold both quantities and money."""
    return {"quantity_unit": spoken(grid.quantity_unit) or "quantity units", "unit": spoken(money_unit(grid))}


def rights_table(
    grid: Grid, rights: Mapping[str, Mapping[str, float]], **more: Mapping[str, Mapping[str, float]]
) -> Table:
    """Each holder's pipelines and gas, and any `more` columns of volumes by product."""
    title = f"Rights{in_units(grid.quantity_unit)}"
    grid = grid.folded or grid
    gas = {*grid.products[grid.directions :], *(storage.id for storage in grid.storages)}
    labels = product_names(grid)

    rows = []
    for name, held in rights.items():
        cells = [name, _shown({product: held[product] for product in held if product not in gas}, labels)]
        if gas:
            cells.append(_shown({product: held[product] for product in held if product in gas}, {}))
        cells += [_shown(column[name], labels) for column in more.values()]
        rows.append(cells)
    header = ["participant", "pipelines", "gas", *more] if gas else ["participant", "pipelines", *more]
    return Table(title, header, rows, "l" * len(header))


def _money(outcome: Outcome) -> Scale:
    return Scale.of(money_unit(outcome.scenario.grid), float(outcome.values.max(initial=0.0)))


def _accounts_table(title: str, people: Mapping[str, Mapping[str, Any]], outcome: Outcome) -> Table:
    money = _money(outcome)
    bidders_differ = len({row["bidder"] for row in people.values()}) > 1
    names = [f"{name}\n{row['bidder']}" if bidders_differ else name for name, row in people.items()]
    keys = list(AMOUNTS)
    if outcome.before_trade:
        keys.insert(keys.index("utility"), "sales")
    columns = []
    for key in keys:
        divisor = 1 if key == "delivered" else money.divisor
        columns.append(aligned([row[key] / divisor for row in people.values()]))
    header = ["participant", *(key.replace("_", "\n") for key in keys)]
    title += in_units(outcome.scenario.grid.quantity_unit, money.unit)
    return Table(title, header, list(zip(names, *columns, strict=True)))


def _unused_rights(outcome: Outcome) -> dict[str, dict[str, float]]:
    """By participant and link: what is held and carries no gas, summed over the periods."""
    grid = outcome.scenario.grid
    fold = fold_of(grid)
    spare = left_over(outcome.held, outcome.flows[:, : len(grid.products)])
    totals = fold.links(spare).sum(axis=1)
    unused = {}
    for participant, volumes, held in zip(outcome.scenario.participants, totals, outcome.held, strict=True):
        dust = 1e-9 * held.max(initial=0.0)
        by_link = zip(fold.grid.links, volumes, strict=True)
        unused[participant.name] = {link.name: volume for link, volume in by_link if volume > dust}
    return unused


def _hub_price_table(outcome: Outcome) -> Table:
    grid = outcome.scenario.grid
    prices = mean_hub_prices(outcome)
    rows = list(zip(prices, aligned(list(prices.values())), strict=True))
    title = "Hub prices, as means" if grid.folded else "Hub prices"
    return Table(title + in_units(grid.price_unit), ["node", "price"], rows)


def participant_tables(title: str, people: Mapping[str, Mapping[str, Any]], outcome: Outcome) -> list[Table]:
    """Each participant's accounts, its rights, and any hub prices."""
    grid = outcome.scenario.grid
    rights = {name: row["rights"] for name, row in people.items()}
    more = {}
    if grid.bookings:
        more["booked"] = {name: row["booked"] for name, row in people.items()}
    more["unused"] = _unused_rights(outcome)
    tables = [_accounts_table(title, people, outcome), rights_table(grid, rights, **more)]
    if outcome.prices:
        tables.append(_hub_price_table(outcome))
    return tables


def year_table(measures: Sequence[Measure], parts: Parts) -> list[Table]:
    """A table with a row for each period, or none if there are no periods."""
    shown = [measure for measure in measures if measure.name in parts]
    if not shown:
        return []
    periods = list(parts[shown[0].name])
    header = ["period"]
    columns = []
    for measure in shown:
        values = parts[measure.name]
        scale = Scale.of(measure.unit, max(map(abs, values.values())))
        header.append(scale.under(measure.name).replace("-", "\n"))
        columns.append([exact(scale(values.get(period))) for period in periods])
    rows = [list(row) for row in zip(periods, *columns, strict=True)]
    return [Table("Through the year", header, rows)]


def metric_table(metrics: Mapping[str, float | None], measures: Mapping[str, Measure]) -> Table:
    """Each metric's value, and a column of units if any has one."""
    rows = []
    for name, value in metrics.items():
        scale = Scale.of(measures[name].unit, abs(value or 0.0))
        rows.append([name, exact(scale(value)), scale.unit])
    if any(unit for _, _, unit in rows):
        return Table("Metrics", ["metric", "value", "unit"], rows, "lrl")
    return Table("Metrics", ["metric", "value"], [[name, value] for name, value, _ in rows], "lr")


def note_lines(notes: Iterable[Mapping[str, Any]]) -> list[str]:
    return [f"Note ({note['kind']}): {note['text']}" for note in notes]


def finding(mechanism: str, outcome: Outcome) -> str:
    """What is paid and kept, who fares best and worst, and how much goes unused."""
    if not (outcome.delivered.any() or outcome.payments.any()):
        return f"Under {mechanism}, no gas is delivered and nobody pays."
    utilities = outcome.utilities
    held = outcome.held.sum()
    scale = _money(outcome)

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
