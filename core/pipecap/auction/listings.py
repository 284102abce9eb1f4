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
from pipecap.auction.gas_market import GasMarket
from pipecap.auction.settlement import on_whole_grid, settle_alone, settle_ledger
from pipecap.auction.venue import Venue
from pipecap.bidding.flat_products import FlatProduct
from pipecap.interfaces.agent import flat_demand
from pipecap.kit.accounts import charges_by_product
from pipecap.model import Allocation, Array, Grid, Participant, Scenario
from pipecap.model.folding import fold_of
from pipecap.model.gas import Contracts
from pipecap.model.ledger import Award, Ledger
from pipecap.model.offered import for_sale, offering, offering_beside
from pipecap.model.sale import Sale
from pipecap.model.values import ratio
from pipecap.solvers.flows import Demands, left_over
from pipecap.solvers.graph import graph_of
from pipecap.solvers.tolerances import OVERSALE


@attrs.frozen(eq=False)
class Turn:
    """One mechanism's turn in one sale."""

    venue: Venue
    sale: Sale
    entry: str
    """The name of its entry in the ledger."""
    gas_market: GasMarket | None
    """None where there is no limited gas, or where the mechanism's own rule for it holds."""
    before_sale: Ledger
    ledger: Ledger
    """The same, with what the earlier mechanisms of `A+B` have awarded in this sale."""

    @property
    def is_one_of_several(self) -> bool:
        """Whether it belongs to a calendar or to `A+B`."""
        is_named_after_a_stage = self.entry != self.sale.name
        return self.sale.in_calendar or is_named_after_a_stage

    @property
    def finds_sale_untouched(self) -> bool:
        """Whether no pipeline has been sold in this sale yet. So a stage after an empty one acts as the first."""
        pipelines = slice(self.venue.scenario.grid.directions)
        return self.ledger is self.before_sale or np.array_equal(
            self.ledger.won[:, pipelines], self.before_sale.won[:, pipelines]
        )


class Listing(ABC):
    """One turn as the mechanism meets it."""

    def __init__(self, turn: Turn) -> None:
        self._turn = turn
        self._venue = turn.venue
        self._year = turn.venue.scenario.grid
        self._ledger = turn.ledger
        self.scenario = self._list()

    @abstractmethod
    def _list(self) -> Scenario:
        """What is on offer, and what each participant wants of it."""

    @abstractmethod
    def forwards(self, by: Literal["product", "node"]) -> Array:
        """The forward prices, for the products or the nodes of this sale."""

    @abstractmethod
    def entered(self, sold: Allocation) -> Ledger:
        """The ledger with the mechanism's result."""

    @property
    def contracts(self) -> Callable[[], Contracts] | None:
        """Gives the contracts to plan on. There are none here, as bidders hold their gas like bookings."""
        if self._turn.gas_market is None:
            return None
        return lambda: Contracts.none(len(self.scenario.participants), len(self.scenario.grid.products))

    def _scenario(self, grid: Grid, participants: list[Participant] | tuple[Participant, ...]) -> Scenario:
        """The sale's scenario, on a grid that tells the kit how to treat gas and ties."""
        is_tied_by_name = grid.bookings and (self._turn.sale.in_calendar or not self._turn.finds_sale_untouched)
        if is_tied_by_name or self._turn.gas_market:
            grid = attrs.evolve(
                grid,
                holder_order=self._venue.holder_order if is_tied_by_name else (),
                leaves_gas_to_market=self._turn.gas_market is not None,
            )
        return grids.with_seats_for_all(grid, participants)

    def _premiums(self, sold: Allocation, charges: Array) -> Array:
        """Charges that were split by a convention, moved to the pipelines that sold out. Only those earn a premium."""
        grid = for_sale(self.scenario.grid)
        pipelines = slice(grid.directions)
        rights = sold.rights[:, pipelines].sum(axis=0)
        is_sold_out = (rights >= grid.capacity[pipelines] * (1 - OVERSALE)) & (rights > 0)
        has_sold_gas = sold.gas is None and sold.rights[:, grid.directions :].any()
        if not (is_sold_out.any() or has_sold_gas):  # as under pay-as-bid, which charges without congestion
            return charges
        weights = np.abs(charges[:, pipelines].sum(axis=0)) * is_sold_out
        if not weights.any():
            weights = rights * is_sold_out
        moved = charges.copy()
        moved[:, pipelines] = np.outer(charges[:, pipelines].sum(axis=1), ratio(weights, weights.sum()))
        return moved


class FlatListing(Listing):
    """A long product, sold as one day. Bidders count on their gas contracts, but no gas is sold."""

    def _list(self) -> Scenario:
        venue, sale = self._venue, self._turn.sale
        self._fold = fold = fold_of(self._year)
        self._span = fold.span_of(sale.periods)
        calendar = fold.grid.calendar
        from_this_on = calendar[[terms.name for terms in calendar].index(sale.name) :]
        places = [{fold.places[node] for node in one.nodes} for one in venue.scenario.participants]
        buyers = Counter(place for own in places for place in own)
        product = FlatProduct(self._year, from_this_on, self._span.start, self._forwards_and_quotes, buyers)

        gas = None
        if gas_market := self._turn.gas_market:
            gas = grids.FlatGas(gas_market.contracts.volumes, self._forwards_and_quotes("product") * gas_market.is_gas)
        day = grids.flat_grid(self._year, sale, venue.names, self._ledger.held, gas)
        return self._scenario(day, [flat_demand(agent, product) for agent in venue.agents])

    def _forwards_and_quotes(self, by: Literal["product", "node"]) -> Array:
        """The year's forward prices. Open gas has its quote in their place, as that is known by now."""
        prices = self._venue.forwards(by)
        if by == "node" or self._turn.gas_market is None:
            return prices
        return np.where(graph_of(self._year).is_open_gas, self._turn.gas_market.contracts.quotes, prices)

    def forwards(self, by: Literal["product", "node"]) -> Array:
        fold = self._fold
        if by == "node":
            return fold.mean(fold.nodes(self._venue.forwards("node")), self._span)
        day = self.scenario.grid
        means = grids.by_product(fold.mean(fold.links(self._venue.forwards("product")), self._span), fold.grid, day)
        means[day.directions :] = 0.0  # the day's prices of gas hold the rents
        return means

    def entered(self, sold: Allocation) -> Ledger:
        day = self.scenario.grid
        charges = sold.charges
        if charges is None:
            charges = charges_by_product(settle_alone(self.scenario, on_whole_grid(day, sold)))
        fees_a_day = sold.payments - charges.sum(axis=1)
        if sold.charges is None:
            charges = self._premiums(sold, charges)

        # A right is an option, so none may rest on a counterflow. Those that do are cut pro rata.
        kept = np.minimum(ratio(for_sale(day).capacity, sold.rights.sum(axis=0)), 1.0)

        def on_all_days(rates: Array) -> Array:
            return self._fold.spread(grids.by_link(rates, day, self._fold.grid), self._span)

        award = Award(
            kind="sale",
            sale=self._turn.entry,
            multiplier=self._turn.sale.multiplier,
            rights=on_all_days(sold.rights * kept),
            charges=on_all_days(charges * kept),
            fees=fees_a_day * self._fold.days[self._span].sum(),
            steps=sold.steps,
        )
        return self._ledger.with_part(award)


class _YearListing(Listing):
    """A sale whose products are those of the unfolded year."""

    def forwards(self, by: Literal["product", "node"]) -> Array:
        prices = self._venue.forwards(by)
        return prices if by == "node" else grids.by_product(prices, self._year, self.scenario.grid)

    def _award(self, sold: Allocation) -> Award:
        """The mechanism's result, on the products of the year. Where a gas market sells the gas, it is left out."""
        grid = for_sale(self.scenario.grid)
        rights = grids.by_product(sold.rights, grid, self._year)
        gas = grids.settlement_on(sold.gas, grid, self._year)
        if sold.charges is None:  # they are split by the whole year's congestion, as they would be in one sale
            charges = charges_by_product(settle_alone(self._venue.scenario, Allocation(rights, sold.payments, gas=gas)))
        else:
            charges = grids.by_product(sold.charges, grid, self._year)
        fees = sold.payments - charges.sum(axis=1)
        if sold.charges is None and self._turn.is_one_of_several:
            on_own_grid = self._premiums(sold, grids.by_product(charges, self._year, grid))
            charges = grids.by_product(on_own_grid, grid, self._year)
        if gas_market := self._turn.gas_market:
            rights, charges, gas = rights * ~gas_market.is_gas, charges * ~gas_market.is_gas, None

        # Flows bind their shippers only for the sake of the rights that were sold with them.
        flows = None
        if sold.flows is not None and (rights.any() or not self._turn.is_one_of_several):
            flows = grids.by_link(graph_of(grid).on_carriers(sold.flows), grid, self._year)
        return Award(
            kind="sale",
            sale=self._turn.entry,
            multiplier=self._turn.sale.multiplier,
            rights=rights,
            charges=charges,
            fees=fees,
            flows=flows,
            steps=sold.steps,
            details=sold.details,
            gas=gas,
        )

    def _with_gas_cleared(self, ledger: Ledger, award: Award) -> Ledger:
        """Clear the gas anew after a later turn, on the same contracts, unless the turn changed nothing."""
        gas_market = self._turn.gas_market
        if gas_market is None or ledger.gas is None or not np.any(award.rights):
            return ledger
        return gas_market.cleared(ledger, ledger.gas.contracts)


class PeriodsListing(_YearListing):
    """All single periods at once, or the one day of a scenario that has none."""

    def _list(self) -> Scenario:
        turn, names = self._turn, self._venue.names
        participants = self._venue.scenario.participants
        grid = self._year
        if turn.sale.kind == "periods":
            grid = grids.year_grid(self._year, turn.sale, names, turn.before_sale.held)
        if turn.finds_sale_untouched:
            return self._scenario(grid, participants)

        # A later turn. Bidders hold what they have won, and the gas that they would get on it.
        held = self._ledger.held
        sold = left_over(self._ledger.won, turn.before_sale.won)
        obliged = self._ledger.flows
        if obliged is not None:  # those flows are out of play
            held = left_over(held, obliged[:, : held.shape[1]])
            demands = Demands.of(self._year, participants)
            participants = tuple(demands.after(demands.served_by(obliged)).as_participants(names))
        held, sold = (grids.by_product(rights, self._year, grid) for rights in (held, sold))
        return self._scenario(offering_beside(for_sale(grid), names, held=held, sold=sold), participants)

    @property
    def contracts(self) -> Callable[[], Contracts] | None:
        gas_market = self._turn.gas_market
        if gas_market is None or not self._turn.finds_sale_untouched:
            return super().contracts
        return lambda: grids.contracts_on(gas_market.contracts, self._year, self.scenario.grid)

    def entered(self, sold: Allocation) -> Ledger:
        award = self._award(sold)
        ledger = self._ledger.with_award(award)
        gas_market = self._turn.gas_market
        if gas_market is None or not self._turn.finds_sale_untouched:
            return self._with_gas_cleared(ledger, award)

        # The mechanism's own clearing of the gas stands, unless it ignored the contracts that long sales rest on.
        own = grids.settlement_on(sold.gas, self.scenario.grid, self._year)
        if own is None:
            return gas_market.cleared(ledger)
        if self._turn.sale.in_calendar and not np.array_equal(own.contracts.volumes, gas_market.contracts.volumes):
            return gas_market.cleared(ledger)
        return gas_market.with_settlement(ledger, own)


class UnusedListing(_YearListing):
    """Use it or lose it: all that the best flows leave free, for the demand that they leave unserved."""

    def _list(self) -> Scenario:
        year, names, held = self._year, self._venue.names, self._ledger.held
        flows = settle_ledger(self._venue.scenario, self._ledger).flows
        used = np.minimum(flows[:, : len(year.products)], held)
        if gas_market := self._turn.gas_market:  # the rule is one for pipelines
            used = np.where(gas_market.is_gas, np.maximum(used, self._ledger.booked), used)
        self._unused = left_over(held, used)

        held_within_capacity = held * np.minimum(ratio(year.capacity, held.sum(axis=0)), 1.0)  # netting can exceed it
        self._whole = grids.year_grid(year, self._turn.sale, names, held_within_capacity)
        taken = dict(zip(year.products, used.sum(axis=0).tolist(), strict=True))

        demands = Demands.of(year, self._venue.scenario.participants)
        unserved = demands.after(demands.served_by(flows))
        return self._scenario(offering(self._whole, taken, bookings=()), unserved.as_participants(names))

    def entered(self, sold: Allocation) -> Ledger:
        award = attrs.evolve(self._award(sold), details={}, gas=None)

        # What was unsold goes first. The rest comes out of the unused rights, pro rata.
        capacity = grids.by_product(self._whole.capacity, self._whole, self._year)
        unsold = left_over(capacity, self._ledger.held.sum(axis=0))
        taken = left_over(np.sum(award.rights, axis=0), unsold)
        lost = self._unused * np.minimum(ratio(taken, self._unused.sum(axis=0)), 1.0)

        # A holder loses what it won before it loses an old booking.
        lost_bookings = left_over(lost, self._ledger.won)
        ledger = self._ledger.with_award(Award(kind="sale", rights=np.minimum(lost, self._ledger.won), is_loss=True))
        ledger = ledger.with_award(Award(kind="booking", rights=lost_bookings, is_loss=True))
        return self._with_gas_cleared(ledger.with_award(award), award)


LISTINGS: dict[str, type[Listing]] = {
    "plain": PeriodsListing,
    "flat": FlatListing,
    "periods": PeriodsListing,
    "unused": UnusedListing,
}
