"""A plain bidder's answers after a clock's opening, where its demand is so long that each should start from the last.

They are the same as those of bidding_kernel.py, whose time grows with the square of the periods that storages join.
"""

import numpy as np

from pipecap.model import Array, Offer
from pipecap.model.bids import open_gas_of
from pipecap.solvers import layouts as at
from pipecap.solvers.flows import Demands, left_over
from pipecap.solvers.pool import Pool
from pipecap.solvers.tolerances import BUYING_WEIGHT, FOR_EVER, OPEN_GAS_WEIGHT, SERVING_WEIGHT

LONG_FROM = 100  # steps of demand


class StandingPlan:
    """Its pool has the steps, its products as bought, the same as held, the unlimited sources, and the open gas."""

    def __init__(self, demands: Demands, spare: Array) -> None:
        self._graph, self._demand, self._spare = demands.graph, demands.table, spare
        self._is_usable = self._graph.usable(demands.access)[0, : self._graph.physical]  # a booking is no link here
        self._mine = np.zeros(0, np.intp)
        self._pool: Pool | None = None

    def _start(self, held: Array, room: Array, open_gas: Array, prices: Array) -> Pool:
        graph, mine = self._graph, self._mine
        unlimited = len(room) + np.flatnonzero(self._is_usable[len(room) :])
        gas = np.flatnonzero(open_gas * self._is_usable[: len(room)])
        links = np.concatenate([mine, mine, unlimited, gas])
        rights = np.concatenate([room[mine], held[mine], np.full(len(unlimited), np.inf), open_gas[gas]])
        costs = [
            graph.costs[at.BOUGHT, mine] + prices[mine],
            graph.costs[at.HELD, mine],
            graph.costs[at.HELD, unlimited],
            graph.costs[at.BOUGHT, gas] + prices[gas],
        ]
        weights = [
            np.arange(len(self._demand)) - SERVING_WEIGHT,
            graph.weight[mine] + BUYING_WEIGHT,
            graph.weight[mine],
            graph.weight[unlimited],
            graph.weight[gas] + BUYING_WEIGHT + OPEN_GAS_WEIGHT,
        ]
        return Pool(graph, self._demand, rights, np.concatenate(costs), np.concatenate(weights), links)

    def _volumes(self, offer: Offer, prices: Array) -> Array:
        """Its bids on the pipelines. Quotes and the open gas stay as they are all through a round."""
        minimum = np.zeros(len(prices)) if offer.minimum is None else offer.minimum
        held = self._spare + minimum + (0 if offer.held is None else offer.held)
        open_gas = open_gas_of(offer)
        room = left_over(offer.limit, minimum + open_gas)
        is_live, mine = (held + room > 0) & self._is_usable[: len(room)], self._mine
        fits = is_live[mine].sum() == is_live.sum() > len(mine) / 2
        if not (self._pool and fits and self._pool.resize_twins(room[mine], held[mine])):
            self._mine = mine = np.flatnonzero(is_live)
            self._pool = self._start(held, room, open_gas, prices)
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
