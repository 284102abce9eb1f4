"""The cheapest loop-free routes to a node: Yen's algorithm with Lawler's saving, searching upstream."""

import math

import numpy as np
from numpy.typing import NDArray

from pipecap.model import Array
from pipecap.solvers.jit import compiled

Integers = NDArray[np.int64]

COST_DIGITS = 13
UNREACHED = 2**62
TAIL, HEAD, WEIGHT, OWNER = range(4)  # the columns of a table of links
MONEY, TIE, LENGTH, FORK, LINKS = range(5)  # a route's row; its links run upstream from column LINKS on


@compiled("boolean(int64[:, ::1], int64[::1], int64[::1], int64[::1], int64[::1], int64[:, ::1], int64, int64[::1])")
def _complete(
    links: Integers,
    price: Integers,
    first: Integers,
    following: Integers,
    barred: Integers,
    work: Integers,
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
            tail = links[link, TAIL]
            cost, tie = money[node] + price[link], weight[node] + links[link, WEIGHT]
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
        node = links[via[node], HEAD]
        added += 1
    for at in range(added):
        route[LINKS + route[LENGTH] + at] = queue[added - 1 - at]
    route[MONEY] += money[0]
    route[TIE] += weight[0]
    route[LENGTH] += added
    return True


@compiled("int64[:, ::1](int64[:, ::1], float64[::1], int64, int64, int64, int64)")
def cheapest(links: Integers, cost: Array, nodes: int, target: int, access: int, wanted: int) -> Integers:
    """Up to `wanted` routes, one to a row, from the cheapest up."""
    top = 1e-100
    for link in range(len(links)):
        top = max(top, cost[link])
    scale = 10.0 ** (COST_DIGITS - math.ceil(math.log10(top)))
    price, following = np.empty(len(links), np.int64), np.empty(len(links), np.int64)
    barred, first = np.empty(len(links), np.int64), np.empty(nodes, np.int64)
    first[:] = -1
    for link in range(len(links)):
        price[link] = int(cost[link] * scale + 0.5)
        if links[link, OWNER] < 0 or links[link, OWNER] == access:
            following[link] = first[links[link, HEAD]]
            first[links[link, HEAD]] = link
    work = np.zeros((5, nodes), np.int64)

    # Rows before `found` are the answer so far, and those from there to `count` are candidates.
    routes = np.zeros((32, LINKS + nodes), np.int64)
    barred[:] = 0
    work[0, :] = UNREACHED
    count = int(_complete(links, price, first, following, barred, work, target, routes[0]))
    found = 0
    while found < count:
        best = found
        for row in range(found + 1, count):
            if (routes[row, MONEY], routes[row, TIE]) < (routes[best, MONEY], routes[best, TIE]):
                best = row
        for column in range(LINKS + nodes):
            routes[found, column], routes[best, column] = routes[best, column], routes[found, column]
        last = found
        found += 1
        if found == wanted:
            break

        if count + nodes > len(routes):
            larger = np.zeros((2 * (count + nodes), LINKS + nodes), np.int64)
            for row in range(count):
                for column in range(LINKS + nodes):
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
            for at in range(fork):
                link = route[LINKS + at] = routes[last, LINKS + at]
                route[MONEY] += price[link]
                route[TIE] += links[link, WEIGHT]
                work[0, links[link, HEAD]] = -1
            start = links[routes[last, LINKS + fork], HEAD]
            count += _complete(links, price, first, following, barred, work, start, route)
    return routes[:found]
