"""The gas market beside an auction of pipelines: contracts before the sale, and a last clearing after it."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.interfaces import Agent, Auction, option
from pipecap.interfaces.agent import true_demand
from pipecap.model import Array, Grid
from pipecap.model.gas import Contracts, GasSettlement
from pipecap.notes import are_heard, note
from pipecap.solvers.competition import forward_market
from pipecap.solvers.gas_clearing import GasClearing
from pipecap.standing import Standing

FORESIGHT = {
    "informed": "Gas was contracted in knowledge of the pipelines' capacities, which does some of the auction's work.",
    "blind": "Gas was contracted as if pipelines had no limits, which blames the auction for too much.",
}
GAS_RULES = ("market", "auction")


def gas_option(default: str = "market") -> Any:
    """The option `gas`, for a mechanism that hands it on to `sell_in_rounds`, `sell_once` or `charge`.

    Args:
        default: "market" or "auction".

    Returns:
        An attrs field.

    Example:
        >>> @attrs.frozen
        ... class Mine:
        ...     gas: str = pipecap.kit.gas_option()
        >>> Mine().gas
        'market'
    """
    return option(
        default,
        "Whether limited sources and storage are sold in a gas market, or allocated like pipelines.",
        choices=GAS_RULES,
    )


def limited_sources(grid: Grid) -> NDArray[np.bool_]:
    """The products of the gas market. Storage counts among them."""
    return np.arange(len(grid.products)) >= grid.directions


def sign_contracts(standing: Standing, agents: Sequence[Agent]) -> Contracts:
    """Give each bidder a contract for the unsold gas that its unserved demand would get in a competitive market."""
    opening = standing.reopened() if standing.rounds else standing
    market = forward_market(opening.grid, opening.declared, opening.grid.contracts)
    if are_heard() and market.meets_congestion:
        setting = opening.grid.contracts
        other = next(one for one in FORESIGHT if one != setting)
        if market.quotes.any() or forward_market(opening.grid, opening.declared, other).quotes.any():
            note("contracts", f"{FORESIGHT[setting]} The other extreme is contracts={other}.")
    liars = {row: true_demand(agent) for row, agent in enumerate(agents) if agent.demand() is not true_demand(agent)}
    return market.contracts(liars)


def with_gas_for_now(standing: Standing, won: Array) -> Array:
    """A round's awards, together with the unsold gas that their winners would get on them."""
    unsold_gas = standing.unsold() * limited_sources(standing.grid)
    return won + GasClearing(standing.unserved, standing.spare + won, unsold_gas).awards()


def clear_gas(
    auction: Auction, standing: Standing, firm: Array, contracts: Contracts
) -> tuple[Standing, GasSettlement]:
    """The last clearing: the gas goes to those who value it most and can ship it. The `firm` awards of gas stay."""
    is_gas = limited_sources(auction.grid)
    standing = attrs.evolve(standing, won=np.where(is_gas, firm, standing.won))
    offered = standing.unsold() * is_gas
    clearing = GasClearing(standing.demands, standing.held, offered)
    awards = clearing.awards()
    settlement = GasSettlement(contracts, awards, clearing.rents_nearest(contracts.quotes))
    if auction.tracing:
        _record(auction, offered, settlement)
    return attrs.evolve(standing, won=standing.won + awards), settlement


def _record(auction: Auction, offered: Array, settlement: GasSettlement) -> None:
    for source in np.flatnonzero(limited_sources(auction.grid)):
        auction.record(
            "gas",
            source=auction.grid.products[source],
            quoted=round(settlement.contracts.quotes[source], 4),
            rent=settlement.rents[source],
            offered=offered[source],
            sold=settlement.awards[:, source].sum(),
            contracted=settlement.contracts.volumes[:, source].sum(),
        )
