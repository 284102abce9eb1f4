"""The strategies that each player can start from, or be attacked with."""

from collections.abc import Mapping, Sequence

import attrs

from pipecap.equilibrium.budget import is_crowded
from pipecap.equilibrium.players import Player
from pipecap.equilibrium.self_play import Population, idle_options
from pipecap.equilibrium.strategies import Strategy
from pipecap.equilibrium.trials import Trials
from pipecap.interfaces import Bidder
from pipecap.interfaces.plugin import options_of


@attrs.frozen(kw_only=True)
class SearchBidders:
    families: dict[str, tuple[Bidder, frozenset[str]]]
    """By spec: each bidder to search, and the options that the spec fixes."""
    is_default: bool
    truthful: Bidder
    usual_family: Bidder
    learner: Bidder
    """It has the usual family's options, and many more."""
    stock: list[Bidder]
    tricks: list[Bidder]
    """Learners with a few options set that pay only together. The verifier adds them to a player's own strategy."""
    audited: dict[str, Bidder]


def _settings(bidder: Bidder) -> dict[str, object]:
    return {key: getattr(bidder, field.name) for key, field in options_of(type(bidder)).items()}


class Repertoire:
    """An option that is idle under the mechanism gets no dial, so it is neither searched nor described."""

    def __init__(self, trials: Trials, bidders: SearchBidders, probing: float) -> None:
        self._trials, self.bidders, self._probing = trials, bidders, probing
        players = [trials.everybody] if is_crowded(trials) else trials.players
        learners = {player: Strategy.of(bidders.learner, (), player.margin) for player in players}
        self._idle = idle_options(trials, learners, probing * len(players) ** 0.5)

    def _idle_for(self, player: Player) -> set[str]:
        return self._idle.get(player, self._idle.get(self._trials.everybody, set()))

    def start(self, players: Sequence[Player]) -> Population:
        """Each family at its defaults, with equal chances."""
        population: Population = {player: [] for player in players}
        for bidder, fixed in self.bidders.families.values():
            starts = {player: Strategy.of(bidder, fixed, player.margin) for player in players}
            is_known = self.bidders.is_default
            idle = (
                {one: self._idle_for(one) for one in players}
                if is_known
                else idle_options(self._trials, starts, self._probing / 2)
            )
            for player, one in starts.items():
                population[player].append((one.without(idle[player]), 1 / len(self.bidders.families)))
        return population

    def learner(self, player: Player, like: Strategy | None, **more: object) -> Strategy | None:
        """The learner that plays like this strategy, if there is one. For None, that which is truthful."""
        learner = self.bidders.learner
        if like and type(like.bidder) not in (type(learner), type(self.bidders.usual_family)):
            return None
        bidder = type(learner)(**(_settings(like.bidder) if like else {}) | more)
        return Strategy.of(bidder, self._idle_for(player), player.margin)

    def with_tricks(self, player: Player, own: Strategy) -> list[Strategy]:
        usual, found = _settings(self.bidders.learner), list[Strategy]()
        for trick in self.bidders.tricks:
            options = {key: value for key, value in _settings(trick).items() if value != usual[key]}
            if not options.keys() & self._idle_for(player):
                found += filter(None, [self.learner(player, own, **options) or self.learner(player, None, **options)])
        return found

    def in_family(self, strategy: Strategy) -> Strategy:
        """The search goes on turning the dials of its own family, and leaves the learner's other weights alone."""
        return strategy.without({dial.option for dial in strategy.dials} - _settings(self.bidders.usual_family).keys())

    def menus(
        self, known: Sequence[Population], found: Mapping[Player, Sequence[Strategy]]
    ) -> dict[Player, list[Strategy]]:
        """What each player plays in these populations, what has been `found` for it, and every stock bidder."""
        stock = list(map(Strategy, [self.bidders.truthful, *self.bidders.stock]))
        return {
            player: [*(one for population in known for one, _ in population[player]), *found.get(player, ()), *stock]
            for player in self._trials.players
        }
