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
    first, following = [-1] * nodes, []
    for link, node in enumerate(ends):
        following.append(first[node])
        first[node] = link
    return first, following


def _tables(columns: list[list[int]], size: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The tables of links and of nodes, from the links' tails, heads, weights and owners."""
    first_in, next_in = _chained(columns[1], size)
    first_out, next_out = _chained(columns[0], size)
    return np.array([*columns, next_in, next_out], np.int64).T.copy(), np.array(
        [first_in, first_out], np.int64
    ).T.copy()


class Graph:
    """Node 0 stands for all sources, and the grid's nodes are numbered from 1."""

    def __init__(self, grid: Grid) -> None:
        if grid.periods:
            raise InputError(
                "this grid has periods, so its flows are those of `unfolded`, as in scenario.unfolded.grid"
            )
        links, booked = grid.links, [link.lies_on for link in grid.links if link.lies_on is not None]
        self.number = {node: number for number, node in enumerate(grid.nodes, start=1)}
        self.size = len(self.number) + 1
        reserved = dict.fromkeys(link.participant for link in links if link.participant is not None)
        self.owners = {name: number for number, name in enumerate(reserved)}
        self.physical = len(links) - len(booked)
        """How many of the links are pipelines and sources. The rest stand for bookings."""
        self.carrier = np.array([*range(self.physical), *booked], np.intp)
        """For each link, the physical one that it lies on."""
        self.limited = np.array([*range(len(grid.products)), *range(self.physical, len(links))], np.intp)
        """The links with a capacity: the products, and then the bookings."""
        self.room = np.array([link.capacity for link in links], np.float64)

        tails = [self.number.get(link.from_node or "", 0) for link in links]
        heads = [self.number[link.to_node] for link in links]
        owners = [self.owners.get(link.participant or "", OPEN_TO_ALL) for link in links]
        self.has_reserved_sources = max(owners[: self.physical], default=OPEN_TO_ALL) != OPEN_TO_ALL
        places = {name: place for place, name in enumerate(grid.tie_order)}
        self.ticket_place = np.array(
            [places.setdefault(link.name, len(places)) for link in links[: self.physical]], np.intp
        )[self.carrier]
        """Each link's place in the lottery, which no change to the grid moves."""
        self.tickets = lottery(len(places))[self.ticket_place]
        self.weight = LINK_WEIGHT + self.tickets
        self.weight[self.physical :] //= 2  # of two equal ways, the one that is held already comes first
        self.table, self.nodes = _tables([tails, heads, self.weight.tolist(), owners], self.size)
        self.tail, self.head, self.owner = self.table[:, TAIL], self.table[:, HEAD], self.table[:, OWNER]
        products = len(grid.products)
        self.is_open_gas = (np.arange(products) >= grid.directions) & (self.owner[:products] == OPEN_TO_ALL)
        """For each product, whether it is a limited source or a part of a storage that anybody may buy."""

        self.costs = np.array([[link.cost for link in links]] * 2, np.float64)
        """What a unit on each link costs: first on a right still to be bought, then on one that is held."""
        self.cost = self.costs[BOUGHT]
        if grid.tariffs == "bookings":
            self.costs[HELD, : grid.directions] = 0.0
        self.arrays = (self.closing(np.arange(self.physical, len(links))), self.costs, self.nodes)
        """For the flow kernel, which takes bookings as rights that are held, and not as links."""
        self.route_tables: dict[tuple[int, int, int], tuple[NDArray[np.int64], Array]] = {}
        self.routes: dict[tuple[int, int, int], tuple[Route, ...]] = {}
        """The routes found so far, as arrays and as objects, by node, count and access."""

    def closing(self, links: NDArray[np.intp]) -> NDArray[np.int64]:
        """The table of links, in which nobody may use these."""
        table = self.table.copy() if len(links) else self.table
        table[links, OWNER] = len(self.owners)
        return table

    def net_inflows(self, flows: Array) -> Array:
        """What each participant's flows leave at each node, by the node's number."""
        shippers, links = flows.nonzero()
        amounts, first_cell = flows[shippers, links], shippers * self.size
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

    def usable(self, access: NDArray[np.int64]) -> NDArray[np.bool_]:
        """For each of these participants, the links that are not reserved to another."""
        return np.asarray((self.owner == OPEN_TO_ALL) | (self.owner == access[:, None]))

    def access(self, participant: str | None) -> int:
        """The `owner` of the reserved sources and the bookings that the participant may use."""
        return self.owners.get(participant or "", NO_SOURCE_OF_ITS_OWN)


@remembering(last=4)
def graph_of(grid: Grid) -> Graph:
    return Graph(grid)
