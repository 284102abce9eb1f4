"""A large program's optimum with some limits at zero, from its best basis and with no new solve."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipecap.model import Array
from pipecap.solvers import choice
from pipecap.solvers.kernels import kernel
from pipecap.solvers.linear import Sparse


class Rerouted(NamedTuple):
    """An optimum, and the limits that it is for."""

    limits: Array
    x: Array
    duals: Array


def _lines(matrix: Any) -> tuple[NDArray[np.int64], NDArray[np.int64], Array]:
    """A compressed scipy matrix as the kernel reads it."""
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


def _inverse(matrix: Any) -> Any:
    """The inverse of a sparse matrix, from its LU factors.

    A triangle I - N has the inverse (I + N)(I + N^2)(I + N^4)..., in which the powers of N soon vanish.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    factors = splu(matrix)
    inverse = sparse.eye_array(matrix.shape[0], format="csr")
    for triangle in (factors.L, factors.U):
        # Scale the triangle to the form I - N.
        scaling = sparse.diags_array(1 / triangle.diagonal())
        power = scaling @ (sparse.diags_array(triangle.diagonal()) - triangle)
        inverse = scaling @ inverse

        # Apply each factor of its inverse.
        while power.count_nonzero():
            inverse = inverse + power @ inverse
            power = power @ power

    # Undo the factors' reordering of the rows and the columns.
    return sparse.csr_array(inverse)[factors.perm_c][:, factors.perm_r]


class Rerouting:
    """A program's best basis, from which the dual simplex finds the optimum at other limits.

    Its variables are the rows' slacks, and then the columns. `exact` rows have no slack to use.
    """

    def __init__(self, members: NDArray[np.int64], limits: Array, exact: NDArray[np.bool_]) -> None:
        """The `members` of the basis are columns, or -1 - row for a row's slack. The first `add` must bring them."""
        from scipy import sparse

        size = len(limits)
        self._limits = limits
        self._exact = exact
        self._basis = np.where(members < 0, -1 - members, size + members)
        self._matrix = sparse.eye_array(size, format="csc")
        self._inverse: Any = None
        self._objective = np.zeros(size)
        self._factors = np.empty((choice.MOST_PIVOTS, size))

    @property
    def columns(self) -> int:
        """How many columns have been added."""
        return len(self._objective) - len(self._limits)

    def add(self, objective: Array, matrix: Sparse) -> None:
        """Append columns, of which none gains at the basis's prices."""
        from scipy import sparse

        shape = (len(self._limits), len(objective))
        added = sparse.csc_array((matrix.values, (matrix.rows, matrix.columns)), shape)
        self._matrix = sparse.hstack([self._matrix, added], format="csc")
        self._objective = np.concatenate([self._objective, objective])
        if self._inverse is None:
            self._inverse = _inverse(self._matrix[:, self._basis])

        # Prepare what the kernel reads.
        self._lines = (
            _lines(self._matrix.tocsr()),
            _lines(self._matrix.tocsc()),
            _lines(self._inverse.tocsr()),
            _lines(self._inverse.tocsc()),
        )
        self._held_at_zero = np.concatenate([self._exact, np.zeros(self.columns, np.bool_)])
        duals = self._objective[self._basis] @ self._inverse
        self._gains = self._objective - duals @ self._matrix

    def without(self, rows: Sequence[int]) -> Rerouted | None:
        """The optimum with these rows' limits at zero, or None if the pivots do not get there."""
        limits = self._limits.copy()
        limits[list(rows)] = 0.0

        # Pivot a copy of the basis.
        basis = self._basis.copy()
        gains = self._gains.copy()
        levels = self._inverse @ limits
        if not kernel("rerouting").reroute(*self._lines, self._held_at_zero, self._factors, basis, levels, gains):
            return None

        # A row's dual is what its slack would lose.
        slacks = len(limits)
        variables = np.zeros(len(gains))
        variables[basis] = levels
        return Rerouted(limits, x=variables[slacks:], duals=-gains[:slacks])
