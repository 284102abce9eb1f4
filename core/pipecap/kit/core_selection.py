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


def _shortest(matrix: Array, limits: Array) -> Array:
    """The shortest x with matrix @ x >= limits: a least-distance problem, solved as non-negative least squares."""
    from scipy.optimize import nnls

    stacked, target = np.vstack([matrix.T, limits]), np.eye(matrix.shape[1] + 1)[-1]
    weights = nnls(stacked, target, maxiter=STEPS_FOR_EACH_LIMIT * len(limits))[0]
    residual: Array = (stacked * weights).sum(axis=1) - target
    return -residual[:-1] / float(residual[-1])


def core_utilities(market: Market, lowest: Array, vcg: Array) -> Array:
    """The bidders' declared utilities, each between `lowest` and its VCG utility.

    No coalition blocks if the bidders outside it gain no more, together, than they add to the welfare.
    """
    welfare, count = market.welfare, len(vcg)
    if welfare <= 0:
        return vcg
    room, identity = np.maximum(vcg - lowest, 0.0) / welfare, np.eye(count)
    outsiders: list[Array] = []
    shortfalls: list[float] = []  # how much of their VCG utilities each group of outsiders must give up
    utilities = vcg
    while True:
        members, alone = market.best_coalition(utilities)
        outside = (~members).astype(np.float64)
        gain = (outside * utilities).sum() - (welfare - alone)
        if gain <= TOLERANCE * welfare or any(np.array_equal(outside, known) for known in outsiders):
            return utilities
        outsiders.append(outside)
        shortfalls.append(min(((outside * vcg).sum() - (welfare - alone)) / welfare, (outside * room).sum()))

        groups, needed = np.array(outsiders), np.array(shortfalls)
        kept = maximize(np.ones(count), groups, np.maximum((groups * room).sum(axis=1) - needed, 0.0), room).value
        least = room.sum() - kept
        # The slack keeps rounding from leaving no point at all.
        bounds = np.concatenate([needed, np.zeros(count), -room, [-least]]) - ROUNDING / 10
        given_up = _shortest(np.vstack([groups, identity, -identity, -np.ones(count)]), bounds)
        given_up[given_up < NOISE] = 0.0
        utilities = vcg - np.minimum(given_up, room) * welfare
