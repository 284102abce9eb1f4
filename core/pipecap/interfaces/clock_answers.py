"""One bidder's default answers to any offer, from the kernels that answer for all bidders in a compiled clock."""

import numpy as np

from pipecap.interfaces.outlooks import tactics_of
from pipecap.model import Array, Offer, Outlook, Policy
from pipecap.model.policy import table_of
from pipecap.sale import Sale
from pipecap.solvers import layouts as at
from pipecap.solvers.flows import per_product
from pipecap.solvers.kernels import kernel
from pipecap.solvers.layouts import Position, Problem, Rounds


class ClockAnswers:
    """Each `sale` is the bidder's own row of the round's. It remembers what each round's totals have shown."""

    def __init__(self) -> None:
        self._fill_rates: dict[int, Array] = {}  # what each product could serve when it was last over-asked
        self._first_demands: dict[int, Array] = {}

    def volumes(self, sale: Sale, offer: Offer, outlook: Outlook, leftovers: bool) -> Array:
        problem, position, terms = self._question(sale, offer, outlook, leftovers)
        if outlook.policy:
            return self._by_policy(sale, offer, outlook, problem, position, terms)
        tactics, answer = np.array(tactics_of(outlook, offer.movable)), kernel("bidding").volumes
        return np.asarray(answer(problem, tactics, position, terms, offer.opening, offer.rise))

    def patience(self, sale: Sale, offer: Offer, outlook: Outlook, leftovers: bool, rise: float) -> int:
        if outlook.policy:
            return 0
        problem, position, terms = self._question(sale, offer, outlook, leftovers)
        tactics = np.array(tactics_of(outlook, offer.movable))
        return int(kernel("bidding").patience(problem, tactics, position, terms, rise))

    def _question(self, sale: Sale, offer: Offer, outlook: Outlook, leftovers: bool) -> tuple[Problem, Position, Array]:
        products = len(sale.grid.products)
        nothing, limit = np.zeros(products), per_product(offer.limit, products)
        contract = nothing if offer.contract is None else np.minimum(per_product(offer.contract, products), limit)
        position = Position(
            limit,
            minimum=nothing if offer.minimum is None else nothing + offer.minimum,
            bid=limit if offer.bid is None else per_product(offer.bid, products),
            won=nothing if offer.held is None else nothing + offer.held,
            spare=sale.spare[0] if leftovers else nothing,
            held=sale.held[0],
            contract=contract,
        )
        terms = np.zeros((at.CLOCK, products))
        terms[at.PRICES] = per_product(offer.prices, products)
        if offer.quoted is not None:
            terms[at.QUOTED], terms[at.GAS] = offer.quoted, limit - contract
        if outlook.sharing:
            fill = self._fill_rates.setdefault(offer.round, np.ones(products))
            if offer.offered is not None and offer.demand is not None:
                np.divide(offer.offered, offer.demand, out=fill, where=offer.demand > offer.offered)
            terms[at.FILL] = fill
        demands, table = sale.unserved, sale.unserved.table
        if outlook.worth is not None:
            table = table.copy()
            table[:, at.PRICE] = outlook.worth
        return Problem(*demands.graph.arrays, table, int(demands.access[0])), position, terms

    def _by_policy(
        self, sale: Sale, offer: Offer, outlook: Outlook, problem: Problem, position: Position, terms: Array
    ) -> Array:
        terms[at.PUBLISHED] = sale.grid.capacity if offer.offered is None else offer.offered
        # Where a mechanism publishes no totals, the bidder sees nothing left over. Where no step, it takes a late one.
        terms[at.DEMAND] = terms[at.PUBLISHED] + position.bid if offer.demand is None else offer.demand
        step = 1
        if not offer.opening:
            terms[at.FIRST_DEMAND] = self._first_demands.setdefault(offer.round, terms[at.DEMAND].copy())
            step = max(offer.step, 2) if offer.step else at.LAST_EARLY_STEP + 1
        rounds, decided = Rounds(offer.round, offer.rounds_left), np.empty((at.LEFT_OVER + 1, terms.shape[1]))
        decided[at.FORWARD] = 0.0 if outlook.resale is None else outlook.resale
        weights = table_of(outlook.policy or Policy.of())
        kernel("policy").decide(problem, weights, position, terms, rounds, step, decided)
        return np.asarray(kernel("policy").volumes(problem, decided, position, terms, offer.opening))
