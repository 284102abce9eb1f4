"""One or more rounds of selling, from the rights that are held when they open to an allocation."""

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

from pipecap.errors import InputError, unknown
from pipecap.interfaces import Auction
from pipecap.interfaces.mechanism import contracts_of, trace_of
from pipecap.kit.clock import Round
from pipecap.kit.gas import GAS_RULES, clear_gas, limited_sources, sign_contracts
from pipecap.kit.sequels import go_on_from
from pipecap.model import Allocation, Array
from pipecap.model.gas import Contracts
from pipecap.notes import note
from pipecap.sale import Sale
from pipecap.solvers.gas_clearing import GasClearing


@attrs.frozen(eq=False, kw_only=True)
class _Pause:
    """Where a stage left off, for a later one to go on as if there had been no pause."""

    sale: Sale
    """Before the gas was shared out for good."""
    after_last_round: Callable[[], Sale] | None
    """In its place, if that was played. Whether rights are released then is up to the next stage."""
    awarded: Array
    firm: Array
    contracts: Contracts | None
    gas_charges: Array


@attrs.frozen(eq=False)
class _Sold(Allocation):
    pause: _Pause = attrs.field(kw_only=True, repr=False)


def _with_gas(sale: Sale, won: Array) -> Sale:
    """After a round, with the gas shared out for now, so that those who find none can bid for other routes."""
    gas = sale.unsold() * limited_sources(sale.grid)
    return sale.after_round(won + GasClearing(sale.unserved, sale.spare + won, gas).awards())


class Stage:
    def __init__(self, auction: Auction, gas: str, release: bool, after: Allocation | None) -> None:
        if gas not in GAS_RULES:
            raise InputError(unknown("gas", gas, GAS_RULES))
        self.sale = self.end = Sale.opening(auction.grid, [bidder.demand() for bidder in auction.bidders])
        """Before the next round, and as the stage has ended, with the gas shared out for good."""
        self.steps = self._last_with_bids = 0
        self._auction, self._release, self._after = auction, release, after
        self._is_gas = limited_sources(auction.grid)
        self._has_gas_market = gas == "market" and bool(self._is_gas.any() and auction.bidders)
        self._charges = np.zeros(self.sale.won.shape)
        self._firm = self.sale.won  # rights to gas that the market does not share out anew
        self._paid_before = np.zeros(len(auction.bidders))  # payments that belong to no product
        self._contracts: Contracts | None = None
        self._after_last_round: Callable[[], Sale] | None = None
        if after is not None:
            self._go_on_from(go_on_from(auction, after))

    def _go_on_from(self, after: Allocation) -> None:
        self.steps, self._last_with_bids = after.steps, int(after.details.get("last_round_with_bids", 0))
        pause, gas_charges = after.pause if isinstance(after, _Sold) else None, np.zeros(self._charges.shape)
        same_rules = pause and (pause.contracts is not None) == self._has_gas_market
        if pause and same_rules and np.array_equal(pause.awarded, after.rights):
            self.sale = pause.after_last_round() if pause.after_last_round else pause.sale
            self.sale = self.sale.after_release() if pause.after_last_round and self._release else self.sale
            self._firm, self._contracts, gas_charges = pause.firm, pause.contracts, pause.gas_charges
            trace_of(self._auction).pop("gas", None)
        else:
            self.sale, self._firm = self.sale.after_round(after.rights), after.rights
        if after.charges is None:
            self._paid_before = after.payments - gas_charges.sum(axis=1)
        else:
            self._charges += after.charges - gas_charges

    def open_round(self, price: float, kept_back: float, rounds_left: int) -> Round:
        """Offer what is unsold. Bidders plan on their contracts in the first round, and later on idle gas."""
        offered = self.sale.unsold(1 - kept_back)
        contracts = None
        if self._has_gas_market:
            offered = np.where(self._is_gas, self.sale.unsold(), offered)
            contracts = Contracts.none(*self.sale.won.shape)
            if self._contracts is None:
                contracts = self._contracts = contracts_of(self._auction) or sign_contracts(
                    self.sale, self._auction.bidders
                )
        return Round(self._auction, self.sale, self._charges, offered, price, rounds_left, contracts)

    def close_round(self, clock: Round, is_last: bool) -> None:
        self._last_with_bids = clock.number if clock.had_bids else self._last_with_bids
        after_round = partial(_with_gas if self._has_gas_market else Sale.after_round, self.sale, clock.won)
        if is_last:  # the gas is about to be shared out for good, so only a later stage needs it shared out for now
            self.sale, self._after_last_round = self.sale.after_round(clock.won), after_round
        else:
            self.sale = after_round().after_release() if self._release else after_round()

    def finish(self) -> Allocation:
        self.end, after, gas_charges = self.sale.after_returns(), self._after, np.zeros(self._charges.shape)
        gas = after.gas if after else None
        if self._contracts is not None:
            self.end, gas = clear_gas(self._auction, self.end, self._firm, self._contracts)
            gas_charges = gas.charges
        elif (gas_revenue := self._charges[:, self._is_gas].sum()) > 0:
            text = "{amount:.0%} of the revenue was paid for gas, which no capacity auction in Europe sells."
            note("gas-auctioned", text, gas_revenue / self._charges.sum(), advice={"gas": "Try gas=market."})
        charges = self._charges + gas_charges
        return _Sold(
            self.end.won,
            charges.sum(axis=1) + self._paid_before,
            flows=after.flows if after else None,
            charges=None if self._paid_before.any() else charges,
            steps=self.steps,
            details={**(after.details if after else {}), "last_round_with_bids": self._last_with_bids},
            gas=gas,
            pause=_Pause(
                sale=self.sale,
                after_last_round=self._after_last_round,
                awarded=self.end.won,
                firm=self._firm,
                contracts=self._contracts,
                gas_charges=gas_charges,
            ),
        )
