"""The core point with the least revenue that is nearest to VCG, by constraint generation.

It starts at VCG. While some coalition could block, that coalition's constraint is added, and the point moves to the
nearest one of least revenue that meets all so far (Day and Cramton, Operations Research 60(3), 2012).
"""

import numpy as np

from pipecap.model import Array
from pipecap.solvers.market import Market
from pipecap.solvers.maximize import maximize
from pipecap.solvers.tolerances import NOISE, ROUNDING, TOLERANCE

STEPS_FOR_EACH_LIMIT = 100
"""SciPy's default of three is too few where many limits meet in one point."""


def core_utilities(market: Market, lowest: Array, vcg: Array) -> Array:
    """The bidders' declared utilities in the core, each between `lowest` and its VCG utility.

    No coalition blocks if the bidders outside it gain no more, together, than they add to the welfare.
    """
    welfare = market.welfare
    if welfare <= 0:
        return vcg
    room = np.maximum(vcg - lowest, 0.0) / welfare  # the most that each can give up, as a share of the welfare
    outsiders: list[Array] = []
    shortfalls: list[float] = []  # how much of their VCG utilities each group of outsiders must give up
    utilities = vcg
    while True:
        # Find the coalition that comes nearest to blocking.
        members, welfare_alone = market.best_coalition(utilities)
        outside = (~members).astype(np.float64)
        added_by_outsiders = welfare - welfare_alone
        blocks = (outside * utilities).sum() - added_by_outsiders > TOLERANCE * welfare
        if not blocks or any(np.array_equal(outside, known) for known in outsiders):
            return utilities

        # Add its constraint, and move to the nearest point that meets all so far.
        shortfall = ((outside * vcg).sum() - added_by_outsiders) / welfare
        outsiders.append(outside)
        shortfalls.append(min(shortfall, (outside * room).sum()))
        utilities = vcg - _least_given_up(np.array(outsiders), np.array(shortfalls), room) * welfare


def _least_given_up(groups: Array, needed: Array, room: Array) -> Array:
    """What each bidder gives up, so that each group gives up what is `needed`: the least in all, and then evenly."""
    count = len(room)
    may_keep = np.maximum((groups * room).sum(axis=1) - needed, 0.0)
    least_in_all = room.sum() - maximize(np.ones(count), groups, may_keep, room).value

    # The rows: each group gives enough, each bidder between nothing and its room, and all no more than the least.
    matrix = np.vstack([groups, np.eye(count), -np.eye(count), -np.ones(count)])
    bounds = np.concatenate([needed, np.zeros(count), -room, [-least_in_all]])
    given_up = _shortest(matrix, bounds - ROUNDING / 10)  # the slack keeps rounding from leaving no point at all
    given_up[given_up < NOISE] = 0.0
    return np.minimum(given_up, room)


def _shortest(matrix: Array, limits: Array) -> Array:
    """The shortest x with matrix @ x >= limits: a least-distance problem, solved as non-negative least squares."""
    from scipy.optimize import nnls

    stacked = np.vstack([matrix.T, limits])
    target = np.eye(matrix.shape[1] + 1)[-1]
    weights = nnls(stacked, target, maxiter=STEPS_FOR_EACH_LIMIT * len(limits))[0]
    residual: Array = (stacked * weights).sum(axis=1) - target
    return -residual[:-1] / float(residual[-1])
