"""From the unfolded grid of a year back to the names that people know. A grid without periods is its own fold."""

from functools import lru_cache

import numpy as np

from pipecap.model.calendar import INJECTION, VOLUME, WITHDRAWAL, dated
from pipecap.model.grid import Grid
from pipecap.model.records import Period
from pipecap.model.values import Array


class Fold:
    """Arrays by period and name, out of those by the links or the nodes of the unfolded grid."""

    def __init__(self, unfolded: Grid) -> None:
        self.grid = grid = unfolded.folded or unfolded
        self.periods = periods = grid.periods or (Period("all", 1),)
        self.days = np.array([period.days for period in periods])
        position = {link.name: number for number, link in enumerate(unfolded.links)}
        nodes = {node: number for number, node in enumerate(unfolded.nodes)}

        def link_at(name: str, period: Period, is_direction: bool = False) -> int:
            """-1 stands for a link that the period lacks."""
            stem, sign = (name[:-1], name[-1]) if is_direction else (name, "")
            return position.get(dated(stem, period, periods) + sign, -1)

        self._links = np.array(
            [[link_at(link.name, period, link.from_node is not None) for link in grid.links] for period in periods],
            np.intp,
        )
        self._nodes = np.array(
            [[nodes[dated(node, period, periods)] for node in grid.nodes] for period in periods], np.intp
        )
        self._storages = {
            part: np.array(
                [[link_at(f"{one.id} {part}", period) for one in grid.storages] for period in periods], np.intp
            )
            for part in (INJECTION, WITHDRAWAL, VOLUME)
        }
        self._count = len(unfolded.links)

    def _picked(self, amounts: Array, places: np.ndarray) -> Array:
        padded = np.zeros((*amounts.shape[:-1], self._count + 1))
        padded[..., : amounts.shape[-1]] = amounts
        return np.asarray(padded[..., places])

    def links(self, amounts: Array) -> Array:
        """The last axis, over links or over products, becomes two: the periods, and the links of the folded grid."""
        return self._picked(amounts, self._links)

    def storages(self, amounts: Array, part: str) -> Array:
        return self._picked(amounts, self._storages[part])

    def nodes(self, amounts: Array) -> Array:
        return np.asarray(amounts[..., self._nodes])

    def mean(self, by_period: Array) -> Array:
        """Over the days, leaving out the periods that have NaN."""
        days = np.where(np.isnan(by_period), 0.0, self.days[:, None])
        total = days.sum(axis=0)
        return np.asarray(
            np.divide(np.nansum(by_period * days, axis=0), total, out=np.full(len(total), np.nan), where=total > 0)
        )


fold_of = lru_cache(maxsize=2)(Fold)
