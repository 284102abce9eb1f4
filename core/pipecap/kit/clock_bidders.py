"""Putting one step's question to all bidders: to most in one compiled call, and to the rest one by one."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from pipecap.interfaces import Agent
from pipecap.interfaces.agent import current_outlook, default_answers, tell_sale
from pipecap.interfaces.outlooks import PLAIN_OUTLOOK, tactics_of
from pipecap.model import Array, Offer
from pipecap.model.policy import SIGNALS, table_of
from pipecap.sale import Sale
from pipecap.solvers import layouts as at
from pipecap.solvers.choice import keeps_standing_plan
from pipecap.solvers.kernels import Name, kernel
from pipecap.solvers.layouts import Bidders, Positions, Rounds
from pipecap.solvers.standing_plan import StandingPlan
from pipecap.solvers.tolerances import FOR_EVER

OfferTo = Callable[[int], Offer]
"""The question for the bidder at a position."""


@cache
def _calls(name: Name) -> tuple[Any, Any]:
    return kernel("books").unchecked(kernel(name).collect_bids), kernel("books").unchecked(kernel(name).next_change)


class ClockBidders:
    """The bidders in one round. Those who keep the base class's `volumes` and `patience` take the fast path."""

    def __init__(self, agents: Sequence[Agent], sale: Sale, terms: Array, rounds_left: int) -> None:
        self._agents, self._demands, self._terms = agents, sale.unserved, terms
        fast = [default_answers(agent) >= {"volumes", "patience"} for agent in agents]
        self._slow: dict[int, Agent | StandingPlan] = {row: agent for row, agent in enumerate(agents) if not fast[row]}
        self._foreseeing = [
            bidder for bidder, agent in enumerate(agents) if fast[bidder] and "outlook" not in default_answers(agent)
        ]
        for bidder in self._slow if sale.rounds else ():
            tell_sale(agents[bidder], sale.row(bidder))
        policies = len(agents) if self._foreseeing else 0
        (self._collect, self._foresee), self._round = _calls("clock"), Rounds(len(sale.rounds) + 1, rounds_left)
        self.due = np.ones(len(agents), np.int64)
        self._compiled = Bidders(
            sale.unserved.problems(table=sale.unserved.table.copy()),
            kinds=np.array([at.PLAIN if is_fast else at.IN_PYTHON for is_fast in fast], np.int64),
            tactics=np.array([tactics_of(PLAIN_OUTLOOK, False)]).repeat(len(agents), axis=0),
            policies=np.zeros((policies, at.FORWARD, len(SIGNALS))),
            decisions=np.empty((policies, at.LEFT_OVER + 1, terms.shape[1])),
            due=self.due,
            concerns=np.ones(sale.won.shape, np.bool_),
        )

    def watch_all(self) -> None:
        """From now on, any limit may be raised."""
        self._compiled = self._compiled._replace(concerns=np.zeros((0, 0), np.bool_))

    def keep_long_plans(self, spare: Array) -> None:
        demands, kinds = self._demands, self._compiled.kinds
        for bidder in np.flatnonzero(keeps_standing_plan(np.diff(demands.starts))).tolist():
            if default_answers(self._agents[bidder]) >= {"volumes", "patience", "outlook"}:
                self._slow[bidder] = StandingPlan(demands.only(np.array([bidder])), spare[bidder])
                kinds[bidder] = at.IN_PYTHON

    def look_ahead(self, offer_to: OfferTo, movable: bool, limits: Array | None = None) -> None:
        """Take up the outlooks. Those with no demand, or no `limits`, left have no more use for one in this round."""
        if not self._foreseeing:
            return
        demands, (problems, kinds, tactics, policies, decisions, *_) = self._demands, self._compiled
        active = demands.totals(demands.table[:, at.QUANTITY]) > 0 if limits is None else limits.sum(axis=1) > 0
        for bidder in self._foreseeing:
            current = current_outlook(self._agents[bidder])
            may_resell = limits is None and (self._round.number == 1 or current.outlook.resale is not None)
            if not (active[bidder] or may_resell):
                continue
            outlook = current.at(offer_to(bidder)) if current.may_change else current.outlook
            if outlook.worth is not None or limits is not None:
                rows = demands.rows(bidder)
                problems.demand[rows, at.PRICE] = (
                    demands.table[rows, at.PRICE] if outlook.worth is None else outlook.worth
                )
            if outlook.policy is None:
                kinds[bidder], tactics[bidder] = at.PLAIN, tactics_of(outlook, movable)
            else:
                self._collect, self._foresee = _calls("policy_clock")
                kinds[bidder], policies[bidder] = at.UNDECIDED, table_of(outlook.policy)
                decisions[bidder, at.FORWARD] = 0.0 if outlook.resale is None else outlook.resale
        self._foreseeing = [bidder for bidder in self._foreseeing if current_outlook(self._agents[bidder]).may_change]

    def collect_bids(self, positions: Positions, step: int, rise: float, offer_to: OfferTo) -> None:
        """Write the new bids of those who are due."""
        self._collect(self._compiled, positions, self._terms, self._round, step, rise)
        for bidder, agent in self._slow.items():
            if self.due[bidder] <= step:
                offer = offer_to(bidder)
                positions.bids[bidder], self._terms[at.CHANGED] = agent.volumes(offer), 1.0
                if offer.quoted is not None:
                    positions.bids[bidder, offer.quoted] = 0.0

    def next_change(self, positions: Positions, step: int, rise: float, offer_to: OfferTo) -> int:
        """The next step at which a bid could change."""
        soonest: int = self._foresee(self._compiled, positions, self._terms, self._round, step, rise)
        for bidder, agent in self._slow.items():
            if self.due[bidder] <= step:
                is_bidding = positions.limits[bidder].any()
                patience = agent.patience(offer_to(bidder), rise) if is_bidding else FOR_EVER
                self.due[bidder] = step + 1 + patience
            soonest = min(soonest, int(self.due[bidder]))
        return soonest
