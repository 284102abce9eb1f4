"""The gas market beside an auction of pipelines: quotes to plan on, and a competitive clearing afterwards."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipecap.interfaces import Auction, option
from pipecap.kit.ledger import Ledger
from pipecap.model import Array, Grid
from pipecap.solvers.gas_clearing import GasClearing
from pipecap.solvers.graph import OPEN_TO_ALL
from pipecap.solvers.node_prices import pooled_market
from pipecap.solvers.welfare import competitive_prices

GAS_RULES = ("market", "auction")
HAIR = 1e-7
"""Quotes are lower by this share of the rent, as the last buyer at a competitive price would not open a bid."""


def gas_option() -> Any:
    """The option `gas`, for a mechanism that hands it on to `sell_in_rounds` or `sell_once`.

    Returns:
        An attrs field: "market" by default, or "auction".

    Example:
        >>> @attrs.frozen
        ... class Mine:
        ...     gas: str = pipecap.kit.gas_option()
        >>> Mine().gas
        'market'
    """
    return option(
        "market",
        "Whether limited sources and storage are sold in a gas market, or allocated like pipelines.",
        choices=GAS_RULES,
    )


def limited_sources(grid: Grid) -> NDArray[np.bool_]:
    """The products of the gas market. Storage counts among them."""
    return np.arange(len(grid.products)) >= grid.directions


def quotes(ledger: Ledger) -> Array:
    """The rent of each limited source, if what is still unsold served the demand that is left competitively.

    Rights that are held count as far as their holders have a use for them.
    """
    grid, unserved, capacity = ledger.grid, ledger.unserved, ledger.unsold()
    graph, products = unserved.graph, len(capacity)
    if ledger.spare.any():
        capacity = capacity + np.minimum(unserved.plan(ledger.spare, capacity)[0][:, :products], ledger.spare).sum(
            axis=0
        )
    if graph.has_reserved_sources:
        rents = competitive_prices(grid, unserved.as_participants([one.name for one in ledger.declared]), capacity)
    else:
        rents = pooled_market(unserved, capacity, graph.cost).rents[:products]
    return np.where(limited_sources(grid) & (graph.owner[:products] == OPEN_TO_ALL), rents * (1 - HAIR), 0.0)


def clear_gas(auction: Auction, ledger: Ledger, firm: Array, quoted: Array) -> Array:
    """Share out the gas for good, apart from the `firm` rights to it. Return what each bidder pays for each source."""
    grid, is_gas = auction.grid, limited_sources(auction.grid)
    ledger.rights[:, is_gas] = firm[:, is_gas]
    offered = ledger.unsold() * is_gas
    clearing = GasClearing(ledger.demands, ledger.held, offered)
    awards, rents = clearing.awards(), clearing.rents()
    ledger.rights += awards
    for source in np.flatnonzero(is_gas) if auction.tracing else ():
        auction.record(
            "gas",
            source=grid.products[source],
            quoted=round(quoted[source], 4),
            rent=rents[source],
            offered=offered[source],
            sold=awards[:, source].sum(),
        )
    return awards * rents
