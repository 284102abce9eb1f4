"""What a flat product of the calendar is worth to a participant.

A unit of it saves what the same gas would cost from a later sale, in each period in which that unit is needed. In the
others it is worth nothing. Prices here are for delivered gas, so "nothing" is the price of the gas that is not bought.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from pipecap.interfaces.seat import GetForwards
from pipecap.model import Array, CalendarSale, Demand, Grid, Participant
from pipecap.model.folding import fold_of
from pipecap.solvers.graph import graph_of
from pipecap.solvers.kernels import kernel

Curve = list[tuple[float, float]]
"""One period's steps at one node: each price, with its quantity for a day."""


def _levelled(loads: Array, days: Array, injection: Array, withdrawal: Array, volume: float) -> Array:
    """By period, the daily injection (or, below zero, withdrawal) that makes the loads as flat as they can be."""
    levels = np.unique([*loads, *(loads + injection), *(loads - withdrawal)])
    filled, shaved = np.clip(levels[:, None] - loads, 0, injection), np.clip(loads - levels[:, None], 0, withdrawal)
    moved = min(volume, np.interp(0, (filled - shaved) @ days, filled @ days))
    floor, ceiling = np.interp(moved, filled @ days, levels), np.interp(moved, shaved[::-1] @ days, levels[::-1])
    return np.asarray(np.clip(floor - loads, 0, injection) - np.clip(loads - ceiling, 0, withdrawal))


def _values(curve: Curve, units: Array) -> Array:
    """What each of these units is worth, counting from the most valuable."""
    prices, quantities = np.array([*sorted(curve, reverse=True), (0.0, np.inf)]).T
    return np.asarray(prices[np.searchsorted(quantities.cumsum(), units)])


class FlatProduct:
    """The capacity on sale for some `periods` in a row, at one rate. The `later` sales will offer parts of them."""

    def __init__(
        self, year: Grid, sales: Sequence[CalendarSale], first: int, forwards: GetForwards, buyers: dict[str, int]
    ) -> None:
        self.sale, *self.later = sales
        self._year, self._fold, self._forwards, self._buyers = year, fold_of(year), forwards, buyers
        self._span = slice(first, first + self.sale.length)
        self.periods = self._fold.periods[self._span]
        self._delivered = lru_cache(self._cheapest)

    def _cheapest(self, multiplier: float, access: int, needs_room: bool) -> tuple[Array, Array]:
        """By period and node, the forward cost of gas that comes by the cheapest route, and that of the gas alone.

        A node's own source does not count where it will be sold out, as the last unit then comes by pipeline.
        """
        grid, graph, rents = self._year, graph_of(self._year), self._forwards("product")
        cost, pipelines, is_tight = graph.cost.copy(), slice(grid.directions), rents > 0
        cost[pipelines] *= multiplier
        cost[: len(rents)] += rents
        cost[pipelines][is_tight[pipelines] & needs_room] = np.inf
        cost[[link.kind not in ("pipeline", "source") for link in grid.links]] = np.inf
        least, via = kernel("route").cheapest_tree(graph.table, graph.nodes, cost, access)
        gas, reached = np.full(graph.size, np.inf), np.flatnonzero(least < np.inf)[1:]
        first = via[reached]
        while (is_pipeline := graph.tail[first] > 0).any():
            first = np.where(is_pipeline, via[graph.tail[first]], first)
        gas[reached] = cost[first]
        offers = least[graph.tail] + cost
        is_open = graph.usable(np.array([access]))[0]
        is_open[grid.directions : len(rents)] &= ~is_tight[grid.directions :]
        delivered, delivered_gas = np.full((2, graph.size), np.inf)
        for link in np.flatnonzero(is_open)[np.argsort(-offers[is_open])]:
            tail, head = graph.tail[link], graph.head[link]
            delivered[head], delivered_gas[head] = offers[link], gas[tail] if tail else cost[link]
        return self._fold.nodes(delivered[1:]), self._fold.nodes(delivered_gas[1:])

    def _after_storing(self, node: str, curves: list[Curve], gas: Array, later: Array) -> list[Curve]:
        """It counts on an equal share of the storages at its node, to move its peak to where its load is low."""
        loads, year = np.array([sum(size for _, size in curve) for curve in curves]), self._fold.grid
        storages, peak = [one for one in year.storages if one.node == node], int(loads.argmax())
        if not (storages and loads.any()):
            return curves
        worth = min(min(curves[peak])[0], later[peak]) - max(one.cost for one in storages)
        limits = np.sum([(one.injection, one.withdrawal, one.volume) for one in storages], axis=0) / self._buyers[node]
        can_fill = (gas < worth) & (year.cyclic | (np.arange(len(loads)) < peak))
        moved = _levelled(loads, self._fold.days, limits[0] * can_fill, limits[1], limits[2])
        stored = []
        for curve, load, change in zip(curves, loads, moved, strict=True):
            prices, sizes = np.array([*sorted(curve, reverse=True), (worth, max(change, 0))]).T
            stored.append(list(zip(prices, np.diff(np.minimum(sizes.cumsum(), load + change), prepend=0), strict=True)))
        return stored

    def _demand_at(self, node: str, curves: list[Curve], access: int, trust: float) -> list[Demand]:
        place, days = self._fold.grid.nodes.index(node), self._fold.days[self._span]

        def delivered(sale: CalendarSale, needs_room: bool) -> Array:
            return self._delivered(sale.multiplier, access, needs_room)[0][:, place]

        gas = np.nan_to_num(self._delivered(self.sale.multiplier, access, False)[1][:, place], posinf=0.0)
        curves = self._after_storing(node, curves, gas, delivered(self.later[-1], True))[self._span]
        ends = np.unique([0.0, *(end for curve in curves for end in np.cumsum([q for _, q in sorted(curve)[::-1]]))])
        gas, units = gas[self._span], (ends[:-1] + ends[1:]) / 2

        def worth(needs_room: bool) -> Array:
            """By unit. Each shorter product is worth the sum of its parts, or what it will cost if that is less."""
            parts = np.maximum(np.array([_values(curve, units) for curve in curves]).T - gas, 0) * days
            for sale in reversed(self.later):
                costs = np.maximum(delivered(sale, needs_room)[self._span] - gas, 0) * days
                costs = costs.reshape(-1, sale.length).sum(axis=1)
                parts = np.minimum(
                    parts.reshape(len(units), len(costs), parts.shape[1] // len(costs)).sum(axis=2), costs
                )
            return np.asarray(parts.sum(axis=1))

        prices = (gas @ days + trust * worth(False) + (1 - trust) * worth(True)) / days.sum()
        steps = dict.fromkeys(prices.tolist(), 0.0)
        for price, size in zip(prices.tolist(), np.diff(ends).tolist(), strict=True):
            steps[price] += size
        return [Demand(node, price, size) for price, size in steps.items()]

    def worth_to(self, participant: Participant, trust: float = 0.0) -> Participant:
        """The year's demand of a participant as a demand for this product, in rates for a day.

        With a `trust` of 0, it counts on a later sale only over pipelines that no forward price shows to be full.
        With 1, it counts on buying any pipeline later at its forward price.
        """
        number = {node: place // len(self._fold.grid.nodes) for place, node in enumerate(self._fold.places)}
        curves: dict[str, list[Curve]] = {}
        for step in (step for step in participant.demand if step.quantity):
            own = curves.setdefault(self._fold.places[step.node], [[] for _ in self._fold.periods])
            own[number[step.node]].append((step.price, step.quantity / self._fold.days[number[step.node]]))
        access = graph_of(self._year).access(participant.name)
        return Participant(
            participant.name, [step for node in curves for step in self._demand_at(node, curves[node], access, trust)]
        )
