from collections.abc import Collection

import attrs
import numpy as np

from pipecap import Allocation, Auction, Mechanism, kit, option


@attrs.frozen
class ClinchingClock(Mechanism):
    """Rising prices, with each unit paid for when it becomes certain.

    The clocks run as in `aca`. At each step a bidder clinches whatever the others' bids leave of the volume offered,
    and pays that step's price for it. If demand falls below the volume at one step, those who cut their bids share
    the rest at the price before. On one pipeline that is VCG, to within a step.
    Source of the rule: Ausubel, American Economic Review 94(5), 2004.
    """

    name = "clinch"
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
            while True:
                excess_demand = clock.collect_bids()
                undersold = clock.open & (excess_demand < 0) & (clock.step > 1)
                if undersold.any():
                    cuts = (clock.limits - clock.bids) * undersold
                    share = -excess_demand / np.where(undersold, cuts.sum(axis=0), np.inf)
                    clock.bids = clock.bids + cuts * share
                    clock.award(cuts * share, clock.prices - step)
                    clock.ask_again(cuts.any(axis=1))
                clock.close(excess_demand <= 0)
                if clock.is_over:
                    return
                clock.award(np.maximum(clock.bids - excess_demand, 0.0))  # what the others' bids leave
                clock.forbid_raises()
                clock.raise_prices(step)

        return kit.sell_in_rounds(auction, self.rounds, run_clock, gas=self.gas, release=self.release)
