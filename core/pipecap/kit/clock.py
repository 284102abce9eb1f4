"""One round of selling product by product: the bookkeeping that all clocks share."""

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipecap.errors import InputError, PluginError
from pipecap.interfaces import Auction
from pipecap.kit.clock_bidders import ClockBidders
from pipecap.kit.gas import limited_sources
from pipecap.model import Array, Offer
from pipecap.model.gas import Contracts
from pipecap.solvers import layouts as at
from pipecap.solvers.flows import left_over
from pipecap.solvers.kernels import kernel
from pipecap.solvers.layouts import Positions
from pipecap.solvers.tolerances import TOLERANCE
from pipecap.standing import Standing

Products = NDArray[np.bool_]

MOST_STEPS_ASKED = 100_000
MOST_STEPS = 10**12
LONGEST_QUIET_STRETCH_TRACED = 10
HAIR = 1e-7
"""Bidders see quotes that are lower by this share, as the last buyer at a competitive price would not open a bid."""


@attrs.frozen(eq=False, kw_only=True)
class RoundTerms:
    """What is settled before a round opens."""

    offered: Array
    start_price: float
    rounds_left: int
    contracts: Contracts | None
    """The gas that bidders plan on. It is None where no gas market sells it."""
    read_only: bool
    """Whether the mechanism has promised not to write into the round's matrices."""


class Round:
    """One round of simultaneous clocks, one for each product. Matrices have a row for each bidder.

    A mechanism collects bids, closes or awards what it will, applies its activity rule, and raises the prices.
    Under `gas=market` the limited sources are never open, and no bid on them shows here.
    """

    def __init__(self, auction: Auction, standing: Standing, terms: RoundTerms) -> None:
        self._auction = auction
        self._standing = standing
        self._terms = terms
        self._kernel = kernel("books")
        shape = standing.won.shape

        # What all bidders face, as the one table that the kernels read.
        self._table = np.zeros((at.CHANGED + 1, shape[1]))
        self._table[at.PUBLISHED] = terms.offered
        self._table[at.OFFERED] = terms.offered
        self._table[at.CLOCK] = terms.start_price
        self._table[at.SLACK] = TOLERANCE * auction.grid.capacity
        self._table[at.FILL] = 1.0
        self._table[at.CHANGED] = 1.0
        self._prices: Array = self._table[at.CLOCK]
        self._offered: Array = self._table[at.OFFERED]
        self._quoted: Products | None = None
        self._contracts = np.zeros(shape)
        if terms.contracts is not None:
            self._quote_gas(terms.contracts)
        self._open: Products = self._offered > 0
        self._is_over = not np.count_nonzero(self._open)
        self._scratch = np.empty(shape[1], np.int64)

        # Where each bidder stands. Until a minimum can be set, one row of zeros serves them all.
        self._limits = standing.open_to_each(self._offered)
        self._minimums = np.zeros((1, shape[1]) if terms.read_only else shape)
        self._bids = np.zeros(shape)
        self._won = np.zeros(shape)
        self._charges = np.zeros(shape)
        self._bidders = ClockBidders(auction.bidders, standing, self._table, terms.rounds_left, terms.read_only)
        self._gather_positions()

        # How far the clocks have come.
        self.number = len(standing.rounds) + 1
        self.step = 1
        self.had_bids = False
        self.over_asked_at_opening = np.zeros(shape[1], np.bool_)
        self.quoted_a_rent = terms.contracts is not None and bool(terms.contracts.quotes.any())
        self._steps_asked = 0
        self._rise = 0.0
        self._movable = False
        self._has_revised_outlooks = False

    def _quote_gas(self, contracts: Contracts) -> None:
        """Take the limited gas off the clocks, and let each bidder plan on its own contracts and the open gas."""
        self._quoted = limited_sources(self._auction.grid)
        self._contracts = contracts.volumes
        open_gas = left_over(self._offered * self._quoted, contracts.volumes.sum(axis=0))
        self._gas_limits = self._standing.open_to_each(open_gas) + contracts.volumes
        self._table[at.QUOTED] = self._quoted
        self._table[at.QUOTES] = contracts.quotes * (1 - HAIR)
        self._table[at.GAS] = open_gas
        self._offered[self._quoted] = 0.0

    # What a mechanism can read and set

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
        """The price of each product."""
        return self._prices

    @prices.setter
    def prices(self, prices: ArrayLike) -> None:
        self._prices[:] = prices

    @property
    def bids(self) -> Array:
        """The standing bids."""
        return self._shown(self._bids)

    @bids.setter
    def bids(self, bids: ArrayLike) -> None:
        self._bids = self._checked_matrix(bids)
        self._after_replacing()

    @property
    def limits(self) -> Array:
        """The most that each bidder may bid at the next step. After raising one, call `ask_again`."""
        return self._shown(self._limits)

    @limits.setter
    def limits(self, limits: ArrayLike) -> None:
        self._limits = self._checked_matrix(limits)
        self._after_replacing()

    @property
    def minimums(self) -> Array:
        """The least that each bidder must bid at the next step."""
        return self._shown(self._minimums)

    @minimums.setter
    def minimums(self, minimums: ArrayLike) -> None:
        self._minimums = self._checked_matrix(minimums)
        self._after_replacing()

    def offer(self, bidder: int) -> Offer:
        """The question that now stands for the bidder at this position, for a mechanism that asks one at a time."""
        prices = self._prices
        limit = self._limits[bidder]
        contract = None
        if self._quoted is not None:
            prices = np.where(self._quoted, self._table[at.QUOTES], prices)
            limit = limit + self._gas_limits[bidder]
            contract = self._contracts[bidder]
        minimum = self._minimums[bidder % len(self._minimums)]
        is_opening = not self._steps_asked
        return Offer(
            prices,
            limit,
            minimum=minimum if np.count_nonzero(minimum) else None,
            held=self._won[bidder],
            earlier=tuple([won[bidder] for won in self._standing.rounds]),
            opening=is_opening,
            offered=self._terms.offered,
            demand=None if is_opening else self._table[at.DEMAND],
            round=self.number,
            rounds_left=self._terms.rounds_left,
            rise=self._rise,
            movable=self._movable,
            quoted=self._quoted,
            step=self.step,
            bid=self._bids[bidder],
            contract=contract,
        )

    # Asking

    def collect_bids(self) -> Array:
        """Take this step's `bids`, and return `excess_demand()`."""
        self._require_an_end()
        is_opening = not self._steps_asked
        if is_opening:
            self._bidders.take_outlooks(self.offer, self._movable)
        elif not self._has_revised_outlooks:
            self._revise_outlooks()
        self._bidders.collect_bids(self._positions, self.step, self._rise, self.offer)
        excess = self.excess_demand()
        if is_opening:
            self._table[at.FIRST_DEMAND] = self._table[at.DEMAND]
            self.over_asked_at_opening = excess > 0
            self.had_bids = bool(np.count_nonzero(self._bids))
        self._steps_asked += 1
        return excess

    def excess_demand(self) -> Array:
        """Publish the standing bids' total. Return it less the volume offered: exactly 0 if sold out or closed."""
        self._allow_for_writes()
        excess = np.zeros(len(self._open))
        self._kernel.publish_demand(self._table, self._open, self._scratch, self._bids, excess)
        return excess

    def ask_again(self, bidders: ArrayLike) -> None:
        """Put the next step's question to these bidders, as more than the prices has changed for them."""
        self._bidders.due[np.asarray(bidders)] = self.step + 1

    # Awarding

    def award(self, volumes: ArrayLike, prices: ArrayLike | None = None) -> None:
        """Give each bidder these volumes of the open products, out of its bid, at the clock's prices or at others."""
        awarded = self._checked_matrix(volumes) * self._open
        if not awarded.any():
            return
        self._won += awarded
        self._charges += awarded * (self._prices if prices is None else np.asarray(prices, np.float64))
        self._bids = left_over(self._bids, awarded)
        self._limits = left_over(self._limits, awarded)
        self._offered[:] = np.maximum(self._offered - awarded.sum(axis=0), 0.0)
        self.had_bids = True
        self._after_replacing()

    def close(self, products: ArrayLike) -> None:
        """Each bidder gets its whole bid on these products, at their current prices, and their clocks stop."""
        closing = self._checked_products(products)
        if self._auction.tracing:
            self._record(self._open, closing)
        self._close(closing)

    def close_at_minimums(self, products: ArrayLike) -> None:
        """Each bidder gets the least that it had to bid on these products, whatever it has just bid."""
        closing = self._checked_products(products)
        is_cut = (self._bids != self._minimums) & closing
        self.ask_again(is_cut.any(axis=1))
        self.bids = np.where(closing, self._minimums, self._bids)
        if self._auction.tracing:
            self._record(closing, closing)
        self._close(closing)

    # Activity rules

    def forbid_raises(self) -> None:
        """The usual activity rule, for the next step: no bid may rise."""
        self._allow_for_writes()
        self._kernel.forbid_raises(self._table, self._open, self._scratch, self._bids, self._limits)
        self._movable = False

    def allow_moves(self) -> None:
        """A looser activity rule, from the next step on: a bid may be anything up to the volume offered."""
        self.limits = self._standing.open_to_each(self._offered)
        self._movable = True

    # Going on

    def advance(self, rise: float, at_most: int = MOST_STEPS) -> int:
        """Go on to the next step at which a bid could change, and return how many steps on that is.

        The caller sets the prices, and none may gain more than `rise` a step. The result is the same as if
        everybody were asked at every step.
        """
        if not rise > 0:
            raise InputError(f"a clock's step must be above zero, not {rise}")
        self._rise = float(rise)
        if not self._has_revised_outlooks:
            self._revise_outlooks()
        if self._movable:
            self._bidders.due[:] = self.step + 1
            steps = 1
        else:
            next_change = self._bidders.next_change(self._positions, self.step, self._rise, self.offer)
            steps = min(next_change - self.step, at_most)
        if self._auction.tracing and steps <= LONGEST_QUIET_STRETCH_TRACED:
            steps = 1
        self.step += steps
        return steps

    def raise_prices(self, step: float, products: ArrayLike | None = None) -> None:
        """Raise the price of these products, or of all that are open, step by step until a bid could change."""
        rising = self._open if products is None else self._checked_products(products)
        steps = self.advance(step)
        self._kernel.raise_prices(self._table, rising, float(self._terms.start_price), step, steps)

    # The books

    def _shown(self, matrix: Array) -> Array:
        return np.broadcast_to(matrix, self._won.shape) if self._terms.read_only else matrix  # a view is read-only

    def _allow_for_writes(self) -> None:
        """The kernels add up only the products whose bids have changed. A mechanism may have changed any of them."""
        if not self._terms.read_only:
            self._table[at.CHANGED] = 1.0

    def _after_replacing(self) -> None:
        """Tell the kernels that a whole matrix is new."""
        self._table[at.CHANGED] = 1.0
        self._bidders.watch_all_products()
        self._gather_positions()

    def _gather_positions(self) -> None:
        standing = self._standing
        self._positions = Positions(
            self._limits, self._minimums, self._bids, self._won, standing.spare, standing.held, self._contracts
        )

    def _checked_matrix(self, values: ArrayLike) -> Array:
        """A copy that compiled code, which checks no bounds, can use safely."""
        matrix = np.array(values, np.float64, order="C")
        if matrix.shape != self._won.shape:
            raise InputError(f"expected a row for each bidder and a column for each product, not shape {matrix.shape}")
        return matrix

    def _checked_products(self, products: ArrayLike) -> Products:
        chosen = np.array(products, np.bool_)
        if chosen.shape != self._open.shape:
            raise InputError(f"expected true or false for each of the {len(self._open)} products")
        return chosen

    def _require_an_end(self) -> None:
        if self._steps_asked >= MOST_STEPS_ASKED or self.step > MOST_STEPS:
            product = self._auction.grid.products[int(self._open.argmax())]
            raise PluginError(
                f"the clock on {product!r} did not end within its limit"
                f" ({MOST_STEPS_ASKED:,} steps with questions to bidders, or {MOST_STEPS:.0e} in all)."
                " Use a larger step, or bidders who drop out."
            )

    def _revise_outlooks(self) -> None:
        """Let the bidders revise their outlooks, once, on seeing the first step's demand."""
        self._has_revised_outlooks = True
        self._bidders.take_outlooks(self.offer, self._movable, self._limits)
        self._bidders.keep_long_plans(self._standing.spare)

    def _close(self, closing: Products) -> None:
        self._is_over = self._kernel.close(
            self._positions, self._table, self._open, self._scratch, closing, self._charges
        )

    def _record(self, products: Products, closing: Products) -> None:
        """Add this step to the trace, for those of the products that anybody bids on."""
        names = [bidder.name for bidder in self._auction.bidders]
        claims = self._bids + self._won
        bidding = self._limits if self.step > 1 and not self._movable else claims
        for product in np.flatnonzero(products & bidding.any(axis=0)):
            bids = claims[:, product]
            self._auction.record(
                "clock",
                round=self.number,
                step=self.step,
                product=self._auction.grid.products[product],
                price=self._prices[product],
                offered=self._terms.offered[product],
                demand=bids.sum(),
                bids={names[bidder]: bids[bidder] for bidder in np.flatnonzero(bids)},
                closes=closing[product],
            )


def charges_of(finished: Round) -> Array:
    """For the kit: what each bidder pays for each product in this round."""
    return finished._charges
