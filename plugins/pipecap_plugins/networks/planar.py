import itertools
import math

import attrs
import numpy as np

from pipecap import Array, Position, Scenario, option
from pipecap_plugins.networks.recipe import Recipe

ENCLOSING_TRIANGLE = [(-1.0, -0.1), (2.0, -0.1), (0.5, 2.5)]


def _neighbours(points: Array) -> list[tuple[int, int]]:
    """The edges of the Delaunay triangulation, which never cross."""
    from scipy.spatial import Delaunay

    triangles = Delaunay(points).simplices.tolist() if len(points) > 3 else [list(range(len(points)))]
    return sorted({pair for triangle in triangles for pair in itertools.combinations(sorted(triangle), 2)})


def _shortest_tree(points: Array, neighbours: list[tuple[int, int]]) -> set[tuple[int, ...]]:
    """The pairs of neighbours that join all points at the least total length."""
    import networkx

    graph: networkx.Graph[int] = networkx.Graph()
    for start, end in neighbours:
        graph.add_edge(start, end, weight=math.dist(points[start], points[end]))
    return {tuple(sorted(pair)) for pair in networkx.minimum_spanning_tree(graph).edges}


@attrs.frozen(kw_only=True)
class Planar(Recipe):
    """Planar grids of up to thousands of nodes.

    Nodes are random points on a map. The shortest tree joins them, and further pipelines are drawn at random
    between neighbours, up to 3 edges to 2 nodes by default.
    Capacities, costs and demand follow the paper's recipe. The graphs are not uniformly
    distributed, so their results differ from those of `random` at the same size.
    """

    name = "planar"
    nodes: int = option(50, "How many nodes. Each one without a source has a consumer.", minimum=2, maximum=5000)

    def usual_edges(self) -> int:
        return self.nodes * 3 // 2

    def scenario(self, rng: np.random.Generator) -> Scenario:
        # Draw the map.
        points = rng.random((self.nodes, 2))
        neighbours = _neighbours(points)
        if len(neighbours) < self.edge_count:  # only a map whose rim is a triangle has room for the most edges
            points[:3] = ENCLOSING_TRIANGLE
            neighbours = _neighbours(points)

        # Join all nodes, and draw the other edges from the pairs that are left.
        tree = _shortest_tree(points, neighbours)
        others = [pair for pair in neighbours if pair not in tree]
        drawn = rng.choice(len(others), self.edge_count - len(tree), replace=False)
        edges = sorted([*tree, *(others[number] for number in drawn)])

        positions = [
            Position(str(number), round(x, 4), round(y, 4)) for number, (x, y) in enumerate(points.tolist(), start=1)
        ]
        return self.populate(rng, edges, positions)
