"""A thin wrapper around HiGHS."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipecap.errors import InputError, PluginError
from pipecap.model import Array

TOLERANCE = 1e-9
_PRIMAL_OR_DUAL_AS_FITS, _DUAL_SIMPLEX = 0, 1
_SAFE_OPTIONS = {"threads": 0, "simplex_scale_strategy": 2, "simplex_strategy": _DUAL_SIMPLEX}


@attrs.frozen(eq=False)
class Sparse:
    """A matrix as its entries. No position may appear twice."""

    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    values: Array

    @staticmethod
    def of(rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0) -> "Sparse":
        at = np.asarray(rows, np.intp)
        return Sparse(at, np.asarray(columns, np.intp), np.asarray(values, np.float64) + np.zeros(len(at)))

    @staticmethod
    def join(*parts: "Sparse") -> "Sparse":
        return Sparse(
            np.concatenate([part.rows for part in parts]),
            np.concatenate([part.columns for part in parts]),
            np.concatenate([part.values for part in parts]),
        )

    def transposed(self) -> "Sparse":
        return Sparse(self.columns, self.rows, self.values)

    def times(self, vector: Array, rows: int) -> Array:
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

        self._objective, self._row_bounds, self._bounds = objective, row_bounds, bounds
        self._statuses = highspy.HighsModelStatus
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        options: dict[str, Any] = {"output_flag": False, "threads": 1}
        if integral is None:
            options |= {"presolve": "off", "simplex_scale_strategy": 0, "simplex_strategy": _PRIMAL_OR_DUAL_AS_FITS}
            options |= {"primal_feasibility_tolerance": TOLERANCE, "dual_feasibility_tolerance": TOLERANCE}
        else:
            options |= {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-7, "mip_feasibility_tolerance": TOLERANCE}
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

        columns, rows = len(objective), len(row_bounds[0])
        order = np.argsort(matrix.columns, kind="stable")
        starts = np.searchsorted(matrix.columns[order], np.arange(columns + 1))
        status = self._highs.passModel(
            columns,
            rows,
            len(order),
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMaximize),
            0.0,
            objective,
            *bounds,
            *row_bounds,
            starts.astype(np.int32),
            matrix.rows[order].astype(np.int32),
            matrix.values[order],
            np.zeros(columns, np.int32) if integral is None else integral.astype(np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise PluginError("HiGHS refused the linear program: its numbers are too far apart, or not finite")

    def value(self) -> float:
        """Solve, and return the optimal value alone."""
        highs, solved = self._highs, (self._statuses.kOptimal, self._statuses.kModelEmpty)
        highs.run()
        if highs.getModelStatus() not in solved:
            # Start afresh with HiGHS's own safeguards, and with whatever threads the process already has.
            highs.clearSolver()
            for name, setting in _SAFE_OPTIONS.items():
                highs.setOptionValue(name, setting)
            highs.run()
            if highs.getModelStatus() not in solved:
                cause = highs.modelStatusToString(highs.getModelStatus()).lower()
                raise PluginError(f"the linear program has no optimum: {cause}")
        return float(highs.getObjectiveValue())

    def solve(self) -> Solution:
        value = self.value()
        solution = self._highs.getSolution()
        return Solution(value, np.array(solution.col_value), np.array(solution.row_dual))

    def solve_breaking_ties(self, preference: Array) -> Solution:
        """Of all the optima, the one that maximises preference . x."""
        best, highs = self.solve(), self._highs
        solution, basis = highs.getSolution(), highs.getBasis()
        # By complementary slackness, the optima are the points that keep every priced bound tight.
        fixed = np.flatnonzero(np.abs(solution.col_dual) > 100 * TOLERANCE).astype(np.int32)
        tight = np.flatnonzero(np.abs(best.duals) > 100 * TOLERANCE).tolist()
        activity = solution.row_value
        every = np.arange(len(preference), dtype=np.int32)
        highs.changeColsBounds(len(fixed), fixed, best.x[fixed], best.x[fixed])
        for row in tight:
            highs.changeRowBounds(row, activity[row], activity[row])
        highs.changeColsCost(len(every), every, preference)
        chosen = self.solve().x

        highs.changeColsCost(len(every), every, self._objective)
        highs.changeColsBounds(len(fixed), fixed, self._bounds[0][fixed], self._bounds[1][fixed])
        for row in tight:
            self.restore_row(row)
        highs.setBasis(basis)
        return Solution(best.value, chosen, best.duals)

    def close_row(self, row: int) -> None:
        """Set the row's upper bound to zero."""
        self._highs.changeRowBounds(row, self._row_bounds[0][row], 0.0)

    def restore_row(self, row: int) -> None:
        self._highs.changeRowBounds(row, self._row_bounds[0][row], self._row_bounds[1][row])


def unit_for(amounts: ArrayLike) -> float:
    """The unit in which the typical amount is about 32. As a power of two it adds no rounding error."""
    sizes = np.abs(np.asarray(amounts, np.float64))
    sizes = np.sort(sizes[(sizes > 0) & (sizes < np.inf)])
    if not len(sizes):
        return 1.0
    typical = max(sizes[len(sizes) // 2], 1e-12 * sizes[-1])
    return float(2.0 ** (np.frexp(typical)[1] - 5))


def maximize(objective: ArrayLike, matrix: ArrayLike, limits: ArrayLike, upper: ArrayLike = np.inf) -> Solution:
    """Maximise objective . x, subject to matrix @ x <= limits and 0 <= x <= upper."""
    gains, room = np.asarray(objective, np.float64), np.asarray(limits, np.float64)
    dense = np.asarray(matrix, np.float64)
    if dense.size != len(room) * len(gains) or (dense.size and dense.shape != (len(room), len(gains))):
        raise InputError(f"the matrix must have shape {(len(room), len(gains))}, not {dense.shape}")
    if not len(gains):
        return Solution(0.0, np.zeros(0), np.zeros(len(room)))
    dense = dense.reshape(len(room), len(gains))
    # HiGHS's tolerances are absolute, so bring the limits, the columns and the gains to a common size.
    row_unit = np.where(np.isfinite(room) & (room != 0), np.abs(room), unit_for(room))
    dense = dense / row_unit[:, None]
    heaviest = np.abs(dense).max(axis=0, initial=0.0)
    column_unit = 1 / np.where(heaviest > 0, heaviest, 1.0)
    money = unit_for(gains * column_unit)
    rows, columns = np.nonzero(dense)
    scaled = Program(
        gains * column_unit / money,
        Sparse(rows, columns, dense[rows, columns] * column_unit[columns]),
        (np.full(len(room), -np.inf), room / row_unit),
        (np.zeros(len(gains)), np.asarray(upper, np.float64) / column_unit),
    ).solve()
    return Solution(scaled.value * money, np.maximum(scaled.x, 0.0) * column_unit, scaled.duals * money / row_unit)
