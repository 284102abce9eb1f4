"""The best that a set of participants can do together, when gas may take any route."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from pipecap.model import Array, Grid, Participant, Scenario
from pipecap.solvers.flows import best_flows
from pipecap.solvers.graph import OPEN_TO_ALL, graph_of
from pipecap.solvers.linear import Sparse
from pipecap.solvers.market import Market
from pipecap.solvers.routes import split_into_routes


class FlowMarket(Market):
    """One flow program that serves the participants' demand curves.

    Those with no source of their own draw on the same gas, so they share one set of flow variables.
    """

    def __init__(self, grid: Grid, participants: Sequence[Participant], *, netting: bool = False) -> None:
        graph = graph_of(grid)
        wanted = [(at, step) for at, each in enumerate(participants) for step in each.demand if step.quantity > 0]
        self._steps = [step for _, step in wanted]
        self._buyer = np.array([at for at, _ in wanted], np.intp)
        accesses = [graph.access(participants[at].name) for at, _ in wanted]
        pools, self._pool_of_step = np.unique(np.array(accesses, np.intp), return_inverse=True)
        usable = (graph.owner == OPEN_TO_ALL) | (graph.owner == pools[:, None])
        self._pool_of_flow, self._link = np.nonzero(usable)

        steps = np.arange(len(wanted))
        flows = len(wanted) + np.arange(len(self._link))
        node_of_step = np.array([graph.number[step.node] for step in self._steps], np.intp)
        first_row = self._pool_of_flow * (graph.size - 1) - 1
        piped = graph.tail[self._link] > 0
        balance = Sparse.join(
            Sparse.of(self._pool_of_step * (graph.size - 1) - 1 + node_of_step, steps, -1.0),
            Sparse.of(first_row + graph.head[self._link], flows),
            Sparse.of((first_row + graph.tail[self._link])[piped], flows[piped], -1.0),
        )
        super().__init__(
            grid,
            len(participants),
            margin=np.concatenate([[step.price for step in self._steps], -graph.cost[self._link]]),
            paths=[()] * len(wanted) + [(link,) for link in self._link.tolist()],
            size=[step.quantity for step in self._steps],
            group=steps,
            owner=self._buyer,
            netting=netting,
            _balance=balance,
        )

    @cached_property
    def _awards(self) -> tuple[Array, Array]:
        flows, values = np.zeros((self.bidders, len(self.grid.links))), np.zeros(self.bidders)
        served, carried = np.split(self.quantities, [len(self._steps)])
        for pool in np.unique(self._pool_of_step):
            pooled = np.zeros(len(self.grid.links))
            pooled[self._link[self._pool_of_flow == pool]] = carried[self._pool_of_flow == pool]
            own = np.where(self._pool_of_step == pool, served, 0.0)
            for step, route, quantity in split_into_routes(self.grid, pooled, self._steps, own):
                flows[self._buyer[step], list(route.links)] += quantity
                values[self._buyer[step]] += quantity * (self._steps[step].price - route.cost)
        return flows, values

    @property
    def flows(self) -> Array:
        """Each participant's flow on each link."""
        return self._awards[0]

    @property
    def values(self) -> Array:
        """What each participant's flows are worth to it, net of their source and transfer costs."""
        return self._awards[1]


@lru_cache(maxsize=2)
def best_welfare(scenario: Scenario) -> float:
    """The most welfare that the grid allows without netting."""
    if graph_of(scenario.grid).owners:
        return FlowMarket(scenario.grid, scenario.participants).welfare
    everybody = Participant("all", [step for each in scenario.participants for step in each.demand])
    return best_flows(scenario.grid, everybody).surplus
