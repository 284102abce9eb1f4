from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from pipecap import Demand, InputError, Network, Participant, Scenario, load_network, option


@attrs.frozen(kw_only=True)
class Shaken(Network):
    """Base of the networks that draw shocks around a scenario."""

    demand_shock: float = option(0.1, "The spread of each participant's quantities.", minimum=0, maximum=2)
    value_shock: float = option(0.05, "The spread of each participant's prices.", minimum=0, maximum=2)
    price_shock: float = option(0.05, "The spread of each source's price.", minimum=0, maximum=2)

    def shake(self, scenario: Scenario, rng: np.random.Generator) -> Scenario:
        def factors(spread: float, count: int) -> Any:
            """Log-normal, with a mean of 1."""
            return rng.lognormal(-(spread**2) / 2, spread, count).tolist()

        if not (self.demand_shock or self.value_shock or self.price_shock):
            return scenario
        people, sources = scenario.participants, scenario.grid.sources
        quantities, values = factors(self.demand_shock, len(people)), factors(self.value_shock, len(people))
        participants = [
            Participant(
                person.name,
                [
                    Demand(step.node, step.price * value, step.quantity * quantity, period=step.period)
                    for step in person.demand
                ],
            )
            for person, quantity, value in zip(people, quantities, values, strict=True)
        ]
        names = dict.fromkeys(source.id for source in sources)
        prices = dict(zip(names, factors(self.price_shock, len(names)), strict=True))
        shaken = [attrs.evolve(source, price=source.price * prices[source.id]) for source in sources]
        return attrs.evolve(scenario, grid=attrs.evolve(scenario.grid, sources=shaken), participants=participants)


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
        # Loaded here, so that a file is read once and travels to the workers.
        object.__setattr__(
            self, "_network", load_network(self.base.replace(";", ",") if "=" in self.base else self.base)
        )

    def scenario(self, rng: np.random.Generator) -> Scenario:
        return self.shake(self._network.scenario(rng), rng)

    def other_demand(self, scenario: Scenario, rng: np.random.Generator) -> Sequence[Participant] | None:
        base = self._network.other_demand(scenario, rng)
        return base and self.shake(attrs.evolve(scenario, participants=base), rng).participants
