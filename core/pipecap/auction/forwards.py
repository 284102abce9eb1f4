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
    """Means over `other_markets`: the scenario's grid, with other draws of demand. Nothing is drawn until asked for."""

    def __init__(self, scenario: Scenario, other_markets: Callable[[], Sequence[Scenario]] = list) -> None:
        self._scenario, self._other_markets = scenario, other_markets

    @cached_property
    def _markets(self) -> Sequence[Scenario]:
        return self._other_markets() or [self._scenario]

    @cached_property
    def _pools(self) -> list[PooledMarket]:
        return list(map(whole_grid_market, self._markets))

    @cached_property
    def _products(self) -> Array:
        """With hubs, every booking and every source serves whoever values it most."""
        grid = self._scenario.grid
        if grid.trading == "hubs" or not (grid.bookings or any(source.participant for source in grid.sources)):
            return frozen_array(np.mean([pool.rents[: len(grid.products)] for pool in self._pools], axis=0))
        return frozen_array(np.mean(list(map(congestion_prices, self._markets)), axis=0))

    @cached_property
    def _nodes(self) -> Array:
        prices = np.array([pool.prices[1:] for pool in self._pools])
        return frozen_array(ratio(np.nansum(prices, axis=0), (~np.isnan(prices)).sum(axis=0), np.nan))

    def __call__(self, by: Literal["product", "node"]) -> Array:
        if self._markets[0] is self._scenario:
            note("foreseen", FORESEEN)
        return self._products if by == "product" else self._nodes
