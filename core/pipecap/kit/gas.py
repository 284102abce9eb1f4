"""The gas market beside an auction of pipelines, which clears competitively once the rights are sold."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.interfaces import Auction, option
from pipecap.model import Array, Grid
from pipecap.sale import Sale
from pipecap.solvers.gas_clearing import GasClearing

GAS_RULES = ("market", "auction")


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


def clear_gas(auction: Auction, sale: Sale, firm: Array, quoted: Array) -> tuple[Sale, Array]:
    """Share out the gas for good, apart from the `firm` rights to it. Also what each bidder pays for each source."""
    grid, is_gas = auction.grid, limited_sources(auction.grid)
    sale = attrs.evolve(sale, won=np.where(is_gas, firm, sale.won))
    offered = sale.unsold() * is_gas
    clearing = GasClearing(sale.demands, sale.held, offered)
    awards, rents = clearing.awards(), clearing.rents()
    for source in np.flatnonzero(is_gas) if auction.tracing else ():
        auction.record(
            "gas",
            source=grid.products[source],
            quoted=round(quoted[source], 4),
            rent=rents[source],
            offered=offered[source],
            sold=awards[:, source].sum(),
        )
    return attrs.evolve(sale, won=sale.won + awards), awards * rents
