"""What to play: everything that a result depends on, apart from the scenario's index."""

import traceback
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

import attrs

from pipecap.auction.breakdowns import Measure, Parts, break_down, choose_breakdowns
from pipecap.auction.chance import FORWARDS, Chance
from pipecap.auction.forwards import DRAWS, Forwards
from pipecap.auction.lineup import Bidders, Role, choose_roles, line_up, roles_under
from pipecap.auction.referee import draw, out_of_memory, play, score
from pipecap.auction.snapshot import Snapshot
from pipecap.discovery.choices import Mechanisms, Metrics, NetworkLike, choose_entrants, choose_metrics, choose_network
from pipecap.discovery.registry import Registry
from pipecap.errors import InputError, PipecapError, PluginError, blame
from pipecap.files.changed_cells import half_closed
from pipecap.files.changes import Change, Changes, changed, parse_changes
from pipecap.interfaces import Bidder, Mechanism, Metric, Network, Plugin
from pipecap.interfaces.plugin import name_of, summary_of
from pipecap.model import Outcome, Scenario
from pipecap.model.scenario import require_playable
from pipecap.notes import Note, collected_notes, note
from pipecap.solvers.welfare import best_welfare

BEST_WELFARE, WELFARE, REVENUE, UTILITIES = range(4)  # the scores of a trial


class Match(NamedTuple):
    """One auction to play."""

    scenario: int
    entrant: int
    roles: tuple[Role, ...] | None = None
    """In place of the plan's."""
    trial: bool = False
    """A trial belongs to a search. It is scored by the utilities of those who adapt, and not by the metrics."""
    deviations: tuple[tuple[int, Bidder], ...] = ()
    """In a trial, which of those who adapt play other strategies. A lone deviator's place counts round and round."""


@attrs.frozen
class Result:
    """One entrant's scores on one scenario, or why it has none."""

    index: int
    entrant: int
    scores: Sequence[float] | None
    error: str | None = None
    traceback: str = ""
    parts: Parts = attrs.Factory(dict)
    notes: Sequence[Note] = ()
    snapshot: Snapshot | None = None
    """Of the first scenario alone."""
    random: bool = False
    """Whether anything was drawn. It is known for the first scenario alone."""


@attrs.frozen
class Draw:
    """One scenario, unfolded, as all entrants meet it."""

    scenario: Scenario
    chance: Chance
    forwards: Forwards
    notes: list[Note]

    def play(self, mechanism: Mechanism, bidders: Sequence[Bidder], *, tracing: bool = False) -> Outcome:
        return play(mechanism, self.scenario, bidders, self.chance, self.forwards, tracing=tracing)


def whole_number(name: str, value: int, minimum: int, maximum: int = 2**63 - 1) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not minimum <= value <= maximum:
        bound = f"at most {maximum:,}" if isinstance(value, int) and value > maximum else f"at least {minimum}"
        raise InputError(f"{name} must be a whole number of {bound}, not {value!r}")
    return int(value)


@attrs.frozen
class Plan:
    network_spec: str
    network: Network
    entrants: Mapping[str, Mechanism]
    specs: Mapping[str, str]
    """Both by label."""
    roles: tuple[Role, ...]
    metrics: Mapping[str, Metric]
    seed: int
    by: tuple[str, ...] = ()
    setting: Mapping[str, str] = attrs.Factory(dict)
    """The values of the varied options, at one point of a sweep."""
    changes: tuple[Change, ...] = ()

    @classmethod
    def choose(
        cls,
        registry: Registry,
        mechanisms: Mechanisms,
        network: NetworkLike,
        bidders: Bidders,
        metrics: Metrics,
        seed: int,
        by: str | Iterable[str] = (),
        changes: Changes = (),
    ) -> "Plan":
        chosen_entrants = choose_entrants(registry, mechanisms)
        entrants = {label: mechanism for label, (_, mechanism) in chosen_entrants.items()}
        specs = {label: spec for label, (spec, _) in chosen_entrants.items()}
        roles, measures = choose_roles(registry, bidders, entrants), choose_metrics(registry, metrics)
        spec, chosen = choose_network(registry, network)
        breakdowns = choose_breakdowns(by, chosen.has_countries)
        seed = whole_number("the seed", seed, 0)
        return cls(spec, chosen, entrants, specs, roles, measures, seed, breakdowns, changes=parse_changes(changes))

    def draw(self, chance: Chance) -> Draw:
        with collected_notes() as notes:
            drawn = draw(self.network, chance)
            scenario = changed(drawn, self.changes)
            if self.changes and (words := half_closed(drawn, scenario)):
                note("one-way", words)
        require_playable(scenario.grid, len(scenario.participants))
        forwards = Forwards(scenario.unfolded, partial(self._other_markets, drawn, scenario, chance))
        return Draw(scenario.unfolded, chance, forwards, [attrs.evolve(one, of_network=True) for one in notes.values()])

    def _other_markets(self, drawn: Scenario, scenario: Scenario, chance: Chance) -> list[Scenario]:
        """The `scenario` with other draws of demand, changed as the `drawn` one was. Empty if all would be the same."""
        rng, markets = chance.stream(FORWARDS), list[Scenario]()
        with collected_notes(heard=False), blame(f"network {name_of(type(self.network))!r}"):
            while len(markets) < DRAWS and (people := self.network.other_demand(drawn, rng)):
                if scenario.participants != drawn.participants:
                    people = changed(attrs.evolve(drawn, participants=people), self.changes).participants
                markets.append(Scenario(scenario.grid, people))
        is_foreseen = all(market.participants == scenario.participants for market in markets)
        return [] if is_foreseen else [market.unfolded for market in markets]

    def plugins(self) -> list[Plugin]:
        bidders = [bidder for role in self.roles for bidder, _ in role.mix]
        return [self.network, *self.entrants.values(), *bidders, *self.metrics.values()]

    def roles_of(self, entrant: int, profile: int = 1) -> tuple[Role, ...]:
        return roles_under(self.roles, list(self.entrants)[entrant], profile)

    def profiles_of(self, entrant: int) -> range:
        """The numbers of the profiles whose mean is the entrant's result."""
        label = list(self.entrants)[entrant]
        return range(1, max([1, *(role.profile or 1 for role in self.roles if role.entrant == label)]) + 1)

    def columns(self) -> list[Measure]:
        return [
            Measure(label, metric.better, metric.unit, summary_of(metric)) for label, metric in self.metrics.items()
        ]

    def result(self, match: Match, drawn: Draw, roles: Sequence[Role]) -> Result:
        mechanism, bidders = list(self.entrants.values())[match.entrant], [role.bidder for role in roles]
        if match.trial:
            adapting = [position for position, role in enumerate(roles) if role.adapts]
            for place, bidder in match.deviations if adapting else ():
                if place < len(adapting) or len(match.deviations) == 1:
                    bidders[adapting[place % len(adapting)]] = bidder
            outcome = drawn.play(mechanism, bidders)
            totals = [best_welfare(drawn.scenario), outcome.welfare, float(outcome.payments.sum())]
            scores = [*totals, *outcome.utilities[adapting].tolist()]
            return Result(match.scenario, match.entrant, scores)
        outcome = drawn.play(mechanism, bidders)
        scores, parts = score(self.metrics, outcome)
        snapshot = Snapshot.of(outcome) if match.scenario == 0 else None
        return Result(
            match.scenario, match.entrant, scores, parts=break_down(outcome, self.by) | parts, snapshot=snapshot
        )

    def play_one(self, entrant: str, chance: Chance, *, tracing: bool) -> tuple[Outcome, list[Role], list[Note]]:
        """One entrant's whole outcome on one scenario, each participant's role, and the network's notes."""
        drawn = self.draw(chance)
        cast = line_up(roles_under(self.roles, entrant), drawn.scenario, chance)
        try:
            outcome = drawn.play(self.entrants[entrant], [role.bidder for role in cast], tracing=tracing)
        except MemoryError:
            raise out_of_memory(drawn.scenario) from None
        return outcome, cast, drawn.notes

    def play(self, matches: Iterable[Match]) -> Iterator[Result]:
        """A result for each match, in their order. Bad input raises; a plugin's failure is a result."""

        def failure(match: Match, error: PipecapError) -> Result:
            return Result(match.scenario, match.entrant, None, str(error), "".join(traceback.format_exception(error)))

        for index, together in groupby(matches, key=lambda match: match.scenario):
            chance = Chance(self.seed, index)
            try:
                drawn = self.draw(chance)
            except PluginError as error:
                yield from [failure(match, error) for match in together]
                continue
            casts: dict[tuple[int, int], list[Role]] = {}
            for match in together:
                if (key := (id(match.roles), match.entrant)) not in casts:
                    casts[key] = line_up(match.roles or self.roles_of(match.entrant), drawn.scenario, chance)
                try:
                    with collected_notes(heard=not match.trial) as notes:
                        result = self.result(match, drawn, casts[key])
                    raised = () if match.trial else (*drawn.notes, *notes.values())
                    result = attrs.evolve(result, notes=raised)
                except MemoryError:
                    raise out_of_memory(drawn.scenario) from None
                except PipecapError as error:
                    result = failure(match, error)
                yield attrs.evolve(result, random=chance.was_used) if index == 0 else result
