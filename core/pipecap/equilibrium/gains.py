"""What a player gains if it alone changes its strategy. Gains are shares of the mean best welfare."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pipecap.equilibrium.players import Player
from pipecap.equilibrium.strategies import Candidates
from pipecap.equilibrium.trials import NOBODY_DEVIATES, Played, Profile, Seating, Trials
from pipecap.interfaces import Bidder
from pipecap.model import Array

AUCTIONS_ON_A_DRAW = 8
"""Several seats deviate in turn on one scenario, until the profile's own auction is a small part of the cost."""


class Contrast(NamedTuple):
    """Two ways for one player to bid, while all others keep to the profile."""

    player: Player
    bidder: Bidder
    baseline: Bidder | None = None
    """None for what the player plays in the profile."""


class _Sample(NamedTuple):
    """Where to read one seat's gain in one contrast, once the auctions have been played."""

    draw: int
    contrast: int
    seat: int
    auction: int
    baseline_auction: int
    members: int
    """How many participants the player stands for, or 0 if for all."""
    seats_sampled: int


def compare_alone(
    trials: Trials, profile: Profile, contrasts: Sequence[Sequence[Contrast]], seats_per_player: int = 1
) -> Array:
    """By draw and contrast, what the player gains by the bidder over the baseline. It is NaN if an auction failed.

    Only some of a player's seats deviate on each draw, one at a time, and they stand for all of them.
    """
    seatings = []
    samples = []
    for draw, own_contrasts in enumerate(contrasts):
        own_seatings, own_samples = _lay_out(trials, draw, own_contrasts, seats_per_player)
        seatings.append(own_seatings)
        samples += own_samples
    played = trials.play(profile, seatings)
    return _add_up(played, samples, shape=(len(contrasts), len(contrasts[0])))


def _lay_out(
    trials: Trials, draw: int, contrasts: Sequence[Contrast], seats_per_player: int
) -> tuple[list[Seating], list[_Sample]]:
    """The auctions of one draw, and which of them to compare."""
    seatings: list[Seating] = []
    if any(contrast.baseline is None for contrast in contrasts):
        seatings.append(NOBODY_DEVIATES)

    samples = []
    for number, (player, bidder, baseline) in enumerate(contrasts):
        seats_sampled = min(seats_per_player, len(player.seats))
        for count in range(draw * seats_sampled, (draw + 1) * seats_sampled):
            seat = _seat_in_rotation(trials, player, count)
            if baseline is None:
                baseline_auction = 0
            else:
                baseline_auction = len(seatings)
                seatings.append(((seat, baseline),))
            auction = len(seatings)
            seatings.append(((seat, bidder),))
            samples.append(_Sample(draw, number, seat, auction, baseline_auction, len(player.names), seats_sampled))
    return seatings, samples


def _seat_in_rotation(trials: Trials, player: Player, count: int) -> int:
    """The seat that deviates next, after `count` of the player's seats have done so."""
    if player.names:
        return player.seats[count % len(player.seats)]
    # The number of seats differs between scenarios, so this number is wrapped once the scenario is known.
    return trials.next_index + count


def _add_up(played: Played, samples: Sequence[_Sample], shape: tuple[int, int]) -> Array:
    """By draw and contrast, the gains of the sampled seats, scaled up to all seats of their player."""
    draw, contrast, seat, auction, baseline_auction, members, seats_sampled = np.array(samples).T
    seats_present = played.seat_counts[draw].astype(np.intp)
    last_seat = played.utilities.shape[2] - 1
    seat = np.minimum(seat % np.maximum(seats_present, 1), last_seat)

    gains = played.gains(played.utilities[draw, auction, seat], played.utilities[draw, baseline_auction, seat])
    seats_represented = np.where(members > 0, members, seats_present)
    totals = np.zeros(shape)
    np.add.at(totals, (draw, contrast), gains * seats_represented / seats_sampled)
    return totals


def gains_over(trials: Trials, profile: Profile, candidates: Candidates, auctions: float) -> Array:
    """By draw and candidate, what its player gains over the profile. It plays about this many auctions."""
    contrasts = [Contrast(player, strategy.bidder) for player, own in candidates.items() for strategy in own]
    if trials.is_random(profile):
        seats_per_player = math.ceil(AUCTIONS_ON_A_DRAW / len(contrasts))
        auctions_per_draw = 1 + sum(min(seats_per_player, len(contrast.player.seats)) for contrast in contrasts)
        draws = max(2, round(auctions / auctions_per_draw))
    else:
        seats_per_player = len(trials.everybody.seats)
        draws = 1
    return compare_alone(trials, profile, [contrasts] * draws, seats_per_player)


def gains_by_player(trials: Trials, profile: Profile, candidates: Candidates, auctions: float) -> dict[Player, Array]:
    """The same as `gains_over`, with each player's columns apart."""
    gains = gains_over(trials, profile, candidates, auctions)
    ends = np.cumsum([len(own) for own in candidates.values()])
    return dict(zip(candidates, np.split(gains, ends[:-1], axis=1), strict=True))


def means_and_errors(samples: Array) -> tuple[Array, Array]:
    """The mean and the standard error of each column, without the draws that failed."""
    known = ~np.isnan(samples)
    count = np.maximum(known.sum(axis=0), 1)
    means = np.where(known, samples, 0.0).sum(axis=0) / count
    squares = np.where(known, (samples - means) ** 2, 0.0).sum(axis=0)
    return means, np.sqrt(squares / np.maximum(count - 1, 1) / count)
