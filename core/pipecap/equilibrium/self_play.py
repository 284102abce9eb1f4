"""The search: all players adjust their strategies at once, by small steps uphill.

In each pair of auctions every bidder turns all its dials a little at random, first one way and then the other. Its
gain between the two, times its own turns, estimates the slope of its utility (simultaneous perturbation: Spall, IEEE
Transactions on Automatic Control 37, 1992). So one pair of auctions serves all bidders and all dials.
"""

from collections.abc import Sequence
from itertools import compress
from typing import TypeAlias

import numpy as np

from pipecap.equilibrium.players import Player
from pipecap.equilibrium.strategies import Strategy
from pipecap.equilibrium.trials import Profile, Trials, means_and_errors
from pipecap.interfaces import Bidder
from pipecap.model import Array

Population: TypeAlias = dict[Player, list[tuple[Strategy, float]]]
"""Each player's strategies, with the chance that it plays each."""

STAGES = ((1.0, 12, 0.6), (0.55, 14, 1.0), (0.3, 18, 1.6))
"""For each: the size of the turns in spreads, the most steps, and the weight of a step in the budget."""
AMPLE = 8000
"""With more auctions than this, later turns narrow further. Wide ones are biased, and narrow ones noisy."""
TURNS_IN_A_STEP, PAIRS_ON_A_DRAW = 60, 2
"""The bidders draw their turns from so many, which spares making a new bidder for every seat."""
NOISE_IN_A_STEP, MOST_GAIN = 0.22, 7.0
"""A step is this share of a turn for each standard error of slope. With ample draws, the gain is at its most."""
STEPS_AT_REST = 9
"""A stage ends early if so many steps in a row show no drift. The last one runs its course, and is averaged."""
REWEIGHINGS, PROBINGS = 6, 4
LEAST_CHANCE = 0.04


def profile_of(population: Population) -> Profile:
    return {player: tuple((one.bidder, chance) for one, chance in mix) for player, mix in population.items()}


def slope_of(gains: Array, turns: Array) -> tuple[Array, int]:
    """For each dial, the correlation of its turn with the gain. Also how many pairs that rests on."""
    known = ~np.isnan(gains)
    size = np.sqrt((gains[known] ** 2).mean()) if known.any() else 0.0
    return (gains[known, None] * turns[known]).mean(axis=0) / size if size else np.zeros(turns.shape[1]), int(
        known.sum()
    )


def step_uphill(strategy: Strategy, slope: Array, pairs: int, width: Array) -> Strategy:
    gain = min(NOISE_IN_A_STEP * np.sqrt(pairs), MOST_GAIN)
    return strategy.at(strategy.positions + width * np.clip(gain * slope, -1, 1))


def _step(trials: Trials, population: Population, width: float, auctions: float) -> tuple[Population, Array]:
    """The population after one step, and each dial's slope in standard errors."""
    rng, draws = trials.rng, max(2, round(auctions / 2 / PAIRS_ON_A_DRAW))
    shape = (draws, PAIRS_ON_A_DRAW, len(trials.everybody.seats))
    picks = rng.integers(count := min(TURNS_IN_A_STEP, 2 * draws * PAIRS_ON_A_DRAW), size=shape)
    members, turned = np.zeros(shape, np.intp), list[tuple[Array, list[tuple[Bidder, Bidder]]]]()
    for player, mix in population.items():
        seats = list(player.seats)
        chances = [chance for _, chance in mix]
        members[..., seats] = len(turned) + rng.choice(len(mix), (*shape[:2], len(seats)), p=chances)
        for strategy, _ in mix:
            turns = rng.standard_normal((count, len(strategy.dials)))
            turned.append((turns, [strategy.both_ways(width * strategy.spreads * turn) for turn in turns]))
    seatings = [
        [
            tuple((seat, turned[member][1][pick][side]) for seat, (member, pick) in enumerate(zip(*pair, strict=True)))
            for pair in zip(*draw, strict=True)
            for side in (0, 1)
        ]
        for draw in zip(members.tolist(), picks.tolist(), strict=True)
    ]
    played = trials.play(profile_of(population), seatings)
    gains = played.gains(played.utilities[:, 0::2], played.utilities[:, 1::2])

    moved: Population = {player: [] for player in population}
    evidence = []
    everyone = ((player, *member) for player, mix in population.items() for member in mix)
    for number, (player, strategy, chance) in enumerate(everyone):
        slope, pairs = slope_of(gains[members == number], turned[number][0][picks[members == number]])
        moved[player].append((step_uphill(strategy, slope, pairs, width * strategy.spreads), chance))
        evidence.append(slope * np.sqrt(pairs))
    return moved, np.concatenate(evidence)


def is_at_rest(evidence: Sequence[Array], steps: int = STEPS_AT_REST) -> bool:
    """Whether the latest slopes, summed, are no larger than noise would make them."""
    drift = np.sum(evidence[-steps:], axis=0) ** 2 / steps
    return len(evidence) >= steps and drift.sum() <= len(drift) + np.sqrt(2 * len(drift))


def adapt(trials: Trials, population: Population, auctions: float, *, is_near: bool = False) -> Population:
    """The population once nobody has a slope left to climb. One that `is_near` skips the widest turns."""
    if not any(strategy.dials for mix in population.values() for strategy, _ in mix):
        return population
    stages = STAGES[is_near:]
    share = auctions / sum(steps * weight for _, steps, weight in stages)
    narrowing = min(AMPLE / auctions, 1.0) ** (1 / 12)  # twice over at the end: the usual sixth root for such slopes
    for number, (width, steps, weight) in enumerate(stages, start=is_near):
        path, evidence = list[Population](), list[Array]()
        while len(path) < steps and (number == len(STAGES) - 1 or not is_at_rest(evidence)):
            population, slopes = _step(trials, population, width * narrowing**number, share * weight)
            path.append(population)
            evidence.append(slopes)
    return {
        player: [
            (strategy.at(np.mean([one[player][member][0].positions for one in path], axis=0)), chance)
            for member, (strategy, chance) in enumerate(mix)
        ]
        for player, mix in population.items()
    }


def _rounded(mix: list[tuple[Strategy, float]]) -> list[tuple[Strategy, float]]:
    """Without the strategies that have died out, and in whole per cent."""
    kept = sorted(((one, chance) for one, chance in mix if chance >= LEAST_CHANCE), key=lambda member: -member[1])
    total = sum(chance for _, chance in kept)
    others = [(one, round(chance / total, 2)) for one, chance in kept[1:]]
    return [(kept[0][0], round(1 - sum(chance for _, chance in others), 2)), *others]


def reweigh(trials: Trials, population: Population, auctions: float) -> Population:
    """Move each mix towards the strategies that earn most against the rest, in ever smaller steps.

    It comes to rest where all strategies that are played earn the same, which is what makes a mix an equilibrium.
    """
    mixing = {player: mix for player, mix in population.items() if len(mix) > 1}
    candidates = [(player, one.bidder) for player, mix in mixing.items() for one, _ in mix]
    for step in range(REWEIGHINGS if mixing else 0):
        gains, first = trials.gains(profile_of(population), candidates, auctions / REWEIGHINGS), 0
        for player in mixing:
            strategies, chances = zip(*population[player], strict=True)
            own = gains[:, first : (first := first + len(chances))]
            leads, errors = means_and_errors(own - own.mean(axis=1, keepdims=True))
            scale = max(np.abs(leads).max(), 2 * errors.max()) or 1.0
            moved = np.maximum(np.array(chances) + leads / scale / (step + 3), 0.0)
            population = population | {player: list(zip(strategies, (moved / moved.sum()).tolist(), strict=True))}
    return {player: _rounded(mix) for player, mix in population.items()}


def idle_options(trials: Trials, strategies: dict[Player, Strategy], auctions: float) -> dict[Player, set[str]]:
    """The options that change nothing for a player, such as all those for a clock under sealed bids."""
    rng = trials.rng

    def scattered(strategy: Strategy) -> Strategy:
        return strategy.at(strategy.positions + 2 * strategy.spreads * rng.standard_normal(len(strategy.dials)))

    def pair(player: Player, option: str) -> tuple[Player, Bidder, Bidder]:
        one = scattered(strategies[player])
        turned = np.array([dial.option == option for dial in one.dials])
        return player, one.bidder, one.at(np.where(turned, rng.random(len(turned)), one.positions)).bidder

    tries = [
        (player, option)
        for player, one in strategies.items()
        for option in dict.fromkeys(dial.option for dial in one.dials)
    ]
    idle: dict[Player, set[str]] = {player: set() for player in strategies}
    for _ in range(PROBINGS):  # most options show at once that they matter, which leaves the draws to the rest
        if not tries:
            break
        others: Profile = {player: ((scattered(one).bidder, 1.0),) for player, one in strategies.items()}
        draws = max(2, round(auctions / PROBINGS / 2 / len(tries)))
        gains = trials.compare_alone(others, [[pair(*one) for one in tries] for _ in range(draws)])
        tries = list(compress(tries, np.count_nonzero(np.nan_to_num(gains), axis=0) == 0))
    for player, option in tries:
        idle[player].add(option)
    return idle
