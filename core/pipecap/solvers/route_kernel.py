"""The cheapest loop-free routes, and the bids on them.

Those to one node come from Yen's algorithm with Lawler's saving, searching upstream: the next route leaves
one that is known at some fork, and goes on by the cheapest way that no known route takes from there (Yen, Management
Science 17(11), 1971). Cheapest ways come from the Bellman-Ford method with a queue.
"""

import math

import numpy as np

from pipecap.solvers import layouts as at
from pipecap.solvers.jit import compiled, compiled_in_place
from pipecap.solvers.layouts import Integers, IntegerTable, Matrix, Vector
from pipecap.solvers.tolerances import LEAST_SCALE, PRICE_DIGITS, ROUNDING

UNREACHED = 2**62
FIRST_ROWS = 32  # the table of routes grows from this size
MONEY, TIE, LENGTH, FORK, LINKS = range(5)  # a route's row; its links run upstream from column LINKS on


@compiled_in_place
def _complete(
    links: IntegerTable,
    price: Integers,
    first: Integers,
    following: Integers,
    barred: Integers,
    work: IntegerTable,
    start: int,
    route: Integers,
) -> bool:
    """Extend the route from `start` to a source at least cost. Nodes whose `money` is -1 are off limits."""
    money, weight, via, waiting, queue = work[0], work[1], work[2], work[3], work[4]
    size = len(first)
    money[start] = weight[start] = 0
    queue[0] = start
    front, back = 0, 1
    while front != back:
        node = queue[front]
        front = front + 1 if front + 1 < size else 0
        waiting[node] = 0
        link = first[node]
        while link >= 0:
            tail = links[link, at.TAIL]
            cost, tie = money[node] + price[link], weight[node] + links[link, at.WEIGHT]
            better = cost < money[tail] or (cost == money[tail] and tie < weight[tail])
            if better and cost <= money[0] and not barred[link]:
                money[tail], weight[tail], via[tail] = cost, tie, link
                if tail != 0 and not waiting[tail]:
                    waiting[tail] = 1
                    queue[back] = tail
                    back = back + 1 if back + 1 < size else 0
            link = following[link]
    if money[0] == UNREACHED:
        return False

    added, node = 0, 0
    while node != start:
        queue[added] = via[node]
        node = links[via[node], at.HEAD]
        added += 1
    for place in range(added):
        route[LINKS + route[LENGTH] + place] = queue[added - 1 - place]
    route[MONEY] += money[0]
    route[TIE] += weight[0]
    route[LENGTH] += added
    return True


@compiled
def cheapest(
    links: IntegerTable, cost: Vector, nodes: int, target: int, access: int, wanted: int
) -> tuple[IntegerTable, Vector]:
    """Up to `wanted` routes from the cheapest up, and their costs. A route's row runs upstream, and ends with -1."""
    top = LEAST_SCALE
    for link in range(len(links)):
        top = max(top, cost[link])
    scale = 10.0 ** (PRICE_DIGITS - math.ceil(math.log10(top)))
    price, following = np.empty(len(links), np.int64), np.empty(len(links), np.int64)
    barred, first = np.empty(len(links), np.int64), np.empty(nodes, np.int64)
    first[:] = -1
    for link in range(len(links)):
        price[link] = int(cost[link] * scale + 0.5)
        if links[link, at.OWNER] < 0 or links[link, at.OWNER] == access:
            following[link] = first[links[link, at.HEAD]]
            first[links[link, at.HEAD]] = link
    work = np.zeros((5, nodes), np.int64)

    # Rows before `found` are the answer so far, and those from there to `count` are candidates.
    routes = np.empty((FIRST_ROWS, LINKS + nodes), np.int64)
    routes[0, :LINKS] = 0
    barred[:] = 0
    work[0, :] = UNREACHED
    count = int(_complete(links, price, first, following, barred, work, target, routes[0]))
    found = 0
    while found < count:
        best = found
        for row in range(found + 1, count):
            if (routes[row, MONEY], routes[row, TIE]) < (routes[best, MONEY], routes[best, TIE]):
                best = row
        for column in range(LINKS + max(routes[found, LENGTH], routes[best, LENGTH])):
            routes[found, column], routes[best, column] = routes[best, column], routes[found, column]
        last = found
        found += 1
        if found == wanted:
            break

        if count + routes[last, LENGTH] >= len(routes):
            larger = np.empty((2 * (count + routes[last, LENGTH]), LINKS + nodes), np.int64)
            for row in range(count):
                for column in range(LINKS + routes[row, LENGTH]):
                    larger[row, column] = routes[row, column]
            routes = larger
        for fork in range(routes[last, FORK], routes[last, LENGTH]):
            barred[:] = 0
            for row in range(found):
                shared = 0
                while shared < fork and routes[row, LINKS + shared] == routes[last, LINKS + shared]:
                    shared += 1
                if shared == fork:
                    barred[routes[row, LINKS + fork]] = 1
            work[0, :] = UNREACHED
            route = routes[count]
            route[MONEY], route[TIE], route[LENGTH], route[FORK] = 0, 0, fork, fork
            for place in range(fork):
                link = route[LINKS + place] = routes[last, LINKS + place]
                route[MONEY] += price[link]
                route[TIE] += links[link, at.WEIGHT]
                work[0, links[link, at.HEAD]] = -1
            start = links[routes[last, LINKS + fork], at.HEAD]
            count += _complete(links, price, first, following, barred, work, start, route)

    longest = 0
    for row in range(found):
        longest = max(longest, routes[row, LENGTH])
    table, costs = np.empty((found, longest + 1), np.int64), np.zeros(found)
    for row in range(found):
        for place in range(longest + 1):
            table[row, place] = routes[row, LINKS + place] if place < routes[row, LENGTH] else -1
            costs[row] += cost[table[row, place]] if place < routes[row, LENGTH] else 0.0
    return table, costs


@compiled
def cheapest_tree(links: IntegerTable, nodes: IntegerTable, cost: Vector, access: int) -> tuple[Vector, Integers]:
    """The least cost of gas at each node, and the link by which it arrives. Routes stay free of loops.

    Costs may be negative. Where a whole cycle is, the routes are valid but may not be the cheapest.
    """
    size = len(nodes)
    money, work = np.empty(size), np.zeros((3, size), np.int64)
    via, waiting, queue = work[0], work[1], work[2]
    for node in range(size):
        money[node] = math.inf if node else 0.0
    front, back = 0, 1
    for _ in range(size * size):
        if front == back:
            break
        node = queue[front]
        front = (front + 1) % size
        waiting[node] = 0
        link = nodes[node, at.FIRST_OUT]
        while link >= 0:
            head, total = links[link, at.HEAD], money[node] + cost[link]
            if total + ROUNDING * abs(total) < money[head] and (
                links[link, at.OWNER] < 0 or links[link, at.OWNER] == access
            ):
                upstream = node
                while upstream != 0 and upstream != head:
                    upstream = links[via[upstream], at.TAIL]
                if upstream != head:
                    money[head], via[head] = total, link
                    if not waiting[head]:
                        waiting[head], queue[back] = 1, head
                        back = (back + 1) % size
            link = links[link, at.NEXT_OUT]
    return money, via.copy()


@compiled
def bids_on(routes: IntegerTable, costs: Vector, curve: Matrix) -> tuple[Matrix, Integers]:
    """On each route, a bid for each cumulative step whose price covers the route's cost.

    Return a row for each bid (quantity, value, cost, number of links), and all their links from the source down.
    """
    bids = np.empty((len(routes) * len(curve), 4))
    links = np.empty(len(bids) * routes.shape[1], np.int64)
    count = filled = 0
    for route in range(len(routes)):
        length = 0
        while routes[route, length] >= 0:
            length += 1
        quantity = value = 0.0
        for step in range(len(curve)):
            price, margin = curve[step, at.PRICE], curve[step, at.PRICE] - costs[route]
            if margin < -ROUNDING * price:
                break
            quantity += curve[step, at.QUANTITY]
            value += curve[step, at.QUANTITY] * margin if margin > ROUNDING * price else 0.0
            bids[count, 0], bids[count, 1], bids[count, 2], bids[count, 3] = quantity, value, costs[route], length
            count += 1
            for place in range(length):
                links[filled + place] = routes[route, length - 1 - place]
            filled += length
    return bids[:count], links[:filled]
