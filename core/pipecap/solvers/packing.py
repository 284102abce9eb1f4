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

PENALTY = 64
"""A column that is left out costs this many times the largest gain, which drives it from the basis."""


@attrs.frozen(eq=False)
class Basis:
    """Where our simplex stands. It has one member for each row."""

    inverse: Array
    members: NDArray[np.int64]
    """Each is a column, or -1 - row for a row's slack."""
    levels: Array
    """Each member's value."""

    @staticmethod
    def of_slacks(limits: Array) -> "Basis":
        """The basis in which nothing is used."""
        rows = np.arange(len(limits), dtype=np.int64)
        return Basis(np.eye(len(limits)), -1 - rows, limits.copy())

    def copy(self) -> "Basis":
        return Basis(self.inverse.copy(), self.members.copy(), self.levels.copy())


class Packing:
    """Maximise objective . x with x >= 0 and matrix . x <= limits. No limit is negative, and `exact` rows hold with =.

    Our own methods solve a small program, and a large one again without a bidder. Each of their answers is checked
    by complementary slackness. HiGHS gives a large program's first optimum, and any that ours cannot prove.
    """

    def __init__(self, limits: Array, exact: Flags, *, is_small: bool) -> None:
        self.limits = np.ascontiguousarray(limits, np.float64)
        self.exact = exact
        self.objective: Array = np.zeros(0)
        self._penalty = 1.0

        # The matrix by column: where each starts, and the rows and the values of the entries.
        self._starts = np.zeros(1, np.int64)
        self._rows = np.zeros(0, np.int64)
        self._values: Array = np.zeros(0)

        # The three solvers. The last two are set up on first use.
        self._basis = Basis.of_slacks(limits) if is_small else None
        self._highs: Program | None = None
        self._rerouting: Rerouting | None = None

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
        """The least and the most that each row may come to."""
        return np.where(self.exact, self.limits, -np.inf), self.limits

    def _switch_to_highs(self) -> Program:
        """The program in HiGHS. From now on it counts as large."""
        self._basis = None
        if self._highs is None:
            bounds = (np.zeros(len(self.objective)), np.full(len(self.objective), np.inf))
            self._highs = Program(self.objective, self.matrix(), self.row_bounds, bounds)
        return self._highs

    def _pivot(self, basis: Basis, objective: Array, allowed: Flags, tight: Flags) -> tuple[Solution, Array] | None:
        """Move the basis to the optimum by our simplex. Return that and each column's reduced gain, if proven."""
        x = np.zeros(len(objective))
        gains = np.empty(len(objective))
        duals = np.zeros(len(self.limits))
        program = (self._starts, self._rows, self._values, objective, allowed, self.limits, tight)
        is_proven = kernel("simplex").optimise(program, (basis.inverse, basis.members, basis.levels), x, duals, gains)
        if not is_proven:
            return None
        return Solution(float(np.add.reduce(self.objective * x)), x, duals), gains

    def _all_columns(self) -> Flags:
        return np.ones(len(self.objective), np.bool_)

    def basis(self) -> Basis | None:
        """A copy of the basis of the last optimum with all columns, if the program is small."""
        return None if self._basis is None else self._basis.copy()

    def solve(self, without: Flags | None = None, start: Basis | None = None) -> Solution:
        """The optimum, `without` some columns if need be. A basis to `start` from is moved to that optimum."""
        if not len(self.objective):
            return Solution(0.0, np.zeros(0), np.zeros(len(self.limits)))
        if self._basis is not None:
            if without is None:
                found = self._pivot(self._basis, self.objective, self._all_columns(), self.exact)
            else:
                objective = np.where(without, -self._penalty, self.objective)
                found = self._pivot(start or self._basis.copy(), objective, ~without, self.exact)
            if found is not None:
                solution, _ = found
                return solution
        return self._switch_to_highs().solve(without)

    def duals_for(self, objective: Array) -> Array:
        """The duals of the optimum for another objective. The next solve starts from there."""
        if self._basis is not None:
            found = self._pivot(self._basis, objective, self._all_columns(), self.exact)
            if found is not None:
                solution, _ = found
                return solution.duals
        return self._switch_to_highs().duals_for(objective)

    @property
    def is_large(self) -> bool:
        """Whether HiGHS has the program: because of its size, or because our simplex has failed on it."""
        return self._basis is None

    def solve_closing(self, rows: Sequence[int], is_local: bool) -> Solution:
        """The optimum of a large program with these rows' limits at zero. A change that `is_local` needs few pivots."""
        if is_local:
            solution = self._rerouted(rows)
            if solution is not None:
                return solution
        return self._switch_to_highs().solve_with_limits(rows, np.zeros(len(rows)))

    def _rerouted(self, rows: Sequence[int]) -> Solution | None:
        """The optimum with these rows' limits at zero by our dual simplex, if it can be found and proven."""
        # Start from HiGHS's best basis, and catch up on the columns that have been added.
        if self._rerouting is None:
            self._rerouting = Rerouting(self._switch_to_highs().best_basis(), self.limits, self.exact)
        known = self._rerouting.columns
        if known < len(self.objective):
            self._rerouting.add(self.objective[known:], self.matrix(known))

        found = self._rerouting.without(rows)
        if found is None:
            return None

        # Check the answer against the program itself.
        limits, x, duals = found
        program = (self._starts, self._rows, self._values, self.objective, self._all_columns(), limits, self.exact)
        if not kernel("simplex").proven_optimal(program, x, duals, np.empty(len(x))):
            return None
        return Solution(float((self.objective * x).sum()), x, duals)

    def preferred(self, preference: Array) -> Array:
        """Of all the optima, the x that maximises preference . x."""
        if not len(self.objective):
            return np.zeros(0)
        if self._basis is not None:
            chosen = self._preferred_by_simplex(self._basis, preference)
            if chosen is not None:
                return chosen
        return self._switch_to_highs().solve_breaking_ties(preference).x

    def _preferred_by_simplex(self, basis: Basis, preference: Array) -> Array | None:
        """The preferred optimum by two runs of our simplex, if both can be proven."""
        found = self._pivot(basis, self.objective, self._all_columns(), self.exact)
        if found is None:
            return None

        # By complementary slackness, the optima use no column at a loss, and keep every priced row tight.
        best, gains = found
        allowed = gains >= -PRICED
        tight = self.exact | (best.duals > PRICED)
        found = self._pivot(basis.copy(), preference, allowed, tight)
        if found is None:
            return None
        chosen, _ = found
        return chosen.x
