"""Putting one step's question to all bidders: to most in one compiled call, and to the rest one by one."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pipecap.interfaces import Agent
from pipecap.interfaces.agent import default_answers, foresight_of
from pipecap.interfaces.foresight import PLAIN, tactics_of
from pipecap.kit.ledger import Ledger
from pipecap.model import Array, Offer
from pipecap.model.policy import DECISIONS, SIGNALS
from pipecap.solvers.flows import PRICE, QUANTITY
from pipecap.solvers.kernels import kernel

Books = tuple[Array, Array, Array, NDArray[np.bool_]]
"""The limits, any minimums, the bids and, where it is known, which products may still concern each bidder."""


class Panel:
    """The bidders in one round. Those who keep the base class's `volumes` and `patience` take the fast path."""

    def __init__(self, agents: Sequence[Agent], ledger: Ledger, won: Array, terms: Array, rounds_left: int) -> None:
        self._agents, self._ledger = agents, ledger
        fast = [default_answers(agent) >= {"volumes", "patience"} for agent in agents]
        self._kernel = kernel("clock")
        self._kinds = np.array(
            [self._kernel.PLAIN if is_fast else self._kernel.IN_PYTHON for is_fast in fast], np.int64
        )
        self._slow = [bidder for bidder, is_fast in enumerate(fast) if not is_fast]
        self.asks_in_python = bool(self._slow)
        self._foreseeing = [
            bidder for bidder, agent in enumerate(agents) if fast[bidder] and "outlook" not in default_answers(agent)
        ]
        demands = ledger.unserved
        self._table = demands.table.copy()
        self._tactics = np.array([tactics_of(PLAIN, False)]).repeat(len(agents), axis=0)
        self._policies = np.zeros((len(agents) if self._foreseeing else 0, len(DECISIONS), len(SIGNALS)))
        decisions = np.empty((len(self._policies), len(DECISIONS) + 1, won.shape[1]))
        self.due = np.ones(len(agents), np.int64)
        """The step at which each bidder might next change its bids."""
        bidders = (
            self._table,
            demands.starts,
            demands.access,
            self._tactics,
            self._policies,
            decisions,
            self._kinds,
            self.due,
        )
        time = np.array([1, len(ledger.earlier) + 1, rounds_left], np.int64)
        holdings = (ledger.spare, ledger.held, won)
        self._ask_fast = partial(self._kernel.ask_all, *demands.graph.arrays, *bidders, time, *holdings, terms)

    def look_ahead(self, offer_to: Callable[[int], Offer], movable: bool, limits: Array | None = None) -> None:
        """Take up the outlooks. Those with no demand, or no `limits`, left have no more use for one in this round."""
        demands = self._ledger.unserved
        if not self._foreseeing:
            return
        active = demands.totals(demands.table[:, QUANTITY]) > 0 if limits is None else limits.sum(axis=1) > 0
        for bidder in [bidder for bidder in self._foreseeing if active[bidder]]:
            foresight = foresight_of(self._agents[bidder])
            outlook = foresight.look_ahead(offer_to(bidder)) if foresight.may_change else foresight.outlook
            if outlook.worth is not None or limits is not None:
                rows = demands.rows(bidder)
                self._table[rows, PRICE] = demands.table[rows, PRICE] if outlook.worth is None else outlook.worth
            if outlook.policy is None:
                self._kinds[bidder], self._tactics[bidder] = self._kernel.PLAIN, tactics_of(outlook, movable)
            else:
                self._kinds[bidder], self._policies[bidder] = self._kernel.UNDECIDED, outlook.policy.weights
        self._foreseeing = [bidder for bidder in self._foreseeing if foresight_of(self._agents[bidder]).may_change]

    def collect(self, books: Books, step: int, rise: float, offer_to: Callable[[int], Offer]) -> None:
        """Write the new bids of those who are due."""
        self._ask_fast(*books, step, False, rise)
        bids = books[2]
        for bidder in self._slow:
            if self.due[bidder] <= step:
                offer = offer_to(bidder)
                bids[bidder] = self._agents[bidder].volumes(offer)
                if offer.quoted is not None:
                    bids[bidder, offer.quoted] = 0.0

    def next_change(self, books: Books, step: int, rise: float, offer_to: Callable[[int], Offer]) -> int:
        """The next step at which a bid could change."""
        soonest: int = self._ask_fast(*books, step, True, rise)
        for bidder in self._slow:
            if self.due[bidder] <= step:
                bidding = books[0][bidder].any()
                patience = self._agents[bidder].patience(offer_to(bidder), rise) if bidding else self._kernel.MOST_STEPS
                self.due[bidder] = step + 1 + patience
            soonest = min(soonest, int(self.due[bidder]))
        return soonest
