"""The best that a set of participants can do together, when gas may take any route."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.errors import InputError, unknown
from pipecap.model import Array, Demand, Grid, Participant, Route, Scenario
from pipecap.model.cache import remembering
from pipecap.model.grid import at_operating_costs
from pipecap.model.offered import OfferedGrid, for_sale
from pipecap.notes import note
from pipecap.solvers.flows import Demands
from pipecap.solvers.graph import LOTTERY_RANGE, graph_of, lottery
from pipecap.solvers.layouts import PRICE
from pipecap.solvers.linear import Sparse
from pipecap.solvers.market import TICKET_WEIGHT, Market
from pipecap.solvers.node_prices import pooled_market
from pipecap.solvers.pool import LARGE_FROM, Pool
from pipecap.solvers.routes import split_into_routes
from pipecap.solvers.tolerances import ROUNDING

POOLS_MOST_GAIN = 1e4
"""In the solver's units. A pool counts in 13 digits of the highest price, which must be finer than the tolerance."""


class FlowMarket(Market):
    """One flow program that serves the participants' demand curves.

    Those with no source of their own draw on the same gas, so they share one set of flow variables. Their steps
    at one node and one price share the gas, and its routes, in proportion to their quantities.
    """

    def __init__(
        self, grid: Grid, participants: Sequence[Participant], *, netting: bool = False, capacity: Array | None = None
    ) -> None:
        """With a `capacity` for each product, the market has just that much, and no bookings."""
        graph = graph_of(grid)
        if capacity is not None:
            capacity = np.concatenate([capacity, np.zeros(len(graph.limited) - len(capacity))])
        if netting and graph.physical < len(graph.cost):
            note("circles", "With netting and bookings, a FlowMarket counts on gas that goes in circles. Use routes.")
        self.participants = participants
        self.has_substitutes = not graph.owners
        wanted = [
            (graph.access(participant.name), graph.number[step.node], -step.price, step.quantity, buyer)
            for buyer, participant in enumerate(participants)
            for step in participant.demand
            if step.quantity > 0
        ]
        self._order = sorted(range(len(wanted)), key=wanted.__getitem__)
        self._steps = [wanted[step] for step in self._order]
        access, node, cost, size, buyer = np.array(self._steps, np.float64).reshape(-1, 5).T
        pools, self._pool_of_step = np.unique(access, return_inverse=True)
        self._pool_of_flow, self._link = np.nonzero(graph.usable(pools.astype(np.int64)))

        steps = np.arange(len(wanted))
        flows = len(wanted) + np.arange(len(self._link))
        first_row = self._pool_of_flow * (graph.size - 1) - 1
        piped = graph.tail[self._link] > 0
        balance = Sparse.join(
            Sparse.of(self._pool_of_step * (graph.size - 1) - 1 + node.astype(np.intp), steps, -1.0),
            Sparse.of(first_row + graph.head[self._link], flows),
            Sparse.of((first_row + graph.tail[self._link])[piped], flows[piped], -1.0),
        )
        margin = -np.concatenate([cost, graph.cost[self._link]])
        super().__init__(
            grid,
            len(participants),
            margin=margin,
            paths=Sparse.of(self._link, flows),
            size=size,
            group=steps,
            owner=buyer,
            netting=netting,
            _balance=balance,
            _capacity=capacity,
        )
        # The program has the steps in an order that no name affects. Callers have them in their own.
        self.quantities[self._order] = self.quantities[: len(self._order)].copy()

    @cached_property
    def _pool(self) -> Pool | None:
        """Where all draw on the same gas, a counterflow never helps, and a large program is one min-cost flow."""
        graph, limits = self._graph, self._program.limits
        if (
            graph.owners
            or graph.size < LARGE_FROM
            or not 0 < self._program.objective.max(initial=0.0) < POOLS_MOST_GAIN
        ):
            return None
        demand = np.array([(node, -cost, size / self._quantity) for _, node, cost, size, _ in self._steps])
        room = np.append(limits[: self._first_group], graph.room[self._first_group :])
        weights = np.rint(self._burdens() * LOTTERY_RANGE / TICKET_WEIGHT).astype(np.int64)
        return Pool(graph, demand, room, graph.cost, weights)

    def _best(self) -> tuple[Array, Array]:
        if self._pool is None:
            return super()._best()
        return self._pool.rents()[len(self._steps) :] / self._price, self._pool.flows

    def _without(self, bidder: int) -> Array:
        return self._pool.without(np.flatnonzero(self._owner == bidder)) if self._pool else super()._without(bidder)

    def _tickets(self) -> NDArray[np.int64]:
        """Flows draw in the order that the links had before any change, with the gaps that closed ones leave."""
        if not self.grid.tie_order:
            return super()._tickets()
        places = self._graph.ticket_place[self._link] + self._pool_of_flow * len(self.grid.tie_order)
        tickets = lottery(len(self._steps) + int(places.max(initial=0)) + 1)
        return np.concatenate([tickets[: len(self._steps)], tickets[len(self._steps) + places]])

    @cached_property
    def _equals(self) -> list[list[int]]:
        """The steps, gathered by pool, node and price."""
        equals = defaultdict(list)
        for number, step in enumerate(self._steps):
            equals[step[:3]].append(number)
        return list(equals.values())

    def _share_equally(self, x: Array) -> Array:
        for steps in self._equals:
            if len(steps) > 1:
                x[steps] = x[steps].sum() / self._largest[steps].sum() * self._largest[steps]
        return x

    @cached_property
    def shipments(self) -> list[tuple[int, int, float, Route, float]]:
        """A buyer, the node and the price of one of its steps, a route that serves that, and the quantity on it."""
        grid, shipments = self.grid, []
        served, carried = np.split(self._x * self._quantity, [len(self._steps)])
        for pool in np.unique(self._pool_of_step):
            pooled = np.zeros(len(grid.links))
            pooled[self._link[self._pool_of_flow == pool]] = carried[self._pool_of_flow == pool]
            equals = [steps for steps in self._equals if self._pool_of_step[steps[0]] == pool and served[steps[0]]]
            totals = [float(served[steps].sum()) for steps in equals]
            demand = [
                Demand(grid.nodes[self._steps[steps[0]][1] - 1], -self._steps[steps[0]][2], total)
                for steps, total in zip(equals, totals, strict=True)
            ]
            for place, route, quantity in split_into_routes(grid, pooled, demand, np.array(totals)):
                for step in equals[place]:
                    _, node, cost, _, buyer = self._steps[step]
                    shipments.append((buyer, node, -cost, route, served[step] / totals[place] * quantity))
        return shipments

    @cached_property
    def _awards(self) -> tuple[Array, Array]:
        flows, values = np.zeros((self.bidders, len(self.grid.links))), np.zeros(self.bidders)
        for buyer, _, price, route, quantity in self.shipments:
            flows[buyer, list(route.links)] += quantity
            values[buyer] += quantity * (price - route.cost)
        return flows, values

    @property
    def flows(self) -> Array:
        """Each participant's flow on each link."""
        return self._awards[0]

    @property
    def values(self) -> Array:
        """What each participant's flows are worth to it, net of their source and transfer costs."""
        return self._awards[1]

    def _shared_cost(self, bidder: int) -> float:
        return float((self.flows[bidder] * self._graph.cost).sum())  # with @, idle threads would spin on a long year

    def values_without_rights(self) -> Array:
        """What each participant could have over its bookings, and from an unlimited source at its own node."""
        return surplus_without_rights(self.grid, self.participants)


def surplus_without_rights(grid: Grid, participants: Sequence[Participant]) -> Array:
    held = grid.booked([participant.name for participant in participants]) * isinstance(grid, OfferedGrid)
    return np.maximum(Demands.of(grid, participants).plan(held)[2], 0.0)


@remembering(last=2)
def congestion_prices(scenario: Scenario) -> Array:
    """The least at which true demand would just fit what is for sale. No name affects them."""
    grid = for_sale(scenario.grid)
    demands = Demands.of(grid, scenario.participants)
    if demands.graph.owners:
        return FlowMarket(grid, scenario.participants).congestion_prices()
    return pooled_market(demands, grid.capacity, demands.graph.cost).rents[: len(grid.products)]


@remembering(last=3)
def declared_welfare(grid: Grid, participants: tuple[Participant, ...]) -> float:
    """The best welfare of some demand. With no reserved links, it is the best plan of one who has all the demand."""
    if graph_of(grid).owners:
        return FlowMarket(grid, participants).welfare
    everybody = Demands.of(grid, participants)
    _, served, surplus = everybody.plan_together(grid.capacity, everybody.graph.cost)
    return surplus if surplus > ROUNDING * (served * everybody.table[:, PRICE]).sum() else 0.0


def resalable(grid: Grid, owners: frozenset[str] | None = None) -> Grid:
    """With hubs, the grid on which the reserved sources of these owners, or of all, are open."""
    return with_open_sources(grid, owners) if grid.trading == "hubs" else grid


def with_open_sources(grid: Grid, owners: frozenset[str] | None = None) -> Grid:
    return _opened(grid, owners) if graph_of(grid).has_reserved_sources else grid


@remembering(last=2)
def _opened(grid: Grid, owners: frozenset[str] | None) -> Grid:
    sources = [
        attrs.evolve(source, participant=None) if owners is None or source.participant in owners else source
        for source in grid.sources
    ]
    return attrs.evolve(grid, sources=sources)


def best_welfare(scenario: Scenario, coalition: Iterable[str] | None = None) -> float:
    """The most welfare that the grid allows, without netting and whoever has booked it. With hubs, all gas is for all.

    Args:
        scenario: The market.
        coalition: The names of the participants who have the grid to themselves; by default, all. Sources that
            are reserved to the others stay closed.

    Returns:
        The value of the demand served, less the source costs and the operating costs.

    Example:
        >>> market = pipecap.scenario("paper-example")
        >>> pipecap.best_welfare(market), pipecap.best_welfare(market, ["C1"])
        (3145.0, 1000.0)
    """
    scenario = scenario.unfolded
    grid = at_operating_costs(scenario.grid)
    if coalition is None:
        return declared_welfare(resalable(grid), scenario.participants)
    by_name = {participant.name: participant for participant in scenario.participants}
    names = dict.fromkeys([coalition] if isinstance(coalition, str) else coalition)
    if strangers := [name for name in names if name not in by_name]:
        raise InputError(unknown("participant", str(strangers[0]), by_name))
    return declared_welfare(resalable(grid, frozenset(names)), tuple(by_name[name] for name in names))
