"""A grid as the plain arrays that the solvers read, and the weights that break their ties."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pipecap.errors import InputError
from pipecap.model import Array, Grid, Route
from pipecap.model.cache import remembering
from pipecap.solvers.layouts import BOUGHT, HEAD, HELD, OWNER, TAIL

OPEN_TO_ALL = -1
NO_SOURCE_OF_ITS_OWN = -2
LOTTERY_RANGE = 2**20
LINK_WEIGHT = 64 * LOTTERY_RANGE
"""A link weighs this much plus its ticket, so of two equal routes of up to 64 links the shorter one wins."""


@lru_cache  # a study asks for the same few counts again and again
def lottery(count: int) -> NDArray[np.int64]:
    """Fixed, patternless tickets for the positions below `count` (the SplitMix64 hash)."""
    mixed = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(mixed % np.uint64(LOTTERY_RANGE), np.int64)


def _chained(ends: list[int], nodes: int) -> tuple[list[int], list[int]]:
    """The first link at each node, and for each link the next one at the same node. A chain ends with -1."""
    first = [-1] * nodes
    following = []
    for link, node in enumerate(ends):
        following.append(first[node])
        first[node] = link
    return first, following


def _tables(
    tails: list[int], heads: list[int], weights: list[int], owners: list[int], size: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The tables of links and of nodes, whose columns layouts.py names."""
    first_in, next_in = _chained(heads, size)
    first_out, next_out = _chained(tails, size)
    links = np.array([tails, heads, weights, owners, next_in, next_out], np.int64)
    nodes = np.array([first_in, first_out], np.int64)
    return links.T.copy(), nodes.T.copy()


class Graph:
    """A grid as arrays. Node 0 stands for all sources, and the grid's nodes are numbered from 1."""

    def __init__(self, grid: Grid) -> None:
        if grid.periods:
            raise InputError(
                "this grid has periods, so its flows are those of `unfolded`, as in scenario.unfolded.grid"
            )
        self.number = {node: number for number, node in enumerate(grid.nodes, start=1)}
        self.size = len(self.number) + 1
        self._read_capacities(grid)
        self._draw_tickets(grid)
        self._connect(grid)
        self._read_costs(grid)

        bookings = np.arange(self.physical, len(grid.links))
        self.arrays = (self.closing(bookings), self.costs, self.nodes)
        """For the flow kernel, which takes bookings as rights that are held, and not as links."""
        self.route_tables: dict[tuple[int, int, int], tuple[NDArray[np.int64], Array]] = {}
        self.routes: dict[tuple[int, int, int], tuple[Route, ...]] = {}
        """The routes found so far, as arrays and as objects, by node, count and access."""

    def _read_capacities(self, grid: Grid) -> None:
        """Tell the physical links from the bookings, and read how much each can carry."""
        links = grid.links
        booked = [link.lies_on for link in links if link.lies_on is not None]
        self.physical: int = len(links) - len(booked)
        """How many of the links are pipelines and sources. The rest stand for bookings."""
        self.carrier = np.array([*range(self.physical), *booked], np.intp)
        """For each link, the physical one that it lies on."""
        self.limited = np.array([*range(len(grid.products)), *range(self.physical, len(links))], np.intp)
        """The links with a capacity: the products, and then the bookings."""
        self.room = np.array([link.capacity for link in links], np.float64)

    def _draw_tickets(self, grid: Grid) -> None:
        """Give each link the weight that breaks ties between equally cheap routes."""
        places = {name: place for place, name in enumerate(grid.tie_order)}
        physical_places = [places.setdefault(link.name, len(places)) for link in grid.links[: self.physical]]
        self.ticket_place = np.array(physical_places, np.intp)[self.carrier]
        """Each link's place in the lottery, which no change to the grid moves."""
        self.tickets = lottery(len(places))[self.ticket_place]
        self.weight = LINK_WEIGHT + self.tickets
        self.weight[self.physical :] //= 2  # of two equal ways, the one that is held already comes first

    def _connect(self, grid: Grid) -> None:
        """Tabulate where each link runs, and who may use it."""
        links = grid.links
        names = dict.fromkeys(link.participant for link in links if link.participant is not None)
        self.owners: dict[str, int] = {name: number for number, name in enumerate(names)}
        """A number for each participant with a reserved source or a booking."""
        tails = [self.number.get(link.from_node or "", 0) for link in links]
        heads = [self.number[link.to_node] for link in links]
        owners = [self.owners.get(link.participant or "", OPEN_TO_ALL) for link in links]

        self.table, self.nodes = _tables(tails, heads, self.weight.tolist(), owners, self.size)
        self.tail = self.table[:, TAIL]
        self.head = self.table[:, HEAD]
        self.owner = self.table[:, OWNER]

        self.has_reserved_sources = max(owners[: self.physical], default=OPEN_TO_ALL) != OPEN_TO_ALL
        products = len(grid.products)
        is_gas = np.arange(products) >= grid.directions
        self.is_open_gas = is_gas & (self.owner[:products] == OPEN_TO_ALL)
        """For each product, whether it is a limited source or a part of a storage that anybody may buy."""

    def _read_costs(self, grid: Grid) -> None:
        """Read each link's cost. A tariff on bookings is sunk once the right is held."""
        unit_costs = [link.cost for link in grid.links]
        self.costs: Array = np.array([unit_costs, unit_costs], np.float64)
        """What a unit on each link costs: first on a right still to be bought, then on one that is held."""
        self.cost = self.costs[BOUGHT]
        if grid.tariffs == "bookings":
            self.costs[HELD, : grid.directions] = 0.0

    def closing(self, links: NDArray[np.intp]) -> NDArray[np.int64]:
        """The table of links, in which nobody may use these."""
        table = self.table.copy() if len(links) else self.table
        table[links, OWNER] = len(self.owners)  # a number that no owner has
        return table

    def net_inflows(self, flows: Array) -> Array:
        """What each participant's flows leave at each node, by the node's number."""
        shippers, links = flows.nonzero()
        amounts = flows[shippers, links]
        # Each flow adds to its head's cell in the flattened table, and takes from its tail's.
        first_cell = shippers * self.size
        cells = np.concatenate([first_cell + self.head[links], first_cell + self.tail[links]])
        totals = np.bincount(cells, np.concatenate([amounts, -amounts]), len(flows) * self.size)
        inflows = totals.astype(np.float64, copy=False).reshape(len(flows), self.size)
        inflows[:, 0] = 0.0
        return inflows

    def on_carriers(self, flows: Array) -> Array:
        """The flows with those over bookings on the links that they lie on."""
        physical = np.zeros((len(flows), self.physical))
        np.add.at(physical.T, self.carrier, flows.T)
        return physical

    def way_to(self, node: int, arrivals: NDArray[np.int64]) -> list[int]:
        """The links from a node up to its source, in a tree that gives the link by which gas arrives at each node."""
        upstream = []
        while node:
            upstream.append(int(arrivals[node]))
            node = self.tail[upstream[-1]]
        return upstream

    def usable(self, access: NDArray[np.int64]) -> NDArray[np.bool_]:
        """For each of these participants, the links that are not reserved to another."""
        return np.asarray((self.owner == OPEN_TO_ALL) | (self.owner == access[:, None]))

    def access(self, participant: str | None) -> int:
        """The `owner` of the reserved sources and the bookings that the participant may use."""
        return self.owners.get(participant or "", NO_SOURCE_OF_ITS_OWN)


@remembering(last=4)
def graph_of(grid: Grid) -> Graph:
    """The grid's graph, which is built once and then shared."""
    return Graph(grid)
