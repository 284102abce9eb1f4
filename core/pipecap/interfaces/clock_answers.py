"""One bidder's default answers in a clock, from the kernels that answer for all bidders at once in `Panel`."""

import numpy as np

from pipecap.interfaces.foresight import tactics_of
from pipecap.interfaces.holdings import Holdings
from pipecap.model import Array, Offer, Outlook, Policy
from pipecap.solvers.flows import PRICE, per_product
from pipecap.solvers.kernels import kernel


class ClockAnswers:
    """It remembers, for each round, what the published totals have shown."""

    def __init__(self, holdings: Holdings, capacity: Array) -> None:
        self._holdings, self._capacity = holdings, capacity
        self._fill_rates: dict[int, Array] = {}  # what each product could serve when it was last over-asked
        self._first_demands: dict[int, Array] = {}

    def volumes(self, offer: Offer, outlook: Outlook, leftovers: bool) -> Array:
        problem, position, terms = self._question(offer, outlook, leftovers)
        if outlook.policy:
            return self._by_policy(offer, outlook.policy, problem, position, terms)
        tactics = np.array(tactics_of(outlook, offer.movable))
        return np.asarray(kernel("bidding").volumes(*problem, tactics, position, terms, offer.opening, offer.rise))

    def patience(self, offer: Offer, outlook: Outlook, leftovers: bool, rise: float) -> int:
        if outlook.policy:
            return 0
        problem, position, terms = self._question(offer, outlook, leftovers)
        tactics = np.array(tactics_of(outlook, offer.movable))
        return int(kernel("bidding").patience(*problem, tactics, position, terms, rise))

    def _question(self, offer: Offer, outlook: Outlook, leftovers: bool) -> tuple[tuple[object, ...], Array, Array]:
        """Its flow problem, its position and the terms, as the kernels read them."""
        (demands, spare), booked = self._holdings.after(offer.earlier), self._holdings.after(())[1]
        products, rows = len(spare), kernel("bidding")
        position, terms = np.zeros((2, rows.WON + 1, products))
        position[rows.LIMIT] = per_product(offer.limit, products)
        terms[rows.PRICES] = per_product(offer.prices, products)
        if offer.minimum is not None:
            position[rows.MINIMUM] = offer.minimum
        if offer.quoted is not None:
            terms[rows.QUOTED] = offer.quoted
        held = position[rows.WON] = 0.0 if offer.held is None else offer.held
        position[rows.HELD] = spare + held if leftovers else held
        if outlook.caution != 1 or outlook.policy:
            position[rows.OWNED] = sum(offer.earlier, held + booked)
        if outlook.sharing:
            fill = self._fill_rates.setdefault(offer.round, np.ones(products))
            if offer.offered is not None and offer.demand is not None:
                np.divide(offer.offered, offer.demand, out=fill, where=offer.demand > offer.offered)
            terms[rows.FILL] = fill
        table = demands.table
        if outlook.worth is not None:
            table = table.copy()
            table[:, PRICE] = outlook.worth
        return (*demands.graph.arrays, table, demands.access[0]), position, terms

    def _by_policy(
        self, offer: Offer, policy: Policy, problem: tuple[object, ...], position: Array, terms: Array
    ) -> Array:
        rows, answers = kernel("bidding"), kernel("policy")
        position[rows.BID] = offer.limit if offer.bid is None else offer.bid
        terms[rows.PUBLISHED] = self._capacity if offer.offered is None else offer.offered
        # Where a mechanism publishes no totals, the bidder sees nothing left over. Where no step, it takes a late one.
        terms[rows.DEMAND] = terms[rows.PUBLISHED] + position[rows.BID] if offer.demand is None else offer.demand
        step = 1
        if not offer.opening:
            terms[rows.FIRST_DEMAND] = self._first_demands.setdefault(offer.round, terms[rows.DEMAND].copy())
            step = max(offer.step, 2) if offer.step else answers.LAST_EARLY_STEP + 1
        time = np.array([step, offer.round, offer.rounds_left])
        decided = np.empty((len(policy.weights) + 1, len(self._capacity)))
        answers.decide(*problem, policy.weights.copy(), position, terms, time, decided)
        return np.asarray(answers.volumes(*problem, decided, position, terms, time))
