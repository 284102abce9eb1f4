"""Who chooses a strategy.

A player is a participant that keeps its identity from one scenario to the next, with any that are just like it.
Where participants have no lasting identity, all who adapt are one player.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import attrs
import numpy as np

from pipecap.auction.chance import Chance
from pipecap.auction.lineup import Role, line_up
from pipecap.auction.plan import Plan
from pipecap.errors import InputError, PluginError
from pipecap.model import Array, Participant, Scenario
from pipecap.solvers.routes import route_costs

FIRST_INDEX = 10**9
"""No comparison reaches this far, so it never plays a scenario that a search saw."""
SCENARIOS_SURVEYED = 40
SCENARIOS_COMPARED = 1000
"""To tell whether two participants at the same nodes are alike."""
SIGNIFICANCE = 0.001
"""Of all tests together that could tell two participants apart."""


@attrs.frozen
class Player:
    seats: tuple[int, ...]
    """Its places among those who adapt."""
    names: tuple[str, ...]
    """Empty if it stands for all of them."""
    margin: float
    """The 95th percentile of its margins, which is the scale of the prices in its strategy."""


@attrs.frozen
class Game:
    players: list[Player]
    everybody: Player
    """One player that stands for them all."""
    size: int
    """The participants times the products."""


class _Layout(NamedTuple):
    """What must stay the same in all scenarios, for participants to keep their identity."""

    adapting: tuple[int, ...]
    """For each seat, its place among the participants."""
    names_and_nodes: tuple[object, ...]
    pipelines: tuple[tuple[str, str], ...]


@attrs.frozen
class _Survey:
    """Some scenarios, and the distinct layouts among them."""

    scenarios: list[Scenario]
    layouts: set[_Layout]


def find_players(plan: Plan, roles: tuple[Role, ...], random: bool) -> Game:
    """Draw some scenarios, and tell from them who the players are."""
    survey = _survey(plan, roles, SCENARIOS_SURVEYED if random else 1)
    size = _size(plan, roles, survey)
    seats = max(len(layout.adapting) for layout in survey.layouts)
    if not seats:
        raise InputError("--equilibrium: --bidder has fixed every participant, so nobody is left to adapt")

    people = [(scenario, participant) for scenario in survey.scenarios for participant in scenario.participants]
    everybody = Player(tuple(range(seats)), names=(), margin=_high_margin(people))
    players = _lasting_players(plan, roles, survey, random) or [everybody]
    return Game(players, everybody, size)


def _survey(plan: Plan, roles: tuple[Role, ...], count: int) -> _Survey:
    scenarios = []
    layouts = set()
    for index in range(FIRST_INDEX, FIRST_INDEX + count):
        chance = Chance(plan.seed, index)
        with suppress(PluginError):
            scenario = plan.draw(chance).scenario
            scenarios.append(scenario)
            layouts.add(_layout(scenario, line_up(roles, scenario, chance)))
    if not scenarios:
        plan.draw(Chance(plan.seed, FIRST_INDEX))  # to raise its error
    return _Survey(scenarios, layouts)


def _layout(scenario: Scenario, roles: Sequence[Role]) -> _Layout:
    return _Layout(
        adapting=tuple(place for place, role in enumerate(roles) if role.adapts),
        names_and_nodes=tuple((participant.name, participant.nodes) for participant in scenario.participants),
        pipelines=tuple((pipeline.from_node, pipeline.to_node) for pipeline in scenario.grid.pipelines),
    )


def _size(plan: Plan, roles: tuple[Role, ...], survey: _Survey) -> int:
    """The size of the game before any changes.

    It sets the length of the search, which a change that cannot matter must leave alone.
    """
    if plan.changes:
        survey = _survey(attrs.evolve(plan, changes=()), roles[:1], len(survey.scenarios))
    return max(len(scenario.participants) * (len(scenario.grid.products) + 1) for scenario in survey.scenarios)


def _lasting_players(plan: Plan, roles: tuple[Role, ...], survey: _Survey, random: bool) -> list[Player] | None:
    """A player for each group of participants who are alike, or None if participants have no lasting identity."""
    if len(survey.layouts) > 1 or any(role.share is not None for role in roles):
        return None
    [layout] = survey.layouts
    people = [survey.scenarios[0].participants[place] for place in layout.adapting]

    # Only those at the same nodes can be alike, and it takes many more scenarios to tell.
    some_share_nodes = len({participant.nodes for participant in people}) < len(people)
    if random and some_share_nodes:
        survey = _survey(plan, roles, SCENARIOS_COMPARED)
        if len(survey.layouts) > 1:
            return None
        groups = _groups_of_alike(survey.scenarios, layout.adapting)
    else:
        groups = [[seat] for seat in range(len(people))]

    players = []
    for seats in groups:
        place = layout.adapting[seats[0]]
        appearances = [(scenario, scenario.participants[place]) for scenario in survey.scenarios[:SCENARIOS_SURVEYED]]
        names = tuple(people[seat].name for seat in seats)
        players.append(Player(tuple(seats), names, _high_margin(appearances)))
    return players


def _groups_of_alike(scenarios: Sequence[Scenario], adapting: Sequence[int]) -> list[list[int]]:
    """The seats in groups. Each joins the first group whose first member it is like."""
    groups: list[list[int]] = []
    for seat, place in enumerate(adapting):
        for group in groups:
            if _are_alike(scenarios, adapting[group[0]], place):
                group.append(seat)
                break
        else:
            groups.append([seat])
    return groups


def _are_alike(scenarios: Sequence[Scenario], one: int, other: int) -> bool:
    """Whether two participants are in the same places, and nothing tells the distributions of their demand apart."""
    from scipy.stats import ks_2samp

    if len(scenarios) < SCENARIOS_COMPARED / 2:
        return False
    if _nodes_and_sources(scenarios[0], one) != _nodes_and_sources(scenarios[0], other):
        return False
    step_counts = {len(scenario.participants[place].demand) for scenario in scenarios for place in (one, other)}
    if len(step_counts) > 1:
        return False

    columns = list(zip(_demand_table(scenarios, one).T, _demand_table(scenarios, other).T, strict=True))
    return all(ks_2samp(ours, theirs, method="asymp").pvalue > SIGNIFICANCE / len(columns) for ours, theirs in columns)


def _nodes_and_sources(scenario: Scenario, place: int) -> object:
    """The node of each step of a participant's demand, and the sources that are its own."""
    participant = scenario.participants[place]
    nodes = [step.node for step in participant.demand]
    own_sources = [source for source in scenario.grid.sources if source.participant == participant.name]
    return nodes, [(source.node, source.price, source.capacity) for source in own_sources]


def _demand_table(scenarios: Sequence[Scenario], place: int) -> Array:
    """A participant's demand, with a row for each scenario and columns for each step's price and quantity."""
    curves = [scenario.participants[place].demand for scenario in scenarios]
    return np.array([[number for step in curve for number in (step.price, step.quantity)] for curve in curves])


def _high_margin(people: Sequence[tuple[Scenario, Participant]]) -> float:
    """The 95th percentile of these participants' positive margins, to two digits."""
    margins = [
        step.price - cost
        for scenario, participant in people
        for step in participant.demand
        for cost in route_costs(scenario.grid, step.node, 1, participant.name)
        if step.price > cost
    ]
    if not margins:
        return 1.0
    return float(f"{np.quantile(margins, 0.95):.2g}")
