"""One participant's min-cost flow, by successive shortest paths.

Money is counted in whole units of 13 digits of the participant's highest price, so equal costs are exactly
equal. A second integer cost breaks ties, and makes the best plan unique.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pipecap.model import Array
from pipecap.solvers.jit import compiled

Integers = NDArray[np.int64]

PRICE_DIGITS = 13
SERVING_WEIGHT = 2**58  # outweighs any number of purchases
BUYING_WEIGHT = 2**42  # outweighs any number of links
UNREACHED = 2**62
DUST = 1e-11
MOST_STEPS = 2**50

TAIL, HEAD, WEIGHT, OWNER = range(4)  # the columns of a table of links; a table of arcs ends with MONEY
MONEY = 3
NODE, PRICE, QUANTITY = range(3)  # the columns of a table of demand

_PROBLEM = "int64[:, ::1], float64[::1], int64, float64[:, ::1], int64, float64[::1], float64[::1], float64[::1]"


@compiled("float64[::1](int64[:, ::1], float64[::1], int64, int64)")
def _min_cost_flow(arcs: Integers, capacity: Array, count: int, sink: int) -> Array:
    """Send flow from node 0 to the sink for as long as it pays. Edge 2a is arc a, and 2a + 1 its undoing."""
    size = sink + 1
    work = np.empty((6, size), np.int64)
    first, money, weight, via, waiting, queue = work[0], work[1], work[2], work[3], work[4], work[5]
    edges = np.empty((2 * count, 5), np.int64)
    room = np.empty(2 * count)
    following = 4
    first[:] = -1
    waiting[:] = 0
    for edge in range(2 * count):
        arc, undo = edge >> 1, edge & 1
        tail = arcs[arc, HEAD if undo else TAIL]
        edges[edge, TAIL] = tail
        edges[edge, HEAD] = arcs[arc, TAIL if undo else HEAD]
        edges[edge, MONEY] = -arcs[arc, MONEY] if undo else arcs[arc, MONEY]
        edges[edge, WEIGHT] = -arcs[arc, WEIGHT] if undo else arcs[arc, WEIGHT]
        edges[edge, following] = first[tail]
        first[tail] = edge
        room[edge] = 0.0 if undo else capacity[arc]

    while True:
        money[:] = UNREACHED
        money[0] = weight[0] = queue[0] = 0
        front, back = 0, 1
        while front != back:
            node = queue[front]
            front = front + 1 if front + 1 < size else 0
            waiting[node] = 0
            edge = first[node]
            while edge >= 0:
                head = edges[edge, HEAD]
                if room[edge] > 0 and head != 0:
                    cost, tie = money[node] + edges[edge, MONEY], weight[node] + edges[edge, WEIGHT]
                    if cost < money[head] or (cost == money[head] and tie < weight[head]):
                        money[head], weight[head], via[head] = cost, tie, edge
                        if head != sink and not waiting[head]:
                            waiting[head] = 1
                            queue[back] = head
                            back = back + 1 if back + 1 < size else 0
                edge = edges[edge, following]
        if money[sink] > 0 or (money[sink] == 0 and weight[sink] >= 0):
            break

        amount, node = math.inf, sink
        while node != 0:
            amount = min(amount, room[via[node]])
            node = edges[via[node], TAIL]
        node = sink
        while node != 0:
            edge = via[node]
            room[edge] -= amount
            room[edge ^ 1] += amount
            if room[edge] <= DUST * (amount if edge & 1 else room[edge ^ 1]):
                room[edge], room[edge ^ 1] = 0.0, capacity[edge >> 1]
            node = edges[edge, TAIL]

    flow = np.empty(count)
    for arc in range(count):
        flow[arc] = room[2 * arc + 1]
    return flow


@compiled(f"float64[::1]({_PROBLEM}, boolean)")
def best_plan(
    links: Integers,
    cost: Array,
    nodes: int,
    demand: Array,
    access: int,
    held: Array,
    limit: Array,
    prices: Array,
    opening: bool,
) -> Array:
    """In one vector: each product's volume bought, each link's flow on held rights, each step's demand served."""
    products, steps = len(held), len(demand)
    plan = np.zeros(products + len(links) + steps)
    top = 1e-100
    for step in range(steps):
        top = max(top, demand[step, PRICE])
    scale = 10.0 ** (PRICE_DIGITS - math.ceil(math.log10(top)))
    top *= 1 + 1e-9

    arcs = np.empty((len(plan), 4), np.int64)
    capacity = np.empty(len(plan))
    slot = np.empty(len(plan), np.int64)
    count = 0
    for link in range(len(links)):
        if links[link, OWNER] >= 0 and links[link, OWNER] != access:
            continue
        for buying in range(2 if link < products else 1):
            room = math.inf if link >= products else limit[link] if buying else held[link]
            price = prices[link] if buying else 0.0
            if room > 0 and not price >= 0:  # a negative cycle would never end
                raise ValueError("the prices of an offer must be zero or more")
            if room > 0 and cost[link] + price <= top:
                arcs[count, TAIL], arcs[count, HEAD] = links[link, TAIL], links[link, HEAD]
                arcs[count, MONEY] = int(cost[link] * scale + 0.5) + int(price * scale + 0.5)
                arcs[count, WEIGHT] = links[link, WEIGHT] + buying * BUYING_WEIGHT
                capacity[count], slot[count] = room, link if buying else products + link
                count += 1
    for step in range(steps):
        if demand[step, QUANTITY] > 0:
            arcs[count, TAIL], arcs[count, HEAD] = int(demand[step, NODE]), nodes
            arcs[count, MONEY] = -int(demand[step, PRICE] * scale + 0.5)
            arcs[count, WEIGHT] = step + (SERVING_WEIGHT if opening else -SERVING_WEIGHT)
            capacity[count], slot[count] = demand[step, QUANTITY], products + len(links) + step
            count += 1

    flow = _min_cost_flow(arcs, capacity, count, nodes)
    for arc in range(count):
        plan[slot[arc]] = flow[arc]
    return plan


@compiled(f"int64({_PROBLEM}, float64)")
def steps_unchanged(
    links: Integers,
    cost: Array,
    nodes: int,
    demand: Array,
    access: int,
    held: Array,
    limit: Array,
    prices: Array,
    rise: float,
) -> int:
    """For how many rises of all prices the best plan still buys the whole limit.

    A plan that is best at two price levels is best between them, so bisection finds the last one.
    """
    top, dearest = 0.0, 0.0
    for step in range(len(demand)):
        top = max(top, demand[step, PRICE])
    for product in range(len(limit)):
        if limit[product] > 0:
            dearest = max(dearest, prices[product] + cost[product])
    kept, dropped = 0, int(min(max(top - dearest, 0.0) / rise + 2, MOST_STEPS))
    later = np.empty(len(prices))
    while dropped - kept > 1:
        middle = (kept + dropped) // 2
        for product in range(len(prices)):
            later[product] = prices[product] + middle * rise
        plan = best_plan(links, cost, nodes, demand, access, held, limit, later, False)
        unchanged = True
        for product in range(len(limit)):
            if plan[product] < limit[product]:
                unchanged = False
        if unchanged:
            kept = middle
        else:
            dropped = middle
    return kept
