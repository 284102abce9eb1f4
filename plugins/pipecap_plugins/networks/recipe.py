"""The paper's recipe for capacities, costs and demand on a given graph."""

from abc import abstractmethod
from collections.abc import Sequence

import attrs
import numpy as np

from pipecap import Demand, Grid, InputError, Network, Participant, Pipeline, Position, Scenario, Source, kit, option

ROUTES = 10
STEPS = 3
SMALLEST_STEP = 10
LARGEST_STEP = 50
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
        nodes = self.nodes
        most = self._most_edges
        if not nodes - 1 <= self.edge_count <= most:
            raise InputError(
                f"a connected planar graph on {nodes} nodes has {nodes - 1} to {most} edges, not {self.edges}"
            )
        if self.sources and self.sources >= nodes:
            raise InputError(f"{self.sources} sources leave none of the {nodes} nodes for a consumer")
        for bound in ("capacity", "cost", "source_price"):
            low = getattr(self, f"{bound}_min")
            high = getattr(self, f"{bound}_max")
            if low > high:
                raise InputError(f"{bound}_min ({low}) is above {bound}_max ({high})")

    def populate(
        self, rng: np.random.Generator, edges: Sequence[Sequence[int]], positions: Sequence[Position] = ()
    ) -> Scenario:
        """A scenario on a connected graph. Its nodes are numbered from 0 here, and named from 1."""

        def rounded(low: int, high: int, count: int) -> list[float]:
            return np.rint(rng.uniform(low, high, count)).tolist()  # type: ignore[no-any-return]

        # Draw the numbers. Their order fixes the scenario that a seed gives.
        source_count = self.sources or max(1, round(self.nodes / 5))
        supplying = sorted(rng.choice(self.nodes, source_count, replace=False).tolist())
        capacities = rounded(self.capacity_min, self.capacity_max, len(edges))
        costs = rounded(self.cost_min, self.cost_max, len(edges))
        prices = rounded(self.source_price_min, self.source_price_max, source_count)

        # Build the grid, in which each pipeline has the same capacity both ways.
        names = [str(node + 1) for node in range(self.nodes)]
        pipelines = []
        for number, (start, end) in enumerate(edges):
            capacity = capacities[number]
            pipelines.append(
                Pipeline(
                    names[start], names[end], capacity, costs[number], reverse_capacity=capacity, id=str(number + 1)
                )
            )
        sources = [Source(names[node], prices[number], id=f"S{number + 1}") for number, node in enumerate(supplying)]
        grid = Grid(pipelines, sources, positions=positions, routes=ROUTES)

        consuming = [name for node, name in enumerate(names) if node not in supplying]
        return Scenario(grid, self._consumers(grid, consuming, rng), name=self.name)

    def other_demand(self, scenario: Scenario, rng: np.random.Generator) -> list[Participant]:
        return self._consumers(scenario.grid, [consumer.nodes[0] for consumer in scenario.participants], rng)

    def _consumers(self, grid: Grid, consuming: Sequence[str], rng: np.random.Generator) -> list[Participant]:
        """Draw a consumer with a few steps of demand for each of these nodes."""
        lowest, highest = self._price_range(grid, consuming)
        shape = (len(consuming), STEPS)
        quantities = rng.integers(SMALLEST_STEP, LARGEST_STEP, shape, endpoint=True).astype(float).tolist()
        prices = rng.integers(lowest, highest, shape, endpoint=True).astype(float).tolist()

        consumers = []
        for number, node in enumerate(consuming):
            steps = zip(prices[number], quantities[number], strict=True)
            demand = [Demand(node, price, quantity) for price, quantity in steps]
            consumers.append(Participant(f"C{number + 1}", demand))
        return consumers

    def _price_range(self, grid: Grid, consuming: Sequence[str]) -> tuple[int, int]:
        """The bounds of the demand prices, which follow what delivered gas costs on the cheapest routes."""
        delivered = [cost for node in consuming for cost in kit.route_costs(grid, node, ROUTES)]
        if not delivered:
            delivered = [source.price for source in grid.sources]
        lowest = int(min(delivered))
        if self.prices == "written":
            lowest += self.source_price_min
        highest = (int(max(delivered)) + self.source_price_max) * 14 // 10
        return lowest, highest
