"""The coalition that could offer the seller most: branch and bound on who stays away."""

from typing import TYPE_CHECKING

import numpy as np

from pipecap.model import Array
from pipecap.solvers.linear import Program, Solution, Sparse
from pipecap.solvers.packing import Flags, Packing

if TYPE_CHECKING:
    from pipecap.solvers.market import Market

MOST_BRANCHES = 3000
GAP = 1e-10


def _with_absences(market: "Market", asking: Array) -> Packing:
    """A program whose first variables are the bidders' absences. One fills its groups' rows, and saves its utility."""
    rows = market._first_group + np.arange(len(market._owner))
    program = Packing(market._program.limits, market._program.exact)
    savings = np.where(np.isin(np.arange(market.bidders), market._owner), asking, 0.0)
    program.add(savings, Sparse(rows, market._owner, program.limits[rows]))
    return program


def _relaxed(market: "Market", program: Packing, present: Flags, absent: Flags) -> Solution:
    """The optimum if some bidders must come, some must stay away, and the rest may come in part."""
    nobody = np.append(absent, False)
    while True:
        known = len(program.objective) - market.bidders
        if known < len(market._program.objective):
            program.add(market._program.objective[known:], market._program.matrix(known))
        undecided = not (present.any() or absent.any())
        solution = program.solve(None if undecided else np.concatenate([present, nobody[market._bidder_of]]))
        if not market._add_bids(solution.duals, nobody):
            return solution


def _by_highs(program: Packing, bidders: int) -> Flags:
    is_absence = np.arange(len(program.objective)) < bidders
    bounds = np.zeros(len(is_absence)), np.where(is_absence, 1.0, np.inf)
    best = Program(program.objective, program.matrix(), program.row_bounds, bounds, integral=is_absence).solve()
    return best.x[:bidders] < 0.5


def best_coalition(market: "Market", asking: Array) -> Flags:
    """The members that maximise their welfare alone, less the utilities that they are `asking`, in its units."""
    count = market.bidders
    program = _with_absences(market, asking)
    bidless = ~np.isin(np.arange(count), market._owner)
    nobody = np.zeros(count, np.bool_)
    members = ~nobody
    best = market._optimum().value
    branches = [(nobody, nobody)]
    for _ in range(MOST_BRANCHES):
        if not branches:
            break
        present, absent = branches.pop()
        solution = _relaxed(market, program, present, absent)
        if solution.value <= best + GAP * abs(best):
            continue
        absence = np.where(asking > 0, solution.x[:count], 0.0)
        doubt = np.minimum(absence, 1 - absence)
        if doubt.max() < 1e-9:
            members, best = absence < 0.5, solution.value
            continue
        chosen = np.arange(count) == (doubt * asking).argmax()
        branches += [(present, absent | chosen), (present | chosen, absent)]
    else:
        members = _by_highs(program, count)
    return np.where(bidless, asking <= 0, members)
