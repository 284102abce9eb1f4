"""A clock's step for all bidders at once. Matrices have a row for each bidder and a column for each product."""

import numpy as np

from pipecap.solvers import layouts as at
from pipecap.solvers.bidding_kernel import patience, volumes
from pipecap.solvers.flow_kernel import narrowed
from pipecap.solvers.jit import compiled, compiled_for_kernels, compiled_in_place
from pipecap.solvers.layouts import Bidders, Flags, Integers, Matrix, Position, Positions, Problem, Rounds, Vector
from pipecap.solvers.tolerances import FOR_EVER

NARROWED_FROM = 200  # from this many products on, it pays to cut a bidder's problem down to those that concern it


@compiled_in_place
def _publish(bidders: Bidders, positions: Positions, terms: Matrix, step: int, is_early: bool) -> None:
    """Bring the terms up to date. A policy decides anew if a total or a volume that concerns it has changed."""
    kinds, due, limits, won = bidders.kinds, bidders.due, positions.limits, positions.won
    for product in range(terms.shape[1]):
        moved = terms[at.DEMAND, product] != terms[at.SEEN_DEMAND, product]
        if is_early or moved or terms[at.OFFERED, product] != terms[at.SEEN_OFFERED, product]:
            for bidder in range(len(bidders.policies)):
                if kinds[bidder] == at.DECIDED and (is_early or limits[bidder, product] + won[bidder, product] > 0):
                    kinds[bidder], due[bidder] = at.UNDECIDED, min(due[bidder], step)
        terms[at.PRICES, product] = terms[at.QUOTES if terms[at.QUOTED, product] else at.CLOCK, product]
        terms[at.SEEN_DEMAND, product], terms[at.SEEN_OFFERED, product] = (
            terms[at.DEMAND, product],
            terms[at.OFFERED, product],
        )
        if terms[at.DEMAND, product] > terms[at.PUBLISHED, product]:  # after an undersell, the last excess still counts
            terms[at.FILL, product] = terms[at.PUBLISHED, product] / terms[at.DEMAND, product]


@compiled_in_place
def has_any(volumes: Vector) -> bool:
    place = 0
    while place < len(volumes) and volumes[place] <= 0:
        place += 1
    return place < len(volumes)


@compiled
def _own_part(position: Position, terms: Matrix, concerns: Flags) -> tuple[Integers, Position, Matrix]:
    """The products that one bidder holds or may still buy, and its position and the terms on those alone."""
    limit, minimum, bid, won, spare, held, contract = position
    mine, count = np.empty(len(limit) + 1, np.int64), 0
    for product in range(len(limit)):
        if concerns[product]:
            gas = contract[product] + terms[at.GAS, product]
            is_mine = limit[product] + bid[product] + held[product] + won[product] + gas > 0
            mine[count], concerns[product] = product, is_mine
            count += is_mine
    own, faced = np.empty((len(position), count)), np.empty((at.CLOCK, count))
    for place in range(count):
        product = mine[place]
        own[0, place], own[1, place], own[2, place] = limit[product], minimum[product], bid[product]
        own[3, place], own[4, place], own[5, place] = won[product], spare[product], held[product]
        own[6, place] = contract[product]
        for row in range(at.CLOCK):
            faced[row, place] = terms[row, product]
    return mine[:count], Position(own[0], own[1], own[2], own[3], own[4], own[5], own[6]), faced


@compiled_for_kernels
def question(
    bidders: Bidders, positions: Positions, terms: Matrix, step: int, bidder: int
) -> tuple[Integers, Problem, Position, Matrix]:
    """The products that one bidder is asked about, and its problem, its position and the terms on them."""
    links, costs, nodes, demand, starts, access = bidders.problems
    limits, minimums, bids, won, spare, held, contracts = positions
    problem = Problem(links, costs, nodes, demand[starts[bidder] : starts[bidder + 1]], access[bidder])
    minimum = minimums[bidder % len(minimums)]
    position = Position(
        limits[bidder], minimum, bids[bidder], won[bidder], spare[bidder], held[bidder], contracts[bidder]
    )
    products = terms.shape[1]
    if products < NARROWED_FROM or bidders.kinds[bidder] != at.PLAIN or step == 1:
        return np.arange(products), problem, position, terms
    concerns = bidders.concerns[bidder] if len(bidders.concerns) else np.ones(products, np.bool_)
    mine, position, faced = _own_part(position, terms, concerns)
    return mine, narrowed(problem, mine, products), position, faced


@compiled_in_place
def enter(bids: Vector, limits: Vector, terms: Matrix, products: Integers, volumes: Vector) -> bool:
    """Write one bidder's new bids on some products. Return whether any is not its limit."""
    has_moved = False
    for place, product in enumerate(products):
        volume = 0.0 if terms[at.QUOTED, product] else volumes[place]
        if volume != bids[product]:
            bids[product], terms[at.CHANGED, product] = volume, 1.0
        has_moved |= volume != limits[product]
    return has_moved


@compiled
def _bid(bidders: Bidders, positions: Positions, terms: Matrix, step: int, rise: float, bidder: int) -> None:
    mine, problem, position, faced = question(bidders, positions, terms, step, bidder)
    if has_any(position.limit):
        bid = volumes(problem, bidders.tactics[bidder], position, faced, step == 1, rise)
    else:
        bid = np.zeros(len(mine))
    enter(positions.bids[bidder], positions.limits[bidder], terms, mine, bid)


@compiled
def _patience(bidders: Bidders, positions: Positions, terms: Matrix, step: int, rise: float, bidder: int) -> int:
    _, problem, position, faced = question(bidders, positions, terms, step + 1, bidder)
    return patience(problem, bidders.tactics[bidder], position, faced, rise) if has_any(position.limit) else FOR_EVER


@compiled_in_place
def collect_bids(bidders: Bidders, positions: Positions, terms: Matrix, rounds: Rounds, step: int, rise: float) -> None:
    """Write the bids of the plain bidders who are due."""
    _publish(bidders, positions, terms, step, step <= at.LAST_EARLY_STEP + 1)
    for bidder in range(len(bidders.kinds)):
        if bidders.kinds[bidder] == at.PLAIN and bidders.due[bidder] <= step:
            _bid(bidders, positions, terms, step, rise, bidder)


@compiled_in_place
def next_change(bidders: Bidders, positions: Positions, terms: Matrix, rounds: Rounds, step: int, rise: float) -> int:
    """Write when each who has just been asked is due again, and return the first step at which anybody is."""
    kinds, due, soonest = bidders.kinds, bidders.due, 2 * FOR_EVER
    _publish(bidders, positions, terms, step, step <= at.LAST_EARLY_STEP)
    for bidder in range(len(kinds)):
        if kinds[bidder] == at.PLAIN and due[bidder] <= step:
            due[bidder] = step + 1 + _patience(bidders, positions, terms, step, rise, bidder)
        if kinds[bidder] != at.IN_PYTHON and due[bidder] > step:
            soonest = min(soonest, due[bidder])
    return soonest
