"""The scenarios that the checks run on, and how a failing one is made small."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import attrs
import numpy as np

from pipecap.errors import InputError
from pipecap.model import Demand, Grid, Participant, Period, Pipeline, Scenario, Source, Storage

ORDINARY = 12
SHORT_OF_GAS = 8


def ordinary(index: int, quantities: float = 1.0, prices: float = 1.0) -> Scenario:
    """A small congested market with real-valued numbers, so that nothing ties."""
    rng = np.random.default_rng(index)

    def price(low: float, high: float) -> float:
        return rng.uniform(low, high) * prices

    def quantity() -> float:
        return rng.uniform(5, 30) * quantities

    nodes, names = list("ABCDE"[: 3 + index % 3]), ["P1", "P2", "P3", "P4"][: 2 + index % 4]
    ends = [(nodes[rng.integers(number)], nodes[number]) for number in range(1, len(nodes))]
    ends += [tuple(rng.choice(nodes, 2, replace=False)) for _ in range(2)]
    pipelines = [Pipeline(*pair, quantity(), price(0.5, 3), quantity() * (rng.random() < 0.7)) for pair in ends]
    sources = [Source("A", price(1, 4)), Source(nodes[-1], price(0, 6), quantity(), "P1" if index % 2 else None)]
    participants = [
        Participant(name, [Demand(node, price(8, 25), quantity()) for node in rng.choice(nodes[1:], 3)])
        for name in names
    ]
    return Scenario(Grid(pipelines, sources, tick=prices), participants)


def short_of_gas(index: int) -> Scenario:
    """An ordinary market in which gas is scarce. Every other one is a year with a storage."""
    rng = np.random.default_rng([index, 1])
    market = ordinary(index)
    grid = market.grid
    sources = [Source(node, rng.uniform(0, 6), rng.uniform(5, 25)) for node in rng.choice(grid.nodes, 4)]
    if index % 2 == 0:
        return attrs.evolve(market, grid=attrs.evolve(grid, sources=sources))
    periods = [Period("summer", 2), Period("winter", 1)]
    storage = Storage(rng.choice(grid.nodes), rng.uniform(5, 40), rng.uniform(5, 20), rng.uniform(5, 40), rng.random())
    in_winter = [
        Participant(one.name, [attrs.evolve(step, period="winter") for step in one.demand])
        for one in market.participants[1:]
    ]
    year = attrs.evolve(grid, sources=sources, periods=periods, storages=[storage])
    return Scenario(year, [market.participants[0], *in_winter])


def awkward() -> dict[str, Scenario]:
    def buyer(name: str, node: str, price: float = 10) -> Participant:
        return Participant(name, [Demand(node, price, 8), Demand(node, price / 2, 4)])

    def two_way(start: str, end: str) -> Pipeline:
        return Pipeline(start, end, 10, 1, reverse_capacity=10)

    pipe, source, rivals = two_way("A", "B"), Source("A", 1), [buyer("P1", "B"), buyer("P2", "B", 8)]
    square = [two_way(*ends) for ends in ("AB", "AC", "BD", "CD")]
    facing = [Source("A", 1, participant="P1"), Source("B", 1, 9, "P2"), Source("B", 4, 3)]
    fields = [Source("A", number / 100, 0.1) for number in range(12)]
    return {
        "no trade": Scenario(Grid([pipe], [Source("A", 50)]), rivals),
        "one bidder": Scenario(Grid([pipe], [source]), rivals[:1]),
        "an unreachable node": Scenario(Grid([pipe, Pipeline("C", "B", 5)], [source]), [*rivals, buyer("P3", "C")]),
        "demand at a source": Scenario(Grid([pipe], [source]), [*rivals, buyer("P3", "A")]),
        "parallel pipelines": Scenario(Grid([pipe, Pipeline("A", "B", 3, 2)], [source]), rivals),
        "one-way pipelines": Scenario(Grid([Pipeline("A", "B", 7), Pipeline("B", "A", 4)], [source]), rivals),
        "a limited source": Scenario(Grid([pipe], [Source("A", 1, 6), Source("B", 3, 2)]), rivals),
        "reserved sources": Scenario(
            Grid([Pipeline("A", "B", 10, 0, 2)], facing), [buyer("P1", "B"), buyer("P2", "A")]
        ),
        "exact ties": Scenario(Grid(square, [Source("A", 3)]), [buyer(name, "D") for name in ("P1", "P2", "P3")]),
        "many small sources": Scenario(Grid([pipe], [source, *fields], routes=10), rivals),
        "very large quantities": ordinary(5, quantities=1e9),
        "very small quantities": ordinary(5, quantities=1e-6),
        "very large prices": ordinary(6, prices=1e9),
        "very small prices": ordinary(6, prices=1e-6),
    }


def in_reverse_order(scenario: Scenario) -> Scenario:
    """Rows are sorted by name on reading, so only new names can put them in another order."""
    grid, count = scenario.grid, len(scenario.participants)
    names = {person.name: f"R{count - number}" for number, person in enumerate(scenario.participants)}
    pipelines = [attrs.evolve(pipe, id=f"p{number}") for number, pipe in enumerate(reversed(grid.pipelines))]
    sources = [
        attrs.evolve(source, id=f"s{number}", participant=names.get(source.participant or ""))
        for number, source in enumerate(reversed(grid.sources))
    ]
    participants = [attrs.evolve(person, name=names[person.name]) for person in scenario.participants]
    return Scenario(attrs.evolve(grid, pipelines=pipelines, sources=sources), participants)


def _one_row_less(scenario: Scenario) -> Iterator[Scenario]:
    grid, people = scenario.grid, scenario.participants
    smaller = [(grid, people[:number] + people[number + 1 :]) for number in range(len(people)) if len(people) > 1]
    for table in ("pipelines", "sources", "storages"):
        rows = getattr(grid, table)
        for number in range(len(rows)):
            with suppress(InputError):  # a storage has lost its node
                smaller.append((attrs.evolve(grid, **{table: rows[:number] + rows[number + 1 :]}), people))
    for number, person in enumerate(people):
        curves = [person.demand[:step] + person.demand[step + 1 :] for step in range(len(person.demand))]
        smaller += [
            (grid, (*people[:number], attrs.evolve(person, demand=curve), *people[number + 1 :])) for curve in curves
        ]
    for parts in smaller:
        try:
            yield Scenario(*parts)
        except InputError:
            continue


def shrink(scenario: Scenario, fails: Callable[[Scenario], bool]) -> Scenario:
    """Drop rows for as long as the scenario still fails."""
    while smaller := next(filter(fails, _one_row_less(scenario)), None):
        scenario = smaller
    return scenario
