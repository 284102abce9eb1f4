"""Forward prices: what congestion and gas are expected to cost, from public information alone."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from pipecap.model import Array, Scenario
from pipecap.model.values import frozen_array, ratio
from pipecap.notes import note
from pipecap.solvers.competition import whole_grid_market
from pipecap.solvers.node_prices import PooledMarket
from pipecap.solvers.welfare import congestion_prices

DRAWS = 12
FORESEEN = (
    "This network has no other draws of demand, so forward prices come from the scenario itself, and bidders foresee"
    " the market. For uncertain prices, use --network shocks:base=FILE."
)


class Forwards:
    """The mean prices over `other_markets`, which are the scenario's grid with other draws of demand.

    Nothing is drawn until a bidder asks.
    """

    def __init__(self, scenario: Scenario, other_markets: Callable[[], Sequence[Scenario]] = list) -> None:
        self._scenario = scenario
        self._other_markets = other_markets

    def __call__(self, by: Literal["product", "node"]) -> Array:
        """The congestion price of each product, or the price of gas at each node."""
        if self._markets[0] is self._scenario:
            note("foreseen", FORESEEN)
        return self._by_product if by == "product" else self._by_node

    @cached_property
    def _markets(self) -> Sequence[Scenario]:
        return self._other_markets() or [self._scenario]

    @cached_property
    def _pools(self) -> list[PooledMarket]:
        return [whole_grid_market(market) for market in self._markets]

    @cached_property
    def _by_product(self) -> Array:
        grid = self._scenario.grid
        has_owners = bool(grid.bookings) or any(source.participant for source in grid.sources)
        if has_owners and grid.trading != "hubs":  # with hubs, what they own serves whoever values it most
            prices = [congestion_prices(market) for market in self._markets]
        else:
            prices = [pool.rents[: len(grid.products)] for pool in self._pools]
        return frozen_array(np.mean(prices, axis=0))

    @cached_property
    def _by_node(self) -> Array:
        """The mean over the draws in which a node has a price."""
        prices = np.array([pool.prices[1:] for pool in self._pools])
        draws_with_a_price = (~np.isnan(prices)).sum(axis=0)
        return frozen_array(ratio(np.nansum(prices, axis=0), draws_with_a_price, np.nan))
