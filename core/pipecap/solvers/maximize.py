"""A user's dense linear program, in any units.

HiGHS's tolerances are absolute, so it solves a scaled copy, and no one scaling suits every problem. So each answer is
checked against the problem as given, for feasibility and against the bound that its duals prove. If that fails, the
next scaling is tried.
"""

from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pipecap.errors import InputError, PluginError
from pipecap.model import Array
from pipecap.solvers.linear import Program, Solution, Sparse, unit_for
from pipecap.solvers.tolerances import PRICED, ROUNDING

PASSES = 8
"""Over the matrix, in search of units. They need only be right to an order of magnitude."""


def _power_of_two(sizes: Array) -> Array:
    """Scaling by one adds no rounding. A size that says nothing gives 1."""
    return np.ldexp(1.0, np.frexp(np.where((sizes > 0) & (sizes < np.inf), sizes, 0.5))[1])


@attrs.frozen(eq=False)
class _Problem:
    gains: Array
    matrix: Array
    limits: Array
    upper: Array

    @cached_property
    def reach(self) -> Array:
        """The most that each variable can be, by its bound and by the rows in which nothing makes room for it."""
        caps = (self.matrix > 0) & ((self.matrix >= 0).all(axis=1) & (self.limits >= 0))[:, None]
        most = np.divide(self.limits[:, None], self.matrix, out=np.full(self.matrix.shape, np.inf), where=caps)
        return np.asarray(np.minimum(self.upper, most.min(axis=0, initial=np.inf)))

    def _closer_reach(self) -> Array:
        """The same by all rows, if the variables that make room in them go as far as they can."""
        reach = self.reach
        for _ in range(PASSES):
            room = self.limits - (self.matrix * np.where(self.matrix < 0, reach, 0.0)).sum(axis=1)
            most = np.divide(room[:, None], self.matrix, out=np.full(self.matrix.shape, np.inf), where=self.matrix > 0)
            reach = np.minimum(reach, np.where(most > 0, most, np.inf).min(axis=0, initial=np.inf))
        return reach

    def _balanced_units(self) -> Array:
        """Units in which the geometric mean of the entries is near 1 in every row and column."""
        used = self.matrix != 0
        logs, rows, columns = np.log2(np.abs(self.matrix), where=used, out=np.zeros(used.shape)), 0.0, 0.0
        for _ in range(PASSES):
            rows = ((logs + columns) * used).sum(axis=1, keepdims=True) / np.maximum(used.sum(axis=1, keepdims=True), 1)
            columns = ((rows - logs) * used).sum(axis=0) / np.maximum(used.sum(axis=0), 1)
        units = np.exp2(columns) + np.zeros(len(self.gains))
        amounts = np.append(self.limits[:, None] / np.exp2(rows), self.upper / units)
        return np.asarray(units * unit_for(amounts))

    def units(self) -> Iterator[Array]:
        """For the variables: their reach, balanced ones, the user's, and those of the least limit."""
        reach, balanced = self._closer_reach(), self._balanced_units()
        yield np.where((reach > 0) & (reach < np.inf), reach, balanced)
        yield balanced
        yield np.minimum(np.where(reach > 0, reach, np.inf), balanced)
        yield np.ones(len(self.gains))
        sizes = np.abs(self.matrix) @ balanced
        shares = np.abs(self.limits[sizes > 0]) / sizes[sizes > 0]
        yield balanced * shares[shares > 0].min(initial=1.0)

    def solve(self, units: Array) -> Solution:
        """Variables that cannot leave zero are left out, as they have no size to scale by."""
        units, reach = _power_of_two(units), self.reach
        scaled, gains = self.matrix * units * (reach != 0), self.gains * units * (reach != 0)
        row_units, money = _power_of_two(np.abs(scaled).max(axis=1, initial=0.0)), unit_for(gains[gains > 0])
        row_units = np.where(scaled.any(axis=1), row_units, _power_of_two(np.abs(self.limits)))
        rows, columns = np.nonzero(scaled)
        best = Program(
            gains / money,
            Sparse(rows, columns, scaled[rows, columns] / row_units[rows]),
            (np.full(len(self.limits), -np.inf), self.limits / row_units),
            (np.zeros(len(units)), self.upper / units),
        ).solve()
        x, duals = np.clip(best.x * units, 0.0, reach), np.maximum(best.duals, 0.0) * money / row_units
        for row in np.flatnonzero((self.limits == 0) & (self.matrix >= 0).all(axis=1)):
            shut_out = (self.matrix[row] > 0) & (self.upper > 0)
            duals[row] += ((self.gains - duals @ self.matrix)[shut_out] / self.matrix[row, shut_out]).max(initial=0.0)
        return Solution(float((self.gains * x).sum()), x, duals)

    def is_solved_by(self, best: Solution) -> bool:
        sizes, reach = np.abs(self.matrix), self.reach
        # A limit such as 0.3 - 0.2 - 0.1 is meant as zero, and may be missed by the rounding in what could fill it.
        rounding = ROUNDING * (sizes @ np.where(reach < np.inf, reach, 0.0)) * (self.limits < 0)
        if (self.matrix @ best.x > self.limits + PRICED * (sizes @ best.x) + rounding).any():
            return False
        reduced = self.gains - best.duals @ self.matrix
        gaining = reduced > PRICED * (np.abs(self.gains) + best.duals @ sizes)
        paid = best.duals[best.duals > 0] * self.limits[best.duals > 0]
        bound = paid.sum() + (reduced[gaining] * reach[gaining]).sum()
        return bool(bound - best.value <= PRICED * (np.abs(self.gains) @ best.x + np.abs(paid).sum()))


def _checked(objective: ArrayLike, matrix: ArrayLike, limits: ArrayLike, upper: ArrayLike) -> _Problem:
    gains, dense, room, most = (np.asarray(numbers, np.float64) for numbers in (objective, matrix, limits, upper))
    if dense.size != len(room) * len(gains) or (dense.size and dense.shape != (len(room), len(gains))):
        raise InputError(f"the matrix must have shape {(len(room), len(gains))}, not {dense.shape}")
    if most.shape not in ((), (1,), gains.shape):
        raise InputError(f"upper must be one number, or one for each of the {len(gains)} variables")
    for name, numbers in {"objective": gains, "matrix": dense, "limits": room, "upper": most}.items():
        is_bad = ~np.isfinite(numbers) & ~((numbers == np.inf) & (name in ("limits", "upper")))
        if is_bad.any():
            place = np.argwhere(is_bad)[0].tolist()
            raise InputError(f"{name}{place or ''} is {numbers[tuple(place)]}, and must be a finite number")
    return _Problem(gains, dense.reshape(len(room), len(gains)), room, most + np.zeros(len(gains)))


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
    verdicts = []
    for units in problem.units():
        try:
            if problem.is_solved_by(best := problem.solve(units)):
                return best
        except PluginError as error:
            verdicts.append(error)
    raise verdicts[0] if verdicts else PluginError("the linear program's numbers are too far apart to find its optimum")
