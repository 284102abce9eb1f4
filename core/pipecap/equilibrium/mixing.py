"""Finding the chances with which each player mixes its strategies."""

import numpy as np

from pipecap.equilibrium.gains import gains_by_player, means_and_errors
from pipecap.equilibrium.strategies import Member, Population, profile_of
from pipecap.equilibrium.trials import Trials
from pipecap.model import Array

STEPS = 6
LEAST_CHANCE = 0.04
"""A strategy with a smaller chance has died out."""


def reweigh(trials: Trials, population: Population, auctions: float) -> Population:
    """Move each mix towards the strategies that earn most against the rest, in ever smaller steps.

    It comes to rest where all strategies that are played earn the same, which is what makes a mix an equilibrium.
    """
    mixed = {player: [member.strategy for member in mix] for player, mix in population.items() if len(mix) > 1}
    if mixed:
        for step in range(STEPS):
            gains = gains_by_player(trials, profile_of(population), mixed, auctions / STEPS)
            moved = {player: _towards_the_best(population[player], gains[player], step) for player in mixed}
            population = population | moved
    return {player: _rounded(mix) for player, mix in population.items()}


def _towards_the_best(mix: list[Member], gains: Array, step: int) -> list[Member]:
    """The mix after one step. The `gains` are by draw and strategy."""
    leads, errors = means_and_errors(gains - gains.mean(axis=1, keepdims=True))
    # Leads that may be noise move the chances less.
    scale = max(np.abs(leads).max(), 2 * errors.max()) or 1.0
    chances = np.array([member.chance for member in mix])
    chances = np.maximum(chances + leads / scale / (step + 3), 0.0)
    chances = chances / chances.sum()
    return [Member(member.strategy, chance) for member, chance in zip(mix, chances.tolist(), strict=True)]


def _rounded(mix: list[Member]) -> list[Member]:
    """The mix in whole per cent, without the strategies that have died out. The likeliest comes first."""
    alive = [member for member in mix if member.chance >= LEAST_CHANCE]
    alive.sort(key=lambda member: -member.chance)
    total = sum(member.chance for member in alive)
    others = [Member(strategy, round(chance / total, 2)) for strategy, chance in alive[1:]]
    remainder = round(1 - sum(member.chance for member in others), 2)
    return [Member(alive[0].strategy, remainder), *others]
