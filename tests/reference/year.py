"""A year with storage as one plain linear program, in rates. It unfolds nothing."""

from collections import defaultdict

import numpy as np
from scipy.optimize import linprog


def best_year(grid, participants):
    """Each participant has its own flows and its own stock in each storage."""
    gains, tops, balances, limits = [], [], defaultdict(dict), defaultdict(dict)

    def variable(gain, top=None):
        gains.append(gain)
        tops.append(top)
        return len(gains) - 1

    for who in (one.name for one in participants):
        stocks = {}
        for number, period in enumerate(grid.periods):
            days = period.days

            def ship(name, start, end, capacity, cost, who=who, number=number, days=days):
                column = variable(-cost * days)
                for node, sign in ((start, -1), (end, 1)):
                    if node:
                        balances[who, node, number][column] = sign
                if capacity is not None:
                    limits[name, number, capacity][column] = 1
                return column

            for pipe in (pipe for pipe in grid.pipelines if pipe.period in (None, period.name)):
                ship((pipe.id, "+"), pipe.from_node, pipe.to_node, pipe.capacity, pipe.cost)
                ship((pipe.id, "-"), pipe.to_node, pipe.from_node, pipe.reverse_capacity, pipe.reverse_cost)
            for one in grid.sources:
                if one.period in (None, period.name) and one.participant in (None, who):
                    ship(one.id, None, one.node, one.capacity, one.price)
            for step in next(one for one in participants if one.name == who).demand:
                if step.period in (None, period.name):
                    balances[who, step.node, number][variable(step.price * days, step.quantity)] = -1
            for one in grid.storages:
                stock = stocks[one.id, number] = variable(0, None if grid.cyclic or period != grid.periods[-1] else 0)
                limits[one.id, "volume", number, one.volume][stock] = 1
                balances[who, one.id, number] |= {
                    ship((one.id, "in"), one.node, None, one.injection, one.cost): days,
                    ship((one.id, "out"), None, one.node, one.withdrawal, 0): -days,
                    stock: -1,
                }
        for (name, number), stock in stocks.items():
            row = balances[who, name, (number + 1) % len(grid.periods)]
            row[stock] = row.get(stock, 0) + 1

    def matrix(rows):
        return np.array([[row.get(column, 0) for column in range(len(gains))] for row in rows.values()])

    if not gains:
        return 0.0
    room, bounds = [key[-1] for key in limits], [(0, top) for top in tops]
    return -linprog(np.negative(gains), matrix(limits), room, matrix(balances), np.zeros(len(balances)), bounds).fun
