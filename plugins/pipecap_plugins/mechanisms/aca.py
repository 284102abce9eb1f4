from collections.abc import Collection

import attrs

from pipecap import Allocation, Auction, Mechanism, kit, option


@attrs.frozen
class AscendingClock(Mechanism):
    """Each pipeline's price rises until demand fits.

    These are ascending clocks, one for each product, and all run at once. A product's price rises while demand
    exceeds the volume offered, and no bid may rise. When it closes, each bidder gets its whole bid at that price.
    Each round offers what is still unsold.
    Source: Csercsik, arXiv 2002.06554, section 2.3.
    """

    name = "aca"
    properties = ("no-deficit", "non-wasteful")

    rounds: int = option(3, "How many rounds.", minimum=1)
    step: float | None = option(None, "The price step; the scenario's tick if none is given.", above=0)
    start_price: float = option(0.0, "The price at which every clock starts.", minimum=0)
    gas: str = kit.gas_option()
    release: bool = kit.release_option()

    def claims(self) -> Collection[str]:
        return self.properties if self.gas == "market" and not self.start_price else ("no-deficit",)

    def allocate(self, auction: Auction) -> Allocation:
        def run_clock(clock: kit.Round) -> None:
            while True:
                excess_demand = clock.collect_bids()
                clock.close(excess_demand <= 0)
                if clock.is_over:
                    return
                clock.forbid_raises()
                clock.raise_prices(self.step or auction.grid.tick)

        return kit.sell_in_rounds(
            auction,
            self.rounds,
            run_clock,
            start_price=self.start_price,
            gas=self.gas,
            release=self.release,
            read_only=True,
        )
