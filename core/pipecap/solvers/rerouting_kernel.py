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
    starts, positions, values = lines
    for entry in range(starts[line], starts[line + 1]):
        total[positions[entry]] += factor * values[entry]


@compiled
def _row_of_inverse(inverse_rows: Lines, factors: Matrix, places: Integers, pivots: int) -> Vector:
    """The row at `places[pivots]`, after the pivots at the places before it."""
    weights, row = np.zeros(pivots + 1), np.zeros(factors.shape[1])
    weights[pivots] = 1.0
    for pivot in range(pivots - 1, -1, -1):
        for later in range(pivot + 1, pivots + 1):
            weights[pivot] += weights[later] * factors[pivot, places[later]]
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
    size, places = len(basis), np.zeros(len(factors), np.int64)
    rates, touched = np.zeros(len(gains)), np.empty(len(rows[1]), np.int64)
    for pivot in range(len(factors)):
        leaving, worst = -1, TOLERANCE
        for place in range(size):
            if -levels[place] > worst or (levels[place] > worst and held_at_zero[basis[place]]):
                leaving, worst = place, abs(levels[place])
        if leaving < 0:
            return True
        places[pivot] = leaving

        # At which rate each column would mend that level. The one that loses least for it enters.
        inverse_row, count = _row_of_inverse(inverse_rows, factors, places, pivot), 0
        for row in range(size):
            if abs(inverse_row[row]) > ROUNDING:
                for entry in range(rows[0][row], rows[0][row + 1]):
                    touched[count] = rows[1][entry]
                    rates[touched[count]] += inverse_row[row] * rows[2][entry]
                    count += 1
        entering, least, steepest, sign = -1, math.inf, 0.0, math.copysign(1.0, levels[leaving])
        for column in touched[:count]:
            rate = sign * rates[column]
            if rate > TOLERANCE and not held_at_zero[column]:
                loss = max(-gains[column], 0.0) / rate
                if loss < least - ROUNDING or (loss <= least + ROUNDING and rate > steepest):
                    entering, least, steepest = column, loss, rate
        if entering < 0:
            return False
        for column in touched[:count]:
            gains[column] += sign * least * rates[column]
            rates[column] = 0.0

        change = factors[pivot]
        change[:] = 0.0
        for entry in range(columns[0][entering], columns[0][entering + 1]):
            _add(inverse_columns, columns[1][entry], columns[2][entry], change)
        for earlier in range(pivot):
            weight, factor = change[places[earlier]], factors[earlier]
            for place in range(size if weight else 0):
                change[place] += weight * factor[place]
        rate, level = change[leaving], levels[leaving]
        change[leaving] -= 1.0
        for place in range(size):
            change[place] *= -1 / rate
            levels[place] += level * change[place]
        basis[leaving] = entering
    return False
