"""Improving a deviation against a profile that stands still.

This is an evolution strategy (Salimans and others, arXiv 1703.03864). `slopes.py` has the estimator.
"""

import math
from collections import Counter
from typing import TypeAlias

import attrs
import numpy as np

from pipecap.equilibrium.gains import Contrast, compare_alone
from pipecap.equilibrium.players import Player
from pipecap.equilibrium.slopes import Perturbations, is_at_rest
from pipecap.equilibrium.strategies import Strategy
from pipecap.equilibrium.trials import Profile, Trials
from pipecap.model import Array

Learners: TypeAlias = dict[Player, Strategy]
"""The strategy that each player trains."""


@attrs.frozen(kw_only=True)
class Stage:
    """A run of generations with perturbations of one size."""

    width: float
    """A factor on each parameter's usual width."""
    moves_fine_options: bool
    most_generations: int


STAGES = (
    Stage(width=1.0, moves_fine_options=False, most_generations=24),
    Stage(width=0.6, moves_fine_options=False, most_generations=12),
    Stage(width=0.35, moves_fine_options=True, most_generations=12),
)
MOST_IN_A_BROAD_OPTION = 4
"""An option with more parameters is a fine one. Those learn slowly, so they wait until the broad ones have settled."""
GENERATIONS_AT_REST = 4
"""A stage ends if so many generations in a row show no drift. Its result is their mean."""
PAIRS_ON_A_DRAW = 4
MOST_PERTURBATIONS = 150


def train(trials: Trials, profile: Profile, learners: Learners, auctions: float) -> list[Learners]:
    """The learners after the broad options have settled, and after the fine ones have too.

    Each generation plays about so many `auctions`.
    """
    after_each_stage = []
    for stage in STAGES:
        learners = _climb(trials, profile, learners, stage, auctions)
        after_each_stage.append(learners)
    return after_each_stage[-2:]


def _climb(trials: Trials, profile: Profile, learners: Learners, stage: Stage, auctions: float) -> Learners:
    """The learners after one stage."""
    widths = {player: _widths(learner, stage) for player, learner in learners.items()}
    path = []
    slopes = []
    for _ in range(stage.most_generations):
        learners, latest_slopes = _generation(trials, profile, learners, widths, auctions)
        path.append(learners)
        slopes.append(latest_slopes)
        if is_at_rest(slopes, GENERATIONS_AT_REST):
            break

    latest = path[-GENERATIONS_AT_REST:]
    return {
        player: learner.at_mean_of([generation[player] for generation in latest])
        for player, learner in learners.items()
    }


def _widths(learner: Strategy, stage: Stage) -> Array:
    """For each parameter, the size of its perturbations in this stage. It is 0 for those that wait."""
    widths = stage.width * learner.widths
    if stage.moves_fine_options:
        return widths
    parameters_in = Counter(parameter.option for parameter in learner.parameters)
    is_broad = [parameters_in[parameter.option] <= MOST_IN_A_BROAD_OPTION for parameter in learner.parameters]
    return np.where(is_broad, widths, 0.0)


def _generation(
    trials: Trials, profile: Profile, learners: Learners, widths: dict[Player, Array], auctions: float
) -> tuple[Learners, Array]:
    """The learners after one step uphill, and the slopes of the parameters that moved, in standard errors."""
    pairs_per_draw = math.ceil(PAIRS_ON_A_DRAW / len(learners))
    draws = max(2, round(auctions / 2 / pairs_per_draw / len(learners)))

    # Perturb each learner. If there are more pairs of auctions than perturbations, these are used in rotation.
    count = min(MOST_PERTURBATIONS, draws * pairs_per_draw)
    perturbations = {
        player: Perturbations.draw(learner, widths[player], count, trials.rng) for player, learner in learners.items()
    }
    played = np.arange(draws * pairs_per_draw, dtype=np.int64) % count

    # Let each learner alone play its perturbations, added and subtracted.
    contrasts = [
        [Contrast(player, *perturbations[player].bidders[number]) for player in learners for number in on_this_draw]
        for on_this_draw in played.reshape(draws, pairs_per_draw).tolist()
    ]
    gains = compare_alone(trials, profile, contrasts).reshape(draws, len(learners), pairs_per_draw)

    # Move each towards the perturbations that paid.
    moved = {}
    slopes = []
    for place, (player, own) in enumerate(perturbations.items()):
        slope = own.slope(played, gains[:, place].ravel())
        moved[player] = own.step_uphill(slope)
        slopes.append(slope.in_standard_errors[own.widths > 0])
    return moved, np.concatenate(slopes)
