"""An outcome by participant, by node, by operator, product, period and sale."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import attrs
import numpy as np

from pipecap.auction.accounts import NO_PRODUCT, Accounts, unattributed
from pipecap.errors import InputError, unknown
from pipecap.kit.accounts import charges_by_product
from pipecap.model import Array, Outcome
from pipecap.model.folding import fold_of
from pipecap.model.grid import opposing
from pipecap.model.links import STORAGE_KINDS
from pipecap.model.values import ratio, tidy
from pipecap.notes import note
from pipecap.solvers.tolerances import OVERSALE

Parts: TypeAlias = dict[str, dict[str, float]]
"""For each measure, its value by name. A name is left out where the measure is undefined."""


@attrs.frozen
class Measure:
    name: str
    better: str | None
    unit: str
    meaning: str = ""


def named(names: Iterable[str], values: Array) -> dict[str, float]:
    return {name: tidy(value) for name, value in zip(names, values.tolist(), strict=True) if value == value}


def _by_participant(outcome: Outcome) -> list[dict[str, float]]:
    names = [participant.name for participant in outcome.scenario.participants]
    return [named(names, values) for values in (outcome.utilities, outcome.payments, outcome.delivered)]


def _is_full(outcome: Outcome) -> Array:
    """1 or 0 for each product."""
    grid = outcome.scenario.grid
    flows = outcome.flows[:, : len(grid.products)].sum(axis=0)
    if outcome.allocation.flows is not None:
        flows = flows - opposing(grid, flows)
    return np.asarray((flows >= grid.capacity * (1 - OVERSALE)) & (grid.capacity > 0), np.float64)


def _by_product(outcome: Outcome) -> list[dict[str, float]]:
    grid, fold = outcome.scenario.grid, fold_of(outcome.scenario.grid)
    products, storages = fold.grid.products, [storage.id for storage in fold.grid.storages]
    rights, charges = outcome.rights.reshape(len(outcome.flows), len(grid.products)), charges_by_product(outcome)
    capacity, flows, sold, revenue = (
        fold.links(amounts.sum(axis=0)).sum(axis=0)[: len(products)]
        for amounts in (grid.capacity[None], outcome.flows, rights, charges)
    )
    full = np.where(capacity > 0, fold.mean(fold.links(_is_full(outcome)))[: len(products)], np.nan)
    used, prices, revenues, fulls = (
        named(products, values)
        for values in (ratio(flows, capacity, np.nan), ratio(revenue, sold, np.nan), revenue, full)
    )
    rents = sum(fold.storages(charges.sum(axis=0), kind).sum(axis=0) for kind in STORAGE_KINDS)
    taken = set(products)
    revenues |= named((f"{name} storage" if name in taken else name for name in storages), np.asarray(rents))
    if fees := unattributed(outcome, charges).sum():
        revenues[NO_PRODUCT] = tidy(fees)
    return [used, prices, revenues, fulls]


def hub_prices(outcome: Outcome) -> Array:
    """By period and node, with NaN where there is none."""
    grid = outcome.scenario.grid
    return fold_of(grid).nodes(np.array([outcome.prices.get(node, np.nan) for node in grid.nodes]))


def mean_hub_prices(outcome: Outcome) -> dict[str, float]:
    fold = fold_of(outcome.scenario.grid)
    return named(fold.grid.nodes, fold.mean(hub_prices(outcome)))


def _by_node(outcome: Outcome) -> list[dict[str, float]]:
    accounts = Accounts(outcome)
    shippers, producers, operators = accounts.shippers(), accounts.producers(), accounts.operators()
    parts = (shippers + producers + operators, shippers, producers, operators, shippers + accounts.premiums())
    return [*(named(accounts.places, values) for values in parts), mean_hub_prices(outcome)]


def _by_operator(outcome: Outcome) -> list[dict[str, float]]:
    return [{name: tidy(income) for name, income in Accounts(outcome).incomes().items()}]


def _by_period(outcome: Outcome) -> list[dict[str, float]]:
    grid, fold = outcome.scenario.grid, fold_of(outcome.scenario.grid)
    if not grid.folded:
        note("one-period", "This network has no periods, so --by period adds nothing.")
        return [{} for _ in BY_PERIOD]
    flows, charges = outcome.flows.sum(axis=0), charges_by_product(outcome).sum(axis=0)
    pipelines, gas = slice(fold.grid.directions), slice(fold.grid.directions, None)
    bought = fold.links(flows)[:, gas].sum(axis=1)
    paid = (fold.links(flows * [link.cost for link in grid.links]) + fold.links(charges))[:, gas].sum(axis=1)
    withdrawn = (fold.storages(flows, "withdrawal") - fold.storages(flows, "injection")).sum(axis=1)
    borders = (fold.links(grid.capacity)[:, pipelines] > 0).sum(axis=1).astype(np.float64)
    by_period = (
        (bought + withdrawn) / fold.days,
        fold.storages(flows, "volume").sum(axis=1),
        ratio(paid, bought, np.nan),
        ratio(fold.links(_is_full(outcome))[:, pipelines].sum(axis=1), borders, np.nan),
        fold.links(charges)[:, pipelines].sum(axis=1),
    )
    return [named((period.name for period in fold.periods), values) for values in by_period]


def _by_sale(outcome: Outcome) -> list[dict[str, float]]:
    if not outcome.by_sale:
        note("one-sale", "This network has no calendar, so --by sale adds nothing.")
    sold, tariffs, premiums = (
        {name: tidy(sale[at].sum()) for name, sale in outcome.by_sale.items()} for at in range(3)
    )
    return [sold, tariffs if outcome.scenario.grid.tariffs == "bookings" else {}, premiums]


BY_SALE = [
    Measure("sold", None, "quantity", "The capacity sold, over all pipelines and days."),
    Measure("tariffs", None, "money", "The tariffs on it."),
    Measure("premiums", None, "money", "What is paid for it on top of the tariffs."),
]
BY_PERIOD = [
    Measure("supplied", None, "rate", "The gas that reaches consumers, in a day."),
    Measure("stored", None, "stock", "The gas in storage at the end of the period."),
    Measure("gas-price", None, "price", "The mean price paid for gas at the sources, with any rent."),
    Measure("borders-full", None, "share", "The share of pipeline directions that are full."),
    Measure("congestion-revenue", None, "money", "What is paid for the period's pipelines."),
]
PARTIES = {
    "shippers": Measure("shipper-surplus", "higher", "money", "The utility of a place's shippers."),
    "producers and storages": Measure("producer-rent", "higher", "money", "The rents of its sources and storages."),
    "operators": Measure("operator-surplus", "higher", "money", "Half of its pipelines' income, less operating costs."),
}
"""The parts of a place's welfare, by who gets them."""
OPERATOR_INCOME = Measure("operator-income", "higher", "money", "An operator's tariffs and premiums.")
ADDITIVE = ("welfare", *(party.name for party in PARTIES.values()), OPERATOR_INCOME.name)
"""Their names add up to a total, so one that a scenario lacks has zero there."""
BREAKDOWNS: dict[str, tuple[Callable[[Outcome], list[dict[str, float]]], list[Measure]]] = {
    "participant": (
        _by_participant,
        [
            Measure("utility", "higher", "money", "A participant's utility after its payment."),
            Measure("payment", None, "money", "What a participant pays."),
            Measure("delivered", None, "quantity", "The demand of a participant that is served."),
        ],
    ),
    "node": (
        _by_node,
        [
            Measure("welfare", "higher", "money", "What a place's shippers, producers, storages and operators gain."),
            *PARTIES.values(),
            Measure("net-position", "higher", "money", "Its shippers' utility, plus half of its pipelines' premiums."),
            Measure("hub-price", None, "price", "The price of gas at a node's hub."),
        ],
    ),
    "operator": (_by_operator, [OPERATOR_INCOME]),
    "product": (
        _by_product,
        [
            Measure("used", None, "share", "The flow on a product, over its capacity."),
            Measure("price", None, "price", "The mean price paid for a product, where any was sold."),
            Measure("revenue", None, "money", "What is paid for a product."),
            Measure("full", None, "share", "How often the flow on a product fills it."),
        ],
    ),
    "period": (_by_period, BY_PERIOD),
    "sale": (_by_sale, BY_SALE),
}


def measures_of(by: Iterable[str], hubs: bool) -> list[Measure]:
    return [measure for kind in by for measure in BREAKDOWNS[kind][1] if hubs or measure.name != "hub-price"]


def choose_breakdowns(by: str | Iterable[str], countries: bool) -> tuple[str, ...]:
    """Where nodes are countries, those who ask for participants get the countries' welfare too."""
    asked = [by] if isinstance(by, str) else list(by)
    for kind in asked:
        if kind not in BREAKDOWNS:
            raise InputError(f"--by: {unknown('breakdown', str(kind), BREAKDOWNS)}")
    return tuple(
        kind for kind in BREAKDOWNS if kind in asked or (kind == "node" and countries and "participant" in asked)
    )


def break_down(outcome: Outcome, by: Iterable[str]) -> Parts:
    parts: Parts = {}
    for kind in by:
        measure_all, measures = BREAKDOWNS[kind]
        parts |= {
            measure.name: values for measure, values in zip(measures, measure_all(outcome), strict=True) if values
        }
    return parts
