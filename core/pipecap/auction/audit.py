"""The check that the grid can carry an allocation."""

import numpy as np
from numpy.typing import NDArray

from pipecap.errors import AuditError
from pipecap.model import Allocation, Scenario
from pipecap.model.grid import opposing
from pipecap.model.offered import for_sale
from pipecap.solvers.graph import graph_of
from pipecap.solvers.tolerances import OVERSALE, ROUNDING


def audit(scenario: Scenario, allocation: Allocation) -> None:
    """Raise an AuditError that names the first fault of a mechanism's result, if it has any."""
    if not isinstance(allocation, Allocation):
        raise AuditError(f"it returned {type(allocation).__name__}, not an Allocation")
    auditor = _Auditor(scenario, allocation)
    auditor.check_arrays()
    if scenario.participants:
        auditor.check_rights_and_charges()
        auditor.check_reserved_sources()
        auditor.check_flows()
        auditor.check_capacities()


class _Auditor:
    def __init__(self, scenario: Scenario, allocation: Allocation) -> None:
        self._participants = scenario.participants
        self._grid = for_sale(scenario.grid)
        self._graph = graph_of(self._grid)
        self._products = len(self._grid.products)
        self._allocation = allocation
        self._dust = ROUNDING * allocation.rights.max(initial=0.0)

    def _require(self, is_good: NDArray[np.bool_], fault: str) -> None:
        """`is_good` runs over the participants, or over them and the links."""
        if np.count_nonzero(is_good) < is_good.size:
            bidder, *link = np.argwhere(~is_good)[0]
            place = f" on {self._grid.links[link[0]].name!r}" if link else ""
            raise AuditError(f"{fault}{place} for {self._participants[bidder].name!r}")

    def check_arrays(self) -> None:
        allocation = self._allocation
        bidders = len(self._participants)
        for name, array, shape in (
            ("rights", allocation.rights, (bidders, self._products)),
            ("payments", allocation.payments, (bidders,)),
            ("flows", allocation.flows, (bidders, len(self._grid.links))),
            ("charges", allocation.charges, (bidders, self._products)),
        ):
            if array is None:
                continue
            if array.shape != shape and (array.size or bidders):
                raise AuditError(f"its {name} have shape {array.shape}, not {shape}")
            self._require(np.isfinite(array), f"non-finite {name}")

    def check_rights_and_charges(self) -> None:
        self._require(self._allocation.rights >= -self._dust, "negative rights")
        charges = self._allocation.charges
        if charges is None:
            return
        gaps = charges.sum(axis=1) - self._allocation.payments
        if np.count_nonzero(gaps):
            rounding = OVERSALE * np.abs(charges).sum(axis=1)
            self._require(np.abs(gaps) <= rounding, "charges that do not sum to the payment")

    def check_reserved_sources(self) -> None:
        if not self._graph.owners:
            return
        rights, flows = self._allocation.rights, self._allocation.flows
        may_use = self._graph.usable(np.array([self._graph.access(one.name) for one in self._participants]))
        self._require(may_use[:, : self._products] | (rights <= self._dust), "another participant's source: rights")
        if flows is not None:
            self._require(may_use | (flows <= self._dust), "another participant's source: flows")

    def check_flows(self) -> None:
        rights, flows = self._allocation.rights, self._allocation.flows
        if flows is None:
            return
        self._require(flows >= -self._dust, "negative flows")
        self._require(flows[:, : self._products] <= rights * (1 + OVERSALE) + self._dust, "flows without rights")
        is_product = np.arange(len(self._grid.links)) < self._products
        self._require(is_product | (flows <= self._graph.room * (1 + OVERSALE)), "flows beyond a booking")

        rounding = OVERSALE * flows.max(axis=1, initial=0.0)[:, None]
        lacks_gas = self._graph.net_inflows(flows) < -rounding
        if np.count_nonzero(lacks_gas):
            bidder, number = np.argwhere(lacks_gas)[0]
            name = self._participants[bidder].name
            node = self._grid.nodes[number - 1]
            raise AuditError(f"the flows of {name!r} take more gas out of node {node!r} than they bring")

    def check_capacities(self) -> None:
        grid = self._grid
        gross = self._allocation.rights.sum(axis=0)
        flows = self._allocation.flows
        sold = gross if flows is None else gross - opposing(grid, flows.sum(axis=0))
        oversold = (sold > grid.capacity + OVERSALE * gross + self._dust).nonzero()[0]
        if len(oversold):
            product = oversold[0]
            which = " that is not booked" if grid.bookings else ""
            capacity = f"a capacity of {grid.capacity[product]:.10g}{which}"
            raise AuditError(f"it oversold {grid.products[product]!r}: {sold[product]:.10g} of {capacity}")
