from collections.abc import Collection

import attrs
import numpy as np

from pipecap import Allocation, Auction, InputError, Mechanism, kit, option

SMALL_STEPS_IN_A_LARGE_ONE = 5
MOST_STEPS = 10**12


def _whole_multiple(large: float, small: float) -> int | None:
    ratio = large / small
    return round(ratio) if 0.5 < ratio < MOST_STEPS and abs(ratio - round(ratio)) < 1e-9 * ratio else None


@attrs.frozen
class RegulatedClock(Mechanism):
    """As in the EU, each pipeline's price rises until demand fits.

    A product's price rises by large steps. At the first undersell it goes back, and rises by small steps, with
    each bid between the bidder's last two. If demand still exceeds supply one small step below the undersell, the
    product closes with the undersell's price and bids. Three rounds and a set-aside stand in for the calendar. Under a
    real one it holds one clock in each sale, as the law does. Source: Regulation (EU) 2017/459, Articles 8 and 17.
    """

    name = "cam"
    properties = ("no-deficit", "non-wasteful")

    large_step: float | None = option(None, "A whole multiple of the small step; five if none is given.", above=0)
    small_step: float | None = option(None, "If none is given, the scenario's tick, or what is next below it.", above=0)
    _rounds: int | None = option(None, "How many rounds. If none is given, 3, or 1 under a calendar.", minimum=1)
    _set_aside: float | None = option(
        None,
        "The share kept out of the first round. If none is given, 0.1, or 0 under a calendar.",
        minimum=0,
        maximum=1,
    )
    max_steps: int | None = option(None, "A round's deadline. What is still open then rolls over unsold.", minimum=1)
    gas: str = kit.gas_option()
    release: bool = kit.release_option()

    def __attrs_post_init__(self) -> None:
        if self.large_step and self.small_step and not _whole_multiple(self.large_step, self.small_step):
            raise InputError(
                f"large_step ({self.large_step:g}) must be a whole multiple of small_step ({self.small_step:g})"
            )

    @property
    def rounds(self) -> int:
        """With no calendar."""
        return 3 if self._rounds is None else self._rounds

    @property
    def set_aside(self) -> float:
        """With no calendar."""
        return 0.1 if self._set_aside is None else self._set_aside

    def claims(self) -> Collection[str]:
        return self.properties if self.gas == "market" and self.set_aside < 1 else ("no-deficit",)

    def _steps(self, tick: float) -> tuple[float, int]:
        """The small step, and how many of them make a large one."""
        small = self.small_step or tick
        if self.large_step is None:
            return small, SMALL_STEPS_IN_A_LARGE_ONE
        if ratio := _whole_multiple(self.large_step, small):
            return small, ratio
        ratio = int(np.ceil(self.large_step / small))
        return self.large_step / ratio, ratio

    def allocate(self, auction: Auction) -> Allocation:
        small_step, large = self._steps(auction.grid.tick)
        deadline = self.max_steps or 2 * MOST_STEPS

        def run_clock(clock: kit.Round) -> None:
            level = np.zeros(len(clock.prices))  # each price, in small steps
            undersell = np.full(len(level), np.inf)  # the level of each first-time undersell
            while True:
                excess_demand = clock.collect_bids()
                # Paragraph 15: a first-time undersell sends the price back by a large step.
                undersold = clock.open & (excess_demand < 0) & (undersell == np.inf) & (clock.step > 1)
                undersell[undersold] = level[undersold]
                level[undersold] -= large
                # Paragraphs 12 to 14, and the end of 15.
                clock.close(clock.open & (excess_demand <= 0) & ~undersold)
                # Paragraphs 8 and 16: no bid may rise, but after an undersell it may go back to the one before.
                clock.limits = np.where(undersold, clock.limits, clock.bids)
                if undersold.any():
                    clock.minimums = np.where(undersold, clock.bids, clock.minimums)
                    clock.ask_again((clock.limits != clock.bids).any(axis=1))
                # Paragraph 17: with no small step left, fall back to the undersell.
                exhausted = clock.open & (level + 1 == undersell)
                if exhausted.any():
                    clock.prices[exhausted] = undersell[exhausted] * small_step
                    clock.close_at_minimums(exhausted)
                # Paragraph 22: what is open at the deadline is not allocated.
                if clock.is_over or clock.step >= deadline:
                    return

                rises = np.where(undersell == np.inf, large, 1)[clock.open]
                small_steps_left = (undersell - 1 - level)[clock.open].min()
                steps = clock.advance(rises.max() * small_step, int(min(small_steps_left, deadline - clock.step)))
                level[clock.open] += steps * rises
                clock.prices[clock.open] = level[clock.open] * small_step

        rounds, set_aside = self.rounds, self.set_aside
        if auction.sale.in_calendar:  # which has its own later sales, and its own set-aside
            rounds, set_aside = self._rounds or 1, self._set_aside or 0.0
        return kit.sell_in_rounds(auction, rounds, run_clock, set_aside=set_aside, gas=self.gas, release=self.release)
