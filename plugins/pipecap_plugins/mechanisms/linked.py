from collections.abc import Collection

import attrs
import numpy as np

from pipecap import Allocation, Array, Auction, Mechanism, kit, option

MOST_MOVES_AT_ONE_PRICE = 50


def _move(clock: kit.Round, wishes: Array) -> None:
    """Take each bidder towards its wish, as far as is needed to relieve the over-asked products that it would cut."""
    for _ in range(MOST_MOVES_AT_ONE_PRICE):
        excess_demand = clock.excess_demand()
        cuts = np.where((excess_demand > 0) & (clock.bids - wishes > 1e-9 * clock.offered), clock.bids - wishes, 0.0)
        if not cuts.any():
            return
        needed = np.minimum(excess_demand / np.where(cuts.any(axis=0), cuts.sum(axis=0), np.inf), 1.0)
        share = np.where(cuts > 0, needed, 0.0).max(axis=1, keepdims=True)
        clock.bids = np.where(share == 1, wishes, clock.bids + share * (wishes - clock.bids))
    clock.bids = np.where(cuts.any(axis=1, keepdims=True), wishes, clock.bids)


@attrs.frozen
class LinkedClocks(Mechanism):
    """Rising prices that stop together, so shippers can change route.

    At each step every bidder names the rights that it would now like. Activity rule: a bid moves towards that wish
    only if it gives up volume on an over-asked product, and only as far as it takes to relieve that product. It
    moves as a whole, so routes stay whole. Prices rise where demand is still too high, and all products close when
    it is nowhere so, each at the last price at which it was over-asked.
    The clocks end because a price rises only while somebody still wishes for the product at that
    price, and nobody does beyond its highest value.
    """

    name = "linked"
    properties = ("no-deficit", "non-wasteful")

    rounds: int = option(3, "How many rounds.", minimum=1)
    step: float | None = option(None, "The price step; the scenario's tick if none is given.", above=0)
    gas: str = kit.gas_option()
    release: bool = kit.release_option()

    def claims(self) -> Collection[str]:
        return self.properties if self.gas == "market" else ("no-deficit",)

    def allocate(self, auction: Auction) -> Allocation:
        step = self.step or auction.grid.tick

        def run_clock(clock: kit.Round) -> None:
            clock.allow_moves()
            clock.collect_bids()
            while (over_asked := clock.excess_demand() > 0).any():
                clock.close(np.zeros_like(over_asked))  # none yet, but the trace shows the step
                standing = clock.bids.copy()
                clock.raise_prices(step, over_asked)
                clock.collect_bids()
                wishes, clock.bids = clock.bids, standing
                _move(clock, wishes)
            clock.prices = np.maximum(clock.prices - step, 0.0)
            clock.close(clock.open)

        return kit.sell_in_rounds(auction, self.rounds, run_clock, gas=self.gas, release=self.release)
