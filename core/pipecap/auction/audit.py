"""The check that the grid can carry an allocation."""

import numpy as np
from numpy.typing import NDArray

from pipecap.errors import AuditError
from pipecap.model import Allocation, Scenario
from pipecap.model.grid import opposing
from pipecap.model.offered import for_sale
from pipecap.solvers.graph import graph_of
from pipecap.solvers.tolerances import OVERSALE


def audit(scenario: Scenario, allocation: Allocation) -> None:
    if not isinstance(allocation, Allocation):
        raise AuditError(f"it returned {type(allocation).__name__}, not an Allocation")
    grid = for_sale(scenario.grid)
    graph = graph_of(grid)
    bidders, products = len(scenario.participants), len(grid.products)
    rights, flows = allocation.rights, allocation.flows

    def require(good: NDArray[np.bool_], fault: str) -> None:
        if np.count_nonzero(good) < good.size:
            bidder, *link = np.argwhere(~good)[0]
            on = f" on {grid.links[link[0]].name!r}" if link else ""
            raise AuditError(f"{fault}{on} for {scenario.participants[bidder].name!r}")

    for name, array, shape in (
        ("rights", rights, (bidders, products)),
        ("payments", allocation.payments, (bidders,)),
        ("flows", flows, (bidders, len(grid.links))),
        ("charges", allocation.charges, (bidders, products)),
    ):
        if array is None:
            continue
        if array.shape != shape and (array.size or bidders):
            raise AuditError(f"its {name} have shape {array.shape}, not {shape}")
        require(np.isfinite(array), f"non-finite {name}")
    if not bidders:
        return
    dust = 1e-12 * rights.max(initial=0.0)
    require(rights >= -dust, "negative rights")
    if allocation.charges is not None:
        gap = allocation.charges.sum(axis=1) - allocation.payments
        if np.count_nonzero(gap):
            rounding = OVERSALE * np.abs(allocation.charges).sum(axis=1)
            require(np.abs(gap) <= rounding, "charges that do not sum to the payment")
    if graph.owners:
        allowed = graph.usable(np.array([graph.access(participant.name) for participant in scenario.participants]))
        require(allowed[:, :products] | (rights <= dust), "another participant's source: rights")
        if flows is not None:
            require(allowed | (flows <= dust), "another participant's source: flows")

    gross = sold = rights.sum(axis=0)
    if flows is not None:
        require(flows >= -dust, "negative flows")
        require(flows[:, :products] <= rights * (1 + OVERSALE) + dust, "flows without rights")
        require(
            (flows <= graph.room * (1 + OVERSALE)) | (np.arange(len(graph.room)) < products), "flows beyond a booking"
        )
        lacking = graph.net_inflows(flows) < -OVERSALE * flows.max(axis=1, initial=0.0)[:, None]
        if np.count_nonzero(lacking):
            bidder, node = np.argwhere(lacking)[0]
            name = scenario.participants[bidder].name
            raise AuditError(
                f"the flows of {name!r} take more gas out of node {grid.nodes[node - 1]!r} than they bring"
            )
        sold = gross - opposing(grid, flows.sum(axis=0))
    for product in (sold > grid.capacity + OVERSALE * gross + dust).nonzero()[0]:
        capacity = f"{grid.capacity[product]:.10g}{' that is not booked' * bool(grid.bookings)}"
        raise AuditError(f"it oversold {grid.products[product]!r}: {sold[product]:.10g} of a capacity of {capacity}")
