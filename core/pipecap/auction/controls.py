"""The two controls that a referee would ask for, as changes to a scenario, and the scores by which they are judged."""

from typing import Literal, TypeAlias

import attrs
import numpy as np

from pipecap.interfaces import Metric
from pipecap.kit.accounts import charges_by_product
from pipecap.model import Demand, Outcome, Scenario
from pipecap.solvers.welfare import best_welfare

Control: TypeAlias = Literal["placebo", "nudge"]
CONTROLS: tuple[Control, ...] = ("placebo", "nudge")

NUDGE_SIZE = 0.005
NUDGED_COPIES = 20
COPIES_THAT_MUST_AGREE = 18
DUST = 1e-6
"""In the placebo, a loss or a premium below this share of the market's size is rounding."""


def nudged(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    """The scenario with each price and each quantity of demand moved a little, up or down."""

    def moved(step: Demand) -> Demand:
        price_factor, quantity_factor = rng.uniform(1 - NUDGE_SIZE, 1 + NUDGE_SIZE, 2).tolist()
        return attrs.evolve(step, price=step.price * price_factor, quantity=step.quantity * quantity_factor)

    participants = [attrs.evolve(one, demand=[moved(step) for step in one.demand]) for one in scenario.participants]
    return attrs.evolve(scenario, participants=participants)


# These two are the core's own, as a user's plugin may have taken their names.


class Efficiency(Metric):
    """Welfare as a share of the best possible."""

    name = "efficiency"
    better = "higher"
    unit = "share"

    def measure(self, outcome: Outcome) -> float:
        best = best_welfare(outcome.scenario)
        return outcome.welfare / best if best else 1.0


class Premiums(Metric):
    """What is paid for pipelines, on top of their tariffs."""

    name = "pipeline-revenue"
    unit = "money"

    def measure(self, outcome: Outcome) -> float:
        gas_rent = charges_by_product(outcome)[:, outcome.scenario.grid.directions :].sum()
        premiums = float(outcome.payments.sum() - gas_rent)
        return premiums if abs(premiums) > DUST * outcome.values.sum() else 0.0


PLACEBO_METRICS: dict[str, Metric] = {metric.name: metric for metric in (Efficiency(), Premiums())}
