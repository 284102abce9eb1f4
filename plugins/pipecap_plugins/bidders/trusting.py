import attrs

from pipecap import Bidder, FlatProduct, Participant, Seat, option


@attrs.frozen
class Trusting(Bidder):
    """Under a calendar, counts on buying later even where a pipeline will be full.

    It expects to pay the forward price then, so it offers less for a long product. Otherwise it is truthful.
    """

    name = "trusting"
    trust: float = option(1.0, "How far it counts on that. With 0 it is `truthful`.", minimum=0, maximum=1)

    def flat_demand(self, seat: Seat, product: FlatProduct) -> Participant:
        return product.worth_to(seat.participant, self.trust)
