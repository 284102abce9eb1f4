"""Climbing a utility that can only be sampled. Both the search and the verifier do it this way.

A bidder perturbs all its parameters at random, and plays a pair of auctions: one with the perturbation added, and one
with it subtracted. Its gain between the two, times the perturbation, estimates the slope of its utility (simultaneous
perturbation: Spall, IEEE Transactions on Automatic Control 37, 1992).
"""

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.equilibrium.strategies import Strategy
from pipecap.interfaces import Bidder
from pipecap.model import Array

STEP_PER_STANDARD_ERROR = 0.22
"""A step is this share of a perturbation's width for each standard error of slope."""
MOST_LEARNING_RATE = 7.0
"""With ample draws, a step grows no further than this many widths for a correlation of 1."""


class BidderPair(NamedTuple):
    """A strategy with one perturbation added, and with it subtracted."""

    plus: Bidder
    minus: Bidder


@attrs.frozen(eq=False)
class Slope:
    """An estimate of how a player's utility changes with each parameter."""

    correlations: Array
    """For each parameter, the correlation of its perturbation with the gain."""
    pairs: int
    """How many pairs of auctions that rests on."""

    @property
    def in_standard_errors(self) -> Array:
        return np.asarray(self.correlations * np.sqrt(self.pairs))


@attrs.frozen(eq=False)
class Perturbations:
    """Some random perturbations of one strategy."""

    strategy: Strategy
    widths: Array
    """For each parameter, their standard deviation."""
    directions: Array
    """By perturbation and parameter, a standard normal number."""
    bidders: list[BidderPair]
    """By perturbation."""

    @classmethod
    def draw(cls, strategy: Strategy, widths: Array, count: int, rng: np.random.Generator) -> "Perturbations":
        directions = rng.standard_normal((count, len(strategy.parameters)))
        bidders = []
        for direction in directions:
            change = widths * direction
            plus = strategy.at(strategy.positions + change)
            minus = strategy.at(strategy.positions - change)
            bidders.append(BidderPair(plus.bidder, minus.bidder))
        return cls(strategy, widths, directions, bidders)

    def slope(self, played: NDArray[np.int64], gains: Array) -> Slope:
        """The slope, from the number of the perturbation `played` in each pair, and what plus gained over minus."""
        succeeded = ~np.isnan(gains)
        gains = gains[succeeded]
        directions = self.directions[played][succeeded]
        typical_gain = np.sqrt((gains**2).mean()) if len(gains) else 0.0
        if not typical_gain:
            return Slope(np.zeros(len(self.strategy.parameters)), len(gains))
        return Slope((gains[:, None] * directions).mean(axis=0) / typical_gain, len(gains))

    def step_uphill(self, slope: Slope) -> Strategy:
        """The strategy after one step along the slope. No parameter moves by more than its width."""
        learning_rate = min(STEP_PER_STANDARD_ERROR * np.sqrt(slope.pairs), MOST_LEARNING_RATE)
        step = self.widths * np.clip(learning_rate * slope.correlations, -1, 1)
        return self.strategy.at(self.strategy.positions + step)


def is_at_rest(slopes: Sequence[Array], steps: int) -> bool:
    """Whether the slopes of the latest steps, summed, are no larger than noise would make them.

    The slopes count in standard errors. So under noise alone the statistic is chi-squared, with one degree of freedom
    for each parameter. It may exceed its mean by one standard deviation.
    """
    if len(slopes) < steps:
        return False
    squared_drifts = np.sum(slopes[-steps:], axis=0) ** 2 / steps
    freedom = len(squared_drifts)
    return bool(squared_drifts.sum() <= freedom + np.sqrt(2 * freedom))
