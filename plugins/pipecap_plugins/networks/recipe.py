"""The paper's recipe for capacities, costs and demand on a given graph."""

from abc import abstractmethod
from collections.abc import Sequence

import attrs
import numpy as np

from pipecap import Demand, Grid, InputError, Network, Participant, Pipeline, Position, Scenario, Source, kit, option

ROUTES = 10
STEPS = 3
SMALLEST_STEP, LARGEST_STEP = 10, 50
LARGEST_BOUND = 10**12


@attrs.frozen(kw_only=True)
class Recipe(Network):
    nodes: int
    edges: int | None = option(None, "How many two-way pipelines; if none is given, they follow the nodes.", minimum=1)
    sources: int | None = option(None, "How many unlimited sources; one in five nodes if none is given.", minimum=1)
    capacity_min: int = option(10, "The least capacity of a pipeline.", minimum=0, maximum=LARGEST_BOUND)
    capacity_max: int = option(90, "The most capacity of a pipeline.", minimum=1, maximum=LARGEST_BOUND)
    cost_min: int = option(3, "The least transfer cost.", minimum=0, maximum=LARGEST_BOUND)
    cost_max: int = option(11, "The most transfer cost.", minimum=0, maximum=LARGEST_BOUND)
    source_price_min: int = option(20, "The least price of a source.", minimum=0, maximum=LARGEST_BOUND)
    source_price_max: int = option(30, "The most price of a source.", minimum=0, maximum=LARGEST_BOUND)
    prices: str = option(
        "written", "Demand prices as the paper writes them, or as fitted to its results.", choices=("written", "fitted")
    )

    @abstractmethod
    def usual_edges(self) -> int: ...

    @property
    def _most_edges(self) -> int:
        return max(3 * self.nodes - 6, self.nodes - 1)

    @property
    def edge_count(self) -> int:
        return self.edges or min(self.usual_edges(), self._most_edges)

    def __attrs_post_init__(self) -> None:
        nodes, most = self.nodes, self._most_edges
        if not nodes - 1 <= self.edge_count <= most:
            raise InputError(
                f"a connected planar graph on {nodes} nodes has {nodes - 1} to {most} edges, not {self.edges}"
            )
        if self.sources and self.sources >= nodes:
            raise InputError(f"{self.sources} sources leave none of the {nodes} nodes for a consumer")
        for bound in ("capacity", "cost", "source_price"):
            low, high = getattr(self, f"{bound}_min"), getattr(self, f"{bound}_max")
            if low > high:
                raise InputError(f"{bound}_min ({low}) is above {bound}_max ({high})")

    def populate(
        self, rng: np.random.Generator, edges: Sequence[Sequence[int]], positions: Sequence[Position] = ()
    ) -> Scenario:
        """A scenario on a connected graph. Its nodes are numbered from 0 here, and named from 1."""

        def rounded(low: int, high: int, count: int) -> list[float]:
            return np.rint(rng.uniform(low, high, count)).tolist()  # type: ignore[no-any-return]

        nodes, sources = self.nodes, self.sources or max(1, round(self.nodes / 5))
        names = [str(node + 1) for node in range(nodes)]
        supplying = sorted(rng.choice(nodes, sources, replace=False).tolist())
        capacities = rounded(self.capacity_min, self.capacity_max, len(edges))
        costs = rounded(self.cost_min, self.cost_max, len(edges))
        source_prices = rounded(self.source_price_min, self.source_price_max, sources)
        grid = Grid(
            [
                Pipeline(
                    names[start], names[end], capacities[number], costs[number], capacities[number], id=str(number + 1)
                )
                for number, (start, end) in enumerate(edges)
            ],
            [Source(names[node], source_prices[number], id=f"S{number + 1}") for number, node in enumerate(supplying)],
            positions=positions,
            routes=ROUTES,
        )

        consuming = [name for node, name in enumerate(names) if node not in supplying]
        return Scenario(grid, self._consumers(grid, consuming, rng), name=self.name)

    def other_demand(self, scenario: Scenario, rng: np.random.Generator) -> list[Participant]:
        return self._consumers(scenario.grid, [consumer.nodes[0] for consumer in scenario.participants], rng)

    def _consumers(self, grid: Grid, consuming: Sequence[str], rng: np.random.Generator) -> list[Participant]:
        delivered = [cost for node in consuming for cost in kit.route_costs(grid, node, ROUTES)]
        delivered = delivered or [source.price for source in grid.sources]
        lowest = int(min(delivered)) + (self.source_price_min if self.prices == "written" else 0)
        highest = (int(max(delivered)) + self.source_price_max) * 14 // 10
        shape = (len(consuming), STEPS)
        quantities = rng.integers(SMALLEST_STEP, LARGEST_STEP, shape, endpoint=True).astype(float).tolist()
        values = rng.integers(lowest, highest, shape, endpoint=True).astype(float).tolist()
        return [
            Participant(
                f"C{number + 1}", [Demand(node, *step) for step in zip(values[number], quantities[number], strict=True)]
            )
            for number, node in enumerate(consuming)
        ]
