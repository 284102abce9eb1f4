"""What each product earned."""

import numpy as np

from pipecap.model import Array, Link, Outcome
from pipecap.model.values import ratio
from pipecap.notes import note
from pipecap.solvers.tolerances import ROUNDING
from pipecap.solvers.welfare import congestion_prices

SHARED_OUT = (
    "This mechanism prices no pipeline by itself, so its revenue is shared among {products} in proportion to"
    " their congestion rents. That is a convention: it moves money between operators and places, and no total."
)


def _shares(outcome: Outcome, revenue: float) -> Array:
    """Each product's share of a revenue. Who pays how much can hang on a tie, and the total cannot."""
    sold = outcome.rights.sum(axis=0)
    pipelines = sold.copy()
    pipelines[outcome.scenario.grid.directions :] = 0.0
    if outcome.allocation.gas is not None:  # the gas has been paid for apart
        sold = pipelines
    rents = sold * congestion_prices(outcome.scenario)
    volumes = pipelines if pipelines.any() else sold
    beyond_rents = max(abs(revenue) - rents.sum(), 0.0)
    weights = rents + beyond_rents * ratio(volumes, volumes.sum())
    if not weights.any():
        weights = volumes
    return ratio(weights, weights.sum())


def _shared_out(outcome: Outcome, payments: Array) -> Array:
    shares = _shares(outcome, payments.sum())
    if np.count_nonzero(shares) > 1:
        products = "pipelines and gas" if outcome.allocation.gas is None else "pipelines"
        note("shared-revenue", SHARED_OUT.format(products=products))
    return np.outer(payments, shares)


def _idle_gas_charges(outcome: Outcome, auctioned: Outcome) -> Array:
    """What was paid at the hubs for gas that the auction had left over."""
    links = outcome.scenario.grid.links[: outcome.rights.shape[1]]

    def rent(link: Link) -> float:
        gap = outcome.prices.get(link.to_node, 0.0) - outcome.prices.get(link.from_node or "", 0.0)
        return 0.0 if link.participant else max(gap - link.cost, 0.0)

    weights = (outcome.rights - auctioned.rights) * [rent(link) for link in links]
    paid = outcome.payments - auctioned.payments
    return paid[:, None] * ratio(weights, weights.sum(axis=1, keepdims=True))


def charges_by_product(outcome: Outcome) -> Array:
    """Each participant's payment, split by product.

    Where the mechanism reports no charges, all payments are split alike: in proportion to the congestion rents of
    what was sold, at true demand. Revenue beyond those rents is split over the pipeline rights by volume, or else
    over the gas. Where nothing was sold, a payment belongs to no product. What a gas market charged stays with its gas.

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
    gas = outcome.allocation.gas
    if gas is not None:
        gas_charges = gas.charges
        premiums = outcome.payments - gas_charges.sum(axis=1)
        premiums[np.abs(premiums) <= ROUNDING * np.abs(gas_charges).sum(axis=1)] = 0.0
        return gas_charges + _shared_out(outcome, premiums) if premiums.any() else gas_charges
    if not outcome.payments.any():
        return np.zeros(shape)
    if outcome.before_trade:
        return charges_by_product(outcome.before_trade) + _idle_gas_charges(outcome, outcome.before_trade)
    return _shared_out(outcome, outcome.payments)
