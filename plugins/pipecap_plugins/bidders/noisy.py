import attrs

from pipecap import Bidder, Participant, Seat, option


@attrs.frozen
class Noisy(Bidder):
    """Misjudges its values.

    Each step's price is multiplied by a log-normal factor with a mean of 1. The draws depend on the seed and the
    scenario, and are the same under every mechanism.
    """

    name = "noisy"
    spread: float = option(0.1, "The standard deviation of the factor's logarithm.", minimum=0, maximum=2)

    def valuation(self, seat: Seat) -> Participant:
        truth = seat.participant
        errors = seat.rng.lognormal(-(self.spread**2) / 2, self.spread, len(truth.demand)).tolist()
        steps = [attrs.evolve(step, price=step.price * error) for step, error in zip(truth.demand, errors, strict=True)]
        return Participant(truth.name, steps)
