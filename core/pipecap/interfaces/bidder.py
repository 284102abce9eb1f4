"""How a participant answers a mechanism's questions."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from pipecap.bidding.flat_products import FlatProduct
from pipecap.interfaces.plugin import Plugin, options_of, show_option, summary_of
from pipecap.interfaces.seat import Seat
from pipecap.model import Array, Offer, Outlook, Participant, ProductBid, RouteBid


class Bidder(Plugin):
    """A bidding strategy. One object serves many participants, so it keeps no state.

    By default it is truthful. Every answer follows from `valuation`, unless a subclass overrides that answer.
    """

    kind: ClassVar[str] = "bidder"

    roles: ClassVar[Mapping[str, Sequence[str]]]
    """What pipecap uses this bidder for without being told its name, such as `{"deviation": ["", "factor=2"]}`.

    Each role lists settings of the options, as in a spec. An empty string stands for the defaults.

    - `start`: what all play at first. If nobody can gain against it, there is no search.
    - `family`: the bidder whose options the search tunes.
    - `learner`: the bidder that the verifier trains.
    - `deviation`: tried by the verifier and by `exploit`.
    - `tactic`: options of the learner that pay only together. The verifier adds them to a player's strategy.
    - `ring`: tried by `exploit` where several act together.
    - `route-choice`: tried by `check` against a claim to be strategy-proof.

    Roles count for built-ins and for bidders from a plugin file, and a subclass does not inherit them. The first three
    have one holder each, so a plugin takes the place of the built-in.
    """

    def valuation(self, seat: Seat) -> Participant:
        """The demand that it acts as if it had. The truth is `seat.participant`."""
        return seat.participant

    def flat_demand(self, seat: Seat, product: FlatProduct) -> Participant:
        """Under a calendar, what a long product is worth to it. In that sale, this is its `seat.participant`."""
        return product.worth_to(seat.participant)

    def outlook(self, seat: Seat, offer: Offer) -> Outlook | None:
        """How it departs from its plain best flows. Unlike its own `volumes`, this keeps it on the fast path.

        It is asked at a round's opening, and once more when the first step's demand has been published.
        """
        return None

    def volumes(self, seat: Seat, offer: Offer) -> Array:
        """The volume that it bids on each product."""
        return seat.best_volumes(offer)

    def patience(self, seat: Seat, offer: Offer, rise: float) -> int:
        """For how many further steps it is sure to bid the offer's whole limit, if no price gains over `rise` a step.

        A clock does not ask again until then. A subclass with its own `volumes` is asked at every step, unless
        it overrides this too.
        """
        return seat.steps_unchanged(offer, rise)

    def route_bids(self, seat: Seat, routes: int) -> Sequence[RouteBid]:
        """Route-quantity bids, on at most `routes` routes to each of its nodes.

        A subclass that overrides this is asked once, and adds no routes as the auction goes.
        """
        return seat.route_bids(routes)

    def product_bids(self, seat: Seat, most: int) -> Sequence[ProductBid]:
        """Sealed bids on single products, at most `most` on each."""
        return seat.product_bids(most)

    def in_words(self) -> str:
        """What it does with this object's options, for the report on an equilibrium."""
        settings = [f"{key} {show_option(getattr(self, field.name))}" for key, field in options_of(type(self)).items()]
        return f"{summary_of(self).rstrip('.')} ({', '.join(settings)})." if settings else summary_of(self)
