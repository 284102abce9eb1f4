"""How many auctions each part of a search may play."""

import attrs

from pipecap.equilibrium.trials import Trials

SEARCHES = 6
USUAL_SIZE, BY_SIZE, IF_NOT_RANDOM = 175, 0.3, 0.1
"""Auctions cost more in a larger game, so there are fewer, by this power of the size. A fixed game needs few."""
USUAL_SEATS, MOST_EXTRA = 7, 2
"""Each seat's gain tells the search something, so a player with few seats needs more auctions."""
MANY_PLAYERS = 8
"""More than this first search for one strategy together, and then each refines it."""


@attrs.frozen(kw_only=True)
class Budget:
    """The figures are for one search, in a game of the usual size."""

    probing: float = 600
    glancing: float = 1000
    searching: float = 8000
    reweighing: float = 2000
    refining: float = 3500
    attacking: float = 4000
    scoring: float = 1800
    verifying_as_given: float = 28_000

    @classmethod
    def of(cls, trials: Trials, effort: float) -> "Budget":
        by_size, usual = (USUAL_SIZE / trials.size) ** BY_SIZE, cls()
        scale = effort * min(by_size, 1) * (1 if trials.random else IF_NOT_RANDOM)
        seats = USUAL_SEATS if is_crowded(trials) else min(len(player.seats) for player in trials.players)
        extra = max(by_size, 1) * min(max(USUAL_SEATS / seats, 1), MOST_EXTRA) if trials.random else 1
        scaled = cls(**{part: scale * auctions for part, auctions in attrs.asdict(usual).items()})
        floors = {"probing": max(scale, 0.5) * usual.probing, "glancing": max(scale, 0.2) * usual.glancing}
        return attrs.evolve(scaled, searching=extra * scaled.searching, **floors)

    @property
    def growth(self) -> float:
        return self.reweighing + self.refining + self.attacking + self.scoring

    @property
    def whole_search(self) -> float:
        """Without any growth."""
        return 2 * self.glancing + SEARCHES * (self.searching + self.attacking + self.scoring)


def is_crowded(trials: Trials) -> bool:
    return trials.random and len(trials.players) > MANY_PLAYERS
