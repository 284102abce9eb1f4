"""The linear program behind a sealed-bid auction: who gets what, and what each bidder is worth to the rest."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipecap.model import Array, Grid
from pipecap.solvers import choice
from pipecap.solvers.coalitions import Economy, best_coalition
from pipecap.solvers.graph import LINK_WEIGHT, LOTTERY_RANGE, OPEN_TO_ALL, graph_of, lottery
from pipecap.solvers.kernels import kernel
from pipecap.solvers.layouts import OWNER
from pipecap.solvers.least_duals import LeastDuals
from pipecap.solvers.linear import Solution, Sparse, unit_for
from pipecap.solvers.packing import Flags, Packing
from pipecap.solvers.tolerances import NOISE, TOLERANCE

WIDEST_SPAN = 1e13
"""The ratio of two prices beyond which a double cannot hold their difference to three digits."""
LEAST_PRICE = 2**-13
"""In the solver's units, where it has five digits above the tolerance."""
TICKET_WEIGHT = 2**-10
"""In a tie between allocations, a variable's ticket counts for this share of one link."""


def _price_unit(margins: Array) -> float:
    """The solver's unit of money: that of the typical margin, unless the least would then be lost in the tolerance.

    That happens where most bids are at "any price".
    """
    sizes = np.abs(margins)
    counts = sizes > sizes.max(initial=0.0) / WIDEST_SPAN
    least = sizes[counts].min(initial=np.inf)
    typical = unit_for(sizes)
    return typical if least / typical >= LEAST_PRICE else unit_for([least]) / LEAST_PRICE


def as_matrix(paths: Sequence[Sequence[int]] | Sparse) -> Sparse:
    """The paths with a row for each link, and a column for each variable."""
    if isinstance(paths, Sparse):
        return paths
    links = list(chain.from_iterable(paths))
    lengths = [len(path) for path in paths]
    return Sparse.of(links, np.repeat(np.arange(len(paths)), lengths))


class Carried(NamedTuple):
    """Gas that a buyer gets at a node over one route."""

    buyer: int
    node: int
    links: tuple[int, ...]
    quantity: float
    total: float
    """It is a part of a bid for this much, which serves the buyer's steps at the node from the highest price down."""


class Market:
    """Variables that compete for the grid's products, solved for the most declared welfare.

    Variable j is a quantity worth `margin[j]` a unit that flows on the links `paths[j]`. The first `len(size)`
    variables are bids: within each `group`, the accepted shares of their sizes sum to at most 1. Group g belongs
    to bidder `owner[g]`. With `netting`, opposite flows on a pipeline cancel.

    A large market may have a stand-in: a program in other variables that has the same optimum, and is quicker to solve.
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
        """Pose the program and solve it. Its rows are the links with a capacity, the groups, and any balances."""
        self.grid = grid
        self.bidders = bidders
        self.netting = netting
        margin = np.asarray(margin, np.float64)
        size = np.asarray(size, np.float64)
        group = np.asarray(group, np.intp)
        graph = graph_of(grid)
        self._graph = graph

        # The rows of the links.
        capacity = graph.room[graph.limited] if _capacity is None else _capacity
        self._row_of_link = np.full(len(graph.cost), -1)
        self._row_of_link[graph.limited] = np.arange(len(graph.limited))

        # The rows of the groups. Each has the size of its largest bid as its limit.
        self._owner = np.asarray(owner, np.intp)
        self._first_group = len(graph.limited)
        self._group_rows = self._first_group + np.arange(len(self._owner))
        self._largest = np.zeros(len(self._owner))
        np.maximum.at(self._largest, group, size)

        # The solver's units of quantity and of price.
        self._quantity = min(unit_for(size), unit_for(capacity) if len(capacity) else np.inf)
        self._price = _price_unit(margin)

        # The rows of the balances, which must come to exactly zero.
        self._first_balance = self._first_group + len(self._owner)
        balances = 0 if _balance is None else int(_balance.rows.max(initial=-1)) + 1
        limits = np.concatenate([capacity, self._largest, np.zeros(balances)]) / self._quantity
        is_balance = np.arange(len(limits)) >= len(limits) - balances
        self._program = Packing(limits, exact=is_balance, is_small=choice.fits_own_simplex(len(limits)))

        # The variables.
        self._bidder_of = np.zeros(0, np.intp)  # for each variable; `self.bidders` stands for nobody
        self._burden: Array = np.zeros(0)  # for each variable, about the number of links that it uses
        self._add(margin, as_matrix(paths), size, group, _balance, netting=netting)
        self._choose()

    def _add(
        self,
        margin: Array,
        usage: Sparse,
        size: Array,
        group: NDArray[np.intp],
        balance: Sparse | None = None,
        *,
        netting: bool = False,
    ) -> None:
        """Append variables, which use the links as in `usage`. The first `len(size)` of them are bids."""
        # Their entries in the rows of the links, of the groups, and of the balances.
        rows = self._row_of_link[usage.rows]
        is_limited = rows >= 0
        on_links = Sparse(rows[is_limited], usage.columns[is_limited], usage.values[is_limited])
        parts = [on_links]
        if netting:
            parts.append(self._counterflows(on_links))
        parts.append(Sparse(self._first_group + group, np.arange(len(size)), self._largest[group] / size))
        if balance is not None:
            parts.append(Sparse(self._first_balance + balance.rows, balance.columns, balance.values))
        self._program.add(margin / self._price, Sparse.join(*parts))

        # Whose they are, and what they weigh in a tie.
        unowned = np.full(len(margin) - len(size), self.bidders)
        self._bidder_of = np.concatenate([self._bidder_of, self._owner[group], unowned])
        burden = usage.transposed().times(self._graph.weight / LINK_WEIGHT, len(margin))
        self._burden = np.concatenate([self._burden, burden])

    def _counterflows(self, on_links: Sparse) -> Sparse:
        """The entries by which flows make room in the opposite direction.

        Only what is sold becomes an obligation, so a booking cancels nothing.
        """
        opposite = np.append(self.grid.opposite, -1)  # the last entry stands for every booking
        against = opposite[np.minimum(on_links.rows, len(self.grid.products))]
        is_two_way = against >= 0
        return Sparse(against[is_two_way], on_links.columns[is_two_way], -on_links.values[is_two_way])

    def _may_add_bids(self) -> bool:
        """Whether `_add_bids` can ever add any."""
        return False

    def _add_bids(self, duals: Array, absent: Flags | None) -> bool:
        """Let the bidders who are present answer provisional prices with further bids. Return whether any did."""
        return False

    def _utilities(self, duals: Array, absent: Flags | None) -> Array:
        """What each group of bids gains from its award at these prices. Infinity keeps the absent from bidding."""
        utilities = duals[self._group_rows] * self._largest * self._price
        if absent is not None:
            utilities[absent[self._owner]] = np.inf
        return utilities

    def _solve(self, absent: Flags | None) -> Solution:
        """The optimum on the bids so far. `absent` has an entry for each bidder, and a last one for nobody."""
        if absent is None:
            return self._program.solve()
        if not self._program.is_large:
            return self._program.solve(without=absent[self._bidder_of])
        rows = self._group_rows[absent[self._owner]].tolist()
        return self._program.solve_closing(rows, choice.is_local_change(len(rows), len(self._owner)))

    def _optimum(self, absent: Flags | None = None) -> Solution:
        """The optimum without the `absent` bidders, by column generation: solve until nobody adds a bid."""
        while True:
            solution = self._solve(absent)
            if not self._add_bids(solution.duals, absent):
                return solution

    def _share_equally(self, x: Array) -> Array:
        """The same optimum, with identical bids treated alike."""
        return x

    def _tickets(self) -> NDArray[np.int64]:
        """Each variable's ticket in the lottery for ties."""
        return lottery(len(self._burden))

    def _burdens(self) -> Array:
        """What each variable weighs in a tie, which goes to the fewest links used and then to a fixed lottery."""
        return self._burden + (1 + self._tickets() / LOTTERY_RANGE) * TICKET_WEIGHT

    def _find_stand_in(self) -> "Market | None":
        """A quicker market with the same optimum, if there is one. A class that has one defines `_as_variables`."""
        return None

    @cached_property
    def _stand_in(self) -> "Market | None":
        return self._find_stand_in()

    def _carried(self) -> list[Carried]:
        """The allocation by route, as a stand-in hands it over."""
        raise NotImplementedError

    def _as_variables(self, carried: Sequence[Carried]) -> Array:
        """A stand-in's allocation, as a quantity for each of this market's variables."""
        raise NotImplementedError

    def _best(self) -> tuple[Array, Array]:
        """The duals, at least those of the links, and the optimum with the least burden."""
        if stand_in := self._stand_in:
            duals_of_links = stand_in._duals[: self._first_group] * stand_in._price / self._price
            return duals_of_links, self._as_variables(stand_in._carried()) / self._quantity
        duals = self._optimum().duals  # first, as it may add variables
        return duals, self._program.preferred(-self._burdens())

    def _without(self, bidder: int) -> Array:
        """The best value of each variable if this bidder stays away."""
        return self._optimum(np.arange(self.bidders + 1) == bidder).x

    def _choose(self) -> None:
        """Find the allocation, and keep it."""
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
        if self._stand_in:
            return self._stand_in.welfare_without(bidder)
        return float((self._without(bidder) * self._program.objective).sum()) * self._price * self._quantity

    def _shared_cost(self, bidder: int) -> float:
        """The cost of the bidder's part in the variables that belong to nobody."""
        return 0.0

    def _worth_to(self, bidder: int) -> float:
        """What the bidder's award is worth by its own bids."""
        own = np.flatnonzero(self._bidder_of[: len(self._x)] == bidder)
        worth = float((self._x[own] * self._program.objective[own]).sum()) * self._price * self._quantity
        return worth - self._shared_cost(bidder)

    def harm(self, bidder: int) -> float:
        """What the others lose by the bidder's presence: its VCG payment.

        It is summed over what changes, as a difference of two welfares would lose its digits to one very high bid.
        """
        if bidder not in self._winners:
            return 0.0
        if stand_in := self._stand_in:  # it may settle a tie in another way, but it leaves the bidder the same utility
            utility = stand_in._worth_to(bidder) - stand_in.harm(bidder)
            worth = self._worth_to(bidder)
            harm = worth - utility
            return harm if abs(harm) > NOISE * worth else 0.0

        # Find which of the others' variables change. The solve may have added some.
        changes = self._without(bidder)
        changes[: len(self._x)] -= self._x
        changed = (np.abs(changes) > TOLERANCE).nonzero()[0]
        changed = changed[self._bidder_of[changed] != bidder]

        # Add up what those changes are worth.
        money_unit = self._price * self._quantity
        gains = (changes[changed] * self._program.objective[changed] * money_unit).tolist()
        harm = math.fsum([*gains, -self._shared_cost(bidder)])
        return harm if abs(harm) > NOISE * sum(map(abs, gains)) else 0.0

    def _reluctance(self) -> Array:
        """For each row, a weight against putting a rent on it. Only products have any.

        Where links in a row could share a rent, it goes to the one that is furthest from the gas, as at the hubs.
        """
        graph = self._graph
        links = graph.table.copy()
        links[:, OWNER] = OPEN_TO_ALL
        hops, _ = kernel("route").cheapest_tree(links, graph.nodes, np.ones(len(links)), OPEN_TO_ALL)
        hops = np.minimum(hops, graph.size)  # no gas may reach a node
        products = len(self.grid.products)
        nearness = 1 / np.sqrt(2 + hops[graph.tail[:products]])
        reluctance = np.zeros(len(self._program.limits))
        reluctance[:products] = self._program.limits[:products] * nearness
        return reluctance

    def _prices(self, duals: Array) -> Array:
        """The duals as a price for each product."""
        return self._link_prices(duals)[: len(self.grid.products)]

    def _link_prices(self, duals: Array) -> Array:
        """The duals as a price for each link."""
        on_links = duals[: self._first_group]
        prices = np.zeros(len(self._row_of_link))
        prices[self._graph.limited] = np.where(on_links > TOLERANCE, on_links * self._price, 0.0)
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
        """The clearing prices that raise least on these products, and at which nobody adds a bid."""
        if self._stand_in:
            return self._stand_in._least_prices(products)
        if not len(self._x):
            return np.zeros(len(self.grid.products))
        other_rows = np.zeros(len(self._program.limits) - len(products), np.bool_)
        has_all_duals = len(self._duals) == len(self._program.limits)  # a pool finds only the links', but it is exact
        found_duals = self._duals if has_all_duals else None
        least_duals = LeastDuals(self._program, self._x, np.append(products, other_rows), found_duals)
        reluctance = self._reluctance()
        while True:
            duals = least_duals.solve(reluctance)
            if not self._add_bids(duals, None):
                return self._prices(duals)

    def best_coalition(self, utilities: ArrayLike) -> tuple[NDArray[np.bool_], float]:
        """The bidders who could offer the seller most while keeping these utilities, and their welfare alone."""
        asking = np.asarray(utilities, np.float64)
        if not len(self._x):
            return asking < 0, 0.0
        # The search branches on this market's own program, even if it has a stand-in.
        economy = Economy(
            program=self._program,
            group_rows=self._group_rows,
            owner=self._owner,
            bidder_of=lambda: self._bidder_of,
            add_bids=self._add_bids,
            may_grow=self._may_add_bids(),
        )
        money_unit = self._price * self._quantity
        members = best_coalition(economy, asking / money_unit, self._optimum().value)
        absent = np.append(~members, False)
        return members, self._optimum(absent).value * money_unit
