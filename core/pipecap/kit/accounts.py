"""What each product earned."""

import numpy as np

from pipecap.model import Array, Outcome
from pipecap.model.values import ratio
from pipecap.notes import note
from pipecap.solvers.welfare import congestion_prices

SHARED_OUT = (
    "This mechanism prices no pipeline by itself, so its revenue is shared among pipelines and gas in proportion to"
    " their congestion rents. That is a convention: it moves money between operators and places, and no total."
)


def _shares(outcome: Outcome) -> Array:
    """Each product's share of the revenue. Who pays how much can hang on a tie, and the total cannot."""
    sold, revenue = outcome.rights.sum(axis=0), abs(outcome.payments.sum())
    rents, pipelines = sold * congestion_prices(outcome.scenario), sold.copy()
    pipelines[outcome.scenario.grid.directions :] = 0.0
    volumes = pipelines if pipelines.any() else sold
    weights = rents + max(revenue - rents.sum(), 0.0) * ratio(volumes, volumes.sum())
    weights = weights if weights.any() else volumes
    return ratio(weights, weights.sum())


def _idle_gas_charges(outcome: Outcome, auctioned: Outcome) -> Array:
    """What was paid at the hubs for gas that the auction had left over."""
    price, links = outcome.prices.get, outcome.scenario.grid.links[: outcome.rights.shape[1]]
    gaps = [price(link.to_node, 0.0) - price(link.from_node or "", 0.0) - link.cost for link in links]
    weights = (outcome.rights - auctioned.rights) * np.maximum(gaps, 0.0) * [not link.participant for link in links]
    return (outcome.payments - auctioned.payments)[:, None] * ratio(weights, weights.sum(axis=1, keepdims=True))


def charges_by_product(outcome: Outcome) -> Array:
    """Each participant's payment, split by product.

    Where the mechanism reports no charges, all payments are split alike: in proportion to the congestion rents of
    what was sold, at true demand. Revenue beyond those rents is split over the pipeline rights by volume, or else
    over the gas. Where nothing was sold, a payment belongs to no product.

    Args:
        outcome: A settled auction.

    Returns:
        A row for each participant, and a column for each product.

    Example:
        >>> outcome = pipecap.run("od", "paper-example").outcome
        >>> round(pipecap.kit.charges_by_product(outcome).sum(), 2).item()
        267.5
    """
    shape = (len(outcome.payments), len(outcome.scenario.grid.products))
    if outcome.allocation.charges is not None:
        return outcome.allocation.charges.reshape(shape)
    if not outcome.payments.any():
        return np.zeros(shape)
    if outcome.before_trade:
        return charges_by_product(outcome.before_trade) + _idle_gas_charges(outcome, outcome.before_trade)
    if np.count_nonzero(shares := _shares(outcome)) > 1:
        note("shared-revenue", SHARED_OUT)
    return np.outer(outcome.payments, shares)
