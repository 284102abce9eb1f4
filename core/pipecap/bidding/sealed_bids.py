"""One bidder's default sealed bids, on routes and on single products. `Seat` says what they are."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pipecap.model import Demand, Offer, ProductBid, Route, RouteBid
from pipecap.model.bids import open_gas_of
from pipecap.solvers.kernels import kernel
from pipecap.solvers.routes import split_into_routes
from pipecap.solvers.tolerances import DUST, ROUNDING
from pipecap.standing import Standing

NO_LINKS = np.array([[-1]], np.int64)


class _Piece(NamedTuple):
    """A part of what a bidder wants of one product."""

    price: float
    quantity: float


def on_routes(demand: Sequence[Demand], routes: Iterable[Route]) -> list[RouteBid]:
    """On each route, a bid for each cumulative step whose price covers the route's cost."""
    bids = []
    for route in routes:
        steps = [(0, step.price, step.quantity) for step in demand if step.node == route.node and step.quantity > 0]
        curve = np.reshape(steps, (-1, 3))
        table, _ = kernel("route").bids_on(NO_LINKS, np.array([route.cost], np.float64), curve)
        bids += [RouteBid(route, quantity, value) for quantity, value, *_ in table.tolist()]
    return bids


def on_products(standing: Standing, offer: Offer, most: int) -> list[ProductBid]:
    """Bids for its best flows, at most `most` on a product. The lowest ones merge at the lowest of their prices."""
    bids = []
    for product, pieces in sorted(_wanted(standing, offer).items()):
        pieces.sort(reverse=True)
        if len(pieces) > most:
            lowest = pieces[most - 1 :]
            pieces[most - 1 :] = [_Piece(lowest[-1].price, sum(piece.quantity for piece in lowest))]
        bids += [ProductBid(product, piece.quantity, piece.price) for piece in pieces]
    return bids


def _wanted(standing: Standing, offer: Offer) -> dict[int, list[_Piece]]:
    """By product, what its best routes still need, with each route's margin spread evenly over what it must win."""
    grid = standing.grid
    demand = standing.declared[0].demand
    [spare] = standing.spare
    products = len(grid.products)
    is_quoted = np.zeros(products, np.bool_) if offer.quoted is None else offer.quoted
    rents = np.zeros(len(grid.links))
    rents[:products] = offer.prices * is_quoted

    # Plan as if it won all. Only the open gas counts as still to be bought, so that its own contract wins any tie.
    open_gas = open_gas_of(offer)
    costs = np.array([standing.unserved.graph.cost + rents] * 2)
    [flows], served, _ = standing.unserved.plan((spare + offer.limit - open_gas)[None], open_gas, costs=costs)

    wanted: dict[int, list[_Piece]] = {}
    unused = spare.tolist()
    for step, route, quantity in split_into_routes(grid, flows, demand, served):
        # Its spare rights cover what they can.
        lacking = {}
        for link in route.links:
            if link < products and not is_quoted[link]:
                covered = min(unused[link], quantity)
                unused[link] -= covered
                if covered < quantity * (1 - DUST):
                    lacking[link] = quantity - covered

        # It bids for the rest. Nobody else can want a source that is reserved to it.
        margin = demand[step].price - route.cost - float(rents[list(route.links)].sum())
        if margin > ROUNDING * demand[step].price:
            contested = [link for link in lacking if grid.links[link].participant is None]
            for link, volume in lacking.items():
                price = margin / len(contested) if link in contested else 0.0
                wanted.setdefault(link, []).append(_Piece(price, volume))
    return wanted
