"""A participant's private desk, where its bidding strategy works out answers."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from pipecap.bidding import sealed_bids
from pipecap.bidding.clock_answers import ClockAnswers
from pipecap.bidding.flat_products import GetForwards
from pipecap.bidding.outlooks import CurrentOutlook
from pipecap.model import Array, Demand, Grid, Offer, Participant, ProductBid, Route, RouteBid
from pipecap.model.values import frozen_array
from pipecap.solvers.flows import best_flows, per_product
from pipecap.solvers.kernels import kernel
from pipecap.solvers.layouts import NODE
from pipecap.solvers.routes import cheapest_routes, split_into_routes
from pipecap.standing import Standing


def key_of(rounds: tuple[Array, ...]) -> tuple[bytes, ...]:
    """What a bidder won in each earlier round, as a key for a dictionary."""
    return tuple([won.tobytes() for won in rounds])


class Seat:
    """What one participant knows in one auction, and its best answers by its declared valuation."""

    def __init__(
        self,
        grid: Grid,
        participant: Participant,
        declare: Callable[["Seat"], Participant],
        current: CurrentOutlook,
        make_rng: Callable[[], np.random.Generator],
        forwards: GetForwards,
    ) -> None:
        self.grid = grid
        self.participant = participant
        """Its true demand."""
        self.sale: Offer | None = None
        """What is on sale while it is asked for `product_bids`, if that is not simply the whole grid."""
        self._declare = declare
        self._current = current
        self._make_rng = make_rng
        self._forwards = forwards
        self._delivered: dict[bytes, Array] = {}  # by the prices asked about
        self._declared: Participant | None = None
        self._standings: dict[tuple[bytes, ...], Standing] = {}  # by what it won in each earlier round
        self._clock = ClockAnswers()

    @cached_property
    def rng(self) -> np.random.Generator:
        """Its own random stream, the same under every mechanism."""
        return self._make_rng()

    @cached_property
    def booked(self) -> Array:
        """What it holds of each product from before the auction. Its default answers count on that."""
        return frozen_array(self.grid.booked([self.participant.name])[0])

    @property
    def forwards(self) -> Array:
        """The expected congestion price of each product: its mean over other draws of demand on this grid."""
        return self._forwards("product")

    @property
    def hub_forwards(self) -> dict[str, float]:
        """The expected price of gas at each node that has one, from the same draws."""
        prices = zip(self.grid.nodes, self._forwards("node").tolist(), strict=True)
        return {node: price for node, price in prices if not math.isnan(price)}

    @property
    def declared(self) -> Participant:
        """The demand that it acts on, from `Bidder.valuation`."""
        if self._declared is None:
            self._declared = self._declare(self)
        return self._declared

    def _standing(self, earlier: tuple[Array, ...] = ()) -> Standing:
        """Where it stands, if it won so much in each earlier round."""
        key = key_of(earlier)
        if key not in self._standings:
            if earlier:
                won = per_product(earlier[-1], len(self.grid.products))
                self._standings[key] = self._standing(earlier[:-1]).after_round(won[None])
            else:
                self._standings[key] = Standing.opening(self.grid, [self.declared])
        return self._standings[key]

    def best_volumes(self, offer: Offer, *, leftovers: bool = True) -> Array:
        """The volumes that serve its best flows under its outlook, if it gets all that it bids for.

        With `leftovers` false it overlooks its unused rights from earlier rounds.
        """
        return self._clock.volumes(self._standing(offer.earlier), offer, self._current.at(offer), leftovers)

    def steps_unchanged(self, offer: Offer, rise: float, *, leftovers: bool = True) -> int:
        """For how many rises of all prices `best_volumes` would still ask for the offer's whole limit.

        With a policy it promises none, as it may answer any change in the totals.
        """
        return self._clock.patience(self._standing(offer.earlier), offer, self._current.at(offer), leftovers, rise)

    def delivered_costs(self, prices: ArrayLike | None = None) -> Array:
        """For each step of its declared demand, the least cost of gas there, with these prices on the products.

        An infinite price closes a product. The cost is infinite where no route is left.
        """
        products = len(self.grid.products)
        added = np.zeros(products) if prices is None else per_product(prices, products)
        key = added.tobytes()
        if key not in self._delivered:
            demands = self._standing().unserved
            graph = demands.graph
            cost = graph.cost.copy()
            cost[:products] += added
            by_node, _ = kernel("route").cheapest_tree(graph.table, graph.nodes, cost, demands.access[0])
            self._delivered[key] = by_node[demands.table[:, NODE].astype(np.intp)]
        return self._delivered[key].copy()

    def best_routes(self) -> list[tuple[Demand, Route, float]]:
        """Its best flows with the grid to itself: each step of demand with a route that serves it, and how much."""
        demand = self.declared.demand
        best = best_flows(self.grid, self.declared)
        pieces = split_into_routes(self.grid, best.flows, demand, best.served)
        return [(demand[step], route, quantity) for step, route, quantity in pieces]

    def route_bids(self, routes: int) -> list[RouteBid]:
        """Its bids on the cheapest routes to each of its nodes."""
        cheapest = (cheapest_routes(self.grid, node, routes, self.participant.name) for node in self.declared.nodes)
        return self.bids_on(chain.from_iterable(cheapest))

    def bids_on(self, routes: Iterable[Route]) -> list[RouteBid]:
        """On each route, a bid for each cumulative step whose price covers the route's cost."""
        return sealed_bids.on_routes(self.declared.demand, routes)

    def product_bids(self, most: int) -> list[ProductBid]:
        """Bids for its best flows if it had the sale to itself, each route's margin spread evenly over its products.

        Where that makes too many bids on a product, the lowest ones merge at the lowest of their prices.
        """
        offer = self.sale or Offer(np.zeros(len(self.grid.products)), self.grid.capacity)
        return sealed_bids.on_products(self._standing(offer.earlier), offer, most)
