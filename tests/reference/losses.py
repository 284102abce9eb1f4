"""The three losses, each as one plain linear program on the links of the grid."""

import math

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def welfare_keeping(scenario, kept):
    """The most welfare if each participant keeps some rights for itself: `kept[participant, pipeline]`.

    Each has a flow on every link, and takes up at least its flow and at least what it keeps of every pipeline.
    """
    grid, people = scenario.grid, scenario.participants
    is_pooled = grid.trading == "hubs"
    costs = real_costs(grid)
    gains, bounds, balances, limits = [], [], {}, {}

    def variable(gain, low, high):
        gains.append(gain)
        bounds.append((low, high))
        return len(gains) - 1

    for row, one in enumerate(people):
        for place, link in enumerate(grid.links):
            is_open = is_pooled or link.participant in (None, one.name)
            flow = variable(-costs[place], 0, None if is_open else 0)
            balances.setdefault((row, link.to_node), {})[flow] = 1
            if link.from_node is not None:
                balances.setdefault((row, link.from_node), {})[flow] = -1
            if link.capacity < math.inf:
                taken_up = variable(0, kept[row, place] if link.kind == "pipeline" else 0, None)
                limits[row, place] = ({flow: 1, taken_up: -1}, 0)
                limits.setdefault(place, ({}, link.capacity * (1 + 1e-12)))[0][taken_up] = 1
        for step in one.demand:
            balances.setdefault((row, step.node), {})[variable(step.price, 0, step.quantity)] = -1

    def matrix(rows):
        table = sparse.lil_matrix((len(rows), len(gains)))
        for number, row in enumerate(rows):
            for column, value in row.items():
                table[number, column] = value
        return table

    uses, tops = zip(*limits.values(), strict=True)
    balance = matrix(list(balances.values()))
    return -linprog(-np.array(gains), matrix(uses), tops, balance, np.zeros(len(balances)), bounds).fun


def real_costs(grid):
    running = {}
    for pipe in grid.pipelines:
        running[f"{pipe.id}+"], running[f"{pipe.id}-"] = pipe.operating_costs
    return [running.get(link.name, link.cost) for link in grid.links]


def losses(outcome):
    """Unsold, idle and misplaced, in money. With hubs nobody keeps anything, as all rights are pooled."""
    held = outcome.held * (outcome.scenario.grid.trading != "hubs")
    used = np.minimum(held, outcome.flows[:, : held.shape[1]])
    levels = [welfare_keeping(outcome.scenario, kept) for kept in (held, used, 0 * held)]
    return np.diff([outcome.welfare, *levels])
