"""The gas market around several sales: one set of contracts before the first, and one settlement after the last."""

from functools import cached_property

import attrs
import numpy as np

from pipecap.auction import sale_grids as grids
from pipecap.auction.venue import Venue
from pipecap.kit.gas import limited_sources, sign_contracts
from pipecap.model import Array
from pipecap.model.gas import Contracts, GasSettlement
from pipecap.model.ledger import Award, Ledger
from pipecap.model.offered import for_sale
from pipecap.model.sale import Sale
from pipecap.solvers.flows import Demands, left_over
from pipecap.solvers.gas_clearing import GasClearing
from pipecap.standing import Standing


class GasMarket:
    """It sells all limited gas and storage, whatever the mechanisms award. Arrays follow the year's products."""

    def __init__(self, venue: Venue, main_sale: Sale) -> None:
        self._venue = venue
        self._grid = venue.scenario.grid
        self._main_sale = main_sale
        self.is_gas = limited_sources(self._grid)

    @cached_property
    def contracts(self) -> Contracts:
        """The contracts for the whole year. They count the last sale's tariffs, at which anybody can still book."""
        venue = self._venue
        offered = self._grid
        if self._main_sale.kind == "periods":
            offered = grids.year_grid(self._grid, self._main_sale, venue.names, self._grid.booked(venue.names))
        if offered.bookings:
            offered = attrs.evolve(offered, holder_order=venue.holder_order)
        opening = Standing.opening(for_sale(offered), [agent.demand() for agent in venue.agents])
        return grids.contracts_on(sign_contracts(opening, venue.agents), offered, self._grid)

    def cleared(self, ledger: Ledger, contracts: Contracts | None = None) -> Ledger:
        """Give the gas to those who value it most and can ship it, in place of any earlier clearing."""
        contracts = contracts or self.contracts
        ledger = ledger.without_gas_market()
        held = ledger.held
        offered = for_sale(self._grid).capacity * self.is_gas
        demands = Demands.of(self._grid, [agent.demand() for agent in self._venue.agents])
        clearing = GasClearing(demands, held, offered)
        if ledger.flows is None:
            awards = clearing.awards()
        else:
            awards = self._awards_beside(ledger.flows, demands, held, offered)
        return self.with_settlement(ledger, GasSettlement(contracts, awards, clearing.rents_nearest(contracts.quotes)))

    def _awards_beside(self, obliged: Array, demands: Demands, held: Array, offered: Array) -> Array:
        """The gas for the flows that must be shipped, and the best use of the rest."""
        on_products = obliged[:, : len(offered)]
        needed = left_over(on_products, held) * self.is_gas
        unserved = demands.after(demands.served_by(obliged))
        rest = GasClearing(unserved, left_over(held, on_products), left_over(offered, needed.sum(axis=0)))
        return np.asarray(needed + rest.awards())

    @staticmethod
    def with_settlement(ledger: Ledger, gas: GasSettlement) -> Ledger:
        """The ledger with this clearing of the gas, in place of any earlier one."""
        return ledger.without_gas_market().with_award(
            Award(kind="gas", rights=gas.awards, charges=gas.charges, gas=gas)
        )
