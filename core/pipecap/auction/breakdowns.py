"""An outcome by participant, by node, by operator, product, period and sale."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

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
    """What a score is called, which way it is better, and its unit."""

    name: str
    better: str | None
    unit: str
    meaning: str = ""


def named(names: Iterable[str], values: Array) -> dict[str, float]:
    """The values by name, without those that are undefined."""
    pairs = zip(names, values.tolist(), strict=True)
    return {name: tidy(value) for name, value in pairs if not math.isnan(value)}


def _by_participant(outcome: Outcome) -> Parts:
    names = [participant.name for participant in outcome.scenario.participants]
    return {
        "utility": named(names, outcome.utilities),
        "payment": named(names, outcome.payments),
        "delivered": named(names, outcome.delivered),
    }


def _is_full(outcome: Outcome) -> Array:
    """1 for each product whose flow fills it, and 0 for the others."""
    grid = outcome.scenario.grid
    flows = outcome.flows[:, : len(grid.products)].sum(axis=0)
    if outcome.allocation.flows is not None:
        flows = flows - opposing(grid, flows)
    return np.asarray((flows >= grid.capacity * (1 - OVERSALE)) & (grid.capacity > 0), np.float64)


def _by_product(outcome: Outcome) -> Parts:
    grid = outcome.scenario.grid
    fold = fold_of(grid)
    products = fold.products
    charges = charges_by_product(outcome)

    def over_the_year(amounts: Array) -> Array:
        return np.asarray(fold.links(amounts).sum(axis=0)[fold.product_places])

    capacity = over_the_year(grid.capacity)
    flows = over_the_year(outcome.flows[:, : len(grid.products)].sum(axis=0))
    sold = over_the_year(outcome.rights.reshape(charges.shape).sum(axis=0))
    revenue = over_the_year(charges.sum(axis=0))
    how_often_full = fold.mean(fold.links(_is_full(outcome)))[fold.product_places]

    # Storages and fees are no products of the folded grid, but they are part of the revenue.
    revenues = named(products, revenue)
    rents = sum(fold.storages(charges.sum(axis=0), kind).sum(axis=0) for kind in STORAGE_KINDS)
    storages = [f"{one.id} storage" if one.id in products else one.id for one in fold.grid.storages]
    revenues |= named(storages, np.asarray(rents))
    fees = unattributed(outcome, charges).sum()
    if fees:
        revenues[NO_PRODUCT] = tidy(fees)
    return {
        "used": named(products, ratio(flows, capacity, np.nan)),
        "price": named(products, ratio(revenue, sold, np.nan)),
        "revenue": revenues,
        "full": named(products, np.where(capacity > 0, how_often_full, np.nan)),
    }


def hub_prices(outcome: Outcome) -> Array:
    """The price of gas by period and node, with NaN where there is none."""
    grid = outcome.scenario.grid
    return fold_of(grid).nodes(np.array([outcome.prices.get(node, np.nan) for node in grid.nodes]))


def mean_hub_prices(outcome: Outcome) -> dict[str, float]:
    fold = fold_of(outcome.scenario.grid)
    return named(fold.grid.nodes, fold.mean(hub_prices(outcome)))


def _by_node(outcome: Outcome) -> Parts:
    accounts = Accounts(outcome)
    shippers = accounts.shippers()
    producers = accounts.producers()
    operators = accounts.operators()
    return {
        "welfare": named(accounts.places, shippers + producers + operators),
        "shipper-surplus": named(accounts.places, shippers),
        "producer-rent": named(accounts.places, producers),
        "operator-surplus": named(accounts.places, operators),
        "net-position": named(accounts.places, shippers + accounts.premiums()),
        "hub-price": mean_hub_prices(outcome),
    }


def welfare_by_node(outcome: Outcome) -> dict[str, float]:
    """What each place's shippers, producers, storages and operators gain, as `--by node` shows it.

    Args:
        outcome: An auction's outcome, as a metric is handed it.

    Returns:
        The money by place, over the whole year if there is one. It adds up to the outcome's welfare.

    Example:
        >>> outcome = pipecap.run("aca", "paper-example").outcome
        >>> round(sum(pipecap.welfare_by_node(outcome).values()))
        3145
    """
    return _by_node(outcome)["welfare"]


def _by_operator(outcome: Outcome) -> Parts:
    return {"operator-income": {name: tidy(income) for name, income in Accounts(outcome).incomes().items()}}


def _by_period(outcome: Outcome) -> Parts:
    grid = outcome.scenario.grid
    if not grid.folded:
        note("one-period", "This network has no periods, so --by period adds nothing.")
        return {}
    fold = fold_of(grid)
    periods = [period.name for period in fold.periods]
    pipelines = slice(fold.grid.directions)
    sources = slice(fold.grid.directions, None)
    flows = outcome.flows.sum(axis=0)
    charges = fold.links(charges_by_product(outcome).sum(axis=0))

    bought = fold.links(flows)[:, sources].sum(axis=1)
    costs = fold.links(flows * [link.cost for link in grid.links])
    paid_for_gas = (costs + charges)[:, sources].sum(axis=1)
    withdrawn = (fold.storages(flows, "withdrawal") - fold.storages(flows, "injection")).sum(axis=1)
    open_borders = (fold.links(grid.capacity)[:, pipelines] > 0).sum(axis=1).astype(np.float64)
    full_borders = fold.links(_is_full(outcome))[:, pipelines].sum(axis=1)
    return {
        "supplied": named(periods, (bought + withdrawn) / fold.days),
        "stored": named(periods, fold.storages(flows, "volume").sum(axis=1)),
        "gas-price": named(periods, ratio(paid_for_gas, bought, np.nan)),
        "borders-full": named(periods, ratio(full_borders, open_borders, np.nan)),
        "congestion-revenue": named(periods, charges[:, pipelines].sum(axis=1)),
    }


def _by_sale(outcome: Outcome) -> Parts:
    if not outcome.by_sale:
        note("one-sale", "This network has no calendar, and this mechanism has no stages, so --by sale adds nothing.")
    sales = outcome.by_sale.items()
    parts = {"sold": {name: tidy(sale.rights.sum()) for name, sale in sales}}
    if outcome.scenario.grid.tariffs == "bookings":  # tariffs on flows belong to no sale
        parts["tariffs"] = {name: tidy(sale.tariffs.sum()) for name, sale in sales}
    parts["premiums"] = {name: tidy(sale.premiums.sum()) for name, sale in sales}
    return parts


class Breakdown(NamedTuple):
    """One choice of `--by`."""

    parts_of: Callable[[Outcome], Parts]
    measures: list[Measure]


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
BREAKDOWNS: dict[str, Breakdown] = {
    "participant": Breakdown(
        _by_participant,
        [
            Measure("utility", "higher", "money", "A participant's utility after its payment."),
            Measure("payment", None, "money", "What a participant pays."),
            Measure("delivered", None, "quantity", "The demand of a participant that is served."),
        ],
    ),
    "node": Breakdown(
        _by_node,
        [
            Measure("welfare", "higher", "money", "What a place's shippers, producers, storages and operators gain."),
            *PARTIES.values(),
            Measure("net-position", "higher", "money", "Its shippers' utility, plus half of its pipelines' premiums."),
            Measure("hub-price", None, "price", "The price of gas at a node's hub."),
        ],
    ),
    "operator": Breakdown(_by_operator, [OPERATOR_INCOME]),
    "product": Breakdown(
        _by_product,
        [
            Measure("used", None, "share", "The flow on a product, over its capacity."),
            Measure("price", None, "price", "The mean price paid for a product, where any was sold."),
            Measure("revenue", None, "money", "What is paid for a product."),
            Measure("full", None, "share", "How often the flow on a product fills it."),
        ],
    ),
    "period": Breakdown(_by_period, BY_PERIOD),
    "sale": Breakdown(_by_sale, BY_SALE),
}


def measures_of(by: Iterable[str], hubs: bool) -> list[Measure]:
    """The measures that these breakdowns give."""
    measures = [measure for kind in by for measure in BREAKDOWNS[kind].measures]
    return [measure for measure in measures if hubs or measure.name != "hub-price"]


def choose_breakdowns(by: str | Iterable[str], countries: bool) -> tuple[str, ...]:
    """The breakdowns asked for, in their usual order. Where nodes are countries, participants bring those too."""
    asked = [by] if isinstance(by, str) else list(by)
    for kind in asked:
        if kind not in BREAKDOWNS:
            raise InputError(f"--by: {unknown('breakdown', str(kind), BREAKDOWNS)}")
    if countries and "participant" in asked:
        asked.append("node")
    return tuple(kind for kind in BREAKDOWNS if kind in asked)


def break_down(outcome: Outcome, by: Iterable[str]) -> Parts:
    """The outcome's figures by name, for each measure that has any."""
    parts: Parts = {}
    for kind in by:
        parts |= {measure: values for measure, values in BREAKDOWNS[kind].parts_of(outcome).items() if values}
    return parts
