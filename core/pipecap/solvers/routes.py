"""Routes: the cheapest ones to a node, and those that make up a flow."""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pipecap.errors import InputError, unknown
from pipecap.model import Array, Demand, Grid, Route
from pipecap.solvers.graph import Graph, graph_of
from pipecap.solvers.kernels import kernel
from pipecap.solvers.tolerances import DUST, ROUNDING

MOST_ROUTES_TRIED = 5000
"""For each set of reserved sources. An auction may have to price them all once for each payment."""


def _route(grid: Grid, node: str, upstream: list[int]) -> Route:
    links = grid.links
    return Route(node, tuple(upstream[::-1]), sum([links[link].cost for link in upstream]))


def routes_with_bookings(
    graph: Graph, node: int, count: int, access: int, *, for_sale: bool = True
) -> tuple[NDArray[np.int64], Array]:
    """The cheapest routes that are for sale or held. One over bookings comes again for each that it can outgrow."""
    bookings = np.arange(graph.physical, len(graph.cost))
    own = {int(graph.carrier[link]): int(link) for link in bookings[graph.owner[bookings] == access]}
    sold_out = [link for link in graph.carrier[bookings].tolist() if not graph.room[link] and link not in own]
    table = graph.closing(np.array([*bookings, *(sold_out if for_sale else ())], np.intp))
    routes = kernel("route").cheapest(table, graph.cost, graph.size, node, access, count)[0]
    variants = []
    for route in routes.tolist():
        held = sorted((link for link in route if link in own), key=lambda link: graph.room[own[link]])
        for outgrown in range(len(held) + 1):
            variants.append([own[link] if link in held[outgrown:] else link for link in route])
    rows = np.array(variants, np.int64).reshape(-1, routes.shape[1])
    costs = np.where(rows >= 0, graph.cost[rows], 0.0).sum(axis=1)
    order = costs.argsort(kind="stable")
    return rows[order], costs[order]


def route_table(graph: Graph, node: int, count: int, access: int) -> tuple[NDArray[np.int64], Array]:
    """The cheapest routes as the kernel gives them, found once for each grid."""
    key = (node, count, access)
    if key not in graph.route_tables:
        wanted = min(count, sys.maxsize)
        if graph.physical == len(graph.cost):
            found = kernel("route").cheapest(graph.table, graph.cost, graph.size, node, access, wanted)
        else:
            found = routes_with_bookings(graph, node, wanted, access)
        graph.route_tables[key] = found
    return graph.route_tables[key]


def _request(grid: Grid, graph: Graph, node: str, count: int, participant: str | None) -> tuple[int, int, int]:
    if node not in graph.number:
        raise InputError(unknown("node", node, grid.nodes))
    if count < 1:
        raise InputError(f"the count of routes must be at least 1, not {count}")
    return graph.number[node], count, graph.access(participant)


def cheapest_routes(grid: Grid, node: str, count: int = 10, participant: str | None = None) -> tuple[Route, ...]:
    """The cheapest routes to a node, whatever their capacity.

    Args:
        grid: The grid.
        node: Where the routes end.
        count: The most routes to return.
        participant: Whose reserved sources count, beside the open ones.

    Returns:
        The routes, cheapest first. Of two at equal cost, the one with fewer pipelines comes first. In an
        auction, a route over the participant's bookings comes in several forms, with and without their links.

    Example:
        >>> grid = pipecap.scenario("paper-example").grid
        >>> [route.cost for route in pipecap.cheapest_routes(grid, "2", 2)]
        [32.0, 35.0]
    """
    graph = graph_of(grid)
    key = _request(grid, graph, node, count, participant)
    if key not in graph.routes:
        rows = route_table(graph, *key)[0].tolist()
        graph.routes[key] = tuple(_route(grid, node, row[: row.index(-1)]) for row in rows)
    return graph.routes[key]


def route_costs(grid: Grid, node: str, count: int = 10, participant: str | None = None) -> list[float]:
    """The costs alone of `cheapest_routes`, which is quicker.

    Args:
        grid, node, count, participant: As for `cheapest_routes`.

    Returns:
        The cost of a unit on each route, from the lowest up.

    Example:
        >>> pipecap.kit.route_costs(pipecap.scenario("paper-example").grid, "2", 2)
        [32.0, 35.0]
    """
    graph = graph_of(grid)
    costs: list[float] = route_table(graph, *_request(grid, graph, node, count, participant))[1].tolist()
    return costs


def every_route(graph: Graph, access: int) -> dict[int, list[list[int]]] | None:
    """For each node, all routes without loops, as links upstream. None if there are too many."""
    links = np.flatnonzero(graph.usable(np.array([access]))[0])
    ends = zip(links.tolist(), graph.tail[links].tolist(), graph.head[links].tolist(), strict=True)
    return _every_route(tuple(ends), MOST_ROUTES_TRIED)


@lru_cache(maxsize=32)  # shocks change a grid's numbers, and leave its links
def _every_route(links: tuple[tuple[int, int, int], ...], most: int) -> dict[int, list[list[int]]] | None:
    leaving = defaultdict(list)
    routes: dict[int, list[list[int]]] = defaultdict(list)
    for link, tail, head in links:
        leaving[tail].append((link, head))
    unfinished: list[tuple[list[int], list[int]]] = [([0], [])]
    for _ in range(most):
        if not unfinished:
            return routes
        nodes, upstream = unfinished.pop()
        routes[nodes[0]].append(upstream)
        unfinished += [([head, *nodes], [link, *upstream]) for link, head in leaving[nodes[0]] if head not in nodes]
    return None


def split_into_routes(
    grid: Grid, flows: Array, demand: Sequence[Demand], served: Array
) -> Iterator[tuple[int, Route, float]]:
    """Split a flow without cycles into the routes that serve the demand: (position in `demand`, route, quantity)."""
    graph = graph_of(grid)
    nodes = [graph.number[step.node] for step in demand]
    for position, upstream, quantity in trace_upstream(graph, flows, nodes, served):
        yield position, _route(grid, demand[position].node, upstream), quantity


def trace_upstream(
    graph: Graph, flows: Array, nodes: Sequence[int], served: Array
) -> Iterator[tuple[int, list[int], float]]:
    """Trace the gas served at each of these nodes back to its sources: (position in `nodes`, links, quantity).

    They take their turns in order, and at each node follow the cheapest link that still carries gas.
    """
    rest = flows.tolist()
    tails, heads = graph.tail.tolist(), graph.head.tolist()
    used = flows.nonzero()[0]
    feeding: dict[int, list[int]] = {}
    for link in used[graph.cost[used].argsort(kind="stable")].tolist():
        feeding.setdefault(heads[link], []).append(link)

    for position, (start, quantity) in enumerate(zip(nodes, served.tolist(), strict=True)):
        dust = DUST * quantity
        while quantity > dust:
            upstream: list[int] = []
            node = start
            while node and feeding.get(node):
                upstream.append(feeding[node][0])
                node = tails[upstream[-1]]
                if len(upstream) > graph.size:
                    raise InputError(f"the flow has a cycle through node {list(graph.number)[node - 1]!r}")
            if node:  # rounding left dust with no gas behind it
                if not upstream:
                    break
                feeding[heads[upstream[-1]]].pop(0)
                continue
            amount = min(quantity, *(rest[link] for link in upstream))
            for link in upstream:
                rest[link] -= amount
                if rest[link] <= ROUNDING * flows[link]:
                    feeding[heads[link]].pop(0)
            quantity -= amount
            yield position, upstream, amount
