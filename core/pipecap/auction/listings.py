"""What each kind of sale lists for the mechanism, and how its result goes into the ledger.

A mechanism meets each sale as an ordinary auction, in which the earlier awards are bookings.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from typing import Literal

import attrs
import numpy as np

from pipecap.auction import sale_grids as grids
from pipecap.auction.settlement import settle_alone, settle_ledger
from pipecap.auction.venue import Venue
from pipecap.bidding.flat_products import FlatProduct
from pipecap.interfaces.agent import flat_demand
from pipecap.kit.accounts import charges_by_product
from pipecap.kit.gas import sign_contracts
from pipecap.model import Allocation, Array, Outcome, Scenario
from pipecap.model.folding import fold_of
from pipecap.model.gas import Contracts
from pipecap.model.ledger import Award, Ledger
from pipecap.model.offered import for_sale, offering
from pipecap.model.sale import Sale
from pipecap.model.values import ratio
from pipecap.notes import are_heard, note
from pipecap.solvers.flows import Demands, left_over
from pipecap.standing import Standing

TRUST = (
    "{amount:.0%} of the capacity was sold in long products. That rests on how far bidders count on later sales, which"
    " can move the result as much as the mechanism does. Compare --bidder trusting."
)
RESALE = "Offering all free capacity once more added {amount:.2%} of the welfare. Nobody foresaw that sale."


class Listing(ABC):
    """One sale as the mechanism meets it, given the ledger so far."""

    contracts: Callable[[], Contracts] | None = None
    """Gives the gas contracts, if they were signed before an earlier sale."""

    def __init__(self, venue: Venue, sale: Sale, ledger: Ledger) -> None:
        self._venue = venue
        self._year = venue.scenario.grid
        self._sale = sale
        self._ledger = ledger
        self.scenario = self._list()

    @abstractmethod
    def _list(self) -> Scenario:
        """What is on offer, and what each participant wants of it."""

    @abstractmethod
    def forwards(self, by: Literal["product", "node"]) -> Array:
        """The forward prices, for the products or the nodes of this sale."""

    @abstractmethod
    def entered(self, outcome: Outcome) -> Ledger:
        """The ledger with this sale's result."""


class FlatListing(Listing):
    """A long product, sold as one day. Limited gas takes part, but only the last sale really sells it."""

    def _list(self) -> Scenario:
        venue = self._venue
        self._fold = fold = fold_of(self._year)
        self._span = fold.span_of(self._sale.periods)
        calendar = fold.grid.calendar
        from_this_on = calendar[[terms.name for terms in calendar].index(self._sale.name) :]
        places = [{fold.places[node] for node in one.nodes} for one in venue.scenario.participants]
        buyers = Counter(place for own in places for place in own)
        product = FlatProduct(self._year, from_this_on, self._span.start, venue.forwards, buyers)

        day = grids.flat_grid(self._year, self._sale, venue.names, self._ledger.held)
        return grids.with_seats_for_all(day, [flat_demand(agent, product) for agent in venue.agents])

    def forwards(self, by: Literal["product", "node"]) -> Array:
        fold = self._fold
        if by == "node":
            return fold.mean(fold.nodes(self._venue.forwards("node")), self._span)
        means = fold.mean(fold.links(self._venue.forwards("product")), self._span)
        return grids.by_product(means, fold.grid, self.scenario.grid)

    def entered(self, outcome: Outcome) -> Ledger:
        day = self.scenario.grid
        charges = charges_by_product(outcome)
        fees_a_day = outcome.payments - charges.sum(axis=1)

        # A right is an option, so none may rest on a counterflow. Those that do are cut pro rata.
        offered = left_over(day.capacity, day.booked(self._venue.names).sum(axis=0))
        kept = np.minimum(ratio(offered, outcome.rights.sum(axis=0)), 1.0)

        def on_all_days(rates: Array) -> Array:
            return self._fold.spread(grids.by_link(rates, day, self._fold.grid), self._span)

        award = Award(
            kind="sale",
            sale=self._sale.name,
            multiplier=self._sale.multiplier,
            rights=on_all_days(outcome.rights * kept),
            charges=on_all_days(charges * kept),
            fees=fees_a_day * self._fold.days[self._span].sum(),
            steps=outcome.allocation.steps,
        )
        return self._ledger.with_part(award)


class _YearListing(Listing):
    """A sale whose products are those of the unfolded year."""

    def forwards(self, by: Literal["product", "node"]) -> Array:
        prices = self._venue.forwards(by)
        return prices if by == "node" else grids.by_product(prices, self._year, self.scenario.grid)

    def _award(self, outcome: Outcome) -> Award:
        """The sale's result, on the products of the year."""
        sold = outcome.allocation
        both = (self.scenario.grid, self._year)
        rights = grids.by_product(sold.rights, *both)
        gas = grids.settlement_on(sold.gas, *both)
        if sold.charges is None:  # they are split by the whole year's congestion, as they would be with no calendar
            charges = charges_by_product(settle_alone(self._venue.scenario, Allocation(rights, sold.payments, gas=gas)))
        else:
            charges = grids.by_product(sold.charges, *both)
        return Award(
            kind="sale",
            sale=self._sale.name,
            multiplier=self._sale.multiplier,
            rights=rights,
            charges=charges,
            fees=sold.payments - charges.sum(axis=1),
            flows=None if sold.flows is None else grids.by_link(sold.flows, *both),
            steps=sold.steps,
            details=sold.details,
            gas=gas,
        )


class PeriodsListing(_YearListing):
    """All single periods at once, and the gas."""

    def _list(self) -> Scenario:
        if self._sale.number > 1:
            self.contracts = self._contracts_for_the_year
        grid = grids.year_grid(self._year, self._sale, self._venue.names, self._ledger.held)
        return grids.with_seats_for_all(grid, self._venue.scenario.participants)

    def _contracts_for_the_year(self) -> Contracts:
        agents = self._venue.agents
        opening = Standing.opening(for_sale(self._year), [agent.demand() for agent in agents])
        return grids.contracts_on(sign_contracts(opening, agents), self._year, self.scenario.grid)

    def entered(self, outcome: Outcome) -> Ledger:
        ledger = self._ledger.with_award(self._award(outcome))
        if self._sale.number > 1:
            sold_in_all = ledger.won[:, : self._year.directions].sum()
            note("calendar", TRUST, self._ledger.won.sum() / (sold_in_all or 1.0))
        return ledger


class UnusedListing(_YearListing):
    """Use it or lose it: all that the best flows leave free, for the demand that they leave unserved."""

    def _list(self) -> Scenario:
        year, names, held = self._year, self._venue.names, self._ledger.held
        self._before = settle_ledger(self._venue.scenario, self._ledger)
        used = np.minimum(self._before.flows[:, : len(year.products)], held)
        self._unused = left_over(held, used)

        held_within_capacity = held * np.minimum(ratio(year.capacity, held.sum(axis=0)), 1.0)  # netting can exceed it
        self._whole = grids.year_grid(year, self._sale, names, held_within_capacity)
        free = offering(
            self._whole, taken=dict(zip(year.products, used.sum(axis=0).tolist(), strict=True)), bookings=()
        )

        demands = Demands.of(year, self._venue.scenario.participants)
        unserved = demands.after(demands.served_by(self._before.flows))
        return grids.with_seats_for_all(free, unserved.as_participants(names))

    def entered(self, outcome: Outcome) -> Ledger:
        award = attrs.evolve(self._award(outcome), details={}, gas=None)

        # What was unsold goes first. The rest comes out of the unused rights, pro rata.
        capacity = grids.by_product(self._whole.capacity, self._whole, self._year)
        unsold = left_over(capacity, self._ledger.held.sum(axis=0))
        taken = left_over(np.sum(award.rights, axis=0), unsold)
        lost = self._unused * np.minimum(ratio(taken, self._unused.sum(axis=0)), 1.0)

        # A holder loses what it won before it loses an old booking.
        lost_bookings = left_over(lost, self._ledger.won)
        ledger = self._ledger.with_award(Award(kind="sale", rights=np.minimum(lost, self._ledger.won), is_loss=True))
        ledger = ledger.with_award(Award(kind="booking", rights=lost_bookings, is_loss=True))
        ledger = ledger.with_award(award)
        if are_heard():
            welfare = settle_ledger(self._venue.scenario, ledger).welfare
            note("uioli", RESALE, 1 - self._before.welfare / welfare if welfare else 0.0)
        return ledger


LISTINGS: dict[str, type[Listing]] = {"flat": FlatListing, "periods": PeriodsListing, "unused": UnusedListing}
