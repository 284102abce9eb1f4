"""Forward prices: what congestion and gas are expected to cost, from public information alone."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from pipecap.model import Array, Scenario
from pipecap.model.values import frozen_array, ratio
from pipecap.notes import note
from pipecap.solvers.flows import Demands
from pipecap.solvers.node_prices import pooled_market
from pipecap.solvers.welfare import congestion_prices, with_open_sources

DRAWS = 12
FORESEEN = (
    "This network has no other draws of demand, so forward prices come from the scenario itself, and bidders foresee"
    " the market. For uncertain prices, use --network shocks:base=FILE."
)


def _prices(market: Scenario) -> tuple[Array, Array]:
    """By product and by node. With hubs, every booking and every source serves whoever values it most."""
    grid = market.grid
    demands = Demands.of(with_open_sources(grid), market.participants)
    pooled = pooled_market(demands, grid.capacity, demands.graph.cost)
    is_pooled = grid.trading == "hubs" or not (grid.bookings or any(source.participant for source in grid.sources))
    return pooled.rents[: len(grid.products)] if is_pooled else congestion_prices(market), pooled.prices[1:]


class Forwards:
    """Means over `other_markets`: the scenario's grid, with other draws of demand. Nothing is drawn until asked for."""

    def __init__(self, scenario: Scenario, other_markets: Callable[[], Sequence[Scenario]] = list) -> None:
        self._scenario, self._other_markets = scenario, other_markets

    @cached_property
    def _means(self) -> tuple[Array, Array, bool]:
        others = self._other_markets()
        products, nodes = map(np.array, zip(*map(_prices, others or [self._scenario]), strict=True))
        hubs = ratio(np.nansum(nodes, axis=0), (~np.isnan(nodes)).sum(axis=0), np.nan)
        return frozen_array(products.mean(axis=0)), frozen_array(hubs), not others

    def __call__(self) -> tuple[Array, Array]:
        """By product, and by node."""
        products, hubs, are_foreseen = self._means
        if are_foreseen:
            note("foreseen", FORESEEN)
        return products, hubs
