"""A participant's best use of the rights that it holds or may buy."""

import copy
from functools import cache
from types import ModuleType

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pipecap.errors import InputError
from pipecap.model import Array, Grid, Participant
from pipecap.solvers.graph import graph_of


@cache
def flow_kernel() -> ModuleType:
    from pipecap.solvers import flow_kernel

    return flow_kernel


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


class Planner:
    """One participant's flow problem on one grid."""

    def __init__(self, grid: Grid, participant: Participant) -> None:
        graph = graph_of(grid)
        try:
            steps = [(graph.number[step.node], step.price, step.quantity) for step in participant.demand]
        except KeyError as error:
            raise InputError(f"{participant.name!r} has demand at unknown node {error}") from None
        self.demand = np.array(steps, dtype=np.float64).reshape(-1, 3)
        self.products = len(grid.products)
        self.nothing = np.zeros(self.products)
        self._graph = graph
        self._access = graph.access(participant.name)
        self._kernel = flow_kernel()

    def _call(self, kernel: object, held: Array, limit: Array, prices: Array, last: float) -> Array:
        graph = self._graph
        return kernel(  # type: ignore[operator, no-any-return]
            graph.table, graph.cost, graph.size, self.demand, self._access, held, limit, prices, last
        )

    def ship(self, rights: Array) -> tuple[Array, Array]:
        """The flow on each link and the demand served, taking every margin of zero or more."""
        plan = self._call(self._kernel.best_plan, rights, self.nothing, self.nothing, False)
        steps_from = self.products + len(self._graph.cost)
        return plan[self.products : steps_from], plan[steps_from:]

    def buy(self, held: Array, limit: Array, prices: Array, opening: bool) -> Array:
        """The volume of each product to buy on top of the rights held."""
        return self._call(self._kernel.best_plan, held, limit, prices, opening)[: self.products]

    def steps_unchanged(self, held: Array, limit: Array, prices: Array, rise: float) -> int:
        """For how many rises of all prices it would go on buying the whole limit."""
        return int(self._call(self._kernel.steps_unchanged, held, limit, prices, rise))

    def after(self, served: Array) -> "Planner":
        """The same problem with some demand already served."""
        rest = copy.copy(self)
        rest.demand = self.demand.copy()
        rest.demand[:, 2] = left_over(self.demand[:, 2], served)
        return rest


def left_over(total: Array, used: Array) -> Array:
    """The difference, without the dust that rounding leaves."""
    rest = total - used
    rest[rest <= 1e-10 * total] = 0.0
    return rest


def best_flows(grid: Grid, participant: Participant, rights: ArrayLike | None = None) -> Shipment:
    """The participant's best flows on the given rights (by default, the whole grid)."""
    planner = Planner(grid, participant)
    flows, served = planner.ship(per_product(grid.capacity if rights is None else rights, planner.products))
    value, cost = (served * planner.demand[:, 1]).sum(), (flows * graph_of(grid).cost).sum()
    return Shipment(flows, served, float(value - cost) if value - cost > 1e-12 * value else 0.0)
