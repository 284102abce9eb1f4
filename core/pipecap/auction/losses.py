"""Where the welfare goes: what each of three remedies would add to an outcome, from the mildest to the strongest.

Each remedy is one linear program at true values and real costs. Every participant keeps some rights for itself, and all
other capacity and all gas go where they are worth most.
"""

from functools import cached_property

import attrs
import numpy as np

from pipecap.model import Array, Outcome
from pipecap.model.cache import remembering
from pipecap.model.grid import at_operating_costs
from pipecap.model.offered import offering_beside
from pipecap.model.values import ratio
from pipecap.solvers.flow_market import FlowMarket
from pipecap.solvers.graph import graph_of
from pipecap.solvers.tolerances import OVERSALE, TOLERANCE
from pipecap.solvers.welfare import best_welfare, resalable

CAUSES = ("unsold", "idle", "misplaced")


@attrs.frozen
class Losses:
    """An outcome's shortfall from the `best` welfare, in money. The three parts add up to it."""

    best: float
    unsold: float
    """What selling the leftovers would add. Every participant keeps its rights, booked or won."""
    idle: float
    """What use-it-or-lose-it would add to that. Each keeps only the rights that it uses."""
    misplaced: float
    """What trade, or a better auction, would add to that. Nobody keeps anything."""


class Remedies:
    """The markets behind an outcome's losses. Arrays have a row for each participant and a column for each pipeline."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self._participants = outcome.scenario.participants
        grid = resalable(at_operating_costs(outcome.scenario.grid))
        self.grid = attrs.evolve(grid, bookings=(), tariffs="flows")
        """At real costs, and with nothing booked."""
        pipelines = slice(grid.directions)
        self.capacity = grid.capacity[pipelines]
        self.held = self._within_capacity(outcome.held[:, pipelines])
        self.used = np.minimum(self._within_capacity(outcome.flows[:, pipelines]), self.held)
        self.has_idle_rights = bool((self.held - self.used > OVERSALE * self.capacity).any())

    def _within_capacity(self, rights: Array) -> Array:
        """The best welfare knows no netting, so rights that rest on a counterflow are cut pro rata."""
        rights = np.where(rights > TOLERANCE * self.capacity, rights, 0.0)
        return np.asarray(rights * np.minimum(ratio(self.capacity, rights.sum(axis=0)), 1.0))

    def _keeping(self, rights: Array) -> FlowMarket:
        kept = np.zeros((len(rights), len(self.grid.products)))
        kept[:, : rights.shape[1]] = rights
        names = [participant.name for participant in self._participants]
        return FlowMarket(offering_beside(self.grid, names, held=kept, sold=kept), self._participants)

    @cached_property
    def with_leftovers_sold(self) -> FlowMarket:
        """With hubs, all rights are pooled already, so that this is the best that there is."""
        return self.best if self.grid.trading == "hubs" else self._keeping(self.held)

    @cached_property
    def with_idle_rights_freed(self) -> FlowMarket:
        if self.grid.trading == "hubs" or not self.has_idle_rights:
            return self.with_leftovers_sold
        return self._keeping(self.used)

    @cached_property
    def best(self) -> FlowMarket:
        return FlowMarket(self.grid, self._participants)

    def flows_in(self, market: FlowMarket) -> Array:
        """Each participant's flow on each pipeline, over its own rights or not."""
        return graph_of(market.grid).on_carriers(market.flows)[:, : len(self.capacity)]

    @cached_property
    def losses(self) -> Losses:
        outcome = self._outcome
        best = best_welfare(outcome.scenario)
        dust = TOLERANCE * best
        flows = outcome.flows[:, : len(self.capacity)].sum(axis=0)
        rests_on_netting = (flows > self.capacity * (1 + OVERSALE)).any()

        # An outcome that is the best already needs no program, and nor does one with hubs.
        if self.grid.trading == "hubs" or (outcome.welfare >= best - dust and not rests_on_netting):
            levels = [outcome.welfare, best, best, best]
        else:
            levels = [outcome.welfare, self.with_leftovers_sold.welfare, self.with_idle_rights_freed.welfare, best]
        gains = [gain if abs(gain) > dust else 0.0 for gain in np.diff(levels).tolist()]
        return Losses(best, *gains)


remedies_of = remembering(last=2)(Remedies)


def welfare_losses(outcome: Outcome) -> Losses:
    """Split an outcome's shortfall from the best welfare by the remedy that would recover it.

    A gain from netting counts as a negative `unsold`. Gas that a tariff above the real cost deters counts as `unsold`.

    Args:
        outcome: A settled auction, of any mechanism.

    Returns:
        The `best` welfare, and what is lost as `unsold`, `idle` and `misplaced`.

    Example:
        >>> losses = pipecap.welfare_losses(pipecap.run("od", "paper-example").outcome)
        >>> losses.best, losses.unsold, losses.idle, losses.misplaced
        (3145.0, 0.0, 0.0, 0.0)
    """
    return remedies_of(outcome).losses
