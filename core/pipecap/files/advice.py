"""Warnings about scenarios that are valid, but probably not what the user meant."""

import re
from collections import Counter, defaultdict

from pipecap.errors import did_you_mean, warn
from pipecap.files.oddities import MOST_NAMED, some
from pipecap.model import Scenario
from pipecap.model.calendar import calendar_doubts
from pipecap.model.links import links_of

WIDEST_RANGE = 1e9
SHORTEST_MISSPELT_WORD = 4


def _unreached(scenario: Scenario) -> list[str]:
    downstream = defaultdict(list)
    supplied = defaultdict(list)
    for link in links_of(scenario.grid):
        if link.from_node is not None:
            downstream[link.from_node].append(link.to_node)
        elif link.capacity > 0:
            supplied[link.participant].append(link.to_node)

    def reach(starts: list[str]) -> set[str]:
        seen, waiting = set(starts), list(starts)
        while waiting:
            fresh = set(downstream[waiting.pop()]) - seen
            seen |= fresh
            waiting += fresh
        return seen

    open_to_all = reach(supplied[None])
    return [
        f"{participant.name!r} at node {node!r}"
        for participant in scenario.participants
        for node in participant.nodes
        if node not in open_to_all and node not in reach(supplied[participant.name])
    ]


def _is_slip(one: str, other: str) -> bool:
    """Whether two names differ by one slip of the hand in a real word, unlike North and South, or N11 and N12."""
    words = [re.findall(r"[^\W\d_]+|\d+", name.casefold()) for name in (one, other)]
    changed = [pair for pair in zip(*words, strict=False) if pair[0] != pair[1]]
    if len(words[0]) != len(words[1]) or len(changed) != 1:
        return False
    short, long = sorted(changed[0], key=len)
    if len(long) < SHORTEST_MISSPELT_WORD or not long.isalpha() or re.fullmatch("[ivx]+", long):
        return False
    start = next((place for place, letter in enumerate(short) if letter != long[place]), len(short))
    short, long = short[start:], long[start:]
    return short == long[1:] or (len(short) == len(long) and (short[1:] == long[1:] or short == long[1::-1] + long[2:]))


def _loose_ends(scenario: Scenario) -> list[str]:
    """Nodes that are named once only: gas can do nothing there, so the name may be misspelt."""
    grid = scenario.grid
    uses = Counter(
        node for pipe in {one.id: one for one in grid.pipelines}.values() for node in (pipe.from_node, pipe.to_node)
    )
    uses.update({source.node for source in grid.sources})
    uses.update({node for participant in scenario.participants for node in participant.nodes})
    supplies = {source.node for source in grid.sources}
    notes = []
    for node in [node for node in grid.nodes if uses[node] == 1][: 4 * MOST_NAMED]:
        near = (other for other in uses if abs(len(other) - len(node)) < 2)
        hint = next((f" Did you mean {other!r}?" for other in near if _is_slip(node, other)), "")
        if node in supplies:
            notes.append(f"the source at node {node!r} has no pipeline and no demand.{hint}")
        elif hint:
            notes.append(f"node {node!r} is a dead end with no source and no demand.{hint}")
    return notes[:MOST_NAMED]


def warn_of_oddities(scenario: Scenario, origin: str) -> None:
    if unreached := _unreached(scenario):
        warn(f"{origin}: no source reaches {some(unreached)}")
    for note in _loose_ends(scenario) if scenario.participants else ():
        warn(f"{origin}: {note}")
    for doubt in calendar_doubts(scenario.grid.calendar):
        warn(f"{origin}: {doubt}")
    buyers = [one.name for one in scenario.participants if one.demand]
    sellers = [one.name for one in scenario.participants if not one.demand]
    for name in sellers:
        if hint := did_you_mean(name, buyers):
            warn(f"{origin}: {name!r} has a source or a booking but no demand, so it counts as a seller.{hint}")
    if sellers and scenario.grid.trading != "hubs":
        named = some(list(map(repr, sellers)))
        warn(f"{origin}: without trading = hubs, those with no demand can use nothing that they hold: {named}")
    steps = [step for participant in scenario.participants for step in participant.demand]
    sizes = {
        "prices": [step.price for step in steps] + [link.cost for link in links_of(scenario.grid)],
        "demand quantities": [step.quantity for step in steps],
    }
    for what, amounts in sizes.items():
        if (positive := [amount for amount in amounts if amount > 0]) and max(positive) > WIDEST_RANGE * min(positive):
            warn(
                f"{origin}: its {what} run from {min(positive):g} to {max(positive):g}, so the smallest lose precision"
            )
