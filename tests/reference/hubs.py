"""The gas market on everybody's rights together, as two plain linear programs."""

import math

import numpy as np
from scipy.optimize import linprog

from tests.reference.flows import incidence, links_of, withdrawals


def pooled_optimum(grid, steps, room, sunk=False):
    """The most surplus with this much `room` on each link, by name, and the least that the consumers could pay."""
    links = links_of(grid)
    costs = np.array([0 if sunk and link.start else link.cost for link in links])
    upper = np.array([room.get(link.name, link.capacity) for link in links] + [step.quantity for step in steps])
    gains = np.concatenate([-costs, [step.price for step in steps]])
    balance = np.hstack([incidence(grid, links), withdrawals(grid, steps)])
    best = -linprog(-gains, A_eq=balance, b_eq=np.zeros(len(balance)), bounds=[(0, top) for top in upper]).fun

    # The dual has a price for each node and a rent for each bound. Of its optima, take the least rents on links.
    finite = upper < math.inf
    bounded = np.where(finite, upper, 0)
    nothing = np.zeros(len(balance))
    least = linprog(
        np.concatenate([nothing, bounded * (np.arange(len(upper)) < len(links))]),
        np.vstack([np.hstack([balance.T, -np.eye(len(upper))]), np.concatenate([nothing, bounded])]),
        [*-gains, best + 1e-9],
        bounds=[(None, None)] * len(balance) + [(0, None if one else 0) for one in finite],
    )
    return best, least.fun
