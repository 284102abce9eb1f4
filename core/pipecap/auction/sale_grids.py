"""The grid that a mechanism meets in one sale of several, and the way from its products to those of the whole year.

`held` has the rights by participant and product of the year.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from pipecap.model import Array, Demand, Grid, Participant, Scenario
from pipecap.model.folding import fold_of
from pipecap.model.gas import Contracts, GasSettlement
from pipecap.model.links import direction_names
from pipecap.model.offered import as_bookings
from pipecap.model.sale import Sale

ONE_DAY: dict[str, Any] = {"periods": (), "storages": (), "calendar": (), "tariffs": "bookings", "tie_order": ()}


class _Terms(NamedTuple):
    """The capacity and the cost of each link."""

    capacity: Array
    cost: Array


def year_grid(year: Grid, sale: Sale, names: Sequence[str], held: Array) -> Grid:
    """The grid for a sale of all single periods."""
    grid = _on_terms(year, _terms_of(year, sale, held))
    return with_bookings(grid, names, by_product(held, year, grid))


def flat_grid(year: Grid, sale: Sale, names: Sequence[str], held: Array) -> Grid:
    """The grid for a long product: one day, on which each link has the least room of any of its periods."""
    fold = fold_of(year)
    span = fold.span_of(sale.periods)
    terms = _terms_of(year, sale, held)

    def daily(volumes: Array) -> Array:
        return np.asarray(fold.links(volumes)[..., span, :] / fold.days[span, None])

    held_throughout = daily(held).min(axis=1)
    free_throughout = np.maximum(daily(terms.capacity) - daily(held).sum(axis=0), 0).min(axis=0)
    capacity = free_throughout + held_throughout.sum(axis=0)
    day = _on_terms(fold.grid, _Terms(capacity, fold.mean(fold.links(terms.cost), span)), **ONE_DAY)
    return with_bookings(day, names, by_product(held_throughout, fold.grid, day))


def _terms_of(year: Grid, sale: Sale, held: Array) -> _Terms:
    """By link of the year: the capacity short of the set-aside, but no less than is held, and the tariff."""
    capacity = np.array([link.capacity for link in year.links])
    cost = np.array([link.cost for link in year.links])
    pipelines = slice(year.directions)
    capacity[pipelines] = np.maximum(capacity[pipelines] * (1 - sale.set_aside), held[:, pipelines].sum(axis=0))
    cost[pipelines] *= sale.multiplier
    return _Terms(capacity, cost)


def _on_terms(grid: Grid, terms: _Terms, **settings: Any) -> Grid:
    """The grid with these terms, in one row for each pipeline and source."""
    names = [link.name for link in grid.links]
    capacity = dict(zip(names, terms.capacity.tolist(), strict=True))
    cost = dict(zip(names, terms.cost.tolist(), strict=True))
    pipelines = {}
    for pipe in grid.pipelines:
        forward, back = direction_names(pipe.id)
        pipelines[pipe.id] = attrs.evolve(
            pipe,
            period=None,
            capacity=capacity.get(forward, 0),
            cost=cost.get(forward, 0),
            reverse_capacity=capacity.get(back, 0),
            reverse_cost=cost.get(back, 0),
        )
    sources = {}
    for source in grid.sources:
        limit = capacity[source.id] if capacity[source.id] < np.inf else None
        sources[source.id] = attrs.evolve(source, period=None, price=cost[source.id], capacity=limit)
    return attrs.evolve(grid, pipelines=pipelines.values(), sources=sources.values(), bookings=(), **settings)


def with_bookings(grid: Grid, names: Sequence[str], held: Array) -> Grid:
    return attrs.evolve(grid, bookings=as_bookings(grid, names, held))


def with_seats_for_all(grid: Grid, participants: Iterable[Participant]) -> Scenario:
    """A scenario of these participants. One who wants nothing gets an empty step, so that it keeps its place."""
    nothing = [Demand(grid.nodes[0], 0, 0)]
    return Scenario(grid, [Participant(one.name, one.demand or nothing) for one in participants])


def by_link(amounts: Array, source: Grid, target: Grid) -> Array:
    """Amounts on the links of one grid, or on its first few, moved to the links of the same names in another."""
    position = {link.name: place for place, link in enumerate(source.links[: amounts.shape[-1]])}
    with_a_zero = np.concatenate([amounts, np.zeros((*amounts.shape[:-1], 1))], axis=-1)
    return np.asarray(with_a_zero[..., [position.get(link.name, -1) for link in target.links]])


def by_product(amounts: Array, source: Grid, target: Grid) -> Array:
    """The same, for the target's products alone."""
    return by_link(amounts, source, target)[..., : len(target.products)]


def contracts_on(contracts: Contracts, source: Grid, target: Grid) -> Contracts:
    arrays = (contracts.volumes, contracts.quotes, contracts.bluffed)
    return Contracts(*(by_product(array, source, target) for array in arrays))


def settlement_on(gas: GasSettlement | None, source: Grid, target: Grid) -> GasSettlement | None:
    if gas is None:
        return None
    contracts = contracts_on(gas.contracts, source, target)
    return GasSettlement(contracts, by_product(gas.awards, source, target), by_product(gas.rents, source, target))
