"""What a mechanism awards, and what that turns out to be worth."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pipecap.model.gas import GasSettlement
from pipecap.model.grid import Grid, at_operating_costs
from pipecap.model.ledger import Award, Ledger, Sold
from pipecap.model.scenario import Scenario
from pipecap.model.values import Array, frozen_array, total


def _optional_array(values: ArrayLike | None) -> Array | None:
    return None if values is None else frozen_array(values)


@attrs.frozen(eq=False)
class Allocation:
    """A mechanism's result. Each array has one row for each bidder."""

    rights: Array = attrs.field(converter=frozen_array)
    """The capacity won, with one column for each product."""
    payments: Array = attrs.field(converter=frozen_array)
    flows: Array | None = attrs.field(default=None, converter=_optional_array, kw_only=True)
    """Flows that must be shipped, with one column for each link. Only these cancel opposite flows."""
    charges: Array | None = attrs.field(default=None, converter=_optional_array, kw_only=True)
    """The payments split by product, where the mechanism prices products singly."""
    steps: int = attrs.field(default=1, kw_only=True)
    """How many times the bidders had to bid."""
    details: Mapping[str, float] = attrs.field(factory=dict, kw_only=True)
    """Other facts for metrics to read."""
    gas: GasSettlement | None = attrs.field(default=None, kw_only=True, repr=False)
    """Where a gas market sold the limited gas, its part of the rights and payments. Only the kit sets it."""
    ledger: Ledger | None = attrs.field(default=None, kw_only=True, repr=False)
    """The awards that it adds up, so that a later sale can go on from them. Only the kit sets it."""
    is_vcg: bool = attrs.field(default=False, kw_only=True, repr=False)
    """Whether the payments are those of VCG in one single sale, which makes the truth a best bid."""


def award_of(allocation: Allocation) -> Award:
    """A mechanism's result as an entry for a ledger. Payments that it has not split by product are fees."""
    return Award(
        kind="sale",
        rights=allocation.rights,
        charges=0.0 if allocation.charges is None else allocation.charges,
        fees=allocation.payments if allocation.charges is None else 0.0,
        flows=allocation.flows,
        steps=allocation.steps,
        details=allocation.details,
        gas=allocation.gas,
    )


def allocation_of(ledger: Ledger) -> Allocation:
    """All that has been won and paid, as one result."""
    charges = ledger.charges
    fees = ledger.fees
    return Allocation(
        ledger.won,
        charges.sum(axis=1) + fees,
        flows=ledger.flows,
        charges=None if fees.any() else charges,
        steps=ledger.steps,
        details=ledger.details,
        gas=ledger.gas,
        ledger=ledger,
    )


def tariffs_paid(grid: Grid, held: Array, flows: Array, by_sale: Mapping[str, Sold]) -> Array:
    """The tariffs, by participant and pipeline direction."""
    if by_sale and grid.tariffs == "bookings":
        return np.asarray(np.sum([sale.tariffs for sale in by_sale.values()], axis=0))
    charged = held if grid.tariffs == "bookings" else flows
    return np.asarray(charged[:, : grid.directions] * [link.cost for link in grid.links[: grid.directions]])


@attrs.frozen(eq=False)
class Outcome:
    """An audited allocation, settled at true values. Each array has one row for each participant."""

    scenario: Scenario
    allocation: Allocation
    flows: Array = attrs.field(converter=frozen_array)
    """The gas shipped, with one column for each link."""
    delivered: Array = attrs.field(converter=frozen_array)
    """The demand served."""
    values: Array = attrs.field(converter=frozen_array)
    """What the demand served is worth."""
    source_costs: Array = attrs.field(converter=frozen_array)
    transfer_costs: Array = attrs.field(converter=frozen_array)
    utilities: Array = attrs.field(converter=frozen_array)
    """Value less both costs and the payment, plus any `sales`."""
    trace: Mapping[str, Sequence[Mapping[str, Any]]] = attrs.field(factory=dict)
    """The tables that the mechanism recorded, if it was asked to."""
    prices: Mapping[str, float] = attrs.field(factory=dict, kw_only=True)
    """With hubs, the price at each node where gas is on offer or wanted."""
    sales: Array = attrs.field(
        default=attrs.Factory(lambda self: np.zeros(len(self.utilities)), takes_self=True),
        converter=frozen_array,
        kw_only=True,
    )
    """With hubs, what each participant gets for the gas that it sells, less what it pays for the gas that it buys."""
    before_trade: "Outcome | None" = attrs.field(default=None, kw_only=True)
    """With hubs, how the same allocation would have ended without them."""
    by_sale: Mapping[str, Sold] = attrs.field(factory=dict, kw_only=True)
    """With a calendar or use-it-or-lose-it, the `rights`, `tariffs` and `premiums` of each sale."""

    @property
    def rights(self) -> Array:
        """The capacity won."""
        return self.allocation.rights

    @property
    def held(self) -> Array:
        """The capacity won, and that booked before the auction."""
        booked = self.scenario.grid.booked([participant.name for participant in self.scenario.participants])
        return booked + self.allocation.rights.reshape(booked.shape)

    @property
    def payments(self) -> Array:
        return self.allocation.payments

    @property
    def operating_costs(self) -> Array:
        """What each participant's flows really cost the pipelines' operators."""
        grid = at_operating_costs(self.scenario.grid)
        costs = [link.cost for link in grid.links[: grid.directions]]
        return np.asarray((self.flows[:, : grid.directions] * costs).sum(axis=1))

    @property
    def contract_losses(self) -> Array:
        """What each participant paid for its gas contracts beyond their final worth. It is part of `payments`."""
        gas = self.allocation.gas
        return np.zeros(len(self.payments)) if gas is None else np.asarray(gas.contract_losses.sum(axis=1))

    @property
    def welfare(self) -> float:
        """The value of the gas delivered, less what it really costs to buy and to ship. All else is a transfer."""
        return total([*self.values.tolist(), *(-self.source_costs - self.operating_costs).tolist()])
