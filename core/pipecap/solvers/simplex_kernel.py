"""The revised simplex method, for programs so small that starting HiGHS would take longer than solving them.

It maximises objective . x with x >= 0 and matrix . x <= limits, from a feasible basis. A member of that is a column,
or -1 - row for a row's slack. No answer is trusted until it is checked against the program itself.
The method is that of Chvatal, Linear Programming, chapter 7, with the basis's inverse kept whole.
Inner loops index by unsigned numbers, which spares the test for a negative index.
"""

import math

import numpy as np

from pipecap.solvers.jit import compiled, compiled_in_place, unchecked
from pipecap.solvers.layouts import Flags, Integers, Matrix, Vector
from pipecap.solvers.tolerances import PROVEN, ROUNDING, TOLERANCE

PIVOTS_FOR_EACH_ROW = 40
"""A solve needs two or three. One that needs this many is going round in circles."""
Columns = tuple[Integers, Integers, Vector, Vector, Flags, Vector, Flags]
"""A program: its matrix by column (starts, rows, values), the objective, the allowed columns, the limits, and the tight
rows. It is a plain tuple, which numba takes from Python more quickly than a named one."""


@compiled_in_place
def _reduced_gain(starts: Integers, rows: Integers, values: Vector, duals: Vector, column: int, gain: float) -> float:
    """A column's `gain`, less what it uses of each row at that row's price."""
    for entry in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
        gain -= duals[np.uint64(rows[entry])] * values[entry]
    return gain


@compiled
def proven_optimal(program: Columns, x: Vector, duals: Vector, gains: Vector) -> bool:
    """Whether x and the duals are feasible and complementary, and so optimal. Write each column's reduced gain.

    Tests read `not a <= b`, so that a NaN fails them.
    """
    starts, rows, values, objective, allowed, limits, tight = program
    activity = np.zeros(len(limits))
    proven = True

    # No column is negative, one in use is allowed and breaks even, and none that is allowed would gain.
    for column in range(len(objective)):
        gain = _reduced_gain(starts, rows, values, duals, column, objective[column])
        gains[column] = gain
        if x[column]:
            for entry in range(starts[column], starts[column + 1]):
                activity[rows[entry]] += values[entry] * x[column]
        if not x[column] >= -TOLERANCE:
            proven = False
        if x[column] > TOLERANCE and not (allowed[column] and abs(gain) <= PROVEN):
            proven = False
        if allowed[column] and not gain <= PROVEN:
            proven = False

    # No limit is exceeded, a row that is tight or has a price is full, and only a tight row has a negative price.
    for row in range(len(limits)):
        slack = limits[row] - activity[row]
        must_be_full = tight[row] or duals[row] > PROVEN
        if not slack >= -TOLERANCE or (must_be_full and slack > TOLERANCE):
            proven = False
        if not tight[row] and not duals[row] >= -PROVEN:
            proven = False
    return proven


@compiled
def _write_refined(program: Columns, inverse: Matrix, members: Integers, levels: Vector, x: Vector) -> None:
    """Write the basis's x. One step of iterative refinement removes the rounding that the pivots have gathered."""
    starts, rows, values, _, _, limits, _ = program
    size = len(limits)

    # Find by how much the levels miss each limit.
    residual = np.empty(size)
    for row in range(size):
        residual[row] = limits[row]
    for place in range(size):
        member = members[place]
        if member < 0:
            residual[-1 - member] -= levels[place]
        else:
            for entry in range(starts[member], starts[member + 1]):
                residual[rows[entry]] -= values[entry] * levels[place]

    # Correct each level for that.
    missed = np.flatnonzero(residual)
    for place in range(size):
        if members[place] >= 0:
            correction = 0.0
            for entry in range(len(missed)):
                row = missed[entry]
                correction += inverse[place, row] * residual[row]
            x[members[place]] = levels[place] + correction


@unchecked
@compiled
def optimise(program: Columns, basis: tuple[Matrix, Integers, Vector], x: Vector, duals: Vector, gains: Vector) -> bool:
    """Pivot the basis to an optimum by the revised simplex method. Write x, the duals and the reduced gains.

    Only `allowed` columns may be used, and `tight` rows must be met exactly. Return whether the optimum is proven.
    """
    starts, rows, values, objective, allowed, limits, tight = program
    inverse, members, levels = basis
    size = len(limits)

    # Price the rows so that the basis's members break even.
    for place in range(size):
        if members[place] >= 0:
            for row in range(size):
                duals[row] += objective[members[place]] * inverse[place, row]

    rates = np.zeros(size)
    shortlist = np.zeros(len(objective), np.int64)
    listed = 0
    for _ in range(PIVOTS_FOR_EACH_ROW * (size + 3)):
        # The column that gains most enters. Only those that gained before are priced, and all once those are used up.
        prices_all = not listed
        candidates = len(objective) if prices_all else listed
        entering = 0
        best_gain = TOLERANCE
        listed = 0
        for place in range(candidates):
            column = place if prices_all else shortlist[place]
            if allowed[column]:
                gain = _reduced_gain(starts, rows, values, duals, column, objective[column])
                shortlist[listed] = column
                listed += gain > TOLERANCE  # keeps the entry without a branch
                if gain > best_gain:
                    entering = column
                    best_gain = gain

        # A row's slack competes too: it gains where the row's price is negative.
        for row in range(size):
            if not tight[row] and -duals[row] > best_gain:
                entering = -1 - row
                best_gain = -duals[row]
        if best_gain == TOLERANCE:  # nothing gains
            if prices_all:
                break
            continue

        # The ratio test: the member that runs out first leaves, and of equals the one that falls fastest.
        leaving = -1
        amount = math.inf
        steepest = 0.0
        for place in range(size):
            if entering < 0:
                rate = inverse[place, -1 - entering]
            else:
                rate = 0.0
                for entry in range(np.uint64(starts[entering]), np.uint64(starts[entering + 1])):
                    rate += inverse[place, np.uint64(rows[entry])] * values[entry]
            rate = rate if abs(rate) > ROUNDING else 0.0
            rates[place] = rate
            opens_tight_row = rate < -TOLERANCE and members[place] < 0 and tight[-1 - members[place]]
            if rate > TOLERANCE or opens_tight_row:
                room = max(levels[place], 0.0) / abs(rate)
                if room < amount - ROUNDING or (room <= amount + ROUNDING and abs(rate) > steepest):
                    leaving = place
                    amount = room
                    steepest = abs(rate)
        if leaving < 0:
            return False

        # Pivot: update the duals, the levels and the inverse.
        pivot_row = inverse[leaving]
        for row in range(size):
            pivot_row[row] /= rates[leaving]
            duals[row] += best_gain * pivot_row[row]
        for place in range(size):
            rate = rates[place]
            if rate != 0 and place != leaving:
                levels[place] -= amount * rate
                own_row = inverse[place]
                for row in range(size):
                    own_row[row] -= rate * pivot_row[row]
        members[leaving] = entering
        levels[leaving] = amount

    _write_refined(program, inverse, members, levels, x)
    return proven_optimal(program, x, duals, gains)
