from functools import lru_cache
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap import InputError, Scenario, option
from pipecap_plugins.networks.recipe import Recipe

MOST_EDGES_DRAWN = 1_000_000


@lru_cache(maxsize=4)
def _all_pairs(nodes: int) -> tuple[NDArray[np.intp], ...]:
    return np.triu_indices(nodes, 1)


def _connected_planar(rng: np.random.Generator, nodes: int, edges: int) -> list[tuple[int, int]]:
    """Draw graphs uniformly until one is connected and planar, and return its edges."""
    import rustworkx  # its planarity test is many times faster than that of NetworkX

    starts, ends = _all_pairs(nodes)
    tries = min(MOST_EDGES_DRAWN // edges, 40_000)
    for _ in range(tries):
        drawn = rng.choice(len(starts), edges, replace=False)
        pairs = list(zip(starts[drawn].tolist(), ends[drawn].tolist(), strict=True))
        graph: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
        graph.extend_from_edge_list(pairs)
        if len(graph) == nodes and rustworkx.is_connected(graph) and rustworkx.is_planar(graph):
            return pairs
    raise InputError(
        f"none of {tries:,} random graphs with {nodes} nodes and {edges} edges was connected and planar."
        " The network `planar` builds such grids directly."
    )


def _nodes(default: int) -> Any:
    return option(default, "How many nodes. Each one without a source has a consumer.", minimum=2, maximum=1000)


@attrs.frozen(kw_only=True)
class Random(Recipe):
    """The paper's random grids, at any size.

    Graphs are drawn uniformly until one is connected and planar. There are 4 edges to 3 nodes by default, but 30
    to 20 nodes, as in the paper. Source: Csercsik, arXiv 2002.06554, section 3.
    """

    name = "random"
    nodes: int = _nodes(9)

    def usual_edges(self) -> int:
        return 30 if self.nodes == 20 else round(self.nodes * 4 / 3)  # the paper's other three sizes have this ratio

    def scenario(self, rng: np.random.Generator) -> Scenario:
        return self.populate(rng, _connected_planar(rng, self.nodes, self.edge_count))


@attrs.frozen(kw_only=True)
class Paper6(Random):
    """The paper's grids of 6 nodes, 8 edges, 1 source."""

    name = "paper-6"
    nodes: int = _nodes(6)


@attrs.frozen(kw_only=True)
class Paper9(Random):
    """The paper's grids of 9 nodes, 12 edges, 2 sources."""

    name = "paper-9"


@attrs.frozen(kw_only=True)
class Paper15(Random):
    """The paper's grids of 15 nodes, 20 edges, 3 sources."""

    name = "paper-15"
    nodes: int = _nodes(15)


@attrs.frozen(kw_only=True)
class Paper20(Random):
    """The paper's grids of 20 nodes, 30 edges, 4 sources."""

    name = "paper-20"
    nodes: int = _nodes(20)
