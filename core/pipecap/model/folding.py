"""From the unfolded grid of a year back to the names that people know. A grid without periods is its own fold."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pipecap.model.grid import Grid
from pipecap.model.links import Kind
from pipecap.model.periods import dated
from pipecap.model.records import Period
from pipecap.model.values import Array, ratio

ABSENT = -1


class Fold:
    """Arrays by period and name, out of those by the links or the nodes of the unfolded grid."""

    def __init__(self, unfolded: Grid) -> None:
        grid = unfolded.folded or unfolded
        periods = grid.periods or (Period("all", 1),)
        self.grid = grid
        self.periods = periods
        self.days = np.array([period.days for period in periods])
        self.places = {dated(node, period, periods): node for period in periods for node in grid.nodes}
        """The place that each node of the unfolded grid stands for. A storage's own node has none."""

        # By period and place, the position among the unfolded nodes.
        node_position = {node: position for position, node in enumerate(unfolded.nodes)}
        self._nodes = np.array([node_position[node] for node in self.places], np.intp).reshape(len(periods), -1)

        # By period and link, the position among the unfolded links.
        self._link_count = len(unfolded.links)
        self._product_count = len(unfolded.products)
        self._link_position = {
            (link.kind, link.asset, link.is_reverse, link.period or periods[0].name): position
            for position, link in enumerate(unfolded.links)
        }
        self._links = self._positions([(link.kind, link.asset, link.is_reverse) for link in grid.links])
        is_product = ((self._links != ABSENT) & (self._links < self._product_count)).any(axis=0)
        self.product_places = np.flatnonzero(is_product)
        self.products = [grid.links[place].name for place in self.product_places]
        """The folded grid's links that are a product in any period. A source may be unlimited in the others."""

    def _positions(self, wanted: list[tuple[Kind, str, bool]]) -> NDArray[np.intp]:
        """By period, the unfolded position of each link, which is given as its kind, asset and `is_reverse`."""
        found = [[self._link_position.get((*link, period.name), ABSENT) for link in wanted] for period in self.periods]
        return np.array(found, np.intp)

    def _picked(self, amounts: Array, places: NDArray[np.intp]) -> Array:
        """The amounts at these positions. One that is ABSENT picks a zero that is added at the end."""
        padded = np.zeros((*amounts.shape[:-1], self._link_count + 1))
        padded[..., : amounts.shape[-1]] = amounts
        return np.asarray(padded[..., places])

    def span_of(self, periods: tuple[Period, ...]) -> slice:
        """The positions of these periods, which must follow each other."""
        first = self.periods.index(periods[0])
        return slice(first, first + len(periods))

    def links(self, amounts: Array) -> Array:
        """The last axis, over links or over products, becomes two: the periods, and the links of the folded grid."""
        return self._picked(amounts, self._links)

    def spread(self, rates: Array, periods: slice) -> Array:
        """Daily rates on the folded grid's pipelines, all through some periods, as volumes by unfolded product."""
        volumes = np.zeros((len(rates), self._link_count + 1))
        for links, days in zip(self._links[periods, : self.grid.directions], self.days[periods], strict=True):
            volumes[:, links] = rates[:, : self.grid.directions] * days
        return volumes[:, : self._product_count]

    def storages(self, amounts: Array, kind: Kind) -> Array:
        """The amounts on the storages' links of one kind. The last axis becomes the periods and the storages."""
        return self._picked(amounts, self._positions([(kind, storage.id, False) for storage in self.grid.storages]))

    def nodes(self, amounts: Array) -> Array:
        """The amounts at the nodes. The last axis becomes the periods and the nodes of the folded grid."""
        return np.asarray(amounts[..., self._nodes])

    def mean(self, by_period: Array, periods: slice = slice(None)) -> Array:
        """The mean over the days of these periods, leaving out those that have NaN."""
        days = np.where(np.isnan(by_period[periods]), 0.0, self.days[periods, None])
        return ratio(np.nansum(by_period[periods] * days, axis=0), days.sum(axis=0), np.nan)


fold_of = lru_cache(maxsize=2)(Fold)
