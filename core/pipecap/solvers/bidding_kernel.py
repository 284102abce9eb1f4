"""One bidder's answers to an offer, from its best flows, and everybody's flows on given rights."""

import numpy as np

from pipecap.model import Array
from pipecap.solvers.flow_kernel import FIRST_OUT, GRAPH, HEAD, NEXT_OUT, PRICE, PROBLEM, Integers, best_plan
from pipecap.solvers.jit import compiled
from pipecap.solvers.tolerances import DUST, TOLERANCE

MOST_STEPS = 2**50  # for ever, yet exact as a double
# The rows of the terms that all bidders face, by product. FIRST_DEMAND is the total at the round's opening.
PRICES, QUOTED, FILL, PUBLISHED, DEMAND, FIRST_DEMAND = range(6)
LIMIT, MINIMUM, HELD, OWNED, BID, WON = range(6)  # the rows of one bidder's position, by product
CAUTION, SPREAD, SHARING = range(3)  # one bidder's tactics

MATRIX, VECTOR = "float64[:, ::1]", "float64[::1]"
BIDDER = f"{PROBLEM}, {VECTOR}, {MATRIX}, {MATRIX}"
DEMANDS = f"{GRAPH}, {MATRIX}, int64[::1], int64[::1]"


@compiled(f"{VECTOR}(int64[:, ::1], int64[:, ::1], {VECTOR}, {VECTOR}, {VECTOR}, float64)")
def fears_of(links: Integers, nodes: Integers, bids: Array, owned: Array, quoted: Array, caution: float) -> Array:
    """`caution` for each product bid on that feeds or is fed by another, directly or over rights owned. Else 1."""
    fears = np.ones(len(bids))
    if caution == 1:
        return fears
    marks = np.zeros((2, len(nodes)), np.int64)
    for first in range(len(bids)):
        if bids[first] > 0 and not quoted[first]:
            marks[0, 0], waiting = links[first, HEAD], 1
            marks[1, links[first, HEAD]] = first + 1
            while waiting:
                waiting -= 1
                link = nodes[marks[0, waiting], FIRST_OUT]
                while link >= 0:
                    is_product = link < len(bids)  # a booking's own link is none, and counts among the rights owned
                    if is_product and bids[link] > 0 and link != first:
                        fears[first] = fears[link] = caution
                    if is_product and owned[link] > 0 and marks[1, links[link, HEAD]] != first + 1:
                        marks[1, links[link, HEAD]] = first + 1
                        marks[0, waiting] = links[link, HEAD]
                        waiting += 1
                    link = links[link, NEXT_OUT]
    return fears


@compiled(f"{MATRIX}({MATRIX}, {MATRIX})")
def problem_of(position: Array, terms: Array) -> Array:
    """What is held, what may be bought, and two spare rows. What it must buy anyway is as good as held."""
    problem = np.zeros((4, position.shape[1]))
    for product in range(position.shape[1]):
        limit, minimum = position[LIMIT, product], position[MINIMUM, product]
        problem[0, product] = position[HELD, product] + minimum
        problem[1, product] = limit - minimum if limit - minimum > DUST * limit else 0.0
        if problem[1, product] > 0 and not terms[PRICES, product] >= 0:  # a negative cycle would never end
            raise ValueError("the prices of an offer must be zero or more")
    return problem


@compiled(f"float64({MATRIX}, {MATRIX}, {VECTOR}, {VECTOR})", allocates=False)
def surplus_of(costs: Array, demand: Array, prices: Array, plan: Array) -> float:
    products, links, surplus = len(prices), costs.shape[1], 0.0
    for link in range(links):
        bought = plan[link] * (costs[0, link] + prices[link]) if link < products else 0.0
        surplus -= bought + plan[products + link] * costs[1, link]
    for step in range(len(demand)):
        surplus += plan[products + links + step] * demand[step, PRICE]
    return surplus


@compiled(f"{VECTOR}({BIDDER}, boolean, float64)")
def volumes(
    links: Integers,
    costs: Array,
    nodes: Integers,
    demand: Array,
    access: int,
    tactics: Array,
    position: Array,
    terms: Array,
    opening: bool,
    rise: float,
) -> Array:
    """One bidder's bid on each product."""
    problem = problem_of(position, terms)
    held, room, prices, less = problem[0], problem[1], problem[2], problem[3]
    products, quoted = len(held), terms[QUOTED]
    bidding = position[LIMIT]
    if opening and tactics[CAUTION] != 1:
        bidding = best_plan(links, costs, nodes, demand, access, held, room, terms[PRICES], demand[:0], True)[:products]
    fears = fears_of(links, nodes, bidding, position[OWNED], quoted, tactics[CAUTION])
    for product in range(products):
        prices[product] = terms[PRICES, product] * fears[product]
    bought = best_plan(links, costs, nodes, demand, access, held, room, prices, demand[:0], opening)[:products]

    if opening and tactics[SPREAD] > 0:
        # The more of a product it needs, the more of it it expects to lose.
        for product in range(products):
            less[product] = room[product]
            if bought[product] > 0 and not quoted[product]:
                less[product] = bought[product] * (1 - tactics[SPREAD] * bought[product] / room[product])
        second = best_plan(links, costs, nodes, demand, access, held, less, prices, demand[:0], True)
        for product in range(products):
            bought[product] = max(bought[product], second[product])
    elif not opening and tactics[SHARING] and rise > 0:
        for product in range(products):
            less[product] = prices[product] + (0.0 if quoted[product] else rise * fears[product])
        kept = best_plan(links, costs, nodes, demand, access, held, room, less, demand[:0], False)
        for product in range(products):
            leaving = 0.0 if quoted[product] else max(bought[product] - kept[product], 0.0)
            less[product] = bought[product] - leaving * (1 - terms[FILL, product]) if leaving else room[product]
        bought = best_plan(links, costs, nodes, demand, access, held, less, prices, demand[:0], False)[:products]

    for product in range(products):
        whole = bought[product] == room[product]
        bought[product] = position[LIMIT, product] if whole else bought[product] + position[MINIMUM, product]
    return bought


@compiled(f"int64({BIDDER}, float64)")
def patience(
    links: Integers,
    costs: Array,
    nodes: Integers,
    demand: Array,
    access: int,
    tactics: Array,
    position: Array,
    terms: Array,
    rise: float,
) -> int:
    """For how many rises of all prices one bidder still bids its whole limit.

    A plan's surplus falls evenly with the rises, so one that is best at two price levels is best between them. Where
    another is best, the present one cannot last beyond the level at which the two are equal. That level is tried next.
    """
    problem = problem_of(position, terms)
    held, room, later = problem[0], problem[1], problem[2]
    quoted = terms[QUOTED]
    count = 0
    for product in range(len(room)):
        count += position[LIMIT, product] > 0 and not quoted[product]
    if not count:
        return MOST_STEPS
    fear = tactics[CAUTION] if count > 1 else 1.0  # whatever closes meanwhile, it never fears more
    kept, present, present_loss = 0, 0.0, 0.0
    while True:
        for product in range(len(room)):
            price = terms[PRICES, product]
            later[product] = price if quoted[product] else (price + kept * rise) * fear
        plan = best_plan(links, costs, nodes, demand, access, held, room, later, demand[:0], False)
        unchanged, loss = True, 0.0  # what the plan loses with each rise
        for product in range(len(room)):
            if not quoted[product]:
                unchanged, loss = unchanged and plan[product] >= room[product], loss + plan[product] * rise * fear
        surplus = surplus_of(costs, demand, later, plan) + kept * loss
        if unchanged and not loss:
            return MOST_STEPS
        if unchanged and not kept:  # it lasts at most until it gains nothing
            present, present_loss = surplus, loss
            kept = int(min(surplus / loss + TOLERANCE, MOST_STEPS))
        elif unchanged:
            break
        elif kept:
            equal = (present - surplus) / (present_loss - loss) if loss < present_loss else 0.0
            kept = int(min(max(equal + TOLERANCE, 0.0), kept - 1))
        if not kept:
            break
    return max(kept - 1, 0) if tactics[SHARING] else kept


@compiled(f"void({DEMANDS}, {MATRIX}, {VECTOR}, {MATRIX}, boolean, {MATRIX}, {VECTOR}, {VECTOR})")
def plan_all(
    links: Integers,
    costs: Array,
    nodes: Integers,
    demand: Array,
    starts: Integers,
    access: Integers,
    held: Array,
    limit: Array,
    prices: Array,
    opening: bool,
    flows: Array,
    served: Array,
    surplus: Array,
) -> None:
    """Write each bidder's best `flows`, which start at zero, the demand `served`, and its `surplus` before the prices.

    The `prices` have one row for all, or one for each bidder.
    """
    products = len(limit)
    for bidder in range(len(access)):
        own = demand[starts[bidder] : starts[bidder + 1]]
        asked = prices[bidder % len(prices)]
        plan = best_plan(links, costs, nodes, own, access[bidder], held[bidder], limit, asked, demand[:0], opening)
        gain = 0.0
        for link in range(len(links)):
            bought = plan[link] if link < products else 0.0
            if bought or plan[products + link]:
                flows[bidder, link] = bought + plan[products + link]
                gain -= bought * costs[0, link] + plan[products + link] * costs[1, link]
        for step in range(len(own)):
            served[starts[bidder] + step] = plan[products + len(links) + step]
            gain += plan[products + len(links) + step] * own[step, PRICE]
        surplus[bidder] = gain
