"""A thin wrapper around HiGHS."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipecap.errors import PluginError
from pipecap.model import Array
from pipecap.solvers.tolerances import PRICED, ROUNDING, TOLERANCE

TYPICAL_BITS = 5
"""Typical amounts are scaled to about 2**5, midway between the tolerance and the end of a double's digits."""

# HiGHS's codes for a simplex strategy, and for a rule of edge weights.
_PRIMAL_OR_DUAL_AS_FITS = 0
_DUAL_SIMPLEX = 1
_DEVEX = 1

_COMMON_OPTIONS = {"output_flag": False, "threads": 1, "parallel": "off"}
_LINEAR_OPTIONS = {
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_strategy": _PRIMAL_OR_DUAL_AS_FITS,
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
}
_INTEGER_OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": PRICED, "mip_feasibility_tolerance": TOLERANCE}
_PRESOLVE_OPTIONS = {"presolve": "on", "simplex_strategy": _DUAL_SIMPLEX, "simplex_dual_edge_weight_strategy": _DEVEX}
_SAFE_OPTIONS = {"simplex_scale_strategy": 2, "simplex_strategy": _DUAL_SIMPLEX}


@attrs.frozen(eq=False)
class Sparse:
    """A matrix as its entries. No position may appear twice."""

    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    values: Array

    @staticmethod
    def of(rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0) -> "Sparse":
        """The entries at these positions. One value may stand for all."""
        row_array = np.asarray(rows, np.intp)
        value_array = np.asarray(values, np.float64) + np.zeros(len(row_array))
        return Sparse(row_array, np.asarray(columns, np.intp), value_array)

    @staticmethod
    def join(*parts: "Sparse") -> "Sparse":
        """The entries of all the parts, as one matrix."""
        return Sparse(
            np.concatenate([part.rows for part in parts]),
            np.concatenate([part.columns for part in parts]),
            np.concatenate([part.values for part in parts]),
        )

    def transposed(self) -> "Sparse":
        return Sparse(self.columns, self.rows, self.values)

    def by_column(self, count: int) -> tuple[NDArray[np.intp], NDArray[np.intp], Array]:
        """Where each of `count` columns starts, and the rows and the values in that order."""
        order = self.columns.argsort(kind="stable")
        starts = self.columns[order].searchsorted(np.arange(count + 1))
        return starts, self.rows[order], self.values[order]

    def times(self, vector: Array, rows: int) -> Array:
        """The product with a vector, for a matrix with so many rows."""
        return np.bincount(self.rows, self.values * vector[self.columns], rows).astype(np.float64)


@attrs.frozen(eq=False)
class Solution:
    """The optimum of a linear program."""

    value: float
    x: Array
    duals: Array
    """For each row, what one more unit of its limit would add to the value."""


class Program:
    """Maximise objective . x, with bounds on x and on matrix . x. Each solve starts from the last one's basis."""

    def __init__(
        self,
        objective: Array,
        matrix: Sparse,
        row_bounds: tuple[Array, Array],
        bounds: tuple[Array, Array],
        integral: NDArray[np.bool_] | None = None,
    ) -> None:
        import highspy

        self._objective = objective
        self._row_bounds = row_bounds
        self._bounds = bounds
        self._statuses = highspy.HighsModelStatus
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._set(_COMMON_OPTIONS)
        self._set(_LINEAR_OPTIONS if integral is None else _INTEGER_OPTIONS)

        columns = len(objective)
        starts, rows, values = matrix.by_column(columns)
        status = self._highs.passModel(
            columns,
            len(row_bounds[0]),
            len(values),
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMaximize),
            0.0,  # the objective's constant
            objective,
            *bounds,
            *row_bounds,
            starts.astype(np.int32),
            rows.astype(np.int32),
            values,
            np.zeros(columns, np.int32) if integral is None else integral.astype(np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise PluginError("HiGHS refused the linear program: its numbers are too far apart, or not finite")

    def start_by_presolving(self) -> None:
        """Find a first optimum in the way that suits a large program with many rows that say little."""
        usual = {name: self._highs.getOptionValue(name)[1] for name in _PRESOLVE_OPTIONS}
        self._set(_PRESOLVE_OPTIONS)
        self._run()
        self._set(usual)

    def _set(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def add_columns(self, objective: Array, matrix: Sparse) -> None:
        """Append variables of zero or more. The columns of `matrix` count from zero."""
        count = len(objective)
        starts, rows, values = matrix.by_column(count)
        lower = np.zeros(count)
        upper = np.full(count, np.inf)
        self._highs.addCols(
            count, objective, lower, upper, len(values), starts[:-1].astype(np.int32), rows.astype(np.int32), values
        )
        old_lower, old_upper = self._bounds
        self._bounds = np.concatenate([old_lower, lower]), np.concatenate([old_upper, upper])
        self._objective = np.concatenate([self._objective, objective])

    def add_rows(self, matrix: Sparse, least: Array) -> None:
        """Append rows that must come to `least` or more. The rows of `matrix` count from zero."""
        count = len(least)
        starts, columns, values = matrix.transposed().by_column(count)
        most = np.full(count, np.inf)
        self._highs.addRows(
            count, least, most, len(values), starts[:-1].astype(np.int32), columns.astype(np.int32), values
        )
        old_least, old_most = self._row_bounds
        self._row_bounds = np.concatenate([old_least, least]), np.concatenate([old_most, most])

    def _run(self) -> bool:
        """Run HiGHS, and return whether it found an optimum.

        HiGHS keeps one scheduler, sized by whoever ran first. Dropping it lets a plugin's models have theirs.
        """
        highs = self._highs
        highs.resetGlobalScheduler(True)
        highs.run()
        highs.resetGlobalScheduler(True)
        return highs.getModelStatus() in (self._statuses.kOptimal, self._statuses.kModelEmpty)

    def _optimum(self) -> Solution:
        """Read the last run's answer."""
        solution = self._highs.getSolution()
        x = np.array(solution.col_value)
        # Summed here, as HiGHS's own objective value has been reported wrong after a warm start.
        return Solution(float((self._objective * x).sum()), x, np.array(solution.row_dual))

    def _run_afresh(self) -> None:
        """Run again after a failure, from no basis and with HiGHS's own safeguards."""
        highs = self._highs
        highs.clearSolver()
        self._set(_SAFE_OPTIONS)
        if not self._run():
            cause = highs.modelStatusToString(highs.getModelStatus()).lower()
            raise PluginError(f"the linear program has no optimum: {cause}")

    def _fix(self, columns: NDArray[np.int32], values: Array) -> None:
        """Hold some variables at these values."""
        self._highs.changeColsBounds(len(columns), columns, values, values)

    def _release(self, columns: NDArray[np.int32]) -> None:
        """Give some variables their own bounds again."""
        lower, upper = self._bounds
        self._highs.changeColsBounds(len(columns), columns, lower[columns], upper[columns])

    def _restore_rows(self, rows: Sequence[int]) -> None:
        """Give some rows their own bounds again."""
        lower, upper = self._row_bounds
        for row in rows:
            self._highs.changeRowBounds(row, lower[row], upper[row])

    def _aim_at(self, objective: Array) -> None:
        """Have HiGHS maximise this objective."""
        columns = np.arange(len(objective), dtype=np.int32)
        self._highs.changeColsCost(len(columns), columns, objective)

    def solve(self, without: NDArray[np.bool_] | None = None) -> Solution:
        """The optimum, with the variables `without` held at zero."""
        closed = np.zeros(0, np.int32) if without is None else np.flatnonzero(without).astype(np.int32)
        self._fix(closed, np.zeros(len(closed)))
        if not self._run():
            self._run_afresh()
        solution = self._optimum()
        self._release(closed)
        return solution

    def solve_with_limits(self, rows: Sequence[int], limits: Array) -> Solution:
        """The optimum with other limits on these rows. The last basis stays dual feasible, which is quick."""
        lower, _ = self._row_bounds
        for row, limit in zip(rows, limits, strict=True):
            self._highs.changeRowBounds(row, lower[row], limit)
        solution = self.solve()
        self._restore_rows(rows)
        return solution

    def duals_for(self, objective: Array) -> Array:
        """The duals of the optimum for another objective. The next solve starts from its basis."""
        self._aim_at(objective)
        duals = self.solve().duals
        self._aim_at(self._objective)
        return duals

    def best_basis(self) -> NDArray[np.int64]:
        """The columns of an optimal basis, with -1 - row for a row's slack."""
        self.solve()
        return np.array(self._highs.getBasicVariables()[1], np.int64)

    def solve_breaking_ties(self, preference: Array) -> Solution:
        """Of all the optima, the one that maximises preference . x."""
        highs = self._highs
        best = self.solve()
        solution = highs.getSolution()
        basis = highs.getBasis()

        # By complementary slackness, the optima are the points that keep every priced bound tight.
        row_lower, row_upper = self._row_bounds
        fixed = np.flatnonzero(np.abs(solution.col_dual) > PRICED).astype(np.int32)
        tight = np.flatnonzero((np.abs(best.duals) > PRICED) & (row_lower < row_upper)).tolist()
        activity = solution.row_value
        self._fix(fixed, best.x[fixed])
        for row in tight:
            highs.changeRowBounds(row, activity[row], activity[row])

        # Choose among them.
        self._aim_at(preference)
        chosen = self.solve().x

        # Put the program back as it was.
        self._aim_at(self._objective)
        self._release(fixed)
        self._restore_rows(tight)
        highs.setBasis(basis)
        return Solution(best.value, chosen, best.duals)


def unit_for(amounts: ArrayLike) -> float:
    """The unit in which the median amount is typical. As a power of two it adds no rounding error."""
    sizes = np.abs(np.asarray(amounts, np.float64))
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    sizes.sort()
    if not len(sizes):
        return 1.0
    typical = max(sizes[len(sizes) // 2], ROUNDING * sizes[-1])
    _, exponent = math.frexp(typical)
    return 2.0 ** (exponent - TYPICAL_BITS)
