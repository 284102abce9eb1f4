"""A large program's optimum with some limits at zero, from its best basis and with no new solve."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipecap.model import Array
from pipecap.solvers.kernels import kernel
from pipecap.solvers.linear import Sparse

MOST_PIVOTS = 200
"""Each pivot costs more than the last. Beyond this many, a warm solve is as quick."""


def _lines(matrix: Any) -> tuple[NDArray[np.int64], NDArray[np.int64], Array]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


def _inverse(matrix: Any) -> Any:
    """By its LU factors. A triangle I - N has the inverse (I + N)(I + N^2)(I + N^4)..., in which N soon vanishes."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    factors, identity = splu(matrix), sparse.eye_array(matrix.shape[0], format="csr")
    inverse = identity
    for triangle in (factors.L, factors.U):
        scaling = sparse.diags_array(1 / triangle.diagonal())
        rest = scaling @ (sparse.diags_array(triangle.diagonal()) - triangle)
        inverse = scaling @ inverse
        while rest.count_nonzero():
            inverse, rest = inverse + rest @ inverse, rest @ rest
    return sparse.csr_array(inverse)[factors.perm_c][:, factors.perm_r]


class Rerouting:
    """Its variables are the rows' slacks, and then the columns. `exact` rows have no slack to use."""

    def __init__(self, members: NDArray[np.int64], limits: Array, exact: NDArray[np.bool_]) -> None:
        """The `members` of the basis are columns, or -1 - row for a row's slack. The first `add` must bring them."""
        from scipy import sparse

        size = len(limits)
        self._limits, self._exact = limits, exact
        self._basis = np.where(members < 0, -1 - members, size + members)
        self._matrix = sparse.eye_array(size, format="csc")
        self._inverse: Any = None
        self._objective = np.zeros(size)
        self._factors = np.empty((MOST_PIVOTS, size))

    @property
    def columns(self) -> int:
        return len(self._objective) - len(self._limits)

    def add(self, objective: Array, matrix: Sparse) -> None:
        """Append columns, of which none gains at the basis's prices."""
        from scipy import sparse

        added = sparse.csc_array((matrix.values, (matrix.rows, matrix.columns)), (len(self._limits), len(objective)))
        self._matrix = sparse.hstack([self._matrix, added], format="csc")
        if self._inverse is None:
            self._inverse = _inverse(self._matrix[:, self._basis])
        self._lines = [_lines(form) for both in (self._matrix, self._inverse) for form in (both.tocsr(), both.tocsc())]
        self._objective = np.concatenate([self._objective, objective])
        self._held_at_zero = np.concatenate([self._exact, np.zeros(self.columns, np.bool_)])
        self._gains = self._objective - self._objective[self._basis] @ self._inverse @ self._matrix

    def without(self, rows: Sequence[int]) -> tuple[Array, Array, Array] | None:
        """With these rows' limits at zero: all the limits, the best x and the duals. None if it does not get there."""
        limits, basis, gains, size = self._limits.copy(), self._basis.copy(), self._gains.copy(), len(self._limits)
        limits[list(rows)] = 0.0
        levels = self._inverse @ limits
        if not kernel("rerouting").reroute(*self._lines, self._held_at_zero, self._factors, basis, levels, gains):
            return None
        variables = np.zeros(len(gains))
        variables[basis] = levels
        return limits, variables[size:], -gains[:size]
