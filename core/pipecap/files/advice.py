"""Warnings about scenarios that are valid, but probably not what the user meant."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from pipecap.errors import did_you_mean, warn
from pipecap.model import Scenario

MOST_NAMED = 8
WIDEST_RANGE = 1e9


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


def _unreached(scenario: Scenario) -> list[str]:
    downstream = defaultdict(list)
    supplied = defaultdict(list)
    for link in scenario.grid.links:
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
        f"{each.name!r} at node {node!r}"
        for each in scenario.participants
        for node in each.nodes
        if node not in open_to_all and node not in reach(supplied[each.name])
    ]


def _loose_ends(scenario: Scenario) -> list[str]:
    """Nodes that are named once only: gas can do nothing there, so the name may be misspelt."""
    grid = scenario.grid
    uses = Counter(node for pipe in grid.pipelines for node in (pipe.from_node, pipe.to_node))
    uses.update({source.node for source in grid.sources})
    uses.update({node for each in scenario.participants for node in each.nodes})
    supplies = {source.node for source in grid.sources}
    notes = []
    for node in [node for node in grid.nodes if uses[node] == 1][: 4 * MOST_NAMED]:
        # Names that differ in their digits alone, such as N11 and N12, are no misspellings.
        others = (other for other in uses if other.rstrip("0123456789") != node.rstrip("0123456789"))
        hint = did_you_mean(node, others, 0.7)
        if node in supplies:
            notes.append(f"the source at node {node!r} has no pipeline and no demand.{hint}")
        elif hint:
            notes.append(f"node {node!r} is a dead end with no source and no demand.{hint}")
    return notes[:MOST_NAMED]


def warn_of_oddities(scenario: Scenario, origin: str) -> None:
    if unreached := _unreached(scenario):
        warn(f"{origin}: no source reaches {_some(unreached)}")
    for note in _loose_ends(scenario):
        warn(f"{origin}: {note}")
    steps = [step for each in scenario.participants for step in each.demand]
    sizes = {
        "prices": [step.price for step in steps] + [link.cost for link in scenario.grid.links],
        "demand quantities": [step.quantity for step in steps],
    }
    for what, amounts in sizes.items():
        if (positive := [amount for amount in amounts if amount > 0]) and max(positive) > WIDEST_RANGE * min(positive):
            warn(
                f"{origin}: its {what} run from {min(positive):g} to {max(positive):g}, so the smallest lose precision"
            )
