"""Who chooses a strategy.

A player is a participant that keeps its identity from one scenario to the next, with any that are just like it.
Where participants have no lasting identity, all who adapt are one player.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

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
SCENARIOS_SURVEYED, SCENARIOS_COMPARED = 40, 1000


@attrs.frozen
class Player:
    seats: tuple[int, ...]
    """Its places among those who adapt."""
    names: tuple[str, ...]
    """Empty if it stands for all of them."""
    margin: float
    """The 95th percentile of its margins, which is the scale of the prices in its strategy."""


def _high_margin(people: Sequence[tuple[Scenario, Participant]]) -> float:
    margins = [
        step.price - cost
        for scenario, participant in people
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


def _survey(plan: Plan, roles: tuple[Role, ...], count: int) -> tuple[list[Scenario], set[tuple[Any, ...]]]:
    """Some scenarios, and the distinct ones among their casts and grids."""
    scenarios, identities = [], set()
    for index in range(FIRST_INDEX, FIRST_INDEX + count):
        chance = Chance(plan.seed, index)
        with suppress(PluginError):
            scenarios.append(scenario := plan.draw(chance).scenario)
            adapting = tuple(place for place, role in enumerate(line_up(roles, scenario, chance)) if role.adapts)
            people = tuple((participant.name, participant.nodes) for participant in scenario.participants)
            identities.add(
                (adapting, people, tuple((pipe.from_node, pipe.to_node) for pipe in scenario.grid.pipelines))
            )
    if not scenarios:
        plan.draw(Chance(plan.seed, FIRST_INDEX))  # to raise its error
    return scenarios, identities


def find_players(plan: Plan, roles: tuple[Role, ...], random: bool) -> tuple[list[Player], Player, int]:
    """The players, one that stands for them all, and the size of the game: its participants times its products."""
    scenarios, identities = _survey(plan, roles, SCENARIOS_SURVEYED if random else 1)
    # The size sets the length of the search, which a change that cannot matter must leave alone.
    unchanged = _survey(attrs.evolve(plan, changes=()), roles[:1], len(scenarios))[0] if plan.changes else scenarios
    if not (seats := max(len(adapting) for adapting, *_ in identities)):
        raise InputError("--equilibrium: --bidder has fixed every participant, so nobody is left to adapt")
    size = max(len(one.participants) * (len(one.grid.products) + 1) for one in unchanged)
    everybody = [(scenario, participant) for scenario in scenarios for participant in scenario.participants]
    shared, adapting = Player(tuple(range(seats)), (), _high_margin(everybody)), next(iter(identities))[0]
    if len(identities) > 1 or any(role.share is not None for role in roles):
        return [shared], shared, size

    people = [scenarios[0].participants[place] for place in adapting]
    if random and len({participant.nodes for participant in people}) < len(people):
        scenarios, identities = _survey(plan, roles, SCENARIOS_COMPARED)
        if len(identities) > 1:
            return [shared], shared, size
    groups: list[list[int]] = []
    for seat, place in enumerate(adapting):
        near = (group for group in groups if random and people[group[0]].nodes == people[seat].nodes)
        if group := next((group for group in near if _alike(scenarios, adapting[group[0]], place)), None):
            group.append(seat)
        else:
            groups.append([seat])
    players = [
        Player(
            tuple(group),
            tuple(people[seat].name for seat in group),
            _high_margin([(one, one.participants[adapting[group[0]]]) for one in scenarios[:SCENARIOS_SURVEYED]]),
        )
        for group in groups
    ]
    return players, shared, size
