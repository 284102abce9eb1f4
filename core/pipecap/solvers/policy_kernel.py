"""The answers of a bidder with a `Policy`, whose signals and decisions model/policy.py describes.

The signals depend on the published totals and on the bidder's position, and never on the clock's prices. So its
decisions stand until a total changes. Meanwhile the prices that it reckons with rise evenly, and steps can be skipped.
"""

import math

import numpy as np

from pipecap.solvers import layouts as at
from pipecap.solvers.bidding_kernel import bounds_of, contract_tiers, dust_of, fears_of, surplus_of
from pipecap.solvers.flow_kernel import CHEAP, EXTRA, best_plan
from pipecap.solvers.jit import compiled, compiled_in_place
from pipecap.solvers.layouts import Matrix, Position, Problem, Rounds, Vector
from pipecap.solvers.tolerances import TOLERANCE

ALWAYS, NEED, USEFUL, CHAIN, SUNK, ROUNDS, REPEAT, CROWD, LEFT, FULL, FALLEN, CONTENT, EARLY = range(13)
WIDE, OPENING_SHARE, OPENING_MARKUP, KEEP, GRAB, WAIT, CAUTION, SHARE, MARKUP, FIGHT = range(10)
OPENING_STAKE, WORTH, STAKE, PUSH, SETTLE = range(10, 15)
NEARLY = 1 - TOLERANCE


@compiled
def _usefulness(problem: Problem, held: Vector, room: Vector, rents: Vector) -> Vector:
    """By the Bellman-Ford method: the least cost of gas at each node, and the most that gas there is worth to it."""
    links, costs, nodes, demand, access = problem
    products, least, most = len(held), np.full(len(nodes), math.inf), np.full(len(nodes), -math.inf)
    least[0], dust = 0.0, dust_of(demand)
    for step in range(len(demand)):
        if demand[step, at.QUANTITY] > 0:
            most[int(demand[step, at.NODE])] = max(most[int(demand[step, at.NODE])], demand[step, at.PRICE])
    improved = True
    while improved:
        improved = False
        for link in range(len(links)):
            is_open = link >= products or held[link] + room[link] > dust
            if is_open and (links[link, at.OWNER] < 0 or links[link, at.OWNER] == access):
                tail, head = links[link, at.TAIL], links[link, at.HEAD]
                cost = costs[at.BOUGHT, link] + (rents[link] if link < products else 0.0)
                if least[tail] + cost < least[head]:
                    least[head], improved = least[tail] + cost, True
                if most[head] - cost > most[tail]:
                    most[tail], improved = most[head] - cost, True
    useful = np.zeros(products)
    for product in range(products if most[0] > 0 else 0):
        margin = (
            most[links[product, at.HEAD]] - least[links[product, at.TAIL]] - costs[at.BOUGHT, product] - rents[product]
        )
        useful[product] = min(max(margin / most[0], 0.0), 1.0)
    return useful


@compiled_in_place
def _sum(weights: Matrix, decision: int, signals: Vector) -> float:
    total = 0.0
    for signal in range(len(signals)):
        total += weights[decision, signal] * signals[signal]
    return max(total, 0.0)


@compiled
def decide(
    problem: Problem, weights: Matrix, position: Position, terms: Matrix, rounds: Rounds, step: int, decided: Matrix
) -> None:
    """Write each decision, with prices in money. One whose demand could gain nothing decides on resale alone."""
    held, room, _ = bounds_of(position, terms)
    products, quoted, is_opening = len(held), terms[at.QUOTED], step == 1
    minimum, bid, won = position.minimum, position.bid, position.won
    decided[: at.FORWARD, :], decided[at.LEFT_OVER, :] = 0.0, 0.0
    rivals, rents, at_once = np.zeros(products), np.empty(products), np.empty(products)
    for product in range(products):
        rents[product] = terms[at.PRICES, product] if quoted[product] else 0.0
        if not is_opening:
            rivals[product] = max(terms[at.DEMAND, product] - bid[product] - won[product], 0.0)
            left = terms[at.PUBLISHED, product] - rivals[product] - won[product] - minimum[product]
            decided[at.LEFT_OVER, product] = left if left > (1 - NEARLY) * terms[at.PUBLISHED, product] else 0.0
        at_once[product] = room[product] if quoted[product] else min(decided[at.LEFT_OVER, product], room[product])

    free = best_plan(problem, held, room, rents, contract_tiers(position, terms), True)
    surplus, volume = surplus_of(problem, rents, free), free[products + len(problem.links) :].sum()
    can_gain, resells = surplus > 0 and volume > 0, weights[OPENING_STAKE:].any()
    if not (can_gain or resells):
        return
    on_held = to_buy = 0.0
    for product in range(products):
        on_held += 0.0 if quoted[product] else free[products + product]
        to_buy += 0.0 if quoted[product] else free[product]
    chained = fears_of(problem, position, free[:products], quoted, 2.0)  # any caution above 1 marks them
    first, last = (WIDE, KEEP) if is_opening else (KEEP, FIGHT + 1)  # the decisions that are due
    is_useful_read = weights[first:last, USEFUL].any() or weights[OPENING_STAKE:, USEFUL].any()
    useful = _usefulness(problem, held, room, rents) if is_useful_read else np.zeros(products)

    signals = np.zeros(EARLY + 1)
    signals[ALWAYS] = 1.0
    signals[SUNK] = on_held / (on_held + to_buy) if on_held else 0.0
    signals[ROUNDS] = min(rounds.left, 2) / 2
    signals[REPEAT] = rounds.number > 1
    if not is_opening:
        signals[CONTENT], signals[EARLY] = 1.0, step == at.LAST_EARLY_STEP
        if can_gain and weights[:, CONTENT].any():
            sure = best_plan(problem, held, at_once, rents, terms[:0], True)
            signals[CONTENT] = surplus_of(problem, rents, sure) / surplus
    for product in range(products):
        offered = terms[at.PUBLISHED, product]
        if room[product] > 0 and offered > 0 and not quoted[product]:
            signals[NEED] = min(free[product] / offered, 1.0)
            signals[USEFUL] = useful[product]
            signals[CHAIN] = chained[product] > 1
            if not is_opening:
                at_first = terms[at.FIRST_DEMAND, product] - bid[product] - won[product]
                signals[CROWD] = rivals[product] / (rivals[product] + offered)
                signals[LEFT] = decided[at.LEFT_OVER, product] / offered
                signals[FULL] = not decided[at.LEFT_OVER, product]
                signals[FALLEN] = 1 - rivals[product] / at_first if at_first > rivals[product] else 0.0
            for decision in range(first, last if can_gain else first):
                is_price = decision in (OPENING_MARKUP, KEEP, GRAB, WAIT, MARKUP)
                decided[decision, product] = _sum(weights, decision, signals) * (surplus / volume if is_price else 1.0)
            for decision in range(OPENING_STAKE, SETTLE + 1 if resells else 0):
                unit = decided[at.FORWARD, product] if decision in (WORTH, PUSH) else 1.0
                decided[decision, product] = _sum(weights, decision, signals) * unit


@compiled
def _plan(
    problem: Problem,
    decided: Matrix,
    held: Vector,
    room: Vector,
    contract: Vector,
    terms: Matrix,
    rise: float,
    opening: bool,
) -> Vector:
    """Its best flows on three tiers of each product: what it holds, what it can have at once, and the rest."""
    prices, tiers = np.empty(len(held)), np.empty((2, len(held)))
    for product in range(len(held)):
        price = terms[at.PRICES, product] + (0.0 if terms[at.QUOTED, product] else rise)
        share = decided[OPENING_SHARE if opening else SHARE, product]
        prices[product] = price * (1 + decided[CAUTION, product]) + decided[WAIT, product]
        extra = decided[OPENING_MARKUP if opening else MARKUP, product] + price * decided[FIGHT, product]
        cheap = max(decided[at.LEFT_OVER, product], share * terms[at.PUBLISHED, product])
        tiers[CHEAP, product] = cheap if extra > 0 and cheap < NEARLY * room[product] else math.inf
        tiers[EXTRA, product] = extra
        if terms[at.QUOTED, product]:
            tiers[CHEAP, product] = contract[product]
    return best_plan(problem, held, room, prices, tiers, opening)


@compiled
def volumes(problem: Problem, decided: Matrix, position: Position, terms: Matrix, opening: bool) -> Vector:
    """One bidder's bid on each product: what it plans to use, and what it takes or keeps besides."""
    held, room, limit = bounds_of(position, terms)
    bids = _plan(problem, decided, held, room, position.contract, terms, 0.0, opening)[: len(room)]
    minimum = position.minimum
    for product in range(len(bids)):
        price = terms[at.PRICES, product]
        bid = max(bids[product], decided[WIDE, product] * terms[at.PUBLISHED, product])
        bid = max(bid, decided[at.LEFT_OVER, product]) if price < decided[GRAB, product] else bid
        worth, offered, left = decided[WORTH, product], terms[at.PUBLISHED, product], decided[at.LEFT_OVER, product]
        if price < worth:
            stake = (
                decided[OPENING_STAKE, product]
                if opening
                else decided[STAKE, product] * min(2 - 2 * price / worth, 1.0)
            )
            bid = max(bid, stake * offered, left)
        elif not opening and decided[SETTLE, product] > 0 and terms[at.DEMAND, product] > offered:
            share = max(room[product] * offered / terms[at.DEMAND, product], left)
            bid = min(bid, room[product] - min(decided[SETTLE, product], 1.0) * (room[product] - share))
        is_whole = (
            bid >= room[product] or price < decided[KEEP, product] or (not opening and price < decided[PUSH, product])
        )
        bids[product] = limit[product] if is_whole else bid + minimum[product]
    return bids


@compiled
def patience(problem: Problem, decided: Matrix, position: Position, terms: Matrix, rise: float, most: int) -> int:
    """For how many rises, up to the `most`, it still plans on its whole limit while no total changes."""
    if decided[SETTLE].any():
        return 0
    held, room, _ = bounds_of(position, terms)
    quoted, top = terms[at.QUOTED], 0.0
    for price in problem.demand[:, at.PRICE]:
        top = max(top, price)
    kept, dropped = 0, int(min(top / rise + 2, most + 1))
    while dropped - kept > 1:  # it tries the most first; or else it triples until it overshoots, and then halves
        middle = most if dropped == most + 1 else min(3 * kept + 2, (kept + dropped) // 2)
        plan = _plan(problem, decided, held, room, position.contract, terms, middle * rise, False)
        unchanged = True
        for product in range(len(room)):
            if plan[product] < room[product] and not quoted[product]:
                unchanged = False
        kept, dropped = (middle, dropped) if unchanged else (kept, middle)
    return kept
