"""A grid as the plain arrays that the solvers read, and the weights that break their ties."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pipecap.model import Grid, Route

OPEN_TO_ALL = -1
NO_SOURCE_OF_ITS_OWN = -2
LINK_WEIGHT = 2**26
LOTTERY_RANGE = 2**20


@lru_cache(maxsize=64)
def lottery(count: int) -> NDArray[np.int64]:
    """Fixed, patternless tickets for the positions below `count` (the SplitMix64 hash)."""
    mixed = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(mixed % np.uint64(LOTTERY_RANGE), np.int64)


class Graph:
    """Node 0 stands for all sources, and the grid's nodes are numbered from 1."""

    def __init__(self, grid: Grid) -> None:
        self.number = {node: at for at, node in enumerate(grid.nodes, start=1)}
        self.size = len(self.number) + 1
        reserved = dict.fromkeys(link.participant for link in grid.links if link.participant is not None)
        self.owners = {name: at for at, name in enumerate(reserved)}
        self.tail = np.array([self.number.get(link.from_node or "", 0) for link in grid.links], np.int64)
        self.head = np.array([self.number[link.to_node] for link in grid.links], np.int64)
        self.owner = np.array([self.owners.get(link.participant or "", OPEN_TO_ALL) for link in grid.links], np.int64)
        self.cost = np.array([link.cost for link in grid.links], np.float64)
        self.weight = LINK_WEIGHT + lottery(len(grid.links))
        self.table = np.column_stack([self.tail, self.head, self.weight, self.owner])
        self.routes: dict[tuple[str, int, int], tuple[Route, ...]] = {}

    def access(self, participant: str | None) -> int:
        """The `owner` of the reserved sources that the participant may use."""
        return self.owners.get(participant or "", NO_SOURCE_OF_ITS_OWN)


@lru_cache(maxsize=4)
def graph_of(grid: Grid) -> Graph:
    return Graph(grid)
