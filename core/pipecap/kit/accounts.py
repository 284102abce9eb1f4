"""What each product earned."""

from functools import lru_cache

import numpy as np

from pipecap.model import Array, Outcome, Scenario
from pipecap.model.grid import opposing
from pipecap.solvers.welfare import competitive_prices


@lru_cache(maxsize=2)
def _congestion_prices(scenario: Scenario) -> Array:
    return competitive_prices(scenario.grid, scenario.participants, scenario.grid.capacity)


def charges_by_product(outcome: Outcome) -> Array:
    """Each participant's payment, split by product.

    Where the mechanism reports no charges, a payment is split in proportion to the congestion prices of what the
    payer uses, at true demand. If none of that is congested, it is split over the payer's pipeline rights by volume,
    or else over its gas. A payment by somebody with no rights belongs to no product.

    Args:
        outcome: A settled auction.

    Returns:
        A row for each participant, and a column for each product.

    Example:
        >>> outcome = pipecap.run("od", "paper-example").outcome
        >>> round(pipecap.kit.charges_by_product(outcome).sum(), 2).item()
        267.5
    """
    grid = outcome.scenario.grid
    shape = (len(outcome.payments), len(grid.products))
    if outcome.allocation.charges is not None:
        return outcome.allocation.charges.reshape(shape)
    if not outcome.payments.any():
        return np.zeros(shape)
    rights, prices = outcome.rights.reshape(shape), _congestion_prices(outcome.scenario)
    if outcome.allocation.flows is not None:  # a counterflow is paid for the congestion that it relieves
        prices = np.maximum(prices, opposing(grid, prices))
    weights = outcome.flows[:, : shape[1]] * prices
    for fallback in (rights * prices, rights * (np.arange(shape[1]) < grid.directions), rights):
        weights = np.where(weights.any(axis=1, keepdims=True), weights, fallback)
    totals = weights.sum(axis=1, keepdims=True)
    return np.asarray(outcome.payments[:, None] * np.divide(weights, totals, out=np.zeros(shape), where=totals > 0))
