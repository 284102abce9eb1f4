"""The payment rules of the sealed-bid auctions that one linear program clears."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pipecap import Allocation, Array, Market, option, vcg_payments
from pipecap_plugins.mechanisms.core_selection import core_utilities


def payment_option() -> Any:
    return option(
        "vcg",
        "The harm done to others, the value bid, congestion prices, or the least-revenue core point nearest to VCG.",
        choices=("vcg", "bid", "dual", "core"),
    )


def charge(rule: str, market: Market, flows: Array, values: Array, fallback: Callable[[], Array]) -> Allocation:
    """The allocation of these flows, with payments by the rule.

    `values` is what each award is worth by the bids. `fallback()` is what each bidder could have with no rights
    at all, from an unlimited source at its own node; nobody is charged for that.
    """
    rights, charges = flows[:, : len(market.grid.products)], None
    if rule == "bid":
        payments = values - fallback()
    elif rule == "dual":
        prices = market.congestion_prices()
        if market.netting:  # a flow against the congestion earns its price
            prices = prices - np.where(market.grid.opposite >= 0, prices[market.grid.opposite], 0.0)
        charges = rights * prices
        payments = charges.sum(axis=1)
    else:
        payments = vcg_payments(values, market.welfare_without)
        if rule == "core":
            payments = values - core_utilities(market, fallback(), values - payments)
    if charges is None:
        payments[np.abs(payments) <= 1e-11 * market.welfare] = 0.0
    return Allocation(rights, payments, flows=flows if market.netting else None, charges=charges)
