"""One call of `sell_in_rounds` or `sell_once`: its rounds and its gas market, entered in a ledger."""

import attrs
import numpy as np

from pipecap.errors import InputError, unknown
from pipecap.interfaces import Auction
from pipecap.interfaces.mechanism import backstage_of, trace_of
from pipecap.kit.after import ledger_after, rounds_after
from pipecap.kit.clock import Round, RoundTerms, charges_of
from pipecap.kit.gas import GAS_RULES, clear_gas, limited_sources, sign_contracts, with_gas_for_now
from pipecap.model import Allocation, Array
from pipecap.model.gas import Contracts
from pipecap.model.ledger import Award
from pipecap.model.outcome import allocation_of
from pipecap.notes import note_on_leftovers
from pipecap.standing import Standing


class Stage:
    """The rounds that one rule holds. Its `standing` follows from the ledger, so a later stage can go on from that."""

    def __init__(self, auction: Auction, gas: str, release: bool, after: Allocation | None) -> None:
        if gas not in GAS_RULES:
            raise InputError(unknown("gas", gas, GAS_RULES))
        self._auction = auction
        self._release = release
        self._is_gas = limited_sources(auction.grid)
        is_left_to_market = gas == "market" or auction.grid.leaves_gas_to_market
        self._has_gas_market = is_left_to_market and bool(self._is_gas.any() and auction.bidders)
        self._contracts: Contracts | None = None
        self.steps = 0

        self._ledger = ledger_after(auction, after)
        if after is not None and (rounds := rounds_after(after, self._has_gas_market)):
            self._ledger = rounds
            self._contracts = after.gas.contracts if after.gas and self._has_gas_market else None
            trace_of(auction).pop("gas", None)
        self._last_round_with_bids = int(self._ledger.details.get("last_round_with_bids", 0))

        self.standing = Standing.opening(auction.grid, [bidder.demand() for bidder in auction.bidders])
        self._firm_gas = self.standing.won
        """Gas that another mechanism has awarded, and which the gas market therefore leaves alone."""
        self._just_won: Array | None = None
        """The last round's awards, until the bidders have committed to flows on them."""
        for award in self._ledger.awards:
            self._follow(award)

    def _enter(self, award: Award) -> None:
        self._ledger = self._ledger.with_award(award)
        self._follow(award)

    def _follow(self, award: Award) -> None:
        """Bring the standing up to date with an entry of the ledger."""
        if award.kind == "sale":
            self._firm_gas = np.asarray(award.rights)
            self.standing = self.standing.after_round(self._firm_gas)
        elif award.kind == "round":
            self._just_won = np.asarray(award.rights)
        elif award.kind == "pause":
            self._commit()
        elif award.kind == "release":
            self._commit()
            self.standing = self.standing.after_release()

    def _commit(self) -> None:
        """Between two rounds, the bidders commit to flows. Those who find no gas can then bid for other routes."""
        won = self._just_won
        if won is not None:
            self.standing = self.standing.after_round(
                with_gas_for_now(self.standing, won) if self._has_gas_market else won
            )
            self._just_won = None

    def _on_clocks(self, rights: Array) -> Array:
        """Without any gas that was only shared out for now."""
        return rights * ~self._is_gas if self._has_gas_market else rights

    def open_round(self, start_price: float, set_aside: float, rounds_left: int, read_only: bool) -> Round:
        """Offer what is unsold."""
        if self._just_won is not None and self._release:
            self._commit()
            self._enter(
                Award(kind="release", rights=self._on_clocks(self.standing.unused_of_last_round()), is_loss=True)
            )
        elif self._just_won is not None:
            self._enter(Award(kind="pause"))

        offered = self.standing.unsold(1 - set_aside)
        contracts = None
        if self._has_gas_market:
            offered = np.where(self._is_gas, self.standing.unsold(), offered)
            contracts = self._contracts_to_plan_on()
        terms = RoundTerms(
            offered=offered,
            start_price=start_price,
            rounds_left=rounds_left + self._auction.sale.stages_left,
            contracts=contracts,
            read_only=read_only,
        )
        return Round(self._auction, self.standing, terms)

    def _contracts_to_plan_on(self) -> Contracts:
        """In the first round bidders plan on their contracts. Later they plan on the idle gas, at no rent."""
        if self._contracts is not None:
            return Contracts.none(*self._ledger.shape)
        signed = backstage_of(self._auction).contracts
        self._contracts = signed() if signed else sign_contracts(self.standing, self._auction.bidders)
        return self._contracts

    def close_round(self, finished: Round) -> None:
        """Enter what the round has awarded."""
        if finished.had_bids:
            self._last_round_with_bids = finished.number
        self._enter(Award(kind="round", rights=finished.won, charges=charges_of(finished)))

    def finish(self) -> Allocation:
        """Return the released rights that nobody bought, clear the gas market, and add it all up."""
        if self._just_won is not None:
            self.standing = self.standing.after_round(self._just_won)
        returned = self.standing.returned()
        self._enter(
            Award(
                kind="return",
                rights=0.0 if returned is None else self._on_clocks(returned),
                steps=self.steps,
                details={"last_round_with_bids": self._last_round_with_bids},
            )
        )
        if returned is not None:
            self.standing = attrs.evolve(self.standing, won=self.standing.won + returned, released=None)

        if self._contracts is None:
            self._note_auctioned_gas()
        else:
            self.standing, gas = clear_gas(self._auction, self.standing, self._firm_gas, self._contracts)
            self._enter(Award(kind="gas", rights=gas.awards, charges=gas.charges, gas=gas))
        return allocation_of(self._ledger)

    def _note_auctioned_gas(self) -> None:
        if not self._is_gas.any():
            return
        charges = self._ledger.charges
        gas_revenue = charges[:, self._is_gas].sum()
        if gas_revenue > 0:
            text = "{amount:.0%} of the revenue was paid for gas, which no capacity auction in Europe sells."
            share = gas_revenue / charges.sum()
            note_on_leftovers("gas-auctioned", text, share, least=0.01, advice={"gas": "Try gas=market."})
