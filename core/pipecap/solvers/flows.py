"""Participants' best use of the rights that they hold or may buy."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipecap.errors import InputError
from pipecap.model import Array, Demand, Grid, Participant
from pipecap.model.cache import remembering
from pipecap.model.offered import held_beside_capacity
from pipecap.solvers import choice
from pipecap.solvers.graph import Graph, graph_of
from pipecap.solvers.kernels import kernel
from pipecap.solvers.layouts import NODE, PRICE, QUANTITY, Problems
from pipecap.solvers.pool import Pool
from pipecap.solvers.tolerances import DUST, ROUNDING, SERVING_WEIGHT


@attrs.frozen(eq=False)
class Shipment:
    """A participant's flows, and what they are worth to it before any payment for rights."""

    flows: Array
    """One entry for each of `grid.links`."""
    served: Array
    """One entry for each step of the participant's demand."""
    surplus: float
    """The value of the demand served, less the source and transfer costs."""


class Plans(NamedTuple):
    """Several participants' best flows."""

    flows: Array
    """A row for each participant, and a column for each link."""
    served: Array
    """One entry for each step of demand."""
    surplus: Array
    """One entry for each participant."""


class Curve(NamedTuple):
    """One participant's demand at one node."""

    buyer: int
    node: int
    access: int
    steps: Array
    """Its rows of the table of demand, from the highest price down. Each has a quantity."""

    def content(self) -> tuple[int, int, list[list[float]]]:
        """A key that is equal for identical curves. Its order depends on no name."""
        return self.node, self.access, self.steps.tolist()


def per_product(values: ArrayLike, count: int) -> Array:
    """A copy with exactly one number for each product, as compiled code checks no bounds."""
    vector = np.array(values, dtype=np.float64)
    if vector.shape != (count,):
        raise InputError(f"expected one number for each of the {count} products, not shape {vector.shape}")
    return vector


def left_over(total: Array, used: Array) -> Array:
    """The difference, without the dust that rounding leaves."""
    rest = total - used
    rest[rest <= DUST * total] = 0.0
    return rest


@attrs.frozen(eq=False, slots=False)
class Demands:
    """The demand of some participants on one grid, as the table that the kernels read."""

    graph: Graph
    table: Array
    """A row for each step: its node's number, its price and its quantity."""
    starts: NDArray[np.int64]
    """Participant i has the rows from `starts[i]` to `starts[i + 1]`."""
    access: NDArray[np.int64]
    """For each participant, the owner of the reserved links that it may use."""

    @classmethod
    def of(cls, grid: Grid, participants: Sequence[Participant]) -> "Demands":
        """The demand of these participants. The table of several is remembered, as all entrants ask for it."""
        build = _shared_table if len(participants) > 1 else _table
        return build(graph_of(grid), tuple(participants))

    def rows(self, participant: int) -> slice:
        """The participant's rows in the table."""
        return slice(self.starts[participant], self.starts[participant + 1])

    def curves_of(self, participant: int) -> list[Curve]:
        """The participant's steps that have a quantity, by node."""
        steps = self.table[self.rows(participant)]
        access = int(self.access[participant])
        rows = steps.tolist()
        is_at_one_node = bool(rows) and rows[0][NODE] == rows[-1][NODE]
        if is_at_one_node and all(row[QUANTITY] for row in rows):  # the usual case needs no copy
            return [Curve(participant, int(rows[0][NODE]), access, steps)]
        places_by_node: dict[int, list[int]] = {}
        for place, row in enumerate(rows):
            if row[QUANTITY]:
                places_by_node.setdefault(int(row[NODE]), []).append(place)
        return [Curve(participant, node, access, steps[places]) for node, places in places_by_node.items()]

    def curves(self) -> list[Curve]:
        return [curve for participant in range(len(self.access)) for curve in self.curves_of(participant)]

    @cached_property
    def owners(self) -> NDArray[np.intp]:
        """For each step, its participant."""
        return np.arange(len(self.access)).repeat(self.starts[1:] - self.starts[:-1])

    def totals(self, amounts: Array) -> Array:
        """For each participant, the sum of an amount over its steps."""
        return np.bincount(self.owners, amounts, len(self.access)).astype(np.float64, copy=False)

    def problems(self, *, table: Array | None = None, costs: Array | None = None) -> Problems:
        """The flow problems as the kernels take them, with another table or other costs if need be."""
        links, usual_costs, nodes = self.graph.arrays
        table = self.table if table is None else table
        costs = usual_costs if costs is None else costs
        return Problems(links, costs, nodes, table, self.starts, self.access)

    def plan(
        self, held: Array, limit: Array | None = None, *, opening: bool = False, costs: Array | None = None
    ) -> Plans:
        """Each one's best flows on its `held` rights, if it alone may take up to `limit` more at no premium.

        A margin of zero is taken, except when `opening`.
        """
        held = np.ascontiguousarray(held, np.float64)
        products = held.shape[1]
        room = np.zeros(products) if limit is None else per_product(limit, products)
        flows = np.zeros((len(self.access), len(self.graph.cost)))
        served, surplus = kernel("bidding").plan_all(self.problems(costs=costs), held, room, opening, flows)
        return Plans(flows, served, surplus)

    def served_by(self, flows: Array) -> Array:
        """By step, what each one's flows serve, from the highest price down. Gas beyond the demand is wasted."""
        steps = self.table.tolist()
        starts = self.starts.tolist()
        served = []
        for participant, inflows in enumerate(self.graph.net_inflows(flows)):
            left_at: dict[float, float] = {}
            for node, _, quantity in steps[starts[participant] : starts[participant + 1]]:
                gas = left_at[node] if node in left_at else inflows[int(node)]
                taken = max(0.0, min(quantity, gas))
                served.append(taken)
                left_at[node] = gas - taken
        return np.array(served)

    def plan_within(self, volumes: Array, cost: Array) -> Plans:
        """Each one's best flows, if it may ship up to these volumes and pays `cost` on each link for what it ships."""
        return self.plan(volumes, costs=np.array([cost, cost]))

    def only(self, participants: NDArray[np.intp]) -> "Demands":
        """The demand of the participants at these positions, in that order."""
        counts = (self.starts[1:] - self.starts[:-1])[participants]
        starts = np.concatenate([[0], np.cumsum(counts)])
        shifts = self.starts[participants] - starts[:-1]  # from each one's new rows to its old ones
        rows = np.arange(starts[-1]) + np.repeat(shifts, counts)
        return Demands(self.graph, self.table[rows], starts, self.access[participants])

    def plan_together(self, volumes: Array, cost: Array) -> tuple[Array, Array, float]:
        """The best flows, the demand served and the surplus of one who has all the demand and no source of its own.

        The `volumes` and the `cost` are as in `plan_within`.
        """
        access = np.array([self.graph.access(None)])
        if choice.is_large_pool(self.graph.size) and len(self.table):
            return self._plan_as_pool(volumes, cost, access)
        everybody = Demands(self.graph, self.table, np.array([0, len(self.table)]), access)
        plans = everybody.plan_within(volumes[None], cost)
        return plans.flows[0], plans.served, float(plans.surplus[0])

    def _plan_as_pool(self, volumes: Array, cost: Array, access: NDArray[np.int64]) -> tuple[Array, Array, float]:
        """`plan_together` by the network simplex, with the weights by which flow_kernel.py breaks ties."""
        graph = self.graph
        steps = len(self.table)
        capacity = np.append(volumes, graph.room[len(volumes) :])
        room = np.where(graph.usable(access)[0], capacity, 0.0)
        weights = np.concatenate([np.arange(steps) - SERVING_WEIGHT, graph.weight])
        pool = Pool(graph, self.table, room, cost, weights)
        served, flows = np.split(pool.flows, [steps])
        values = served * self.table[:, PRICE]
        costs = flows * cost
        return flows, served, math.fsum(values.tolist() + (-costs).tolist())

    def as_participants(self, names: Sequence[str]) -> list[Participant]:
        """The table as participants with these names."""
        nodes = list(self.graph.number)
        steps = self.table.tolist()
        participants = []
        for place, name in enumerate(names):
            own_steps = steps[self.rows(place)]
            demand = [Demand(nodes[int(node) - 1], price, quantity) for node, price, quantity in own_steps]
            participants.append(Participant(name, demand))
        return participants

    def after(self, served: Array) -> "Demands":
        """The same demand with some of it already served."""
        table = self.table.copy()
        table[:, QUANTITY] = left_over(self.table[:, QUANTITY], served)
        return Demands(self.graph, table, self.starts, self.access)


def _table(graph: Graph, participants: tuple[Participant, ...]) -> Demands:
    """Lay out the participants' demand, with the graph's numbers for its nodes."""
    steps = []
    for participant in participants:
        try:
            steps += [(graph.number[step.node], step.price, step.quantity) for step in participant.demand]
        except KeyError as error:
            raise InputError(f"{participant.name!r} has demand at unknown node {error}") from None
    starts = [0, *accumulate([len(participant.demand) for participant in participants])]
    access = [graph.access(participant.name) for participant in participants]
    table = np.array(steps, np.float64).reshape(-1, 3)
    return Demands(graph, table, np.array(starts, np.int64), np.array(access, np.int64))


_shared_table = remembering(last=2)(_table)  # the true demand, and the declared


def best_flows(grid: Grid, participant: Participant, rights: ArrayLike | None = None) -> Shipment:
    """A participant's best flows within some rights.

    Args:
        grid: The grid.
        participant: Whose demand to serve.
        rights: The most that it may ship on each product; by default the whole grid. It pays the tariffs on what
            it ships, as if it booked no more than that.

    Returns:
        The flows, the demand served and the surplus.

    Example:
        >>> market = pipecap.scenario("paper-example")
        >>> pipecap.best_flows(market.grid, market.participants[0]).served.tolist()
        [50.0, 40.0, 0.0]
    """
    demands = Demands.of(grid, [participant])
    limit = per_product(grid.capacity if rights is None else rights, len(grid.products))
    if rights is None:
        limit += held_beside_capacity(grid, [participant.name])[0]
    flows, served, surplus = demands.plan_within(limit[None], demands.graph.cost)
    value = (served * demands.table[:, PRICE]).sum()
    return Shipment(flows[0], served, float(surplus[0]) if surplus[0] > ROUNDING * value else 0.0)
