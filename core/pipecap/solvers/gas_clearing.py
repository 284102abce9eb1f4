"""Sharing out scarce gas among bidders who can each ship only on the rights that they hold.

It is one sparse linear program. Each bidder has a flow on the few links that it holds, and a balance at the nodes that
they touch. One row for each source or storage link ties the bidders together, and its dual is the rent.
"""

import numpy as np
from numpy.typing import NDArray

from pipecap.model import Array
from pipecap.solvers.flows import Demands
from pipecap.solvers.graph import LINK_WEIGHT, LOTTERY_RANGE, OPEN_TO_ALL, lottery
from pipecap.solvers.layouts import NODE, PRICE, QUANTITY
from pipecap.solvers.linear import Program, Sparse, unit_for
from pipecap.solvers.tolerances import TOLERANCE
from pipecap.solvers.welfare import slightly_more

STORING = 1e-3
"""Ties go against storing gas, but far less than they go for burning it."""
PRESOLVED_FROM = 2000  # rows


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
        self._gas, self._sources, self._tickets = gas, np.flatnonzero(gas), demands.graph.tickets
        # Bidders take prices as given, so they may ask for more of an open source than there is.
        limit = np.where(demands.graph.owner[: len(gas)] == OPEN_TO_ALL, 2 * gas, gas)
        flows = demands.plan(held, limit)[0][:, : len(gas)]
        self._wishes = np.maximum(flows - held, 0.0) * (gas > 0)
        self._is_scarce = bool((self._wishes.sum(axis=0) > gas).any())
        if self._is_scarce:
            self._kind = _kinds(demands, held)
            _, first, self._alike = np.unique(self._kind, return_index=True, return_counts=True)
            self._pose(demands.only(first), held[first] * self._alike[:, None])

    def _pose(self, demands: Demands, held: Array) -> None:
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
        self._program = Program(
            gains / self._price,
            matrix,
            (
                np.concatenate([np.full(len(self._sources), -np.inf), balances]),
                np.concatenate([gas[self._sources] / self._quantity, balances]),
            ),
            (np.zeros(len(gains)), upper / self._quantity),
        )
        if len(balances) >= PRESOLVED_FROM:
            self._program.start_by_presolving()
        # Of equal outcomes, the one with the most gas. A ticket for each bidder and source settles the rest.
        tickets = (1 + lottery(len(held))[self._buyer] / LOTTERY_RANGE) * graph.weight[self._bought] / LINK_WEIGHT
        tickets = np.where(graph.tail[self._bought] > 0, -STORING * tickets, tickets)
        self._preference = np.concatenate([tickets, np.zeros(len(gains) - len(tickets))])

    def awards(self) -> Array:
        """Each bidder's gas, by product."""
        if not self._is_scarce:
            return self._wishes
        bought = self._program.solve_breaking_ties(self._preference).x[: len(self._bought)]
        takes = np.zeros((len(self._alike), len(self._gas)))
        takes[self._buyer, self._bought] = np.where(bought > TOLERANCE, bought, 0.0) * self._quantity
        return np.asarray((takes / self._alike[:, None])[self._kind])

    def rents(self) -> Array:
        """The least price of each product that clears the market."""
        rents = np.zeros(len(self._gas))
        if self._is_scarce:
            more = slightly_more(self._gas[self._sources], self._tickets[self._sources]) / self._quantity
            duals = self._program.solve_with_limits(range(len(more)), more).duals[: len(more)]
            rents[self._sources] = np.where(duals > TOLERANCE, duals * self._price, 0.0)
        return rents
