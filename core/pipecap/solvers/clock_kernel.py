"""A clock's step for all bidders at once. Matrices have a row for each bidder and a column for each product."""

import numpy as np

from pipecap.solvers import layouts as at
from pipecap.solvers.bidding_kernel import patience, volumes
from pipecap.solvers.choice import NARROWED_FROM
from pipecap.solvers.jit import compiled, compiled_for_kernels, compiled_in_place
from pipecap.solvers.layouts import Bidders, Integers, Matrix, Position, Positions, Problem, Rounds, Vector
from pipecap.solvers.narrowing_kernel import narrowed, own_part
from pipecap.solvers.tolerances import FOR_EVER


@compiled_in_place
def _publish(bidders: Bidders, positions: Positions, terms: Matrix, step: int, is_early: bool) -> None:
    """Bring the terms that the bidders see up to date."""
    kinds = bidders.kinds
    due = bidders.due
    limits = positions.limits
    won = positions.won
    for product in range(terms.shape[1]):
        demand = terms[at.DEMAND, product]
        offered = terms[at.OFFERED, product]

        # A policy decides anew if a total or a volume that concerns it has changed, and at each early step.
        is_news = demand != terms[at.SEEN_DEMAND, product] or offered != terms[at.SEEN_OFFERED, product]
        if is_early or is_news:
            for bidder in range(len(bidders.policies)):
                if kinds[bidder] == at.DECIDED and (is_early or limits[bidder, product] + won[bidder, product] > 0):
                    kinds[bidder] = at.UNDECIDED
                    due[bidder] = min(due[bidder], step)
        terms[at.SEEN_DEMAND, product] = demand
        terms[at.SEEN_OFFERED, product] = offered

        # Show the price, and the share of the demand that can be served.
        price_row = at.QUOTES if terms[at.QUOTED, product] else at.CLOCK
        terms[at.PRICES, product] = terms[price_row, product]
        if demand > terms[at.PUBLISHED, product]:  # after an undersell, the last excess still counts
            terms[at.FILL, product] = terms[at.PUBLISHED, product] / demand


@compiled_in_place
def has_any(volumes: Vector) -> bool:
    """Whether any volume is above zero."""
    place = 0
    while place < len(volumes) and volumes[place] <= 0:
        place += 1
    return place < len(volumes)


@compiled_for_kernels
def question(
    bidders: Bidders, positions: Positions, terms: Matrix, step: int, bidder: int
) -> tuple[Integers, Problem, Position, Matrix]:
    """The products that one bidder is asked about, and its problem, its position and the terms on them."""
    # Take the bidder's rows.
    links, costs, nodes, demand, starts, access = bidders.problems
    own_demand = demand[starts[bidder] : starts[bidder + 1]]
    problem = Problem(links, costs, nodes, own_demand, access[bidder])
    limits, minimums, bids, won, spare, held, contracts = positions
    minimum = minimums[bidder % len(minimums)]  # all may share one row
    position = Position(
        limits[bidder], minimum, bids[bidder], won[bidder], spare[bidder], held[bidder], contracts[bidder]
    )

    products = terms.shape[1]
    if products < NARROWED_FROM or bidders.kinds[bidder] != at.PLAIN or step == 1:
        return np.arange(products), problem, position, terms

    # After the opening, few of a large grid's products still concern a plain bidder.
    concerns = bidders.concerns[bidder] if len(bidders.concerns) else np.ones(products, np.bool_)
    mine, position, own_terms = own_part(position, terms, concerns)
    return mine, narrowed(problem, mine, products), position, own_terms


@compiled_in_place
def enter(bids: Vector, limits: Vector, terms: Matrix, products: Integers, volumes: Vector) -> bool:
    """Write one bidder's new bids on some products. Return whether any is not its limit."""
    has_moved = False
    for place, product in enumerate(products):
        volume = 0.0 if terms[at.QUOTED, product] else volumes[place]  # quoted gas is not sold on the clock
        if volume != bids[product]:
            bids[product] = volume
            terms[at.CHANGED, product] = 1.0
        has_moved |= volume != limits[product]
    return has_moved


@compiled
def _bid(bidders: Bidders, positions: Positions, terms: Matrix, step: int, rise: float, bidder: int) -> None:
    """Ask one plain bidder for its bids, and enter them."""
    mine, problem, position, own_terms = question(bidders, positions, terms, step, bidder)
    if has_any(position.limit):
        bid = volumes(problem, bidders.tactics[bidder], position, own_terms, step == 1, rise)
    else:
        bid = np.zeros(len(mine))
    enter(positions.bids[bidder], positions.limits[bidder], terms, mine, bid)


@compiled
def _patience(bidders: Bidders, positions: Positions, terms: Matrix, step: int, rise: float, bidder: int) -> int:
    """For how many steps after this one a plain bidder's bids stand."""
    _, problem, position, own_terms = question(bidders, positions, terms, step + 1, bidder)
    if not has_any(position.limit):
        return FOR_EVER
    return patience(problem, bidders.tactics[bidder], position, own_terms, rise)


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
    _publish(bidders, positions, terms, step, step <= at.LAST_EARLY_STEP)
    kinds = bidders.kinds
    due = bidders.due
    soonest = 2 * FOR_EVER
    for bidder in range(len(kinds)):
        if kinds[bidder] == at.PLAIN and due[bidder] <= step:
            due[bidder] = step + 1 + _patience(bidders, positions, terms, step, rise, bidder)
        if kinds[bidder] != at.IN_PYTHON and due[bidder] > step:
            soonest = min(soonest, due[bidder])
    return soonest
