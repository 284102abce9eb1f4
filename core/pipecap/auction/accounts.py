"""Where each euro of an outcome ends up: with the shippers, the producers and storages, or the operators."""

from collections import defaultdict

import numpy as np

from pipecap.kit.accounts import charges_by_product
from pipecap.model import Array, Link, Outcome, Participant
from pipecap.model.folding import fold_of
from pipecap.model.grid import at_operating_costs
from pipecap.model.outcome import tariffs_paid
from pipecap.solvers.tolerances import OVERSALE

NO_PRODUCT = "(no product)"
"""The name for payments that buy nothing, such as a fee in an auction that sells no right."""


def unattributed(outcome: Outcome, charges: Array) -> Array:
    """What each participant pays for no product."""
    rest = outcome.payments - charges.sum(axis=1)
    return np.where(np.abs(rest) > OVERSALE * np.abs(outcome.payments), rest, 0.0)


class Accounts:
    """Arrays have an entry for each of the `places`. Those of shippers, producers and operators add up to welfare."""

    def __init__(self, outcome: Outcome) -> None:
        grid, charges = outcome.scenario.grid, charges_by_product(outcome)
        self._outcome, self._fold = outcome, fold_of(grid)
        self.places = self._fold.grid.nodes
        self._number = {place: number for number, place in enumerate(self.places)}
        self._pipelines, self._gas = grid.links[: grid.directions], grid.links[grid.directions : len(grid.products)]
        self._premiums, self._rents = np.split(charges.sum(axis=0), [grid.directions])
        self._fees = unattributed(outcome, charges)

        flows = outcome.flows[:, : grid.directions].sum(axis=0)
        self._tariffs = tariffs_paid(grid, outcome.held, outcome.flows, outcome.by_sale).sum(axis=0)
        self._costs = flows * [link.cost for link in at_operating_costs(grid).links[: grid.directions]]

    def _ends(self, pipeline: Link) -> tuple[str, str]:
        return self._fold.places[pipeline.from_node or ""], self._fold.places[pipeline.to_node]

    def _halved(self, by_pipeline: Array) -> Array:
        """Half at each end, as Article 21 of Regulation (EU) 2017/460 halves a premium."""
        ends = [self._number[end] for link in self._pipelines for end in self._ends(link)]
        return np.bincount(np.array(ends, np.intp), by_pipeline.repeat(2) / 2, len(self.places)).astype(np.float64)

    def _homes(self, participant: Participant) -> list[tuple[str, float]]:
        """A producer is at the node of its name, or else at its own source. Others are at their demand or booking."""
        own = [source.node for source in self._fold.grid.sources if source.participant == participant.name]
        if own:
            return [(participant.name if participant.name in self._number else own[-1], 1.0)]
        if wanted := sum(step.quantity for step in participant.demand):
            return [(self._fold.places[step.node], step.quantity / wanted) for step in participant.demand]
        grid = self._outcome.scenario.grid
        booked = (grid.links[product].to_node for product in grid.booked([participant.name])[0].nonzero()[0])
        return [(self._fold.places[[*participant.nodes, *booked, *self._fold.places][0]], 1.0)]

    def _at_home(self, by_participant: Array) -> Array:
        totals = np.zeros(len(self.places))
        for participant, amount in zip(self._outcome.scenario.participants, by_participant.tolist(), strict=True):
            for place, share in self._homes(participant) if amount else ():
                totals[self._number[place]] += amount * share
        return totals

    def shippers(self) -> Array:
        return self._at_home(self._outcome.utilities)

    def producers(self) -> Array:
        totals, storages = np.zeros(len(self.places)), {one.id: one.node for one in self._fold.grid.storages}
        for link, rent in zip(self._gas, self._rents.tolist(), strict=True):
            place = self._fold.places[link.to_node] if link.kind == "source" else storages[link.asset]
            totals[self._number[place]] += rent
        return totals

    def operators(self) -> Array:
        """A payment for no product stays in the payer's place."""
        return self._halved(self._tariffs - self._costs + self._premiums) + self._at_home(self._fees)

    def premiums(self) -> Array:
        return self._halved(self._premiums)

    def incomes(self) -> dict[str, float]:
        """Tariffs and premiums, by operator."""
        operators = {(pipe.id, pipe.period): pipe.operator for pipe in self._fold.grid.pipelines}
        incomes = defaultdict[str, float](float)
        for link, income in zip(self._pipelines, (self._tariffs + self._premiums).tolist(), strict=True):
            operator = operators.get((link.asset, link.period)) or operators.get((link.asset, None))
            for name in [operator] * 2 if operator else self._ends(link):
                incomes[name] += income / 2
        return incomes | ({NO_PRODUCT: float(self._fees.sum())} if self._fees.any() else {})
