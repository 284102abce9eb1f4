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
    roles: ClassVar[dict[str, list[str]]] = {"deviation": [""], "route-choice": [""]}

    def route_bids(self, seat: Seat, routes: int) -> list[RouteBid]:
        earnings: dict[Route, float] = defaultdict(float)
        for step, route, quantity in seat.best_routes():
            earnings[route] += quantity * (step.price - route.cost)
        best_first = sorted(earnings, key=lambda route: earnings[route], reverse=True)

        chosen = []
        for node in seat.declared.nodes:
            with_room = [route for route in best_first if route.node == node]
            cheapest = cheapest_routes(seat.grid, node, routes, seat.participant.name)
            without_repeats = list(dict.fromkeys([*with_room, *cheapest]))
            chosen += without_repeats[:routes]
        return seat.bids_on(chosen)
