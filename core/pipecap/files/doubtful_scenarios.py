"""Warnings about whole scenarios that are valid, but probably not what the user meant."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

from pipecap.errors import did_you_mean, warn
from pipecap.files.names import MOST_NAMED, is_misspelling, some
from pipecap.model import Scenario
from pipecap.model.calendar import calendar_doubts
from pipecap.model.grid import links_of

WIDEST_RANGE = 1e9
MOST_DEAD_ENDS_CHECKED = 4 * MOST_NAMED


def warn_of_doubts(scenario: Scenario, origin: str) -> None:
    """Give every warning that needs the whole scenario, and not only one of its tables."""
    doubts = chain(
        _unreached_demand(scenario),
        _dead_ends(scenario),
        calendar_doubts(scenario.grid.calendar),
        _doubtful_sellers(scenario),
        _wide_ranges(scenario),
    )
    for doubt in doubts:
        warn(f"{origin}: {doubt}")


def _unreached_demand(scenario: Scenario) -> Iterator[str]:
    """Name the demand that no source which its participant may use can reach."""
    downstream = defaultdict(list)
    source_nodes = defaultdict(list)  # by owner, or None for those that are open to all
    for link in links_of(scenario.grid):
        if link.from_node is not None:
            downstream[link.from_node].append(link.to_node)
        elif link.capacity > 0:
            source_nodes[link.participant].append(link.to_node)

    reached_by_all = _reachable(source_nodes[None], downstream)
    unreached = []
    for participant in scenario.participants:
        for node in participant.nodes:
            if node not in reached_by_all and node not in _reachable(source_nodes[participant.name], downstream):
                unreached.append(f"{participant.name!r} at node {node!r}")
    if unreached:
        yield f"no source reaches {some(unreached)}"


def _reachable(starts: list[str], downstream: Mapping[str, list[str]]) -> set[str]:
    """The nodes that gas can reach from these ones."""
    seen = set(starts)
    waiting = list(starts)
    while waiting:
        fresh = set(downstream.get(waiting.pop(), ())) - seen
        seen.update(fresh)
        waiting.extend(fresh)
    return seen


def _dead_ends(scenario: Scenario) -> list[str]:
    """Describe nodes that are named once only. Gas can do nothing there, so the name may be misspelt."""
    if not scenario.participants:
        return []
    mentions = _count_mentions(scenario)
    source_nodes = {source.node for source in scenario.grid.sources}
    named_once = [node for node in scenario.grid.nodes if mentions[node] == 1]

    doubts = []
    for node in named_once[:MOST_DEAD_ENDS_CHECKED]:
        hint = _spelling_hint(node, mentions)
        if node in source_nodes:
            doubts.append(f"the source at node {node!r} has no pipeline and no demand.{hint}")
        elif hint:
            doubts.append(f"node {node!r} is a dead end with no source and no demand.{hint}")
    return doubts[:MOST_NAMED]


def _count_mentions(scenario: Scenario) -> Counter[str]:
    """Count each node once for each pipeline at it, once if it has sources, and once if it has demand."""
    mentions: Counter[str] = Counter()
    pipelines = {pipe.id: pipe for pipe in scenario.grid.pipelines}  # rows for several periods count as one
    for pipe in pipelines.values():
        mentions[pipe.from_node] += 1
        mentions[pipe.to_node] += 1
    mentions.update({source.node for source in scenario.grid.sources})
    mentions.update({node for participant in scenario.participants for node in participant.nodes})
    return mentions


def _spelling_hint(node: str, others: Iterable[str]) -> str:
    for other in others:
        if abs(len(other) - len(node)) < 2 and is_misspelling(node, other):
            return f" Did you mean {other!r}?"
    return ""


def _doubtful_sellers(scenario: Scenario) -> Iterator[str]:
    """Describe participants with no demand whose name may be misspelt, or who have no way to sell."""
    buyers = [one.name for one in scenario.participants if one.demand]
    sellers = [one.name for one in scenario.participants if not one.demand]
    for name in sellers:
        if hint := did_you_mean(name, buyers):
            yield f"{name!r} has a source or a booking but no demand, so it counts as a seller.{hint}"
    if buyers and sellers and scenario.grid.trading != "hubs":
        named = some([repr(name) for name in sellers])
        yield f"without trading = hubs, those with no demand can use nothing that they hold: {named}"


def _wide_ranges(scenario: Scenario) -> Iterator[str]:
    """Describe prices or quantities that lie too far apart for the solvers' precision."""
    steps = [step for participant in scenario.participants for step in participant.demand]
    prices = [step.price for step in steps] + [link.cost for link in links_of(scenario.grid)]
    quantities = [step.quantity for step in steps]
    for what, amounts in (("prices", prices), ("demand quantities", quantities)):
        positive = [amount for amount in amounts if amount > 0]
        if positive and max(positive) > WIDEST_RANGE * min(positive):
            yield f"its {what} run from {min(positive):g} to {max(positive):g}, so the smallest lose precision"
