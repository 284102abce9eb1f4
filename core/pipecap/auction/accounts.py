"""Where each euro of an outcome ends up: with the shippers, the producers and storages, or the operators."""

from collections import defaultdict

import numpy as np

from pipecap.kit.accounts import charges_by_product
from pipecap.model import Array, Link, Outcome, Participant
from pipecap.model.folding import fold_of
from pipecap.model.grid import at_operating_costs
from pipecap.model.outcome import tariffs_paid
from pipecap.solvers.tolerances import NOISE, OVERSALE

NO_PRODUCT = "(no product)"
"""The name for payments that buy nothing, such as a fee in an auction that sells no right."""


def unattributed(outcome: Outcome, charges: Array) -> Array:
    """What each participant pays for no product."""
    rest = outcome.payments - charges.sum(axis=1)
    return np.where(np.abs(rest) > OVERSALE * np.abs(outcome.payments), rest, 0.0)


class Accounts:
    """An outcome's money by place. The arrays for shippers, producers and operators add up to the welfare."""

    def __init__(self, outcome: Outcome) -> None:
        grid = outcome.scenario.grid
        self._outcome = outcome
        self._fold = fold_of(grid)
        self.places = self._fold.grid.nodes
        self._number = {place: number for number, place in enumerate(self.places)}
        self._pipelines = grid.links[: grid.directions]
        self._gas = grid.links[grid.directions : len(grid.products)]

        # What was paid in the sales.
        charges = charges_by_product(outcome)
        self._premiums, self._rents = np.split(charges.sum(axis=0), [grid.directions])
        self._fees = unattributed(outcome, charges)

        # What each pipeline earns in tariffs, and what its flows really cost.
        flows = outcome.flows[:, : grid.directions].sum(axis=0)
        self._tariffs = tariffs_paid(grid, outcome.held, outcome.flows, outcome.by_sale).sum(axis=0)
        self._costs = flows * [link.cost for link in at_operating_costs(grid).links[: grid.directions]]

    def shippers(self) -> Array:
        """The utility of each place's shippers."""
        return self._at_home(self._outcome.utilities)

    def producers(self) -> Array:
        """The rents of each place's sources and storages."""
        storages = {storage.id: storage.node for storage in self._fold.grid.storages}
        totals = np.zeros(len(self.places))
        for link, rent in zip(self._gas, self._rents.tolist(), strict=True):
            place = self._fold.places[link.to_node] if link.kind == "source" else storages[link.asset]
            totals[self._number[place]] += rent
        return totals

    def operators(self) -> Array:
        """Each place's half of its pipelines' profit. A payment for no product stays in the payer's place."""
        margins = self._tariffs - self._costs
        margins[np.abs(margins) <= NOISE * self._costs] = 0.0  # where the tariff is the cost, only rounding is left
        return self._halved(margins + self._premiums) + self._at_home(self._fees)

    def premiums(self) -> Array:
        """Each place's half of its pipelines' premiums."""
        return self._halved(self._premiums)

    def incomes(self) -> dict[str, float]:
        """Tariffs and premiums, by operator. A pipeline that names none has one at each end."""
        operators = {(pipe.id, pipe.period): pipe.operator for pipe in self._fold.grid.pipelines}
        incomes = defaultdict[str, float](float)
        for link, income in zip(self._pipelines, (self._tariffs + self._premiums).tolist(), strict=True):
            operator = operators.get((link.asset, link.period)) or operators.get((link.asset, None))
            for name in (operator, operator) if operator else self._ends(link):
                incomes[name] += income / 2
        if self._fees.any():
            incomes[NO_PRODUCT] = float(self._fees.sum())
        return dict(incomes)

    def _ends(self, pipeline: Link) -> tuple[str, str]:
        return self._fold.places[pipeline.from_node or ""], self._fold.places[pipeline.to_node]

    def _halved(self, by_pipeline: Array) -> Array:
        """Put half of each amount at each end, as Article 21 of Regulation (EU) 2017/460 does with a premium."""
        ends = [self._number[end] for link in self._pipelines for end in self._ends(link)]
        return np.bincount(np.array(ends, np.intp), by_pipeline.repeat(2) / 2, len(self.places)).astype(np.float64)

    def _at_home(self, by_participant: Array) -> Array:
        """Put each participant's amount at its places."""
        totals = np.zeros(len(self.places))
        for participant, amount in zip(self._outcome.scenario.participants, by_participant.tolist(), strict=True):
            if amount:
                for place, share in self._homes(participant):
                    totals[self._number[place]] += amount * share
        return totals

    def _homes(self, participant: Participant) -> list[tuple[str, float]]:
        """The places that a participant counts for, each with its share."""
        # A producer is at the node of its name, or else at its own source.
        own_sources = [source.node for source in self._fold.grid.sources if source.participant == participant.name]
        if own_sources:
            return [(participant.name if participant.name in self._number else own_sources[-1], 1.0)]

        # A consumer is where its demand is.
        wanted = sum(step.quantity for step in participant.demand)
        if wanted:
            return [(self._fold.places[step.node], step.quantity / wanted) for step in participant.demand]

        # Anybody else is at the first node that it names, or that its bookings lead to.
        grid = self._outcome.scenario.grid
        [booked] = grid.booked([participant.name])
        nodes = [*participant.nodes, *(grid.links[product].to_node for product in booked.nonzero()[0])]
        return [(self._fold.places[nodes[0]] if nodes else self.places[0], 1.0)]
