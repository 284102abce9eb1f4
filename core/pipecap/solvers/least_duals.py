"""Of all the prices that support a market's allocation, those that raise the least revenue."""

import numpy as np

from pipecap.model import Array
from pipecap.solvers.linear import Program, Sparse
from pipecap.solvers.packing import Flags, Packing
from pipecap.solvers.tolerances import NOISE, PRICED


def _widened(bounds: tuple[Array, Array], values: Array) -> tuple[Array, Array]:
    """The lower and upper bounds, moved out to any values that miss them by more than rounding."""
    lower, upper = bounds
    return np.where(values < lower - NOISE, values, lower), np.where(values > upper + NOISE, values, upper)


class LeastDuals:
    """Duals are optimal if they are complementary to the allocation, so they are the variables of a second program.

    That program has a row for each variable of the market, and it grows when bidders add bids.

    An allocation can miss the optimum by a little. A solver and the rule for ties overlook a tiny gain, and on a large
    grid the search for counterflows can overlook a detour. No duals would then fit it exactly. So every bound is
    widened to admit the duals that were found with the allocation.
    """

    def __init__(self, market: Packing, x: Array, counted_rows: Flags, found_duals: Array | None) -> None:
        """`x` is the allocation. Only the `counted_rows` raise revenue. An exact optimum needs no `found_duals`."""
        self._market = market
        self._found_duals = found_duals
        self._known_columns = len(market.objective)
        matrix = market.matrix()
        x = np.concatenate([x, np.zeros(self._known_columns - len(x))])
        has_slack = market.limits - matrix.times(x, len(market.limits)) > PRICED

        # Only a balance, which is an equality, may have a negative dual. Spare capacity has a dual of zero.
        least_dual = np.where(market.exact, -np.inf, 0.0)
        most_dual = np.where(has_slack & ~market.exact, 0.0, np.inf)
        dual_bounds = (least_dual, most_dual)
        if found_duals is not None:
            dual_bounds = _widened(dual_bounds, found_duals)

        charges = matrix.transposed()
        charge_bounds = self._charge_bounds(charges, market.objective, in_use=x > 0)
        sold = np.where(counted_rows & ~has_slack, market.limits, 0.0)
        self._program = Program(-sold, charges, charge_bounds, dual_bounds)

    def _charge_bounds(self, charges: Sparse, gains: Array, in_use: Flags) -> tuple[Array, Array]:
        """No variable may gain more than the duals charge it, and one in use must break even."""
        bounds = (gains, np.where(in_use, gains, np.inf))
        if self._found_duals is None:
            return bounds
        return _widened(bounds, charges.times(self._found_duals, len(gains)))

    def solve(self, reluctance: Array) -> Array:
        """The duals with the least revenue. Among equals, those that are low on rows with a high `reluctance`."""
        new_gains = self._market.objective[self._known_columns :]
        if len(new_gains):
            charges = self._market.matrix(self._known_columns).transposed()
            least, _ = self._charge_bounds(charges, new_gains, in_use=np.zeros(len(new_gains), np.bool_))
            self._program.add_rows(charges, least)
            self._known_columns += len(new_gains)
        return self._program.solve_breaking_ties(-reluctance).x
