"""The auctions of one entrant's search: who adapts, and what a lone deviator gains on fresh draws."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from pipecap.auction.chance import Chance
from pipecap.auction.lineup import Role, line_up
from pipecap.auction.plan import BEST_WELFARE, UTILITIES, Match, Plan, Result
from pipecap.errors import InputError, PluginError
from pipecap.interfaces import Bidder
from pipecap.interfaces.plugin import spec_of
from pipecap.model import Array, Scenario
from pipecap.solvers.routes import route_costs
from pipecap.store.study_file import Store
from pipecap.workers.dispatcher import Dispatcher
from pipecap.workers.tasks import Task

FIRST_INDEX = 10**9
"""No comparison reaches this far, so it never plays a scenario that the search saw."""
SCENARIOS_SURVEYED, SCENARIOS_COMPARED = 20, 1000
TASKS_IN_A_BATCH, LARGEST_TASK = 24, 250
NO_GAIN = 1e-9


@attrs.frozen(eq=False)
class Sample:
    totals: Array
    """For each draw: the best welfare, and the profile's welfare and revenue."""
    gains: list[Array]
    """For each player, a row for each draw and a column for each candidate. A shared player stands for all."""

    @property
    def best_welfare(self) -> float:
        return float(self.totals[:, BEST_WELFARE].mean()) or 1.0


def _high_margin(scenarios: Sequence[Scenario]) -> float:
    """On this scale, probes of an offset and of a factor move the top bids alike, so neither is favoured."""
    margins = [
        step.price - cost
        for scenario in scenarios
        for participant in scenario.participants
        for step in participant.demand
        for cost in route_costs(scenario.grid, step.node, 1, participant.name)
        if step.price > cost
    ]
    return float(f"{np.quantile(margins, 0.95):.2g}") if margins else 1.0


def _alike(scenarios: Sequence[Scenario], one: int, other: int) -> bool:
    """Whether two participants are in the same places, and nothing tells the distributions of their demand apart."""
    from scipy.stats import ks_2samp

    def places(place: int) -> object:
        participant, sources = scenarios[0].participants[place], scenarios[0].grid.sources
        own = [
            (source.node, source.price, source.capacity) for source in sources if source.participant == participant.name
        ]
        return [step.node for step in participant.demand], own

    def draws(place: int) -> Array:
        """A column for the price and for the quantity of each step."""
        curves = [scenario.participants[place].demand for scenario in scenarios]
        return np.array([[number for step in curve for number in (step.price, step.quantity)] for curve in curves])

    lengths = {len(scenario.participants[place].demand) for scenario in scenarios for place in (one, other)}
    if places(one) != places(other) or len(lengths) > 1 or len(scenarios) < SCENARIOS_COMPARED / 2:
        return False
    columns = list(zip(draws(one).T, draws(other).T, strict=True))
    return all(ks_2samp(ours, theirs, method="asymp").pvalue > 0.001 / len(columns) for ours, theirs in columns)


class Trials:
    """A player is a participant that keeps its identity from one scenario to the next, with any that are just like it.

    Where participants have no lasting identity, all who adapt are one player.
    """

    def __init__(
        self, plan: Plan, point: int, entrant: int, random: bool, dispatcher: Dispatcher, store: Store | None
    ) -> None:
        self.plan, self.random = plan, random
        self.label, self.mechanism = list(plan.entrants.items())[entrant]
        self._point, self._entrant, self._dispatcher, self._store = point, entrant, dispatcher, store
        self._next_index, self.auctions = FIRST_INDEX + SCENARIOS_COMPARED, 0

        scenarios, identities = self._survey(SCENARIOS_SURVEYED if random else 1)
        if not any(adapting for adapting, *_ in identities):
            raise InputError("--equilibrium: --bidder has fixed every participant, so nobody is left to adapt")
        self.margin = _high_margin(scenarios)
        self.size = max(len(scenario.participants) * (len(scenario.grid.products) + 1) for scenario in scenarios)
        self.names: list[str] = []
        """Of those who adapt, if they keep their identity."""
        self.players: list[list[int]] = [[]]
        """Each one's places among the names."""
        if len(identities) == 1 and all(role.share is None for role in plan.roles):
            self._find_players(scenarios, identities.pop()[0])

    def _survey(self, count: int) -> tuple[list[Scenario], set[tuple[Any, ...]]]:
        """Some scenarios, and the distinct ones among their casts and grids."""
        scenarios, identities = [], set()
        for index in range(FIRST_INDEX, FIRST_INDEX + count):
            chance = Chance(self.plan.seed, index)
            with suppress(PluginError):
                scenarios.append(scenario := self.plan.draw(chance))
                cast = line_up(self.plan.roles, scenario, chance)
                adapting = tuple(place for place, role in enumerate(cast) if role.who is None)
                people = tuple((participant.name, participant.nodes) for participant in scenario.participants)
                identities.add(
                    (adapting, people, tuple((pipe.from_node, pipe.to_node) for pipe in scenario.grid.pipelines))
                )
        if not scenarios:
            self.plan.draw(Chance(self.plan.seed, FIRST_INDEX))  # to raise its error
        return scenarios, identities

    def _find_players(self, scenarios: Sequence[Scenario], adapting: Sequence[int]) -> None:
        people = [scenarios[0].participants[place] for place in adapting]
        if self.random and len({participant.nodes for participant in people}) < len(people):
            scenarios, identities = self._survey(SCENARIOS_COMPARED)
            if len(identities) > 1:
                return
        self.names, self.players = [participant.name for participant in people], []
        for number, place in enumerate(adapting):
            near = [
                player for player in self.players if self.random and people[player[0]].nodes == people[number].nodes
            ]
            player = next((player for player in near if _alike(scenarios, adapting[player[0]], place)), None)
            if player is None:
                self.players.append([number])
            else:
                player.append(number)

    def by_name(self, profile: Sequence[Bidder]) -> dict[str, Bidder]:
        """A profile has a strategy for each player, or one for all."""
        if not self.names or len(profile) < len(self.players):
            return {}
        strategies = {number: bidder for player, bidder in zip(self.players, profile, strict=True) for number in player}
        return {name: strategies[number] for number, name in enumerate(self.names)}

    def roles(self, profile: Sequence[Bidder]) -> tuple[Role, ...]:
        if named := self.by_name(profile):
            return *self.plan.roles, *(
                Role(spec_of(bidder), bidder, name, adapts=True) for name, bidder in named.items()
            )
        return Role(spec_of(profile[0]), profile[0], None, adapts=True), *self.plan.roles[1:]

    def _played(self, matches: Sequence[Match]) -> list[Sequence[float] | None]:
        size = min(LARGEST_TASK, -(-len(matches) // TASKS_IN_A_BATCH))
        tasks = [Task(self._point, matches[first : first + size], first) for first in range(0, len(matches), size)]
        results: dict[int, Result] = {}
        for task, finished in self._dispatcher.play(tasks):
            results |= enumerate(finished, start=task.first)
        failed = [(matches[place], result) for place, result in sorted(results.items()) if result.scores is None]
        for match, result in failed:
            # A mechanism may fail now and then, as in any comparison. A strategy may not.
            if str(result.error).startswith("bidder ") or len(failed) > len(matches) / 2:
                tried = f", trying {spec_of(match.deviation[1])}" if match.deviation else ""
                raise PluginError(
                    f"the search for {self.label!r} stopped on scenario {match.scenario}{tried}: {result.error}"
                )
        return [results[place].scores for place in range(len(matches))]

    def sample(
        self, profile: Sequence[Bidder], candidates: Sequence[Sequence[Bidder]], draws: int, again: bool = False
    ) -> Sample:
        """Each player's gain from each of its candidates, on the same draws: new ones, or the last ones `again`."""
        draws = max(draws, 2) if self.random else 1
        self._next_index += 0 if again else draws
        key = f"trials {self._point} {self._entrant} {self.auctions}"
        self.auctions += draws * (1 + sum(map(len, candidates)))
        stored = self._store.recall(key) if self._store else None
        if stored is None:
            stored = self._measure(profile, candidates, range(self._next_index - draws, self._next_index))
            if self._store:
                self._store.remember(key, stored)
        table = np.array(stored, np.float64)
        ends = np.cumsum([UTILITIES, *map(len, candidates)])
        totals, *gains = np.split(table, ends[:-1], axis=1)
        return Sample(totals, gains)

    def _measure(
        self, profile: Sequence[Bidder], candidates: Sequence[Sequence[Bidder]], indices: range
    ) -> list[list[float]]:
        roles, players = self.roles(profile), self.players if self.by_name(profile) else [[]]
        # In each draw one of a player's members deviates, and stands for them all. No members means everybody.
        tries = [(members, bidder) for members, own in zip(players, candidates, strict=True) for bidder in own]
        matches = [
            Match(index, self._entrant, roles, True, deviation)
            for index in indices
            for deviation in [
                None,
                *((members[index % len(members)] if members else index, bidder) for members, bidder in tries),
            ]
        ]
        scores, width, rows = self._played(matches), len(matches) // len(indices), []
        for first in range(0, len(matches), width):
            base = scores[first]
            if base is None:
                continue
            row, adapting = list(base[:UTILITIES]), len(base) - UTILITIES
            for place, (members, _) in enumerate(tries, start=first + 1):
                match, tried, gain = matches[place], scores[place], 0.0
                if tried and adapting and match.deviation:
                    deviator = UTILITIES + match.deviation[0] % adapting
                    gain = (tried[deviator] - base[deviator]) * (len(members) or adapting)
                row.append(float(f"{gain:.9g}") if abs(gain) > NO_GAIN * base[BEST_WELFARE] else 0.0)
            rows.append(row)
        if not rows:
            raise PluginError(f"the search for {self.label!r} stopped, as its auctions keep failing")
        return rows
