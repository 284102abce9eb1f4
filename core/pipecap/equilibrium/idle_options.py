"""Finding the options that change nothing for a player, such as all those for a clock under sealed bids."""

import numpy as np

from pipecap.equilibrium.gains import Contrast, compare_alone
from pipecap.equilibrium.players import Player
from pipecap.equilibrium.strategies import Strategy
from pipecap.equilibrium.trials import Profile, Trials

PASSES = 4
"""Most options show in the first pass that they matter, which leaves the later draws to the rest."""


def idle_options(trials: Trials, strategies: dict[Player, Strategy], auctions: float) -> dict[Player, set[str]]:
    """For each player, the options of its strategy that never changed its utility when they were set at random."""
    rng = trials.rng
    suspects = [(player, option) for player, strategy in strategies.items() for option in strategy.free_options]
    for _ in range(PASSES):
        if not suspects:
            break
        rivals: Profile = {player: ((_scattered(one, rng).bidder, 1.0),) for player, one in strategies.items()}
        draws = max(2, round(auctions / PASSES / 2 / len(suspects)))
        contrasts = [
            [_differing_in(option, player, strategies[player], rng) for player, option in suspects]
            for _ in range(draws)
        ]
        gains = compare_alone(trials, rivals, contrasts)
        mattered = np.count_nonzero(np.nan_to_num(gains), axis=0) > 0
        suspects = [suspect for place, suspect in enumerate(suspects) if not mattered[place]]

    idle: dict[Player, set[str]] = {player: set() for player in strategies}
    for player, option in suspects:
        idle[player].add(option)
    return idle


def _scattered(strategy: Strategy, rng: np.random.Generator) -> Strategy:
    """The strategy with all parameters moved at random, as some options matter only together with others."""
    return strategy.at(strategy.positions + 2 * strategy.widths * rng.standard_normal(len(strategy.parameters)))


def _differing_in(option: str, player: Player, strategy: Strategy, rng: np.random.Generator) -> Contrast:
    """Two random versions of a strategy, which differ in one option alone."""
    first = _scattered(strategy, rng)
    is_of_option = np.array([parameter.option == option for parameter in first.parameters])
    anywhere = rng.random(len(is_of_option))
    second = first.at(np.where(is_of_option, anywhere, first.positions))
    return Contrast(player, first.bidder, second.bidder)
