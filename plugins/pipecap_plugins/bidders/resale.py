"""What the bidders who buy in order to resell have in common."""

from collections import Counter

import numpy as np

from pipecap import Array, Demand, ProductBid, Seat, kit


def earnings(seat: Seat) -> Array:
    """What a right to each pipeline is expected to earn at the hubs. The gas market sells the other products."""
    grid, earned = seat.grid, seat.forwards.copy()
    earned[grid.directions :] = 0.0
    if grid.tariffs == "bookings":  # the tariff is due even where the price gap does not cover it
        hubs, pipelines = seat.hub_forwards, grid.links[: grid.directions]
        gaps = [hubs.get(link.to_node, 0.0) - hubs.get(link.from_node or "", np.inf) - link.cost for link in pipelines]
        earned[: grid.directions] = np.clip(gaps, 0.0, earned[: grid.directions])
    return earned


def demand_at_hubs(seat: Seat, share: float, factor: float) -> list[Demand]:
    """Where it expects gas to fetch more than its cheapest route costs: a `share` of all that can flow in there.

    It declares a `factor` of that margin. This is how to ask an auction of routes for rights to resell.
    """
    inflow, name, steps = Counter[str](), seat.participant.name, []
    for link in seat.grid.links:
        if link.kind == "pipeline" and link.participant in (None, name):
            inflow[link.to_node] += link.capacity  # type: ignore[assignment]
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
