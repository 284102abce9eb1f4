"""One bidder's answers to an offer, from its best flows, and everybody's flows on given rights."""

import math

import numpy as np

from pipecap.solvers import layouts as at
from pipecap.solvers.flow_kernel import CHEAP, EXTRA, best_plan
from pipecap.solvers.jit import compiled, compiled_for_kernels, compiled_in_place, unchecked
from pipecap.solvers.layouts import Matrix, Position, Problem, Problems, Vector
from pipecap.solvers.tolerances import DUST, FOR_EVER, TOLERANCE


@compiled_for_kernels
def bounds_of(position: Position, terms: Matrix) -> tuple[Vector, Vector, Vector]:
    """By product: what it can count on, the room to buy more, and its whole limit. A minimum is as good as held."""
    limits, minimums, _, won, spare, _, contract = position
    bounds = np.empty((3, len(limits)))
    for product in range(len(limits)):
        limit = contract[product] + terms[at.GAS, product] if terms[at.QUOTED, product] else limits[product]
        minimum = minimums[product]
        room = limit - minimum if limit - minimum > DUST * limit else 0.0
        bounds[0, product] = spare[product] + won[product] + minimum
        bounds[1, product], bounds[2, product] = room, limit
        if room > 0 and not terms[at.PRICES, product] >= 0:  # a negative cycle would never end
            raise ValueError("the prices of an offer must be zero or more")
    return bounds[0], bounds[1], bounds[2]


@compiled_for_kernels
def contract_tiers(position: Position, terms: Matrix) -> Matrix:
    """Tiers that put a bidder's own contracts before the open gas. They have no rows where no gas is quoted."""
    products = terms.shape[1]
    if not terms[at.QUOTED].any():
        return terms[:0]
    tiers = np.empty((2, products))
    for product in range(products):
        tiers[CHEAP, product] = position.contract[product] if terms[at.QUOTED, product] else math.inf
        tiers[EXTRA, product] = 0.0
    return tiers


@compiled_for_kernels
def dust_of(demand: Matrix) -> float:
    """A right or a bid this small is what rounding has left, and opens no route."""
    least = math.inf
    for quantity in demand[:, at.QUANTITY]:
        least = min(least, quantity or least)
    return DUST * least if least < math.inf else 0.0


@compiled_for_kernels
def fears_of(problem: Problem, position: Position, bids: Vector, quoted: Vector, caution: float) -> Vector:
    """`caution` for each product bid on that feeds or is fed by another, directly or over rights owned. Else 1."""
    fears = np.ones(len(bids))
    if caution == 1:
        return fears
    links, nodes, held, won = problem.links, problem.nodes, position.held, position.won
    dust = dust_of(problem.demand)
    stack, reached_from = np.zeros(len(nodes), np.int64), np.zeros(len(nodes), np.int64)
    for first in range(len(bids)):
        if bids[first] > dust and not quoted[first]:
            stack[0], waiting = links[first, at.HEAD], 1
            reached_from[links[first, at.HEAD]] = first + 1
            while waiting:
                waiting -= 1
                link = nodes[stack[waiting], at.FIRST_OUT]
                while link >= 0:
                    is_product = link < len(bids)  # a booking's own link is none, and counts among the rights owned
                    if is_product and bids[link] > dust and link != first:
                        fears[first] = fears[link] = caution
                    head = links[link, at.HEAD]
                    if is_product and held[link] + won[link] > dust and reached_from[head] != first + 1:
                        reached_from[head], stack[waiting] = first + 1, head
                        waiting += 1
                    link = links[link, at.NEXT_OUT]
    return fears


@compiled_in_place
def surplus_of(problem: Problem, prices: Vector, plan: Vector) -> float:
    costs, demand = problem.costs, problem.demand
    products, links, surplus = len(prices), costs.shape[1], 0.0
    for link in range(links):
        bought = plan[link] * (costs[at.BOUGHT, link] + prices[link]) if link < products else 0.0
        surplus -= bought + plan[products + link] * costs[at.HELD, link]
    for step in range(len(demand)):
        surplus += plan[products + links + step] * demand[step, at.PRICE]
    return surplus


@compiled
def volumes(problem: Problem, tactics: Vector, position: Position, terms: Matrix, opening: bool, rise: float) -> Vector:
    """One bidder's bid on each product."""
    held, room, limit = bounds_of(position, terms)
    products, quoted = len(held), terms[at.QUOTED]
    tiers = contract_tiers(position, terms)
    prices, less, bidding = np.empty(products), np.empty(products), limit
    if opening and tactics[at.CAUTION] != 1:
        bidding = best_plan(problem, held, room, terms[at.PRICES], tiers, True)[:products]
    fears = fears_of(problem, position, bidding, quoted, tactics[at.CAUTION])
    for product in range(products):
        prices[product] = terms[at.PRICES, product] * fears[product]
    bought = best_plan(problem, held, room, prices, tiers, opening)[:products]

    if opening and tactics[at.SPREAD] > 0:
        # The more of a product it needs, the more of it it expects to lose.
        for product in range(products):
            less[product] = room[product]
            if bought[product] > 0 and not quoted[product]:
                less[product] = bought[product] * (1 - tactics[at.SPREAD] * bought[product] / room[product])
        second = best_plan(problem, held, less, prices, tiers, True)
        for product in range(products):
            bought[product] = max(bought[product], second[product])
    elif not opening and tactics[at.SHARING] and rise > 0:
        for product in range(products):
            less[product] = prices[product] + (0.0 if quoted[product] else rise * fears[product])
        kept = best_plan(problem, held, room, less, tiers, False)
        for product in range(products):
            leaving = 0.0 if quoted[product] else max(bought[product] - kept[product], 0.0)
            less[product] = bought[product] - leaving * (1 - terms[at.FILL, product]) if leaving else room[product]
        bought = best_plan(problem, held, less, prices, tiers, False)[:products]

    minimum = position.minimum
    for product in range(products):
        bought[product] = limit[product] if bought[product] == room[product] else bought[product] + minimum[product]
    return bought


@compiled
def patience(problem: Problem, tactics: Vector, position: Position, terms: Matrix, rise: float) -> int:
    """For how many rises of all prices one bidder still bids its whole limit.

    A plan's surplus falls evenly with the rises, so one that is best at two price levels is best between them. Where
    another is best, the present one cannot last beyond the level at which the two are equal. That level is tried next.
    """
    held, room, limit = bounds_of(position, terms)
    quoted, later, count = terms[at.QUOTED], np.empty(len(room)), 0
    for product in range(len(room)):
        count += limit[product] > 0 and not quoted[product]
    if not count:
        return FOR_EVER
    fear = tactics[at.CAUTION] if count > 1 else 1.0  # whatever closes meanwhile, it never fears more
    tiers = contract_tiers(position, terms)
    kept, present, present_loss = 0, 0.0, 0.0
    while True:
        for product in range(len(room)):
            price = terms[at.PRICES, product]
            later[product] = price if quoted[product] else (price + kept * rise) * fear
        plan = best_plan(problem, held, room, later, tiers, False)
        unchanged, loss = True, 0.0  # what the plan loses with each rise
        for product in range(len(room)):
            if not quoted[product]:
                unchanged, loss = unchanged and plan[product] >= room[product], loss + plan[product] * rise * fear
        surplus = surplus_of(problem, later, plan) + kept * loss
        if unchanged and not loss:
            return FOR_EVER
        if unchanged and not kept:  # it lasts at most until it gains nothing
            present, present_loss = surplus, loss
            kept = int(min(surplus / loss + TOLERANCE, FOR_EVER))
        elif unchanged:
            break
        elif kept:
            equal = (present - surplus) / (present_loss - loss) if loss < present_loss else 0.0
            kept = int(min(max(equal + TOLERANCE, 0.0), kept - 1))
        if not kept:
            break
    return max(kept - 1, 0) if tactics[at.SHARING] else kept


@unchecked
@compiled
def plan_all(problems: Problems, held: Matrix, limit: Vector, opening: bool, flows: Matrix) -> tuple[Vector, Vector]:
    """Write each one's best `flows`, which start at zero. Return the demand served by step, and each one's surplus."""
    links, costs, nodes, demand, starts, access = problems
    products, served, surplus, free = len(limit), np.empty(len(demand)), np.zeros(len(access)), np.zeros(len(limit))
    for bidder in range(len(access)):
        own = demand[starts[bidder] : starts[bidder + 1]]
        plan = best_plan(
            Problem(links, costs, nodes, own, access[bidder]), held[bidder], limit, free, held[:0], opening
        )
        for link in range(len(links)):
            bought = plan[link] if link < products else 0.0
            if bought or plan[products + link]:
                flows[bidder, link] = bought + plan[products + link]
                surplus[bidder] -= bought * costs[at.BOUGHT, link] + plan[products + link] * costs[at.HELD, link]
        for step in range(len(own)):
            served[starts[bidder] + step] = plan[products + len(links) + step]
            surplus[bidder] += plan[products + len(links) + step] * own[step, at.PRICE]
    return served, surplus
