"""The market of flows: participants declare their demand, and gas may take any route."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipecap.model import Array, Demand, Grid, Participant, Route
from pipecap.model.offered import held_beside_capacity
from pipecap.notes import note
from pipecap.solvers import choice
from pipecap.solvers.flows import Demands
from pipecap.solvers.graph import LOTTERY_RANGE, Graph, graph_of, lottery
from pipecap.solvers.legs import LegMarket
from pipecap.solvers.linear import Sparse
from pipecap.solvers.market import TICKET_WEIGHT, Carried, Market
from pipecap.solvers.pool import Pool
from pipecap.solvers.routes import split_into_routes


class _Step(NamedTuple):
    """A step of demand. Sorted, the steps run by the gas that they draw on, by node, and from the highest price."""

    access: int
    node: int
    minus_price: float
    quantity: float
    buyer: int


def _steps_of(graph: Graph, participants: Sequence[Participant]) -> list[_Step]:
    """The steps that want any gas, in the participants' order."""
    steps = []
    for buyer, participant in enumerate(participants):
        access = graph.access(participant.name)
        for step in participant.demand:
            if step.quantity > 0:
                steps.append(_Step(access, graph.number[step.node], -step.price, step.quantity, buyer))
    return steps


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
        self._has_own_capacity = capacity is not None

        # The first variables are the steps, in an order that no name affects.
        steps = _steps_of(graph, participants)
        self._order = sorted(range(len(steps)), key=steps.__getitem__)
        self._steps = [steps[place] for place in self._order]
        table = np.fromiter(chain.from_iterable(self._steps), np.float64).reshape(-1, len(_Step._fields))
        access, node, minus_price, quantity, buyer = table.T

        # The rest are flows: for each pool of gas, one on each link that it may use.
        self._accesses, self._pool_of_step = np.unique(access.astype(np.int64), return_inverse=True)
        self._pool_of_flow, self._link = np.nonzero(graph.usable(self._accesses))
        step_columns = np.arange(len(steps))
        flow_columns = len(steps) + np.arange(len(self._link))

        super().__init__(
            grid,
            len(participants),
            margin=-np.concatenate([minus_price, graph.cost[self._link]]),
            paths=Sparse.of(self._link, flow_columns),
            size=quantity,
            group=step_columns,
            owner=buyer,
            netting=netting,
            _balance=self._balances(graph, node.astype(np.intp), step_columns, flow_columns),
            _capacity=capacity,
        )
        # Callers have the steps in their own order.
        self.quantities[self._order] = self.quantities[: len(self._order)].copy()

    def _balances(
        self, graph: Graph, step_nodes: NDArray[np.intp], step_columns: NDArray[np.intp], flow_columns: NDArray[np.intp]
    ) -> Sparse:
        """A row for each pool and node: what flows in, less what flows out and what is consumed."""
        nodes = graph.size - 1  # node 0 has no balance
        step_rows = self._pool_of_step * nodes + step_nodes - 1
        head_rows = self._pool_of_flow * nodes + graph.head[self._link] - 1
        tail_rows = self._pool_of_flow * nodes + graph.tail[self._link] - 1
        leaves_node = graph.tail[self._link] > 0
        consumption = Sparse.of(step_rows, step_columns, -1.0)
        inflows = Sparse.of(head_rows, flow_columns)
        outflows = Sparse.of(tail_rows[leaves_node], flow_columns[leaves_node], -1.0)
        return Sparse.join(consumption, inflows, outflows)

    @cached_property
    def _pool(self) -> Pool | None:
        """The program as one min-cost flow, if it is large and all draw on the same gas. No counterflow helps there."""
        graph = self._graph
        if graph.owners or not choice.is_large_pool(graph.size):
            return None
        if not choice.pool_is_precise(self._program.objective.max(initial=0.0)):
            return None
        demand = np.array([(step.node, -step.minus_price, step.quantity / self._quantity) for step in self._steps])
        room = np.append(self._program.limits[: self._first_group], graph.room[self._first_group :])
        weights = np.rint(self._burdens() * LOTTERY_RANGE / TICKET_WEIGHT).astype(np.int64)
        return Pool(graph, demand, room, graph.cost, weights)

    def _find_stand_in(self) -> Market | None:
        graph = self._graph
        if self.netting or self._has_own_capacity or not self._steps:
            return None
        if not (graph.owners and choice.shares_one_pool(len(graph.owners), graph.size)):
            return None
        return LegMarket(self.grid, self.bidders, Demands.of(self.grid, self.participants).curves())

    def _as_variables(self, carried: Sequence[Carried]) -> Array:
        graph = self._graph
        pool_of_buyer = self._accesses.searchsorted([graph.access(one.name) for one in self.participants])
        flows = np.zeros((len(self._accesses), len(graph.cost)))
        arriving = defaultdict[tuple[int, int], float](float)
        for part in carried:
            flows[pool_of_buyer[part.buyer], list(part.links)] += part.quantity
            arriving[part.buyer, part.node] += part.quantity

        # The steps are sorted, so the gas goes to the highest prices first.
        served = []
        for step in self._steps:
            served.append(min(step.quantity, arriving[step.buyer, step.node]))
            arriving[step.buyer, step.node] -= served[-1]
        return np.concatenate([served, flows[self._pool_of_flow, self._link]])

    def _carried(self) -> list[Carried]:
        totals = defaultdict[tuple[int, int], float](float)
        for buyer, node, _, _, quantity in self.shipments:
            totals[buyer, node] += quantity
        return [
            Carried(buyer, node, route.links, quantity, totals[buyer, node])
            for buyer, node, _, route, quantity in self.shipments
        ]

    def _best(self) -> tuple[Array, Array]:
        if self._pool is None:
            return super()._best()
        duals = self._pool.rents()[len(self._steps) :] / self._price
        return duals, self._pool.flows

    def _without(self, bidder: int) -> Array:
        if self._pool is None:
            return super()._without(bidder)
        return self._pool.without(np.flatnonzero(self._owner == bidder))

    def _tickets(self) -> NDArray[np.int64]:
        """Each variable's ticket. Flows draw in the links' order before any change, with gaps for closed links."""
        if not self.grid.tie_order:
            return super()._tickets()
        steps = len(self._steps)
        places = self._graph.ticket_place[self._link] + self._pool_of_flow * len(self.grid.tie_order)
        tickets = lottery(steps + int(places.max(initial=0)) + 1)
        return np.concatenate([tickets[:steps], tickets[steps + places]])

    @cached_property
    def _equals(self) -> list[list[int]]:
        """The steps' numbers, gathered by pool, node and price."""
        equals = defaultdict(list)
        for number, step in enumerate(self._steps):
            equals[step.access, step.node, step.minus_price].append(number)
        return list(equals.values())

    def _share_equally(self, x: Array) -> Array:
        for steps in self._equals:
            if len(steps) > 1:
                wanted = self._largest[steps]
                x[steps] = x[steps].sum() / wanted.sum() * wanted
        return x

    @cached_property
    def shipments(self) -> list[tuple[int, int, float, Route, float]]:
        """A buyer, the node and the price of one of its steps, a route that serves that, and the quantity on it."""
        served, carried = np.split(self._x * self._quantity, [len(self._steps)])
        shipments = []
        for pool, equals in groupby(self._equals, key=lambda steps: int(self._pool_of_step[steps[0]])):
            shipments += self._shipments_from(pool, equals, served, carried)
        return shipments

    def _shipments_from(
        self, pool: int, equals: Iterable[list[int]], served: Array, carried: Array
    ) -> list[tuple[int, int, float, Route, float]]:
        """Split one pool's flows into routes, and each route among the equal steps that it serves."""
        own = slice(*self._pool_of_flow.searchsorted([pool, pool + 1]))
        flows = np.zeros(len(self.grid.links))
        flows[self._link[own]] = carried[own]

        # Equal steps are served as one.
        equals = [steps for steps in equals if served[steps[0]]]
        totals = [float(served[steps].sum()) for steps in equals]
        demand = []
        for steps, total in zip(equals, totals, strict=True):
            first = self._steps[steps[0]]
            demand.append(Demand(self.grid.nodes[first.node - 1], -first.minus_price, total))

        shipments = []
        for place, route, quantity in split_into_routes(self.grid, flows, demand, np.array(totals)):
            for number in equals[place]:
                step = self._steps[number]
                share = served[number] / totals[place]
                shipments.append((step.buyer, step.node, -step.minus_price, route, share * quantity))
        return shipments

    @cached_property
    def _awards(self) -> tuple[Array, Array]:
        """The shipments, summed to each participant's `flows` and `values`."""
        flows = np.zeros((self.bidders, len(self.grid.links)))
        values = np.zeros(self.bidders)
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
    """What each participant gains if it wins nothing."""
    held = held_beside_capacity(grid, [participant.name for participant in participants])
    return np.maximum(Demands.of(grid, participants).plan(held).surplus, 0.0)
