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


class StandingPlan:
    """One bidder's best flows, kept as a `Pool` from one step of a clock to the next."""

    def __init__(self, demands: Demands, spare: Array) -> None:
        self._graph = demands.graph
        self._demand = demands.table
        self._spare = spare
        self._is_usable = self._graph.usable(demands.access)[0, : self._graph.physical]  # a booking is no link here
        self._pool: Pool | None = None
        self._mine = np.zeros(0, np.intp)  # the products in the pool

    def _new_pool(self, held: Array, room: Array, open_gas: Array, prices: Array) -> Pool:
        """A pool whose links are its products as bought, the same as held, the unlimited sources, and the open gas."""
        graph = self._graph
        mine = self._mine
        products = len(room)
        unlimited = products + np.flatnonzero(self._is_usable[products:])
        gas = np.flatnonzero(open_gas * self._is_usable[:products])
        links = np.concatenate([mine, mine, unlimited, gas])
        rights = np.concatenate([room[mine], held[mine], np.full(len(unlimited), np.inf), open_gas[gas]])
        costs = [
            graph.costs[at.BOUGHT, mine] + prices[mine],
            graph.costs[at.HELD, mine],
            graph.costs[at.HELD, unlimited],
            graph.costs[at.BOUGHT, gas] + prices[gas],
        ]
        # Ties are broken as in flow_kernel.py. The steps of demand come first.
        weights = [
            np.arange(len(self._demand)) - SERVING_WEIGHT,
            graph.weight[mine] + BUYING_WEIGHT,
            graph.weight[mine],
            graph.weight[unlimited],
            graph.weight[gas] + BUYING_WEIGHT + OPEN_GAS_WEIGHT,
        ]
        return Pool(graph, self._demand, rights, np.concatenate(costs), np.concatenate(weights), links)

    def _pool_for(self, held: Array, room: Array, open_gas: Array, prices: Array) -> Pool:
        """The standing pool with these rights, or a new one if they no longer suit it."""
        mine = self._mine
        is_live = (held + room > 0) & self._is_usable[: len(room)]
        live = is_live.sum()
        has_all_live = is_live[mine].sum() == live
        is_mostly_live = live > len(mine) / 2  # or else a smaller pool is quicker
        if self._pool is not None and has_all_live and is_mostly_live:
            still_fits = self._pool.resize_twins(room[mine], held[mine])
            if still_fits:
                return self._pool
        self._mine = np.flatnonzero(is_live)
        self._pool = self._new_pool(held, room, open_gas, prices)
        return self._pool

    def _volumes(self, offer: Offer, prices: Array) -> Array:
        """Its bids on the pipelines at these prices. Quotes and the open gas stay as they are all through a round."""
        # Find what it can count on, and its room to buy more.
        minimum = np.zeros(len(prices)) if offer.minimum is None else offer.minimum
        held = self._spare + minimum
        if offer.held is not None:
            held = held + offer.held
        open_gas = open_gas_of(offer)
        room = left_over(offer.limit, minimum + open_gas)

        pool = self._pool_for(held, room, open_gas, prices)
        mine = self._mine
        bought = np.zeros(len(room))
        bought[mine] = pool.at_costs(self._graph.costs[at.BOUGHT, mine], prices[mine])
        # One who fills its room bids exactly its limit, with no rounding.
        return np.where(bought == room, offer.limit, bought + minimum)

    def volumes(self, offer: Offer) -> Array:
        """Its bid on each product."""
        if not offer.limit.any():
            return np.zeros(len(offer.limit))
        return self._volumes(offer, offer.prices)

    def patience(self, offer: Offer, rise: float) -> int:
        """A number of rises for which it surely bids its whole limit. It tries 1, 4, 16 and so on."""
        is_rising = offer.limit > 0
        if offer.quoted is not None:
            is_rising &= ~offer.quoted
        kept = 0
        trial = 1
        while kept < FOR_EVER:
            bids = self._volumes(offer, offer.prices + trial * rise * is_rising)
            if (bids != offer.limit)[is_rising].any():
                break
            kept = trial
            trial *= 4
        return kept
