"""The coalition that could offer the seller most, by branch and bound on who stays away.

Each bidder gets a variable for its absence, which fills the rows of its bids and saves the utility that it asks. With
absences between 0 and 1 that is a linear program, whose optimum bounds every coalition below it in the tree. So a
branch that cannot beat the best coalition so far is dropped, and the one that is left at the end is the best of all.
"""

from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.model import Array
from pipecap.notes import note
from pipecap.solvers.linear import Program, Solution, Sparse
from pipecap.solvers.packing import Basis, Flags, Packing
from pipecap.solvers.tolerances import DUST, TOLERANCE

BRANCHED_AT_ONCE = 2
"""One bidder's presence seldom lowers the bound enough to drop a branch, so that solve is skipped."""
MOST_BRANCHES = 6000
"""Beyond this many, HiGHS's cuts are quicker than plain branching."""


@attrs.frozen(eq=False)
class Economy:
    """A market's program, and what the search must know of it."""

    program: Packing
    group_rows: NDArray[np.intp]
    """The rows that limit each group of alternative bids."""
    owner: NDArray[np.intp]
    """Each group's bidder."""
    bidder_of: Callable[[], NDArray[np.intp]]
    """Each column's bidder, or the number of bidders if it has none."""
    add_bids: Callable[[Array, Flags], bool]
    """Given the duals and who is absent, it adds any columns that would gain, and says whether there were some."""
    may_grow: bool


def _relaxed(economy: Economy, program: Packing, present: Flags, absent: Flags, start: Basis | None) -> Solution:
    """The optimum if some bidders must come, some must stay away, and the rest may come in part."""
    while True:
        known = len(program.objective) - len(present)
        if known < len(economy.program.objective):
            program.add(economy.program.objective[known:], economy.program.matrix(known))
        solution = program.solve(np.concatenate([present, absent[economy.bidder_of()]]), start)
        if not economy.add_bids(solution.duals, absent):
            return solution


def _by_highs(program: Packing, bidders: int) -> Flags:
    is_absence = np.arange(len(program.objective)) < bidders
    bounds = np.zeros(len(is_absence)), np.where(is_absence, 1.0, np.inf)
    best = Program(program.objective, program.matrix(), program.row_bounds, bounds, integral=is_absence).solve()
    return best.x[:bidders] < 0.5


def best_coalition(economy: Economy, asking: Array, welfare: float) -> Flags:
    """The members that maximise their welfare alone, less the utilities that they are `asking`."""
    count, limits = len(asking), economy.program.limits
    has_bids = np.isin(np.arange(count), economy.owner)
    program = Packing(limits, economy.program.exact)
    program.add(np.where(has_bids, asking, 0.0), Sparse(economy.group_rows, economy.owner, limits[economy.group_rows]))

    members, best, stakes = np.ones(count, np.bool_), welfare, np.maximum(asking, 0.0).tolist()
    alone = np.eye(count + 1, dtype=np.bool_)
    branches = [(np.zeros(count, np.bool_), np.zeros(count + 1, np.bool_), program.basis())]
    for _ in range(MOST_BRANCHES):
        if not branches:
            break
        present, absent, basis = branches.pop()
        solution = _relaxed(economy, program, present, absent, basis)
        if solution.value <= best + DUST * abs(best):
            continue
        absences = solution.x[:count].tolist()
        doubts = [stake * absence * (1 - absence) for stake, absence in zip(stakes, absences, strict=True)]
        doubtful = [bidder for bidder in range(count) if doubts[bidder] > TOLERANCE * stakes[bidder]]
        if not doubtful:
            members, best = (solution.x[:count] < 0.5) | (asking <= 0), solution.value
            continue
        for bidder in sorted(doubtful, key=doubts.__getitem__, reverse=True)[:BRANCHED_AT_ONCE]:
            branches.append((present, absent | alone[bidder], basis and basis.copy()))
            present = present | alone[bidder, :count]
        branches.append((present, absent, basis))
    else:
        members = _by_highs(program, count)
        if economy.may_grow:
            words = "The search for a blocking coalition was so long that it left out some routes."
            note("core-search", f"{words} Payments may be too low. Compare with od:payment=core.")
    return np.where(has_bids, members, asking <= 0)
