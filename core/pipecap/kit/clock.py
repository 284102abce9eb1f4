"""One round of selling product by product: the bookkeeping that all clocks share."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipecap.errors import InputError, PluginError
from pipecap.interfaces import Auction
from pipecap.kit.clock_bidders import ClockBidders
from pipecap.kit.gas import limited_sources
from pipecap.model import Array, Offer
from pipecap.model.gas import Contracts
from pipecap.sale import Sale
from pipecap.solvers import layouts as at
from pipecap.solvers.flows import left_over
from pipecap.solvers.kernels import kernel
from pipecap.solvers.layouts import Positions
from pipecap.solvers.tolerances import TOLERANCE

Products = NDArray[np.bool_]

MOST_STEPS_ASKED = 100_000
MOST_STEPS = 10**12
LONGEST_QUIET_STRETCH_TRACED = 10
HAIR = 1e-7
"""Bidders see quotes that are lower by this share, as the last buyer at a competitive price would not open a bid."""


class Round:
    """One round of simultaneous clocks, one for each product. Matrices have a row for each bidder.

    A mechanism collects bids, closes or awards what it will, applies its activity rule, and raises the prices.
    Under `gas=market` the limited sources are never open, and no bid on them shows here.
    """

    def __init__(
        self,
        auction: Auction,
        sale: Sale,
        charges: Array,
        offered: Array,
        price: float,
        rounds_left: int,
        contracts: Contracts | None,
    ) -> None:
        self._auction, self._sale, self._charges, self._rounds_left = auction, sale, charges, rounds_left
        self._kernel = kernel("books")
        self._terms = terms = np.zeros((at.CHANGED + 1, len(offered)))
        self._prices: Array = terms[at.CLOCK]
        self._offered: Array = terms[at.OFFERED]
        self._demand: Array = terms[at.DEMAND]
        self._published, self._quoted = offered, None
        self._contracts = np.zeros(sale.won.shape) if contracts is None else contracts.volumes
        if contracts is not None:
            self._quoted = limited_sources(auction.grid)
            terms[at.QUOTED] = self._quoted
            terms[at.QUOTES] = contracts.quotes * (1 - HAIR)
            terms[at.GAS] = left_over(offered * self._quoted, self._contracts.sum(axis=0))
            self._gas = sale.open_to_each(terms[at.GAS]) + self._contracts
        terms[at.PUBLISHED], terms[at.SLACK] = offered, TOLERANCE * auction.grid.capacity
        self._offered[:] = np.where(terms[at.QUOTED], 0.0, offered)
        self._prices[:], terms[at.FILL], terms[at.CHANGED] = price, 1.0, 1.0

        self.number = len(sale.rounds) + 1
        self.step = 1
        self._open: Products = self._offered > 0
        self._is_over, self._scratch = not np.count_nonzero(self._open), np.empty(len(offered), np.int64)
        self._limits, self._minimums = sale.open_to_each(self._offered), np.zeros((1, len(offered)))  # until any is set
        self._has_minimums = False
        self._bids, self._won = np.zeros(self._limits.shape), np.zeros(self._limits.shape)
        self._start_price, self._rise, self._movable = float(price), 0.0, False
        self.over_asked_at_opening = np.zeros(len(offered), np.bool_)
        self.had_bids = False
        self.quoted_a_rent = bool(terms[at.QUOTES].any())
        self._has_looked, self._steps_asked = False, 0
        self._bidders = ClockBidders(auction.bidders, sale, terms, rounds_left)
        self._are_books_shared = False
        self._take_stock()

    def _shared(self, matrix: Array) -> Array:
        """The kernels note which cells they change, which spares a large grid most of its work. A mechanism that has a
        matrix may write to it at any time, so from then on they go through all products. No result differs.
        """
        if not self._are_books_shared:
            self._are_books_shared = True
            self._bidders.watch_all()
        return matrix

    def _allow_for_writes(self) -> None:
        if self._are_books_shared:
            self._terms[at.CHANGED] = 1.0

    @property
    def open(self) -> Products:
        """Which products are still on sale."""
        return self._open.copy()

    @property
    def is_over(self) -> bool:
        """Whether every product has closed."""
        return self._is_over

    @property
    def offered(self) -> Array:
        """The volume of each product that is still on sale."""
        return self._offered.copy()

    @property
    def won(self) -> Array:
        """The rights awarded in this round."""
        return self._won

    @property
    def prices(self) -> Array:
        return self._prices

    @prices.setter
    def prices(self, prices: ArrayLike) -> None:
        self._prices[:] = prices

    @property
    def bids(self) -> Array:
        """The standing bids."""
        return self._shared(self._bids)

    @bids.setter
    def bids(self, bids: ArrayLike) -> None:
        self._bids = self._matrix(bids)
        self._take_stock()

    @property
    def limits(self) -> Array:
        """The most that each bidder may bid at the next step. After raising one, call `ask_again`."""
        return self._shared(self._limits)

    @limits.setter
    def limits(self, limits: ArrayLike) -> None:
        self._limits = self._matrix(limits)
        self._take_stock()

    @property
    def minimums(self) -> Array:
        """The least that each bidder must bid at the next step."""
        if not self._has_minimums:
            self.minimums = np.zeros(self._won.shape)
        return self._minimums

    @minimums.setter
    def minimums(self, minimums: ArrayLike) -> None:
        self._minimums, self._has_minimums = self._matrix(minimums), True
        self._take_stock()

    def _matrix(self, values: ArrayLike) -> Array:
        """A copy that compiled code, which checks no bounds, can use safely."""
        matrix = np.array(values, np.float64, order="C")
        if matrix.shape != self._won.shape:
            raise InputError(f"expected a row for each bidder and a column for each product, not shape {matrix.shape}")
        return self._shared(matrix)

    def _chosen(self, products: ArrayLike) -> Products:
        chosen = np.array(products, np.bool_)
        if chosen.shape != self._open.shape:
            raise InputError(f"expected true or false for each of the {len(self._open)} products")
        return chosen

    def offer(self, bidder: int) -> Offer:
        """The question that now stands for the bidder at this position, for a mechanism that asks one at a time."""
        prices, limit = self._prices, self._limits[bidder]
        if self._quoted is not None:
            prices = np.where(self._quoted, self._terms[at.QUOTES], prices)
            limit = limit + self._gas[bidder]
        return Offer(
            prices,
            limit,
            self._minimums[bidder] if self._has_minimums else None,
            self._won[bidder],
            tuple([won[bidder] for won in self._sale.rounds]),
            not self._steps_asked,
            self._published,
            self._demand if self._steps_asked else None,
            self.number,
            self._rounds_left,
            self._rise,
            self._movable,
            self._quoted,
            self.step,
            self._bids[bidder],
            None if self._quoted is None else self._contracts[bidder],
        )

    def _take_stock(self) -> None:
        """After one of the matrices has been replaced."""
        self._positions = Positions(
            self._limits, self._minimums, self._bids, self._won, self._sale.spare, self._sale.held, self._contracts
        )

    def _look_again(self) -> None:
        """Bidders may revise their outlooks once, on seeing the first step's demand."""
        self._has_looked = True
        self._bidders.look_ahead(self.offer, self._movable, self._limits)
        self._bidders.keep_long_plans(self._sale.spare)

    def collect_bids(self) -> Array:
        """Take this step's `bids`, and return `excess_demand()`."""
        if self._steps_asked >= MOST_STEPS_ASKED or self.step > MOST_STEPS:
            raise PluginError(
                f"the clock on {self._auction.grid.products[int(self._open.argmax())]!r} did not end within its limit"
                f" ({MOST_STEPS_ASKED:,} steps with questions to bidders, or {MOST_STEPS:.0e} in all)."
                " Use a larger step, or bidders who drop out."
            )
        if not self._steps_asked:
            self._bidders.look_ahead(self.offer, self._movable)
        elif not self._has_looked:
            self._look_again()
        self._bidders.collect_bids(self._positions, self.step, self._rise, self.offer)
        excess = self.excess_demand()
        if not self._steps_asked:
            self._terms[at.FIRST_DEMAND] = self._demand
            self.over_asked_at_opening = excess > 0
            self.had_bids = bool(np.count_nonzero(self._bids))
        self._steps_asked += 1
        return excess

    def excess_demand(self) -> Array:
        """Publish the standing bids' total. Return it less the volume offered: exactly 0 if sold out or closed."""
        self._allow_for_writes()
        excess = np.zeros(len(self._open))
        self._kernel.publish_demand(self._terms, self._open, self._scratch, self._bids, excess)
        return excess

    def award(self, volumes: ArrayLike, prices: ArrayLike | None = None) -> None:
        """Give each bidder these volumes of the open products, out of its bid, at the clock's prices or at others."""
        awarded = self._matrix(volumes) * self._open
        if awarded.any():
            self._won += awarded
            self._charges += awarded * (self._prices if prices is None else np.asarray(prices, np.float64))
            self._bids = left_over(self._bids, awarded)
            self._limits = left_over(self._limits, awarded)
            self._offered[:] = np.maximum(self._offered - awarded.sum(axis=0), 0.0)
            self.had_bids = True
            self._take_stock()

    def close(self, products: ArrayLike) -> None:
        """Each bidder gets its whole bid on these products, at their current prices, and their clocks stop."""
        closing = self._chosen(products)
        if self._auction.tracing:
            self._record(self._open, closing)
        self._close(closing)

    def close_at_minimums(self, products: ArrayLike) -> None:
        """Each bidder gets the least that it had to bid on these products, whatever it has just bid."""
        closing = self._chosen(products)
        self.ask_again(((self._bids != self.minimums) & closing).any(axis=1))
        self.bids = np.where(closing, self._minimums, self._bids)
        if self._auction.tracing:
            self._record(closing, closing)
        self._close(closing)

    def _close(self, closing: Products) -> None:
        self._is_over = self._kernel.close(
            self._positions, self._terms, self._open, self._scratch, closing, self._charges
        )

    def forbid_raises(self) -> None:
        """The usual activity rule, for the next step: no bid may rise."""
        self._allow_for_writes()
        self._kernel.forbid_raises(self._terms, self._open, self._scratch, self._bids, self._limits)
        self._movable = False

    def allow_moves(self) -> None:
        """A looser activity rule, from the next step on: a bid may be anything up to the volume offered."""
        self.limits, self._movable = self._sale.open_to_each(self._offered), True

    def ask_again(self, bidders: ArrayLike) -> None:
        """Put the next step's question to these bidders, as more than the prices has changed for them."""
        self._bidders.due[np.asarray(bidders)] = self.step + 1

    def advance(self, rise: float, at_most: int = MOST_STEPS) -> int:
        """Go on to the next step at which a bid could change, and return how many steps on that is.

        The caller sets the prices, and none may gain more than `rise` a step. The result is the same as if
        everybody were asked at every step.
        """
        if not rise > 0:
            raise InputError(f"a clock's step must be above zero, not {rise}")
        self._rise, steps = float(rise), 1
        if not self._has_looked:
            self._look_again()
        if self._movable:
            self._bidders.due[:] = self.step + 1
        else:
            change = self._bidders.next_change(self._positions, self.step, self._rise, self.offer)
            steps = min(change - self.step, at_most)
        if self._auction.tracing and steps <= LONGEST_QUIET_STRETCH_TRACED:
            steps = 1
        self.step += steps
        return steps

    def raise_prices(self, step: float, products: ArrayLike | None = None) -> None:
        """Raise the price of these products, or of all that are open, step by step until a bid could change."""
        rising = self._open if products is None else self._chosen(products)
        self._kernel.raise_prices(self._terms, rising, self._start_price, step, self.advance(step))

    def _record(self, products: Products, closing: Products) -> None:
        names = [bidder.name for bidder in self._auction.bidders]
        bidding = self.limits if self.step > 1 and not self._movable else self.bids + self.won
        for product in np.flatnonzero(products & bidding.any(axis=0)):
            bids = self.bids[:, product] + self.won[:, product]
            self._auction.record(
                "clock",
                round=self.number,
                step=self.step,
                product=self._auction.grid.products[product],
                price=self.prices[product],
                offered=self._published[product],
                demand=bids.sum(),
                bids={names[bidder]: bids[bidder] for bidder in np.flatnonzero(bids)},
                closes=closing[product],
            )
