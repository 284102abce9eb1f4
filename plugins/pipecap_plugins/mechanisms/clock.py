"""The bookkeeping that all clock auctions share."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from pipecap import Allocation, Array, Auction, Offer, PluginError

Products = NDArray[np.bool_]

TOLERANCE = 1e-9
"""Demand within this share of a product's capacity counts as equal to the volume offered."""
MOST_STEPS_ASKED = 100_000
MOST_STEPS = 10**12
LONGEST_QUIET_STRETCH_TRACED = 10


def on_sale_to(auction: Auction, offered: Array) -> Array:
    """What each bidder may bid for: all that is offered, except other participants' sources."""
    limits = np.tile(offered, (len(auction.bidders), 1))
    for product, link in enumerate(auction.grid.links[: len(offered)]):
        if link.participant is not None:
            limits[[bidder.name != link.participant for bidder in auction.bidders], product] = 0.0
    return limits


class Round:
    """One round of simultaneous clocks, one for each product. Matrices have a row for each bidder."""

    def __init__(self, auction: Auction, offered: Array, earlier: Sequence[Array], price: float) -> None:
        self.offered = offered
        self.open: Products = offered > 0
        self.prices = np.full(len(offered), float(price))
        self.limits = on_sale_to(auction, offered)
        self.minimums: Array | None = None
        self.bids, self.won, self.charges = (np.zeros(self.limits.shape) for _ in range(3))
        self.step = 1
        self.had_bids = False
        self._auction, self._number = auction, len(earlier) + 1
        self._earlier = [tuple(won[bidder] for won in earlier) for bidder in range(len(auction.bidders))]
        self._slack = TOLERANCE * auction.grid.capacity
        self._due = [1] * len(auction.bidders)  # the step at which each bidder might next change its bids
        self._steps_asked = 0

    def _offer(self, bidder: int, opening: bool) -> Offer:
        minimum = None if self.minimums is None else self.minimums[bidder]
        return Offer(self.prices, self.limits[bidder], minimum, self.won[bidder], self._earlier[bidder], opening)

    def collect_bids(self) -> Array:
        """Take this step's bids. Return each product's excess demand, which is exactly 0 where it sells out."""
        self._steps_asked += 1
        if self._steps_asked > MOST_STEPS_ASKED or self.step > MOST_STEPS:
            raise PluginError(
                f"the clock on {self._auction.grid.products[int(self.open.argmax())]!r} did not end within its limit"
                f" ({MOST_STEPS_ASKED:,} steps with questions to bidders, or {MOST_STEPS:.0e} in all)."
                " Use a larger step, or bidders who drop out."
            )
        for bidder, due in enumerate(self._due):
            if due <= self.step:
                self.bids[bidder] = self._auction.bidders[bidder].volumes(self._offer(bidder, self.step == 1))
        self.had_bids = self.had_bids or bool(self.bids.any())
        excess: Array = self.bids.sum(axis=0) - self.offered
        excess[np.abs(excess) <= self._slack] = 0.0
        return excess

    def close(self, products: Products) -> None:
        """Each bidder gets its whole bid on these products, at their current prices."""
        if self._auction.tracing:
            self._record(self.open, products)
        self._award(products)

    def close_at_minimums(self, products: Products) -> None:
        """Each bidder gets the least that it had to bid on these products, whatever it has just bid."""
        minimums = 0.0 if self.minimums is None else self.minimums
        self.ask_again(((self.bids != minimums) & products).any(axis=1))
        self.bids = np.where(products, minimums, self.bids)
        if self._auction.tracing:
            self._record(products, products)
        self._award(products)
        self.limits[:, products] = 0.0

    def _award(self, products: Products) -> None:
        if products.any():
            awarded = self.bids * products
            self.won += awarded
            self.charges += awarded * self.prices
            self.bids -= awarded
            self.open = self.open & ~products
            if self.minimums is not None:
                self.minimums[:, products] = 0.0

    def ask_again(self, bidders: NDArray[np.bool_]) -> None:
        """Put the next step's question to these bidders, as more than the prices has changed for them."""
        for bidder in np.flatnonzero(bidders):
            self._due[bidder] = self.step + 1

    def advance(self, rise: float, at_most: int = MOST_STEPS) -> int:
        """Go on to the next step at which a bid could change, and return how many steps on that is.

        No price may gain more than `rise` a step. The result is the same as if everybody were asked at every step.
        """
        for bidder, due in enumerate(self._due):
            if due <= self.step:
                bidding = self.limits[bidder].any()
                patience = (
                    self._auction.bidders[bidder].patience(self._offer(bidder, False), rise) if bidding else MOST_STEPS
                )
                self._due[bidder] = self.step + 1 + patience
        steps = min(min(self._due) - self.step, at_most)
        if self._auction.tracing and steps <= LONGEST_QUIET_STRETCH_TRACED:
            steps = 1
        self.step += steps
        return steps

    def _record(self, products: Products, closing: Products) -> None:
        names = [bidder.name for bidder in self._auction.bidders]
        for product in np.flatnonzero(products & (self.limits if self.step > 1 else self.bids).any(axis=0)):
            bids = self.bids[:, product]
            self._auction.record(
                "clock",
                round=self._number,
                step=self.step,
                product=self._auction.grid.products[product],
                price=self.prices[product],
                offered=self.offered[product],
                demand=bids.sum(),
                bids={names[bidder]: bids[bidder] for bidder in np.flatnonzero(bids)},
                closes=closing[product],
            )


def sell_in_rounds(
    auction: Auction, rounds: int, price: float, run_clock: Callable[[Round], None], set_aside: float = 0.0
) -> Allocation:
    """Each round offers what is still unsold. The auction ends early once nobody bids for any of it."""
    capacity = auction.grid.capacity
    won: list[Array] = []
    rights, charges = np.zeros((2, len(auction.bidders), len(capacity)))
    steps = last_with_bids = 0
    for number in range(1, rounds + 1):
        kept_back = set_aside if number == 1 else 0.0
        offered = capacity * (1 - kept_back) - rights.sum(axis=0)
        clock = Round(auction, np.where(offered > TOLERANCE * capacity, offered, 0.0), won, price)
        if clock.open.any():
            run_clock(clock)
            steps += clock.step
        won.append(clock.won)
        rights += clock.won
        charges += clock.charges
        if clock.had_bids:
            last_with_bids = number
        elif not kept_back:
            break
    return Allocation(
        rights, charges.sum(axis=1), charges=charges, steps=steps, details={"last_round_with_bids": last_with_bids}
    )
