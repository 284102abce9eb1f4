"""A clock's step where some bidders have a `Policy`. It stands apart so that other runs need not compile it."""

import numpy as np

from pipecap.solvers import clock_kernel as plain
from pipecap.solvers import policy_kernel as policy
from pipecap.solvers.jit import compiled
from pipecap.solvers.layouts import (
    DECIDED,
    FOR_EVER,
    LAST_EARLY_STEP,
    UNDECIDED,
    Bidders,
    Matrix,
    Position,
    Positions,
    Problem,
    Rounds,
)


@compiled
def _decisions(
    bidders: Bidders, bidder: int, problem: Problem, position: Position, terms: Matrix, rounds: Rounds, step: int
) -> Matrix:
    if bidders.kinds[bidder] == UNDECIDED:
        policy.decide(problem, bidders.policies[bidder], position, terms, rounds, step, bidders.decisions[bidder])
        bidders.kinds[bidder] = DECIDED
    decided: Matrix = bidders.decisions[bidder]
    return decided


@compiled
def collect_bids(bidders: Bidders, positions: Positions, terms: Matrix, rounds: Rounds, step: int, rise: float) -> None:
    plain.collect_bids(bidders, positions, terms, rounds, step, rise)
    kinds, due = bidders.kinds, bidders.due
    for bidder in range(len(kinds)):
        if kinds[bidder] < UNDECIDED or due[bidder] > step:
            continue
        mine, problem, position, _ = plain.question(bidders, positions, terms, step, bidder)
        bid = np.zeros(len(mine))
        if plain.has_any(position.limit):
            decided = _decisions(bidders, bidder, problem, position, terms, rounds, step)
            bid = policy.volumes(problem, decided, position, terms, step == 1)
        if plain.enter(position.bid, position.limit, terms, mine, bid):
            kinds[bidder] = UNDECIDED


@compiled
def next_change(bidders: Bidders, positions: Positions, terms: Matrix, rounds: Rounds, step: int, rise: float) -> int:
    soonest: int = plain.next_change(bidders, positions, terms, rounds, step, rise)
    kinds, due = bidders.kinds, bidders.due
    for bidder in range(len(kinds)):
        if kinds[bidder] < UNDECIDED or due[bidder] > step:
            continue
        _, problem, position, _ = plain.question(bidders, positions, terms, step + 1, bidder)
        if not plain.has_any(position.limit):
            steps = FOR_EVER
        elif soonest == step + 1 or step <= LAST_EARLY_STEP:
            steps = 0  # asking it then costs no more than finding out whether to
        else:
            decided = _decisions(bidders, bidder, problem, position, terms, rounds, step + 1)
            steps = policy.patience(problem, decided, position, terms, rise)
        due[bidder] = step + 1 + steps
        soonest = min(soonest, due[bidder])
    return soonest
