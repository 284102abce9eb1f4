"""What a flat product of the calendar is worth to a participant.

A unit of it saves what the same gas would cost from a later sale, in each period in which that unit is needed. In the
others it is worth nothing. Prices here are for delivered gas, so "nothing" is the price of the gas that is not bought.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from pipecap.bidding.storage_use import Curve, after_storing
from pipecap.model import Array, CalendarSale, Demand, Grid, Participant
from pipecap.model.folding import fold_of
from pipecap.solvers.graph import graph_of
from pipecap.solvers.kernels import kernel

GetForwards = Callable[[Literal["product", "node"]], Array]
"""Gives the forward prices, by product or by node."""


class _Costs(NamedTuple):
    """What a unit of gas will cost over the cheapest route, by period and node."""

    delivered: Array
    gas: Array
    """The part of that which is paid at the source."""


def _values(curve: Curve, units: Array) -> Array:
    """What each of these units is worth, counting from the most valuable."""
    prices, quantities = np.array([*sorted(curve, reverse=True), (0.0, np.inf)]).T
    return np.asarray(prices[np.searchsorted(quantities.cumsum(), units)])


def _ends(curve: Curve) -> Array:
    """The quantity at the end of each step, from the highest price down."""
    return np.cumsum([quantity for _, quantity in sorted(curve, reverse=True)])


class FlatProduct:
    """The capacity on sale for some `periods` in a row, at one rate. The `later` sales will offer parts of them."""

    def __init__(
        self, year: Grid, sales: Sequence[CalendarSale], first: int, forwards: GetForwards, buyers: Mapping[str, int]
    ) -> None:
        self.sale, *self.later = sales
        self._year = year
        self._fold = fold_of(year)
        self._forwards = forwards
        self._buyers = buyers
        self._span = slice(first, first + self.sale.length)
        self.periods = self._fold.periods[self._span]
        self._costs = lru_cache(self._forward_costs)

    def worth_to(self, participant: Participant, trust: float = 0.0) -> Participant:
        """The year's demand of a participant as a demand for this product, in rates for a day.

        With a `trust` of 0, it counts on a later sale only over pipelines that no forward price shows to be full.
        With 1, it counts on buying any pipeline later at its forward price.
        """
        access = graph_of(self._year).access(participant.name)
        steps = []
        for place, curves in self._curves_of(participant).items():
            steps += self._demand_at(place, curves, access, trust)
        return Participant(participant.name, steps)

    def _curves_of(self, participant: Participant) -> dict[str, list[Curve]]:
        """Its demand in daily rates, by place and period."""
        fold = self._fold
        period_of = {node: number // len(fold.grid.nodes) for number, node in enumerate(fold.places)}
        curves: dict[str, list[Curve]] = {}
        for step in participant.demand:
            if step.quantity:
                period = period_of[step.node]
                by_period = curves.setdefault(fold.places[step.node], [[] for _ in fold.periods])
                by_period[period].append((step.price, step.quantity / fold.days[period]))
        return curves

    def _demand_at(self, place: str, curves: list[Curve], access: int, trust: float) -> list[Demand]:
        column = self._fold.grid.nodes.index(place)
        days = self._fold.days[self._span]

        # Level the load with storage.
        gas = np.nan_to_num(self._costs(self.sale.multiplier, access, False).gas[:, column], posinf=0.0)
        from_last_sale = self._costs(self.later[-1].multiplier, access, True).delivered[:, column]
        curves = after_storing(self._fold.grid, place, curves, gas, from_last_sale, self._buyers.get(place, 1))

        # Cut the flat rate into slices, within which no period's value changes.
        curves = curves[self._span]
        gas = gas[self._span]
        ends = np.unique([0.0, *(end for curve in curves for end in _ends(curve))])
        middles = (ends[:-1] + ends[1:]) / 2
        values = np.array([_values(curve, middles) for curve in curves]).T
        margins = np.maximum(values - gas, 0) * days

        # Value each slice, with and without trust in the later sales.
        trusting = self._saving(margins, gas, column, access, avoids_full=False)
        wary = self._saving(margins, gas, column, access, avoids_full=True)
        prices = (gas @ days + trust * trusting + (1 - trust) * wary) / days.sum()

        quantities = dict.fromkeys(prices.tolist(), 0.0)
        for price, quantity in zip(prices.tolist(), np.diff(ends).tolist(), strict=True):
            quantities[price] += quantity
        return [Demand(place, price, quantity) for price, quantity in quantities.items()]

    def _saving(self, margins: Array, gas: Array, column: int, access: int, avoids_full: bool) -> Array:
        """What a flat unit saves over its price of gas, from its `margins` by slice and period.

        From the shortest product up, each is worth the sum of its parts, or what it will cost if that is less.
        """
        days = self._fold.days[self._span]
        worth = margins
        for sale in reversed(self.later):
            delivered = self._costs(sale.multiplier, access, avoids_full).delivered[self._span, column]
            by_period = np.maximum(delivered - gas, 0) * days
            costs = by_period.reshape(-1, sale.length).sum(axis=1)
            parts = worth.reshape(len(worth), len(costs), worth.shape[1] // len(costs))
            worth = np.minimum(parts.sum(axis=2), costs)
        return np.asarray(worth.sum(axis=1))

    def _forward_costs(self, multiplier: float, access: int, avoids_full: bool) -> _Costs:
        """What gas will cost at forward prices, at this multiplier on the tariffs, and without storage."""
        grid = self._year
        graph = graph_of(grid)
        rents = self._forwards("product")
        will_be_full = rents > 0
        pipelines = slice(grid.directions)

        # The cost of each link.
        cost = graph.cost.copy()
        cost[pipelines] *= multiplier
        cost[: len(rents)] += rents
        if avoids_full:
            cost[pipelines][will_be_full[pipelines]] = np.inf
        is_storage = [link.kind not in ("pipeline", "source") for link in grid.links]
        cost[is_storage] = np.inf

        # The cheapest route to each node, followed back to its source.
        least, arrivals = kernel("route").cheapest_tree(graph.table, graph.nodes, cost, access)
        reached = np.flatnonzero(least < np.inf)[1:]
        sources = arrivals[reached]
        while graph.tail[sources].any():
            sources = np.where(graph.tail[sources] > 0, arrivals[graph.tail[sources]], sources)
        at_source = np.full(graph.size, np.inf)
        at_source[reached] = cost[sources]

        # A node's own source does not count where it will be sold out, as the last unit then comes by pipeline.
        may_deliver = graph.usable(np.array([access]))[0]
        may_deliver[grid.directions : len(rents)] &= ~will_be_full[grid.directions :]
        over_link = least[graph.tail] + cost
        delivered = np.full(graph.size, np.inf)
        gas = np.full(graph.size, np.inf)
        for link in np.flatnonzero(may_deliver)[np.argsort(-over_link[may_deliver])]:  # the cheapest is written last
            tail, head = graph.tail[link], graph.head[link]
            delivered[head] = over_link[link]
            gas[head] = at_source[tail] if tail else cost[link]
        return _Costs(self._fold.nodes(delivered[1:]), self._fold.nodes(gas[1:]))
