"""The dual simplex method, for a large program whose limits change in a few rows, as when one bidder stays away.

The best basis keeps its prices, so it stays dual feasible, and only some of its levels go negative. Each pivot sends
the freed capacity to the use that loses least, until none is negative (Chvatal, Linear Programming, chapter 10).
On a grid the basis's inverse is sparse, and so a pivot touches only the bidder's neighbourhood. That inverse is never
rewritten: each pivot adds one column to its product form.
"""

import math
from typing import TypeAlias

import numpy as np

from pipecap.solvers.jit import compiled, compiled_in_place
from pipecap.solvers.layouts import Flags, Integers, Matrix, Vector
from pipecap.solvers.tolerances import ROUNDING, TOLERANCE

Lines: TypeAlias = tuple[Integers, Integers, Vector]
"""A sparse matrix by rows or by columns: where each line starts, and the positions and values of the entries."""


@compiled_in_place
def _add(lines: Lines, line: int, factor: float, total: Vector) -> None:
    """Add a multiple of one row or column to the `total`."""
    starts, positions, values = lines
    for entry in range(starts[line], starts[line + 1]):
        total[positions[entry]] += factor * values[entry]


@compiled
def _row_of_inverse(inverse_rows: Lines, factors: Matrix, places: Integers, pivots: int) -> Vector:
    """The inverse's row at `places[pivots]`, after the pivots at the places before it."""
    # It is a sum of the first inverse's rows at those places. Find their weights, from the last pivot back.
    weights = np.zeros(pivots + 1)
    weights[pivots] = 1.0
    for pivot in range(pivots - 1, -1, -1):
        for later in range(pivot + 1, pivots + 1):
            weights[pivot] += weights[later] * factors[pivot, places[later]]

    row = np.zeros(factors.shape[1])
    for pivot in range(pivots + 1):
        _add(inverse_rows, places[pivot], weights[pivot], row)
    return row


@compiled
def reroute(
    rows: Lines,
    columns: Lines,
    inverse_rows: Lines,
    inverse_columns: Lines,
    held_at_zero: Flags,
    factors: Matrix,
    basis: Integers,
    levels: Vector,
    gains: Vector,
) -> bool:
    """Pivot the `basis`, its `levels` and all reduced `gains` to an optimum. The matrix has the slacks' columns too.

    A pivot at place p turns a column c into c + c[p] * its row of `factors`. Return false if those rows run out.
    """
    row_starts, row_columns, row_values = rows
    column_starts, column_rows, column_values = columns
    size = len(basis)
    places = np.zeros(len(factors), np.int64)
    rates = np.zeros(len(gains))
    touched = np.empty(len(row_columns), np.int64)
    for pivot in range(len(factors)):
        # The level that is furthest out of bounds leaves. If none is, the basis is optimal.
        leaving = -1
        worst = TOLERANCE
        for place in range(size):
            if -levels[place] > worst or (levels[place] > worst and held_at_zero[basis[place]]):
                leaving = place
                worst = abs(levels[place])
        if leaving < 0:
            return True
        places[pivot] = leaving

        # Find the rate at which each column would mend that level.
        inverse_row = _row_of_inverse(inverse_rows, factors, places, pivot)
        count = 0
        for row in range(size):
            if abs(inverse_row[row]) > ROUNDING:
                for entry in range(row_starts[row], row_starts[row + 1]):
                    column = row_columns[entry]
                    rates[column] += inverse_row[row] * row_values[entry]
                    touched[count] = column
                    count += 1

        # The ratio test: the column that loses least for it enters, and of equals the steepest.
        sign = math.copysign(1.0, levels[leaving])
        entering = -1
        least_loss = math.inf
        steepest = 0.0
        for column in touched[:count]:
            rate = sign * rates[column]
            if rate > TOLERANCE and not held_at_zero[column]:
                loss = max(-gains[column], 0.0) / rate
                if loss < least_loss - ROUNDING or (loss <= least_loss + ROUNDING and rate > steepest):
                    entering = column
                    least_loss = loss
                    steepest = rate
        if entering < 0:
            return False

        # Update the reduced gains. A column may be listed twice, so its rate is cleared at once.
        for column in touched[:count]:
            gains[column] += sign * least_loss * rates[column]
            rates[column] = 0.0

        # Express the entering column in the basis: by the first inverse, and then through each earlier pivot.
        change = factors[pivot]
        change[:] = 0.0
        for entry in range(column_starts[entering], column_starts[entering + 1]):
            _add(inverse_columns, column_rows[entry], column_values[entry], change)
        for earlier in range(pivot):
            weight = change[places[earlier]]
            factor = factors[earlier]
            if weight:
                for place in range(size):
                    change[place] += weight * factor[place]

        # Turn it into this pivot's row of `factors`, and move the levels.
        rate = change[leaving]
        level = levels[leaving]
        change[leaving] -= 1.0
        for place in range(size):
            change[place] *= -1 / rate
            levels[place] += level * change[place]
        basis[leaving] = entering
    return False
