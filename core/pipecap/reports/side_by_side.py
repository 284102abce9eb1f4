"""One scenario under two entrants, as figures by pipeline and by shipper, and as tables of those that differ most."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pipecap.auction.diagnosis import Diagnosis
from pipecap.auction.losses import CAUSES
from pipecap.model import Array
from pipecap.model.folding import fold_of
from pipecap.model.money import money_unit
from pipecap.model.values import ratio, tidy
from pipecap.reports.blocks import Table
from pipecap.reports.loss_split import LOSSES_KEY
from pipecap.reports.numbers import Scale, rounded, spoken

Figures = dict[str, Array]
"""For each measure, its value by pipeline or by shipper."""
DIFFERS = 1e-7

PIPELINES_KEY = (
    "Sold counts old bookings too. The price is the mean premium on top of the tariff. A clock can end with a premium"
    " and capacity unsold, if demand falls in one lump. Payments for routes are shared among scarce pipelines."
)
SHIPPERS_KEY = "Paid is on top of tariffs and gas prices. Paid for unused rights counts any tariffs on them too."


def by_pipeline(diagnosis: Diagnosis) -> Figures:
    """Over the whole year, if there is one."""
    total = diagnosis.over_the_year
    return {
        "capacity": total(diagnosis.capacity),
        "sold": total(diagnosis.held.sum(axis=0)),
        "used": total(diagnosis.flows.sum(axis=0)),
        "price": ratio(total(diagnosis.premiums.sum(axis=0)), total(diagnosis.won.sum(axis=0))),
        "scarcity": ratio(total(diagnosis.scarcity * diagnosis.capacity), total(diagnosis.capacity)),
    }


def by_shipper(diagnosis: Diagnosis) -> Figures:
    outcome = diagnosis.outcome
    return {
        "served": outcome.delivered,
        "paid": outcome.payments,
        "paid_for_unused": diagnosis.paid_for_idle.sum(axis=1),
        "utility": outcome.utilities,
    }


def pipelines_that_differ(diagnoses: Mapping[str, Diagnosis]) -> list[dict[str, Any]]:
    """Each pipeline whose results differ, with those of each entrant. The greatest differences in money come first."""
    figures = {entrant: by_pipeline(diagnosis) for entrant, diagnosis in diagnoses.items()}
    first, second = figures.values()
    volumes = np.maximum(np.abs(first["used"] - second["used"]), np.abs(first["sold"] - second["sold"]))
    premiums = np.abs(first["price"] * first["sold"] - second["price"] * second["sold"])
    money = volumes * first["scarcity"] + premiums
    differs = (volumes > DIFFERS * first["capacity"]) | (premiums > DIFFERS * first["price"] * first["sold"])

    grid = fold_of(next(iter(diagnoses.values())).outcome.scenario.grid).grid
    return [
        {
            "product": grid.products[place],
            "label": grid.labels[grid.products[place]],
            "capacity": tidy(first["capacity"][place]),
            "entrants": _at(figures, place, ("sold", "used", "price")),
        }
        for place in np.lexsort([-volumes, -money]).tolist()
        if differs[place]
    ]


def shippers_that_differ(diagnoses: Mapping[str, Diagnosis]) -> list[dict[str, Any]]:
    """The same for the shippers, by the differences in their utility and in the value of their gas."""
    figures = {entrant: by_shipper(diagnosis) for entrant, diagnosis in diagnoses.items()}
    first, second = (diagnosis.outcome for diagnosis in diagnoses.values())
    money = np.abs(first.utilities - second.utilities) + np.abs(first.values - second.values)
    dust = DIFFERS * max(first.values.sum(), second.values.sum())
    names = next(iter(diagnoses.values())).names
    measures = ("served", "paid", "paid_for_unused", "utility")
    return [
        {"name": names[place], "entrants": _at(figures, place, measures)}
        for place in np.argsort(-money, kind="stable").tolist()
        if money[place] > dust
    ]


def _at(figures: Mapping[str, Figures], place: int, measures: tuple[str, ...]) -> dict[str, dict[str, float]]:
    return {entrant: {one: tidy(own[one][place]) for one in measures} for entrant, own in figures.items()}


def losses_table(diagnoses: Mapping[str, Diagnosis]) -> Table:
    first = next(iter(diagnoses.values()))
    amounts = {
        entrant: [diagnosis.outcome.welfare, *(getattr(diagnosis.losses, cause) for cause in CAUSES)]
        for entrant, diagnosis in diagnoses.items()
    }
    scale = Scale.of(money_unit(first.outcome.scenario.grid), first.losses.best)
    columns = [_column([own[place] for own in amounts.values()], scale) for place in range(1 + len(CAUSES))]
    [best] = _column([first.losses.best], scale)
    title = f"Welfare reached and lost, of a possible {scale.after(best)}"
    header = ["entrant", "reached", *(f"lost:\n{cause}" for cause in CAUSES)]
    return Table(title, header, list(zip(amounts, *columns, strict=True)), key=LOSSES_KEY)


def pipeline_table(diagnosis: Diagnosis, pipelines: list[dict[str, Any]], most: int) -> Table:
    grid = diagnosis.outcome.scenario.grid
    volume = Scale(1.0, spoken(grid.quantity_unit))
    shown = pipelines[:most]
    measures = {"sold": volume, "used": volume, "price": Scale(1.0, grid.price_unit)}
    names = [[one["label"], *_column([one["capacity"]], volume)] for one in shown]
    header = ["pipeline", volume.under("capacity")]
    return _paired_table("pipelines", len(pipelines), header, names, shown, measures, PIPELINES_KEY)


def shipper_table(diagnosis: Diagnosis, shippers: list[dict[str, Any]], most: int) -> Table:
    grid = diagnosis.outcome.scenario.grid
    shown = shippers[:most]
    largest = max(abs(own[key]) for one in shown for own in one["entrants"].values() for key in ("paid", "utility"))
    money = Scale.of(money_unit(grid), largest)
    measures = {"served": Scale(1.0, spoken(grid.quantity_unit))} | dict.fromkeys(
        ("paid", "paid_for_unused", "utility"), money
    )
    return _paired_table(
        "shippers", len(shippers), ["shipper"], [[one["name"]] for one in shown], shown, measures, SHIPPERS_KEY
    )


def _paired_table(
    what: str,
    count: int,
    header: list[str],
    names: list[list[str]],
    shown: list[dict[str, Any]],
    measures: Mapping[str, Scale],
    key: str,
) -> Table:
    """A row for each entrant, under the `names` of each pipeline or shipper."""
    figures = [own for one in shown for own in one["entrants"].values()]
    columns = [_column([own[measure] for own in figures], scale) for measure, scale in measures.items()]
    openings = []
    for cells, one in zip(names, shown, strict=True):
        first, second = one["entrants"]
        openings += [[*cells, first], [*[""] * len(cells), second]]
    rows = [[*opening, *cells] for opening, *cells in zip(openings, *columns, strict=True)]

    headings = [scale.under(measure.replace("_for_", " for\n")) for measure, scale in measures.items()]
    title = (
        f"The {what} that differ" if count == len(shown) else f"The {what} that differ most: {len(shown)} of {count}"
    )
    return Table(title, [*header, "under", *headings], rows, "l".ljust(len(header), "r") + "l", key=key)


def _column(values: list[float], scale: Scale) -> list[str]:
    """Figures with the same decimals, and with none where all are whole."""
    scaled = [value / scale.divisor for value in values]
    size = max(map(abs, scaled))
    if size < 1e9 and all(round(value, 6).is_integer() for value in scaled):
        return [f"{round(value):,}" for value in scaled]
    return [rounded(value if abs(value) > DIFFERS * size else 0.0, size) for value in scaled]
