"""Participants' best use of the rights that they hold or may buy."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipecap.errors import InputError
from pipecap.model import Array, Demand, Grid, Participant
from pipecap.model.cache import remembering
from pipecap.model.offered import OfferedGrid
from pipecap.solvers.graph import Graph, graph_of
from pipecap.solvers.kernels import kernel
from pipecap.solvers.layouts import PRICE, QUANTITY, Problems
from pipecap.solvers.pool import LARGE_FROM, Pool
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


def per_product(values: ArrayLike, count: int) -> Array:
    """A copy that compiled code, which checks no bounds, can read safely."""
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

    @classmethod
    def of(cls, grid: Grid, participants: Sequence[Participant]) -> "Demands":
        graph, people = graph_of(grid), tuple(participants)
        return _shared_table(graph, people) if len(people) > 1 else _table(graph, people)

    def rows(self, participant: int) -> slice:
        return slice(self.starts[participant], self.starts[participant + 1])

    @cached_property
    def owners(self) -> NDArray[np.intp]:
        """For each step, its participant."""
        return np.arange(len(self.access)).repeat(self.starts[1:] - self.starts[:-1])

    def totals(self, amounts: Array) -> Array:
        """For each participant, the sum of an amount over its steps."""
        return np.bincount(self.owners, amounts, len(self.access)).astype(np.float64, copy=False)

    def problems(self, *, table: Array | None = None, costs: Array | None = None) -> Problems:
        """For the kernels, with another table or other costs if need be."""
        links, usual, nodes = self.graph.arrays
        table = self.table if table is None else table
        return Problems(links, usual if costs is None else costs, nodes, table, self.starts, self.access)

    def plan(
        self, held: Array, limit: Array | None = None, *, opening: bool = False, costs: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """Each one's best flows on its `held` rights, if it alone may take up to `limit` more at no premium.

        Return the flows by link, the demand served by step, and each surplus. A margin of zero is taken, except
        when `opening`.
        """
        flows, held = np.zeros((len(self.access), len(self.graph.cost))), np.ascontiguousarray(held, np.float64)
        room = np.zeros(held.shape[1]) if limit is None else per_product(limit, held.shape[1])
        served, surplus = kernel("bidding").plan_all(self.problems(costs=costs), held, room, opening, flows)
        return flows, served, surplus

    def served_by(self, flows: Array) -> Array:
        """By step, what each one's flows serve, from the highest price down. Gas beyond the demand is wasted."""
        served, steps, starts = [], self.table.tolist(), self.starts.tolist()
        for participant, inflows in enumerate(self.graph.net_inflows(flows)):
            left: dict[float, float] = {}
            for node, _, quantity in steps[starts[participant] : starts[participant + 1]]:
                gas = left[node] if node in left else inflows[int(node)]
                served.append(max(0.0, min(quantity, gas)))
                left[node] = gas - served[-1]
        return np.array(served)

    def plan_within(self, volumes: Array, cost: Array) -> tuple[Array, Array, Array]:
        """As `plan`, for those who pay `cost` on each link for what they ship, and may ship up to these volumes."""
        return self.plan(volumes, costs=np.array([cost, cost]))

    def only(self, participants: NDArray[np.intp]) -> "Demands":
        """The demand of the participants at these positions, in that order."""
        counts = (self.starts[1:] - self.starts[:-1])[participants]
        starts = np.concatenate([[0], np.cumsum(counts)])
        rows = np.arange(starts[-1]) + np.repeat(self.starts[participants] - starts[:-1], counts)
        return Demands(self.graph, self.table[rows], starts, self.access[participants])

    def plan_together(self, volumes: Array, cost: Array) -> tuple[Array, Array, float]:
        """As `plan_within`, for all the demand as that of one participant, with no source of its own."""
        graph, table, access = self.graph, self.table, np.array([self.graph.access(None)])
        if graph.size < LARGE_FROM or not len(table):
            everybody = Demands(graph, table, np.array([0, len(table)]), access)
            [flows], served, [surplus] = everybody.plan_within(volumes[None], cost)
            return flows, served, float(surplus)
        room = np.where(graph.usable(access)[0], np.append(volumes, graph.room[len(volumes) :]), 0.0)
        weights = np.concatenate([np.arange(len(table)) - SERVING_WEIGHT, graph.weight])
        served, flows = np.split(Pool(graph, table, room, cost, weights).flows, [len(table)])
        return flows, served, math.fsum([*(served * table[:, PRICE]).tolist(), *(-flows * cost).tolist()])

    def as_participants(self, names: Sequence[str]) -> list[Participant]:
        nodes, steps = list(self.graph.number), self.table.tolist()
        return [
            Participant(
                name, [Demand(nodes[int(node) - 1], price, size) for node, price, size in steps[self.rows(place)]]
            )
            for place, name in enumerate(names)
        ]

    def after(self, served: Array) -> "Demands":
        """The same demand with some of it already served."""
        table = self.table.copy()
        table[:, QUANTITY] = left_over(self.table[:, QUANTITY], served)
        return Demands(self.graph, table, self.starts, self.access)


def _table(graph: Graph, participants: tuple[Participant, ...]) -> Demands:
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
    if rights is None and isinstance(grid, OfferedGrid):
        limit += grid.booked([participant.name])[0]
    flows, served, surplus = demands.plan_within(limit[None], demands.graph.cost)
    value = (served * demands.table[:, PRICE]).sum()
    return Shipment(flows[0], served, float(surplus[0]) if surplus[0] > ROUNDING * value else 0.0)
