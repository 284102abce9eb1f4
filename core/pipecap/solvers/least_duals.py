"""Of all the prices that support a market's allocation, those that raise the least revenue."""

import numpy as np

from pipecap.model import Array
from pipecap.solvers.linear import Program
from pipecap.solvers.packing import Flags, Packing
from pipecap.solvers.tolerances import NOISE, PRICED


def _widened(bounds: tuple[Array, Array], values: Array) -> tuple[Array, Array]:
    """The lower and upper bounds, moved out to any values that miss them by more than rounding."""
    lower, upper = bounds
    return np.where(values < lower - NOISE, values, lower), np.where(values > upper + NOISE, values, upper)


class LeastDuals:
    """Duals are optimal if they are complementary to the allocation, so they are the variables of a second program.

    That program has a row for each variable of the market, and it grows when bidders add bids.
    """

    def __init__(self, market: Packing, x: Array, counted_rows: Flags, found_duals: Array | None) -> None:
        """`x` is the market's allocation, and `found_duals` came with it. Only the `counted_rows` raise revenue."""
        self._market = market
        self._known_columns = len(market.objective)
        matrix = market.matrix()
        x = np.concatenate([x, np.zeros(self._known_columns - len(x))])
        has_slack = market.limits - matrix.times(x, len(market.limits)) > PRICED

        # No variable may gain at the duals, and one in use must break even.
        least_charge = market.objective
        most_charge = np.where(x > 0, market.objective, np.inf)
        charge_bounds = (least_charge, most_charge)

        # Only a balance may have a negative dual. That of a row with slack is zero.
        least_dual = np.where(market.exact, -np.inf, 0.0)
        most_dual = np.where(has_slack & ~market.exact, 0.0, np.inf)
        dual_bounds = (least_dual, most_dual)

        # A solver and the rule for ties both overlook a tiny gain, and then no duals fit the allocation exactly.
        if found_duals is not None:
            found_charges = matrix.transposed().times(found_duals, self._known_columns)
            charge_bounds = _widened(charge_bounds, found_charges)
            dual_bounds = _widened(dual_bounds, found_duals)

        sold = np.where(counted_rows & ~has_slack, market.limits, 0.0)
        self._program = Program(-sold, matrix.transposed(), charge_bounds, dual_bounds)

    def solve(self, reluctance: Array) -> Array:
        """The duals with the least revenue. Ties go against the rows with the most `reluctance` to bear one."""
        new_gains = self._market.objective[self._known_columns :]
        if len(new_gains):
            self._program.add_rows(self._market.matrix(self._known_columns).transposed(), least=new_gains)
            self._known_columns += len(new_gains)
        return self._program.solve_breaking_ties(-reluctance).x
