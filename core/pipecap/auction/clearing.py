"""The CCA on real bids."""

from collections import defaultdict
from collections.abc import Sequence

import attrs
import numpy as np

from pipecap.errors import InputError, unknown
from pipecap.files.oddities import some
from pipecap.kit.payments import PAYMENT_RULES, charge
from pipecap.kit.route_bids import Alternatives, RouteBids
from pipecap.kit.route_market import RouteMarket
from pipecap.model import Allocation, Array, Grid, PlacedBid
from pipecap.model.grid import opposing
from pipecap.model.offered import for_sale
from pipecap.model.scenario import require_playable
from pipecap.model.values import natural
from pipecap.notes import note
from pipecap.solvers.market import WIDEST_SPAN
from pipecap.solvers.tolerances import OVERSALE

EQUAL = 1e-7
OUTDONE = "its alternative"
WIDEST_SPAN_FOR_CORE = 1e6
"""A coalition blocks only if it gains a billionth of the welfare, which must be small beside every bid."""


@attrs.frozen(eq=False)
class Cleared:
    grid: Grid
    bids: Sequence[PlacedBid]
    accepted: Array
    """The share of each bid."""
    bidders: list[str]
    allocation: Allocation
    loads: Array
    """The flow on each product, net of any that cancels."""
    prices: Array
    """The least congestion prices that clear the market."""
    reasons: list[str | None]
    """For each bid that did not win in full, why."""


def _reason(grid: Grid, placed: PlacedBid, prices: Array, earned: Array, winners: Sequence[PlacedBid]) -> str:
    """`winners` are the bid's alternatives that were accepted. A flow against the congestion has `earned` its price."""
    links, offer = list(placed.bid.route.links), placed.bid.value / placed.bid.quantity
    price = float((prices - earned)[links].sum())
    full = ", ".join(grid.labels[grid.products[link]] for link in links if prices[link] > 0)
    if offer < price * (1 - EQUAL):
        return f"outbid: it offers {offer:.6g} a unit, and {full} costs {price:.6g}"
    if winners:
        return f"{OUTDONE} in row {', '.join(str(winner.row) for winner in winners)} is worth more to its bidder"
    if price > 0:
        return f"it offers just the price of {price:.6g} on {full}, and shares what is left"
    return "it offers nothing" if offer <= 0 else "the route is full, and the bids on it tie"


def _require_precision(bids: Sequence[PlacedBid], payment: str) -> None:
    offers = sorted((placed.bid.value / placed.bid.quantity, placed.row) for placed in bids if placed.bid.value > 0)
    span = WIDEST_SPAN_FOR_CORE if payment == "core" else WIDEST_SPAN
    if offers and offers[-1][0] > span * offers[0][0]:
        raise InputError(
            f"the bid in row {offers[-1][1]} offers over {span:.0e} times as much for a unit as that in row"
            f" {offers[0][1]}, so {payment} payments would lose their precision. To bid any price, give a smaller one"
            " that is still above all the others together."
        )


def _note_alternatives(bids: Sequence[PlacedBid], reasons: Sequence[str | None]) -> None:
    rivalled = [placed for placed, why in zip(bids, reasons, strict=True) if why and why.startswith(OUTDONE)]
    if rows := [f"{placed.row} ({placed.bidder})" for placed in rivalled if not placed.group]:
        note(
            "alternatives",
            f"A bidder's rows that end at one node are alternatives, so they do not add up. That cut row {some(rows)}."
            " To let each win in full, add a column group, with another name in each row.",
        )


def pipelines_for_sale(grid: Grid) -> Grid:
    """Bids name no source, and get only what is not booked."""
    return attrs.evolve(grid, pipelines=for_sale(grid).pipelines, sources=(), bookings=())


def clear_bids(grid: Grid, bids: Sequence[PlacedBid], payment: str, netting: bool) -> Cleared:
    if payment not in PAYMENT_RULES:
        raise InputError(unknown("payment", payment, PAYMENT_RULES))
    names = sorted({placed.bidder for placed in bids}, key=natural)
    require_playable(grid, len(names))
    _require_precision(bids, payment)
    numbers, together = {name: number for number, name in enumerate(names)}, defaultdict(list)
    # Sorted by content, so that the order of the rows decides no tie.
    for row in sorted(range(len(bids)), key=lambda row: attrs.astuple(bids[row].bid)):
        placed = bids[row]
        together[placed.bidder, placed.group, None if placed.group else placed.bid.route.node].append(row)
    groups = [Alternatives.of(numbers[key[0]], 0, [bids[row].bid for row in rows]) for key, rows in together.items()]
    market = RouteMarket(RouteBids(grid, names, groups), netting=netting)

    rows, accepted = list(together.values()), np.zeros(len(bids))
    for group, shares in zip(rows, market.accepted(), strict=True):
        accepted[group] = shares
    allocation = charge(payment, market)
    loads = allocation.rights.sum(axis=0)
    if (loads > grid.capacity * (1 + OVERSALE)).any():
        text = "Some rights fit only because opposite flows cancel, so the accepted flows must be shipped."
        note("netting", f"{text} Try --no-netting.")
    if netting:
        loads = loads - opposing(grid, loads)
    prices = market.congestion_prices()
    earned = opposing(grid, prices) * netting
    reasons: list[str | None] = [None] * len(bids)
    for group in rows:
        for row in (row for row in group if accepted[row] < 1 - EQUAL):
            winners = [bids[other] for other in group if other != row and accepted[other] > 0]
            reasons[row] = _reason(grid, bids[row], prices, earned, winners)
    _note_alternatives(bids, reasons)
    return Cleared(grid, bids, accepted, names, allocation, loads, prices, reasons)
