"""Cutting one bidder's problem on a large grid down to the products that concern it."""

import numpy as np

from pipecap.solvers import layouts as at
from pipecap.solvers.jit import compiled_for_kernels
from pipecap.solvers.layouts import Flags, Integers, Matrix, Position, Problem


@compiled_for_kernels
def own_part(position: Position, terms: Matrix, concerns: Flags) -> tuple[Integers, Position, Matrix]:
    """The products that one bidder holds or may still buy, and its position and the terms on those alone."""
    limit, minimum, bid, won, spare, held, contract = position

    # List the products. One that has ceased to concern the bidder is not looked at again.
    mine = np.empty(len(limit) + 1, np.int64)
    count = 0
    for product in range(len(limit)):
        if concerns[product]:
            gas = contract[product] + terms[at.GAS, product]
            is_mine = limit[product] + bid[product] + held[product] + won[product] + gas > 0
            concerns[product] = is_mine
            mine[count] = product
            count += is_mine  # keeps the entry without a branch

    # Copy their columns. `own` has a row for each field of a position.
    own = np.empty((len(position), count))
    own_terms = np.empty((at.CLOCK, count))
    for place in range(count):
        product = mine[place]
        own[0, place] = limit[product]
        own[1, place] = minimum[product]
        own[2, place] = bid[product]
        own[3, place] = won[product]
        own[4, place] = spare[product]
        own[5, place] = held[product]
        own[6, place] = contract[product]
        for row in range(at.CLOCK):
            own_terms[row, place] = terms[row, product]
    return mine[:count], Position(own[0], own[1], own[2], own[3], own[4], own[5], own[6]), own_terms


@compiled_for_kernels
def narrowed(problem: Problem, kept: Integers, products: int) -> Problem:
    """The same problem with only the `kept` products, the nodes that they or the demand touch, and the sources there.

    Links keep their order and their weights, so the best plan is the same.
    """
    links, costs, nodes, demand, access = problem

    # Number the nodes anew: the ends of the products, and then those with demand. The rest keep 0, like the sources.
    number = np.zeros(len(nodes), np.int64)
    size = 1
    for product in kept:
        for end in range(at.TAIL, at.HEAD + 1):
            node = links[product, end]
            if node and not number[node]:
                number[node] = size
                size += 1
    own_demand = demand.copy()
    for step in range(len(demand)):
        node = int(demand[step, at.NODE])
        if node and not number[node]:
            number[node] = size
            size += 1
        own_demand[step, at.NODE] = number[node]

    # Choose the links: of the kept products and the links that are no products, those that lead to such a node.
    chosen = np.empty(len(kept) + len(links) - products, np.int64)
    count = 0
    for place in range(len(chosen)):
        link = kept[place] if place < len(kept) else products + place - len(kept)
        chosen[count] = link
        count += number[links[link, at.HEAD]] > 0  # keeps the entry without a branch

    # Copy them, and put each at the front of the chains of its two nodes.
    own_links = np.empty((count, links.shape[1]), np.int64)
    own_costs = np.empty((2, count))
    own_nodes = np.full((size, 2), -1, np.int64)
    for place in range(count):
        link = chosen[place]
        tail = number[links[link, at.TAIL]]
        head = number[links[link, at.HEAD]]
        own_links[place, at.TAIL] = tail
        own_links[place, at.HEAD] = head
        own_links[place, at.WEIGHT] = links[link, at.WEIGHT]
        own_links[place, at.OWNER] = links[link, at.OWNER]
        own_links[place, at.NEXT_IN] = own_nodes[head, at.FIRST_IN]
        own_links[place, at.NEXT_OUT] = own_nodes[tail, at.FIRST_OUT]
        own_nodes[head, at.FIRST_IN] = place
        own_nodes[tail, at.FIRST_OUT] = place
        own_costs[at.BOUGHT, place] = costs[at.BOUGHT, link]
        own_costs[at.HELD, place] = costs[at.HELD, link]
    return Problem(own_links, own_costs, own_nodes, own_demand, access)
