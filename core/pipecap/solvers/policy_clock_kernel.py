"""A clock's step where some bidders have a `Policy`. It stands apart so that other runs need not compile it."""

import numpy as np

from pipecap.solvers import clock_kernel as plain
from pipecap.solvers import layouts as at
from pipecap.solvers import policy_kernel as policy
from pipecap.solvers.jit import compiled, compiled_in_place
from pipecap.solvers.layouts import Bidders, Matrix, Position, Positions, Problem, Rounds
from pipecap.solvers.tolerances import FOR_EVER


@compiled
def _decisions(
    bidders: Bidders, bidder: int, problem: Problem, position: Position, terms: Matrix, rounds: Rounds, step: int
) -> Matrix:
    """One bidder's decisions, which are made anew if there has been news."""
    if bidders.kinds[bidder] == at.UNDECIDED:
        policy.decide(problem, bidders.policies[bidder], position, terms, rounds, step, bidders.decisions[bidder])
        bidders.kinds[bidder] = at.DECIDED
    decided: Matrix = bidders.decisions[bidder]
    return decided


@compiled
def _bid(bidders: Bidders, positions: Positions, terms: Matrix, rounds: Rounds, step: int, bidder: int) -> None:
    """Ask one bidder with a policy for its bids, and enter them."""
    mine, problem, position, _ = plain.question(bidders, positions, terms, step, bidder)
    bid = np.zeros(len(mine))
    if plain.has_any(position.limit):
        decided = _decisions(bidders, bidder, problem, position, terms, rounds, step)
        bid = policy.volumes(problem, decided, position, terms, step == 1)
    has_moved = plain.enter(position.bid, position.limit, terms, mine, bid)
    if has_moved:  # its own position is among its signals
        bidders.kinds[bidder] = at.UNDECIDED


@compiled
def _patience(
    bidders: Bidders,
    positions: Positions,
    terms: Matrix,
    rounds: Rounds,
    step: int,
    rise: float,
    bidder: int,
    most: int,
) -> int:
    """For how many steps, up to the `most`, the bids of a bidder with a policy stand."""
    _, problem, position, _ = plain.question(bidders, positions, terms, step, bidder)
    decided = _decisions(bidders, bidder, problem, position, terms, rounds, step)
    return policy.patience(problem, decided, position, terms, rise, most)


@compiled_in_place
def collect_bids(bidders: Bidders, positions: Positions, terms: Matrix, rounds: Rounds, step: int, rise: float) -> None:
    """Write the bids of those who are due: the plain bidders, and then those with a policy."""
    plain.collect_bids(bidders, positions, terms, rounds, step, rise)
    for bidder in range(len(bidders.kinds)):
        if bidders.kinds[bidder] >= at.UNDECIDED and bidders.due[bidder] <= step:
            _bid(bidders, positions, terms, rounds, step, bidder)


@compiled_in_place
def next_change(bidders: Bidders, positions: Positions, terms: Matrix, rounds: Rounds, step: int, rise: float) -> int:
    """Write when each who has just been asked is due again, and return the first step at which anybody is."""
    soonest = plain.next_change(bidders, positions, terms, rounds, step, rise)
    due = bidders.due
    next_step = step + 1
    for bidder in range(len(due)):
        has_policy = bidders.kinds[bidder] >= at.UNDECIDED
        if has_policy and due[bidder] <= step:
            # Where the next step is played anyway, asking for bids costs less than finding out whether to.
            may_skip = soonest > next_step and step > at.LAST_EARLY_STEP
            due[bidder] = next_step
            if not plain.has_any(positions.limits[bidder]):
                due[bidder] += FOR_EVER
            elif may_skip:
                due[bidder] += _patience(
                    bidders, positions, terms, rounds, next_step, rise, bidder, soonest - next_step
                )
            soonest = min(soonest, due[bidder])
    return soonest
