"""A bidder as a mechanism meets it: checked answers, and no true values."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from functools import cached_property, lru_cache, partial
from operator import attrgetter
from typing import Any

import attrs
import numpy as np

from pipecap.bidding.flat_products import FlatProduct, GetForwards
from pipecap.bidding.outlooks import NO_OUTLOOK, PLAIN_OUTLOOK, CurrentOutlook, tactics_of
from pipecap.errors import PipecapError, PluginError, blame
from pipecap.interfaces import answer_checks as checks
from pipecap.interfaces.bidder import Bidder
from pipecap.interfaces.plugin import name_of
from pipecap.interfaces.seat import Seat, key_of
from pipecap.model import Array, Grid, Offer, Outlook, Participant, ProductBid, RouteBid
from pipecap.solvers.tolerances import FOR_EVER
from pipecap.standing import Standing

ANSWERS = ("outlook", "volumes", "patience", "route_bids", "product_bids")
_methods_of = attrgetter(*ANSWERS)
_fields_of = attrgetter(*attrs.fields_dict(Offer))
_EARLIER = list(attrs.fields_dict(Offer)).index("earlier")


@lru_cache(maxsize=64)
def _keeps_patience(bidder: type) -> bool:
    """Whether its `patience` can be trusted. That of a class says nothing about the `volumes` of its subclasses."""
    for base in bidder.__mro__:
        if "patience" in vars(base):
            return True
        if "volumes" in vars(base):
            return False
    return False


@lru_cache(maxsize=64)
def _inherited(methods: tuple[object, ...]) -> frozenset[str]:
    """The answers that are the base class's. They need no checking, and the kernels give them for many at once."""
    return frozenset(
        answer for answer, method in zip(ANSWERS, methods, strict=True) if method is getattr(Bidder, answer)
    )


def _blaming(bidder: Bidder, seat: Seat) -> blame:
    return blame(lambda: f"bidder {name_of(type(bidder))!r} (for {seat.participant.name})", is_bidder=True)


def _declare(bidder: Bidder, seat: Seat) -> Participant:
    with _blaming(bidder, seat):
        answer = bidder.valuation(seat)
        if answer is seat.participant:
            return answer
        return checks.checked_demand(answer, "valuation", seat.participant.name, seat.grid)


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
        self._grid = grid
        self._participant = participant
        self._bidder = bidder
        self._make_rng = make_rng
        self._forwards = forwards
        self._inherited = _inherited(_methods_of(type(bidder)))
        self._current = NO_OUTLOOK if "outlook" in self._inherited else CurrentOutlook(self._outlook)
        self._was_asked = False

    @cached_property
    def _seat(self) -> Seat:
        """Its strategy's desk. It is made on first use, as a truthful bidder on the fast path never needs one."""
        declare = partial(_declare, self._bidder)
        return Seat(self._grid, self._participant, declare, self._current, self._make_rng, self._forwards)

    def _asking(self) -> blame:
        """A context for each question that its strategy answers itself, and so takes the blame for."""
        self._was_asked = True
        return _blaming(self._bidder, self._seat)

    def _outlook(self, offer: Offer) -> Outlook:
        with self._asking():
            outlook = self._bidder.outlook(self._seat, _private(offer))
            return checks.checked_outlook(outlook or PLAIN_OUTLOOK, self._seat)

    def demand(self) -> Participant:
        """Its declared demand curves."""
        if type(self._bidder).valuation is Bidder.valuation:
            return self._participant
        return self._seat.declared

    def volumes(self, offer: Offer) -> Array:
        """The volume that it bids on each product, held to the offer's bounds."""
        if "volumes" in self._inherited:
            return self._seat.best_volumes(offer)
        with self._asking():
            volumes = np.asarray(self._bidder.volumes(self._seat, _private(offer)), np.float64)
            if volumes.shape != offer.limit.shape or not np.isfinite(volumes).all():
                raise PluginError("volumes must return one finite number for each product")
        minimum = 0.0 if offer.minimum is None else offer.minimum
        return np.minimum(np.maximum(volumes, minimum), offer.limit)

    def patience(self, offer: Offer, rise: float) -> int:
        """For how many further steps it will bid the offer's whole limit, if no price gains over `rise` a step."""
        if not _keeps_patience(type(self._bidder)):
            return 0
        if "patience" in self._inherited:
            return self._bidder.patience(self._seat, offer, rise)
        with _blaming(self._bidder, self._seat):
            steps = self._bidder.patience(self._seat, _private(offer), rise)
            return max(0, int(min(steps, FOR_EVER)))

    def route_bids(self, routes: int) -> Sequence[RouteBid]:
        """Its route-quantity bids, on at most `routes` routes to each node."""
        if "route_bids" in self._inherited:
            return self._seat.route_bids(routes)
        with self._asking():
            bids = list(self._bidder.route_bids(self._seat, routes))
            checks.check_route_bids(bids, routes, self._seat)
            return bids

    def product_bids(self, most: int, offer: Offer | None = None) -> Sequence[ProductBid]:
        """Its sealed bids on single products, at most `most` on each. The `offer` says what is on sale, if not all."""
        self._seat.sale = offer and _private(offer)
        is_default = "product_bids" in self._inherited
        with _blaming(self._bidder, self._seat) if is_default else self._asking():
            bids = list(self._bidder.product_bids(self._seat, most))
            checks.check_product_bids(bids, most, self._seat)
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
    """What its strategy says that a long product is worth."""
    with agent._asking():
        answer = agent._bidder.flat_demand(agent._seat, product)
        return checks.checked_demand(answer, "flat_demand", agent.name, agent._grid.folded or agent._grid)


def tell_standing(agent: Agent, own: Standing) -> None:
    """Tell it where it stands. If it worked that out from its awards, a release could leave it a rounding apart."""
    agent._seat._standings[key_of(own.rounds)] = own


def route_bids_later(agent: Agent, grid: Grid, declared: Participant, routes: int) -> Sequence[RouteBid]:
    """Its strategy's own bids in a later sale, whose grid holds what it has won, for the demand that is left."""
    agent._was_asked = True
    later = copy(agent)
    later._seat = Seat(grid, agent._participant, lambda seat: declared, NO_OUTLOOK, agent._make_rng, agent._forwards)
    return later.route_bids(routes)


def unasked(agent: Agent) -> list[str]:
    """The answers of its own, if it was asked for none of them and so played just as a truthful bidder would."""
    if agent._was_asked or len(agent._inherited) == len(ANSWERS):
        return []
    with suppress(PipecapError):
        if agent.demand() == agent._participant:
            return [answer for answer in ANSWERS if answer not in agent._inherited and answer != "patience"]
    return []


def is_truthful(agent: Agent) -> bool:
    """Whether it has declared its true demand, and given the default answer to every question."""
    outlook = agent._current.outlook
    has_plain_outlook = (
        outlook.lasting
        and outlook.worth is None
        and outlook.policy is None
        and tactics_of(outlook, False) == tactics_of(PLAIN_OUTLOOK, False)
    )
    has_default_bids = agent._inherited >= {"volumes", "route_bids", "product_bids"}
    return has_default_bids and has_plain_outlook and agent.demand() == agent._participant


def _private(offer: Offer) -> Offer:
    """A copy, so that a strategy cannot write into the mechanism's books."""
    fields: list[Any] = [field.copy() if type(field) is np.ndarray else field for field in _fields_of(offer)]
    fields[_EARLIER] = tuple([won.copy() for won in offer.earlier])
    return Offer(*fields)
