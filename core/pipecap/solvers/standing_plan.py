"""A plain bidder's answers after a clock's opening, where its demand is so long that each should start from the last.

They are the same as those of bidding_kernel.py, whose time grows with the square of the periods that storages join.
"""

import numpy as np

from pipecap.model import Array, Offer
from pipecap.solvers import layouts as at
from pipecap.solvers.flows import Demands, left_over
from pipecap.solvers.pool import Pool
from pipecap.solvers.tolerances import BUYING_WEIGHT, FOR_EVER, SERVING_WEIGHT

LONG_FROM = 100  # steps of demand


class StandingPlan:
    """Its pool has the steps, its products as bought, the same as held, and the unlimited sources, in that order."""

    def __init__(self, demands: Demands, spare: Array) -> None:
        self._graph, self._demand, self._spare = demands.graph, demands.table, spare
        self._is_usable = self._graph.usable(demands.access)[0, : self._graph.physical]  # a booking is no link here
        self._mine = np.zeros(0, np.intp)
        self._pool: Pool | None = None

    def _start(self, held: Array, room: Array, prices: Array) -> Pool:
        graph, mine = self._graph, self._mine
        others = np.concatenate([mine, len(room) + np.flatnonzero(self._is_usable[len(room) :])])
        steps = np.arange(len(self._demand)) - SERVING_WEIGHT
        weights = np.concatenate([steps, graph.weight[mine] + BUYING_WEIGHT, graph.weight[others]])
        cost = np.concatenate([graph.costs[at.BOUGHT, mine] + prices[mine], graph.costs[at.HELD, others]])
        rights = np.concatenate([room[mine], held[mine], np.full(len(others) - len(mine), np.inf)])
        return Pool(graph, self._demand, rights, cost, weights, np.concatenate([mine, others]))

    def _volumes(self, offer: Offer, prices: Array) -> Array:
        minimum = np.zeros(len(prices)) if offer.minimum is None else offer.minimum
        held, room = self._spare + minimum + (0 if offer.held is None else offer.held), left_over(offer.limit, minimum)
        is_live, mine = (held + room > 0) & self._is_usable[: len(room)], self._mine
        fits = is_live[mine].sum() == is_live.sum() > len(mine) / 2
        if not (self._pool and fits and self._pool.resize_twins(room[mine], held[mine])):
            self._mine = mine = np.flatnonzero(is_live)
            self._pool = self._start(held, room, prices)
        bought = np.zeros(len(room))
        bought[mine] = self._pool.at_costs(self._graph.costs[at.BOUGHT, mine], prices[mine])
        return np.where(bought == room, offer.limit, bought + minimum)

    def volumes(self, offer: Offer) -> Array:
        return self._volumes(offer, offer.prices) if offer.limit.any() else np.zeros(len(offer.limit))

    def patience(self, offer: Offer, rise: float) -> int:
        """At least for so many rises it bids its whole limit."""
        rising = (offer.limit > 0) & (True if offer.quoted is None else ~offer.quoted)
        kept, trial = 0, 1
        while kept < FOR_EVER:
            if (self._volumes(offer, offer.prices + trial * rise * rising) != offer.limit)[rising].any():
                break
            kept, trial = trial, 4 * trial
        return kept
