"""One player's small steps uphill, from noisy measurements of its utility."""

from itertools import compress

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.equilibrium.strategies import Dial, Family, Strategy
from pipecap.model import Array

MEMORY = 4
"""How many steps count as recent."""
LONGEST_STEP = 5
"""In strides."""
RIDGE = 0.01
"""Keeps a step finite where two dials overlap wholly."""
VERY_CLEAR = 3.2
"""In standard errors. The case for a held dial is weighed at every step, so the bar is high."""


@attrs.frozen
class Menu:
    """What one player tries in one step: two probes on each dial, and then some leaps."""

    strategy: Strategy
    dials: list[Dial]
    probes: list[Strategy]
    leaps: list[Strategy]
    switches: list[str]
    """The switch that each of the first leaps changes."""


def standard_errors(samples: Array) -> Array:
    return np.asarray(samples.std(axis=0, ddof=1) / np.sqrt(len(samples)) if len(samples) > 1 else 0 * samples[0])


class Climber:
    """Takes one player uphill along the dials of one family.

    A step is in proportion to the measured slope, and is scaled by how the slopes varied in all recent draws.
    Scaling by the latest draws alone would favour frequent small savings over rare large gains.
    """

    def __init__(self, family: Family, hold_prices: bool) -> None:
        count = len(family.dials)
        self._dials = family.dials
        self._products, self._draws = np.zeros((count, count)), 0.0
        self._last_gain = np.full(count, np.inf)  # how many steps ago a probe last gained in some draw
        self._held = np.array([hold_prices and dial.is_price and count > 1 for dial in family.dials], np.bool_)
        self._case = np.zeros((2, count))  # for a held dial, the sum of its slopes and of their squares

    def dormant(self) -> set[str]:
        """The dials on which no probe has gained in any recent draw."""
        return {dial.name for dial, steps in zip(self._dials, self._last_gain, strict=True) if steps >= MEMORY}

    def held(self) -> set[str]:
        """The dials that stay where they are until the evidence is clear."""
        return {dial.name for dial in compress(self._dials, self._held)}

    def _hear_held_dials(self, slopes: Array, free: NDArray[np.bool_]) -> None:
        """An offset overlaps so much with a factor that noise would carry both away. It waits for clear evidence."""
        others = free & ~self._held
        for place in np.flatnonzero(self._held & free):
            overlap = np.linalg.lstsq(self._products[np.ix_(others, others)], self._products[others, place])[0]
            own = slopes[place] - (overlap[:, None] * slopes[others]).sum(axis=0)
            self._case[:, place] += own.sum(), (own**2).sum()
            self._held[place] = abs(self._case[0, place]) < VERY_CLEAR * np.sqrt(self._case[1, place])

    def _slopes(self, menu: Menu, gains: Array) -> tuple[Array, NDArray[np.bool_]]:
        """For each dial, the slope of the player's utility in each draw, and whether the dial is worth turning."""
        strategy = menu.strategy
        slopes, free = np.zeros((len(self._dials), len(gains))), np.zeros(len(self._dials), np.bool_)
        self._last_gain += 1
        for number, dial in enumerate(menu.dials):
            place, position = self._dials.index(dial), strategy.position(dial)
            pair = gains[:, 2 * number : 2 * number + 2]
            a, b = (probe.position(dial) - position for probe in menu.probes[2 * number : 2 * number + 2])
            slopes[place] = (pair[:, 1] - pair[:, 0]) / (b - a) if a * b < 0 else pair.sum(axis=1) / (a + b)
            if (pair > 0).any():
                self._last_gain[place] = 0
            both_lose = (pair.mean(axis=0) < -2 * standard_errors(pair)).all()
            at_rest = both_lose and strategy.values[dial.name] == dial.default
            pressed_out = (position <= 0 and slopes[place].mean() < 0) or (position >= 1 and slopes[place].mean() > 0)
            free[place] = self._last_gain[place] < MEMORY and not (at_rest or pressed_out)
        return slopes, free

    def climb(self, menu: Menu, gains: Array, width: float, stride: float, hearing: bool) -> Strategy:
        """`width` is that of the probes. While `hearing`, the case for each held dial is weighed."""
        strategy, (slopes, free) = menu.strategy, self._slopes(menu, gains)
        fading = 1 - 1 / MEMORY
        # Where payoffs jump, the slopes' variance grows as the probes narrow.
        self._products = fading * self._products + width * (slopes[:, None] * slopes).sum(axis=2)
        self._draws = fading * self._draws + len(gains)
        free &= self._products.diagonal() > 0
        if hearing:
            self._hear_held_dials(slopes, free)
        free &= ~self._held
        if not free.any():
            return strategy
        products = self._products[np.ix_(free, free)] / self._draws / width
        spreads = np.sqrt(products.diagonal())
        # Two dials overlap as far as they matter in the same draws.
        doubt = RIDGE + free.sum() / self._draws
        overlap = (products / spreads / spreads[:, None] + doubt * np.eye(free.sum())) / (1 + doubt)
        evidence = slopes[free].mean(axis=1) / spreads * np.sqrt(len(gains))
        # A dial that matters more moves less, but none by more than twice the typical one.
        steps = stride * np.linalg.solve(overlap, evidence) * np.minimum(np.exp(np.log(spreads).mean()) / spreads, 2)
        steps /= max(1.0, np.abs(steps).max() / (LONGEST_STEP * stride))
        for dial, step in zip(compress(self._dials, free), steps.round(6), strict=True):
            whole = np.sign(step) * dial.least_step * (abs(step) > stride / 2)
            strategy = strategy.turned(dial, strategy.position(dial) + max(step, whole, key=abs))
        return strategy
