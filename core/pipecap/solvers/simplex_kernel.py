"""The revised simplex method, for programs so small that starting HiGHS would take longer than solving them.

It maximises objective . x with x >= 0 and matrix . x <= limits, from a feasible basis. `basis[place]` is a column,
or -1 - row for a row's slack. No answer is trusted until it is checked against the program itself.
The method is that of Chvatal, Linear Programming, chapter 7, with the basis's inverse kept whole.
Inner loops index by unsigned numbers, which spares the test for a negative index.
"""

import math

import numpy as np

from pipecap.solvers.jit import compiled, unchecked
from pipecap.solvers.layouts import Flags, Integers, Matrix, Vector
from pipecap.solvers.tolerances import PROVEN, ROUNDING, TOLERANCE

PIVOTS_FOR_EACH_ROW = 40
"""A solve needs two or three. One that needs this many is going round in circles."""
Columns = tuple[Integers, Integers, Vector, Vector, Flags, Vector, Flags]


@compiled
def proven_optimal(program: Columns, x: Vector, duals: Vector, gains: Vector) -> bool:
    """Whether x and the duals are feasible and complementary, and so optimal. Write each column's reduced gain."""
    starts, rows, values, objective, allowed, limits, tight = program
    activity = np.zeros(len(limits))
    proven = True
    for column in range(len(objective)):
        gain = objective[column]
        for entry in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            gain -= duals[np.uint64(rows[entry])] * values[entry]
        for entry in range(starts[column], starts[column + 1] if x[column] else 0):
            activity[rows[entry]] += values[entry] * x[column]
        gains[column] = gain
        used = x[column] > TOLERANCE
        if not x[column] >= -TOLERANCE or (used and not (allowed[column] and abs(gain) <= PROVEN)):
            proven = False
        if allowed[column] and not gain <= PROVEN:
            proven = False
    for row in range(len(limits)):
        slack, priced = limits[row] - activity[row], duals[row] > PROVEN
        if not slack >= -TOLERANCE or ((tight[row] or priced) and slack > TOLERANCE):
            proven = False
        if not tight[row] and not duals[row] >= -PROVEN:
            proven = False
    return proven


@unchecked
@compiled
def optimise(program: Columns, basis: tuple[Matrix, Integers, Vector], x: Vector, duals: Vector, gains: Vector) -> bool:
    """Pivot the basis to an optimum. Write x, the duals and the reduced gains.

    Only `allowed` columns may be used, and `tight` rows must be met exactly. Return whether the optimum is proven.
    """
    (starts, rows, values, objective, allowed, limits, tight), (inverse, members, levels) = program, basis
    size = len(limits)
    change = np.zeros(size)
    for place in range(size):
        if members[place] >= 0:
            for row in range(size):
                duals[row] += objective[members[place]] * inverse[place, row]

    shortlist, listed = np.zeros(len(objective), np.int64), 0
    for _ in range(PIVOTS_FOR_EACH_ROW * (size + 3)):
        # Only the columns that gained before are priced again, and all of them once those are used up.
        thorough = not listed
        entering, best, kept = 0, TOLERANCE, 0
        for place in range(len(objective) if thorough else listed):
            column = place if thorough else shortlist[place]
            if allowed[column]:
                gain = objective[column]
                for entry in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
                    gain -= duals[np.uint64(rows[entry])] * values[entry]
                shortlist[kept] = column
                kept += gain > TOLERANCE
                if gain > best:
                    entering, best = column, gain
        listed = kept
        for row in range(size):
            if not tight[row] and -duals[row] > best:
                entering, best = -1 - row, -duals[row]
        if best == TOLERANCE:
            if thorough:
                break
            continue

        leaving, ratio, pivot = -1, math.inf, 0.0
        for place in range(size):
            rate = inverse[place, -1 - entering] if entering < 0 else 0.0
            if entering >= 0:
                for entry in range(np.uint64(starts[entering]), np.uint64(starts[entering + 1])):
                    rate += inverse[place, np.uint64(rows[entry])] * values[entry]
            change[place] = rate = rate if abs(rate) > ROUNDING else 0.0
            if rate > TOLERANCE or (rate < -TOLERANCE and members[place] < 0 and tight[-1 - members[place]]):
                room = max(levels[place], 0.0) / abs(rate)
                if room < ratio - ROUNDING or (room <= ratio + ROUNDING and abs(rate) > pivot):
                    leaving, ratio, pivot = place, room, abs(rate)
        if leaving < 0:
            return False

        pivot_row = inverse[leaving]
        for row in range(size):
            pivot_row[row] /= change[leaving]
            duals[row] += best * pivot_row[row]
        for place in range(size):
            if change[place] != 0 and place != leaving:
                rate, own_row = change[place], inverse[place]
                levels[place] -= ratio * rate
                for row in range(size):
                    own_row[row] -= rate * pivot_row[row]
        members[leaving], levels[leaving] = entering, ratio

    # One step of refinement removes the rounding that the pivots have gathered.
    for row in range(size):
        change[row] = limits[row]
    for place in range(size):
        if members[place] < 0:
            change[-1 - members[place]] -= levels[place]
        else:
            for entry in range(starts[members[place]], starts[members[place] + 1]):
                change[rows[entry]] -= values[entry] * levels[place]
    missed = np.flatnonzero(change)
    for place in range(size):
        if members[place] >= 0:
            correction = 0.0
            for entry in range(len(missed)):
                correction += inverse[place, missed[entry]] * change[missed[entry]]
            x[members[place]] = levels[place] + correction
    return proven_optimal(program, x, duals, gains)
