"""The payment rules of the sealed-bid auctions that one linear program clears."""

from typing import Any

import numpy as np

from pipecap.errors import InputError, unknown
from pipecap.interfaces import option
from pipecap.kit.core_selection import core_utilities
from pipecap.kit.route_market import RouteMarket
from pipecap.model import Allocation, Array
from pipecap.model.grid import opposing
from pipecap.solvers.tolerances import NOISE, ROUNDING
from pipecap.solvers.welfare import FlowMarket

PAYMENT_RULES = ("vcg", "bid", "dual", "core")


def payment_option() -> Any:
    """The option `payment`, for a mechanism that hands it on to `charge`.

    Returns:
        An attrs field, "vcg" by default.

    Example:
        >>> @attrs.frozen
        ... class Mine:
        ...     payment: str = pipecap.kit.payment_option()
        >>> Mine().payment
        'vcg'
    """
    return option(
        "vcg",
        "The harm done to others, the value bid, congestion prices, or the least-revenue core point nearest to VCG.",
        choices=PAYMENT_RULES,
    )


def _vcg(market: RouteMarket | FlowMarket, rights: Array) -> Array:
    # Unless some flow rests on a counterflow, a bidder who uses nothing that is scarce does no harm.
    prices = market.shadow_prices
    scarce = prices + opposing(market.grid, prices) * market.netting > 0
    plain = not market.netting or bool((rights.sum(axis=0) <= market.grid.capacity * (1 + ROUNDING)).all())
    harmless = ((rights[:, scarce].sum(axis=1) == 0) & plain).tolist()
    return np.array([0.0 if is_harmless else market.harm(bidder) for bidder, is_harmless in enumerate(harmless)])


def charge(rule: str, market: RouteMarket | FlowMarket) -> Allocation:
    """Award the market's flows, and charge for them. Nobody pays for gas that needs no right.

    Args:
        rule: "vcg" for the harm done to the others, "bid" for the value bid, "dual" for the congestion prices,
            or "core" for the least revenue that no coalition can block, at the point nearest to VCG.
        market: A solved market. If it nets opposite flows, the awarded flows become obligations.

    Returns:
        The rights and the payments, with those of any sale that the bids were collected `after`.

    Example:
        >>> example = pipecap.scenario("paper-example")
        >>> market = pipecap.FlowMarket(example.grid, example.participants)
        >>> round(pipecap.kit.charge("vcg", market).payments.sum(), 2).item()
        267.5
    """
    if rule not in PAYMENT_RULES:
        raise InputError(unknown("payment", rule, PAYMENT_RULES))
    grid, values = market.grid, market.values
    rights, charges = market.flows[:, : len(grid.products)], None
    if rule == "bid":
        payments = values - market.values_without_rights()
        payments[np.abs(payments) <= NOISE * values] = 0.0
    elif rule == "dual":
        prices = market.congestion_prices()
        if market.netting:  # a flow against the congestion earns its price
            prices = prices - opposing(grid, prices)
        charges = rights * prices
        payments = charges.sum(axis=1)
    else:
        payments = _vcg(market, rights)
        if rule == "core" and not market.has_substitutes:
            payments = values - core_utilities(market, market.values_without_rights(), values - payments)
            payments[np.abs(payments) <= NOISE * market.welfare] = 0.0
    flows, details = market.flows if market.netting else None, {"vcg": 1.0} if rule == "vcg" else {}
    allocation = Allocation(rights, payments, flows=flows, charges=charges, details=details)
    earlier = market.bids.earlier if isinstance(market, RouteMarket) else None
    return earlier.joined_with(grid, allocation) if earlier else allocation
