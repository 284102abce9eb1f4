"""The strategies that each player can start from, or try as deviations."""

from collections.abc import Mapping, Sequence

import attrs

from pipecap.equilibrium.budget import has_many_players
from pipecap.equilibrium.idle_options import idle_options
from pipecap.equilibrium.players import Player
from pipecap.equilibrium.strategies import Candidates, Member, Population, Strategy
from pipecap.equilibrium.trials import Trials
from pipecap.interfaces import Bidder
from pipecap.interfaces.plugin import options_of


@attrs.frozen
class Family:
    """A bidder whose options are searched, apart from those that its spec has `fixed`."""

    bidder: Bidder
    fixed: frozenset[str]

    def strategy(self, margin: float) -> Strategy:
        return Strategy.of(self.bidder, self.fixed, margin)


@attrs.frozen(kw_only=True)
class SearchBidders:
    """The bidders that a search works with. `discovery/roles.py` says where most of them come from."""

    truthful: Bidder
    start: Bidder
    """What everybody plays if that leaves no regret. It is `truthful` unless a plugin holds the role."""
    usual_family: Family
    users_families: dict[str, Family]
    """By spec, those of `--strategy`. They take the place of the usual family."""
    learner: Bidder
    """What the verifier trains."""
    usual_deviations: list[Bidder]
    tactics: list[Bidder]
    """Learners with a few options set that pay only together. The verifier adds them to a player's own strategy."""
    users_deviations: dict[str, Bidder]
    """By spec, those of `--deviation`."""

    @property
    def families(self) -> list[Family]:
        """Those that are searched."""
        return list(self.users_families.values()) or [self.usual_family]

    @property
    def learner_extends_family(self) -> bool:
        """Whether the learner has the usual family's options, with the same meaning."""
        return isinstance(self.learner, type(self.usual_family.bidder))


class Repertoire:
    """Makes each player's strategies. An option that is idle under the mechanism is neither searched nor described."""

    def __init__(self, trials: Trials, bidders: SearchBidders, auctions: float) -> None:
        """It plays about so many `auctions` for a player, to find the idle options."""
        self.bidders = bidders
        self._trials = trials
        self._auctions = auctions
        players = [trials.everybody] if has_many_players(trials) else trials.players
        learners = {player: Strategy.of(bidders.learner, (), player.margin) for player in players}
        self._idle = idle_options(trials, learners, auctions * len(players) ** 0.5)

    def first_population(self, players: Sequence[Player]) -> Population:
        """Where a search begins: each family at its defaults, with equal chances."""
        families = self.bidders.families
        population: Population = {player: [] for player in players}
        for family in families:
            strategies = {player: family.strategy(player.margin) for player in players}
            idle = self._idle_in_family(strategies)
            for player, strategy in strategies.items():
                population[player].append(Member(strategy.with_fixed(idle[player]), 1 / len(families)))
        return population

    def known_candidates(
        self, populations: Sequence[Population], found: Mapping[Player, Sequence[Strategy]]
    ) -> Candidates:
        """What each player plays in these populations, what has been `found` for it, and the usual deviations."""
        bidders = [self.bidders.truthful, *self.bidders.usual_deviations]
        if self.bidders.start is not self.bidders.truthful:
            bidders.append(self.bidders.start)
        usual = [Strategy(bidder) for bidder in bidders]

        candidates = {}
        for player in self._trials.players:
            played = [member.strategy for population in populations for member in population[player]]
            candidates[player] = [*played, *found.get(player, ()), *usual]
        return candidates

    def fresh_learner(self, player: Player) -> Strategy:
        """The learner before any training."""
        return self._learner_with(player, {})

    def learner_like(self, player: Player, model: Strategy) -> Strategy | None:
        """The learner that plays like this strategy, if there is one."""
        if not self._can_imitate(model.bidder):
            return None
        return self._learner_with(player, _settings(model.bidder))

    def with_tactics(self, player: Player, current: Strategy) -> list[Strategy]:
        """The player's current strategy with each tactic added, leaving out those that set an idle option."""
        current_settings = _settings(current.bidder) if self._can_imitate(current.bidder) else {}
        strategies = []
        for tactic in self.bidders.tactics:
            if not isinstance(self.bidders.learner, type(tactic)):
                # The learner lacks its options, so it is tried as it stands.
                strategies.append(Strategy(tactic))
                continue
            changes = _changed_settings(tactic)
            if self._idle_in_learner(player).isdisjoint(changes):
                strategies.append(self._learner_with(player, current_settings | changes))
        return strategies

    def within_family(self, strategy: Strategy) -> Strategy:
        """The strategy with only the usual family's options free, so that self-play leaves the learner's alone."""
        family_options = options_of(type(self.bidders.usual_family.bidder))
        return strategy.with_fixed({option for option in strategy.free_options if option not in family_options})

    def _can_imitate(self, bidder: Bidder) -> bool:
        if type(bidder) is type(self.bidders.learner):
            return True
        return type(bidder) is type(self.bidders.usual_family.bidder) and self.bidders.learner_extends_family

    def _learner_with(self, player: Player, settings: dict[str, object]) -> Strategy:
        learner = self.bidders.learner
        bidder = type(learner)(**_settings(learner) | settings)
        return Strategy.of(bidder, self._idle_in_learner(player), player.margin)

    def _idle_in_learner(self, player: Player) -> set[str]:
        if player in self._idle:
            return self._idle[player]
        return self._idle.get(self._trials.everybody, set())

    def _idle_in_family(self, strategies: dict[Player, Strategy]) -> dict[Player, set[str]]:
        if self.bidders.users_families or not self.bidders.learner_extends_family:
            return idle_options(self._trials, strategies, self._auctions / 2)
        return {player: self._idle_in_learner(player) for player in strategies}


def _settings(bidder: Bidder) -> dict[str, object]:
    """The value of each option."""
    return {option: getattr(bidder, field.name) for option, field in options_of(type(bidder)).items()}


def _changed_settings(bidder: Bidder) -> dict[str, object]:
    """The value of each option that is not at its default."""
    fields = options_of(type(bidder))
    return {option: value for option, value in _settings(bidder).items() if value != fields[option].default}
