"""The competitive market on a grid's links, as a plain linear program and its dual."""

import math
from collections import namedtuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

Competition = namedtuple("Competition", "welfare gas_rent prices")


def competition(scenario):
    """The best welfare, the least rent on open gas, and the least price at each node where gas is consumed.

    An owner of a reserved source has a balance of its own at each node. All others share one, whose prices these are.
    """
    grid, people = scenario.unfolded.grid, scenario.unfolded.participants
    owners = {link.participant for link in grid.links} | {None}
    row = {key: number for number, key in enumerate((owner, node) for owner in owners for node in grid.nodes)}
    flows = [(owner, link) for owner in owners for link in grid.links if link.participant in (None, owner)]
    steps = [(one.name if one.name in owners else None, step) for one in people for step in one.demand]
    limited = [link for link in grid.links if link.capacity < math.inf]
    limit_row = {link.name: number for number, link in enumerate(limited)}

    balance = sparse.lil_matrix((len(row), len(flows) + len(steps)))
    use = sparse.lil_matrix((len(limited) + len(steps), len(flows) + len(steps)))
    for column, (owner, link) in enumerate(flows):
        balance[row[owner, link.to_node], column] = -1
        if link.from_node is not None:
            balance[row[owner, link.from_node], column] = 1
        if link.name in limit_row:
            use[limit_row[link.name], column] = 1
    for number, (owner, step) in enumerate(steps):
        balance[row[owner, step.node], len(flows) + number] = 1
        use[len(limited) + number, len(flows) + number] = 1
    gains = np.array([-link.cost for _, link in flows] + [step.price for _, step in steps])
    limits = np.array([link.capacity for link in limited] + [step.quantity for _, step in steps])
    best = linprog(-gains, use, limits, balance, np.zeros(len(row)))

    # The dual has a price for each balance and a rent for each limit. These are its optima, by complementary slackness.
    dual, is_used = sparse.hstack([balance.T, use.T]).tocsr(), best.x > 1e-7
    bounds = [(None, None)] * len(row) + [(0, 0 if slack > 1e-6 else None) for slack in best.slack]

    def least(objective):
        return linprog(objective, -dual[~is_used], -gains[~is_used], dual[is_used], gains[is_used], bounds)

    on_gas = [link.capacity * (link.kind != "pipeline" and link.participant is None) for link in limited]
    gas_rent = least([0] * len(row) + on_gas + [0] * len(steps)).fun
    consumed = {
        key for key, got in zip(((o, s.node) for o, s in steps), best.x[len(flows) :], strict=True) if got > 1e-7
    }
    prices = least([key in consumed for key in row] + [0] * len(limits)).x
    return Competition(-best.fun, gas_rent, {node: prices[row[owner, node]] for owner, node in consumed if not owner})
