"""Europe's calendar, and use-it-or-lose-it: several sales by one mechanism, which knows nothing of them."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np

from pipecap.auction.sale_grids import aligned, by_product, contracts_on, flat_grid, with_bookings, year_grid
from pipecap.auction.settlement import settle_alone
from pipecap.interfaces import Agent
from pipecap.interfaces.agent import flat_demand
from pipecap.interfaces.flat_products import FlatProduct
from pipecap.interfaces.seat import GetForwards
from pipecap.kit.accounts import charges_by_product
from pipecap.kit.gas import sign_contracts
from pipecap.model import Allocation, Array, CalendarSale, Demand, Grid, Outcome, Participant, Scenario
from pipecap.model.calendar import BOOKED_BEFORE, RESOLD
from pipecap.model.folding import fold_of
from pipecap.model.gas import Contracts, GasSettlement
from pipecap.model.offered import for_sale, offering
from pipecap.model.outcome import Sold
from pipecap.model.values import ratio
from pipecap.notes import collected_notes, note
from pipecap.sale import Sale
from pipecap.solvers.flows import Demands, left_over

GetContracts: TypeAlias = Callable[[], Contracts]
Sell: TypeAlias = Callable[[Scenario, GetForwards, int, GetContracts | None], Outcome]
"""Plays one sale, with no trade after it. Its number picks the mechanism's random stream; 0 is the main sale."""
TRUST = (
    "{amount:.0%} of the capacity was sold in long products. That rests on how far bidders count on later sales, which"
    " can move the result as much as the mechanism does. Compare --bidder trusting."
)


def _market(grid: Grid, participants: Iterable[Participant]) -> Scenario:
    """One who wants nothing in this sale still has its seat."""
    return Scenario(grid, [Participant(one.name, one.demand or [Demand(grid.nodes[0], 0, 0)]) for one in participants])


class Sales:
    """The books of one scenario's sales. Matrices have a row for each participant and a column for each product."""

    def __init__(self, scenario: Scenario, forwards: GetForwards, sell: Sell) -> None:
        self._scenario, self._forwards, self._sell = scenario, forwards, sell
        self._grid, self._fold = scenario.grid, fold_of(scenario.grid)
        self._names = [participant.name for participant in scenario.participants]
        self._calendar = self._fold.grid.calendar or (CalendarSale("auction", 1),)
        self._booked = self._grid.booked(self._names)
        self._won, self._charges = np.zeros((2, *self._booked.shape))
        self._payments, self._steps, self._count = np.zeros(len(self._names)), 0, 0
        self._by_sale: dict[str, Sold] = {}
        if self._grid.bookings:
            self._record(BOOKED_BEFORE, 1.0, self._booked, self._charges)

    def _record(self, name: str, multiplier: float, rights: Array, charges: Array) -> None:
        pipelines = slice(self._grid.directions)
        tariffs = rights[:, pipelines] * multiplier * [link.cost for link in self._grid.links[pipelines]]
        new = np.array([rights[:, pipelines], tariffs, charges[:, pipelines]])
        self._by_sale[name] = Sold(*new + self._by_sale.get(name, 0.0))

    def _award(self, name: str, multiplier: float, rights: Array, charges: Array, fees: Array) -> None:
        self._record(name, multiplier, rights, charges)
        self._won, self._charges = self._won + rights, self._charges + charges
        self._payments = self._payments + charges.sum(axis=1) + fees

    def _play(
        self, market: Scenario, forwards: GetForwards, contracts: GetContracts | None = None, *, is_main: bool
    ) -> Outcome:
        """Only the main sale's notes hold for the whole, as the mechanism takes each sale for the only one."""
        self._count += 1
        with nullcontext() if is_main else collected_notes(heard=False):
            sale = self._sell(market, forwards, 0 if is_main else self._count, contracts)
        self._steps += sale.allocation.steps
        return sale

    def _sell_flat(self, product: FlatProduct, span: slice, agents: Sequence[Agent]) -> None:
        """Limited gas takes part, so that nobody books a route to too little of it. But only the last sale sells it."""
        fold, day = self._fold, flat_grid(self._grid, product.sale, self._names, self._booked + self._won, span)

        def forwards(by: str) -> Array:
            if by == "node":
                return fold.mean(fold.nodes(self._forwards("node")), span)
            return by_product(fold.mean(fold.links(self._forwards("product")), span), fold.grid, day)

        market = _market(day, [flat_demand(agent, product) for agent in agents])
        charges = charges_by_product(sale := self._play(market, forwards, is_main=False))
        fees = (sale.payments - charges.sum(axis=1)) * fold.days[span].sum()
        # A right is an option, so none may rest on a counterflow.
        room = left_over(day.capacity, day.booked(self._names).sum(axis=0))
        firm = np.minimum(ratio(room, sale.rights.sum(axis=0)), 1.0)
        rights, charges = (fold.spread(aligned(one * firm, day, fold.grid), span) for one in (sale.rights, charges))
        self._award(product.sale.name, product.sale.multiplier, rights, charges, fees)

    def _sell_periods(self, name: str, market: Scenario, contracts: GetContracts | None = None) -> Outcome:
        def forwards(by: Literal["product", "node"]) -> Array:
            return self._forwards(by) if by == "node" else by_product(self._forwards(by), self._grid, market.grid)

        sale = self._play(market, forwards, contracts, is_main=name != RESOLD)
        rights, charges = by_product(sale.rights, market.grid, self._grid), sale.allocation.charges
        if charges is None:  # they are split by the whole year's congestion, as they would be with no calendar
            on_year = Allocation(rights, sale.payments, gas=self._gas_of(sale))
            charges = charges_by_product(settle_alone(self._scenario, on_year))
        else:
            charges = by_product(charges, market.grid, self._grid)
        self._award(name, self._calendar[-1].multiplier, rights, charges, sale.payments - charges.sum(axis=1))
        return sale

    def _gas_of(self, sale: Outcome) -> GasSettlement | None:
        """The sale's gas settlement, by the products of the whole year."""
        gas, grids = sale.allocation.gas, (sale.scenario.grid, self._grid)
        if gas is None:
            return None
        return GasSettlement(
            contracts_on(gas.contracts, *grids), by_product(gas.awards, *grids), by_product(gas.rents, *grids)
        )

    def play_calendar(self, agents: Sequence[Agent]) -> Outcome:
        """The `agents` have the whole year before them. Return the last sale."""
        people, (*long, last) = self._scenario.participants, self._calendar
        buyers = Counter(place for one in people for place in {self._fold.places[node] for node in one.nodes})
        for number, sale in enumerate(long):
            for first in range(0, len(self._fold.periods), sale.length):
                product = FlatProduct(self._grid, self._calendar[number:], first, self._forwards, buyers)
                self._sell_flat(product, slice(first, first + sale.length), agents)
        early, grid = self._won.sum(), year_grid(self._grid, last, self._names, self._booked + self._won)

        def contracts() -> Contracts:
            opening = Sale.opening(for_sale(self._grid), [agent.demand() for agent in agents])
            return contracts_on(sign_contracts(opening, agents), self._grid, grid)

        outcome = self._sell_periods(last.name, _market(grid, people), contracts if long else None)
        if long:
            note("calendar", TRUST, early / (self._won[:, : self._grid.directions].sum() or 1.0))
        return outcome

    def resell_unused(self, before: Outcome) -> Outcome:
        """Offer all that the best flows leave free. What was unsold goes first, and then unused rights, pro rata."""
        grid, held = self._grid, self._booked + self._won
        demands, used = (
            Demands.of(grid, self._scenario.participants),
            np.minimum(before.flows[:, : held.shape[1]], held),
        )
        wanting = demands.after(demands.served_by(before.flows)).as_participants(self._names)
        unused, taken = left_over(held, used), dict(zip(grid.products, used.sum(axis=0).tolist(), strict=True))
        within = held * np.minimum(ratio(grid.capacity, held.sum(axis=0)), 1.0)  # netted rights may exceed it
        terms = year_grid(grid, self._calendar[-1], self._names, within)
        sale = self._sell_periods(RESOLD, _market(offering(terms, taken, ()), wanting))
        bought = by_product(sale.rights, terms, grid)
        beyond = left_over(bought.sum(axis=0), left_over(by_product(terms.capacity, terms, grid), held.sum(axis=0)))
        lost, won = unused * np.minimum(ratio(beyond, unused.sum(axis=0)), 1.0), self._won - bought
        self._booked, self._won = left_over(self._booked, left_over(lost, won)), left_over(won, lost) + bought
        return sale

    def together(self, *sales: Outcome) -> Outcome:
        """All sales as one, on the scenario less any bookings that were lost. Only these `sales` oblige anybody."""
        netted = [(one.allocation.flows, one.scenario.grid) for one in sales if one.allocation.flows is not None]
        flows = np.sum([aligned(own, grid, self._grid) for own, grid in netted], axis=0) if netted else None
        details = {key: value for key, value in sales[0].allocation.details.items() if key != "vcg"}
        terms: dict[str, Any] = {"flows": flows, "charges": self._charges, "steps": self._steps, "details": details}
        terms["gas"] = self._gas_of(sales[0])
        scenario = self._scenario
        if RESOLD in self._by_sale and self._grid.bookings:
            scenario = _market(with_bookings(self._grid, self._names, self._booked), scenario.participants)
        return settle_alone(scenario, Allocation(self._won, self._payments, **terms), dict(self._by_sale))


def play_sales(scenario: Scenario, agents: Sequence[Agent], forwards: GetForwards, sell: Sell) -> Outcome:
    """What all the sales come to, before any trade. The trace is that of the calendar's last sale."""
    sales = Sales(scenario, forwards, sell)
    outcome = sales.together(last := sales.play_calendar(agents))
    if scenario.grid.uioli and scenario.grid.trading == "hubs":
        note("uioli", "With hubs every right is put to use anyway, so use-it-or-lose-it changes nothing.")
    elif scenario.grid.uioli:
        before, outcome = outcome.welfare, sales.together(last, sales.resell_unused(outcome))
        words = "Offering all free capacity once more added {amount:.2%} of the welfare. Nobody foresaw that sale."
        note("uioli", words, 1 - before / outcome.welfare if outcome.welfare else 0.0)
    return attrs.evolve(outcome, trace=last.trace)
