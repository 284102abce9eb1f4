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
VIA, WAITING, QUEUE = range(2, 5)  # after MONEY and TIE, the rows of a search's labels, which go by node
OFF_LIMITS = -1  # as a node's MONEY: no way to it is cheaper, so none is taken


@compiled_in_place
def _complete(
    links: IntegerTable,
    price: Integers,
    first_in: Integers,
    next_in: Integers,
    barred: Integers,
    labels: IntegerTable,
    start: int,
    route: Integers,
) -> bool:
    """Extend the route from `start` to a source at least cost, over no `barred` link. Return whether it can be."""
    money = labels[MONEY]
    tie = labels[TIE]
    via = labels[VIA]
    waiting = labels[WAITING]
    queue = labels[QUEUE]
    size = len(first_in)

    # Search upstream by the Bellman-Ford method. The queue is a ring.
    money[start] = 0
    tie[start] = 0
    queue[0] = start
    front = 0
    back = 1
    while front != back:
        node = queue[front]
        front = front + 1 if front + 1 < size else 0
        waiting[node] = 0
        link = first_in[node]
        while link >= 0:
            tail = links[link, at.TAIL]
            new_money = money[node] + price[link]
            new_tie = tie[node] + links[link, at.WEIGHT]
            is_better = new_money < money[tail] or (new_money == money[tail] and new_tie < tie[tail])
            if is_better and new_money <= money[0] and not barred[link]:
                money[tail] = new_money
                tie[tail] = new_tie
                via[tail] = link
                if tail != 0 and not waiting[tail]:
                    waiting[tail] = 1
                    queue[back] = tail
                    back = back + 1 if back + 1 < size else 0
            link = next_in[link]
    if money[0] == UNREACHED:
        return False

    # Walk back down from the source, and append those links in reverse.
    downstream = queue  # whose room is free now
    added = 0
    node = 0
    while node != start:
        downstream[added] = via[node]
        node = links[via[node], at.HEAD]
        added += 1
    for place in range(added):
        route[LINKS + route[LENGTH] + place] = downstream[added - 1 - place]
    route[MONEY] += money[0]
    route[TIE] += tie[0]
    route[LENGTH] += added
    return True


@compiled_in_place
def _bring_cheapest_forward(routes: IntegerTable, first: int, end: int) -> None:
    """Swap the cheapest of the rows from `first` to `end` into row `first`."""
    best = first
    for row in range(first + 1, end):
        gap = routes[row, MONEY] - routes[best, MONEY]
        if gap < 0 or (gap == 0 and routes[row, TIE] < routes[best, TIE]):
            best = row
    for column in range(LINKS + max(routes[first, LENGTH], routes[best, LENGTH])):
        routes[first, column], routes[best, column] = routes[best, column], routes[first, column]


@compiled_in_place
def _bar_known_branches(routes: IntegerTable, last: int, fork: int, barred: Integers) -> None:
    """Bar just the links that the routes up to the `last` take next, if they share its first `fork` links."""
    barred[:] = 0
    for row in range(last + 1):
        shared = 0
        while shared < fork and routes[row, LINKS + shared] == routes[last, LINKS + shared]:
            shared += 1
        if shared == fork:
            barred[routes[row, LINKS + fork]] = 1


@compiled
def _as_table(routes: IntegerTable, found: int, cost: Vector) -> tuple[IntegerTable, Vector]:
    """The links of the routes `found`, in rows that are filled up with -1, and their costs in money."""
    longest = 0
    for row in range(found):
        longest = max(longest, routes[row, LENGTH])
    table = np.empty((found, longest + 1), np.int64)
    costs = np.zeros(found)
    for row in range(found):
        for place in range(longest + 1):
            if place < routes[row, LENGTH]:
                link = routes[row, LINKS + place]
                table[row, place] = link
                costs[row] += cost[link]
            else:
                table[row, place] = -1
    return table, costs


@compiled
def cheapest(
    links: IntegerTable, cost: Vector, nodes: int, target: int, access: int, wanted: int
) -> tuple[IntegerTable, Vector]:
    """Up to `wanted` routes to the `target`, from the cheapest up, and their costs, by Yen's algorithm.

    A route's row runs upstream, and ends with -1.
    """
    # Choose the unit of money.
    top_cost = LEAST_SCALE
    for link in range(len(links)):
        top_cost = max(top_cost, cost[link])
    scale = 10.0 ** (PRICE_DIGITS - math.ceil(math.log10(top_cost)))

    # Price the links in whole units, and chain those that the participant may use by the node that they feed.
    price = np.empty(len(links), np.int64)
    next_in = np.empty(len(links), np.int64)
    first_in = np.empty(nodes, np.int64)
    first_in[:] = -1
    for link in range(len(links)):
        price[link] = int(cost[link] * scale + 0.5)
        if links[link, at.OWNER] < 0 or links[link, at.OWNER] == access:
            head = links[link, at.HEAD]
            next_in[link] = first_in[head]
            first_in[head] = link

    # The first candidate is the cheapest route of all.
    routes = np.empty((FIRST_ROWS, LINKS + nodes), np.int64)
    routes[0, :LINKS] = 0
    barred = np.empty(len(links), np.int64)
    barred[:] = 0
    labels = np.zeros((QUEUE + 1, nodes), np.int64)
    labels[MONEY, :] = UNREACHED
    count = int(_complete(links, price, first_in, next_in, barred, labels, target, routes[0]))

    # Rows before `found` are the answer so far, and those from there to `count` are candidates.
    found = 0
    while found < count:
        # Accept the cheapest candidate.
        _bring_cheapest_forward(routes, found, count)
        last = found
        found += 1
        if found == wanted:
            break

        # Make room for a candidate at each of its forks.
        most_rows = count + routes[last, LENGTH]
        if most_rows >= len(routes):
            larger = np.empty((2 * most_rows, LINKS + nodes), np.int64)
            for row in range(count):
                for column in range(LINKS + routes[row, LENGTH]):
                    larger[row, column] = routes[row, column]
            routes = larger

        # The forks before its own have been tried for the route that it left, which is Lawler's saving.
        for fork in range(routes[last, FORK], routes[last, LENGTH]):
            # Follow it up to the fork, and never return to those nodes.
            labels[MONEY, :] = UNREACHED
            route = routes[count]
            route[MONEY] = 0
            route[TIE] = 0
            route[LENGTH] = fork
            route[FORK] = fork
            for place in range(fork):
                link = routes[last, LINKS + place]
                route[LINKS + place] = link
                route[MONEY] += price[link]
                route[TIE] += links[link, at.WEIGHT]
                labels[MONEY, links[link, at.HEAD]] = OFF_LIMITS

            # Go on by the cheapest way that is new.
            _bar_known_branches(routes, last, fork, barred)
            start = links[routes[last, LINKS + fork], at.HEAD]
            if _complete(links, price, first_in, next_in, barred, labels, start, route):
                count += 1
    return _as_table(routes, found, cost)


@compiled
def cheapest_tree(links: IntegerTable, nodes: IntegerTable, cost: Vector, access: int) -> tuple[Vector, Integers]:
    """The least cost of gas at each node, and the link by which it arrives, by the Bellman-Ford method.

    Costs may be negative. Where a whole cycle is, the routes stay free of loops but may not be the cheapest.
    """
    size = len(nodes)
    least = np.empty(size)
    least[:] = math.inf
    least[0] = 0.0
    via = np.zeros(size, np.int64)
    waiting = np.zeros(size, np.int64)

    # The queue is a ring, and starts with node 0.
    queue = np.zeros(size, np.int64)
    front = 0
    back = 1
    for _ in range(size * size):
        if front == back:
            break
        node = queue[front]
        front = (front + 1) % size
        waiting[node] = 0
        link = nodes[node, at.FIRST_OUT]
        while link >= 0:
            head = links[link, at.HEAD]
            total = least[node] + cost[link]
            is_cheaper = total + ROUNDING * abs(total) < least[head]
            if is_cheaper and (links[link, at.OWNER] < 0 or links[link, at.OWNER] == access):
                # The link would close a loop if the gas has already passed its head.
                upstream = node
                while upstream != 0 and upstream != head:
                    upstream = links[via[upstream], at.TAIL]
                if upstream != head:
                    least[head] = total
                    via[head] = link
                    if not waiting[head]:
                        waiting[head] = 1
                        queue[back] = head
                        back = (back + 1) % size
            link = links[link, at.NEXT_OUT]
    return least, via


@compiled
def bids_on(routes: IntegerTable, costs: Vector, curve: Matrix) -> tuple[Matrix, Integers]:
    """On each route, a bid for each cumulative step whose price covers the route's cost.

    Return a row for each bid (quantity, value, cost, number of links), and all their links from the source down.
    """
    bids = np.empty((len(routes) * len(curve), 4))
    links = np.empty(len(bids) * routes.shape[1], np.int64)
    count = 0
    filled = 0
    for route in range(len(routes)):
        length = 0
        while routes[route, length] >= 0:
            length += 1

        quantity = 0.0
        value = 0.0
        for step in range(len(curve)):
            # Add the step, if it pays. A margin within rounding of zero is zero.
            price = curve[step, at.PRICE]
            margin = price - costs[route]
            if margin < -ROUNDING * price:
                break
            quantity += curve[step, at.QUANTITY]
            if margin > ROUNDING * price:
                value += curve[step, at.QUANTITY] * margin

            # Write the bid for all the steps so far.
            bids[count, 0] = quantity
            bids[count, 1] = value
            bids[count, 2] = costs[route]
            bids[count, 3] = length
            count += 1
            for place in range(length):
                links[filled + place] = routes[route, length - 1 - place]
            filled += length
    return bids[:count], links[:filled]
