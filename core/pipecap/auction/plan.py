"""What to play: everything that a result depends on, apart from the scenario's index."""

import traceback
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

import attrs

from pipecap.auction.breakdowns import Measure, Parts, break_down, choose_breakdowns
from pipecap.auction.chance import FORWARDS, NUDGE, Chance
from pipecap.auction.controls import PLACEBO_METRICS, Control, nudged
from pipecap.auction.forwards import DRAWS, Forwards
from pipecap.auction.lineup import Bidders, Role, choose_roles, line_up, roles_under
from pipecap.auction.referee import draw, out_of_memory, play, score
from pipecap.auction.snapshot import Snapshot
from pipecap.discovery.choices import Mechanisms, Metrics, NetworkLike, choose_entrants, choose_metrics, choose_network
from pipecap.discovery.registry import Registry
from pipecap.errors import InputError, PipecapError, PluginError, blame, is_bidders_fault
from pipecap.files.changes import Change, Changes, changed, half_closed, parse_changes
from pipecap.interfaces import Bidder, Mechanism, Metric, Network, Plugin
from pipecap.interfaces.in_turn import single_plugins
from pipecap.interfaces.plugin import name_of, summary_of
from pipecap.model import Outcome, Scenario
from pipecap.model.placebo import placebo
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
    is_bidders_fault: bool = False
    """Whether the error is that of a bidding strategy."""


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
        is_too_large = isinstance(value, int) and value > maximum
        bound = f"at most {maximum:,}" if is_too_large else f"at least {minimum}"
        raise InputError(f"{name} must be a whole number of {bound}, not {value!r}")
    return int(value)


@attrs.frozen
class Plan:
    """The network, the entrants, the bidders and the metrics of one tournament."""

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
    control: Control | None = None
    """What is done to each scenario after the changes, if this plan is a control of another."""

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
        """The plan for what a user typed or passed."""
        entrants = choose_entrants(registry, mechanisms)
        roles = choose_roles(registry, bidders, entrants)
        chosen_metrics = choose_metrics(registry, metrics)
        network_spec, chosen_network = choose_network(registry, network)
        return cls(
            network_spec,
            chosen_network,
            entrants={label: mechanism for label, (_, mechanism) in entrants.items()},
            specs={label: spec for label, (spec, _) in entrants.items()},
            roles=roles,
            metrics=chosen_metrics,
            by=choose_breakdowns(by, chosen_network.has_countries),
            seed=whole_number("the seed", seed, 0),
            changes=parse_changes(changes),
        )

    def under(self, control: Control) -> "Plan":
        """The plan of one of its controls."""
        if control == "placebo":
            return attrs.evolve(self, control=control, metrics={**self.metrics, **PLACEBO_METRICS}, by=())
        return attrs.evolve(self, control=control)

    def draw(self, chance: Chance) -> Draw:
        """Draw a scenario, and make the changes to it."""
        with collected_notes() as notes:
            drawn = draw(self.network, chance)
            scenario = changed(drawn, self.changes)
            if self.changes and (warning := half_closed(drawn, scenario)):
                note("one-way", warning)
        require_playable(scenario.grid, len(scenario.participants))
        other_markets = partial(self._other_markets, drawn, scenario, chance)
        if self.control == "placebo":
            scenario = placebo(scenario)
        elif self.control == "nudge":
            scenario = nudged(scenario, chance.stream(NUDGE))
        forwards = Forwards(scenario.unfolded, other_markets)
        networks_notes = [attrs.evolve(one, of_network=True) for one in notes.values()]
        return Draw(scenario.unfolded, chance, forwards, networks_notes)

    def _other_markets(self, drawn: Scenario, scenario: Scenario, chance: Chance) -> list[Scenario]:
        """The `scenario` with other draws of demand, changed as the `drawn` one was. Empty if all would be the same."""
        rng = chance.stream(FORWARDS)
        changes_demand = scenario.participants != drawn.participants
        markets = []
        with collected_notes(heard=False), blame(f"network {name_of(type(self.network))!r}"):
            for _ in range(DRAWS):
                people = self.network.other_demand(drawn, rng)
                if not people:
                    break
                if changes_demand:
                    people = changed(attrs.evolve(drawn, participants=people), self.changes).participants
                markets.append(Scenario(scenario.grid, people))
        is_foreseen = all(market.participants == scenario.participants for market in markets)
        if self.control == "placebo":
            markets = [placebo(market) for market in markets]
        return [] if is_foreseen else [market.unfolded for market in markets]

    def plugins(self) -> list[Plugin]:
        bidders = [bidder for role in self.roles for bidder, _ in role.mix]
        return [self.network, *single_plugins(self.entrants.values()), *bidders, *self.metrics.values()]

    def roles_of(self, entrant: int, profile: int = 1) -> tuple[Role, ...]:
        return roles_under(self.roles, list(self.entrants)[entrant], profile)

    def profiles_of(self, entrant: int) -> range:
        """The numbers of the profiles whose mean is the entrant's result."""
        label = list(self.entrants)[entrant]
        numbers = [role.profile or 1 for role in self.roles if role.entrant == label]
        return range(1, max(numbers, default=1) + 1)

    def columns(self) -> list[Measure]:
        return [
            Measure(label, metric.better, metric.unit, summary_of(metric)) for label, metric in self.metrics.items()
        ]

    def result(self, match: Match, drawn: Draw, roles: Sequence[Role]) -> Result:
        """Play one match, with a role for each participant, and score it."""
        mechanism = list(self.entrants.values())[match.entrant]
        if match.trial:
            return Result(match.scenario, match.entrant, _trial_scores(mechanism, match, drawn, roles))
        outcome = drawn.play(mechanism, [role.bidder for role in roles])
        scores, parts = score(self.metrics, outcome)
        snapshot = Snapshot.of(outcome) if match.scenario == 0 else None
        parts = break_down(outcome, self.by) | parts
        return Result(match.scenario, match.entrant, scores, parts=parts, snapshot=snapshot)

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
        for index, together in groupby(matches, key=lambda match: match.scenario):
            yield from self._play_scenario(Chance(self.seed, index), together)

    def _play_scenario(self, chance: Chance, matches: Iterable[Match]) -> Iterator[Result]:
        try:
            drawn = self.draw(chance)
        except PluginError as error:
            yield from [_failure(match, error) for match in matches]
            return
        casts: dict[tuple[int, int], list[Role]] = {}  # matches with the very same roles share their line-up
        for match in matches:
            key = (id(match.roles), match.entrant)
            if key not in casts:
                casts[key] = line_up(match.roles or self.roles_of(match.entrant), drawn.scenario, chance)
            result = self._result_or_failure(match, drawn, casts[key])
            yield attrs.evolve(result, random=chance.was_used) if match.scenario == 0 else result

    def _result_or_failure(self, match: Match, drawn: Draw, roles: Sequence[Role]) -> Result:
        try:
            with collected_notes(heard=not match.trial) as notes:
                result = self.result(match, drawn, roles)
        except MemoryError:
            raise out_of_memory(drawn.scenario) from None
        except PipecapError as error:
            return _failure(match, error)
        return result if match.trial else attrs.evolve(result, notes=(*drawn.notes, *notes.values()))


def _trial_scores(mechanism: Mechanism, match: Match, drawn: Draw, roles: Sequence[Role]) -> list[float]:
    """The best welfare, the welfare, the revenue, and the utility of each participant that adapts."""
    bidders = [role.bidder for role in roles]
    adapting = [position for position, role in enumerate(roles) if role.adapts]
    for place, deviation in match.deviations:
        if place < len(adapting):
            bidders[adapting[place]] = deviation
        elif adapting and len(match.deviations) == 1:
            bidders[adapting[place % len(adapting)]] = deviation
    outcome = drawn.play(mechanism, bidders)
    totals = [best_welfare(drawn.scenario), outcome.welfare, float(outcome.payments.sum())]
    return [*totals, *outcome.utilities[adapting].tolist()]


def _failure(match: Match, error: PipecapError) -> Result:
    lines = "".join(traceback.format_exception(error))
    return Result(match.scenario, match.entrant, None, str(error), lines, is_bidders_fault=is_bidders_fault(error))
