"""The grid as a mechanism sees it: the same products, each with the capacity that nobody holds yet."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from pipecap.model.cache import remembering
from pipecap.model.checks import ROUNDING, booked_totals
from pipecap.model.grid import Grid, links_of
from pipecap.model.links import STORAGE_KINDS, Link, direction_names
from pipecap.model.records import Booking
from pipecap.model.values import Array


@attrs.frozen(cache_hash=True)
class OfferedGrid(Grid):
    """A grid whose capacities are what is still on offer.

    Each booking follows the sources, as a link of its holder's own that needs no right.
    """

    left: tuple[tuple[str, float], ...] = attrs.field(kw_only=True, repr=False)
    """The capacity on offer of each product that is not whole. It stays a product even if that is none."""

    def _require_room_for_bookings(self) -> None:
        """Check nothing, as the bookings lie beside the capacity here, and not within it."""

    @cached_property
    def links(self) -> tuple[Link, ...]:
        left = dict(self.left)
        links = links_of(self, sold_out=left)
        # The rows of pipelines and sources hold what is left of them, but a storage has no row in an unfolded grid.
        for position, link in enumerate(links):
            if link.kind in STORAGE_KINDS and link.name in left:
                links[position] = attrs.evolve(link, capacity=left[link.name])
        return (*links, *self._booking_links(links))

    def _booking_links(self, links: Sequence[Link]) -> Iterator[Link]:
        """A link for what each holder has booked of each product, in the `holder_order`."""
        position = {link.name: place for place, link in enumerate(links)}
        rank = {holder: place for place, holder in enumerate(self.holder_order)}
        totals = booked_totals(self.bookings)
        for holder, product in sorted(totals, key=lambda holder_and_product: rank.get(holder_and_product[0], 0)):
            link = links[position[product]]
            is_paid_anyway = self.tariffs == "bookings" and link.kind == "pipeline"
            yield attrs.evolve(
                link,
                name=f"{product} held by {holder}",
                capacity=totals[holder, product],
                cost=0.0 if is_paid_anyway else link.cost,
                participant=holder,
                lies_on=position[product],
            )


def offering(grid: Grid, taken: Mapping[str, float], bookings: Iterable[Booking]) -> Grid:
    """The grid less what is `taken` of its products, with these bookings beside it."""
    # Find what is left of each product. A rest that is only rounding counts as none.
    left = dict(grid.left) if isinstance(grid, OfferedGrid) else {}
    for link in grid.links:
        if link.name in taken:
            rest = link.capacity - taken[link.name]
            left[link.name] = rest if rest > ROUNDING * link.capacity else 0.0

    # Write that into the rows.
    pipelines = []
    for pipe in grid.pipelines:
        forward, back = direction_names(pipe.id)
        capacity = left.get(forward, pipe.capacity)
        reverse_capacity = left.get(back, pipe.reverse_capacity)
        pipelines.append(attrs.evolve(pipe, capacity=capacity, reverse_capacity=reverse_capacity))
    sources = [attrs.evolve(source, capacity=left.get(source.id, source.capacity)) for source in grid.sources]

    fields = attrs.asdict(grid, recurse=False)
    fields.update(pipelines=pipelines, sources=sources, bookings=bookings, left=tuple(left.items()))
    return OfferedGrid(**fields)


def as_bookings(grid: Grid, names: Sequence[str], held: Array) -> list[Booking]:
    """Rights by participant and product, as rows for a grid."""
    cells = np.argwhere(held > 0).tolist()
    return [Booking(names[row], grid.products[column], float(held[row, column])) for row, column in cells]


def offering_beside(grid: Grid, names: Sequence[str], *, held: Array, sold: Array) -> Grid:
    """The grid less what has been `sold`, with what is `held` as bookings. Both are by participant and product."""
    taken = dict(zip(grid.products, sold.sum(axis=0).tolist(), strict=True))
    return offering(grid, taken, as_bookings(grid, names, held))


def held_beside_capacity(grid: Grid, names: Sequence[str]) -> Array:
    """The bookings that these participants hold on top of the grid's capacities, as they do on a grid for sale."""
    booked = grid.booked(names)
    has_booking_links = bool(grid.links) and grid.links[-1].lies_on is not None
    return booked if has_booking_links else np.zeros(booked.shape)


@attrs.frozen(cache_hash=True)
class SupposedGrid(OfferedGrid):
    """A grid for a thought experiment, in which some links have other capacities or costs."""

    supposed_links: tuple[Link, ...] = attrs.field(kw_only=True, repr=False)

    @cached_property
    def links(self) -> tuple[Link, ...]:
        return self.supposed_links


def supposing(grid: Grid, links: Iterable[Link]) -> Grid:
    """The grid on offer, with these links in place of its own. They must keep their order and their ends."""
    fields: dict[str, Any] = {"left": (), **attrs.asdict(grid, recurse=False), "supposed_links": tuple(links)}
    return SupposedGrid(**fields)


@remembering(last=2)
def _net_of_bookings(grid: Grid) -> Grid:
    taken = defaultdict[str, float](float)
    for (_, product), quantity in booked_totals(grid.bookings).items():
        taken[product] += quantity
    return offering(grid, taken, grid.bookings)


def for_sale(grid: Grid) -> Grid:
    """The grid as a mechanism sees it, with its bookings taken out of its capacities."""
    return _net_of_bookings(grid) if grid.bookings and not isinstance(grid, OfferedGrid) else grid
