"""The coalition that could offer the seller most, by branch and bound on who stays away.

Each bidder gets a variable for its absence, which fills the rows of its bids and saves the utility that it asks. With
absences between 0 and 1 that is a linear program, whose optimum bounds every coalition below it in the tree. So a
branch that cannot beat the best coalition so far is dropped, and the one that is left at the end is the best of all.
"""

from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.model import Array
from pipecap.notes import note
from pipecap.solvers import choice
from pipecap.solvers.linear import Program, Solution, Sparse
from pipecap.solvers.packing import Basis, Flags, Packing
from pipecap.solvers.tolerances import DUST, TOLERANCE

BRANCHED_AT_ONCE = 2
"""One bidder's presence seldom lowers the bound enough to drop a branch, so that solve is skipped."""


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
    """Whether `add_bids` can ever add any."""


class _Branch(NamedTuple):
    """The coalitions to which some bidders must come, and from which some must stay away."""

    present: Flags
    absent: Flags
    """It has one more entry, for the columns that belong to nobody."""
    basis: Basis | None
    """Where its solve starts, if the program is small."""


def _relaxed(economy: Economy, program: Packing, branch: _Branch) -> Solution:
    """A branch's optimum if the undecided bidders may come in part. The first columns are the absences."""
    while True:
        # Copy the columns that the market has gained since the last solve.
        known = len(program.objective) - len(branch.present)
        if known < len(economy.program.objective):
            program.add(economy.program.objective[known:], economy.program.matrix(known))

        # One who is present has no absence, and one who is absent has no bids.
        left_out = np.concatenate([branch.present, branch.absent[economy.bidder_of()]])
        solution = program.solve(left_out, branch.basis)
        if not economy.add_bids(solution.duals, branch.absent):
            return solution


def _partly_absent(absences: list[float], stakes: list[float]) -> list[int]:
    """The bidders who are neither present nor absent, from the one with most utility in doubt."""
    doubts = [stake * absence * (1 - absence) for stake, absence in zip(stakes, absences, strict=True)]
    doubtful = [bidder for bidder, doubt in enumerate(doubts) if doubt > TOLERANCE * stakes[bidder]]
    return sorted(doubtful, key=doubts.__getitem__, reverse=True)


def _split(branch: _Branch, bidders: list[int]) -> list[_Branch]:
    """A branch for each of these bidders as the first of them to stay away, and a last one in which all come."""
    present = branch.present
    branches = []
    for bidder in bidders:
        absent = branch.absent.copy()
        absent[bidder] = True
        basis = None if branch.basis is None else branch.basis.copy()
        branches.append(_Branch(present, absent, basis))
        present = present.copy()
        present[bidder] = True
    branches.append(_Branch(present, branch.absent, branch.basis))
    return branches


def _by_branching(economy: Economy, program: Packing, asking: Array, welfare: float) -> Flags | None:
    """The best coalition by depth-first branch and bound, or None if that takes too many branches."""
    count = len(asking)
    stakes = np.maximum(asking, 0.0).tolist()

    # The coalition to beat is that of all bidders.
    members = np.ones(count, np.bool_)
    best = welfare
    branches = [_Branch(np.zeros(count, np.bool_), np.zeros(count + 1, np.bool_), program.basis())]
    for _ in range(choice.MOST_BRANCHES):
        if not branches:
            return members

        # Bound: drop a branch that cannot do better.
        branch = branches.pop()
        solution = _relaxed(economy, program, branch)
        if solution.value <= best + DUST * abs(best):
            continue

        # Branch on those who come in part. If none does, this is the best coalition so far.
        absences = solution.x[:count]
        doubtful = _partly_absent(absences.tolist(), stakes)
        if doubtful:
            branches += _split(branch, doubtful[:BRANCHED_AT_ONCE])
        else:
            members = (absences < 0.5) | (asking <= 0)
            best = solution.value
    return None


def _by_highs(program: Packing, bidders: int) -> Flags:
    """The best coalition on the columns known so far, from HiGHS's search with whole absences."""
    is_absence = np.arange(len(program.objective)) < bidders
    lower = np.zeros(len(is_absence))
    upper = np.where(is_absence, 1.0, np.inf)
    whole = Program(program.objective, program.matrix(), program.row_bounds, (lower, upper), integral=is_absence)
    return whole.solve().x[:bidders] < 0.5


def best_coalition(economy: Economy, asking: Array, welfare: float) -> Flags:
    """The members that maximise their welfare alone, less the utilities that they are `asking`."""
    count = len(asking)
    limits = economy.program.limits
    has_bids = np.isin(np.arange(count), economy.owner)

    # A bidder's absence fills the rows of its groups of bids, and saves what it asks.
    program = Packing(limits, economy.program.exact, is_small=choice.branches_by_own_simplex(len(limits)))
    absences = Sparse(economy.group_rows, economy.owner, limits[economy.group_rows])
    program.add(np.where(has_bids, asking, 0.0), absences)

    members = _by_branching(economy, program, asking, welfare)
    if members is None:
        members = _by_highs(program, count)
        if economy.may_grow:
            words = "The search for a blocking coalition was so long that it left out some routes."
            note("core-search", f"{words} Payments may be too low. Compare with od:payment=core.")
    return np.where(has_bids, members, asking <= 0)
