"""For each kind of plugin: how to exercise it on a scenario, and the checks that are its own."""

import math
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Generic, TypeAlias

import attrs
import numpy as np

from pipecap.auction.chance import Chance
from pipecap.auction.forwards import Forwards
from pipecap.auction.referee import draw, play
from pipecap.auction.settlement import after_trade, settle_alone
from pipecap.auction.venue import Venue
from pipecap.discovery.choices import choose
from pipecap.discovery.registry import in_use, installed
from pipecap.discovery.roles import built_in_holders, users_holders
from pipecap.discovery.specs import AnyPlugin
from pipecap.errors import PipecapWarning, PluginError, blame
from pipecap.files import read_scenario, write_scenario
from pipecap.interfaces import Agent, Bidder, Mechanism, Metric, Network, Seat
from pipecap.interfaces.agent import seat_of
from pipecap.interfaces.plugin import name_of
from pipecap.kit.accounts import charges_by_product
from pipecap.model import Allocation, Demand, Offer, Outcome, Participant, Scenario
from pipecap.model.placebo import placebo
from pipecap.solvers.welfare import best_welfare

Check: TypeAlias = Callable[[Scenario], object]
LEEWAY = 1e-6
# The factors by which a liar multiplies its prices, or else its quantities.
PRICE_LIES = (0.25, 0.5, 0.75, 0.9, 1.1, 1.5, 3.0)
QUANTITY_LIES = (0.5, 0.8, 2.0)


def require(condition: object, fault: str) -> None:
    if not condition:
        raise PluginError(fault)


@attrs.frozen
class Scaling(Bidder):
    """Multiplies its prices and quantities."""

    prices: float = 1.0
    quantities: float = 1.0

    def valuation(self, seat: Seat) -> Participant:
        steps = [
            Demand(step.node, step.price * self.prices, step.quantity * self.quantities)
            for step in seat.participant.demand
        ]
        return Participant(seat.participant.name, steps)


def _truthfully(mechanism: Mechanism | str, scenario: Scenario, chance: Chance | None = None) -> Outcome:
    played = choose(installed(), "mechanism", mechanism)[1]
    return play(played, scenario, [Scaling()] * len(scenario.participants), chance or Chance(0, 0))


def _lies() -> dict[str, Bidder]:
    """The bidders that test strategy-proofness, by what each does."""
    [chooser] = built_in_holders(installed(), "route-choice").values()
    lies = {"naming the routes that have room": chooser}
    for spec, bidder in users_holders(in_use(), "route-choice").items():
        lies[f"naming its routes as {spec} does"] = bidder
    for factor in PRICE_LIES:
        lies[f"multiplying its prices by {factor:g}"] = Scaling(prices=factor)
    for factor in QUANTITY_LIES:
        lies[f"multiplying its quantities by {factor:g}"] = Scaling(quantities=factor)
    return lies


def _slack(scenario: Scenario) -> float:
    """The amount of money that counts as rounding in a scenario."""
    return LEEWAY * sum(step.price * step.quantity for person in scenario.participants for step in person.demand)


@attrs.frozen
class Subject(Generic[AnyPlugin]):
    """A plugin under test."""

    plugin: AnyPlugin

    def result(self, scenario: Scenario, chance: Chance) -> Any:
        """What the plugin makes of a scenario, as plain data that compares exactly."""
        raise NotImplementedError

    def scores(self, scenario: Scenario, chance: Chance) -> list[float] | None:
        """Numbers that must only reverse when the rows do. None if that has no meaning for the kind."""
        return None

    def own_checks(self) -> dict[str, Check]:
        return {}


class MechanismSubject(Subject[Mechanism]):
    def result(self, scenario: Scenario, chance: Chance) -> Any:
        outcome = _truthfully(self.plugin, scenario, chance)
        return outcome.rights.tolist(), outcome.payments.tolist(), outcome.flows.tolist()

    def scores(self, scenario: Scenario, chance: Chance) -> list[float]:
        return list(_truthfully(self.plugin, scenario, chance).utilities)

    def own_checks(self) -> dict[str, Check]:
        checks: dict[str, Check] = {
            "individually-rational": self._rational,
            "efficient": self._efficient,
            "strategy-proof": self._strategy_proof,
            "no-deficit": self._no_deficit,
            "non-wasteful": self._non_wasteful,
        }
        require(set(self.plugin.claims()) <= set(checks), f"it may claim only {', '.join(checks)}")
        return {name: check for name, check in checks.items() if name in self.plugin.claims()}

    def _rational(self, scenario: Scenario) -> None:
        """No truthful bidder loses. A loss on a gas contract is the gas market's doing, so it does not count."""
        outcome = _truthfully(self.plugin, scenario)
        utilities = outcome.utilities + np.maximum(outcome.contract_losses, 0.0)
        for person, utility in zip(scenario.participants, utilities, strict=True):
            require(
                utility >= -_slack(scenario), f"{person.name} bids truthfully and ends with a utility of {utility:.6g}"
            )

    def _no_deficit(self, scenario: Scenario) -> None:
        revenue = _truthfully(self.plugin, scenario).payments.sum()
        require(revenue >= -_slack(scenario), f"the revenue is {revenue:.6g}")

    def _efficient(self, scenario: Scenario) -> None:
        welfare = _truthfully(self.plugin, scenario).welfare
        best = best_welfare(scenario)
        require(welfare >= best - _slack(scenario), f"the welfare is {welfare:.6g}, where {best:.6g} is possible")

    def _non_wasteful(self, scenario: Scenario) -> None:
        """With room for all, welfare is the best possible and pipelines are free."""
        # Hubs stay closed, as trade there could make up for what the mechanism wastes.
        roomy = placebo(attrs.evolve(scenario, grid=attrs.evolve(scenario.grid, trading="none")))
        outcome = _truthfully(self.plugin, roomy)
        best = best_welfare(roomy)
        require(
            outcome.welfare >= best - _slack(scenario),
            f"with room for all, the welfare is {outcome.welfare:.6g}, where {best:.6g} is possible",
        )
        premiums = outcome.payments.sum() - charges_by_product(outcome)[:, roomy.grid.directions :].sum()
        require(abs(premiums) <= _slack(scenario), f"with room for all, it raises {premiums:.6g} for pipelines")

    def _strategy_proof(self, scenario: Scenario) -> None:
        honest = _truthfully(self.plugin, scenario).utilities
        lies = _lies()
        for place, participant in enumerate(scenario.participants):
            for lie, liar in lies.items():
                bidders = [liar if other is participant else Scaling() for other in scenario.participants]
                gain = play(self.plugin, scenario, bidders, Chance(0, 0)).utilities[place] - honest[place]
                require(gain <= _slack(scenario), f"{participant.name} gains {gain:.6g} by {lie}")


class BidderSubject(Subject[Bidder]):
    def result(self, scenario: Scenario, chance: Chance) -> Any:
        return [
            (
                agent.demand(),
                agent.route_bids(3),
                agent.product_bids(10),
                [agent.volumes(offer).tolist() for offer in _offers(scenario)],
            )
            for agent in self._agents(scenario, chance)
        ]

    def own_checks(self) -> dict[str, Check]:
        return {
            "bids within the bounds": self._within_bounds,
            "keeps its word on patience": self._patient,
            "plays under every mechanism": self._plays,
        }

    def _agents(self, scenario: Scenario, chance: Chance | None = None) -> list[Agent]:
        bidders = [self.plugin] * len(scenario.participants)
        return Venue(scenario, bidders, chance or Chance(0, 0), Forwards(scenario)).agents

    def _within_bounds(self, scenario: Scenario) -> None:
        for seat in map(seat_of, self._agents(scenario)):  # an Agent would clip the bids
            # The bounds are a copy, which the bidder cannot change.
            for offer, bounds in zip(_offers(scenario), _offers(scenario), strict=True):
                volumes = self.plugin.volumes(seat, offer)
                lowest = 0 if bounds.minimum is None else bounds.minimum
                within = (volumes >= lowest * (1 - LEEWAY)) & (volumes <= bounds.limit * (1 + LEEWAY))
                require(within.all(), f"{seat.participant.name} bids outside the offer's minimum and limit")

    def _patient(self, scenario: Scenario) -> None:
        tick = scenario.grid.tick
        for agent in self._agents(scenario):
            for offer in _offers(scenario):
                later = attrs.evolve(offer, limit=agent.volumes(offer), opening=False)
                steps = agent.patience(later, tick)
                if not steps:
                    continue
                # Try the first, the middle and the last step of the promise.
                for step in sorted({1, (steps + 1) // 2, steps}):
                    dearer = attrs.evolve(later, prices=later.prices + step * tick)
                    kept = np.allclose(agent.volumes(dearer), later.limit, atol=0)
                    require(kept, f"{agent.name} promises {steps} steps without a change, but changes by step {step}")

    def _plays(self, scenario: Scenario) -> None:
        for entry in installed().of_kind("mechanism"):
            if entry.origin.package == "pipecap":
                mechanism = choose(installed(), "mechanism", entry.plugin)[1]
                play(mechanism, scenario, [self.plugin] * len(scenario.participants), Chance(0, 0))


def _offers(scenario: Scenario) -> list[Offer]:
    """Three offers to put to a bidder: an opening, one after an earlier round, and one with a minimum."""
    capacity = scenario.grid.capacity
    prices = np.full(len(capacity), scenario.grid.tick)
    return [
        Offer(0 * prices, capacity.copy()),
        Offer(prices.copy(), capacity / 2, held=capacity / 8, earlier=(capacity / 4,), opening=False),
        Offer(3 * prices, capacity / 2, minimum=capacity / 4, opening=False),
    ]


class MetricSubject(Subject[Metric]):
    def _measure(self, outcome: Outcome) -> list[float | None]:
        arrays = (outcome.rights, outcome.payments, outcome.flows, outcome.utilities)
        before = [array.tobytes() for array in arrays]
        with blame(f"metric {name_of(type(self.plugin))!r}"):
            value = self.plugin.measure(outcome)
            values = [value[name] for name in sorted(value, key=str)] if isinstance(value, Mapping) else [value]
            for value in values:
                require(
                    value is None or math.isfinite(value), f"it returned {value}; return None where it is undefined"
                )
            require(before == [array.tobytes() for array in arrays], "it changed the outcome")
        return values

    def result(self, scenario: Scenario, chance: Chance) -> Any:
        count = len(scenario.participants)
        nothing = np.zeros((count, len(scenario.grid.products)))
        # Nobody wins anything: at no charge, and then at a fee as large as the value of all demand.
        outcomes = [
            after_trade(settle_alone(scenario, Allocation(nothing, np.full(count, fee))))
            for fee in (0.0, _slack(scenario) / LEEWAY)
        ]
        outcomes += [_truthfully("aca", scenario), _truthfully("cca", scenario)]
        return [self._measure(outcome) for outcome in outcomes]

    def scores(self, scenario: Scenario, chance: Chance) -> list[float]:
        return [sum(value or 0.0 for value in self._measure(_truthfully("aca", scenario)))]


class NetworkSubject(Subject[Network]):
    """A network takes no scenario. Each one that it is handed stands for another index."""

    def result(self, scenario: Scenario, chance: Chance) -> Scenario:
        return draw(self.plugin, Chance(0, len(scenario.grid.links)))

    def own_checks(self) -> dict[str, Check]:
        return {"survives a file": self._survives_a_file, "can be played": self._playable}

    def _survives_a_file(self, scenario: Scenario) -> None:
        drawn = self.result(scenario, Chance(0, 0))
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore", category=PipecapWarning):
            write_scenario(drawn, Path(folder, "drawn.json"))
            require(
                read_scenario(Path(folder, "drawn.json")) == drawn, "a scenario changes when it is written and read"
            )

    def _playable(self, scenario: Scenario) -> None:
        drawn = self.result(scenario, Chance(0, 0))
        require(drawn.participants, "a scenario has no participants")
        for mechanism in ("aca", "cca"):
            _truthfully(mechanism, drawn)


SUBJECTS: dict[str, type[Subject[Any]]] = {
    "mechanism": MechanismSubject,
    "bidder": BidderSubject,
    "metric": MetricSubject,
    "network": NetworkSubject,
}
