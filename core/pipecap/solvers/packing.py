"""A linear program that shares out limited rows, grows by columns, and is solved again with some left out."""

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.model import Array
from pipecap.solvers.kernels import kernel
from pipecap.solvers.linear import Program, Solution, Sparse
from pipecap.solvers.rerouting import Rerouting
from pipecap.solvers.tolerances import PRICED

Flags = NDArray[np.bool_]

MOST_ROWS_WITHOUT_HIGHS = 1000
"""Our simplex keeps a dense inverse, whose pivots beyond this size cost more than starting HiGHS."""
PENALTY = 64
"""A column that is left out costs this many times the largest gain, which drives it from the basis."""


@attrs.frozen(eq=False)
class Basis:
    inverse: Array
    members: NDArray[np.int64]
    levels: Array

    def copy(self) -> "Basis":
        return Basis(self.inverse.copy(), self.members.copy(), self.levels.copy())


class Packing:
    """Maximise objective . x with x >= 0 and matrix . x <= limits. No limit is negative, and `exact` rows hold with =.

    Our own methods solve a small program, and a large one again without a bidder. Each of their answers is checked
    by complementary slackness. HiGHS gives a large program's first optimum, and any that ours cannot prove.
    """

    def __init__(self, limits: Array, exact: Flags | None = None) -> None:
        self.limits = np.ascontiguousarray(limits, np.float64)
        self.exact = np.zeros(len(limits), np.bool_) if exact is None else exact
        self.objective: Array = np.zeros(0)
        self._starts, self._rows = np.zeros(1, np.int64), np.zeros(0, np.int64)
        self._values: Array = np.zeros(0)
        self._penalty = 1.0
        self._highs: Program | None = None
        self._rerouting: Rerouting | None = None
        self._basis: Basis | None = None
        if len(limits) <= MOST_ROWS_WITHOUT_HIGHS:
            self._basis = Basis(np.eye(len(limits)), -1 - np.arange(len(limits), dtype=np.int64), limits.copy())

    def add(self, objective: Array, matrix: Sparse) -> None:
        """Append columns. Those of `matrix` count from zero."""
        starts, rows, values = matrix.by_column(len(objective))
        self.objective = np.concatenate([self.objective, objective])
        self._starts = np.concatenate([self._starts, self._starts[-1] + starts[1:]])
        self._rows = np.concatenate([self._rows, rows])
        self._values = np.concatenate([self._values, values])
        self._penalty = PENALTY * np.abs(self.objective).max(initial=0.0) + 1
        if self._highs is not None:
            self._highs.add_columns(objective, matrix)

    def matrix(self, first: int = 0) -> Sparse:
        """The columns from `first` on, counted from zero."""
        starts = self._starts[first:]
        columns = np.repeat(np.arange(len(starts) - 1), starts[1:] - starts[:-1])
        return Sparse(self._rows[starts[0] :], columns, self._values[starts[0] :])

    @property
    def row_bounds(self) -> tuple[Array, Array]:
        return np.where(self.exact, self.limits, -np.inf), self.limits

    def _large(self) -> Program:
        self._basis = None
        if self._highs is None:
            bounds = (np.zeros(len(self.objective)), np.full(len(self.objective), np.inf))
            self._highs = Program(self.objective, self.matrix(), self.row_bounds, bounds)
        return self._highs

    def _pivot(self, basis: Basis, objective: Array, allowed: Flags, tight: Flags) -> tuple[Solution, Array] | None:
        """The optimum and each column's reduced gain, if they can be proven."""
        x, gains, duals = np.zeros(len(objective)), np.empty(len(objective)), np.zeros(len(self.limits))
        program = (self._starts, self._rows, self._values, objective, allowed, self.limits, tight)
        if not kernel("simplex").optimise(program, (basis.inverse, basis.members, basis.levels), x, duals, gains):
            return None
        return Solution(float(np.add.reduce(self.objective * x)), x, duals), gains

    def basis(self) -> Basis | None:
        """A copy of the last optimum's with all columns, if the program is small."""
        return self._basis and self._basis.copy()

    def solve(self, without: Flags | None = None, start: Basis | None = None) -> Solution:
        """The optimum, `without` some columns if need be. Those who give a basis to `start` from get it moved there."""
        if not len(self.objective):
            return Solution(0.0, np.zeros(0), np.zeros(len(self.limits)))
        if self._basis is None:
            return self._large().solve(without)
        if without is None:
            found = self._pivot(self._basis, self.objective, np.ones(len(self.objective), np.bool_), self.exact)
        else:
            objective = np.where(without, -self._penalty, self.objective)
            found = self._pivot(start or self._basis.copy(), objective, ~without, self.exact)
        return found[0] if found else self._large().solve(without)

    @property
    def is_large(self) -> bool:
        return self._basis is None

    def solve_closing(self, rows: Sequence[int], is_local: bool) -> Solution:
        """The optimum of a large program with these rows' limits at zero. A change that `is_local` needs few pivots."""
        return (is_local and self._rerouted(rows)) or self._large().solve_with_limits(rows, np.zeros(len(rows)))

    def _rerouted(self, rows: Sequence[int]) -> Solution | None:
        if self._rerouting is None:
            self._rerouting = Rerouting(self._large().best_basis(), self.limits, self.exact)
        if (known := self._rerouting.columns) < len(self.objective):
            self._rerouting.add(self.objective[known:], self.matrix(known))
        if found := self._rerouting.without(rows):
            limits, x, duals = found
            program = (self._starts, self._rows, self._values, self.objective, np.ones(len(x), np.bool_))
            if kernel("simplex").proven_optimal((*program, limits, self.exact), x, duals, np.empty(len(x))):
                return Solution(float((self.objective * x).sum()), x, duals)
        return None

    def preferred(self, preference: Array) -> Array:
        """Of all the optima, the x that maximises preference . x."""
        if not len(self.objective):
            return np.zeros(0)
        everything = np.ones(len(self.objective), np.bool_)
        if self._basis is not None and (best := self._pivot(self._basis, self.objective, everything, self.exact)):
            # By complementary slackness, the optima use no column at a loss, and keep every priced row tight.
            solution, gains = best
            tight = self.exact | (solution.duals > PRICED)
            if chosen := self._pivot(self._basis.copy(), preference, gains >= -PRICED, tight):
                return chosen[0].x
        return self._large().solve_breaking_ties(preference).x
