"""The linear program behind a sealed-bid auction: who gets what, and what each bidder is worth to the rest."""

from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipecap.model import Array, Grid
from pipecap.solvers.graph import LINK_WEIGHT, LOTTERY_RANGE, graph_of, lottery
from pipecap.solvers.linear import TOLERANCE, Program, Sparse, unit_for


class Market:
    """Variables that compete for the grid's products, solved for the most declared welfare.

    Variable j is a quantity worth `margin[j]` a unit that flows on the links `paths[j]`. The first `len(size)`
    variables are bids: within each `group`, the accepted shares of their sizes sum to at most 1. Group g belongs
    to bidder `owner[g]`. With `netting`, opposite flows on a pipeline cancel.
    """

    def __init__(
        self,
        grid: Grid,
        bidders: int,
        *,
        margin: ArrayLike,
        paths: Sequence[Sequence[int]],
        size: ArrayLike,
        group: ArrayLike,
        owner: ArrayLike,
        netting: bool = False,
        _balance: Sparse | None = None,
    ) -> None:
        margin, size = np.asarray(margin, np.float64), np.asarray(size, np.float64)
        group, owner = np.asarray(group, np.intp), np.asarray(owner, np.intp)
        usage = Sparse.of(list(chain.from_iterable(paths)), np.repeat(np.arange(len(paths)), list(map(len, paths))))
        self.grid, self.bidders, self.netting = grid, bidders, netting
        products, groups = len(grid.products), len(owner)
        self._owner = owner
        self._group_rows = products + np.arange(groups)
        largest = np.zeros(groups)
        np.maximum.at(largest, group, size)
        self._quantity = min(unit_for(size), unit_for(grid.capacity) if products else np.inf)
        self._price = unit_for(margin)

        sold = usage.rows < products
        parts = [Sparse(usage.rows[sold], usage.columns[sold], usage.values[sold])]
        if netting:
            against = grid.opposite[parts[0].rows]
            has = against >= 0
            parts.append(Sparse(against[has], parts[0].columns[has], -parts[0].values[has]))
        parts.append(Sparse(products + group, np.arange(len(size)), largest[group] / size))
        balances = 0 if _balance is None else int(_balance.rows.max(initial=-1)) + 1
        if _balance is not None:  # rows that must come to zero
            parts.append(Sparse(products + groups + _balance.rows, _balance.columns, _balance.values))
        self._matrix = Sparse.join(*parts)
        self._objective = margin / self._price
        self._upper = np.concatenate([grid.capacity, largest, np.zeros(balances)]) / self._quantity
        self._lower = np.concatenate([np.full(products + groups, -np.inf), np.zeros(balances)])
        self._bounds = (np.zeros(len(margin)), np.full(len(margin), np.inf))
        self._program = Program(self._objective, self._matrix, (self._lower, self._upper), self._bounds)

        # Ties go to the fewest links used, then to a fixed lottery.
        burden = usage.transposed().times(graph_of(grid).weight / LINK_WEIGHT, len(margin))
        burden += (1 + lottery(len(margin)) / LOTTERY_RANGE) / 1024
        self._x = self._program.solve_breaking_ties(-burden).x if len(margin) else np.zeros(0)
        self._x[self._x < TOLERANCE] = 0.0
        self.quantities: Array = self._x * self._quantity
        """The best value of each variable."""
        self.welfare = float((self.quantities * margin).sum())
        """The declared welfare of those quantities."""
        self._winners = set(owner[group[self._x[: len(size)] > 0]].tolist())

    def welfare_without(self, bidder: int) -> float:
        """The most declared welfare that the others could reach without this bidder."""
        if bidder not in self._winners:
            return self.welfare
        rows = self._group_rows[self._owner == bidder].tolist()
        for row in rows:
            self._program.close_row(row)
        value = self._program.value()
        for row in rows:
            self._program.restore_row(row)
        return value * self._price * self._quantity

    def congestion_prices(self) -> Array:
        """A price for each product that clears the market. Of several, those that raise the least revenue."""
        products, rows = len(self.grid.products), len(self._upper)
        if not len(self._x):
            return np.zeros(products)
        # The optimal duals are those that are complementary to the allocation.
        slack = self._upper - self._matrix.times(self._x, rows) > 100 * TOLERANCE
        free = self._lower == 0
        duals = Program(
            -np.where((np.arange(rows) < products) & ~slack, self._upper, 0.0),
            self._matrix.transposed(),
            (self._objective, np.where(self._x > 0, self._objective, np.inf)),
            (np.where(free, -np.inf, 0.0), np.where(slack & ~free, 0.0, np.inf)),
        )
        tickets = np.where(np.arange(rows) < products, 1 + lottery(rows) / LOTTERY_RANGE, 0.0)
        prices = duals.solve_breaking_ties(-tickets).x[:products]
        return np.where(prices > TOLERANCE, prices * self._price, 0.0)

    def best_coalition(self, utilities: ArrayLike) -> tuple[NDArray[np.bool_], float]:
        """The bidders who could offer the seller most while keeping these utilities, and their welfare alone."""
        variables, money = len(self._x), self._price * self._quantity
        asking = np.asarray(utilities, np.float64)
        if not variables:
            return asking < 0, 0.0
        upper = self._upper.copy()
        upper[self._group_rows] = 0.0
        joins = Sparse(self._group_rows, variables + self._owner, -self._upper[self._group_rows])
        best = Program(
            np.concatenate([self._objective, -asking / money]),
            Sparse.join(self._matrix, joins),
            (self._lower, upper),
            (np.zeros(variables + self.bidders), np.concatenate([self._bounds[1], np.ones(self.bidders)])),
            integral=np.arange(variables + self.bidders) >= variables,
        ).solve()
        return best.x[variables:] > 0.5, float((best.x[:variables] * self._objective).sum() * money)


def vcg_payments(values: Sequence[float] | Array, welfare_without: Callable[[int], float]) -> Array:
    """Charge each bidder the harm that it does to the others, under any allocation rule.

    `values[i]` is what bidder i's award is worth by its own bids. `welfare_without(i)` is the total of those
    values when the rule runs without bidder i.
    """
    own = np.asarray(values, np.float64)
    payments = np.array([welfare_without(bidder) for bidder in range(len(own))]) - (own.sum() - own)
    return np.where(np.abs(payments) > 1e-11 * np.abs(own).sum(), payments, 0.0)
