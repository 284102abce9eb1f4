"""One bidder's default answers to any offer, from the kernels that answer for all bidders in a compiled clock."""

from typing import NamedTuple

import numpy as np

from pipecap.bidding.outlooks import tactics_of
from pipecap.model import Array, Offer, Outlook, Policy
from pipecap.model.policy import table_of
from pipecap.solvers import layouts as at
from pipecap.solvers.flows import per_product
from pipecap.solvers.kernels import kernel
from pipecap.solvers.layouts import Position, Problem, Rounds
from pipecap.standing import Standing


class _Question(NamedTuple):
    """An offer, laid out for the kernels."""

    problem: Problem
    position: Position
    terms: Array


class ClockAnswers:
    """Answers for one bidder from its own `standing`. It remembers what each round's totals have shown."""

    def __init__(self) -> None:
        self._fill_rates: dict[int, Array] = {}  # what each product could serve when it was last over-asked
        self._first_demands: dict[int, Array] = {}

    def volumes(self, standing: Standing, offer: Offer, outlook: Outlook, leftovers: bool) -> Array:
        """What it bids on each product. With `leftovers`, it counts on its unused rights from earlier rounds."""
        question = self._question(standing, offer, outlook, leftovers)
        if outlook.policy:
            return self._by_policy(standing, offer, outlook, outlook.policy, question)
        problem, position, terms = question
        tactics = np.array(tactics_of(outlook, offer.movable))
        return np.asarray(kernel("bidding").volumes(problem, tactics, position, terms, offer.opening, offer.rise))

    def patience(self, standing: Standing, offer: Offer, outlook: Outlook, leftovers: bool, rise: float) -> int:
        """For how many rises of all prices it still bids its whole limit."""
        if outlook.policy:
            return 0
        problem, position, terms = self._question(standing, offer, outlook, leftovers)
        tactics = np.array(tactics_of(outlook, offer.movable))
        return int(kernel("bidding").patience(problem, tactics, position, terms, rise))

    def _question(self, standing: Standing, offer: Offer, outlook: Outlook, leftovers: bool) -> _Question:
        # Where the bidder stands.
        products = len(standing.grid.products)
        nothing = np.zeros(products)
        limit = per_product(offer.limit, products)
        contract = nothing if offer.contract is None else np.minimum(per_product(offer.contract, products), limit)
        position = Position(
            limit,
            minimum=nothing if offer.minimum is None else nothing + offer.minimum,
            bid=limit if offer.bid is None else per_product(offer.bid, products),
            won=nothing if offer.held is None else nothing + offer.held,
            spare=standing.spare[0] if leftovers else nothing,
            held=standing.held[0],
            contract=contract,
        )

        # What it faces.
        terms = np.zeros((at.CLOCK, products))
        terms[at.PRICES] = per_product(offer.prices, products)
        if offer.quoted is not None:
            terms[at.QUOTED] = offer.quoted
            terms[at.GAS] = limit - contract
        if outlook.sharing:
            fill = self._fill_rates.setdefault(offer.round, np.ones(products))
            if offer.offered is not None and offer.demand is not None:
                np.divide(offer.offered, offer.demand, out=fill, where=offer.demand > offer.offered)
            terms[at.FILL] = fill

        # What it wants.
        demands = standing.unserved
        steps = demands.table
        if outlook.worth is not None:
            steps = steps.copy()
            steps[:, at.PRICE] = outlook.worth
        return _Question(Problem(*demands.graph.arrays, steps, int(demands.access[0])), position, terms)

    def _by_policy(
        self, standing: Standing, offer: Offer, outlook: Outlook, policy: Policy, question: _Question
    ) -> Array:
        # Add what has been published. Where a mechanism publishes no totals, the bidder sees nothing left over.
        problem, position, terms = question
        terms[at.PUBLISHED] = standing.grid.capacity if offer.offered is None else offer.offered
        terms[at.DEMAND] = terms[at.PUBLISHED] + position.bid if offer.demand is None else offer.demand
        if offer.opening:
            step = 1
        else:
            terms[at.FIRST_DEMAND] = self._first_demands.setdefault(offer.round, terms[at.DEMAND].copy())
            step = max(offer.step, 2) if offer.step else at.LAST_EARLY_STEP + 1  # an unknown step counts as a late one

        # The policy decides, and the bids follow from that.
        decisions = np.empty((at.LEFT_OVER + 1, terms.shape[1]))
        decisions[at.FORWARD] = 0.0 if outlook.resale is None else outlook.resale
        rounds = Rounds(offer.round, offer.rounds_left)
        kernel("policy").decide(problem, table_of(policy), position, terms, rounds, step, decisions)
        return np.asarray(kernel("policy").volumes(problem, decisions, position, terms, offer.opening))
