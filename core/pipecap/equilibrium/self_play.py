"""The search: all players adjust their strategies at once, by small steps uphill.

In each pair of auctions every seat plays a perturbation of its own, so one pair serves all players and all parameters.
`slopes.py` has the estimator.
"""

from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.equilibrium.players import Player
from pipecap.equilibrium.slopes import Perturbations, is_at_rest
from pipecap.equilibrium.strategies import Member, Population, profile_of
from pipecap.equilibrium.trials import Seating, Trials
from pipecap.model import Array


@attrs.frozen(kw_only=True)
class Stage:
    """A run of steps with perturbations of one size."""

    width: float
    """A factor on each parameter's usual width."""
    most_steps: int
    weight: float
    """Of each step in the budget."""


STAGES = (
    Stage(width=1.0, most_steps=12, weight=0.6),
    Stage(width=0.55, most_steps=14, weight=1.0),
    Stage(width=0.3, most_steps=18, weight=1.6),
)
STEPS_AT_REST = 9
"""A stage ends early if so many steps in a row show no drift. The last one runs its course, and is averaged."""
AMPLE_AUCTIONS = 8000
"""With more auctions than this, later perturbations narrow further. Wide ones are biased, and narrow ones noisy."""
PAIRS_ON_A_DRAW = 2
MOST_PERTURBATIONS = 60
"""In a step, the seats pick among so many for each strategy, which spares making a new bidder for every seat."""

Numbers: TypeAlias = NDArray[np.int64]


@attrs.frozen(eq=False)
class Experiment:
    """What every seat plays in the auctions of one step. Both arrays are by draw, pair of auctions and seat."""

    perturbations: dict[Player, list[Perturbations]]
    """Of each strategy in the player's mix."""
    strategy_played: Numbers
    """The strategy's place in the mix of the seat's player."""
    perturbation_played: Numbers

    def seatings(self) -> list[list[Seating]]:
        """For each draw, its auctions: plus and minus of the first pair, then of the second, and so on."""
        draws, pairs, _ = self.strategy_played.shape
        return [[seating for pair in range(pairs) for seating in self._pair(draw, pair)] for draw in range(draws)]

    def _pair(self, draw: int, pair: int) -> tuple[Seating, Seating]:
        strategy_at = self.strategy_played[draw, pair].tolist()
        perturbation_at = self.perturbation_played[draw, pair].tolist()
        bidders_at = {
            seat: mix[strategy_at[seat]].bidders[perturbation_at[seat]]
            for player, mix in self.perturbations.items()
            for seat in player.seats
        }
        seats = sorted(bidders_at)
        plus = tuple((seat, bidders_at[seat].plus) for seat in seats)
        minus = tuple((seat, bidders_at[seat].minus) for seat in seats)
        return plus, minus

    def where_played(self, player: Player, place: int) -> NDArray[np.bool_]:
        """By draw, pair and seat, whether it played the strategy at this place in the player's mix."""
        is_own_seat = np.isin(np.arange(self.strategy_played.shape[-1]), player.seats)
        return np.asarray(is_own_seat & (self.strategy_played == place))


def adapt(trials: Trials, population: Population, auctions: float, *, is_near: bool = False) -> Population:
    """The population once nobody has a slope left to climb. One that `is_near` skips the widest perturbations."""
    if not any(member.strategy.parameters for mix in population.values() for member in mix):
        return population
    first_stage = 1 if is_near else 0
    auctions_per_weight = auctions / sum(stage.most_steps * stage.weight for stage in STAGES[first_stage:])
    # The last stage narrows twice by this, which gives the sixth root that is usual for such slopes.
    narrowing = min(AMPLE_AUCTIONS / auctions, 1.0) ** (1 / 12)

    for number in range(first_stage, len(STAGES)):
        stage = STAGES[number]
        width = stage.width * narrowing**number
        path = _climb(trials, population, stage, width, auctions_per_weight * stage.weight)
        population = path[-1]
    return _averaged(path)


def _climb(trials: Trials, population: Population, stage: Stage, width: float, auctions: float) -> list[Population]:
    """The population after each step of one stage. Each step plays about so many `auctions`."""
    may_end_early = stage is not STAGES[-1]
    path = []
    slopes = []
    for _ in range(stage.most_steps):
        population, latest_slopes = _step(trials, population, width, auctions)
        path.append(population)
        slopes.append(latest_slopes)
        if may_end_early and is_at_rest(slopes, STEPS_AT_REST):
            break
    return path


def _step(trials: Trials, population: Population, width: float, auctions: float) -> tuple[Population, Array]:
    """The population after one step, and each parameter's slope in standard errors."""
    experiment = _perturb(trials, population, width, auctions)
    gains = _play_pairs(trials, population, experiment)
    return _move_uphill(population, experiment, gains)


def _perturb(trials: Trials, population: Population, width: float, auctions: float) -> Experiment:
    """Draw a strategy and a perturbation of it for every seat, in every pair of auctions."""
    rng = trials.rng
    draws = max(2, round(auctions / 2 / PAIRS_ON_A_DRAW))
    count = min(MOST_PERTURBATIONS, 2 * draws * PAIRS_ON_A_DRAW)
    shape = (draws, PAIRS_ON_A_DRAW, len(trials.everybody.seats))

    perturbation_played = rng.integers(count, size=shape)
    strategy_played = np.zeros(shape, np.int64)
    perturbations = {}
    for player, mix in population.items():
        seats = list(player.seats)
        chances = [member.chance for member in mix]
        strategy_played[..., seats] = rng.choice(len(mix), (draws, PAIRS_ON_A_DRAW, len(seats)), p=chances)
        perturbations[player] = [
            Perturbations.draw(strategy, width * strategy.widths, count, rng) for strategy, _ in mix
        ]
    return Experiment(perturbations, strategy_played, perturbation_played)


def _play_pairs(trials: Trials, population: Population, experiment: Experiment) -> Array:
    """By draw, pair and seat: what the seat gains with its perturbation added, over having it subtracted."""
    played = trials.play(profile_of(population), experiment.seatings())
    with_plus = played.utilities[:, 0::2]
    with_minus = played.utilities[:, 1::2]
    return played.gains(with_plus, with_minus)


def _move_uphill(population: Population, experiment: Experiment, gains: Array) -> tuple[Population, Array]:
    """Move each strategy along the slope that its own seats have found. Also return all slopes, in standard errors."""
    moved: Population = {player: [] for player in population}
    slopes = []
    for player, mix in population.items():
        for place, member in enumerate(mix):
            perturbations = experiment.perturbations[player][place]
            own = experiment.where_played(player, place)
            slope = perturbations.slope(experiment.perturbation_played[own], gains[own])
            moved[player].append(Member(perturbations.step_uphill(slope), member.chance))
            slopes.append(slope.in_standard_errors)
    return moved, np.concatenate(slopes)


def _averaged(path: list[Population]) -> Population:
    """Each strategy at its mean positions along the path, which cancels much of the noise of single steps."""
    averaged: Population = {player: [] for player in path[-1]}
    for player, mix in path[-1].items():
        for place, (strategy, chance) in enumerate(mix):
            versions = [population[player][place].strategy for population in path]
            averaged[player].append(Member(strategy.at_mean_of(versions), chance))
    return averaged
