from collections.abc import Sequence

import attrs
import numpy as np

from pipecap import Demand, InputError, Network, Participant, Scenario, load_network, option


def _factors(rng: np.random.Generator, spread: float, count: int) -> list[float]:
    """Draw log-normal factors with a mean of 1."""
    factors: list[float] = rng.lognormal(-(spread**2) / 2, spread, count).tolist()
    return factors


def _scaled(participant: Participant, quantity_factor: float, price_factor: float) -> Participant:
    demand = [
        Demand(step.node, step.price * price_factor, step.quantity * quantity_factor, period=step.period)
        for step in participant.demand
    ]
    return Participant(participant.name, demand)


@attrs.frozen(kw_only=True)
class Shaken(Network):
    """Base of the networks that draw shocks around a scenario."""

    demand_shock: float = option(0.1, "The spread of each participant's quantities.", minimum=0, maximum=2)
    value_shock: float = option(0.05, "The spread of each participant's prices.", minimum=0, maximum=2)
    price_shock: float = option(0.05, "The spread of each source's price.", minimum=0, maximum=2)

    def shake(self, scenario: Scenario, rng: np.random.Generator) -> Scenario:
        """The scenario with a random factor on each participant's quantities and prices, and on each source's price."""
        if not (self.demand_shock or self.value_shock or self.price_shock):
            return scenario

        count = len(scenario.participants)
        quantity_factors = _factors(rng, self.demand_shock, count)
        value_factors = _factors(rng, self.value_shock, count)
        participants = [
            _scaled(participant, quantity_factors[number], value_factors[number])
            for number, participant in enumerate(scenario.participants)
        ]

        # A source's rows for several periods share its id, and so its factor.
        ids = dict.fromkeys(source.id for source in scenario.grid.sources)
        price_factors = dict(zip(ids, _factors(rng, self.price_shock, len(ids)), strict=True))
        sources = [attrs.evolve(one, price=one.price * price_factors[one.id]) for one in scenario.grid.sources]

        grid = attrs.evolve(scenario.grid, sources=sources)
        return attrs.evolve(scenario, grid=grid, participants=participants)


@attrs.frozen(kw_only=True)
class Shocks(Shaken):
    """Random demand and prices around a given scenario.

    It turns one file into a distribution. Each participant's quantities, its prices, and each source's price are
    multiplied by independent log-normal factors with a mean of 1. A spread is the standard deviation of their
    logarithm, so 0.1 is about 10%. A factor holds for all periods.
    """

    name = "shocks"
    base: str = option("paper-example", "A scenario's path, or a network's spec with ; between its options.")
    _network: Network = attrs.field(init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        if not self.base:
            raise InputError("base needs a scenario's path or a network's name")
        base = self.base.replace(";", ",") if "=" in self.base else self.base
        # Loaded here, so that a file is read once and travels to the workers.
        object.__setattr__(self, "_network", load_network(base))

    def scenario(self, rng: np.random.Generator) -> Scenario:
        return self.shake(self._network.scenario(rng), rng)

    def other_demand(self, scenario: Scenario, rng: np.random.Generator) -> Sequence[Participant] | None:
        participants = self._network.other_demand(scenario, rng)
        if not participants:
            return participants
        return self.shake(attrs.evolve(scenario, participants=participants), rng).participants
