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
    if bidders.kinds[bidder] == at.UNDECIDED:
        policy.decide(problem, bidders.policies[bidder], position, terms, rounds, step, bidders.decisions[bidder])
        bidders.kinds[bidder] = at.DECIDED
    decided: Matrix = bidders.decisions[bidder]
    return decided


@compiled
def _bid(bidders: Bidders, positions: Positions, terms: Matrix, rounds: Rounds, step: int, bidder: int) -> None:
    mine, problem, position, _ = plain.question(bidders, positions, terms, step, bidder)
    bid = np.zeros(len(mine))
    if plain.has_any(position.limit):
        decided = _decisions(bidders, bidder, problem, position, terms, rounds, step)
        bid = policy.volumes(problem, decided, position, terms, step == 1)
    if plain.enter(position.bid, position.limit, terms, mine, bid):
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
    _, problem, position, _ = plain.question(bidders, positions, terms, step, bidder)
    decided = _decisions(bidders, bidder, problem, position, terms, rounds, step)
    return policy.patience(problem, decided, position, terms, rise, most)


@compiled_in_place
def collect_bids(bidders: Bidders, positions: Positions, terms: Matrix, rounds: Rounds, step: int, rise: float) -> None:
    plain.collect_bids(bidders, positions, terms, rounds, step, rise)
    for bidder in range(len(bidders.kinds)):
        if bidders.kinds[bidder] >= at.UNDECIDED and bidders.due[bidder] <= step:
            _bid(bidders, positions, terms, rounds, step, bidder)


@compiled_in_place
def next_change(bidders: Bidders, positions: Positions, terms: Matrix, rounds: Rounds, step: int, rise: float) -> int:
    soonest, due = plain.next_change(bidders, positions, terms, rounds, step, rise), bidders.due
    for bidder in range(len(due)):
        if bidders.kinds[bidder] >= at.UNDECIDED and due[bidder] <= step:
            due[bidder] = step + 1
            if not plain.has_any(positions.limits[bidder]):
                due[bidder] += FOR_EVER
            elif (
                soonest > step + 1 and step > at.LAST_EARLY_STEP
            ):  # or else asking costs less than finding out whether to
                due[bidder] += _patience(bidders, positions, terms, rounds, step + 1, rise, bidder, soonest - step - 1)
            soonest = min(soonest, due[bidder])
    return soonest
