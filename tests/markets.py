"""Scenarios for tests: Hypothesis strategies over the whole data model, and a few small ones."""

import attrs
import numpy as np
from hypothesis import strategies as st

from pipecap import Booking, Demand, Grid, Participant, Period, Pipeline, Scenario, Source, Storage

BY_PRODUCT = ["aca", "cam", "uniform", "pro-rata", "fcfs", "clinch", "linked"]
MECHANISMS = [*BY_PRODUCT, "cca", "od"]


def seeded_scenario(seed, tie_free=False, reserved=True, most_nodes=5, most_participants=4, wells=0):
    """Parallel, one-way and asymmetric pipelines, limited and reserved sources, and shared and several nodes.

    Prices are halves, which tie often. With `tie_free`, each gets a random real number added. `wells` are further
    sources, small and cheap.
    """
    rng = np.random.default_rng(seed)

    def count(low, high):
        return int(rng.integers(low, high + 1))

    def price(low, high):
        return int(rng.integers(2 * low, 2 * high + 1)) / 2 + (rng.uniform(0.01, 0.49) if tie_free else 0)

    def quantity(high):
        return int(rng.integers(1, high + 1)) * 2.5 + (rng.uniform(0, 1) if tie_free else 0)

    nodes = [f"n{at}" for at in range(count(2, most_nodes))]
    names = [f"P{at}" for at in range(most_participants - count(0, most_participants - 1))]
    ends = [(nodes[int(rng.integers(at))], nodes[at]) for at in range(1, len(nodes))]
    ends += [tuple(rng.choice(nodes, 2, replace=False)) for _ in range(count(0, 4))]
    pipelines = [
        Pipeline(*pair, quantity(8), price(0, 3), quantity(8) if rng.random() < 0.7 else 0, price(0, 3))
        for pair in ends
    ]
    sources = [
        Source(
            nodes[0] if at == 0 else rng.choice(nodes),
            price(0, 8),
            quantity(12) if count(0, 1) else None,
            rng.choice(names) if reserved and count(0, 1) else None,
        )
        for at in range(count(1, 3))
    ]
    sources += [Source(rng.choice(nodes), price(0, 1), quantity(1) / 4) for _ in range(wells)]
    participants = []
    for name in names:
        homes = rng.choice(nodes, count(1, 2))
        steps = [Demand(rng.choice(homes), price(4, 22), quantity(8)) for _ in range(rng.integers(1, 4))]
        participants.append(Participant(name, steps))
    return Scenario(Grid(pipelines, sources, tick=[2, 1, 0.5][count(0, 2)]), participants)


def scenarios(**shape):
    return st.integers(0, 2**32).map(lambda seed: seeded_scenario(seed, **shape))


def seeded_year(seed):
    day = seeded_scenario(seed, most_nodes=4, most_participants=3)
    grid, rng = day.grid, np.random.default_rng([seed, 1])
    periods = [Period(name, int(rng.integers(1, 90))) for name in ("wet", "dry", "cold")[: rng.integers(2, 4)]]

    def by_period(row, field):
        if rng.random() < 0.4 or getattr(row, field) is None:
            return [row]
        return [
            attrs.evolve(row, period=one.name, **{field: getattr(row, field) * rng.integers(0, 5) / 2})
            for one in periods
        ]

    storages = [Storage(node, *rng.uniform([0, 0, 0, 0], [400, 9, 9, 2])) for node in rng.choice(grid.nodes, 2)]
    year = attrs.evolve(
        grid,
        pipelines=[row for pipe in grid.pipelines for row in by_period(pipe, "capacity")],
        sources=[row for source in grid.sources for row in by_period(source, "price")],
        periods=periods,
        storages=storages,
        cyclic=bool(rng.integers(2)),
    )
    return Scenario(
        year,
        [
            Participant(one.name, [row for step in one.demand for row in by_period(step, "quantity")])
            for one in day.participants
        ],
    )


def years():
    return st.integers(0, 2**32).map(seeded_year)


def scaled(scenario, quantities=1.0, prices=1.0):
    grid = scenario.grid
    pipelines = [
        attrs.evolve(
            it,
            capacity=it.capacity * quantities,
            reverse_capacity=it.reverse_capacity * quantities,
            cost=it.cost * prices,
            reverse_cost=it.reverse_cost * prices,
        )
        for it in grid.pipelines
    ]
    sources = [
        attrs.evolve(it, price=it.price * prices, capacity=it.capacity and it.capacity * quantities)
        for it in grid.sources
    ]
    participants = [
        Participant(each.name, [Demand(it.node, it.price * prices, it.quantity * quantities) for it in each.demand])
        for each in scenario.participants
    ]
    return Scenario(Grid(pipelines, sources, tick=grid.tick * prices), participants)


def one_pipe(capacity, **buyers):
    """Free gas at A, a free pipeline `p` to B, and buyers there with (price, quantity) steps."""
    grid = Grid([Pipeline("A", "B", capacity, id="p")], [Source("A", 0, id="S")])
    return Scenario(grid, [Participant(name, [Demand("B", *step) for step in steps]) for name, steps in buyers.items()])


def town(pipelines, sources, **buyers):
    """Buyers at Town, each with one (price, quantity) step."""
    return Scenario(
        Grid(pipelines, sources), [Participant(name, [Demand("Town", *step)]) for name, step in buyers.items()]
    )


def detour():
    """The direct pipeline has room for one of two buyers. The way round costs 1 more a unit."""
    pipelines = [Pipeline("Quay", "Town", 10, 1), Pipeline("Quay", "Moor", 100, 1), Pipeline("Moor", "Town", 100, 1)]
    return town(pipelines, [Source("Quay", 0)], Bakery=(50, 10), Dairy=(48, 10))


def small_wells():
    """Ten wells of one unit each are a little cheaper than the import."""
    wells = [Source("Quay", 9, 1, id=f"well{number}") for number in range(10)]
    return town([Pipeline("Quay", "Town", 200)], [*wells, Source("Quay", 10, 200, id="import")], Bakery=(40, 100))


def with_settings(scenario, **settings):
    return attrs.evolve(scenario, grid=attrs.evolve(scenario.grid, **settings))


def renamed(scenario):
    """The same market, with names that put the participants in reverse order."""
    names = {one.name: f"R{len(scenario.participants) - place}" for place, one in enumerate(scenario.participants)}
    sources = [attrs.evolve(source, participant=names.get(source.participant)) for source in scenario.grid.sources]
    people = [attrs.evolve(one, name=names[one.name]) for one in scenario.participants]
    return Scenario(attrs.evolve(scenario.grid, sources=sources), people)


def counterflow():
    """East's gas is at W and West's at E. The pipeline carries 10 eastwards but only 4 westwards."""
    sources = [Source("W", 0, participant="East"), Source("E", 0, participant="West")]
    buyers = [Participant("East", [Demand("E", 1, 10)]), Participant("West", [Demand("W", 5, 12)])]
    return Scenario(Grid([Pipeline("W", "E", 10, reverse_capacity=4, id="p")], sources), buyers)


def booked_at_random(scenario):
    """Some products are booked in part or in whole, by one participant or by two."""
    grid, rng, bookings = scenario.grid, np.random.default_rng(len(scenario.grid.links)), []
    for link in grid.links[: len(grid.products)]:
        for share in [(), (0.3,), (1,), (0.2, 0.5)][rng.integers(4)]:
            holder = link.participant or scenario.participants[rng.integers(len(scenario.participants))].name
            bookings.append(Booking(holder, link.name, share * link.capacity))
    return with_settings(scenario, bookings=bookings)


def half_route():
    """The exposure problem at its smallest. Long needs two pipelines, and a local buyer wants each of them."""
    pipelines = [Pipeline("Port", "Mid", 10), Pipeline("Mid", "City", 10)]
    sources = [Source("Port", 0), Source("Mid", 0, participant="Local2")]
    buyers = {"Long": Demand("City", 10, 10), "Local1": Demand("Mid", 4, 10), "Local2": Demand("City", 12, 10)}
    return Scenario(Grid(pipelines, sources), [Participant(name, [step]) for name, step in buyers.items()])
