"""The quotes for gas that bidders plan on. Demand counts for them only as far as an opening bid backs it."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from pipecap.errors import InputError, unknown
from pipecap.interfaces import Agent
from pipecap.interfaces.agent import current_outlook, default_answers
from pipecap.interfaces.clock_answers import ClockAnswers
from pipecap.interfaces.outlooks import PLAIN_OUTLOOK
from pipecap.interfaces.sealed_bids import on_products
from pipecap.kit.clock import Round
from pipecap.kit.gas import limited_sources
from pipecap.model import Array, Offer, ProductBid
from pipecap.sale import Sale
from pipecap.solvers.graph import OPEN_TO_ALL
from pipecap.solvers.layouts import BOUGHT, QUANTITY
from pipecap.solvers.node_prices import pooled_market
from pipecap.solvers.tolerances import OVERSALE
from pipecap.solvers.welfare import competitive_prices

HAIR = 1e-7
"""Quotes are lower by this share of the rent, as the last buyer at a competitive price would not open a bid."""
MOST_REQUOTES, MOST_PRODUCT_BIDS = 4, 10
ANSWERS = {"volumes": {"outlook", "volumes"}, "product_bids": {"product_bids"}}
"""For each question that a mechanism may ask, the methods that a strategy answers it with."""


def _competitive(sale: Sale) -> Array:
    """The rent of each limited source, if what is still unsold served the demand that is left competitively.

    Rights that are held count as far as their holders have a use for them.
    """
    grid, unserved, capacity = sale.grid, sale.unserved, sale.unsold()
    graph, products = unserved.graph, len(capacity)
    if sale.spare.any():
        flows = unserved.plan(sale.spare, capacity)[0][:, :products]
        capacity = capacity + np.minimum(flows, sale.spare).sum(axis=0)
    if graph.has_reserved_sources:
        rents = competitive_prices(grid, unserved.as_participants(sale.names), capacity)
    else:
        rents = pooled_market(unserved, capacity, graph.cost).rents[:products]
    return np.where(limited_sources(grid) & (graph.owner[:products] == OPEN_TO_ALL), rents * (1 - HAIR), 0.0)


def _openings(agent: Agent, own: Sale, offer: Offer, asks: str) -> tuple[Array, Array]:
    """The volumes that its declared demand calls for, and those that it bids."""

    def total(bids: Sequence[ProductBid]) -> Array:
        products = np.array([bid.product for bid in bids], np.intp)
        return np.bincount(products, [bid.quantity for bid in bids], len(offer.limit)).astype(np.float64)

    if asks == "product_bids":
        return total(on_products(own, offer, MOST_PRODUCT_BIDS)), total(agent.product_bids(MOST_PRODUCT_BIDS, offer))
    bids = agent.volumes(offer)
    current_outlook(agent).forget()
    return ClockAnswers().volumes(own, offer, PLAIN_OUTLOOK, True), bids


def _reached(sale: Sale, volumes: Array, quotes: Array) -> Array:
    """By step, the demand that limited gas could reach over these volumes, at a gain."""
    is_gas, graph = limited_sources(sale.grid), sale.unserved.graph
    costs = graph.costs.copy()
    costs[BOUGHT, : len(quotes)] += quotes
    costs[:, len(quotes) :] = np.inf
    return sale.unserved.plan(sale.spare + volumes * ~is_gas, sale.unsold() * is_gas, opening=True, costs=costs)[1]


def quotes(agents: Sequence[Agent], sale: Sale, opened_at: Callable[[Array], Round], asks: str) -> Array:
    """Bidders are asked for their opening bids at these quotes. Demand that they leave without a route is struck out.

    Then the gas is quoted anew. A bidder that gives the default answers always backs its demand, and is not asked.
    """
    if asks not in ANSWERS:
        raise InputError(unknown("question", asks, ANSWERS))
    doubted = [bidder for bidder, agent in enumerate(agents) if not default_answers(agent) >= ANSWERS[asks]]
    rents = _competitive(sale)
    for _ in range(MOST_REQUOTES if doubted else 0):
        if not rents.any():
            break
        clock, (called_for, bids) = opened_at(rents), np.zeros((2, *sale.won.shape))
        for bidder in doubted:
            called_for[bidder], bids[bidder] = _openings(agents[bidder], sale.row(bidder), clock.offer(bidder), asks)
        backed = _reached(sale, bids, rents)
        is_bluff = backed < _reached(sale, called_for, rents) * (1 - OVERSALE)
        if not is_bluff.any():
            break
        sale = attrs.evolve(sale, unserved=sale.unserved.after((sale.unserved.table[:, QUANTITY] - backed) * is_bluff))
        rents = _competitive(sale)
    return rents
