"""An outcome by participant, by product and by node."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import attrs
import numpy as np

from pipecap.errors import InputError, unknown
from pipecap.kit.accounts import charges_by_product
from pipecap.model import Array, Outcome
from pipecap.model.values import tidy

Parts: TypeAlias = dict[str, dict[str, float]]
"""For each measure, its value by name. A name is left out where the measure is undefined."""


@attrs.frozen
class Measure:
    name: str
    better: str | None
    unit: str
    meaning: str = ""


def _named(names: Iterable[str], values: Array) -> dict[str, float]:
    return {name: tidy(value) for name, value in zip(names, values.tolist(), strict=True) if value == value}


def _by_participant(outcome: Outcome) -> list[dict[str, float]]:
    names = [participant.name for participant in outcome.scenario.participants]
    return [_named(names, values) for values in (outcome.utilities, outcome.payments, outcome.delivered)]


def _by_product(outcome: Outcome) -> list[dict[str, float]]:
    grid = outcome.scenario.grid
    products = len(grid.products)
    flows = outcome.flows[:, :products].sum(axis=0)
    net_flows = flows
    if outcome.allocation.flows is not None:
        net_flows = flows - np.where(grid.opposite >= 0, flows[grid.opposite], 0.0)
    sold, revenue = (
        outcome.rights.reshape(len(outcome.flows), products).sum(axis=0),
        charges_by_product(outcome).sum(axis=0),
    )
    used = np.divide(flows, grid.capacity, out=np.full(products, np.nan), where=grid.capacity > 0)
    price = np.divide(revenue, sold, out=np.full(products, np.nan), where=sold > 0)
    full = np.where(grid.capacity > 0, net_flows >= grid.capacity * (1 - 1e-7), np.nan)
    return [_named(grid.products, values) for values in (used, price, revenue, full)]


def _by_node(outcome: Outcome) -> list[dict[str, float]]:
    grid = outcome.scenario.grid
    positions = dict.fromkeys(grid.nodes, 0.0)
    homes = {source.participant: source.node for source in grid.sources}
    homes |= {producer: producer for producer in homes if producer in positions}
    for participant, utility in zip(outcome.scenario.participants, outcome.utilities.tolist(), strict=True):
        wanted = sum(step.quantity for step in participant.demand)
        if participant.name in homes or not wanted:
            positions[homes.get(participant.name, participant.nodes[0])] += utility
        else:
            for step in participant.demand:
                positions[step.node] += utility * step.quantity / wanted
    for link, revenue in zip(grid.links[: grid.directions], charges_by_product(outcome).sum(axis=0), strict=False):
        positions[link.from_node or ""] += revenue / 2
        positions[link.to_node] += revenue / 2
    return [_named(positions, np.array(list(positions.values()))), dict(outcome.prices)]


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
            Measure(
                "net-position",
                "higher",
                "money",
                "The utility of a place's shippers, plus half of the auction revenue on each of its pipelines."
                " A producer counts at the node of its name, or else at its own source."
                " Tariffs and gas rents go to nobody.",
            ),
            Measure("hub-price", None, "price", "The price of gas at a node's hub."),
        ],
    ),
    "product": (
        _by_product,
        [
            Measure("used", None, "share", "The flow on a product, over its capacity."),
            Measure("price", None, "price", "The mean price paid for a product, where any was sold."),
            Measure("revenue", None, "money", "What is paid for a product."),
            Measure("full", None, "share", "How often the flow on a product fills it."),
        ],
    ),
}


def measures_of(by: Iterable[str], hubs: bool) -> list[Measure]:
    return [measure for kind in by for measure in BREAKDOWNS[kind][1] if hubs or measure.name != "hub-price"]


def choose_breakdowns(by: str | Iterable[str], countries: bool) -> tuple[str, ...]:
    """Where nodes are countries, those who ask for participants get the countries' net positions too."""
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
