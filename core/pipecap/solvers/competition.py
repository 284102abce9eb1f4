"""The competitive market: who would use which gas, and at what prices, if the whole grid served the demand."""

from collections.abc import Mapping

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.model import Array, Grid, Participant, Scenario
from pipecap.model.cache import remembering
from pipecap.model.gas import Contracts
from pipecap.model.offered import supposing
from pipecap.model.values import ratio
from pipecap.solvers.flow_market import FlowMarket
from pipecap.solvers.flows import Demands
from pipecap.solvers.graph import graph_of
from pipecap.solvers.layouts import NODE, PRICE, QUANTITY
from pipecap.solvers.node_prices import PooledMarket, pooled_market
from pipecap.solvers.routes import trace_upstream
from pipecap.solvers.tolerances import OVERSALE
from pipecap.solvers.welfare import with_open_sources


@attrs.frozen(eq=False)
class Supply:
    """The gas for the buyers at one node who can draw on the same sources.

    Each of them gets the same mix, so that nobody can pick its sources by the price that it declares.
    """

    node: int
    buyers: NDArray[np.intp]
    quantities: Array
    """What each of the buyers gets."""
    routes: list[tuple[list[int], float]]
    """The links of each route that the gas takes, and the quantity on it."""

    def mix(self, links: int) -> Array:
        """The flow on each link for one unit that is delivered."""
        flows = np.zeros(links)
        for route, quantity in self.routes:
            flows[route] += quantity
        return flows / float(self.quantities.sum())


@attrs.frozen(eq=False)
class ForwardMarket:
    """The gas market before the first sale."""

    grid: Grid
    supplies: list[Supply]
    quotes: Array
    """By product, the least rent on open gas that clears the market."""
    flows: Array
    """Each participant's flow on each product."""

    @property
    def meets_congestion(self) -> bool:
        """Whether its flows fill a pipeline, or would overfill one. Only then does it matter what it foresees."""
        pipelines = slice(self.grid.directions)
        return bool((self.flows[:, pipelines].sum(axis=0) >= self.grid.capacity[pipelines] * (1 - OVERSALE)).any())

    def contracts(self, liars: Mapping[int, Participant]) -> Contracts:
        """Each participant contracts the open gas that it would use. The `liars` are given with their true demand."""
        is_gas = graph_of(self.grid).is_open_gas
        return Contracts(self.flows * is_gas, self.quotes, self._bluffed(liars) * is_gas)

    def _bluffed(self, liars: Mapping[int, Participant]) -> Array:
        """The flows to each node that go beyond the true demand there which is worth what they cost."""
        products = len(self.quotes)
        costs = graph_of(self.grid).cost.copy()
        costs[:products] += self.quotes
        bluffed = np.zeros(self.flows.shape)
        for supply in self.supplies if liars else ():
            node = self.grid.nodes[supply.node - 1]
            price = max(costs[route].sum() for route, _ in supply.routes) * (1 - OVERSALE)
            for buyer, quantity in zip(supply.buyers.tolist(), supply.quantities.tolist(), strict=True):
                if buyer in liars:
                    steps = [step for step in liars[buyer].demand if step.node == node and step.price >= price]
                    beyond = quantity - sum(step.quantity for step in steps)
                    if beyond > OVERSALE * quantity:
                        bluffed[buyer] += beyond * supply.mix(len(costs))[:products]
        return bluffed


def ample(participants: tuple[Participant, ...]) -> float:
    """A capacity that these participants cannot fill."""
    return 2 * sum(step.quantity for participant in participants for step in participant.demand) or 1.0


@remembering(last=2)
def whole_grid_market(scenario: Scenario) -> PooledMarket:
    """True demand on the whole grid, with every source and every booking open to all."""
    demands = Demands.of(with_open_sources(scenario.grid), scenario.participants)
    return pooled_market(demands, scenario.grid.capacity, demands.graph.cost)


@remembering(last=2)
def forward_market(grid: Grid, declared: tuple[Participant, ...], foresight: str) -> ForwardMarket:
    """Clear the declared demand on the grid on offer, "informed" of its pipelines' capacities or "blind" to them."""
    capacity = grid.capacity.copy()
    if foresight == "blind":
        capacity[: grid.directions] = ample(declared)
    clear = _clear_by_owner if graph_of(grid).owners else _clear_in_one_pool
    supplies, rents = clear(grid, declared, capacity)

    flows = np.zeros((len(declared), len(capacity)))
    for supply in supplies:
        flows[supply.buyers] += supply.quantities[:, None] * supply.mix(len(grid.links))[: len(capacity)]
    return ForwardMarket(grid, supplies, rents * graph_of(grid).is_open_gas, flows)


def _supply(node: int, by_buyer: Array, routes: list[tuple[list[int], float]]) -> Supply:
    buyers = by_buyer.nonzero()[0]
    return Supply(node, buyers, by_buyer[buyers], routes)


def _clear_by_owner(grid: Grid, declared: tuple[Participant, ...], capacity: Array) -> tuple[list[Supply], Array]:
    """The supplies and the rents, where some participants have bookings or sources of their own."""
    products = [attrs.evolve(link, capacity=room) for link, room in zip(grid.links, capacity.tolist(), strict=False)]
    market = FlowMarket(supposing(grid, [*products, *grid.links[len(products) :]]), declared)

    access = Demands.of(grid, declared).access.tolist()
    served: dict[tuple[int, int], Array] = {}
    routes: dict[tuple[int, int], list[tuple[list[int], float]]] = {}
    for buyer, node, _, route, quantity in market.shipments:
        served.setdefault((access[buyer], node), np.zeros(len(declared)))[buyer] += quantity
        routes.setdefault((access[buyer], node), []).append((list(route.links), quantity))
    return [_supply(key[1], served[key], routes[key]) for key in served], market.gas_rents()


def _clear_in_one_pool(grid: Grid, declared: tuple[Participant, ...], capacity: Array) -> tuple[list[Supply], Array]:
    """The same, far faster, where all draw on the same gas."""
    demands = Demands.of(grid, declared)
    graph, table = demands.graph, demands.table

    # Merge the steps of one node and one price, and sort them, so that no name decides a tie.
    # A complex number holds both keys, as numpy sorts those far faster than pairs.
    keys, merged_step = np.unique(table[:, NODE] - 1j * table[:, PRICE], return_inverse=True)
    wanted = np.bincount(merged_step, table[:, QUANTITY], len(keys))
    merged_table = np.column_stack([keys.real, -keys.imag, wanted])
    merged = Demands(graph, merged_table, np.array([0, len(keys)]), demands.access[:1])
    market = pooled_market(merged, capacity, graph.cost)

    # The steps that were merged share their gas pro rata.
    served = np.zeros((graph.size, len(declared)))
    by_step = table[:, QUANTITY] * ratio(market.served, wanted)[merged_step]
    np.add.at(served, (table[:, NODE].astype(np.intp), demands.owners), by_step)

    # Trace each node's gas back to its sources.
    routes: dict[int, list[tuple[list[int], float]]] = {}
    for node, links, quantity in trace_upstream(graph, market.flows, range(graph.size), served.sum(axis=1)):
        routes.setdefault(node, []).append((links, quantity))
    return [_supply(node, served[node], routes[node]) for node in routes], market.rents[: len(capacity)]
