"""What the bidders who buy in order to resell have in common."""

from collections import defaultdict

import numpy as np

from pipecap import Array, Demand, ProductBid, Seat, kit


def earnings(seat: Seat) -> Array:
    """What a right to each pipeline is expected to earn at the hubs. The gas market sells the other products."""
    grid = seat.grid
    pipelines = slice(grid.directions)
    earned = np.zeros_like(seat.forwards)
    earned[pipelines] = seat.forwards[pipelines]
    if grid.tariffs == "bookings":  # the tariff is due even where the price gap does not cover it
        earned[pipelines] = np.clip(_price_gaps_less_tariffs(seat), 0.0, earned[pipelines])
    return earned


def _price_gaps_less_tariffs(seat: Seat) -> list[float]:
    """For each direction of a pipeline, the forward price of gas at its end less that at its start and the tariff."""
    hub_prices = seat.hub_forwards
    gaps = []
    for link in seat.grid.links[: seat.grid.directions]:
        selling_price = hub_prices.get(link.to_node, 0.0)
        buying_price = hub_prices.get(link.from_node or "", np.inf)
        gaps.append(selling_price - buying_price - link.cost)
    return gaps


def demand_at_hubs(seat: Seat, share: float, factor: float) -> list[Demand]:
    """Demand to declare wherever it expects gas to fetch more than the cheapest route costs.

    It asks for a `share` of all that can flow in there, and declares a `factor` of that margin. This is how to ask an
    auction of routes for rights to resell.
    """
    name = seat.participant.name
    inflow: dict[str, float] = defaultdict(float)
    for link in seat.grid.links:
        if link.kind == "pipeline" and link.participant in (None, name):
            inflow[link.to_node] += link.capacity

    steps = []
    for node, price in seat.hub_forwards.items():
        cost = min(kit.route_costs(seat.grid, node, 1, name), default=np.inf)
        if inflow[node] and price > cost * (1 + 1e-9):
            steps.append(Demand(node, cost + factor * (price - cost), share * inflow[node]))
    return steps


def product_bids_at(seat: Seat, prices: Array, share: float) -> list[ProductBid]:
    """One sealed bid on each product that has a price, for a share of what is on sale."""
    offered = seat.sale.limit if seat.sale else seat.grid.capacity
    wanted = np.flatnonzero(prices * offered * share > 0).tolist()
    return [ProductBid(product, float(share * offered[product]), float(prices[product])) for product in wanted]
