"""How well the market works."""

import numpy as np

from pipecap import FlowMarket, Outcome, best_flows, metric

MARKET = ("market",)


@metric(better="lower", unit="money", groups=MARKET)
def stranded(outcome: Outcome) -> float:
    """The money paid for rights that are never used.

    Unused rights count at the average price that their holder paid for the product. Where a mechanism does not
    price products singly, a payment is spread evenly over the rights. Tariffs count too if they are paid on bookings.
    """
    rights = outcome.held
    if not rights.any():
        return 0.0
    unused = rights - outcome.flows[:, : rights.shape[1]]
    unused[unused <= 1e-9 * rights] = 0.0

    # The tariffs on unused rights.
    grid = outcome.scenario.grid
    tariffs = 0.0
    if grid.tariffs == "bookings":
        tariffs = (unused[:, : grid.directions] * [link.cost for link in grid.links[: grid.directions]]).sum()

    # What the auction charged for them. Old bookings are used first, so it is the new rights that go unused.
    won = outcome.rights
    unused = np.minimum(unused, won)
    charges = outcome.allocation.charges
    if charges is None:
        won = won.sum(axis=1)
        unused = unused.sum(axis=1)
        charges = outcome.payments
    sold = won > 0
    return float((np.maximum(charges[sold], 0.0) * unused[sold] / won[sold]).sum() + tariffs)


@metric(better="lower", groups=MARKET)
def concentration(outcome: Outcome) -> float | None:
    """The HHI of the pipeline rights sold, from 0 to 1.

    It is the sum of the squares of the participants' shares. Multiply by 10,000 for the usual points.
    """
    if not outcome.rights.any():
        return None
    held = outcome.rights[:, : outcome.scenario.grid.directions].sum(axis=1)
    return float(((held / held.sum()) ** 2).sum()) if held.any() else None


@metric(better="lower", unit="steps", groups=MARKET)
def steps(outcome: Outcome) -> float:
    """How many times the bidders must bid.

    A clock counts every step of every round that it opens. A sealed bid counts as 1.
    """
    return outcome.allocation.steps


@metric(better="lower", unit="money", groups=MARKET)
def core_gap(outcome: Outcome) -> float:
    """By how much the best coalition could block.

    It is the most that some participants, with or without the seller, could gain by trading on their own, at true
    values and without netting. It is 0 in the core. Each scenario costs one integer program.
    """
    grid = outcome.scenario.grid
    people = outcome.scenario.participants
    utilities = outcome.utilities

    # A coalition with the seller has the whole grid.
    market = FlowMarket(grid, people)
    members, alone = market.best_coalition(utilities)
    with_seller = alone - utilities[members].sum() - outcome.payments.sum()

    # Without the seller, each member has only what needs no rights.
    without_rights = np.array([best_flows(grid, person, np.zeros(len(grid.products))).surplus for person in people])
    without_seller = np.maximum(without_rights - utilities, 0.0).sum()

    gap = max(with_seller, without_seller)
    return float(gap) if gap > 1e-8 * market.welfare else 0.0
