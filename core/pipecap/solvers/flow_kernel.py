"""One participant's min-cost flow, by successive shortest paths that are searched upstream from its demand.

Money is counted in whole units of 13 digits of the participant's highest price, so equal costs are exactly
equal. A second integer cost, the tie, breaks ties and makes the best plan unique.

Each path is the cheapest in the residual network, so the flow is always the cheapest of its size, and the first path
that does not pay ends it. Node potentials keep the costs at zero or more, so that Dijkstra's method finds the paths
(Ahuja, Magnanti and Orlin, Network Flows, section 9.7).

On a large grid the steps of demand take turns, so that each search stays near one node. A path may then take its gas
from a step that had an earlier turn.

A plan is one vector. Its slots are each product's volume bought, then each link's flow on held rights, and then each
step's demand served. Node 0 stands for all sources.
"""

import math

import numpy as np

from pipecap.solvers import layouts as at
from pipecap.solvers.choice import TURNS_FROM
from pipecap.solvers.jit import compiled_for_kernels, compiled_in_place
from pipecap.solvers.layouts import IntegerTable, Matrix, Problem, Vector
from pipecap.solvers.tolerances import (
    BUYING_WEIGHT,
    LEAST_SCALE,
    NOISE,
    OPEN_GAS_WEIGHT,
    PRICE_DIGITS,
    SERVING_WEIGHT,
    TOLERANCE,
)

# The columns of the labels, which have a row for each node.
MONEY, TIE = 0, 1  # the cost of the best way found to it, less its potential
VIA = 2  # that way's last move: 2 * its slot, plus 1 if it takes flow back; or -1 - the step at which the way starts
SEEN = 3  # the number of the search that wrote those three
MONEY_POTENTIAL, TIE_POTENTIAL = 4, 5
LAST_STEP = 6  # 1 + the latest step of demand at the node that has had its turn
SETTLED = 7  # no label: this column lists the nodes that the search has settled

QUEUED = 2  # a row of the heap has the MONEY, the TIE and this, the node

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
    labels[node, MONEY] = money
    labels[node, TIE] = tie
    labels[node, VIA] = via
    labels[node, SEEN] = search

    # Sift the new entry up the binary heap.
    place = size
    while place > 0:
        parent = (place - 1) >> 1
        if heap[parent, MONEY] < money or (heap[parent, MONEY] == money and heap[parent, TIE] <= tie):
            break
        heap[place, MONEY] = heap[parent, MONEY]
        heap[place, TIE] = heap[parent, TIE]
        heap[place, QUEUED] = heap[parent, QUEUED]
        place = parent
    heap[place, MONEY] = money
    heap[place, TIE] = tie
    heap[place, QUEUED] = node
    return size + 1


@compiled_in_place
def _drop_first(heap: IntegerTable, size: int) -> None:
    """Remove the heap's first entry, by sifting the last one down from the top. `size` entries remain."""
    money = heap[size, MONEY]
    tie = heap[size, TIE]
    node = heap[size, QUEUED]
    place = 0
    while 2 * place + 1 < size:
        # Take the cheaper child.
        child = 2 * place + 1
        if child + 1 < size:
            gap = heap[child + 1, MONEY] - heap[child, MONEY]
            if gap < 0 or (gap == 0 and heap[child + 1, TIE] < heap[child, TIE]):
                child += 1
        if money < heap[child, MONEY] or (money == heap[child, MONEY] and tie <= heap[child, TIE]):
            break
        heap[place, MONEY] = heap[child, MONEY]
        heap[place, TIE] = heap[child, TIE]
        heap[place, QUEUED] = heap[child, QUEUED]
        place = child
    heap[place, MONEY] = money
    heap[place, TIE] = tie
    heap[place, QUEUED] = node


@compiled_in_place
def _send(
    links: IntegerTable, labels: IntegerTable, demand: Matrix, held: Vector, limit: Vector, tiers: Matrix, plan: Vector
) -> None:
    """Send all that fits along the path that the search found, from the sources down to a step of demand.

    The path is walked twice: to find its bottleneck, and then to send that amount.
    """
    products = len(held)
    first_step = products + len(links)
    amount = math.inf
    for is_sending in range(2):
        node = 0
        while node >= 0:
            # Read the move: its slot, its direction, and the floor and the ceiling between which the slot may vary.
            via = labels[node, VIA]
            floor = 0.0
            if via < 0:  # it serves a step, and the path ends
                step = -1 - via
                slot = first_step + step
                is_back = 0
                ceiling = demand[step, at.QUANTITY]
                node = -1
            elif via >> 1 >= first_step:  # it takes gas from a step that had an earlier turn
                slot = via >> 1
                is_back = 1
                node = int(demand[slot - first_step, at.NODE])
            else:  # it uses a link
                slot = via >> 1
                is_back = via & 1
                if slot < products:
                    link = slot
                    ceiling = limit[link]
                    if len(tiers):  # the amount stops where the price changes
                        cheap = tiers[CHEAP, link]
                        if plan[slot] < cheap:
                            ceiling = min(ceiling, cheap)
                        elif plan[slot] > cheap:
                            floor = cheap
                else:
                    link = slot - products
                    ceiling = held[link] if link < products else math.inf
                node = links[link, at.TAIL if is_back else at.HEAD]

            # A slot that comes within rounding of its floor or its ceiling is put there exactly.
            if not is_sending:
                room = plan[slot] - floor if is_back else ceiling - plan[slot]
                amount = min(amount, room)
            elif is_back:
                rest = plan[slot] - amount
                plan[slot] = rest if rest - floor > NOISE * amount else floor
            else:
                plan[slot] += amount
                if ceiling - plan[slot] <= NOISE * plan[slot]:
                    plan[slot] = ceiling


@compiled_for_kernels
def best_plan(problem: Problem, held: Vector, limit: Vector, prices: Vector, tiers: Matrix, opening: bool) -> Vector:
    """The best plan on the `held` rights and up to `limit` more at these `prices`, by successive shortest paths.

    `tiers` has no rows where each product has a single price. A margin of zero is taken, except when `opening`.
    """
    links, costs, nodes, demand, access = problem
    products = len(held)
    steps = len(demand)
    first_step = products + len(links)
    plan = np.zeros(first_step + steps)

    # Choose the unit of money.
    top_price = LEAST_SCALE
    for step in range(steps):
        top_price = max(top_price, demand[step, at.PRICE])
    scale = 10.0 ** (PRICE_DIGITS - math.ceil(math.log10(top_price)))
    dearest = top_price * (1 + TOLERANCE)  # a dearer link can be on no route that pays, and could overflow
    serving = SERVING_WEIGHT if opening else -SERVING_WEIGHT

    labels = np.zeros((len(nodes), SETTLED + 1), np.int64)
    heap = np.empty((steps + 2 * len(links) + 1, QUEUED + 1), np.int64)
    earlier = np.empty(steps, np.int64)  # with LAST_STEP, a chain of the steps at each node that have had their turn

    # It is the turn of the steps from `turn_start` to `turn_end`. On a small grid, all share one turn.
    turn_start = 0
    turn_end = steps if len(nodes) < TURNS_FROM else 1
    search = 0
    while turn_start < steps:
        # Start a search from each step in this turn that still wants gas. What the gas is worth is a negative cost.
        search += 1
        size = 0
        for step in range(turn_start, turn_end):
            if plan[first_step + step] < demand[step, at.QUANTITY]:
                worth = int(demand[step, at.PRICE] * scale + 0.5)
                node = int(demand[step, at.NODE])
                size = _reach(heap, size, labels, search, node, -worth, step + serving, -1 - step)

        # Dijkstra's method: settle the nearest node, until that is the sources.
        settled = 0
        has_path = False
        while size > 0:
            money = heap[0, MONEY]
            tie = heap[0, TIE]
            node = heap[0, QUEUED]
            if money > 0 or (money == 0 and tie >= 0):
                break  # labels only grow, so no path can pay
            if node == 0:
                has_path = True
                break
            size -= 1
            _drop_first(heap, size)
            if money != labels[node, MONEY] or tie != labels[node, TIE]:
                continue  # a better way to it was queued later
            labels[settled, SETTLED] = node
            settled += 1
            money += labels[node, MONEY_POTENTIAL]
            tie += labels[node, TIE_POTENTIAL]

            # Gas can be taken from an earlier step at this node, at what it is worth there.
            step = labels[node, LAST_STEP] - 1
            while step >= 0:
                if plan[first_step + step] > 0:
                    worth = int(demand[step, at.PRICE] * scale + 0.5)
                    via = 2 * (first_step + step) + 1
                    size = _reach(heap, size, labels, search, 0, money + worth, tie - step - serving, via)
                step = earlier[step]

            # Or it comes by more flow on a link into the node, or by taking back flow on a link out of it.
            for is_back in range(2):
                link = nodes[node, at.FIRST_OUT if is_back else at.FIRST_IN]
                while link >= 0:
                    # Held rights are used first and given up last.
                    if is_back:
                        is_bought = link < products and plan[link] > 0
                        has_room = is_bought or plan[products + link] > 0
                    else:
                        is_bought = link < products and plan[products + link] >= held[link]
                        has_room = not is_bought or plan[link] < limit[link]

                    if has_room and (links[link, at.OWNER] < 0 or links[link, at.OWNER] == access):
                        # Price one unit on the link.
                        cost = costs[at.BOUGHT if is_bought else at.HELD, link]
                        price = 0.0
                        weight = links[link, at.WEIGHT]
                        if is_bought:
                            price = prices[link]
                            weight += BUYING_WEIGHT
                        if is_bought and len(tiers):
                            cheap = tiers[CHEAP, link]
                            if plan[link] > cheap or (plan[link] == cheap and not is_back):
                                price += tiers[EXTRA, link]
                                if tiers[EXTRA, link] == 0:
                                    weight += OPEN_GAS_WEIGHT

                        # Reach the node at its other end.
                        if cost + price <= dearest:
                            sign = -1 if is_back else 1
                            more = sign * (int(cost * scale + 0.5) + int(price * scale + 0.5))
                            slot = link if is_bought else products + link
                            via = 2 * slot + is_back
                            other = links[link, at.HEAD if is_back else at.TAIL]
                            size = _reach(heap, size, labels, search, other, money + more, tie + sign * weight, via)
                    link = links[link, at.NEXT_OUT if is_back else at.NEXT_IN]

        # Move the potentials, so that the next search meets no negative cost.
        path_money = labels[0, MONEY] if has_path else 0
        path_tie = labels[0, TIE] if has_path else 0
        for place in range(settled):
            node = labels[place, SETTLED]
            labels[node, MONEY_POTENTIAL] += labels[node, MONEY] - path_money
            labels[node, TIE_POTENTIAL] += labels[node, TIE] - path_tie

        # Send gas along the path. If none pays, the next step has its turn.
        if has_path:
            _send(links, labels, demand, held, limit, tiers, plan)
        else:
            node = int(demand[turn_start, at.NODE])
            earlier[turn_start] = labels[node, LAST_STEP] - 1
            labels[node, LAST_STEP] = turn_start + 1
            turn_start = turn_end
            turn_end += 1
    return plan
