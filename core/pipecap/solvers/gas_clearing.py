"""Sharing out scarce gas among bidders who can each ship only on the rights that they hold.

It is one sparse linear program. Each bidder has a flow on the few links that it holds, and a balance at the nodes that
they touch. One row for each source or storage link ties the bidders together, and its dual is the rent.
"""

from functools import cached_property

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.model import Array
from pipecap.solvers import choice
from pipecap.solvers.flows import Demands
from pipecap.solvers.graph import LINK_WEIGHT, LOTTERY_RANGE, Graph, lottery
from pipecap.solvers.layouts import BOUGHT, HELD, NODE, PRICE, QUANTITY
from pipecap.solvers.linear import Program, Sparse, unit_for
from pipecap.solvers.tolerances import OVERSALE, TOLERANCE

STORING = 1e-3
"""Ties go against storing gas, but far less than they go for burning it."""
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


def _nodes_touched(demands: Demands, held: Array, sources: NDArray[np.intp]) -> NDArray[np.bool_]:
    """For each bidder, the nodes at which its gas must balance."""
    graph = demands.graph
    touched = np.zeros((len(held), graph.size), np.bool_)

    # The ends of the links that it holds, and the nodes of its demand.
    holder, link = held.nonzero()
    touched[holder, graph.head[link]] = True
    touched[holder, graph.tail[link]] = True
    touched[demands.owners, demands.table[:, NODE].astype(np.intp)] = True

    # A storage joins a place's periods, so spread over its links, both ways.
    storages = sources[graph.tail[sources] > 0]
    near_end = np.concatenate([graph.tail[storages], graph.head[storages]])
    far_end = np.concatenate([graph.head[storages], graph.tail[storages]])
    while True:
        leads_further = touched[:, near_end] & ~touched[:, far_end]
        if not leads_further.any():
            break
        bidder, link = leads_further.nonzero()
        touched[bidder, far_end[link]] = True

    touched[:, 0] = False  # the sources need no balance
    return touched


@attrs.frozen(eq=False)
class _Flows:
    """Columns of the program, each of which is one bidder's flow on one link."""

    bidders: NDArray[np.intp]
    links: NDArray[np.intp]

    def __len__(self) -> int:
        return len(self.links)


def _matrix(
    demands: Demands, sources: NDArray[np.intp], touched: NDArray[np.bool_], bought: _Flows, shipped: _Flows
) -> Sparse:
    """The program's matrix. It has a row for each source, and then one for each bidder and node that it touches."""
    graph = demands.graph
    balance_row = len(sources) - 1 + touched.cumsum().reshape(touched.shape)
    bidders = np.concatenate([bought.bidders, shipped.bidders])
    links = np.concatenate([bought.links, shipped.links])
    flow_columns = np.arange(len(links))
    step_columns = len(links) + np.arange(len(demands.table))
    step_nodes = demands.table[:, NODE].astype(np.intp)
    leaves_node = graph.tail[links] > 0

    purchases = Sparse.of(np.searchsorted(sources, bought.links), flow_columns[: len(bought)])
    inflows = Sparse.of(balance_row[bidders, graph.head[links]], flow_columns)
    outflows = Sparse.of(balance_row[bidders, graph.tail[links]][leaves_node], flow_columns[leaves_node], -1.0)
    consumption = Sparse.of(balance_row[demands.owners, step_nodes], step_columns, -1.0)
    return Sparse.join(purchases, inflows, outflows, consumption)


def _preference(graph: Graph, bought: _Flows, bidders: int, columns: int) -> Array:
    """Of equal outcomes, prefer the one with the most gas. A ticket for each bidder and source settles the rest."""
    tickets = (1 + lottery(bidders)[bought.bidders] / LOTTERY_RANGE) * graph.weight[bought.links] / LINK_WEIGHT
    is_storage = graph.tail[bought.links] > 0
    preference = np.zeros(columns)
    preference[: len(bought)] = np.where(is_storage, -STORING * tickets, tickets)
    return preference


@attrs.frozen(eq=False)
class _Posed:
    """The linear program, and what is needed to read its answers. Bidders who are alike count as one kind."""

    program: Program
    kind: NDArray[np.intp]
    """For each bidder."""
    alike: NDArray[np.intp]
    """For each kind, how many bidders it has."""
    bought: _Flows
    """The first columns."""
    preference: Array
    """What breaks ties between optima."""
    quantity_unit: float
    price_unit: float


def _pose(everybody: Demands, rights: Array, gas: Array) -> _Posed:
    """Build the program. Its columns are the gas bought, the flows that need no purchase, and the steps of demand."""
    graph = everybody.graph
    sources = np.flatnonzero(gas)

    # One bidder of each kind stands for them all.
    kind = _kinds(everybody, rights)
    _, first, alike = np.unique(kind, return_index=True, return_counts=True)
    demands = everybody.only(first)
    held = rights[first] * alike[:, None]
    wanted = demands.table[:, QUANTITY] * alike[demands.owners]
    prices = demands.table[:, PRICE]

    # Choose the flows. A bidder can ship on what it holds, and from the unlimited sources.
    room = np.full((len(held), graph.physical), np.inf)
    room[:, : len(gas)] = held
    touched = _nodes_touched(demands, held, sources)
    within_reach = (graph.usable(demands.access) & touched[:, graph.head])[:, : graph.physical]
    bought = _Flows(*np.nonzero(within_reach[:, : len(gas)] & (gas > 0)))
    shipped = _Flows(*np.nonzero(within_reach & (room > 0)))

    # Give each column its gain and its bound, and each row its bounds, in the solver's units.
    quantity_unit = min(unit_for(wanted), unit_for(gas))
    price_unit = unit_for(prices)
    gains = np.concatenate([-graph.costs[BOUGHT, bought.links], -graph.costs[HELD, shipped.links], prices])
    upper = np.concatenate([np.full(len(bought), np.inf), room[shipped.bidders, shipped.links], wanted])
    balances = np.zeros(np.count_nonzero(touched))
    row_lower = np.concatenate([np.full(len(sources), -np.inf), balances])
    row_upper = np.concatenate([gas[sources] / quantity_unit, balances])

    matrix = _matrix(demands, sources, touched, bought, shipped)
    program = Program(gains / price_unit, matrix, (row_lower, row_upper), (np.zeros(len(gains)), upper / quantity_unit))
    if choice.is_worth_presolving(len(balances)):
        program.start_by_presolving()
    preference = _preference(graph, bought, len(held), len(gains))
    return _Posed(program, kind, alike, bought, preference, quantity_unit, price_unit)


class GasClearing:
    """The most declared surplus from the `gas` on offer, by product. Bidders who are alike share equally."""

    def __init__(self, demands: Demands, held: Array, gas: Array) -> None:
        self._demands = demands
        self._held = held
        self._gas = gas
        self._sources = np.flatnonzero(gas)
        self._is_open = demands.graph.is_open_gas

        # Find what each would take at no rent. As they take prices as given, they may ask for more than there is.
        limit = np.where(self._is_open, 2 * gas, gas)
        flows = demands.plan(held, limit).flows[:, : len(gas)]
        self._wishes = np.maximum(flows - held, 0.0) * (gas > 0)
        self._is_scarce = bool((self._wishes.sum(axis=0) > gas).any())

    @cached_property
    def _posed(self) -> _Posed:
        """The program, which plentiful gas seldom needs."""
        return _pose(self._demands, self._held, self._gas)

    def awards(self) -> Array:
        """Each bidder's gas, by product."""
        if not self._is_scarce:
            return self._wishes
        posed = self._posed
        bought = posed.bought
        amounts = posed.program.solve_breaking_ties(posed.preference).x[: len(bought)]
        by_kind = np.zeros((len(posed.alike), len(self._gas)))
        by_kind[bought.bidders, bought.links] = np.where(amounts > TOLERANCE, amounts, 0.0) * posed.quantity_unit
        shares = by_kind / posed.alike[:, None]
        return np.asarray(shares[posed.kind])

    def rents_nearest(self, quotes: Array) -> Array:
        """The highest rents that clear the market, if none may exceed both its quote and its least clearing value.

        It changes the program, so it must be the last question.
        """
        least = self._rents_with(+NUDGE) if self._is_scarce else np.zeros(len(self._gas))
        may_sell_out = self._is_scarce or self._wishes.sum(axis=0) >= self._gas * (1 - OVERSALE)
        may_be_higher = (quotes > least) & may_sell_out
        if not may_be_higher.any():
            return least

        # A seller with unlimited gas at the cap keeps each rent from rising above it.
        caps = np.maximum(quotes, least)
        rows = np.flatnonzero(self._is_open[self._sources])
        sellers = Sparse.of(rows, np.arange(len(rows)), -1.0)
        self._posed.program.add_columns(-caps[self._sources[rows]] / self._posed.price_unit, sellers)
        highest = self._rents_with(-NUDGE)
        return np.where(highest > caps * (1 - TOLERANCE), caps, highest)

    def _rents_with(self, more: float) -> Array:
        """The rents if each open source had this share more. An owner pays none for its reserved source."""
        posed = self._posed
        sources = self._sources
        # The lottery varies the share by up to a hundredth of it, which chooses among rents that raise the same.
        variation = 1 + self._demands.graph.tickets[sources] / LOTTERY_RANGE / 100
        shares = more * variation * self._is_open[sources]
        limits = self._gas[sources] * (1 + shares) / posed.quantity_unit
        duals = posed.program.solve_with_limits(range(len(sources)), limits).duals[: len(sources)]
        rents = np.zeros(len(self._gas))
        rents[sources] = np.where(duals > TOLERANCE, duals * posed.price_unit, 0.0)
        return np.where(self._is_open, rents, 0.0)
