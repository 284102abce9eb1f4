from collections import defaultdict
from typing import ClassVar

from pipecap import Route, RouteBid, Seat, cheapest_routes
from pipecap_plugins.bidders.truthful import Truthful


class Roomy(Truthful):
    """Truthful, but names the routes that have room.

    Where it may name only some routes, it starts with those that would earn it most if it had the grid to itself,
    and fills up with the cheapest.
    """

    name = "roomy"
    _roles: ClassVar[dict[str, list[str]]] = {"deviation": [""], "route-choice": [""]}

    def route_bids(self, seat: Seat, routes: int) -> list[RouteBid]:
        earnings: dict[Route, float] = defaultdict(float)
        for step, route, quantity in seat.best_routes():
            earnings[route] += quantity * (step.price - route.cost)
        chosen = []
        for node in seat.declared.nodes:
            roomy = [route for route in sorted(earnings, key=earnings.__getitem__, reverse=True) if route.node == node]
            cheapest = cheapest_routes(seat.grid, node, routes, seat.participant.name)
            chosen += list(dict.fromkeys([*roomy, *cheapest]))[:routes]
        return seat.bids_on(chosen)
