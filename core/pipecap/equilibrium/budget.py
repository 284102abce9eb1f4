"""How many auctions each part of a search may play."""

import attrs

from pipecap.equilibrium.trials import Trials

SEARCHES = 6

USUAL_SIZE = 175
SIZE_EXPONENT = 0.3
"""Auctions cost more in a larger game, so there are fewer, by this power of the size."""
SHARE_IF_NOT_RANDOM = 0.1
"""A fixed game needs few auctions."""

USUAL_SEATS = 7
MOST_FACTOR_FOR_FEW_SEATS = 2
"""Each seat's gain tells the search something, so a player with few seats needs more auctions."""

MANY_PLAYERS = 8
"""More than this first search for one strategy together, and then each refines it."""


@attrs.frozen(kw_only=True)
class Budget:
    """The number of auctions for each part of one search. The defaults are for a game of the usual size."""

    finding_idle_options: float = 600
    screening: float = 1000
    """For a quick estimate of a regret, against known strategies alone."""
    self_play: float = 8000
    reweighing: float = 2000
    refining: float = 3500
    """For more self-play, once the chances of a mix have moved."""
    finding_deviations: float = 4000
    scoring: float = 1800
    verifying_as_given: float = 28_000

    @classmethod
    def of(cls, trials: Trials, effort: float) -> "Budget":
        """The usual budget, scaled to the game and to the user's effort."""
        size_factor = (USUAL_SIZE / trials.size) ** SIZE_EXPONENT
        scale = effort * min(size_factor, 1)
        if trials.random:
            self_play_factor = max(size_factor, 1) * _factor_for_few_seats(trials)
        else:
            scale *= SHARE_IF_NOT_RANDOM
            self_play_factor = 1

        usual = cls()
        return cls(
            # These two decide what is searched at all, so they have a floor.
            finding_idle_options=max(scale, 0.5) * usual.finding_idle_options,
            screening=max(scale, 0.2) * usual.screening,
            self_play=self_play_factor * (scale * usual.self_play),
            reweighing=scale * usual.reweighing,
            refining=scale * usual.refining,
            finding_deviations=scale * usual.finding_deviations,
            scoring=scale * usual.scoring,
            verifying_as_given=scale * usual.verifying_as_given,
        )

    @property
    def growth(self) -> float:
        """The auctions for adding deviations to one population, and verifying it again."""
        return self.reweighing + self.refining + self.finding_deviations + self.scoring

    @property
    def whole_search(self) -> float:
        """The auctions for all searches and their verification, without any growth."""
        return 2 * self.screening + SEARCHES * (self.self_play + self.finding_deviations + self.scoring)


def has_many_players(trials: Trials) -> bool:
    return trials.random and len(trials.players) > MANY_PLAYERS


def _factor_for_few_seats(trials: Trials) -> float:
    if has_many_players(trials):  # they search together
        return 1
    fewest_seats = min(len(player.seats) for player in trials.players)
    return min(max(USUAL_SEATS / fewest_seats, 1), MOST_FACTOR_FOR_FEW_SEATS)
