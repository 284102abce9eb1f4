"""The one loop that plays a scenario's sales, and in each sale the mechanisms of `A+B`, one after another."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any, NamedTuple

import attrs

from pipecap.auction.audit import audit
from pipecap.auction.chance import MECHANISM
from pipecap.auction.gas_market import GasMarket
from pipecap.auction.listings import LISTINGS, Turn
from pipecap.auction.settlement import on_own_links, on_whole_grid, settle_alone, settle_ledger
from pipecap.auction.venue import Venue
from pipecap.errors import InputError, PluginError, blame
from pipecap.interfaces import Agent, Auction, Mechanism
from pipecap.interfaces.in_turn import stage_names, stages_of
from pipecap.interfaces.mechanism import Backstage, trace_of
from pipecap.interfaces.plugin import name_of
from pipecap.kit.gas import limited_sources
from pipecap.model import Allocation, Outcome, Scenario
from pipecap.model.calendar import BOOKED_BEFORE, never_offered
from pipecap.model.gas import Contracts
from pipecap.model.ledger import Award, Ledger
from pipecap.model.offered import for_sale
from pipecap.model.outcome import allocation_of
from pipecap.model.sale import Sale, sales_of
from pipecap.model.scenario import LARGEST_PROBLEM
from pipecap.notes import LEAST_WELFARE, are_heard, collected_notes, note, withdraw_notes_on_leftovers

TRUST = (
    "{amount:.0%} of the capacity was sold in long products. That rests on how far bidders count on later sales, which"
    " can move the result as much as the mechanism does. Compare --bidder trusting."
)
RESALE = "Offering all free capacity once more added {amount:.2%} of the welfare. Nobody foresaw that sale."
NO_RESALE = "With hubs every right is put to use anyway, so use-it-or-lose-it changes nothing."


class Played(NamedTuple):
    """What the sales come to, before any trade at the hubs."""

    outcome: Outcome
    seatings: Sequence[Sequence[Agent]]
    """The bidders, as each mechanism of the main sale met them."""


def play_sales(mechanism: Mechanism, venue: Venue, tracing: bool) -> Played:
    """Let the mechanism hold each of the scenario's sales, and settle them together."""
    scenario = venue.scenario
    sales = sales_of(scenario.grid)
    is_single = sales[-1].kind == "plain" and len(stages_of(mechanism)) == 1
    if is_single or not scenario.participants:  # the mechanism's own result then stands as it is
        auction = _auction(venue, sales[-1], tracing, stream=())
        sold = _hold(stages_of(mechanism)[0], scenario, auction)
        outcome = settle_alone(scenario, on_whole_grid(scenario.grid, sold))
        return Played(attrs.evolve(outcome, trace=trace_of(auction)) if tracing else outcome, [venue.agents])

    sequence = _Sequence(mechanism, venue, sales, tracing)
    ledger = sequence.play()
    if scenario.grid.uioli and scenario.grid.trading == "hubs":
        note("uioli", NO_RESALE)
    return Played(attrs.evolve(settle_ledger(scenario, ledger), trace=sequence.trace), sequence.seatings)


class _Sequence:
    """Several turns, each of which meets the ledger that the earlier ones have left."""

    def __init__(self, mechanism: Mechanism, venue: Venue, sales: Sequence[Sale], tracing: bool) -> None:
        self._stages = stages_of(mechanism)
        self._stage_names = stage_names(mechanism) if len(self._stages) > 1 else [""]
        self._venue = venue
        self._sales = sales
        self._tracing = tracing
        self.trace: dict[str, list[Mapping[str, Any]]] = {}
        self.seatings: list[Sequence[Agent]] = []

        main_sale = next(sale for sale in sales if sale.is_main)
        leaves_gas_to_market = main_sale.in_calendar or len(self._stages) > 1
        has_gas = limited_sources(venue.scenario.grid).any()
        self._gas_market = GasMarket(venue, main_sale) if leaves_gas_to_market and has_gas else None

    def play(self) -> Ledger:
        ledger = self._bookings()
        for sale in self._sales:
            before_sale = ledger
            for place, stage in enumerate(self._stages):
                sale = attrs.evolve(sale, stages_left=len(self._stages) - 1 - place)
                entry = sale.entry_for(self._stage_names[place])
                turn = Turn(self._venue, sale, entry, self._gas_market, before_sale, ledger)
                ledger = self._play_turn(stage, turn, place)
            if are_heard():
                self._note_sale(sale, before_sale, ledger)
        return ledger

    def _bookings(self) -> Ledger:
        """A ledger whose first entry is what was booked before the sales."""
        grid = self._venue.scenario.grid
        ledger = Ledger((len(self._venue.names), len(grid.products)))
        if not grid.bookings:
            return ledger
        return ledger.with_award(Award(kind="booking", sale=BOOKED_BEFORE, rights=grid.booked(self._venue.names)))

    def _play_turn(self, mechanism: Mechanism, turn: Turn, place: int) -> Ledger:
        sale = turn.sale
        listing = LISTINGS[sale.kind](turn)
        venue = attrs.evolve(self._venue, scenario=listing.scenario, forwards=listing.forwards)
        auction = _auction(venue, sale, self._tracing, _stream(turn, place), listing.contracts)

        # A mechanism takes each sale for the only one, so its notes on all but the main one would mislead.
        if sale.is_main:
            withdraw_notes_on_leftovers()
            self.seatings.append(venue.agents)
        with nullcontext() if sale.is_main else collected_notes(heard=False):
            sold = _hold(mechanism, listing.scenario, auction)
        for table, rows in trace_of(auction).items():
            self.trace[self._title(turn, table)] = rows
        return listing.entered(sold)

    def _title(self, turn: Turn, table: str) -> str:
        """A table of the trace, under the name of its turn. The main sale of a single mechanism needs none."""
        sale = turn.sale
        if sale.is_main and len(self._stages) == 1:
            return table
        if sale.kind == "flat":
            span = " to ".join(dict.fromkeys([sale.periods[0].name, sale.periods[-1].name]))
            return f"{turn.entry} ({span}): {table}"
        return f"{turn.entry}: {table}"

    def _note_sale(self, sale: Sale, before: Ledger, after: Ledger) -> None:
        scenario = self._venue.scenario
        if sale.kind == "periods" and sale.number > 1:
            sold_in_all = after.won[:, : scenario.grid.directions].sum()
            note("calendar", TRUST, before.won.sum() / (sold_in_all or 1.0))
        if sale.kind == "periods" and sale.set_aside and scenario.grid.folded:
            note("never-sold", never_offered(scenario.grid.folded.calendar))
        if sale.kind == "unused":
            welfare_before = settle_ledger(scenario, before).welfare
            welfare = settle_ledger(scenario, after).welfare
            note("uioli", RESALE, 1 - welfare_before / welfare if welfare else 0.0, least=LEAST_WELFARE)


def _stream(turn: Turn, place: int) -> tuple[int, ...]:
    """What sets a turn's random stream apart. The main sale's is a plain auction's, so that the two stay paired."""
    if not turn.finds_sale_untouched:
        return turn.sale.number, place
    return () if turn.sale.is_main else (turn.sale.number,)


def _auction(
    venue: Venue, sale: Sale, tracing: bool, stream: tuple[int, ...], contracts: Callable[[], Contracts] | None = None
) -> Auction:
    """What a mechanism is handed in one turn."""

    def sell_in_turn(mechanism: Mechanism) -> Allocation:
        """For a plugin that wraps an `A+B`, and calls its `allocate` itself."""
        sequence = _Sequence(mechanism, venue, [attrs.evolve(sale, kind="plain")], tracing)
        ledger = sequence.play()
        trace_of(auction).update(sequence.trace)
        return on_own_links(venue.scenario, attrs.evolve(allocation_of(ledger), ledger=None))

    make_rng = partial(venue.chance.stream, MECHANISM, *stream)
    backstage = Backstage(make_rng=make_rng, contracts=contracts, sell_in_turn=sell_in_turn)
    auction = Auction(for_sale(venue.scenario.grid), venue.agents, sale, tracing, backstage)
    return auction


def _hold(mechanism: Mechanism, scenario: Scenario, auction: Auction) -> Allocation:
    """Let the mechanism allocate, and audit its result."""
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
    return allocation
