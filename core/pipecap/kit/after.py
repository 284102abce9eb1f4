"""`after=`: the ledger from which a sale goes on, where another has gone before it in the same auction."""

import attrs
import numpy as np

from pipecap.errors import InputError
from pipecap.interfaces import Auction
from pipecap.model import Allocation, Array, Grid
from pipecap.model.ledger import Award, Ledger
from pipecap.model.outcome import award_of
from pipecap.notes import withdraw_notes_on_leftovers


def ledger_after(auction: Auction, after: Allocation | None) -> Ledger:
    """A ledger with the earlier sale as its one entry, or an empty one."""
    ledger = Ledger((len(auction.bidders), len(auction.grid.products)))
    if after is None:
        return ledger
    if not isinstance(after, Allocation) or after.rights.shape != ledger.shape:
        raise InputError("after must be the Allocation of an earlier sale in this auction")
    withdraw_notes_on_leftovers()
    return ledger.with_award(award_of(after))


def rounds_after(after: Allocation, has_gas_market: bool) -> Ledger | None:
    """The earlier sale round by round, as it stood before its end. None if further rounds cannot simply follow it."""
    earlier = after.ledger
    if earlier is None or not np.array_equal(earlier.won, after.rights):
        return None
    kinds = [award.kind for award in earlier.awards]
    ends_with_rounds = "return" in kinds
    if not ends_with_rounds or ("gas" in kinds) != has_gas_market:
        return None

    # The rights come from the ledger. All else comes from the allocation, which a mechanism may have changed.
    history = [
        Award(kind=award.kind, rights=award.rights, is_loss=award.is_loss)
        for award in earlier.awards
        if award.kind not in ("return", "gas")
    ]
    paid = attrs.evolve(award_of(after), kind="payment", rights=0.0)
    if has_gas_market and earlier.gas is not None:  # the gas will be settled anew
        gas_charges = earlier.gas.charges
        if after.charges is None:
            paid = attrs.evolve(paid, fees=after.payments - gas_charges.sum(axis=1))
        else:
            paid = attrs.evolve(paid, charges=after.charges - gas_charges)
    return Ledger(earlier.shape, (*history, paid))


def flows_on(grid: Grid, names: list[str], later_grid: Grid, later_flows: Array, earlier_flows: Array | None) -> Array:
    """A later sale's flows on the links of the auction's own `grid`.

    In the later sale, all that a bidder held had a link of its own. Those flows fill its old bookings first.
    """
    physical = sum(link.lies_on is None for link in grid.links)
    flows = np.zeros((len(later_flows), len(grid.links)))
    flows[:, :physical] = later_flows[:, :physical]
    old_bookings = {(link.participant, link.lies_on): place for place, link in enumerate(grid.links)}
    for place, link in enumerate(later_grid.links[physical:], start=physical):
        holder = names.index(str(link.participant))
        flow = later_flows[holder, place]
        booking = old_bookings.get((link.participant, link.lies_on))
        if booking is not None:
            room = grid.links[booking].capacity - (0.0 if earlier_flows is None else earlier_flows[holder, booking])
            flows[holder, booking] = min(flow, room)
            flow -= flows[holder, booking]
        flows[holder, link.lies_on] += flow
    return flows
