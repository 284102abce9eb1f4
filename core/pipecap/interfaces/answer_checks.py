"""The checks on a bidding strategy's answers, before any mechanism sees them."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from pipecap.errors import PluginError
from pipecap.interfaces.seat import Seat
from pipecap.model import Grid, Outlook, Participant, Policy, ProductBid, Route, RouteBid
from pipecap.solvers.graph import graph_of


def checked_demand(answer: object, method: str, name: str, grid: Grid) -> Participant:
    """The answer, if it is this participant's demand at nodes of the grid."""
    if not isinstance(answer, Participant) or answer.name != name:
        raise PluginError(f"{method} must return a Participant named {name!r}")
    unknown_nodes = sorted(set(answer.nodes) - set(grid.nodes))
    if unknown_nodes:
        raise PluginError(f"it declared demand at unknown node {unknown_nodes[0]!r}")
    return answer


def checked_outlook(outlook: object, seat: Seat) -> Outlook:
    """The answer, if it is an outlook that the kernels can follow."""
    if not isinstance(outlook, Outlook):
        raise PluginError("outlook must return an Outlook or None")
    if not (1 <= outlook.caution < math.inf and 0 <= outlook.spread <= 1):
        raise PluginError("an outlook needs a finite caution of at least 1, and a spread from 0 to 1")
    if not isinstance(outlook.policy, Policy | None):
        raise PluginError("an outlook's policy must be a Policy or None")
    if outlook.worth is not None:
        worth = np.asarray(outlook.worth, np.float64)
        fits = worth.shape == (len(seat.declared.demand),)
        if not (fits and all(0 <= price < math.inf for price in worth.tolist())):
            raise PluginError("an outlook's worth needs a finite price of zero or more for each declared step")
    if outlook.resale is not None:
        resale = np.asarray(outlook.resale, np.float64)
        if resale.shape != (len(seat.grid.products),) or not np.isfinite(resale).all():
            raise PluginError("an outlook's resale needs one finite number for each product")
    return outlook


def check_route_bids(bids: Sequence[RouteBid], most_routes: int, seat: Seat) -> None:
    routes = {bid.route for bid in bids}
    if not all(_is_path(route, seat) for route in routes):
        raise PluginError("it bid on a route that is no path from a source that it may use")

    # A route counts once, whether it runs over bookings or beside them.
    carrier = graph_of(seat.grid).carrier
    paths = {(route.node, tuple(carrier[list(route.links)].tolist())) for route in routes}
    paths_by_node = Counter(node for node, _ in paths)
    if max(paths_by_node.values(), default=0) > most_routes:
        raise PluginError(f"it bid on more than {most_routes} routes to one node")
    if not all(0 < bid.quantity < math.inf and math.isfinite(bid.value) for bid in bids):
        raise PluginError("a route bid needs a positive quantity and a finite value")


def _is_path(route: Route, seat: Seat) -> bool:
    links = [seat.grid.links[link] for link in route.links if link >= 0]
    stops = [link.to_node for link in links]
    has_no_loop = 0 < len(set(stops)) == len(route.links)
    is_joined_up = [link.from_node for link in links] == [None, *stops[:-1]]
    may_use_all = all(link.participant in (None, seat.participant.name) for link in links)
    return has_no_loop and is_joined_up and may_use_all and stops[-1] == route.node


def check_product_bids(bids: Sequence[ProductBid], most: int, seat: Seat) -> None:
    grid = seat.grid
    for product, count in Counter(bid.product for bid in bids).items():
        exists = 0 <= product < len(grid.products)
        if not (exists and grid.links[product].participant in (None, seat.participant.name)):
            raise PluginError(f"it bid on product number {product}, which is not on sale to it")
        if count > most:
            raise PluginError(f"it placed more than {most} bids on {grid.products[product]!r}")
    if not all(0 <= bid.minimum <= bid.quantity < math.inf and 0 <= bid.price < math.inf for bid in bids):
        raise PluginError("a product bid needs a finite price and 0 <= minimum <= quantity")
