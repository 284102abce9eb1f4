"""The regret of a profile: choose one deviation for each player on some draws, and score it on others."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from pipecap.equilibrium.gains import gains_by_player, gains_over, means_and_errors
from pipecap.equilibrium.players import Player
from pipecap.equilibrium.strategies import Candidates, Strategy
from pipecap.equilibrium.trials import Profile, Trials
from pipecap.interfaces import Bidder
from pipecap.model import Array
from pipecap.model.values import tidy
from pipecap.study.statistics import summarize

SHARE_FOR_CHOOSING = 0.35
SHARE_FOR_UTILITIES = 0.04
PRECISION = 0.0075
"""Scoring may be repeated while the regret's interval reaches further than this to either side."""

Deviations: TypeAlias = dict[Player, Strategy]
"""One deviation for each of some players."""


@attrs.frozen
class Gain:
    """A mean gain and its 95% interval, as shares of the mean best welfare."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, sample: Array, least: float = -np.inf) -> "Gain":
        """The mean of a sample, with no figure below `least`. A single draw has an interval of no width."""
        summary = summarize(sample)
        mean = summary.mean or 0.0
        low = mean if summary.low is None else summary.low
        high = mean if summary.high is None else summary.high
        return cls(tidy(max(least, mean)), tidy(max(least, low)), tidy(max(least, high)))

    @classmethod
    def mean_of(cls, gains: Sequence["Gain"], least: float = -np.inf) -> "Gain":
        """The mean of gains that were measured on draws of their own."""
        if len(gains) == 1:
            return gains[0]
        mean = fmean(gain.mean for gain in gains)
        half_width = math.hypot(*(gain.high - gain.mean for gain in gains)) / len(gains)
        return cls(tidy(mean), tidy(max(mean - half_width, least)), tidy(mean + half_width))

    @property
    def is_clear(self) -> bool:
        return self.low > 0


class PlayerRegret(NamedTuple):
    gain: float
    """What the player clearly gains, or else 0. A lone player's gain counts in any case."""
    utility: float


@attrs.frozen
class Verdict:
    """What the verifier found against one profile."""

    regret: Gain
    deviations: Deviations
    """For each player that clearly gains, how."""
    users_gains: dict[str, Gain]
    """By spec, what each of the user's own deviations gains."""
    by_player: dict[Player, PlayerRegret]


@attrs.frozen(eq=False)
class _Scored:
    """Some deviations, and by draw what each player gains with its own."""

    deviations: Deviations
    gains: dict[Player, Array]

    @property
    def total(self) -> Array:
        return np.asarray(np.sum(list(self.gains.values()), axis=0))


def score(
    trials: Trials,
    profile: Profile,
    candidates: Candidates,
    users_deviations: Mapping[str, Bidder],
    auctions: float,
    most_batches: int = 1,
) -> Verdict:
    """Score each player's best candidate, and each of the user's deviations. The regret is the best of these."""
    # Choosing and scoring use different draws, or luck would pass for a gain.
    chosen = _choose(trials, profile, candidates, SHARE_FOR_CHOOSING * auctions)
    auctions_in_a_batch = (1 - SHARE_FOR_CHOOSING) * auctions
    found = _measure(trials, profile, chosen, auctions_in_a_batch, most_batches)

    users = {}
    for spec, bidder in users_deviations.items():
        for_every_player = dict.fromkeys(candidates, Strategy(bidder))
        users[spec] = _measure(trials, profile, for_every_player, auctions_in_a_batch, most_batches)

    best = max([found, *users.values()], key=lambda scored: Gain.of(scored.total).mean)
    gains = {player: Gain.of(sample) for player, sample in best.gains.items()}
    counted = {player: gain.mean for player, gain in gains.items() if gain.is_clear or len(candidates) == 1}
    utilities = trials.utilities(profile, SHARE_FOR_UTILITIES * auctions)
    return Verdict(
        regret=Gain.of(best.total, least=0.0),
        deviations={player: best.deviations[player] for player, gain in gains.items() if gain.is_clear},
        users_gains={spec: Gain.of(scored.total) for spec, scored in users.items()},
        by_player={player: PlayerRegret(counted.get(player, 0.0), utility) for player, utility in utilities.items()},
    )


def _choose(trials: Trials, profile: Profile, candidates: Candidates, auctions: float) -> Deviations:
    """The best candidate of each player that seems to gain.

    If nobody does, it returns everybody's best all the same, so that the regret gets an interval.
    """
    best = {}
    gaining = {}
    for player, gains in gains_by_player(trials, profile, candidates, auctions).items():
        means, _ = means_and_errors(gains)
        best[player] = candidates[player][means.argmax()]
        if means.max() > 0:
            gaining[player] = best[player]
    return gaining or best


def _measure(trials: Trials, profile: Profile, deviations: Deviations, auctions: float, most_batches: int) -> _Scored:
    """Play the deviations in batches of so many `auctions`, until their total gain is precise enough."""
    candidates = {player: [strategy] for player, strategy in deviations.items()}
    gains = gains_over(trials, profile, candidates, auctions)
    for _ in range(most_batches - 1):
        _, error = means_and_errors(gains.sum(axis=1, keepdims=True))
        if 2 * error <= PRECISION:
            break
        gains = np.concatenate([gains, gains_over(trials, profile, candidates, auctions)])
    return _Scored(deviations, dict(zip(deviations, gains.T, strict=True)))
