"""The grid that a mechanism meets in one sale of the calendar. `held` has the rights by participant and product."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from pipecap.model import Array, Booking, CalendarSale, Grid
from pipecap.model.folding import fold_of
from pipecap.model.gas import Contracts
from pipecap.model.links import direction_names


def aligned(amounts: Array, source: Grid, target: Grid) -> Array:
    """The last axis, over the links of one grid or its first few, for the links of the same names in another."""
    position = {link.name: place for place, link in enumerate(source.links[: amounts.shape[-1]])}
    padded = np.concatenate([amounts, np.zeros((*amounts.shape[:-1], 1))], axis=-1)
    return np.asarray(padded[..., [position.get(link.name, -1) for link in target.links]])


def by_product(amounts: Array, source: Grid, target: Grid) -> Array:
    return aligned(amounts, source, target)[..., : len(target.products)]


def contracts_on(contracts: Contracts, source: Grid, target: Grid) -> Contracts:
    arrays = (contracts.volumes, contracts.quotes, contracts.bluffed)
    return Contracts(*(by_product(array, source, target) for array in arrays))


def with_bookings(grid: Grid, names: Sequence[str], held: Array) -> Grid:
    bookings = [Booking(names[who], grid.products[at], held[who, at]) for who, at in np.argwhere(held > 0)]
    return attrs.evolve(grid, bookings=bookings)


def _on_terms(grid: Grid, room: Array, costs: Array, **settings: Any) -> Grid:
    """The grid with this capacity and cost on each link, in one row for each pipeline and source."""
    terms = {link.name: (float(room[at]), float(costs[at])) for at, link in enumerate(grid.links)}
    pipelines, sources = {}, {}
    for pipe in grid.pipelines:
        (ahead, cost), (back, back_cost) = (terms.get(name, (0, 0)) for name in direction_names(pipe.id))
        pipelines[pipe.id] = attrs.evolve(
            pipe, period=None, capacity=ahead, cost=cost, reverse_capacity=back, reverse_cost=back_cost
        )
    for source in grid.sources:
        limit, price = terms[source.id]
        sources[source.id] = attrs.evolve(source, period=None, price=price, capacity=limit if limit < np.inf else None)
    return attrs.evolve(grid, pipelines=pipelines.values(), sources=sources.values(), bookings=(), **settings)


def _room_and_costs(year: Grid, sale: CalendarSale, held: Array) -> tuple[Array, Array]:
    """By link of the unfolded year: the capacity short of the set-aside, or what is held already, and the tariff."""
    room, costs = np.array([(link.capacity, link.cost) for link in year.links]).T
    pipelines = slice(year.directions)
    room[pipelines] = np.maximum(room[pipelines] * (1 - sale.set_aside), held[:, pipelines].sum(axis=0))
    costs[pipelines] *= sale.multiplier
    return room, costs


def year_grid(year: Grid, sale: CalendarSale, names: Sequence[str], held: Array) -> Grid:
    """For the last sale, of single periods."""
    grid = _on_terms(year, *_room_and_costs(year, sale, held))
    return with_bookings(grid, names, by_product(held, year, grid))


def flat_grid(year: Grid, sale: CalendarSale, names: Sequence[str], held: Array, span: slice) -> Grid:
    """For a long product: one day, on which each link has the least room of any period in the `span`."""
    fold, (room, costs) = fold_of(year), _room_and_costs(year, sale, held)
    rates, room = (fold.links(volumes)[..., span, :] / fold.days[span, None] for volumes in (held, room))
    throughout = rates.min(axis=1)
    room = np.maximum(room - rates.sum(axis=0), 0).min(axis=0) + throughout.sum(axis=0)
    settings = {"periods": (), "storages": (), "calendar": (), "tariffs": "bookings", "tie_order": ()}
    day = _on_terms(fold.grid, room, fold.mean(fold.links(costs), span), **settings)
    return with_bookings(day, names, by_product(throughout, fold.grid, day))
