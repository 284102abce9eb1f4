"""How evenly the participants fare."""

import attrs
import numpy as np

from pipecap import Outcome, best_flows, metric

FAIRNESS = ("fairness",)


@metric(better="lower", groups=FAIRNESS)
def gini(outcome: Outcome) -> float | None:
    """The Gini index of utilities, from 0 (equal) to 1.

    The mean absolute difference is divided by twice the mean absolute utility. That is the usual index where no
    utility is negative, and stays below 1 where some are. All-zero utilities are equal, and give 0.
    """
    utilities = outcome.utilities
    if not utilities.any():
        return 0.0 if len(utilities) else None
    return float(np.abs(utilities[:, None] - utilities).mean() / (2 * np.abs(utilities).mean()))


@metric(better="higher", groups=FAIRNESS)
def jain(outcome: Outcome) -> float | None:
    """Jain's index of utilities, from 0 to 1 (equal).

    It is the squared mean over the mean square. Negative utilities enter as they are: gains and losses that cancel
    give 0, and equal losses give 1. All-zero utilities are equal, and give 1.
    """
    utilities = outcome.utilities
    if not utilities.any():
        return 1.0 if len(utilities) else None
    return float(utilities.mean() ** 2 / (utilities**2).mean())


@metric(better="higher", unit="money", groups=FAIRNESS)
def worst_off(outcome: Outcome) -> float | None:
    """The lowest utility."""
    return float(outcome.utilities.min()) if len(outcome.utilities) else None


@metric(better="lower", unit="share", groups=FAIRNESS)
def losers(outcome: Outcome) -> float | None:
    """The share of participants with negative utility."""
    return float((outcome.utilities < 0).mean()) if len(outcome.utilities) else None


@metric(better="lower", unit="money", groups=FAIRNESS)
def envy(outcome: Outcome) -> float:
    """The most anyone would gain by another's award.

    A participant values another's rights by its own best flows on them, less the other's payment. It takes over
    neither the other's reserved sources nor its duty to ship. With hubs, awards are judged before any trade.
    """
    outcome = outcome.before_trade or outcome
    grid = outcome.scenario.grid
    dues = outcome.payments
    if grid.tariffs == "bookings":
        # The tariffs come with the rights, so using them costs nothing more.
        free = [attrs.evolve(pipe, cost=0.0, reverse_cost=0.0) for pipe in grid.pipelines]
        grid = attrs.evolve(grid, pipelines=free)
        dues = outcome.payments + outcome.transfer_costs

    gains = []
    for own, participant in enumerate(outcome.scenario.participants):
        for other, rights in enumerate(outcome.held):
            if other != own:
                gains.append(best_flows(grid, participant, rights).surplus - dues[other] - outcome.utilities[own])
    return float(max((gain for gain in gains if gain > 1e-10 * outcome.values.sum()), default=0.0))


@metric(better="higher", unit="share", groups=FAIRNESS)
def proportionality(outcome: Outcome) -> float | None:
    """The lowest utility, as a share of what it could be.

    Each participant's utility is divided by what it could get with the whole grid to itself, at no charge. Those
    who could gain nothing are left out.
    """
    alone = [best_flows(outcome.scenario.grid, participant).surplus for participant in outcome.scenario.participants]
    return min(
        (utility / most for utility, most in zip(outcome.utilities, alone, strict=True) if most > 0), default=None
    )
