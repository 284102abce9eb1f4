"""A participant's private desk, where its bidding strategy works out answers."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pipecap.model import Array, Demand, Grid, Offer, Participant, ProductBid, RouteBid
from pipecap.solvers.flows import Planner, left_over, per_product
from pipecap.solvers.routes import cheapest_routes, split_into_routes

_EQUAL = 1e-12


class Seat:
    """What one participant knows in one auction, and its best answers by its declared valuation."""

    def __init__(
        self,
        grid: Grid,
        participant: Participant,
        declare: Callable[["Seat"], Participant],
        make_rng: Callable[[], np.random.Generator],
    ) -> None:
        self.grid = grid
        self.participant = participant
        """Its true demand."""
        self._declare, self._make_rng = declare, make_rng
        self._positions: dict[tuple[bytes, ...], tuple[Planner, Array]] = {}

    @cached_property
    def rng(self) -> np.random.Generator:
        """Its own random stream, the same under every mechanism."""
        return self._make_rng()

    @cached_property
    def declared(self) -> Participant:
        """The demand that it acts on, from `Bidder.valuation`."""
        return self._declare(self)

    def _position(self, earlier: tuple[Array, ...]) -> tuple[Planner, Array]:
        """After each round it commits to its best flows. Return the demand and the rights that are left."""
        key = tuple([won.tobytes() for won in earlier])
        if key not in self._positions:
            if earlier:
                planner, spare = self._position(earlier[:-1])
                rights = spare + per_product(earlier[-1], planner.products)
                flows, served = planner.ship(rights)
                self._positions[key] = planner.after(served), left_over(rights, flows[: planner.products])
            else:
                planner = Planner(self.grid, self.declared)
                self._positions[key] = planner, planner.nothing
        return self._positions[key]

    def _problem(self, offer: Offer, leftovers: bool) -> tuple[Planner, Array, Array, Array]:
        planner, spare = self._position(offer.earlier)
        held, limit = spare if leftovers else planner.nothing, per_product(offer.limit, planner.products)
        if offer.held is not None:
            held = held + offer.held
        if offer.minimum is not None:  # what it must buy anyway is as good as held
            held, limit = held + offer.minimum, left_over(limit, offer.minimum)
        return planner, held, limit, per_product(offer.prices, planner.products)

    def best_volumes(self, offer: Offer, *, leftovers: bool = True) -> Array:
        """The volumes that serve its best flows, if it gets all that it bids for.

        With `leftovers` false it overlooks its unused rights from earlier rounds.
        """
        planner, held, limit, prices = self._problem(offer, leftovers)
        bought = planner.buy(held, limit, prices, offer.opening)
        return bought if offer.minimum is None else np.where(bought == limit, offer.limit, bought + offer.minimum)

    def steps_unchanged(self, offer: Offer, rise: float, *, leftovers: bool = True) -> int:
        """For how many rises of all prices `best_volumes` would still ask for the offer's whole limit."""
        planner, held, limit, prices = self._problem(offer, leftovers)
        return planner.steps_unchanged(held, limit, prices, rise)

    def route_bids(self, routes: int) -> list[RouteBid]:
        """On each of the cheapest routes, a bid for each cumulative step whose price covers the route's cost."""
        curves: dict[str, list[Demand]] = {}
        for step in self.declared.demand:
            if step.quantity > 0:
                curves.setdefault(step.node, []).append(step)
        bids = []
        for node, curve in curves.items():
            for route in cheapest_routes(self.grid, node, routes, self.participant.name):
                quantity = value = 0.0
                for step in curve:
                    margin = step.price - route.cost
                    if margin < -_EQUAL * step.price:
                        break
                    quantity += step.quantity
                    value += step.quantity * margin if margin > _EQUAL * step.price else 0.0
                    bids.append(RouteBid(route, quantity, value))
        return bids

    def product_bids(self, most: int) -> list[ProductBid]:
        """Bids for its best flows on an empty grid, with each route's margin spread evenly over its products.

        Where that makes too many bids on a product, the lowest ones merge at the lowest of their prices.
        """
        grid, demand = self.grid, self.declared.demand
        flows, served = self._position(())[0].ship(grid.capacity.copy())
        wanted: dict[int, list[tuple[float, float]]] = {}
        for step, route, quantity in split_into_routes(grid, flows, demand, served):
            margin = demand[step].price - route.cost
            products = [link for link in route.links if link < len(grid.products)]
            contested = [link for link in products if grid.links[link].participant is None]
            if margin > _EQUAL * demand[step].price:
                for link in products:
                    price = margin / len(contested) if link in contested else 0.0
                    wanted.setdefault(link, []).append((price, quantity))
        bids = []
        for product, pieces in sorted(wanted.items()):
            pieces.sort(reverse=True)
            if len(pieces) > most:
                pieces[most - 1 :] = [(pieces[-1][0], sum(quantity for _, quantity in pieces[most - 1 :]))]
            bids += [ProductBid(product, quantity, price) for price, quantity in pieces]
        return bids
