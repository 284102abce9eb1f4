"""Sharing out scarce gas among bidders who can each ship only on the rights that they hold.

It is one sparse linear program. Each bidder has a flow on the few links that it holds, and a balance at the nodes that
they touch. One row for each source or storage link ties the bidders together, and its dual is the rent.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pipecap.model import Array
from pipecap.solvers.flows import Demands
from pipecap.solvers.graph import LINK_WEIGHT, LOTTERY_RANGE, lottery
from pipecap.solvers.layouts import NODE, PRICE, QUANTITY
from pipecap.solvers.linear import Program, Sparse, unit_for
from pipecap.solvers.tolerances import OVERSALE, TOLERANCE

STORING = 1e-3
"""Ties go against storing gas, but far less than they go for burning it."""
PRESOLVED_FROM = 2000  # rows
NUDGE = 1e-6
"""Many rents can clear a market. With this share more gas only the least of them do, and with less only the highest."""


def _kinds(demands: Demands, held: Array) -> NDArray[np.intp]:
    """A number for each bidder, the same for those who are alike in demand and rights. It depends on no name."""
    steps = list(map(tuple, demands.table.tolist()))
    keys = [
        (access, tuple(steps[demands.rows(bidder)]), tuple(held[bidder].tolist()))
        for bidder, access in enumerate(demands.access.tolist())
    ]
    number = {key: place for place, key in enumerate(sorted(set(keys)))}
    return np.array([number[key] for key in keys], np.intp)


class GasClearing:
    """The most declared surplus from the `gas` on offer, by product. Bidders who are alike share equally."""

    def __init__(self, demands: Demands, held: Array, gas: Array) -> None:
        self._demands = demands
        self._held = held
        self._gas = gas
        self._sources = np.flatnonzero(gas)
        self._is_open = demands.graph.is_open_gas
        # Bidders take prices as given, so they may ask for more of an open source than there is.
        flows = demands.plan(held, np.where(self._is_open, 2 * gas, gas))[0][:, : len(gas)]
        self._wishes = np.maximum(flows - held, 0.0) * (gas > 0)
        self._is_scarce = bool((self._wishes.sum(axis=0) > gas).any())

    @cached_property
    def _program(self) -> Program:
        self._kind = _kinds(self._demands, self._held)
        _, first, self._alike = np.unique(self._kind, return_index=True, return_counts=True)
        return self._pose(self._demands.only(first), self._held[first] * self._alike[:, None])

    def _pose(self, demands: Demands, held: Array) -> Program:
        """The columns are the gas bought, the flows that need no purchase, and the steps of demand."""
        graph, gas, table = demands.graph, self._gas, demands.table
        buyer, home = demands.owners, table[:, NODE].astype(np.intp)
        free = np.zeros((len(held), graph.physical))
        free[:, : len(gas)], free[:, len(gas) :] = held, np.inf
        touches = np.zeros((len(held), graph.size), np.bool_)
        holder, link = held.nonzero()
        touches[holder, graph.head[link]] = touches[holder, graph.tail[link]] = touches[buyer, home] = True
        stores = self._sources[graph.tail[self._sources] > 0]
        ends = (
            np.concatenate([graph.tail[stores], graph.head[stores]]),
            np.concatenate([graph.head[stores], graph.tail[stores]]),
        )
        while (reached := touches[:, ends[0]] & ~touches[:, ends[1]]).any():  # a storage joins a place's periods
            who, link = reached.nonzero()
            touches[who, ends[1][link]] = True
        touches[:, 0] = False
        within_reach = (graph.usable(demands.access) & touches[:, graph.head])[:, : graph.physical]
        self._buyer, self._bought = np.nonzero(within_reach[:, : len(gas)] & (gas > 0))
        shipper, shipped = np.nonzero(within_reach & (free > 0))

        who, links = np.concatenate([self._buyer, shipper]), np.concatenate([self._bought, shipped])
        columns, piped = np.arange(len(links)), graph.tail[links] > 0
        row = len(self._sources) - 1 + touches.cumsum().reshape(touches.shape)
        matrix = Sparse.join(
            Sparse.of(np.searchsorted(self._sources, self._bought), columns[: len(self._bought)]),
            Sparse.of(row[who, graph.head[links]], columns),
            Sparse.of(row[who, graph.tail[links]][piped], columns[piped], -1.0),
            Sparse.of(row[buyer, home], len(links) + np.arange(len(table)), -1.0),
        )
        wanted = table[:, QUANTITY] * self._alike[buyer]
        gains = np.concatenate([-graph.costs[0, self._bought], -graph.costs[1, shipped], table[:, PRICE]])
        upper = np.concatenate([np.full(len(self._bought), np.inf), free[shipper, shipped], wanted])
        self._quantity, self._price = min(unit_for(wanted), unit_for(gas)), unit_for(table[:, PRICE])
        balances = np.zeros(np.count_nonzero(touches))
        program = Program(
            gains / self._price,
            matrix,
            (
                np.concatenate([np.full(len(self._sources), -np.inf), balances]),
                np.concatenate([gas[self._sources] / self._quantity, balances]),
            ),
            (np.zeros(len(gains)), upper / self._quantity),
        )
        if len(balances) >= PRESOLVED_FROM:
            program.start_by_presolving()
        # Of equal outcomes, the one with the most gas. A ticket for each bidder and source settles the rest.
        tickets = (1 + lottery(len(held))[self._buyer] / LOTTERY_RANGE) * graph.weight[self._bought] / LINK_WEIGHT
        tickets = np.where(graph.tail[self._bought] > 0, -STORING * tickets, tickets)
        self._preference = np.concatenate([tickets, np.zeros(len(gains) - len(tickets))])
        return program

    def awards(self) -> Array:
        """Each bidder's gas, by product."""
        if not self._is_scarce:
            return self._wishes
        bought = self._program.solve_breaking_ties(self._preference).x[: len(self._bought)]
        takes = np.zeros((len(self._alike), len(self._gas)))
        takes[self._buyer, self._bought] = np.where(bought > TOLERANCE, bought, 0.0) * self._quantity
        return np.asarray((takes / self._alike[:, None])[self._kind])

    def rents_nearest(self, quotes: Array) -> Array:
        """The highest rents that clear the market, if none may exceed both its quote and its least clearing value.

        It changes the program, so it must be the last question.
        """
        least = self._rents_with(+NUDGE) if self._is_scarce else np.zeros(len(self._gas))
        may_sell_out = self._is_scarce or self._wishes.sum(axis=0) >= self._gas * (1 - OVERSALE)
        if not ((quotes > least) & may_sell_out).any():
            return least
        # A seller with unlimited gas at the cap keeps each rent from rising above it.
        caps = np.maximum(quotes, least)
        rows = np.flatnonzero(self._is_open[self._sources])
        sellers = Sparse.of(rows, np.arange(len(rows)), -1.0)
        self._program.add_columns(-caps[self._sources[rows]] / self._price, sellers)
        highest = self._rents_with(-NUDGE)
        return np.where(highest > caps * (1 - TOLERANCE), caps, highest)

    def _rents_with(self, more: float) -> Array:
        """The rents if each open source had this share more. An owner pays none for its reserved source."""
        program, sources = self._program, self._sources
        # The lottery varies the share by up to a hundredth of it, which chooses among rents that raise the same.
        shares = more * (1 + self._demands.graph.tickets[sources] / LOTTERY_RANGE / 100) * self._is_open[sources]
        limits = self._gas[sources] * (1 + shares) / self._quantity
        duals = program.solve_with_limits(range(len(sources)), limits).duals[: len(sources)]
        rents = np.zeros(len(self._gas))
        rents[sources] = np.where(duals > TOLERANCE, duals * self._price, 0.0)
        return np.where(self._is_open, rents, 0.0)
