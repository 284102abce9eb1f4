"""One bidder's default sealed bids, on routes and on single products. `Seat` says what they are."""

from collections.abc import Iterable, Sequence

import numpy as np

from pipecap.interfaces.holdings import Holdings
from pipecap.model import Demand, Grid, Offer, ProductBid, Route, RouteBid
from pipecap.solvers.routes import split_into_routes
from pipecap.solvers.tolerances import DUST, ROUNDING


def on_routes(demand: Sequence[Demand], routes: Iterable[Route]) -> list[RouteBid]:
    bids = []
    for route in routes:
        quantity = value = 0.0
        for step in (step for step in demand if step.node == route.node and step.quantity > 0):
            margin = step.price - route.cost
            if margin < -ROUNDING * step.price:
                break
            quantity += step.quantity
            value += step.quantity * margin if margin > ROUNDING * step.price else 0.0
            bids.append(RouteBid(route, quantity, value))
    return bids


def on_products(grid: Grid, demand: Sequence[Demand], holdings: Holdings, sale: Offer, most: int) -> list[ProductBid]:
    products = len(grid.products)
    quoted = np.zeros(products, np.bool_) if sale.quoted is None else sale.quoted
    demands, spare = holdings.after(sale.earlier)
    rents = np.zeros(len(grid.links))
    rents[:products] = sale.prices * quoted
    flows, served, _ = demands.plan_within((spare + sale.limit)[None], demands.graph.cost + rents)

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
