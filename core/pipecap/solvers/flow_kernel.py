"""One participant's min-cost flow, by successive shortest paths that are searched upstream from its demand.

Money is counted in whole units of 13 digits of the participant's highest price, so equal costs are exactly
equal. A second integer cost breaks ties, and makes the best plan unique.

Each path is the cheapest in the residual network, so the flow is always the cheapest of its size, and the first path
that does not pay ends it. Node potentials keep the costs at zero or more, so that Dijkstra's method finds the paths
(Ahuja, Magnanti and Orlin, Network Flows, section 9.7).

On a large grid the steps of demand take turns, so that each search stays near one node. A path may then take its gas
from a step that had an earlier turn.
"""

import math

import numpy as np

from pipecap.solvers import layouts as at
from pipecap.solvers.jit import compiled_for_kernels, compiled_in_place
from pipecap.solvers.layouts import Integers, IntegerTable, Matrix, Problem, Vector
from pipecap.solvers.tolerances import (
    BUYING_WEIGHT,
    LEAST_SCALE,
    NOISE,
    OPEN_GAS_WEIGHT,
    PRICE_DIGITS,
    SERVING_WEIGHT,
    TOLERANCE,
)

TURNS_FROM = 64  # nodes

MONEY, TIE, VIA, SEEN, MONEY_POTENTIAL, TIE_POTENTIAL, LAST_STEP, SETTLED = range(8)  # of the search's labels
# The rows of a table of tiers: what is bought beyond the cheap volume costs extra.
# Where the extra is zero, as for gas beyond a contract, that volume only loses every tie.
CHEAP, EXTRA = range(2)


@compiled_in_place
def _reach(
    heap: IntegerTable, size: int, labels: IntegerTable, search: int, node: int, money: int, tie: int, via: int
) -> int:
    """Queue the node if this way to it is the best so far. Return the heap's new size."""
    money -= labels[node, MONEY_POTENTIAL]
    tie -= labels[node, TIE_POTENTIAL]
    known = labels[node, MONEY]
    if labels[node, SEEN] == search and (money > known or (money == known and tie >= labels[node, TIE])):
        return size
    labels[node, MONEY], labels[node, TIE], labels[node, VIA], labels[node, SEEN] = money, tie, via, search
    slot = size
    while slot > 0:
        parent = (slot - 1) >> 1
        if heap[parent, 0] < money or (heap[parent, 0] == money and heap[parent, 1] <= tie):
            break
        heap[slot, 0], heap[slot, 1], heap[slot, 2] = heap[parent, 0], heap[parent, 1], heap[parent, 2]
        slot = parent
    heap[slot, 0], heap[slot, 1], heap[slot, 2] = money, tie, node
    return size + 1


@compiled_in_place
def _drop_first(heap: IntegerTable, size: int) -> None:
    """Mend a heap whose first entry is gone, and which now has `size` entries."""
    money, tie, node = heap[size, 0], heap[size, 1], heap[size, 2]
    slot = 0
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        if child + 1 < size:
            gap = heap[child + 1, 0] - heap[child, 0]
            if gap < 0 or (gap == 0 and heap[child + 1, 1] < heap[child, 1]):
                child += 1
        if money < heap[child, 0] or (money == heap[child, 0] and tie <= heap[child, 1]):
            break
        heap[slot, 0], heap[slot, 1], heap[slot, 2] = heap[child, 0], heap[child, 1], heap[child, 2]
        slot = child
    heap[slot, 0], heap[slot, 1], heap[slot, 2] = money, tie, node


@compiled_in_place
def _send(
    links: IntegerTable, labels: IntegerTable, demand: Matrix, held: Vector, limit: Vector, tiers: Matrix, plan: Vector
) -> None:
    """Send all that fits along the path that the search found.

    VIA is 2 * the slot in the plan, plus 1 where the path takes something back. At its end it is -1 - the step.
    """
    products, steps_from = len(held), len(held) + len(links)
    amount = math.inf
    for sending in range(2):
        node = 0
        while node >= 0:
            via, floor = labels[node, VIA], 0.0
            if via < 0:
                slot, back, room, node = steps_from - 1 - via, 0, demand[-1 - via, at.QUANTITY], -1
            elif via >> 1 >= steps_from:
                slot, back, node = via >> 1, 1, int(demand[(via >> 1) - steps_from, at.NODE])
            else:
                slot, back = via >> 1, via & 1
                link = slot if slot < products else slot - products
                room = limit[link] if slot < products else held[link] if link < products else math.inf
                if slot < products and len(tiers):  # a path ends where the price changes
                    cheap = tiers[CHEAP, link]
                    room, floor = min(room, cheap) if plan[slot] < cheap else room, cheap if plan[slot] > cheap else 0.0
                node = links[link, at.TAIL if back else at.HEAD]
            if not sending:
                amount = min(amount, plan[slot] - floor if back else room - plan[slot])
            elif back:
                plan[slot] = plan[slot] - amount if plan[slot] - amount - floor > NOISE * amount else floor
            else:
                plan[slot] += amount
                if room - plan[slot] <= NOISE * plan[slot]:
                    plan[slot] = room


@compiled_for_kernels
def best_plan(problem: Problem, held: Vector, limit: Vector, prices: Vector, tiers: Matrix, opening: bool) -> Vector:
    """In one vector: each product's volume bought, each link's flow on held rights, each step's demand served.

    `tiers` has no rows where each product has a single price.
    """
    links, costs, nodes, demand, access = problem
    products, steps = len(held), len(demand)
    steps_from = products + len(links)
    plan = np.zeros(steps_from + steps)
    top = LEAST_SCALE
    for step in range(steps):
        top = max(top, demand[step, at.PRICE])
    scale = 10.0 ** (PRICE_DIGITS - math.ceil(math.log10(top)))
    top *= 1 + TOLERANCE  # a dearer link can be on no route that pays, and could overflow
    serving = SERVING_WEIGHT if opening else -SERVING_WEIGHT
    labels = np.zeros((len(nodes), SETTLED + 1), np.int64)
    heap = np.empty((steps + 2 * len(links) + 1, 3), np.int64)
    earlier = np.empty(steps, np.int64)  # with LAST_STEP, a chain of the steps at each node that have had their turn

    search, first, last = 0, 0, steps if len(nodes) < TURNS_FROM else 1
    while first < steps:
        search += 1
        size = settled = 0
        for step in range(first, last):
            if plan[steps_from + step] < demand[step, at.QUANTITY]:
                worth = int(demand[step, at.PRICE] * scale + 0.5)
                size = _reach(heap, size, labels, search, int(demand[step, at.NODE]), -worth, step + serving, -1 - step)
        # Labels only grow, so no path can pay once the first one does not.
        while (pays := size > 0 and (heap[0, 0] < 0 or (heap[0, 0] == 0 and heap[0, 1] < 0))) and heap[0, 2]:
            money, tie, node = heap[0, 0], heap[0, 1], heap[0, 2]
            size -= 1
            _drop_first(heap, size)
            if money != labels[node, MONEY] or tie != labels[node, TIE]:
                continue
            labels[settled, SETTLED] = node
            settled += 1
            money += labels[node, MONEY_POTENTIAL]
            tie += labels[node, TIE_POTENTIAL]

            step = labels[node, LAST_STEP] - 1
            while step >= 0:
                if plan[steps_from + step] > 0:
                    worth, via = int(demand[step, at.PRICE] * scale + 0.5), 2 * (steps_from + step) + 1
                    size = _reach(heap, size, labels, search, 0, money + worth, tie - step - serving, via)
                step = earlier[step]
            for back in range(2):
                link = nodes[node, at.FIRST_OUT if back else at.FIRST_IN]
                while link >= 0:
                    if back:  # bought rights are given up before held ones
                        buying = link < products and plan[link] > 0
                        usable = buying or plan[products + link] > 0
                    else:
                        buying = link < products and plan[products + link] >= held[link]
                        usable = not buying or plan[link] < limit[link]
                    if usable and (links[link, at.OWNER] < 0 or links[link, at.OWNER] == access):
                        cost, price = costs[at.BOUGHT if buying else at.HELD, link], prices[link] if buying else 0.0
                        weight = links[link, at.WEIGHT] + (BUYING_WEIGHT if buying else 0)
                        if (
                            buying
                            and len(tiers)
                            and (plan[link] > tiers[CHEAP, link] or (plan[link] == tiers[CHEAP, link] and not back))
                        ):
                            price += tiers[EXTRA, link]
                            if tiers[EXTRA, link] == 0:
                                weight += OPEN_GAS_WEIGHT
                        if cost + price <= top:
                            sign = -1 if back else 1
                            more = sign * (int(cost * scale + 0.5) + int(price * scale + 0.5))
                            via = 2 * (link if buying else products + link) + back
                            other = links[link, at.HEAD if back else at.TAIL]
                            size = _reach(heap, size, labels, search, other, money + more, tie + sign * weight, via)
                    link = links[link, at.NEXT_OUT if back else at.NEXT_IN]

        money, tie = (labels[0, MONEY], labels[0, TIE]) if pays else (0, 0)
        for place in range(settled):
            node = labels[place, SETTLED]
            labels[node, MONEY_POTENTIAL] += labels[node, MONEY] - money
            labels[node, TIE_POTENTIAL] += labels[node, TIE] - tie
        if pays:
            _send(links, labels, demand, held, limit, tiers, plan)
        else:
            node = int(demand[first, at.NODE])
            earlier[first], labels[node, LAST_STEP] = labels[node, LAST_STEP] - 1, first + 1
            first, last = last, last + 1
    return plan


@compiled_for_kernels
def narrowed(problem: Problem, kept: Integers, products: int) -> Problem:
    """The same problem with only the `kept` products, the nodes that they or the demand touch, and the sources there.

    Links keep their order and their weights, so the best plan is the same.
    """
    links, costs, nodes, demand, access = problem
    number, size = np.zeros(len(nodes), np.int64), 1
    for place in range(2 * len(kept) + len(demand)):
        step = place - 2 * len(kept)
        node = links[kept[place // 2], at.HEAD if place % 2 else at.TAIL] if step < 0 else int(demand[step, at.NODE])
        if node and not number[node]:
            number[node], size = size, size + 1
    own_demand = demand.copy()
    for step in range(len(demand)):
        own_demand[step, at.NODE] = number[int(demand[step, at.NODE])]

    chosen, count = np.empty(len(kept) + len(links) - products, np.int64), 0
    for place in range(len(chosen)):
        chosen[count] = kept[place] if place < len(kept) else products + place - len(kept)
        count += number[links[chosen[count], at.HEAD]] > 0
    own_links, own_costs = np.empty((count, links.shape[1]), np.int64), np.empty((2, count))
    own_nodes = np.full((size, 2), -1, np.int64)
    for place in range(count):
        link, row = chosen[place], own_links[place]
        row[at.TAIL], row[at.HEAD] = number[links[link, at.TAIL]], number[links[link, at.HEAD]]
        row[at.WEIGHT], row[at.OWNER] = links[link, at.WEIGHT], links[link, at.OWNER]
        row[at.NEXT_IN], own_nodes[row[at.HEAD], at.FIRST_IN] = own_nodes[row[at.HEAD], at.FIRST_IN], place
        row[at.NEXT_OUT], own_nodes[row[at.TAIL], at.FIRST_OUT] = own_nodes[row[at.TAIL], at.FIRST_OUT], place
        own_costs[at.BOUGHT, place], own_costs[at.HELD, place] = costs[at.BOUGHT, link], costs[at.HELD, link]
    return Problem(own_links, own_costs, own_nodes, own_demand, access)
