"""One bidder's default sealed bids, on routes and on single products. `Seat` says what they are."""

from collections.abc import Iterable, Sequence

import numpy as np

from pipecap.model import Demand, Offer, ProductBid, Route, RouteBid
from pipecap.model.bids import open_gas_of
from pipecap.sale import Sale
from pipecap.solvers.kernels import kernel
from pipecap.solvers.routes import split_into_routes
from pipecap.solvers.tolerances import DUST, ROUNDING

NO_LINKS = np.array([[-1]], np.int64)


def on_routes(demand: Sequence[Demand], routes: Iterable[Route]) -> list[RouteBid]:
    bids = []
    for route in routes:
        curve = [(0, step.price, step.quantity) for step in demand if step.node == route.node and step.quantity > 0]
        table, _ = kernel("route").bids_on(NO_LINKS, np.array([route.cost], np.float64), np.reshape(curve, (-1, 3)))
        bids += [RouteBid(route, quantity, value) for quantity, value, *_ in table.tolist()]
    return bids


def on_products(sale: Sale, offer: Offer, most: int) -> list[ProductBid]:
    grid, demand, demands, [spare] = sale.grid, sale.declared[0].demand, sale.unserved, sale.spare
    products = len(grid.products)
    quoted = np.zeros(products, np.bool_) if offer.quoted is None else offer.quoted
    rents = np.zeros(len(grid.links))
    rents[:products] = offer.prices * quoted
    # The open gas counts as still to be bought, and all else as held, so that its own contract wins any tie.
    open_gas = open_gas_of(offer)
    costs = np.array([demands.graph.cost + rents] * 2)
    flows, served, _ = demands.plan((spare + offer.limit - open_gas)[None], open_gas, costs=costs)

    wanted: dict[int, list[tuple[float, float]]] = {}
    free = spare.tolist()
    for step, route, quantity in split_into_routes(grid, flows[0], demand, served):
        margin = demand[step].price - route.cost - float(rents[list(route.links)].sum())
        lacking = {}
        for link in route.links:
            if link < products and not quoted[link]:
                covered = min(free[link], quantity)
                free[link] -= covered
                if covered < quantity * (1 - DUST):
                    lacking[link] = quantity - covered
        contested = [link for link in lacking if grid.links[link].participant is None]
        for link, volume in lacking.items() if margin > ROUNDING * demand[step].price else ():
            wanted.setdefault(link, []).append((margin / len(contested) if link in contested else 0.0, volume))

    bids = []
    for product, pieces in sorted(wanted.items()):
        pieces.sort(reverse=True)
        if len(pieces) > most:
            pieces[most - 1 :] = [(pieces[-1][0], sum(quantity for _, quantity in pieces[most - 1 :]))]
        bids += [ProductBid(product, quantity, price) for price, quantity in pieces]
    return bids
