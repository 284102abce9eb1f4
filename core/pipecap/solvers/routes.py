"""Routes: the cheapest ones to a node, and those that make up a flow."""

from collections.abc import Iterator, Sequence
from functools import cache
from types import ModuleType

from pipecap.errors import InputError, unknown
from pipecap.model import Array, Demand, Grid, Route
from pipecap.solvers.graph import graph_of


@cache
def route_kernel() -> ModuleType:
    from pipecap.solvers import route_kernel

    return route_kernel


def _route(grid: Grid, node: str, upstream: list[int]) -> Route:
    links = grid.links
    return Route(node, tuple(upstream[::-1]), sum([links[at].cost for at in upstream]))


def cheapest_routes(grid: Grid, node: str, count: int = 10, participant: str | None = None) -> tuple[Route, ...]:
    """Up to `count` routes to the node, cheapest first, from the open sources and the participant's own.

    Of two routes of equal cost, the one with fewer pipelines comes first.
    """
    graph = graph_of(grid)
    access = graph.access(participant)
    key = (node, count, access)
    if key not in graph.routes:
        if node not in graph.number:
            raise InputError(unknown("node", node, grid.nodes))
        if count < 1:
            raise InputError(f"the count of routes must be at least 1, not {count}")
        kernel = route_kernel()
        rows = kernel.cheapest(graph.table, graph.cost, graph.size, graph.number[node], access, min(count, 2**62))
        start, length = kernel.LINKS, kernel.LENGTH
        graph.routes[key] = tuple(_route(grid, node, row[start : start + row[length]]) for row in rows.tolist())
    return graph.routes[key]


def split_into_routes(
    grid: Grid, flows: Array, demand: Sequence[Demand], served: Array
) -> Iterator[tuple[int, Route, float]]:
    """Trace the demand served back through a flow without cycles: (position in `demand`, route, quantity).

    The steps take their turns in order, and at each node follow the cheapest link that still carries gas.
    """
    rest = flows.tolist()
    feeding: dict[str, list[int]] = {}
    for at in sorted(flows.nonzero()[0].tolist(), key=lambda at: grid.links[at].cost):
        feeding.setdefault(grid.links[at].to_node, []).append(at)
    for position, (step, quantity) in enumerate(zip(demand, served.tolist(), strict=True)):
        dust = 1e-10 * quantity
        while quantity > dust:
            upstream: list[int] = []
            node: str | None = step.node
            while node is not None and feeding.get(node) and len(upstream) <= len(grid.nodes):
                upstream.append(feeding[node][0])
                node = grid.links[upstream[-1]].from_node
            if node is not None:
                if len(upstream) > len(grid.nodes):
                    raise InputError(f"the flow has a cycle through node {node!r}")
                if not upstream:
                    break
                feeding[grid.links[upstream[-1]].to_node].pop(0)  # rounding left dust with no gas behind it
                continue
            amount = min(quantity, *(rest[at] for at in upstream))
            for at in upstream:
                rest[at] -= amount
                if rest[at] <= 1e-12 * flows[at]:
                    feeding[grid.links[at].to_node].pop(0)
            quantity -= amount
            yield position, _route(grid, step.node, upstream), amount
