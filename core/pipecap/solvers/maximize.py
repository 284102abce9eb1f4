"""A user's dense linear program, in any units.

HiGHS's tolerances are absolute, so it solves a scaled copy, and no one scaling suits every problem. So each answer is
checked against the problem as given, for feasibility and against the bound that its duals prove. If that fails, the
next scaling is tried.
"""

from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipecap.errors import InputError, PluginError
from pipecap.model import Array
from pipecap.solvers.linear import Program, Solution, Sparse, unit_for
from pipecap.solvers.tolerances import PRICED, ROUNDING

PASSES = 8
"""Over the matrix, in search of units. They need only be right to an order of magnitude."""


def _power_of_two(sizes: Array) -> Array:
    """The next power of two above each size, as scaling by one adds no rounding. Zero and infinity give 1."""
    is_telling = (sizes > 0) & (sizes < np.inf)
    _, exponents = np.frexp(np.where(is_telling, sizes, 0.5))
    return np.ldexp(1.0, exponents)


@attrs.frozen(eq=False)
class _Problem:
    """Maximise gains . x, with matrix @ x <= limits and 0 <= x <= upper, in the user's units."""

    gains: Array
    matrix: Array
    limits: Array
    upper: Array

    def _filling(self, room: Array, where: NDArray[np.bool_]) -> Array:
        """For these entries, the value at which the variable alone would fill the row's room. Else infinity."""
        most = np.full(self.matrix.shape, np.inf)
        np.divide(room[:, None], self.matrix, out=most, where=where)
        return most

    @cached_property
    def reach(self) -> Array:
        """The most that each variable can be, by its bound and by the rows in which nothing makes room for it."""
        is_cap = (self.matrix >= 0).all(axis=1) & (self.limits >= 0)
        most = self._filling(self.limits, (self.matrix > 0) & is_cap[:, None])
        return np.asarray(np.minimum(self.upper, most.min(axis=0, initial=np.inf)))

    def _closer_reach(self) -> Array:
        """The reach by all rows, if the variables that make room in them go as far as they can."""
        reach = self.reach
        for _ in range(PASSES):
            making_room = np.where(self.matrix < 0, reach, 0.0)
            room = self.limits - (self.matrix * making_room).sum(axis=1)
            most = self._filling(room, self.matrix > 0)
            most = np.where(most > 0, most, np.inf)
            reach = np.minimum(reach, most.min(axis=0, initial=np.inf))
        return reach

    def _balanced_units(self) -> Array:
        """Units in which the geometric mean of the entries is near 1 in every row and column."""
        used = self.matrix != 0
        logs = np.log2(np.abs(self.matrix), where=used, out=np.zeros(used.shape))
        in_row = np.maximum(used.sum(axis=1, keepdims=True), 1)
        in_column = np.maximum(used.sum(axis=0), 1)

        # Centre the logarithms of the rows and of the columns in turn.
        row_logs = np.zeros((len(self.limits), 1))
        column_logs = np.zeros(len(self.gains))
        for _ in range(PASSES):
            row_logs = ((logs + column_logs) * used).sum(axis=1, keepdims=True) / in_row
            column_logs = ((row_logs - logs) * used).sum(axis=0) / in_column

        # One common factor is still free. It makes the limits and the bounds typical.
        units = np.exp2(column_logs)
        amounts = np.append(self.limits[:, None] / np.exp2(row_logs), self.upper / units)
        return np.asarray(units * unit_for(amounts))

    def units(self) -> Iterator[Array]:
        """Units for the variables, in the order in which to try them."""
        reach = self._closer_reach()
        balanced = self._balanced_units()
        # Their reach, where they have one.
        yield np.where((reach > 0) & (reach < np.inf), reach, balanced)
        yield balanced
        # The smaller of those two.
        yield np.minimum(np.where(reach > 0, reach, np.inf), balanced)
        # The user's.
        yield np.ones(len(self.gains))
        # Balanced ones that are small enough for the least limit.
        sizes = np.abs(self.matrix) @ balanced
        shares = np.abs(self.limits[sizes > 0]) / sizes[sizes > 0]
        yield balanced * shares[shares > 0].min(initial=1.0)

    def solve(self, units: Array) -> Solution:
        """HiGHS's optimum, with the variables in about these units."""
        # Scale the columns. Those that cannot leave zero are left out, as they have no size to scale by.
        units = _power_of_two(units)
        can_move = self.reach != 0
        scaled = self.matrix * units * can_move
        gains = self.gains * units * can_move

        # Scale each row by its largest entry, or by its limit if it has none.
        by_entry = _power_of_two(np.abs(scaled).max(axis=1, initial=0.0))
        by_limit = _power_of_two(np.abs(self.limits))
        row_units = np.where(scaled.any(axis=1), by_entry, by_limit)
        money_unit = unit_for(gains[gains > 0])

        rows, columns = np.nonzero(scaled)
        matrix = Sparse(rows, columns, scaled[rows, columns] / row_units[rows])
        row_bounds = (np.full(len(self.limits), -np.inf), self.limits / row_units)
        bounds = (np.zeros(len(units)), self.upper / units)
        best = Program(gains / money_unit, matrix, row_bounds, bounds).solve()

        # Return to the user's units.
        x = np.clip(best.x * units, 0.0, self.reach)
        duals = np.maximum(best.duals, 0.0) * money_unit / row_units
        self._price_closed_rows(duals)
        return Solution(float((self.gains * x).sum()), x, duals)

    def _price_closed_rows(self, duals: Array) -> None:
        """Raise the dual of each row with no room, until none of the variables that it shuts out would gain."""
        is_closed = (self.limits == 0) & (self.matrix >= 0).all(axis=1)
        for row in np.flatnonzero(is_closed):
            shut_out = (self.matrix[row] > 0) & (self.upper > 0)
            reduced = self.gains - duals @ self.matrix
            duals[row] += (reduced[shut_out] / self.matrix[row, shut_out]).max(initial=0.0)

    def is_solved_by(self, best: Solution) -> bool:
        """Whether the answer keeps to the limits, and is as good as its duals prove that any can be."""
        return self._is_feasible(best.x) and self._meets_dual_bound(best)

    def _is_feasible(self, x: Array) -> bool:
        sizes = np.abs(self.matrix)
        # A limit such as 0.3 - 0.2 - 0.1 is meant as zero, and may be missed by the rounding in what could fill it.
        finite_reach = np.where(self.reach < np.inf, self.reach, 0.0)
        rounding = ROUNDING * (sizes @ finite_reach) * (self.limits < 0)
        allowed = self.limits + PRICED * (sizes @ x) + rounding
        return not (self.matrix @ x > allowed).any()

    def _meets_dual_bound(self, best: Solution) -> bool:
        # No x is worth more than the limits at their duals, plus all that the variables could still gain.
        reduced = self.gains - best.duals @ self.matrix
        is_gaining = reduced > PRICED * (np.abs(self.gains) + best.duals @ np.abs(self.matrix))
        is_priced = best.duals > 0
        rents = best.duals[is_priced] * self.limits[is_priced]
        bound = rents.sum() + (reduced[is_gaining] * self.reach[is_gaining]).sum()
        turnover = np.abs(self.gains) @ best.x + np.abs(rents).sum()
        return bool(bound - best.value <= PRICED * turnover)


def _check_finite(name: str, numbers: Array, *, allow_infinity: bool = False) -> None:
    """Name the first entry that is not a finite number, or plus infinity where that is allowed."""
    is_bad = ~np.isfinite(numbers)
    if allow_infinity:
        is_bad &= numbers != np.inf
    if is_bad.any():
        place = np.argwhere(is_bad)[0].tolist()
        raise InputError(f"{name}{place or ''} is {numbers[tuple(place)]}, and must be a finite number")


def _checked(objective: ArrayLike, matrix: ArrayLike, limits: ArrayLike, upper: ArrayLike) -> _Problem:
    """The user's numbers as a problem, if their shapes agree and all are usable."""
    objective = np.asarray(objective, np.float64)
    matrix = np.asarray(matrix, np.float64)
    limits = np.asarray(limits, np.float64)
    upper = np.asarray(upper, np.float64)

    shape = (len(limits), len(objective))
    is_rightly_empty = matrix.size == 0 and 0 in shape
    if matrix.shape != shape and not is_rightly_empty:
        raise InputError(f"the matrix must have shape {shape}, not {matrix.shape}")
    if upper.shape not in ((), (1,), objective.shape):
        raise InputError(f"upper must be one number, or one for each of the {len(objective)} variables")

    _check_finite("objective", objective)
    _check_finite("matrix", matrix)
    _check_finite("limits", limits, allow_infinity=True)
    _check_finite("upper", upper, allow_infinity=True)
    return _Problem(objective, matrix.reshape(shape), limits, upper + np.zeros(len(objective)))


def maximize(objective: ArrayLike, matrix: ArrayLike, limits: ArrayLike, upper: ArrayLike = np.inf) -> Solution:
    """Maximise objective . x, subject to matrix @ x <= limits and 0 <= x <= upper.

    Args:
        objective: The gain from one unit of each variable.
        matrix: A row for each limit, and a column for each variable.
        limits: The most that each row may come to.
        upper: The most that each variable may be.

    Returns:
        The best `value`, the `x` that gives it, and each row's shadow price in `duals`.

    Example:
        >>> best = pipecap.maximize([9, 5], [[1, 1]], [10], upper=[6, 8])
        >>> round(best.value), best.x.round().tolist()
        (74, [6.0, 4.0])
    """
    problem = _checked(objective, matrix, limits, upper)
    if not len(problem.gains) and (problem.limits >= 0).all():
        return Solution(0.0, np.zeros(0), np.zeros(len(problem.limits)))
    failures = []
    for units in problem.units():
        try:
            best = problem.solve(units)
        except PluginError as error:
            failures.append(error)
            continue
        if problem.is_solved_by(best):
            return best
    if failures:
        raise failures[0]
    raise PluginError("the linear program's numbers are too far apart to find its optimum")
