"""The payment rules of the sealed-bid auctions that one linear program clears."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from pipecap.errors import InputError, unknown
from pipecap.interfaces import option
from pipecap.kit.after import flows_on
from pipecap.kit.core_selection import core_utilities
from pipecap.kit.gas import GAS_RULES, limited_sources
from pipecap.kit.gas_apart import market_with_unlimited_gas, surplus_without_pipelines
from pipecap.kit.route_bids import EarlierSale, RouteBids
from pipecap.kit.route_market import RouteMarket
from pipecap.model import Allocation, Array
from pipecap.model.gas import Contracts, GasSettlement
from pipecap.model.grid import opposing
from pipecap.model.outcome import allocation_of, award_of
from pipecap.solvers.flow_market import FlowMarket
from pipecap.solvers.tolerances import NOISE, ROUNDING, TOLERANCE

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
    """What each bidder's presence costs the others."""
    # A bidder who uses nothing that is scarce does no harm, unless some flow rests on a counterflow.
    prices = market.shadow_prices
    if market.netting:
        prices = prices + opposing(market.grid, prices)
    may_harm = rights[:, prices > 0].sum(axis=1) != 0
    if market.netting and (rights.sum(axis=0) > market.grid.capacity * (1 + ROUNDING)).any():
        may_harm[:] = True
    return np.array([market.harm(bidder) if harms else 0.0 for bidder, harms in enumerate(may_harm.tolist())])


def _payments(rule: str, market: RouteMarket | FlowMarket, fallbacks: Callable[[], Array]) -> Array:
    """By any rule but `dual`. The `fallbacks` are what each bidder could have without an award."""
    values = market.values
    if rule == "bid":
        payments = values - fallbacks()
        payments[np.abs(payments) <= NOISE * values] = 0.0
        return payments
    payments = _vcg(market, market.flows[:, : len(market.grid.products)])
    if rule == "core" and not market.has_substitutes:
        payments = values - core_utilities(market, fallbacks(), values - payments)
        payments[np.abs(payments) <= NOISE * market.welfare] = 0.0
    return payments


def _net_prices(market: RouteMarket | FlowMarket) -> Array:
    """The congestion prices. With netting, a flow against the congestion earns its price."""
    prices = market.congestion_prices()
    return prices - opposing(market.grid, prices) if market.netting else prices


def _charge_for_gas_and_pipelines(rule: str, market: RouteMarket | FlowMarket, rights: Array) -> Allocation:
    if rule == "dual":
        charges = rights * _net_prices(market)
        return Allocation(rights, charges.sum(axis=1), charges=charges)
    payments = _payments(rule, market, market.values_without_rights)
    return Allocation(rights, payments, details={"vcg": 1.0} if rule == "vcg" else {}, is_vcg=rule == "vcg")


def _charge_for_gas_apart(rule: str, market: RouteMarket | FlowMarket, rights: Array) -> Allocation:
    is_gas = limited_sources(market.grid)
    rents = market.gas_rents()
    awards = rights * is_gas
    gas = GasSettlement(Contracts(awards, rents, np.zeros(awards.shape)), awards, rents)
    pipelines_alone = market_with_unlimited_gas(market, rents)
    if rule == "dual":
        charges = rights * ~is_gas * _net_prices(pipelines_alone) + gas.charges
        return Allocation(rights, charges.sum(axis=1), charges=charges, gas=gas)

    # The market with unlimited gas may settle a tie in another way, but its utilities do not depend on that.
    # So each bidder keeps its real award, and pays the premium that leaves it the same utility.
    gas_charges = gas.charges.sum(axis=1)
    values = market.values - gas_charges
    fallbacks = np.minimum(surplus_without_pipelines(market, rents), values)  # a limit on routes can leave it less
    utilities = pipelines_alone.values - _payments(rule, pipelines_alone, lambda: fallbacks)
    premiums = values - utilities
    premiums[np.abs(premiums) <= TOLERANCE * market.values] = 0.0
    return Allocation(rights, premiums + gas_charges, gas=gas)


def _together(earlier: EarlierSale, bids: RouteBids, later: Allocation) -> Allocation:
    """The earlier sale and this one, as one result on the auction's own grid."""
    award = award_of(later)
    if later.flows is not None:
        flows = flows_on(earlier.grid, list(bids.names), bids.grid, later.flows, earlier.ledger.flows)
        award = attrs.evolve(award, flows=flows)
    if earlier.ledger.gas:  # the contracts are those of the first sale
        award = attrs.evolve(award, gas=None)
    return allocation_of(earlier.ledger.with_award(attrs.evolve(award, details={})))


def charge(rule: str, market: RouteMarket | FlowMarket, *, gas: str = "auction") -> Allocation:
    """Award the market's flows, and charge for them. No bidder pays for what it could have had without an award.

    Args:
        rule: "vcg" for the harm done to the others, "bid" for the value bid, "dual" for the congestion prices,
            or "core" for the least revenue that no coalition can block, at the point nearest to VCG.
        market: A solved market. If it nets opposite flows, the awarded flows become obligations.
        gas: "auction" to charge for limited gas by the same rule. "market" to charge its least clearing rent, and
            apply the rule in a market where gas is unlimited at its price plus that rent.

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
    if gas not in GAS_RULES:
        raise InputError(unknown("gas", gas, GAS_RULES))
    grid = market.grid
    rights = market.flows[:, : len(grid.products)]
    has_gas_market = (gas == "market" or grid.leaves_gas_to_market) and market.bidders and limited_sources(grid).any()
    if has_gas_market:
        allocation = _charge_for_gas_apart(rule, market, rights)
    else:
        allocation = _charge_for_gas_and_pipelines(rule, market, rights)
    if market.netting:
        allocation = attrs.evolve(allocation, flows=market.flows)
    if isinstance(market, RouteMarket) and market.bids.earlier:
        return _together(market.bids.earlier, market.bids, allocation)
    return allocation
