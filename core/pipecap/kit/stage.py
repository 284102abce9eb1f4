"""One or more rounds of selling, from the rights that are held when they open to an allocation."""

import attrs
import numpy as np

from pipecap.errors import InputError, unknown
from pipecap.interfaces import Auction
from pipecap.interfaces.mechanism import trace_of
from pipecap.kit.clock import Round
from pipecap.kit.gas import GAS_RULES, clear_gas, limited_sources, quotes
from pipecap.kit.ledger import Ledger
from pipecap.model import Allocation, Array
from pipecap.notes import note, withdraw
from pipecap.solvers.gas_clearing import GasClearing


@attrs.frozen(eq=False)
class _History:
    """What a later stage needs in order to go on as if there had been no pause."""

    rounds: list[tuple[Array, bool | None]]
    """What each round awarded, and whether unused rights were released after it. None leaves that to what follows."""
    firm: Array
    first_quotes: Array | None
    """None where there is no gas market."""
    rights: Array
    gas_charges: Array


@attrs.frozen(eq=False)
class _Sold(Allocation):
    history: _History = attrs.field(kw_only=True, repr=False)


class Stage:
    def __init__(self, auction: Auction, gas: str, release: bool, after: Allocation | None) -> None:
        if gas not in GAS_RULES:
            raise InputError(unknown("gas", gas, GAS_RULES))
        self.ledger, self.steps = Ledger(auction), 0
        self._auction, self._release, self._after = auction, release, after
        self._is_gas = limited_sources(auction.grid)
        self._has_gas_market = gas == "market" and bool(self._is_gas.any() and auction.bidders)
        self._rounds: list[tuple[Array, bool | None]] = []
        self._firm = np.zeros(self.ledger.rights.shape)  # rights to gas that the market does not share out anew
        self._paid_before = np.zeros(len(auction.bidders))  # payments that belong to no product
        self._first_quotes: Array | None = None
        self._last_with_bids = 0
        if after is not None:
            self._go_on_from(after)

    def _go_on_from(self, after: Allocation) -> None:
        if not isinstance(after, Allocation) or after.rights.shape != self.ledger.rights.shape:
            raise InputError("after must be the Allocation of an earlier sale in this auction")
        self.steps, self._last_with_bids = after.steps, int(after.details.get("last_round_with_bids", 0))
        history, gas_charges = after.history if isinstance(after, _Sold) else None, self._firm
        same_rules = history and (history.first_quotes is not None) == self._has_gas_market
        if history and same_rules and np.array_equal(history.rights, after.rights):
            rounds, gas_charges = history.rounds, history.gas_charges
            self._firm, self._first_quotes = history.firm, history.first_quotes
            trace_of(self._auction).pop("gas", None)
        else:
            rounds, self._firm = [(after.rights, False)], after.rights
        for won, released in rounds:
            self._commit(won, self._release if released is None else released)
        if after.charges is None:
            self._paid_before = after.payments - gas_charges.sum(axis=1)
        else:
            self.ledger.charges += after.charges - gas_charges
        withdraw("undersold", "rounds", "idle-gas", "gas-auctioned")

    def _commit(self, won: Array, release: bool | None) -> None:
        self._rounds.append((won, release))
        self.ledger.commit(won, bool(release))

    def open_round(self, price: float, kept_back: float, rounds_left: int) -> Round:
        """Offer what is unsold. Gas that an earlier round left idle earns no rent, so it is quoted at none."""
        offered, rents = self.ledger.unsold(1 - kept_back), None
        if self._has_gas_market:
            offered, rents = np.where(self._is_gas, self.ledger.unsold(), offered), np.zeros(len(offered))
            if self._first_quotes is None:
                rents = self._first_quotes = quotes(self.ledger)
        return Round(self._auction, self.ledger, offered, price, rounds_left, rents)

    def close_round(self, sale: Round, is_last: bool) -> None:
        ledger, won = self.ledger, sale.won
        self._last_with_bids = sale.number if sale.had_bids else self._last_with_bids
        if self._has_gas_market:  # for now, so that those who find no gas can bid for other routes
            won = won + GasClearing(ledger.unserved, ledger.spare + won, ledger.unsold() * self._is_gas).awards()
        self._commit(won, None if is_last else self._release)

    def finish(self) -> Allocation:
        ledger, after = self.ledger, self._after
        ledger.take_back_unsold()
        gas_charges = np.zeros(ledger.charges.shape)
        if self._first_quotes is not None:
            gas_charges = clear_gas(self._auction, ledger, self._firm, self._first_quotes)
        elif (gas_revenue := ledger.charges[:, self._is_gas].sum()) > 0:
            text = "{amount:.0%} of the revenue was paid for gas, which no capacity auction in Europe sells."
            note("gas-auctioned", f"{text} Try gas=market.", gas_revenue / ledger.charges.sum())
        charges = ledger.charges + gas_charges
        return _Sold(
            ledger.rights,
            charges.sum(axis=1) + self._paid_before,
            flows=after.flows if after else None,
            charges=None if self._paid_before.any() else charges,
            steps=self.steps,
            details={**(after.details if after else {}), "last_round_with_bids": self._last_with_bids},
            history=_History(self._rounds, self._firm, self._first_quotes, ledger.rights, gas_charges),
        )
