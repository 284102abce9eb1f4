"""Selling product by product, in rounds."""

from collections.abc import Callable
from typing import Any

import attrs

from pipecap.errors import InputError
from pipecap.interfaces import Auction, option
from pipecap.kit.clock import Round
from pipecap.kit.leftovers import note_what_is_left
from pipecap.kit.stage import Stage
from pipecap.model import Allocation
from pipecap.notes import note


def release_option() -> Any:
    """The option `release`, for a mechanism that hands it on to `sell_in_rounds`.

    Returns:
        An attrs field, false by default.

    Example:
        >>> @attrs.frozen
        ... class Mine:
        ...     release: bool = pipecap.kit.release_option()
        >>> Mine().release
        False
    """
    return option(False, "Whether unused rights go back on sale after a round. The auctioneer keeps both prices.")


def sell_in_rounds(
    auction: Auction,
    rounds: int,
    sell: Callable[[Round], None],
    *,
    start_price: float = 0.0,
    set_aside: float = 0.0,
    gas: str = "market",
    release: bool = False,
    after: Allocation | None = None,
    asks: str = "volumes",
    read_only: bool = False,
) -> Allocation:
    """Offer what is still unsold, round after round, until nobody bids for it or the rounds are over.

    Args:
        auction: The auction.
        rounds: The most rounds.
        sell: Runs one round, and awards what it will through the `Round` that it is given.
        start_price: The price of every product at a round's opening.
        set_aside: The share of capacity that is kept out of the first of these rounds.
        gas: "market" to sell pipelines alone, and clear limited sources competitively among those who can ship
            from them. "auction" to sell limited sources like pipelines.
        release: Whether the rights that a bidder's best flows leave unused go back on sale after each round.
        after: An earlier sale in this auction, to go on from. One round and then two give what three would.
        asks: Has no effect.
        read_only: Whether the round's `bids`, `limits` and `minimums` can only be replaced whole, and not written
            into. The round then knows which bids have changed, which is far faster on a large grid.

    Returns:
        The rights, and the payments by product, with those of any earlier sale.

    Example:
        >>> class Clock(pipecap.Mechanism):
        ...     def allocate(self, auction):
        ...         def sell(clock):
        ...             while True:
        ...                 clock.close(clock.collect_bids() <= 0)
        ...                 if clock.is_over:
        ...                     return
        ...                 clock.forbid_raises()
        ...                 clock.raise_prices(1.0)
        ...
        ...         return pipecap.kit.sell_in_rounds(auction, 3, sell)
        >>> pipecap.run(Clock, "paper-example").metrics["revenue"]
        780.0
    """
    if rounds < 1:
        raise InputError(f"there must be at least one round, not {rounds}")
    if release and auction.grid.bookings and not auction.grid.uioli:
        note("release", "release=true frees only rights won in this sale, and no booking. Try --change uioli=true.")
    stage = Stage(auction, gas, release, after)
    for rounds_left in reversed(range(rounds)):
        is_first = rounds_left == rounds - 1
        kept_back = set_aside if is_first else 0.0
        clock = stage.open_round(start_price, kept_back, rounds_left, read_only)
        if not clock.is_over:
            sell(clock)
            stage.steps += clock.step
        next_may_differ = clock.had_bids or kept_back or clock.quoted_a_rent
        if not next_may_differ:
            break
        stage.close_round(clock)
    allocation = stage.finish()
    note_what_is_left(stage.standing, clock, rounds)
    return allocation


def sell_once(
    auction: Auction,
    sell: Callable[[Round], None],
    *,
    gas: str = "market",
    after: Allocation | None = None,
    asks: str = "volumes",
) -> Allocation:
    """Offer all that is unsold in one round, at a price of zero, for a rule that has no more rounds to give.

    Args:
        auction, sell, gas, after, asks: As for `sell_in_rounds`.

    Returns:
        The rights, and the payments by product.

    Example:
        >>> class EqualShares(pipecap.Mechanism):
        ...     def allocate(self, auction):
        ...         return pipecap.kit.sell_once(auction, lambda sale: sale.award(sale.limits / len(sale.limits)))
        >>> pipecap.run(EqualShares, "paper-example").metrics["allocated"]
        1.0
    """
    stage = Stage(auction, gas, release=False, after=after)
    clock = stage.open_round(start_price=0.0, set_aside=0.0, rounds_left=0, read_only=False)
    if not clock.is_over:
        sell(clock)
    stage.steps += 1
    stage.close_round(clock)
    allocation = stage.finish()
    note_what_is_left(stage.standing, clock, rounds=None)
    return allocation if after else attrs.evolve(allocation, details={})
