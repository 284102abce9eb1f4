"""A quick form of the market where many shippers hold bookings or sources of their own.

Gas is the same whoever ships it, until it passes a link that is somebody's own. So all shippers share one pool of
flows on the open links. A holder's route leaves that pool at the holder's first own link, and the rest of the way is
a leg. Legs join the program only when they would gain at its prices, and few ever do.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipecap.model import Array, Grid
from pipecap.solvers.flows import Curve
from pipecap.solvers.graph import LINK_WEIGHT, OPEN_TO_ALL, graph_of
from pipecap.solvers.kernels import kernel
from pipecap.solvers.layouts import PRICE, QUANTITY
from pipecap.solvers.linear import Sparse
from pipecap.solvers.market import Carried, Market, as_matrix
from pipecap.solvers.packing import Flags
from pipecap.solvers.routes import trace_upstream, without_cycles
from pipecap.solvers.tolerances import NOISE

NO_BIDS = np.zeros(0)
NO_GROUPS = np.zeros(0, np.intp)
TIE_WEIGHT = 1e-6
"""What each link costs in the search for tied legs, as a share of the typical bid. It is just above rounding."""


class _Leg(NamedTuple):
    """The way from the pool to a holder's demand."""

    curve: int
    start: int
    """The node at which it takes gas from the pool, or 0 if it starts at a source of the holder's own."""
    upstream: tuple[int, ...]
    """Its links, from the demand backwards. It has none if the holder takes the pool's gas at its own node."""


class LegMarket(Market):
    """Serves demand curves over any routes. It has the optimum and the prices of a `FlowMarket` without netting.

    A curve has alternative bids: for its first step, for its first two, and so on. The pool has a balance at each node,
    and each holder's curve has one of its own, which its legs feed.
    """

    def __init__(self, grid: Grid, bidders: int, curves: Sequence[Curve]) -> None:
        graph = graph_of(grid)
        self._graph = graph
        self._curves = sorted(curves, key=Curve.content)
        self._buyers = np.array([curve.buyer for curve in self._curves], np.intp)
        self._nodes = np.array([curve.node for curve in self._curves], np.intp)

        # The balances: the pool's nodes, and then the holders' curves. Node 0 stands for the sources, and has none.
        # A curve's access is its holder's number, or negative if its buyer has no link of its own.
        accesses = np.array([curve.access for curve in self._curves], np.intp)
        held = np.flatnonzero(accesses >= 0)
        self._balance_of_curve = self._nodes - 1
        self._balance_of_curve[held] = graph.size - 1 + np.arange(len(held))
        self._curves_of_holder = {one: np.flatnonzero(accesses == one) for one in np.unique(accesses[held]).tolist()}

        # The variables: the bids, the pool's flows, and for each holder's curve a leg with no links.
        steps = [curve.steps for curve in self._curves]
        self._sizes = np.concatenate([one[:, QUANTITY].cumsum() for one in steps])
        worth = np.concatenate([(one[:, QUANTITY] * one[:, PRICE]).cumsum() for one in steps])
        self._curve_of_bid = np.arange(len(steps)).repeat([len(one) for one in steps])
        self._open_links = np.flatnonzero(graph.owner == OPEN_TO_ALL)
        self._flow_columns = len(self._sizes) + np.arange(len(self._open_links))
        first_leg = len(self._sizes) + len(self._open_links)
        empty_legs = [_Leg(curve, int(self._nodes[curve]), ()) for curve in held.tolist()]
        self._column_of_leg = {leg: first_leg + place for place, leg in enumerate(empty_legs)}

        consumption = Sparse.of(self._balance_of_curve[self._curve_of_bid], np.arange(len(self._sizes)), -1.0)
        super().__init__(
            grid,
            bidders,
            margin=np.concatenate([worth / self._sizes, -graph.cost[self._open_links], np.zeros(len(empty_legs))]),
            paths=Sparse.of(self._open_links, self._flow_columns),
            size=self._sizes,
            group=self._curve_of_bid,
            owner=self._buyers,
            _balance=Sparse.join(consumption, self._pool_balances(), self._leg_balances(empty_legs, first_leg)),
        )

    def _pool_balances(self) -> Sparse:
        heads = self._graph.head[self._open_links]
        tails = self._graph.tail[self._open_links]
        inflows = Sparse.of(heads - 1, self._flow_columns)
        outflows = Sparse.of(tails[tails > 0] - 1, self._flow_columns[tails > 0], -1.0)
        return Sparse.join(inflows, outflows)

    def _leg_balances(self, legs: Sequence[_Leg], first_column: int) -> Sparse:
        columns = first_column + np.arange(len(legs))
        starts = np.array([leg.start for leg in legs], np.intp)
        deliveries = Sparse.of(self._balance_of_curve[[leg.curve for leg in legs]], columns)
        offtakes = Sparse.of(starts[starts > 0] - 1, columns[starts > 0], -1.0)
        return Sparse.join(deliveries, offtakes)

    def _best(self) -> tuple[Array, Array]:
        """Ties go to the fewest links. So first find the legs that would win one, with each link a little dearer."""
        per_link = TIE_WEIGHT * float(np.median(self._program.objective[: len(self._sizes)]))  # in the solver's units
        costs = self._graph.cost + per_link * self._price * self._graph.weight / LINK_WEIGHT  # in money
        has_grown = True
        while has_grown:
            duals = self._program.duals_for(self._program.objective - per_link * self._burden)
            has_grown = self._add_legs(duals, costs)
        return super()._best()

    def _may_add_bids(self) -> bool:
        return True

    def _add_bids(self, duals: Array, absent: Flags | None) -> bool:
        """All bids are there from the start. What this market adds at provisional prices is legs."""
        return self._add_legs(duals, self._graph.cost, absent)

    def _add_legs(self, duals: Array, link_costs: Array, absent: Flags | None = None) -> bool:
        """Add the leg of each holder's cheapest route, where that brings gas for less than the holder now pays."""
        legs = [leg for leg in self._cheaper_legs(duals, link_costs, absent) if leg not in self._column_of_leg]
        if not legs:
            return False
        first_column = len(self._program.objective)
        self._column_of_leg |= {leg: first_column + place for place, leg in enumerate(legs)}
        usage = as_matrix([leg.upstream for leg in legs])
        costs = usage.transposed().times(self._graph.cost, len(legs))
        self._add(-costs, usage, NO_BIDS, NO_GROUPS, self._leg_balances(legs, 0))
        return True

    def _cheaper_legs(self, duals: Array, link_costs: Array, absent: Flags | None) -> list[_Leg]:
        graph = self._graph
        costs = link_costs + self._link_prices(duals)
        # A balance's dual is the worth of one more unit left over, and so the negative of the price of gas there.
        paid_now = -duals[self._first_balance + self._balance_of_curve] * self._price
        legs = []
        for holder, curves in self._curves_of_holder.items():
            if absent is not None and absent[self._buyers[curves[0]]]:
                continue
            least, arrivals = kernel("route").cheapest_tree(graph.table, graph.nodes, costs, holder)
            is_cheaper = least[self._nodes[curves]] < paid_now[curves] * (1 - NOISE)
            legs += [self._leg_to(curve, arrivals) for curve in curves[is_cheaper].tolist()]
        return legs

    def _leg_to(self, curve: int, arrivals: NDArray[np.int64]) -> _Leg:
        """The part of a cheapest route that runs from its first own link to the curve's node."""
        graph = self._graph
        upstream = graph.way_to(int(self._nodes[curve]), arrivals)
        while upstream and graph.owner[upstream[-1]] == OPEN_TO_ALL:
            upstream.pop()
        start = graph.tail[upstream[-1]] if upstream else self._nodes[curve]
        return _Leg(curve, int(start), tuple(upstream))

    @cached_property
    def _flows_by_access(self) -> dict[int, Array]:
        """Each holder's flows on all links, and those of all other shippers together."""
        graph = self._graph
        flows: dict[int, Array] = defaultdict(lambda: np.zeros(len(graph.cost)))

        # Find who takes how much from the pool, and where: holders by their legs, and the others at their nodes.
        offtakes = []
        for leg, column in self._column_of_leg.items():
            if column < len(self._x) and self._x[column]:
                access = self._curves[leg.curve].access
                flows[access][list(leg.upstream)] += self.quantities[column]
                if leg.start:
                    offtakes.append((access, leg.start, self.quantities[column]))
        served = np.bincount(self._curve_of_bid, self.quantities[: len(self._sizes)])
        for curve, quantity in zip(self._curves, served.tolist(), strict=True):
            if curve.access < 0 and quantity:
                offtakes.append((curve.access, curve.node, quantity))

        # Trace each offtake back through the pool.
        pool = np.zeros(len(graph.cost))
        pool[self._open_links] = self.quantities[self._flow_columns]
        nodes = [node for _, node, _ in offtakes]
        amounts = np.array([amount for _, _, amount in offtakes])
        for place, upstream, amount in trace_upstream(graph, pool, nodes, amounts):
            access, _, _ = offtakes[place]
            flows[access][upstream] += amount
        return {access: without_cycles(graph, own) for access, own in flows.items()}

    def _carried(self) -> list[Carried]:
        bids_by_access = defaultdict(list)
        for bid in np.flatnonzero(self._x[: len(self._sizes)]).tolist():
            bids_by_access[self._curves[self._curve_of_bid[bid]].access].append(bid)

        carried = []
        for access, bids in bids_by_access.items():
            curves = [self._curves[curve] for curve in self._curve_of_bid[bids]]
            nodes = [curve.node for curve in curves]
            flows = self._flows_by_access[access]
            for place, upstream, amount in trace_upstream(self._graph, flows, nodes, self.quantities[bids]):
                total = float(self._sizes[bids[place]])
                carried.append(Carried(curves[place].buyer, nodes[place], tuple(upstream[::-1]), amount, total))
        return carried
