"""The answers of a bidder with a `Policy`, whose signals and decisions model/policy.py describes.

The signals depend on the published totals and on the bidder's position, and never on the clock's prices. So its
decisions stand until a total changes. Meanwhile the prices that it reckons with rise evenly, and steps can be skipped.
"""

import math

import numpy as np

from pipecap.solvers import layouts as at
from pipecap.solvers.bidding_kernel import bounds_of, contract_tiers, dust_of, price_factors, surplus_of
from pipecap.solvers.flow_kernel import CHEAP, EXTRA, best_plan
from pipecap.solvers.jit import compiled, compiled_in_place
from pipecap.solvers.layouts import Matrix, Position, Problem, Rounds, Vector
from pipecap.solvers.tolerances import TOLERANCE

# The signals, which are the columns of a policy's weights.
ALWAYS, NEED, USEFUL, CHAIN, SUNK, ROUNDS, REPEAT, CROWD, LEFT, FULL, FALLEN, CONTENT, EARLY = range(13)
# The decisions, which are its rows: those at the opening, those at later steps, and those on rights for resale.
WIDE, OPENING_SHARE, OPENING_MARKUP = range(3)
KEEP, GRAB, WAIT, CAUTION, SHARE, MARKUP, FIGHT = range(3, 10)
OPENING_STAKE, WORTH, STAKE, PUSH, SETTLE = range(10, 15)
NEARLY = 1 - TOLERANCE


@compiled
def _usefulness(problem: Problem, held: Vector, room: Vector, rents: Vector) -> Vector:
    """For each product, the margin of the best route through it, as a share of the best margin of any route."""
    links, costs, nodes, demand, access = problem
    products = len(held)
    dust = dust_of(demand)

    # Gas costs nothing before the sources, and is worth the highest price where there is demand.
    least_cost = np.full(len(nodes), math.inf)
    least_cost[0] = 0.0
    most_worth = np.full(len(nodes), -math.inf)
    for step in range(len(demand)):
        if demand[step, at.QUANTITY] > 0:
            node = int(demand[step, at.NODE])
            most_worth[node] = max(most_worth[node], demand[step, at.PRICE])

    # The Bellman-Ford method carries the costs downstream and the worth upstream.
    improved = True
    while improved:
        improved = False
        for link in range(len(links)):
            is_open = link >= products or held[link] + room[link] > dust
            if is_open and (links[link, at.OWNER] < 0 or links[link, at.OWNER] == access):
                tail = links[link, at.TAIL]
                head = links[link, at.HEAD]
                cost = costs[at.BOUGHT, link] + (rents[link] if link < products else 0.0)
                if least_cost[tail] + cost < least_cost[head]:
                    least_cost[head] = least_cost[tail] + cost
                    improved = True
                if most_worth[head] - cost > most_worth[tail]:
                    most_worth[tail] = most_worth[head] - cost
                    improved = True

    # Compare each product's margin with the best.
    useful = np.zeros(products)
    best_margin = most_worth[0]
    if best_margin > 0:
        for product in range(products):
            spread = most_worth[links[product, at.HEAD]] - least_cost[links[product, at.TAIL]]
            margin = spread - costs[at.BOUGHT, product] - rents[product]
            useful[product] = min(max(margin / best_margin, 0.0), 1.0)
    return useful


@compiled_in_place
def _weighted_sum(weights: Matrix, decision: int, signals: Vector) -> float:
    """One decision from the signals. It is never below zero."""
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
    _, minimum, bid, won, _, _, _ = position
    products = len(held)
    quoted = terms[at.QUOTED]
    is_opening = step == 1
    decided[: at.FORWARD, :] = 0.0
    decided[at.LEFT_OVER, :] = 0.0

    # Read the market: the rents on gas, the rivals' demand, and what the bidder could have at once beside them.
    rents = np.empty(products)
    rivals = np.zeros(products)
    at_once = np.empty(products)
    for product in range(products):
        rents[product] = terms[at.PRICES, product] if quoted[product] else 0.0
        if not is_opening:
            offered = terms[at.PUBLISHED, product]
            rivals[product] = max(terms[at.DEMAND, product] - bid[product] - won[product], 0.0)
            left = offered - rivals[product] - won[product] - minimum[product]
            decided[at.LEFT_OVER, product] = left if left > (1 - NEARLY) * offered else 0.0
        at_once[product] = room[product] if quoted[product] else min(decided[at.LEFT_OVER, product], room[product])

    # Plan as if capacity were free. That plan's margin is the unit of the decisions that are prices.
    free_plan = best_plan(problem, held, room, rents, contract_tiers(position, terms), True)
    surplus = surplus_of(problem, rents, free_plan)
    volume = free_plan[products + len(problem.links) :].sum()
    can_gain = surplus > 0 and volume > 0
    resells = weights[OPENING_STAKE:].any()
    if not (can_gain or resells):
        return
    first_due = WIDE if is_opening else KEEP
    end_due = KEEP if is_opening else FIGHT + 1

    # Read that plan: how much of it runs on held rights, and which products are chained or useful.
    on_held = 0.0
    to_buy = 0.0
    for product in range(products):
        if not quoted[product]:
            on_held += free_plan[products + product]
            to_buy += free_plan[product]
    chained = price_factors(problem, position, free_plan[:products], quoted, 2.0)  # any caution above 1 marks them
    is_useful_read = weights[first_due:end_due, USEFUL].any() or weights[OPENING_STAKE:, USEFUL].any()
    useful = _usefulness(problem, held, room, rents) if is_useful_read else np.zeros(products)

    # Set the signals that are the same for all products.
    signals = np.zeros(EARLY + 1)
    signals[ALWAYS] = 1.0
    signals[SUNK] = on_held / (on_held + to_buy) if on_held else 0.0
    signals[ROUNDS] = min(rounds.left, 2) / 2
    signals[REPEAT] = rounds.number > 1
    if not is_opening:
        signals[EARLY] = step == at.LAST_EARLY_STEP
        signals[CONTENT] = 1.0
        if can_gain and weights[:, CONTENT].any():
            no_tiers = terms[:0]
            sure_plan = best_plan(problem, held, at_once, rents, no_tiers, True)
            signals[CONTENT] = surplus_of(problem, rents, sure_plan) / surplus

    for product in range(products):
        offered = terms[at.PUBLISHED, product]
        if room[product] > 0 and offered > 0 and not quoted[product]:
            # Set the product's own signals.
            signals[NEED] = min(free_plan[product] / offered, 1.0)
            signals[USEFUL] = useful[product]
            signals[CHAIN] = chained[product] > 1
            if not is_opening:
                rivals_at_first = terms[at.FIRST_DEMAND, product] - bid[product] - won[product]
                signals[CROWD] = rivals[product] / (rivals[product] + offered)
                signals[LEFT] = decided[at.LEFT_OVER, product] / offered
                signals[FULL] = not decided[at.LEFT_OVER, product]
                signals[FALLEN] = 1 - rivals[product] / rivals_at_first if rivals_at_first > rivals[product] else 0.0

            # Decide on rights for its own use, and on rights for resale.
            if can_gain:
                for decision in range(first_due, end_due):
                    is_price = decision in (OPENING_MARKUP, KEEP, GRAB, WAIT, MARKUP)
                    unit = surplus / volume if is_price else 1.0
                    decided[decision, product] = _weighted_sum(weights, decision, signals) * unit
            if resells:
                for decision in range(OPENING_STAKE, SETTLE + 1):
                    unit = decided[at.FORWARD, product] if decision in (WORTH, PUSH) else 1.0
                    decided[decision, product] = _weighted_sum(weights, decision, signals) * unit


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
    prices = np.empty(len(held))
    tiers = np.empty((2, len(held)))
    for product in range(len(held)):
        # The price that it reckons with.
        price = terms[at.PRICES, product] + (0.0 if terms[at.QUOTED, product] else rise)
        prices[product] = price * (1 + decided[CAUTION, product]) + decided[WAIT, product]

        # Beyond what the rivals leave over or its own share, it must push them out, and reckons with more.
        share = decided[OPENING_SHARE if opening else SHARE, product]
        markup = decided[OPENING_MARKUP if opening else MARKUP, product]
        extra = markup + price * decided[FIGHT, product]
        cheap = max(decided[at.LEFT_OVER, product], share * terms[at.PUBLISHED, product])
        tiers[EXTRA, product] = extra
        if terms[at.QUOTED, product]:
            tiers[CHEAP, product] = contract[product]
        elif extra > 0 and cheap < NEARLY * room[product]:
            tiers[CHEAP, product] = cheap
        else:
            tiers[CHEAP, product] = math.inf
    return best_plan(problem, held, room, prices, tiers, opening)


@compiled
def volumes(problem: Problem, decided: Matrix, position: Position, terms: Matrix, opening: bool) -> Vector:
    """One bidder's bid on each product: what it plans to use, and what it takes or keeps besides."""
    held, room, limit = bounds_of(position, terms)
    bids = _plan(problem, decided, held, room, position.contract, terms, 0.0, opening)[: len(room)]
    minimum = position.minimum
    for product in range(len(bids)):
        price = terms[at.PRICES, product]
        offered = terms[at.PUBLISHED, product]
        left = decided[at.LEFT_OVER, product]

        # Bid wider than the plan, and take what the rivals leave over while it is cheap.
        bid = max(bids[product], decided[WIDE, product] * offered)
        if price < decided[GRAB, product]:
            bid = max(bid, left)

        # Below a right's worth in resale, bid for a stake. Above it, give way towards a share of what is offered.
        worth = decided[WORTH, product]
        if price < worth:
            if opening:
                stake = decided[OPENING_STAKE, product]
            else:
                fading = min(2 - 2 * price / worth, 1.0)
                stake = decided[STAKE, product] * fading
            bid = max(bid, stake * offered, left)
        elif not opening and decided[SETTLE, product] > 0 and terms[at.DEMAND, product] > offered:
            share = max(room[product] * offered / terms[at.DEMAND, product], left)
            given_up = min(decided[SETTLE, product], 1.0) * (room[product] - share)
            bid = min(bid, room[product] - given_up)

        # At a low price, hold on to the whole limit.
        holds_on = price < decided[KEEP, product] or (not opening and price < decided[PUSH, product])
        bids[product] = limit[product] if holds_on or bid >= room[product] else bid + minimum[product]
    return bids


@compiled
def patience(problem: Problem, decided: Matrix, position: Position, terms: Matrix, rise: float, most: int) -> int:
    """For how many rises, up to the `most`, it still plans on its whole limit while no total changes. By bisection."""
    if decided[SETTLE].any():
        return 0
    held, room, _ = bounds_of(position, terms)
    quoted = terms[at.QUOTED]
    top_price = 0.0
    for price in problem.demand[:, at.PRICE]:
        top_price = max(top_price, price)

    # It keeps its limit for `kept` rises, and not for `dropped`.
    kept = 0
    dropped = int(min(top_price / rise + 2, most + 1))
    while dropped - kept > 1:
        # Try the most first. Or else triple until that overshoots, and then halve.
        trial = most if dropped == most + 1 else min(3 * kept + 2, (kept + dropped) // 2)
        plan = _plan(problem, decided, held, room, position.contract, terms, trial * rise, False)
        bids_limit = True
        for product in range(len(room)):
            if plan[product] < room[product] and not quoted[product]:
                bids_limit = False
        if bids_limit:
            kept = trial
        else:
            dropped = trial
    return kept
