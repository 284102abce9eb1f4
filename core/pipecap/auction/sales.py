"""The one loop that plays a scenario's sales, one after another."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from typing import NamedTuple

import attrs

from pipecap.auction.audit import audit
from pipecap.auction.chance import MECHANISM
from pipecap.auction.listings import LISTINGS
from pipecap.auction.settlement import on_whole_grid, settle_alone, settle_ledger
from pipecap.auction.venue import Venue
from pipecap.errors import InputError, PluginError, blame
from pipecap.interfaces import Agent, Auction, Mechanism
from pipecap.interfaces.mechanism import trace_of
from pipecap.interfaces.plugin import name_of
from pipecap.model import Outcome, Scenario
from pipecap.model.calendar import BOOKED_BEFORE
from pipecap.model.gas import Contracts
from pipecap.model.ledger import Award, Ledger
from pipecap.model.offered import for_sale
from pipecap.model.sale import Sale, sales_of
from pipecap.model.scenario import LARGEST_PROBLEM
from pipecap.notes import collected_notes, note


class Played(NamedTuple):
    """What the sales come to, before any trade at the hubs."""

    outcome: Outcome
    agents: Sequence[Agent]
    """The bidders as the main sale met them."""


def play_sales(mechanism: Mechanism, venue: Venue, tracing: bool) -> Played:
    """Let the mechanism hold each sale in turn. The trace and the mechanism's notes are those of the main sale."""
    scenario = venue.scenario
    sales = sales_of(scenario.grid)
    if sales[-1].kind == "plain" or not scenario.participants:
        auction = _auction(venue, sales[-1], scenario, venue.agents, tracing)
        return Played(_hold(mechanism, scenario, auction), venue.agents)

    ledger = _bookings_of(venue)
    for sale in sales:
        listing = LISTINGS[sale.kind](venue, sale, ledger)
        agents = venue.seat(listing.scenario, listing.forwards)
        auction = _auction(venue, sale, listing.scenario, agents, tracing and sale.is_main, listing.contracts)
        # The mechanism takes each sale for the only one, so its notes on the others would mislead.
        with nullcontext() if sale.is_main else collected_notes(heard=False):
            outcome = _hold(mechanism, listing.scenario, auction)
        ledger = listing.entered(outcome)
        if sale.is_main:
            main = Played(outcome, agents)

    if scenario.grid.uioli and scenario.grid.trading == "hubs":
        note("uioli", "With hubs every right is put to use anyway, so use-it-or-lose-it changes nothing.")
    return Played(attrs.evolve(settle_ledger(scenario, ledger), trace=main.outcome.trace), main.agents)


def _bookings_of(venue: Venue) -> Ledger:
    """A ledger whose first entry is what was booked before the sales."""
    booked = venue.scenario.grid.booked(venue.names)
    ledger = Ledger((len(venue.names), len(venue.scenario.grid.products)))
    if not venue.scenario.grid.bookings:
        return ledger
    return ledger.with_award(Award(kind="booking", sale=BOOKED_BEFORE, rights=booked))


def _auction(
    venue: Venue,
    sale: Sale,
    scenario: Scenario,
    agents: Sequence[Agent],
    tracing: bool,
    contracts: Callable[[], Contracts] | None = None,
) -> Auction:
    if sale.is_main:  # the same stream as with no calendar, so that the two runs stay paired
        make_rng = partial(venue.chance.stream, MECHANISM)
    else:
        make_rng = partial(venue.chance.stream, MECHANISM, sale.number)
    return Auction(for_sale(scenario.grid), agents, make_rng, tracing, contracts)


def _hold(mechanism: Mechanism, scenario: Scenario, auction: Auction) -> Outcome:
    """Let the mechanism allocate, audit its result, and settle that."""
    try:
        with blame(f"mechanism {name_of(type(mechanism))!r}"):
            allocation = mechanism.allocate(auction)
            audit(scenario, allocation)
    except InputError as error:  # the user's input was checked long before, so the fault is the plugin's
        raise PluginError(str(error)) from error
    except PluginError as error:
        is_large = len(scenario.participants) * len(scenario.grid.links) > LARGEST_PROBLEM / 100
        if isinstance(error.__cause__, MemoryError) and is_large:  # and so no fault of the mechanism
            raise MemoryError from error
        raise
    outcome = settle_alone(scenario, on_whole_grid(scenario.grid, allocation))
    return attrs.evolve(outcome, trace=trace_of(auction)) if auction.tracing else outcome
