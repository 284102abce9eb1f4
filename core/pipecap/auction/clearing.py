"""The CCA on real bids."""

from collections import defaultdict
from collections.abc import Sequence

import attrs
import numpy as np

from pipecap.errors import InputError, unknown
from pipecap.files.names import some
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
    """Which of the bids won, and at what prices."""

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


def clear_bids(grid: Grid, bids: Sequence[PlacedBid], payment: str, netting: bool) -> Cleared:
    """Choose among the bids, charge for them, and say of each loser why it lost."""
    if payment not in PAYMENT_RULES:
        raise InputError(unknown("payment", payment, PAYMENT_RULES))
    names = sorted({placed.bidder for placed in bids}, key=natural)
    require_playable(grid, len(names))
    _require_precision(bids, payment)

    # Choose.
    groups = _groups_of_alternatives(bids)
    number = {name: number for number, name in enumerate(names)}
    alternatives = [
        Alternatives.of(number[bids[rows[0]].bidder], 0, [bids[row].bid for row in rows]) for rows in groups
    ]
    market = RouteMarket(RouteBids(grid, names, alternatives), netting=netting)
    accepted = np.zeros(len(bids))
    for rows, shares in zip(groups, market.accepted(), strict=True):
        accepted[rows] = shares

    # Charge.
    allocation = charge(payment, market)
    loads = allocation.rights.sum(axis=0)
    if (loads > grid.capacity * (1 + OVERSALE)).any():
        text = "Some rights fit only because opposite flows cancel, so the accepted flows must be shipped."
        note("netting", f"{text} Try --no-netting.")
    if netting:
        loads = loads - opposing(grid, loads)

    # Explain.
    prices = market.congestion_prices()
    net_prices = prices - opposing(grid, prices) if netting else prices
    reasons: list[str | None] = [None] * len(bids)
    for rows in groups:
        for row in rows:
            if accepted[row] < 1 - EQUAL:
                winners = [bids[other] for other in rows if other != row and accepted[other] > 0]
                reasons[row] = _reason(grid, bids[row], prices, net_prices, winners)
    _note_alternatives(bids, reasons)
    return Cleared(grid, bids, accepted, names, allocation, loads, prices, reasons)


def pipelines_for_sale(grid: Grid) -> Grid:
    """The grid that real bids are for. They name no source, and get only what is not booked."""
    offered = for_sale(grid)
    pipelines = slice(grid.directions)
    booked = [
        f"{grid.labels[product]} has {rest:,g} of {whole:,g} left"
        for product, whole, rest in zip(grid.products[pipelines], grid.capacity, offered.capacity, strict=False)
        if rest < whole
    ]
    if booked:
        note("booked", f"Capacity that is booked already is not for sale: {some(booked)}.")
    return attrs.evolve(offered, sources=(), bookings=())


def _groups_of_alternatives(bids: Sequence[PlacedBid]) -> list[list[int]]:
    """The positions of each bidder's bids that share a group, or else a destination."""
    groups = defaultdict(list)
    # They are sorted by content, so that the order of the rows decides no tie.
    for row in sorted(range(len(bids)), key=lambda row: attrs.astuple(bids[row].bid)):
        placed = bids[row]
        destination = None if placed.group else placed.bid.route.node
        groups[placed.bidder, placed.group, destination].append(row)
    return list(groups.values())


def _reason(grid: Grid, placed: PlacedBid, prices: Array, net_prices: Array, winners: Sequence[PlacedBid]) -> str:
    """Why a bid did not win in full. The `winners` are its alternatives that were accepted."""
    links = list(placed.bid.route.links)
    offer = placed.bid.value / placed.bid.quantity
    price = float(net_prices[links].sum())
    full = ", ".join(grid.labels[grid.products[link]] for link in links if prices[link] > 0)
    if offer < price * (1 - EQUAL):
        return f"outbid: it offers {offer:.6g} a unit, and {full} costs {price:.6g}"
    if winners:
        return f"{OUTDONE} in row {', '.join(str(winner.row) for winner in winners)} is worth more to its bidder"
    if price > 0:
        return f"it offers just the price of {price:.6g} on {full}, and shares what is left"
    return "it offers nothing" if offer <= 0 else "the route is full, and the bids on it tie"


def _require_precision(bids: Sequence[PlacedBid], payment: str) -> None:
    """Refuse bids whose prices are too far apart for a double."""
    offers = sorted((placed.bid.value / placed.bid.quantity, placed.row) for placed in bids if placed.bid.value > 0)
    if not offers:
        return
    lowest, lowest_row = offers[0]
    highest, highest_row = offers[-1]
    span = WIDEST_SPAN_FOR_CORE if payment == "core" else WIDEST_SPAN
    if highest > span * lowest:
        raise InputError(
            f"the bid in row {highest_row} offers over {span:.0e} times as much for a unit as that in row"
            f" {lowest_row}, so {payment} payments would lose their precision. To bid any price, give a smaller one"
            " that is still above all the others together."
        )


def _note_alternatives(bids: Sequence[PlacedBid], reasons: Sequence[str | None]) -> None:
    """Warn of rows that lost to their bidder's own, as it may have meant them to add up."""
    outdone = [placed for placed, why in zip(bids, reasons, strict=True) if why and why.startswith(OUTDONE)]
    rows = [f"{placed.row} ({placed.bidder})" for placed in outdone if not placed.group]
    if rows:
        note(
            "alternatives",
            f"A bidder's rows that end at one node are alternatives, so they do not add up. That cut row {some(rows)}."
            " To let each win in full, add a column group, with another name in each row.",
        )
