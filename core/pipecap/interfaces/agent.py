"""A bidder as a mechanism meets it: checked answers, and no true values."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from functools import cached_property, lru_cache, partial
from operator import attrgetter
from typing import Any

import attrs
import numpy as np

from pipecap.errors import PipecapError, PluginError, blame
from pipecap.interfaces.bidder import Bidder
from pipecap.interfaces.flat_products import FlatProduct
from pipecap.interfaces.outlooks import NO_OUTLOOK, PLAIN_OUTLOOK, CurrentOutlook, tactics_of
from pipecap.interfaces.plugin import name_of
from pipecap.interfaces.seat import GetForwards, Seat
from pipecap.model import Array, Grid, Offer, Outlook, Participant, Policy, ProductBid, Route, RouteBid
from pipecap.sale import Sale
from pipecap.solvers.graph import graph_of
from pipecap.solvers.tolerances import FOR_EVER

ANSWERS = ("outlook", "volumes", "patience", "route_bids", "product_bids")
_methods_of = attrgetter(*ANSWERS)
_fields_of = attrgetter(*attrs.fields_dict(Offer))
_EARLIER = list(attrs.fields_dict(Offer)).index("earlier")


@lru_cache(maxsize=64)
def _keeps_patience(bidder: type) -> bool:
    """A class's `patience` says nothing about the `volumes` of its subclasses."""
    return "patience" in next(vars(base) for base in bidder.__mro__ if vars(base).keys() & {"patience", "volumes"})


@lru_cache(maxsize=64)
def _inherited(methods: tuple[object, ...]) -> frozenset[str]:
    """The base class's answers need no checking, and the kernels can give them for many bidders at once."""
    return frozenset(
        answer for answer, method in zip(ANSWERS, methods, strict=True) if method is getattr(Bidder, answer)
    )


def _blaming(bidder: Bidder, seat: Seat) -> blame:
    return blame(lambda: f"bidder {name_of(type(bidder))!r} (for {seat.participant.name})")


def _own_demand(answer: object, method: str, name: str, grid: Grid) -> Participant:
    if not isinstance(answer, Participant) or answer.name != name:
        raise PluginError(f"{method} must return a Participant named {name!r}")
    if strange := sorted(set(answer.nodes) - set(grid.nodes)):
        raise PluginError(f"it declared demand at unknown node {strange[0]!r}")
    return answer


def _declare(bidder: Bidder, seat: Seat) -> Participant:
    with _blaming(bidder, seat):
        answer, truth = bidder.valuation(seat), seat.participant
        return truth if answer is truth else _own_demand(answer, "valuation", truth.name, seat.grid)


def _checked(outlook: object, seat: Seat) -> Outlook:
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


class Agent:
    """One participant, with the strategy that it plays."""

    def __init__(
        self,
        grid: Grid,
        participant: Participant,
        bidder: Bidder,
        make_rng: Callable[[], np.random.Generator],
        forwards: GetForwards,
    ) -> None:
        self.name = participant.name
        self._bidder, self._inherited = bidder, _inherited(_methods_of(type(bidder)))
        self._current, self._was_asked = NO_OUTLOOK, False
        if "outlook" not in self._inherited:
            self._current = CurrentOutlook(self._outlook)
        self._grid, self._participant, self._make_rng, self._forwards = grid, participant, make_rng, forwards

    @cached_property
    def _seat(self) -> Seat:
        """A truthful bidder on the fast path never needs one."""
        declare = partial(_declare, self._bidder)
        return Seat(self._grid, self._participant, declare, self._current, self._make_rng, self._forwards)

    def _asking(self) -> blame:
        """Around each question that its strategy answers itself."""
        self._was_asked = True
        return _blaming(self._bidder, self._seat)

    def _outlook(self, offer: Offer) -> Outlook:
        with self._asking():
            return _checked(self._bidder.outlook(self._seat, _private(offer)) or PLAIN_OUTLOOK, self._seat)

    def demand(self) -> Participant:
        """Its declared demand curves."""
        return self._participant if type(self._bidder).valuation is Bidder.valuation else self._seat.declared

    def volumes(self, offer: Offer) -> Array:
        """The volume that it bids on each product, held to the offer's bounds."""
        if "volumes" in self._inherited:
            return self._seat.best_volumes(offer)
        with self._asking():
            volumes = np.asarray(self._bidder.volumes(self._seat, _private(offer)), np.float64)
            if volumes.shape != offer.limit.shape or not np.isfinite(volumes).all():
                raise PluginError("volumes must return one finite number for each product")
        return np.minimum(np.maximum(volumes, 0.0 if offer.minimum is None else offer.minimum), offer.limit)

    def patience(self, offer: Offer, rise: float) -> int:
        """For how many further steps it will bid the offer's whole limit, if no price gains over `rise` a step."""
        if not _keeps_patience(type(self._bidder)):
            return 0
        if "patience" in self._inherited:
            return self._bidder.patience(self._seat, offer, rise)
        with _blaming(self._bidder, self._seat):
            return max(0, int(min(self._bidder.patience(self._seat, _private(offer), rise), FOR_EVER)))

    def route_bids(self, routes: int) -> Sequence[RouteBid]:
        """Its route-quantity bids, on at most `routes` routes to each node."""
        if "route_bids" in self._inherited:
            return self._seat.route_bids(routes)
        with self._asking():
            bids = list(self._bidder.route_bids(self._seat, routes))
            named = {bid.route for bid in bids}
            if not all(self._is_path(route) for route in named):
                raise PluginError("it bid on a route that is no path from a source that it may use")
            carrier = graph_of(self._seat.grid).carrier  # a route is one route, over bookings or beside them
            paths = {(route.node, *carrier[list(route.links)].tolist()) for route in named}
            if max(Counter(node for node, *_ in paths).values(), default=0) > routes:
                raise PluginError(f"it bid on more than {routes} routes to one node")
            if not all(0 < bid.quantity < math.inf and math.isfinite(bid.value) for bid in bids):
                raise PluginError("a route bid needs a positive quantity and a finite value")
            return bids

    def _is_path(self, route: Route) -> bool:
        links = [self._seat.grid.links[link] for link in route.links if link >= 0]
        stops = [link.to_node for link in links]
        return (
            0 < len(set(stops)) == len(route.links)
            and [link.from_node for link in links] == [None, *stops[:-1]]
            and stops[-1] == route.node
            and all(link.participant in (None, self.name) for link in links)
        )

    def product_bids(self, most: int, offer: Offer | None = None) -> Sequence[ProductBid]:
        """Its sealed bids on single products, at most `most` on each. The `offer` says what is on sale, if not all."""
        self._seat.sale = offer and _private(offer)
        with _blaming(self._bidder, self._seat) if "product_bids" in self._inherited else self._asking():
            bids = list(self._bidder.product_bids(self._seat, most))
            grid = self._seat.grid
            for product, count in Counter(bid.product for bid in bids).items():
                if not 0 <= product < len(grid.products) or grid.links[product].participant not in (None, self.name):
                    raise PluginError(f"it bid on product number {product}, which is not on sale to it")
                if count > most:
                    raise PluginError(f"it placed more than {most} bids on {grid.products[product]!r}")
            if not all(0 <= bid.minimum <= bid.quantity < math.inf and 0 <= bid.price < math.inf for bid in bids):
                raise PluginError("a product bid needs a finite price and 0 <= minimum <= quantity")
            return bids


# What follows is for the core. It is not among an Agent's methods, as no mechanism may know it.


def default_answers(agent: Agent) -> frozenset[str]:
    """The questions that its strategy leaves to the base class."""
    return agent._inherited


def current_outlook(agent: Agent) -> CurrentOutlook:
    return agent._current


def true_demand(agent: Agent) -> Participant:
    return agent._participant


def seat_of(agent: Agent) -> Seat:
    return agent._seat


def flat_demand(agent: Agent, product: FlatProduct) -> Participant:
    with agent._asking():
        answer = agent._bidder.flat_demand(agent._seat, product)
        return _own_demand(answer, "flat_demand", agent.name, agent._grid.folded or agent._grid)


def tell_sale(agent: Agent, own: Sale) -> None:
    """Its row of the sale. If it worked that out from its awards, a release could leave it a rounding apart."""
    agent._seat._sales[tuple([won.tobytes() for won in own.rounds])] = own


def route_bids_later(agent: Agent, grid: Grid, declared: Participant, routes: int) -> Sequence[RouteBid]:
    """Its strategy's own bids in a later sale, whose grid holds what it has won, for the demand that is left."""
    agent._was_asked, later = True, copy(agent)
    later._seat = Seat(grid, agent._participant, lambda seat: declared, NO_OUTLOOK, agent._make_rng, agent._forwards)
    return later.route_bids(routes)


def unasked(agent: Agent) -> list[str]:
    """The answers of its own, if it was asked for none of them and so played just as a truthful bidder would."""
    if agent._was_asked or len(agent._inherited) == len(ANSWERS):
        return []
    with suppress(PipecapError):
        if agent.demand() == agent._participant:
            return [answer for answer in ANSWERS if answer not in {*agent._inherited, "patience"}]
    return []


def is_truthful(agent: Agent) -> bool:
    outlook = agent._current.outlook
    neutral = (
        outlook.worth is None
        and outlook.policy is None
        and tactics_of(outlook, False) == tactics_of(PLAIN_OUTLOOK, False)
    )
    plain = agent._inherited >= {"volumes", "route_bids", "product_bids"}
    return plain and neutral and outlook.lasting and agent.demand() == agent._participant


def _private(offer: Offer) -> Offer:
    """A copy, so that a strategy cannot write into the mechanism's books."""
    fields: list[Any] = [field.copy() if type(field) is np.ndarray else field for field in _fields_of(offer)]
    fields[_EARLIER] = tuple([won.copy() for won in offer.earlier])
    return Offer(*fields)
