"""A participant's private desk, where its bidding strategy works out answers."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pipecap.model import Array, Demand, Grid, Offer, Outlook, Participant, ProductBid, Route, RouteBid
from pipecap.model.values import frozen_array
from pipecap.solvers.flows import NODE, PRICE, Demands, best_flows, left_over, per_product
from pipecap.solvers.kernels import kernel
from pipecap.solvers.routes import cheapest_routes, split_into_routes

_EQUAL = 1e-12
PLAIN = Outlook(lasting=True)


def tactics_of(outlook: Outlook, movable: bool) -> tuple[float, float, float]:
    """As the kernel reads them. Where bids can move, there is nothing to guard against."""
    return (1.0, 0.0, 0.0) if movable else (outlook.caution, outlook.spread, float(outlook.sharing))


class Seat:
    """What one participant knows in one auction, and its best answers by its declared valuation."""

    def __init__(
        self,
        grid: Grid,
        participant: Participant,
        declare: Callable[["Seat"], Participant],
        foresee: Callable[["Seat", Offer], Outlook] | None,
        make_rng: Callable[[], np.random.Generator],
    ) -> None:
        self.grid = grid
        self.participant = participant
        """Its true demand."""
        self.sale: Offer | None = None
        """What is on sale while it is asked for `product_bids`, if that is not simply the whole grid."""
        self._declare, self._foresee, self._make_rng = declare, foresee, make_rng
        self._positions: dict[tuple[bytes, ...], tuple[Demands, Array]] = {}
        self._fill_rates: dict[int, Array] = {}  # by round: what each product could serve when last over-asked
        self._first_demands: dict[int, Array] = {}  # by round
        self._delivered: dict[bytes, Array] = {}
        self._declared: Participant | None = None
        self._outlook = PLAIN
        self._stage: object = None

    @cached_property
    def rng(self) -> np.random.Generator:
        """Its own random stream, the same under every mechanism."""
        return self._make_rng()

    @cached_property
    def booked(self) -> Array:
        """What it holds of each product from before the auction. Its default answers count on that."""
        return frozen_array(self.grid.booked([self.participant.name])[0])

    @property
    def declared(self) -> Participant:
        """The demand that it acts on, from `Bidder.valuation`."""
        if self._declared is None:
            self._declared = self._declare(self)
        return self._declared

    def _position(self, earlier: tuple[Array, ...]) -> tuple[Demands, Array]:
        """After each round it commits to its best flows. Return the demand and the rights that are left."""
        key = tuple([won.tobytes() for won in earlier])
        if key not in self._positions:
            products = len(self.grid.products)
            if earlier:
                demands, spare = self._position(earlier[:-1])
                rights = spare + per_product(earlier[-1], products)
                flows, served, _ = demands.plan(rights[None])
                self._positions[key] = demands.after(served), left_over(rights, flows[0, :products])
            else:
                self._positions[key] = Demands.of(self.grid, [self.declared]), self.booked
        return self._positions[key]

    def _look_ahead(self, offer: Offer) -> Outlook:
        stage = (offer.round, len(offer.earlier), offer.demand is None)
        if self._foresee and stage != self._stage:
            self._stage, self._outlook = stage, PLAIN  # the strategy may ask for its plain answers meanwhile
            self._outlook = self._foresee(self, offer)
            if self._outlook.lasting:
                self._foresee = None
        return self._outlook

    def _question(self, offer: Offer, leftovers: bool) -> tuple[object, ...]:
        """The arguments of the kernel that answers for its outlook."""
        outlook, (demands, spare) = self._look_ahead(offer), self._position(offer.earlier)
        products, rows = len(spare), kernel("bidding")
        position, terms = np.zeros((2, rows.WON + 1, products))
        position[rows.LIMIT] = per_product(offer.limit, products)
        terms[rows.PRICES] = per_product(offer.prices, products)
        if offer.minimum is not None:
            position[rows.MINIMUM] = offer.minimum
        if offer.quoted is not None:
            terms[rows.QUOTED] = offer.quoted
        held = position[rows.WON] = 0.0 if offer.held is None else offer.held
        position[rows.HELD] = spare + held if leftovers else held
        if outlook.caution != 1 or outlook.policy:
            position[rows.OWNED] = sum(offer.earlier, held + self.booked)
        if outlook.sharing:
            fill = self._fill_rates.setdefault(offer.round, np.ones(products))
            if offer.offered is not None and offer.demand is not None:
                np.divide(offer.offered, offer.demand, out=fill, where=offer.demand > offer.offered)
            terms[rows.FILL] = fill
        table = demands.table
        if outlook.worth is not None:
            table = table.copy()
            table[:, PRICE] = outlook.worth
        problem = (*demands.graph.arrays, table, demands.access[0])
        if outlook.policy is None:
            return *problem, np.array(tactics_of(outlook, offer.movable)), position, terms

        position[rows.BID] = offer.limit if offer.bid is None else offer.bid
        terms[rows.PUBLISHED] = self.grid.capacity if offer.offered is None else offer.offered
        # Where a mechanism publishes no totals, the bidder sees nothing left over.
        terms[rows.DEMAND] = terms[rows.PUBLISHED] + position[rows.BID] if offer.demand is None else offer.demand
        if not offer.opening:
            terms[rows.FIRST_DEMAND] = self._first_demands.setdefault(offer.round, terms[rows.DEMAND].copy())
        time = np.array(
            [1 if offer.opening else max(offer.step, 2) if offer.step else 3, offer.round, offer.rounds_left]
        )
        decided = np.empty((len(outlook.policy.weights) + 1, products))
        kernel("policy").decide(*problem, outlook.policy.weights.copy(), position, terms, time, decided)
        return *problem, decided, position, terms, time

    def best_volumes(self, offer: Offer, *, leftovers: bool = True) -> Array:
        """The volumes that serve its best flows under its outlook, if it gets all that it bids for.

        With `leftovers` false it overlooks its unused rights from earlier rounds.
        """
        question = self._question(offer, leftovers)
        if self._outlook.policy:
            return np.asarray(kernel("policy").volumes(*question))
        return np.asarray(kernel("bidding").volumes(*question, offer.opening, offer.rise))

    def steps_unchanged(self, offer: Offer, rise: float, *, leftovers: bool = True) -> int:
        """For how many rises of all prices `best_volumes` would still ask for the offer's whole limit.

        With a policy it promises none, as it may answer any change in the totals.
        """
        if self._look_ahead(offer).policy:
            return 0
        return int(kernel("bidding").patience(*self._question(offer, leftovers), rise))

    def delivered_costs(self, prices: ArrayLike | None = None) -> Array:
        """For each step of its declared demand, the least cost of gas there, with these prices on the products.

        An infinite price closes a product. The cost is infinite where no route is left.
        """
        products = len(self.grid.products)
        added = np.zeros(products) if prices is None else per_product(prices, products)
        if (key := added.tobytes()) not in self._delivered:
            demands = self._position(())[0]
            graph, cost = demands.graph, demands.graph.cost.copy()
            cost[:products] += added
            least = kernel("route").cheapest_tree(graph.table, graph.nodes, cost, demands.access[0])[0]
            self._delivered[key] = least[demands.table[:, NODE].astype(np.intp)]
        return self._delivered[key].copy()

    def best_routes(self) -> list[tuple[Demand, Route, float]]:
        """Its best flows with the grid to itself: each step of demand with a route that serves it, and how much."""
        demand, best = self.declared.demand, best_flows(self.grid, self.declared)
        pieces = split_into_routes(self.grid, best.flows, demand, best.served)
        return [(demand[step], route, quantity) for step, route, quantity in pieces]

    def route_bids(self, routes: int) -> list[RouteBid]:
        """Its bids on the cheapest routes to each of its nodes."""
        name, nodes = self.participant.name, self.declared.nodes
        return self.bids_on(route for node in nodes for route in cheapest_routes(self.grid, node, routes, name))

    def bids_on(self, routes: Iterable[Route]) -> list[RouteBid]:
        """On each route, a bid for each cumulative step whose price covers the route's cost."""
        bids = []
        for route in routes:
            quantity = value = 0.0
            for step in (step for step in self.declared.demand if step.node == route.node and step.quantity > 0):
                margin = step.price - route.cost
                if margin < -_EQUAL * step.price:
                    break
                quantity += step.quantity
                value += step.quantity * margin if margin > _EQUAL * step.price else 0.0
                bids.append(RouteBid(route, quantity, value))
        return bids

    def product_bids(self, most: int) -> list[ProductBid]:
        """Bids for its best flows if it had the sale to itself, each route's margin spread evenly over its products.

        Where that makes too many bids on a product, the lowest ones merge at the lowest of their prices.
        """
        grid, demand, products = self.grid, self.declared.demand, len(self.grid.products)
        sale = self.sale or Offer(np.zeros(products), grid.capacity)
        quoted = np.zeros(products, np.bool_) if sale.quoted is None else sale.quoted
        demands, spare = self._position(sale.earlier)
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
                    if covered < quantity * (1 - 1e-10):
                        lacking[link] = quantity - covered
            contested = [link for link in lacking if grid.links[link].participant is None]
            for link, volume in lacking.items() if margin > _EQUAL * demand[step].price else ():
                wanted.setdefault(link, []).append((margin / len(contested) if link in contested else 0.0, volume))

        bids = []
        for product, pieces in sorted(wanted.items()):
            pieces.sort(reverse=True)
            if len(pieces) > most:
                pieces[most - 1 :] = [(pieces[-1][0], sum(quantity for _, quantity in pieces[most - 1 :]))]
            bids += [ProductBid(product, quantity, price) for price, quantity in pieces]
        return bids
