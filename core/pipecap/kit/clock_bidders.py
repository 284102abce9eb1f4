"""Putting one step's question to all bidders: to most in one compiled call, and to the rest one by one."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pipecap.bidding.outlooks import PLAIN_OUTLOOK, tactics_of
from pipecap.interfaces import Agent
from pipecap.interfaces.agent import current_outlook, default_answers, tell_standing
from pipecap.model import Array, Offer, Outlook
from pipecap.model.policy import SIGNALS, table_of
from pipecap.solvers import layouts as at
from pipecap.solvers.choice import keeps_standing_plan
from pipecap.solvers.kernels import Name, kernel
from pipecap.solvers.layouts import Bidders, Positions, Rounds
from pipecap.solvers.standing_plan import StandingPlan
from pipecap.solvers.tolerances import FOR_EVER
from pipecap.standing import Standing

OfferTo = Callable[[int], Offer]
"""The question for the bidder at a position."""
NOT_KNOWN = np.zeros((0, 0), np.bool_)


class _Calls(NamedTuple):
    """A clock kernel's two questions."""

    collect_bids: Any
    next_change: Any


@cache
def _calls(name: Name) -> _Calls:
    unchecked = kernel("books").unchecked
    return _Calls(unchecked(kernel(name).collect_bids), unchecked(kernel(name).next_change))


class ClockBidders:
    """The bidders in one round. Those who keep the base class's `volumes` and `patience` take the compiled path."""

    def __init__(
        self, agents: Sequence[Agent], standing: Standing, table: Array, rounds_left: int, limits_only_fall: bool
    ) -> None:
        self._agents = agents
        self._demands = standing.unserved
        self._table = table
        self._round = Rounds(len(standing.rounds) + 1, rounds_left)
        self._calls = _calls("clock")
        self.due = np.ones(len(agents), np.int64)
        """The step at which each bidder must next be asked."""

        # Sort the bidders by how they answer.
        kinds = np.full(len(agents), at.PLAIN, np.int64)
        self._in_python: dict[int, Agent | StandingPlan] = {}
        self._with_outlooks: list[int] = []
        for bidder, agent in enumerate(agents):
            answers = default_answers(agent)
            if not answers >= {"volumes", "patience"}:
                kinds[bidder] = at.IN_PYTHON
                self._in_python[bidder] = agent
                if standing.rounds:
                    tell_standing(agent, standing.of_bidder(bidder))
            elif "outlook" not in answers:
                self._with_outlooks.append(bidder)

        policies = len(agents) if self._with_outlooks else 0
        self._compiled = Bidders(
            self._demands.problems(table=self._demands.table.copy()),
            kinds=kinds,
            tactics=np.array([tactics_of(PLAIN_OUTLOOK, False)]).repeat(len(agents), axis=0),
            policies=np.zeros((policies, at.FORWARD, len(SIGNALS))),
            decisions=np.empty((policies, at.LEFT_OVER + 1, table.shape[1])),
            due=self.due,
            concerns=np.ones(standing.won.shape, np.bool_) if limits_only_fall else NOT_KNOWN,
        )

    def watch_all_products(self) -> None:
        """Stop passing over the products that a bidder has left, as its limits may have been raised."""
        if self._compiled.concerns is not NOT_KNOWN:
            self._compiled = self._compiled._replace(concerns=NOT_KNOWN)

    def keep_long_plans(self, spare: Array) -> None:
        """Let each plain bidder with a very long demand work on from its last plan."""
        is_long = keeps_standing_plan(np.diff(self._demands.starts))
        for bidder in np.flatnonzero(is_long).tolist():
            if default_answers(self._agents[bidder]) >= {"volumes", "patience", "outlook"}:
                self._in_python[bidder] = StandingPlan(self._demands.only(np.array([bidder])), spare[bidder])
                self._compiled.kinds[bidder] = at.IN_PYTHON

    def take_outlooks(self, offer_to: OfferTo, movable: bool, limits: Array | None = None) -> None:
        """Ask for the outlooks, at the opening or, with the `limits` that its bids have left, once more after it."""
        if not self._with_outlooks:
            return
        is_opening = limits is None
        if limits is None:
            is_active = self._demands.totals(self._demands.table[:, at.QUANTITY]) > 0
        else:
            is_active = limits.sum(axis=1) > 0

        for bidder in self._with_outlooks:
            current = current_outlook(self._agents[bidder])
            # One with no demand left may still buy in order to resell.
            may_resell = is_opening and (self._round.number == 1 or current.outlook.resale is not None)
            if is_active[bidder] or may_resell:
                outlook = current.at(offer_to(bidder)) if current.may_change else current.outlook
                self._set_values(bidder, outlook, is_opening)
                self._set_tactics(bidder, outlook, movable)
        agents = self._agents
        self._with_outlooks = [bidder for bidder in self._with_outlooks if current_outlook(agents[bidder]).may_change]

    def _set_values(self, bidder: int, outlook: Outlook, is_opening: bool) -> None:
        """Write what the bidder will pay for each step of its demand."""
        rows = self._demands.rows(bidder)
        if outlook.worth is not None:
            self._compiled.problems.demand[rows, at.PRICE] = outlook.worth
        elif not is_opening:  # its first outlook may have changed them
            self._compiled.problems.demand[rows, at.PRICE] = self._demands.table[rows, at.PRICE]

    def _set_tactics(self, bidder: int, outlook: Outlook, movable: bool) -> None:
        compiled = self._compiled
        if outlook.policy is None:
            compiled.kinds[bidder] = at.PLAIN
            compiled.tactics[bidder] = tactics_of(outlook, movable)
            return
        self._calls = _calls("policy_clock")
        compiled.kinds[bidder] = at.UNDECIDED
        compiled.policies[bidder] = table_of(outlook.policy)
        compiled.decisions[bidder, at.FORWARD] = 0.0 if outlook.resale is None else outlook.resale

    def collect_bids(self, positions: Positions, step: int, rise: float, offer_to: OfferTo) -> None:
        """Write the new bids of those who are due."""
        self._calls.collect_bids(self._compiled, positions, self._table, self._round, step, rise)
        for bidder, agent in self._in_python.items():
            if self.due[bidder] <= step:
                offer = offer_to(bidder)
                positions.bids[bidder] = agent.volumes(offer)
                if offer.quoted is not None:
                    positions.bids[bidder, offer.quoted] = 0.0
                self._table[at.CHANGED] = 1.0

    def next_change(self, positions: Positions, step: int, rise: float, offer_to: OfferTo) -> int:
        """The next step at which a bid could change."""
        soonest: int = self._calls.next_change(self._compiled, positions, self._table, self._round, step, rise)
        for bidder, agent in self._in_python.items():
            if self.due[bidder] <= step:
                is_bidding = positions.limits[bidder].any()
                patience = agent.patience(offer_to(bidder), rise) if is_bidding else FOR_EVER
                self.due[bidder] = step + 1 + patience
            soonest = min(soonest, int(self.due[bidder]))
        return soonest
