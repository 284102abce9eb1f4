"""The answers of a bidder with a `Policy`, whose signals and decisions model/policy.py describes.

The signals depend on the published totals and on the bidder's position, and never on the clock's prices. So its
decisions stand until a total changes. Meanwhile the prices that it reckons with rise evenly, and steps can be skipped.
"""

import math

import numpy as np

from pipecap.model import Array
from pipecap.solvers.bidding_kernel import (
    BID,
    DEMAND,
    FIRST_DEMAND,
    LIMIT,
    MATRIX,
    MINIMUM,
    MOST_STEPS,
    OWNED,
    PRICES,
    PUBLISHED,
    QUOTED,
    VECTOR,
    WON,
    fears_of,
    problem_of,
    surplus_of,
)
from pipecap.solvers.flow_kernel import (
    CHEAP,
    EXTRA,
    HEAD,
    NODE,
    OWNER,
    PRICE,
    PROBLEM,
    QUANTITY,
    TAIL,
    Integers,
    best_plan,
)
from pipecap.solvers.jit import compiled
from pipecap.solvers.tolerances import TOLERANCE

ALWAYS, NEED, USEFUL, CHAIN, SUNK, ROUNDS, REPEAT, CROWD, LEFT, FULL, FALLEN, CONTENT, EARLY = range(13)
WIDE, OPENING_SHARE, OPENING_MARKUP, KEEP, GRAB, WAIT, CAUTION, SHARE, MARKUP, FIGHT = range(10)
LEFT_OVER = 10  # one more row beside the decisions: the volume that the rivals leave over
STEP, ROUND, ROUNDS_LEFT = range(3)  # the entries of `time`
LAST_EARLY_STEP = 2
"""Up to this step, the signals change with the step itself."""
NEARLY = 1 - TOLERANCE

_QUESTION = f"{PROBLEM}, {MATRIX}, {MATRIX}, {MATRIX}, int64[::1]"


@compiled(f"{VECTOR}({PROBLEM}, {MATRIX})")
def _usefulness(links: Integers, costs: Array, nodes: Integers, demand: Array, access: int, problem: Array) -> Array:
    """By the Bellman-Ford method: the least cost of gas at each node, and the most that gas there is worth to it."""
    held, room, rents = problem[0], problem[1], problem[2]
    products, least, most = len(held), np.full(len(nodes), math.inf), np.full(len(nodes), -math.inf)
    least[0] = 0.0
    for step in range(len(demand)):
        if demand[step, QUANTITY] > 0:
            most[int(demand[step, NODE])] = max(most[int(demand[step, NODE])], demand[step, PRICE])
    improved = True
    while improved:
        improved = False
        for link in range(len(links)):
            is_open = link >= products or held[link] + room[link] > 0
            if is_open and (links[link, OWNER] < 0 or links[link, OWNER] == access):
                tail, head = links[link, TAIL], links[link, HEAD]
                cost = costs[0, link] + (rents[link] if link < products else 0.0)
                if least[tail] + cost < least[head]:
                    least[head], improved = least[tail] + cost, True
                if most[head] - cost > most[tail]:
                    most[tail], improved = most[head] - cost, True
    useful = np.zeros(products)
    for product in range(products if most[0] > 0 else 0):
        margin = most[links[product, HEAD]] - least[links[product, TAIL]] - costs[0, product] - rents[product]
        useful[product] = min(max(margin / most[0], 0.0), 1.0)
    return useful


@compiled(f"void({_QUESTION}, {MATRIX})")
def decide(
    links: Integers,
    costs: Array,
    nodes: Integers,
    demand: Array,
    access: int,
    weights: Array,
    position: Array,
    terms: Array,
    time: Integers,
    decided: Array,
) -> None:
    """Write a row for each decision, with prices in money. A bidder that could gain nothing decides nothing."""
    problem = problem_of(position, terms)
    held, room, rents, at_once = problem[0], problem[1], problem[2], problem[3]
    products, quoted, is_opening = len(held), terms[QUOTED], time[STEP] == 1
    decided[:, :], rivals = 0.0, np.zeros(products)
    for product in range(products):
        rents[product] = terms[PRICES, product] if quoted[product] else 0.0
        if not is_opening:
            rivals[product] = max(terms[DEMAND, product] - position[BID, product] - position[WON, product], 0.0)
            left = terms[PUBLISHED, product] - rivals[product] - position[WON, product] - position[MINIMUM, product]
            decided[LEFT_OVER, product] = left if left > (1 - NEARLY) * terms[PUBLISHED, product] else 0.0
        at_once[product] = room[product] if quoted[product] else min(decided[LEFT_OVER, product], room[product])

    free = best_plan(links, costs, nodes, demand, access, held, room, rents, demand[:0], True)
    surplus, volume = surplus_of(costs, demand, rents, free), free[products + len(links) :].sum()
    if not (surplus > 0 and volume > 0):
        return
    on_held = to_buy = 0.0
    for product in range(products):
        on_held += 0.0 if quoted[product] else free[products + product]
        to_buy += 0.0 if quoted[product] else free[product]
    chained = fears_of(links, nodes, free[:products], position[OWNED], quoted, 2.0)  # any caution above 1 marks them
    first, last = (WIDE, KEEP) if is_opening else (KEEP, FIGHT + 1)  # the decisions that are due
    useful = (
        _usefulness(links, costs, nodes, demand, access, problem)
        if weights[first:last, USEFUL].any()
        else np.zeros(products)
    )

    signals = np.zeros(EARLY + 1)
    signals[ALWAYS], signals[SUNK] = 1.0, on_held / (on_held + to_buy) if on_held else 0.0
    signals[ROUNDS], signals[REPEAT] = min(time[ROUNDS_LEFT], 2) / 2, time[ROUND] > 1
    if not is_opening:
        sure = best_plan(links, costs, nodes, demand, access, held, at_once, rents, demand[:0], True)
        signals[CONTENT], signals[EARLY] = (
            surplus_of(costs, demand, rents, sure) / surplus,
            time[STEP] == LAST_EARLY_STEP,
        )
    for product in range(products):
        offered = terms[PUBLISHED, product]
        if room[product] > 0 and offered > 0 and not quoted[product]:
            signals[NEED], signals[USEFUL] = min(free[product] / offered, 1.0), useful[product]
            signals[CHAIN] = chained[product] > 1
            if not is_opening:
                at_first = terms[FIRST_DEMAND, product] - position[BID, product] - position[WON, product]
                signals[CROWD] = rivals[product] / (rivals[product] + offered)
                signals[LEFT], signals[FULL] = decided[LEFT_OVER, product] / offered, not decided[LEFT_OVER, product]
                signals[FALLEN] = 1 - rivals[product] / at_first if at_first > rivals[product] else 0.0
            for decision in range(first, last):
                total = 0.0
                for signal in range(len(signals)):
                    total += weights[decision, signal] * signals[signal]
                is_price = decision in (OPENING_MARKUP, KEEP, GRAB, WAIT, MARKUP)
                decided[decision, product] = max(total, 0.0) * (surplus / volume if is_price else 1.0)


@compiled(f"{VECTOR}({PROBLEM}, {MATRIX}, {MATRIX}, {MATRIX}, float64, boolean)")
def _plan(
    links: Integers,
    costs: Array,
    nodes: Integers,
    demand: Array,
    access: int,
    decided: Array,
    terms: Array,
    problem: Array,
    rise: float,
    is_opening: bool,
) -> Array:
    """Its best flows on three tiers of each product: what it holds, what it can have at once, and the rest."""
    held, room, prices = problem[0], problem[1], problem[2]
    tiers = np.empty((2, len(held)))
    for product in range(len(held)):
        price = terms[PRICES, product] + (0.0 if terms[QUOTED, product] else rise)
        share = decided[OPENING_SHARE if is_opening else SHARE, product]
        prices[product] = price * (1 + decided[CAUTION, product]) + decided[WAIT, product]
        extra = decided[OPENING_MARKUP if is_opening else MARKUP, product] + price * decided[FIGHT, product]
        cheap = max(decided[LEFT_OVER, product], share * terms[PUBLISHED, product])
        tiers[CHEAP, product] = cheap if extra > 0 and cheap < NEARLY * room[product] else math.inf
        tiers[EXTRA, product] = extra
    return best_plan(links, costs, nodes, demand, access, held, room, prices, tiers, is_opening)


@compiled(f"{VECTOR}({_QUESTION})")
def volumes(
    links: Integers,
    costs: Array,
    nodes: Integers,
    demand: Array,
    access: int,
    decided: Array,
    position: Array,
    terms: Array,
    time: Integers,
) -> Array:
    """One bidder's bid on each product: what it plans to use, and what it takes or keeps besides."""
    problem = problem_of(position, terms)
    bids = _plan(links, costs, nodes, demand, access, decided, terms, problem, 0.0, time[STEP] == 1)[: problem.shape[1]]
    for product in range(len(bids)):
        price, room = terms[PRICES, product], problem[1, product]
        bid = max(bids[product], decided[WIDE, product] * terms[PUBLISHED, product])
        bid = max(bid, decided[LEFT_OVER, product]) if price < decided[GRAB, product] else bid
        is_whole = bid >= room or price < decided[KEEP, product]
        bids[product] = position[LIMIT, product] if is_whole else bid + position[MINIMUM, product]
    return bids


@compiled(f"int64({PROBLEM}, {MATRIX}, {MATRIX}, {MATRIX}, float64)")
def patience(
    links: Integers,
    costs: Array,
    nodes: Integers,
    demand: Array,
    access: int,
    decided: Array,
    position: Array,
    terms: Array,
    rise: float,
) -> int:
    """For how many rises it still plans on its whole limit, while no total changes. The answer is mostly small."""
    problem, top = problem_of(position, terms), 0.0
    room, quoted = problem[1], terms[QUOTED]
    for step in range(len(demand)):
        top = max(top, demand[step, PRICE])
    kept, dropped = 0, int(min(top / rise + 2, MOST_STEPS))
    while dropped - kept > 1:
        middle = min(3 * kept + 2, (kept + dropped) // 2)  # it triples until it overshoots, and then halves
        plan = _plan(links, costs, nodes, demand, access, decided, terms, problem, middle * rise, False)
        unchanged = True
        for product in range(len(room)):
            if plan[product] < room[product] and not quoted[product]:
                unchanged = False
        kept, dropped = (middle, dropped) if unchanged else (kept, middle)
    return kept
