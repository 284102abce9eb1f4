"""The gas market on everybody's rights together, as plain linear programs."""

import numpy as np
from scipy.optimize import linprog

from tests.reference.flows import incidence, links_of, withdrawals

FAR = 1e4  # beyond any price in the test scenarios


def _market(grid, steps, room, sunk):
    """The most surplus with this much `room` on each link, and a way to choose among the prices that clear."""
    links = links_of(grid)
    costs = np.array([0 if sunk and link.start else link.cost for link in links])
    upper = np.array([room.get(link.name, link.capacity) for link in links] + [step.quantity for step in steps])
    gains = np.concatenate([-costs, [step.price for step in steps]])
    balance = np.hstack([incidence(grid, links), withdrawals(grid, steps)])
    best = linprog(-gains, A_eq=balance, b_eq=np.zeros(len(balance)), bounds=[(0, top) for top in upper])

    # At clearing prices, nothing that is used loses money, and nothing that has room could gain any.
    is_used, has_room = best.x > 1e-7, best.x < upper - 1e-7
    matrix = np.vstack([-balance.T[is_used], balance.T[has_room]])
    limits = np.concatenate([gains[is_used], -gains[has_room]])

    def prices(direction, caps):
        return linprog(np.full(len(balance), direction), matrix, limits, bounds=[(-FAR, cap) for cap in caps]).x

    gets_gas = (incidence(grid, links)[:, is_used[: len(links)]] > 0).any(axis=1)
    return -best.fun, prices, gets_gas


def pooled_optimum(grid, steps, room):
    """The most surplus with this much `room` on each link, by name."""
    return _market(grid, steps, room, False)[0]


def nearest_prices(grid, steps, room, sunk=False):
    """The most surplus on this `room`, by name, and the clearing prices nearest to those of the whole grid.

    Where no gas flows on the whole grid, the target is what the first unit would cost. That is the highest price
    which clears there. Only the nodes that get gas are returned.
    """
    _, on_whole_grid, is_supplied = _market(grid, steps, {}, False)
    least = on_whole_grid(1, [FAR] * len(grid.nodes))
    targets = on_whole_grid(-1, np.where(is_supplied, least + 1e-9, FAR))

    best, on_room, gets_gas = _market(grid, steps, room, sunk)
    caps = np.maximum(targets, on_room(1, [FAR] * len(grid.nodes)))
    nearest = on_room(-1, caps + 1e-9)
    return best, {node: price for node, price, counts in zip(grid.nodes, nearest, gets_gas, strict=True) if counts}


def least_prices(grid, steps):
    """The least prices that clear the whole grid, at the nodes that get gas."""
    _, prices, gets_gas = _market(grid, steps, {}, False)
    least = prices(1, [FAR] * len(grid.nodes))
    return {node: price for node, price, counts in zip(grid.nodes, least, gets_gas, strict=True) if counts}
