"""Who lost what in one outcome, and on which pipeline. It reads the outcome alone, so it holds for any mechanism."""

from functools import cached_property

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.auction.losses import CAUSES, remedies_of
from pipecap.kit.accounts import charges_by_product
from pipecap.model import Array, Outcome, Route, Scenario
from pipecap.model.folding import fold_of
from pipecap.model.outcome import tariffs_paid
from pipecap.model.values import ratio
from pipecap.solvers.competition import whole_grid_market
from pipecap.solvers.flow_market import FlowMarket
from pipecap.solvers.routes import cheapest_routes
from pipecap.solvers.tolerances import OVERSALE

ROUTES_TRIED = 30


@attrs.frozen
class Cause:
    """One of the three losses, and where it arises above all."""

    kind: str
    amount: float
    pipeline: int | None
    """The position of the product on which the remedy changes most, if it changes any."""
    volume: float
    """How much of that pipeline the remedy would put to better use."""
    holder: str | None
    """Who would give up the most of it. Nobody does where it was unsold."""
    gainer: str | None
    """Who would get the most more gas by the remedy, by value. With none, it only lowers the costs."""


@attrs.frozen
class HalfRoute:
    """Rights that lie unused on a route to their holder's demand, of which it is `lacking` a contested part."""

    holder: str
    pipeline: int
    volume: float
    paid: float
    lacking: int


class Diagnosis:
    """Matrices have a row for each participant and a column for each pipeline direction of the unfolded grid."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self._grid = grid = outcome.scenario.grid
        self.names = [participant.name for participant in outcome.scenario.participants]
        self._remedies = remedies_of(outcome)
        self.losses = self._remedies.losses

        pipelines = slice(grid.directions)
        self.capacity = grid.capacity[pipelines]
        self.held = outcome.held[:, pipelines]
        self.won = outcome.rights.reshape(outcome.held.shape)[:, pipelines]
        self.flows = outcome.flows[:, pipelines]
        self.premiums = charges_by_product(outcome)[:, pipelines]
        self.idle = self._beyond_dust(self.held - self.flows)

        # A tariff is paid for an unused right only where it is due on all rights.
        paid = self.premiums
        if grid.tariffs == "bookings":
            paid = paid + tariffs_paid(grid, outcome.held, outcome.flows, outcome.by_sale)
        self.paid_for_idle = paid * ratio(self.idle, self.held)

    def _beyond_dust(self, volumes: Array) -> Array:
        return np.where(volumes > OVERSALE * self.capacity, volumes, 0.0)

    def over_the_year(self, amounts: Array) -> Array:
        """Amounts by pipeline direction and period, as totals by direction."""
        fold = fold_of(self._grid)
        return np.asarray(fold.links(amounts).sum(axis=0)[: fold.grid.directions])

    @cached_property
    def scarcity(self) -> Array:
        """What one more unit of each pipeline would be worth, if the whole grid served the true demand."""
        at_real_costs = Scenario(self._remedies.grid, self.outcome.scenario.participants)
        return whole_grid_market(at_real_costs).rents[: len(self.capacity)]

    @cached_property
    def wanted_unsold(self) -> Array:
        """By pipeline, the unsold capacity that would carry gas if the leftovers were sold."""
        if self.losses.unsold <= 0:
            return np.zeros(len(self.capacity))
        remedies = self._remedies
        flows = remedies.flows_in(remedies.with_leftovers_sold)
        if self._grid.trading == "hubs":
            return self._beyond_dust(flows.sum(axis=0) - remedies.held.sum(axis=0))
        return self._beyond_dust(np.maximum(flows - remedies.held, 0.0).sum(axis=0))

    @cached_property
    def causes(self) -> list[Cause]:
        """The losses that are above zero, with the largest first."""
        finders = dict(zip(CAUSES, (self._unsold, self._idle, self._misplaced), strict=True))
        found = [find() for kind, find in finders.items() if getattr(self.losses, kind) > 0]
        return sorted(found, key=lambda cause: -cause.amount)

    def _unsold(self) -> Cause:
        gains = _values_in(self._remedies.with_leftovers_sold) - self.outcome.values
        return self._cause("unsold", self.wanted_unsold, None, gains)

    def _idle(self) -> Cause:
        remedies = self._remedies
        idle = remedies.held - remedies.used
        flows = remedies.flows_in(remedies.with_idle_rights_freed).sum(axis=0)
        on_idle_rights = flows - (self.capacity - idle.sum(axis=0))
        gains = _values_in(remedies.with_idle_rights_freed) - _values_in(remedies.with_leftovers_sold)
        return self._cause("idle", self._beyond_dust(on_idle_rights), idle, gains)

    def _misplaced(self) -> Cause:
        remedies = self._remedies
        best_flows = remedies.flows_in(remedies.best)
        given_up = np.maximum(remedies.used - best_flows, 0.0)
        is_full = best_flows.sum(axis=0) >= self.capacity * (1 - OVERSALE)
        gains = _values_in(remedies.best) - _values_in(remedies.with_idle_rights_freed)
        return self._cause("misplaced", self._beyond_dust(given_up.sum(axis=0)) * is_full, given_up, gains)

    def _cause(self, kind: str, volumes: Array, given_up: Array | None, gains: Array) -> Cause:
        """Of the `volumes` that a remedy moves, name the pipeline where they are worth most, or else are largest."""
        gainer = self.names[int(gains.argmax())] if gains.max() > OVERSALE * self.losses.best else None
        amount = getattr(self.losses, kind)
        if not volumes.any():
            return Cause(kind, amount, None, 0.0, None, gainer)
        pipeline = int(np.lexsort([volumes, volumes * self.scarcity])[-1])
        holder = None if given_up is None else self.names[int(given_up[:, pipeline].argmax())]
        return Cause(kind, amount, pipeline, float(volumes[pipeline]), holder, gainer)

    @cached_property
    def half_routes(self) -> list[HalfRoute]:
        """Those that cost their holders most come first. With hubs there are none, as all rights are pooled."""
        if self._grid.trading == "hubs":
            return []
        found = []
        for row in np.flatnonzero((self.idle * self.won).any(axis=1)).tolist():
            routes = self._routes_that_pay(row)
            for pipeline in np.flatnonzero(self.idle[row] * self.won[row]).tolist():
                lacking = self._lacking_part(row, [route for route in routes if pipeline in route.links])
                if lacking is not None:
                    volume, paid = float(self.idle[row, pipeline]), float(self.paid_for_idle[row, pipeline])
                    found.append(HalfRoute(self.names[row], pipeline, volume, paid, lacking))
        return sorted(found, key=lambda half: (-half.paid, -half.volume))

    def _routes_that_pay(self, row: int) -> list[Route]:
        """The participant's cheapest routes on which gas would cost less than it is worth to it, cheapest first."""
        participant = self.outcome.scenario.participants[row]
        routes = []
        for node in participant.nodes:
            value = max((step.price for step in participant.demand if step.node == node and step.quantity), default=0)
            cheapest = cheapest_routes(self._grid, node, ROUTES_TRIED, participant.name)
            routes += [route for route in cheapest if route.cost < value]
        return sorted(routes, key=lambda route: route.cost)

    def _lacking_part(self, row: int, routes: list[Route]) -> int | None:
        """The dearest contested pipeline that the participant lacks, on the route of which it lacks the least."""
        gaps = [[link for link in route.links if self._lacks(row, link)] for route in routes]
        for gap in sorted(gaps, key=len):
            if contested := [link for link in gap if self._is_contested[link]]:
                return max(contested, key=lambda link: (self._mean_premiums[link], self.scarcity[link]))
        return None

    def _lacks(self, row: int, link: int) -> bool:
        """Whether a link is a pipeline to which the participant has no spare right."""
        return link < len(self.capacity) and not self.idle[row, link]

    @cached_property
    def _mean_premiums(self) -> Array:
        return ratio(self.premiums.sum(axis=0), self.won.sum(axis=0))

    @cached_property
    def _is_contested(self) -> NDArray[np.bool_]:
        """By pipeline, whether it earned a premium, was sold out, or is scarce."""
        is_sold_out = self.held.sum(axis=0) >= self.capacity * (1 - OVERSALE)
        return np.asarray((self._mean_premiums > 0) | is_sold_out | (self.scarcity > 0))


def _values_in(market: FlowMarket) -> Array:
    """What the gas that each participant gets is worth to it."""
    values = np.zeros(market.bidders)
    for buyer, _, price, _, quantity in market.shipments:
        values[buyer] += price * quantity
    return values
