"""Links, routes and flows, worked out from the scenario's tables alone."""

import itertools
import math
from collections import namedtuple
from functools import lru_cache

import networkx as nx
import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog

Link = namedtuple("Link", "name start end capacity cost owner")
Plan = namedtuple("Plan", "flows bought served surplus")

# Nudges that stand for the tie rules. They are far below any real difference in the test scenarios.
ZERO_GAIN, HELD_FIRST = 1e-5, 5e-7


@lru_cache(maxsize=2)
def links_of(grid):
    links = []
    for pipe in grid.pipelines:
        links.append(Link(pipe.id + "+", pipe.from_node, pipe.to_node, pipe.capacity, pipe.cost, None))
        links.append(Link(pipe.id + "-", pipe.to_node, pipe.from_node, pipe.reverse_capacity, pipe.reverse_cost, None))
    links = [link for link in links if link.capacity > 0]
    for source in grid.sources:
        capacity = math.inf if source.capacity is None else source.capacity
        links.append(Link(source.id, None, source.node, capacity, source.price, source.participant))
    return tuple(links)


@lru_cache(maxsize=2)
def capacities(grid):
    return {link.name: link.capacity for link in links_of(grid) if link.capacity < math.inf}


@lru_cache(maxsize=8)
def incidence(grid, links):
    matrix = np.zeros((len(grid.nodes), len(links)))
    for column, link in enumerate(links):
        matrix[grid.nodes.index(link.end), column] = 1
        if link.start is not None:
            matrix[grid.nodes.index(link.start), column] = -1
    return matrix


def withdrawals(grid, steps):
    return -np.array([[node == step.node for step in steps] for node in grid.nodes], float)


def best_plan(grid, name, steps, held, limit=None, prices=None, opening=False):
    """The paper's optimal potential flows. Rights, limits and prices are dicts by product."""
    limit, prices = limit or {}, prices or {}
    links = tuple(link for link in links_of(grid) if link.owner in (None, name))
    costs = np.array([link.cost for link in links])
    values = np.array([step.price for step in steps])
    objective = np.concatenate(
        [
            costs,
            costs + [prices.get(link.name, 0) + HELD_FIRST for link in links],
            -values + (ZERO_GAIN if opening else -ZERO_GAIN),
        ]
    )
    upper = [math.inf if link.capacity == math.inf else held.get(link.name, 0) for link in links]
    upper += [limit.get(link.name, 0) for link in links] + [step.quantity for step in steps]
    network = incidence(grid, links)
    balance = np.hstack([network, network, withdrawals(grid, steps)])
    x = linprog(objective, A_eq=balance, b_eq=np.zeros(len(balance)), bounds=[(0, max(top, 0)) for top in upper]).x
    on_held, bought, served = np.split(x, [len(links), 2 * len(links)])
    names = [link.name for link in links]
    return Plan(
        dict(zip(names, on_held + bought, strict=True)),
        dict(zip(names, bought, strict=True)),
        served,
        values @ served - costs @ (on_held + bought),
    )


def routes_to(grid, node, count, name=None):
    """The cheapest routes, as (cost, links from the source on). Each link is a vertex, so parallel ones count."""
    graph = nx.DiGraph()
    graph.add_node(node)
    for link in links_of(grid):
        if link.owner in (None, name):
            graph.add_edge(link.start or "", link, weight=link.cost)
            graph.add_edge(link, link.end, weight=0)
    if "" not in graph or not nx.has_path(graph, "", node):
        return []
    paths = itertools.islice(nx.shortest_simple_paths(graph, "", node, "weight"), count)
    return [(sum(link.cost for link in path[1::2]), path[1::2]) for path in paths]


def best_welfare(grid, participants, netting=False, bookings=()):
    """One flow for each participant, all within the shared capacities. A booking is a link for its holder alone."""
    if not participants:
        return 0.0
    links, products = links_of(grid), dict(capacities(grid))
    for number, booking in enumerate(bookings):
        link = next(link for link in links if link.name == booking.product)
        cost = 0 if link.start and grid.tariffs == "bookings" else link.cost
        links += (link._replace(name=f"booking {number}", cost=cost, owner=booking.participant),)
        products[booking.product] = max(products[booking.product] - booking.quantity, 0)
        products[f"booking {number}"] = booking.quantity
    use = np.array([[net_use(link.name, product, link.start, netting) for link in links] for product in products])
    use = use.reshape(len(products), len(links))
    objective, bounds, uses, balances = [], [], [], []
    for each in participants:
        objective += [link.cost for link in links] + [-step.price for step in each.demand]
        bounds += [(0, None if link.owner in (None, each.name) else 0) for link in links]
        bounds += [(0, step.quantity) for step in each.demand]
        uses.append(np.hstack([use, np.zeros((len(products), len(each.demand)))]))
        balances.append(np.hstack([incidence(grid, links), withdrawals(grid, each.demand)]))
    balance = block_diag(*balances)
    return -linprog(objective, np.hstack(uses), list(products.values()), balance, np.zeros(len(balance)), bounds).fun


def net_use(name, product, start, netting):
    """What one unit on the link called `name` takes of a product's capacity."""
    if name == product:
        return 1
    return -1 if netting and start is not None and name[:-1] == product[:-1] and product[-1] in "+-" else 0
