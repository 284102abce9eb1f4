"""The linear program behind a sealed-bid auction: who gets what, and what each bidder is worth to the rest."""

import math
from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipecap.model import Array, Grid
from pipecap.solvers.coalitions import Economy, best_coalition
from pipecap.solvers.graph import LINK_WEIGHT, LOTTERY_RANGE, OPEN_TO_ALL, graph_of, lottery
from pipecap.solvers.kernels import kernel
from pipecap.solvers.layouts import OWNER
from pipecap.solvers.linear import Program, Solution, Sparse, unit_for
from pipecap.solvers.packing import Flags, Packing
from pipecap.solvers.tolerances import NOISE, PRICED, TOLERANCE

LOCAL_SHARE = 0.01
"""Without a bidder who has less than this share of the groups of bids, most of the allocation stays as it is."""
WIDEST_SPAN = 1e13
"""The ratio of two prices beyond which a double cannot hold their difference to three digits."""
LEAST_PRICE = 2**-13
"""In the solver's units, where it has five digits above the tolerance."""
TICKET_WEIGHT = 2**-10
"""In a tie between allocations, a variable's ticket counts for this share of one link."""


def _price_unit(margins: Array) -> float:
    """Where most bids are at "any price", the typical one must not put the others below the solver's tolerance."""
    sizes = np.abs(margins)
    least = sizes[sizes > sizes.max(initial=0.0) / WIDEST_SPAN].min(initial=np.inf)
    typical = unit_for(sizes)
    return typical if least / typical >= LEAST_PRICE else unit_for([least]) / LEAST_PRICE


class Market:
    """Variables that compete for the grid's products, solved for the most declared welfare.

    Variable j is a quantity worth `margin[j]` a unit that flows on the links `paths[j]`. The first `len(size)`
    variables are bids: within each `group`, the accepted shares of their sizes sum to at most 1. Group g belongs
    to bidder `owner[g]`. With `netting`, opposite flows on a pipeline cancel.
    """

    has_substitutes = False
    """Whether bidders are known to be substitutes for each other, which puts VCG in the core."""

    def __init__(
        self,
        grid: Grid,
        bidders: int,
        *,
        margin: ArrayLike,
        paths: Sequence[Sequence[int]] | Sparse,
        size: ArrayLike,
        group: ArrayLike,
        owner: ArrayLike,
        netting: bool = False,
        _balance: Sparse | None = None,
        _capacity: Array | None = None,
    ) -> None:
        """Its rows are the links with a capacity, the groups, and any balances, which must come to zero."""
        if not isinstance(paths, Sparse):
            paths = Sparse.of(list(chain.from_iterable(paths)), np.repeat(np.arange(len(paths)), list(map(len, paths))))
        self.grid, self.bidders, self.netting = grid, bidders, netting
        margin, size = np.asarray(margin, np.float64), np.asarray(size, np.float64)
        group, owner = np.asarray(group, np.intp), np.asarray(owner, np.intp)
        self._graph = graph = graph_of(self.grid)
        self._first_group = len(graph.limited)
        self._row_of_link = np.full(len(graph.cost), -1)
        self._row_of_link[graph.limited] = np.arange(self._first_group)
        capacity = graph.room[graph.limited] if _capacity is None else _capacity
        self._owner, self._group_rows = owner, self._first_group + np.arange(len(owner))
        self._largest = np.zeros(len(owner))
        np.maximum.at(self._largest, group, size)
        self._quantity = min(unit_for(size), unit_for(capacity) if len(capacity) else np.inf)
        self._price = _price_unit(margin)
        balances = 0 if _balance is None else int(_balance.rows.max(initial=-1)) + 1
        limits = np.concatenate([capacity, self._largest, np.zeros(balances)]) / self._quantity
        self._program = Packing(limits, np.arange(len(limits)) >= len(limits) - balances)
        self._bidder_of = np.zeros(0, np.intp)  # for each variable; `self.bidders` stands for nobody
        self._burden: Array = np.zeros(0)
        self._add(margin, paths, size, group, _balance)
        self._choose()

    def _add(
        self, margin: Array, usage: Sparse, size: Array, group: NDArray[np.intp], balance: Sparse | None = None
    ) -> None:
        rows = self._row_of_link[usage.rows]
        limited = rows >= 0
        parts = [Sparse(rows[limited], usage.columns[limited], usage.values[limited])]
        if self.netting:  # only what is sold becomes an obligation, so a booking cancels nothing
            against = np.append(self.grid.opposite, -1)[np.minimum(parts[0].rows, len(self.grid.products))]
            two_way = against >= 0
            parts.append(Sparse(against[two_way], parts[0].columns[two_way], -parts[0].values[two_way]))
        parts.append(Sparse(self._first_group + group, np.arange(len(size)), self._largest[group] / size))
        if balance is not None:
            parts.append(Sparse(self._first_group + len(self._owner) + balance.rows, balance.columns, balance.values))
        self._program.add(margin / self._price, Sparse.join(*parts))
        unowned = np.full(len(margin) - len(size), self.bidders)
        self._bidder_of = np.concatenate([self._bidder_of, self._owner[group], unowned])
        burden = usage.transposed().times(self._graph.weight / LINK_WEIGHT, len(margin))
        self._burden = np.concatenate([self._burden, burden])

    def _may_add_bids(self) -> bool:
        return False

    def _add_bids(self, duals: Array, absent: Flags | None) -> bool:
        """Let the bidders who are present answer provisional prices with further bids. Return whether any did."""
        return False

    def _optimum(self, absent: Flags | None = None) -> Solution:
        while True:
            if absent is not None and self._program.is_large:
                rows = self._group_rows[absent[self._owner]].tolist()
                solution = self._program.solve_closing(rows, len(rows) < LOCAL_SHARE * len(self._owner))
            else:
                solution = self._program.solve(None if absent is None else absent[self._bidder_of])
            if not self._add_bids(solution.duals, absent):
                return solution

    def _share_equally(self, x: Array) -> Array:
        """The same optimum, with identical bids treated alike."""
        return x

    def _tickets(self) -> NDArray[np.int64]:
        """Each variable's, in the lottery for ties."""
        return lottery(len(self._burden))

    def _burdens(self) -> Array:
        """Ties go to the fewest links used, then to a fixed lottery."""
        return self._burden + (1 + self._tickets() / LOTTERY_RANGE) * TICKET_WEIGHT

    def _best(self) -> tuple[Array, Array]:
        """The duals, and the optimum with the least burden."""
        return self._optimum().duals, self._program.preferred(-self._burdens())

    def _without(self, bidder: int) -> Array:
        return self._optimum(np.arange(self.bidders + 1) == bidder).x

    def _choose(self) -> None:
        self._duals, x = self._best()
        self._x = self._share_equally(np.where(x < TOLERANCE, 0.0, x))
        self.quantities: Array = self._x * self._quantity
        """The best value of each variable."""
        self.welfare = float((self.quantities * self._program.objective).sum() * self._price)
        """The declared welfare of those quantities."""
        self._winners = set(self._bidder_of[self._x > 0].tolist())

    def welfare_without(self, bidder: int) -> float:
        """The most declared welfare that the others could reach without this bidder."""
        if bidder not in self._winners:
            return self.welfare
        return float((self._without(bidder) * self._program.objective).sum()) * self._price * self._quantity

    def _shared_cost(self, bidder: int) -> float:
        """The cost of the bidder's part in the variables that belong to nobody."""
        return 0.0

    def harm(self, bidder: int) -> float:
        """What the others lose by the bidder's presence: its VCG payment.

        It is summed over what changes, as a difference of two welfares would lose its digits to one very high bid.
        """
        if bidder not in self._winners:
            return 0.0
        changes = self._without(bidder)
        changes[: len(self._x)] -= self._x
        changed = (np.abs(changes) > TOLERANCE).nonzero()[0]
        changed = changed[self._bidder_of[changed] != bidder]
        gains = (changes[changed] * self._program.objective[changed] * (self._price * self._quantity)).tolist()
        harm = math.fsum([*gains, -self._shared_cost(bidder)])
        return harm if abs(harm) > NOISE * sum(map(abs, gains)) else 0.0

    def _least_duals(self, products: Flags) -> Array:
        """Of the duals that are complementary to the allocation, and so optimal, those that raise least on these."""
        program, matrix = self._program, self._program.matrix()
        rows = len(program.limits)
        x = np.concatenate([self._x, np.zeros(len(program.objective) - len(self._x))])
        slack = program.limits - matrix.times(x, rows) > PRICED
        is_product = np.arange(rows) < len(self.grid.products)
        counts = np.append(products, np.zeros(rows - len(products), np.bool_))
        duals = Program(
            -np.where(counts & ~slack, program.limits, 0.0),
            matrix.transposed(),
            (program.objective, np.where(x > 0, program.objective, np.inf)),
            (np.where(program.exact, -np.inf, 0.0), np.where(slack & ~program.exact, 0.0, np.inf)),
        )
        preference = np.zeros(rows)
        preference[is_product] = (program.limits[: self._first_group] * self._reluctance())[: len(self.grid.products)]
        return duals.solve_breaking_ties(-preference).x

    def _reluctance(self) -> Array:
        """Where links in a row could share a rent, it goes to the one that is furthest from the gas, as at the hubs."""
        graph = self._graph
        links = graph.table.copy()
        links[:, OWNER] = OPEN_TO_ALL
        hops = kernel("route").cheapest_tree(links, graph.nodes, np.ones(len(links)), OPEN_TO_ALL)[0]
        return np.asarray(1 / np.sqrt(2 + np.minimum(hops, graph.size)[graph.tail[graph.limited]]))

    def _prices(self, duals: Array) -> Array:
        return self._link_prices(duals)[: len(self.grid.products)]

    def _link_prices(self, duals: Array) -> Array:
        prices, scaled = np.zeros(len(self._row_of_link)), duals[: self._first_group]
        prices[self._graph.limited] = np.where(scaled > TOLERANCE, scaled * self._price, 0.0)
        return prices

    @property
    def shadow_prices(self) -> Array:
        """A price for each product that clears the market. Of several, whichever the solver met."""
        return self._prices(self._duals)

    def congestion_prices(self) -> Array:
        """A price for each product that clears the market. Of several, those that raise the least revenue."""
        return self._least_prices(np.ones(len(self.grid.products), np.bool_))

    def gas_rents(self) -> Array:
        """The least rents on open gas and storage that clear the market, and zero for the other products."""
        is_gas = self._graph.is_open_gas
        return np.where(is_gas, self._least_prices(is_gas), 0.0)

    def _least_prices(self, products: Flags) -> Array:
        if not len(self._x):
            return np.zeros(len(self.grid.products))
        while True:
            duals = self._least_duals(products)
            if not self._add_bids(duals, None):
                return self._prices(duals)

    def best_coalition(self, utilities: ArrayLike) -> tuple[NDArray[np.bool_], float]:
        """The bidders who could offer the seller most while keeping these utilities, and their welfare alone."""
        asking, money = np.asarray(utilities, np.float64), self._price * self._quantity
        if not len(self._x):
            return asking < 0, 0.0
        economy = Economy(
            self._program, self._group_rows, self._owner, lambda: self._bidder_of, self._add_bids, self._may_add_bids()
        )
        members = best_coalition(economy, asking / money, self._optimum().value)
        return members, self._optimum(np.append(~members, False)).value * money


def vcg_payments(values: Sequence[float] | Array, welfare_without: Callable[[int], float]) -> Array:
    """Charge each bidder the harm that it does to the others, under any allocation rule.

    Args:
        values: What each bidder's award is worth by its own bids.
        welfare_without: For a bidder's position, the total of those values when the rule runs without it.

    Returns:
        Each bidder's payment.

    Example:
        >>> pipecap.vcg_payments([9, 0], lambda bidder: [5, 9][bidder]).tolist()
        [5.0, 0.0]
    """
    own = np.asarray(values, np.float64)
    payments = np.array([welfare_without(bidder) for bidder in range(len(own))]) - (own.sum() - own)
    return np.where(np.abs(payments) > NOISE * np.abs(own).sum(), payments, 0.0)
