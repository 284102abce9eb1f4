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
    """By product: what a bidder can count on, its room to buy more, and its whole limit. A minimum counts as held."""
    limits, minimums, _, won, spare, _, contract = position
    bounds = np.empty((3, len(limits)))
    for product in range(len(limits)):
        limit = contract[product] + terms[at.GAS, product] if terms[at.QUOTED, product] else limits[product]
        minimum = minimums[product]
        room = limit - minimum if limit - minimum > DUST * limit else 0.0
        if room > 0 and not terms[at.PRICES, product] >= 0:  # a negative cycle would never end
            raise ValueError("the prices of an offer must be zero or more")
        bounds[0, product] = spare[product] + won[product] + minimum
        bounds[1, product] = room
        bounds[2, product] = limit
    return bounds[0], bounds[1], bounds[2]


@compiled_for_kernels
def contract_tiers(position: Position, terms: Matrix) -> Matrix:
    """Tiers that put a bidder's own contracts before the open gas. They have no rows where no gas is quoted."""
    if not terms[at.QUOTED].any():
        return terms[:0]
    products = terms.shape[1]
    tiers = np.empty((2, products))
    for product in range(products):
        tiers[CHEAP, product] = position.contract[product] if terms[at.QUOTED, product] else math.inf
        tiers[EXTRA, product] = 0.0
    return tiers


@compiled_for_kernels
def dust_of(demand: Matrix) -> float:
    """The volume up to which a right or a bid is only what rounding has left, and opens no route."""
    least = math.inf
    for quantity in demand[:, at.QUANTITY]:
        if quantity:
            least = min(least, quantity)
    return DUST * least if least < math.inf else 0.0


@compiled_for_kernels
def price_factors(problem: Problem, position: Position, bids: Vector, quoted: Vector, caution: float) -> Vector:
    """The factor by which a cautious bidder marks up each product's price, as it may win only part of a route.

    It is `caution` for a product bid on that feeds or is fed by another, directly or over rights owned, and else 1.
    """
    products = len(bids)
    factors = np.ones(products)
    if caution == 1:
        return factors
    links = problem.links
    nodes = problem.nodes
    held = position.held
    won = position.won
    dust = dust_of(problem.demand)
    stack = np.zeros(len(nodes), np.int64)
    reached_by = np.zeros(len(nodes), np.int64)  # 1 + the last product whose search came to the node
    for first in range(products):
        if not bids[first] > dust or quoted[first]:
            continue

        # Search depth first, downstream from this product and over the rights owned, for others that are bid on.
        stack[0] = links[first, at.HEAD]
        reached_by[stack[0]] = first + 1
        waiting = 1
        while waiting:
            waiting -= 1
            link = nodes[stack[waiting], at.FIRST_OUT]
            while link >= 0:
                if link < products:  # a booking's own link is no product, and counts among the rights owned
                    if bids[link] > dust and link != first:
                        factors[first] = caution
                        factors[link] = caution
                    head = links[link, at.HEAD]
                    if held[link] + won[link] > dust and reached_by[head] != first + 1:
                        reached_by[head] = first + 1
                        stack[waiting] = head
                        waiting += 1
                link = links[link, at.NEXT_OUT]
    return factors


@compiled_in_place
def surplus_of(problem: Problem, prices: Vector, plan: Vector) -> float:
    """What a plan's demand is worth, less the costs of its flows and the `prices` of the rights that it buys."""
    costs = problem.costs
    demand = problem.demand
    products = len(prices)
    links = costs.shape[1]
    surplus = 0.0
    for link in range(links):
        on_bought = plan[link] * (costs[at.BOUGHT, link] + prices[link]) if link < products else 0.0
        on_held = plan[products + link] * costs[at.HELD, link]
        surplus -= on_bought + on_held
    for step in range(len(demand)):
        surplus += plan[products + links + step] * demand[step, at.PRICE]
    return surplus


@compiled
def volumes(problem: Problem, tactics: Vector, position: Position, terms: Matrix, opening: bool, rise: float) -> Vector:
    """One bidder's bid on each product: what its best plan buys, as changed by its tactics."""
    held, room, limit = bounds_of(position, terms)
    products = len(held)
    quoted = terms[at.QUOTED]
    tiers = contract_tiers(position, terms)

    # Caution: mark up the products that are of use only together. At the opening, a first plan says which they are.
    bid_on = limit
    if opening and tactics[at.CAUTION] != 1:
        bid_on = best_plan(problem, held, room, terms[at.PRICES], tiers, True)[:products]
    factors = price_factors(problem, position, bid_on, quoted, tactics[at.CAUTION])
    prices = np.empty(products)
    for product in range(products):
        prices[product] = terms[at.PRICES, product] * factors[product]

    bought = best_plan(problem, held, room, prices, tiers, opening)[:products]

    if opening and tactics[at.SPREAD] > 0:
        # Spread: bid for a second plan too. The more of a product it needs, the more of it it expects to lose.
        expected = np.empty(products)
        for product in range(products):
            expected[product] = room[product]
            if bought[product] > 0 and not quoted[product]:
                lost_share = tactics[at.SPREAD] * bought[product] / room[product]
                expected[product] = bought[product] * (1 - lost_share)
        second = best_plan(problem, held, expected, prices, tiers, True)
        for product in range(products):
            bought[product] = max(bought[product], second[product])
    elif not opening and tactics[at.SHARING] and rise > 0:
        # Sharing: of what it would give up at the next price, ask only for the share that the product could serve.
        next_prices = np.empty(products)
        for product in range(products):
            next_prices[product] = prices[product] + (0.0 if quoted[product] else rise * factors[product])
        kept = best_plan(problem, held, room, next_prices, tiers, False)
        asked = np.empty(products)
        for product in range(products):
            leaving = 0.0 if quoted[product] else max(bought[product] - kept[product], 0.0)
            asked[product] = bought[product] - leaving * (1 - terms[at.FILL, product]) if leaving else room[product]
        bought = best_plan(problem, held, asked, prices, tiers, False)[:products]

    # Add the minimum. One who fills its room bids exactly its limit, with no rounding.
    minimum = position.minimum
    for product in range(products):
        bought[product] = limit[product] if bought[product] == room[product] else bought[product] + minimum[product]
    return bought


@compiled
def patience(problem: Problem, tactics: Vector, position: Position, terms: Matrix, rise: float) -> int:
    """For how many rises of all prices one bidder still bids its whole limit, by Newton's method on its surplus.

    A plan's surplus falls evenly with the rises, so one that is best at two price levels is best between them. Where
    another is best, the present one cannot last beyond the level at which the two are equal. That level is tried next.
    """
    held, room, limit = bounds_of(position, terms)
    products = len(room)
    quoted = terms[at.QUOTED]
    on_the_clock = 0
    for product in range(products):
        on_the_clock += limit[product] > 0 and not quoted[product]
    if not on_the_clock:
        return FOR_EVER
    factor = tactics[at.CAUTION] if on_the_clock > 1 else 1.0  # whatever closes meanwhile, it never marks up more
    tiers = contract_tiers(position, terms)

    prices = np.empty(products)
    rises = 0
    present_surplus = 0.0
    present_loss = 0.0
    while True:
        # Find the best plan after so many rises.
        for product in range(products):
            price = terms[at.PRICES, product]
            prices[product] = price if quoted[product] else (price + rises * rise) * factor
        plan = best_plan(problem, held, room, prices, tiers, False)

        # Its surplus is a line: `surplus` before any rise, and `loss` less with each.
        bids_limit = True
        loss = 0.0
        for product in range(products):
            if not quoted[product]:
                bids_limit &= plan[product] >= room[product]
                loss += plan[product] * rise * factor
        surplus = surplus_of(problem, prices, plan) + rises * loss

        # Choose the number of rises to try next.
        if bids_limit and not loss:
            return FOR_EVER
        if bids_limit and not rises:  # the present plan lasts at most until it gains nothing
            present_surplus = surplus
            present_loss = loss
            rises = int(min(surplus / loss + TOLERANCE, FOR_EVER))
        elif bids_limit:  # it lasts this long
            break
        elif rises:  # another is better by then, so go back to where their lines cross
            crossing = (present_surplus - surplus) / (present_loss - loss) if loss < present_loss else 0.0
            rises = int(min(max(crossing + TOLERANCE, 0.0), rises - 1))
        if not rises:
            break

    # One who shares looks a step ahead, and so moves a step sooner.
    return max(rises - 1, 0) if tactics[at.SHARING] else rises


@unchecked
@compiled
def plan_all(problems: Problems, held: Matrix, limit: Vector, opening: bool, flows: Matrix) -> tuple[Vector, Vector]:
    """Write each one's best `flows`, which start at zero. Return the demand served by step, and each one's surplus."""
    links, costs, nodes, demand, starts, access = problems
    products = len(limit)
    first_step = products + len(links)
    served = np.empty(len(demand))
    surplus = np.zeros(len(access))
    no_prices = np.zeros(products)
    no_tiers = held[:0]
    for bidder in range(len(access)):
        own_demand = demand[starts[bidder] : starts[bidder + 1]]
        problem = Problem(links, costs, nodes, own_demand, access[bidder])
        plan = best_plan(problem, held[bidder], limit, no_prices, no_tiers, opening)

        # Read the flows and what they cost.
        for link in range(len(links)):
            on_bought = plan[link] if link < products else 0.0
            on_held = plan[products + link]
            if on_bought or on_held:
                flows[bidder, link] = on_bought + on_held
                surplus[bidder] -= on_bought * costs[at.BOUGHT, link] + on_held * costs[at.HELD, link]

        # Read the demand served and what it is worth.
        for step in range(len(own_demand)):
            served[starts[bidder] + step] = plan[first_step + step]
            surplus[bidder] += plan[first_step + step] * own_demand[step, at.PRICE]
    return served, surplus
