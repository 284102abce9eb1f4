"""Routes: the cheapest ones to a node, and those that make up a flow."""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pipecap.errors import InputError, unknown
from pipecap.model import Array, Demand, Grid, Route
from pipecap.model.cache import remembering
from pipecap.solvers.graph import Graph, graph_of
from pipecap.solvers.kernels import kernel
from pipecap.solvers.tolerances import DUST, ROUNDING

MOST_ROUTES_TRIED = 5000
"""For each set of reserved sources. An auction may have to price them all once for each payment."""


def _route(grid: Grid, node: str, upstream: list[int]) -> Route:
    """The route to a node over these links, which are listed from the node up to the source."""
    links = grid.links
    return Route(node, tuple(upstream[::-1]), sum([links[link].cost for link in upstream]))


def _with_bookings(graph: Graph, route: list[int], booking_on: dict[int, int]) -> Iterator[list[int]]:
    """The route over all of a participant's bookings on it, and again as each is outgrown, from the smallest up."""
    booked = [link for link in route if link in booking_on]
    booked.sort(key=lambda link: graph.room[booking_on[link]])
    for outgrown in range(len(booked) + 1):
        still_used = booked[outgrown:]
        yield [booking_on[link] if link in still_used else link for link in route]


@remembering(last=2)  # a participant asks for many nodes in turn, and a trader for all
def _links_open_to(graph: Graph, access: int, for_sale: bool) -> tuple[NDArray[np.int64], dict[int, int]]:
    """The table of physical links that a participant's routes may take, and its booking on each where it has one."""
    bookings = np.arange(graph.physical, len(graph.cost))
    own_bookings = bookings[graph.owner[bookings] == access]
    booking_on = dict(zip(graph.carrier[own_bookings].tolist(), own_bookings.tolist(), strict=True))

    is_closed = np.arange(len(graph.cost)) >= graph.physical
    if for_sale:  # leave out those that others have booked in full
        carriers = graph.carrier[bookings]
        is_closed[carriers] = graph.room[carriers] == 0
        is_closed[graph.carrier[own_bookings]] = False
    return graph.closing(np.flatnonzero(is_closed)), booking_on


def routes_with_bookings(
    graph: Graph, node: int, count: int, access: int, *, for_sale: bool = True
) -> tuple[NDArray[np.int64], Array]:
    """The cheapest routes that are for sale or held. One over bookings comes again for each that it can outgrow."""
    table, booking_on = _links_open_to(graph, access, for_sale)
    routes, _ = kernel("route").cheapest(table, graph.cost, graph.size, node, access, count)

    # Put the bookings in, and sort by cost again.
    variants = [variant for route in routes.tolist() for variant in _with_bookings(graph, route, booking_on)]
    rows = np.array(variants, np.int64).reshape(-1, routes.shape[1])
    costs = np.where(rows >= 0, graph.cost[rows], 0.0).sum(axis=1)
    order = costs.argsort(kind="stable")
    return rows[order], costs[order]


def route_table(graph: Graph, node: int, count: int, access: int) -> tuple[NDArray[np.int64], Array]:
    """The cheapest routes as the kernel gives them, found once for each grid."""
    key = (node, count, access)
    if key not in graph.route_tables:
        wanted = min(count, sys.maxsize)
        has_no_bookings = graph.physical == len(graph.cost)
        if has_no_bookings:
            found = kernel("route").cheapest(graph.table, graph.cost, graph.size, node, access, wanted)
        else:
            found = routes_with_bookings(graph, node, wanted, access)
        graph.route_tables[key] = found
    return graph.route_tables[key]


def _request(grid: Grid, graph: Graph, node: str, count: int, participant: str | None) -> tuple[int, int, int]:
    """A user's request as the arguments of `route_table`, once it is checked."""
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
        table, _ = route_table(graph, *key)
        graph.routes[key] = tuple(_route(grid, node, row[: row.index(-1)]) for row in table.tolist())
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
    key = _request(grid, graph, node, count, participant)
    _, costs = route_table(graph, *key)
    return list(costs.tolist())


def every_route(graph: Graph, access: int) -> dict[int, list[list[int]]] | None:
    """For each node, all routes without loops, as links upstream. None if there are too many."""
    links = np.flatnonzero(graph.usable(np.array([access]))[0])
    ends = zip(links.tolist(), graph.tail[links].tolist(), graph.head[links].tolist(), strict=True)
    return _every_route(tuple(ends), MOST_ROUTES_TRIED)


@lru_cache(maxsize=32)  # shocks change a grid's numbers, and leave its links
def _every_route(links: tuple[tuple[int, int, int], ...], most: int) -> dict[int, list[list[int]]] | None:
    """Enumerate the routes depth first from the sources. Each of the `links` is its number, its tail and its head."""
    leaving = defaultdict(list)
    for link, tail, head in links:
        leaving[tail].append((link, head))

    routes: dict[int, list[list[int]]] = defaultdict(list)
    unfinished: list[tuple[list[int], list[int]]] = [([0], [])]  # a route's nodes and links, both from its end up
    for _ in range(most):
        if not unfinished:
            return routes
        nodes, upstream = unfinished.pop()
        end = nodes[0]
        routes[end].append(upstream)
        for link, head in leaving[end]:
            if head not in nodes:
                unfinished.append(([head, *nodes], [link, *upstream]))
    return None


def without_cycles(graph: Graph, flows: Array) -> Array:
    """The flows, less any gas that only goes round in a circle. They are changed in place."""
    while True:
        used = flows.nonzero()[0]
        ends = zip(graph.tail[used].tolist(), graph.head[used].tolist(), strict=True)
        link_between = dict(zip(ends, used.tolist(), strict=True))
        order = TopologicalSorter[int]()
        for tail, head in link_between:
            order.add(head, tail)
        try:
            order.prepare()
        except CycleError as error:
            _, nodes = error.args
            cycle = [link_between[hop] for hop in pairwise(nodes)]
            flows[cycle] -= flows[cycle].min()
        else:
            return flows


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
    tails = graph.tail.tolist()
    heads = graph.head.tolist()

    # List the links that carry gas into each node, from the cheapest up.
    used = flows.nonzero()[0]
    feeding: dict[int, list[int]] = {}
    for link in used[graph.cost[used].argsort(kind="stable")].tolist():
        feeding.setdefault(heads[link], []).append(link)

    for position, (start, quantity) in enumerate(zip(nodes, served.tolist(), strict=True)):
        dust = DUST * quantity
        while quantity > dust:
            # Walk upstream as far as there is gas.
            upstream: list[int] = []
            node = start
            while node and feeding.get(node):
                link = feeding[node][0]
                upstream.append(link)
                node = tails[link]
                if len(upstream) > graph.size:
                    raise InputError(f"the flow has a cycle through node {list(graph.number)[node - 1]!r}")

            # Short of a source, rounding has left dust with no gas behind it. Drop the last link, and try again.
            if node:
                if not upstream:
                    break
                feeding[heads[upstream[-1]]].pop(0)
                continue

            # Take all that the route carries, and drop the links that are used up.
            amount = min(quantity, *(rest[link] for link in upstream))
            for link in upstream:
                rest[link] -= amount
                if rest[link] <= ROUNDING * flows[link]:
                    feeding[heads[link]].pop(0)
            quantity -= amount
            yield position, upstream, amount
