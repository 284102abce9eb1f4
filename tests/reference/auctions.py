"""The paper's two auctions, step by step."""

from collections import Counter, namedtuple

import attrs
import numpy as np
from scipy.optimize import linprog

from tests.reference.flows import best_plan, best_welfare, capacities, links_of, net_use, routes_to

Result = namedtuple("Result", "rights payments utilities flows")


def settle(scenario, rights, payments):
    plans = [
        best_plan(scenario.grid, it.name, it.demand, held)
        for it, held in zip(scenario.participants, rights, strict=True)
    ]
    utilities = [plan.surplus - paid for plan, paid in zip(plans, payments, strict=True)]
    return Result(rights, payments, utilities, [plan.flows for plan in plans])


def aca(scenario, rounds=3, step=None, start_price=0.0, forgetful=False):
    grid, people = scenario.grid, scenario.participants
    step, unsold = step or grid.tick, dict(capacities(grid))
    rights, spare = [Counter() for _ in people], [Counter() for _ in people]
    demand, payments = [list(each.demand) for each in people], [0.0] * len(people)
    for _ in range(rounds):
        offered = {product: volume for product, volume in unsold.items() if volume > 1e-7}
        limits, won, ticks = [dict(offered) for _ in people], [Counter() for _ in people], 0
        while offered:
            price = start_price + ticks * step
            for at, each in enumerate(people):
                if not any(limits[at].values()):
                    continue
                held = won[at] if forgetful and ticks else won[at] + spare[at]
                plan = best_plan(
                    grid, each.name, demand[at], held, limits[at], dict.fromkeys(offered, price), ticks == 0
                )
                limits[at] = {product: plan.bought.get(product, 0.0) for product in offered}
            for product in [it for it in offered if sum(bids[it] for bids in limits) <= offered[it] + 1e-7]:
                del offered[product]
                for at, bids in enumerate(limits):
                    volume = bids.pop(product)
                    won[at][product] += volume
                    unsold[product] -= volume
                    payments[at] += volume * price
            ticks += 1
        for at, each in enumerate(people):
            rights[at] += won[at]
            plan = best_plan(grid, each.name, demand[at], spare[at] + won[at])
            spare[at] = spare[at] + won[at] - Counter(plan.flows)
            demand[at] = [
                attrs.evolve(it, quantity=max(0.0, it.quantity - served))
                for it, served in zip(demand[at], plan.served, strict=True)
            ]
    return settle(scenario, rights, payments)


Bid = namedtuple("Bid", "bidder node cost links quantity value")


def route_bids(scenario, routes):
    bids = []
    for at, each in enumerate(scenario.participants):
        for node in {step.node: None for step in each.demand}:
            curve = sorted((it for it in each.demand if it.node == node and it.quantity), key=lambda it: -it.price)
            for cost, links in routes_to(scenario.grid, node, routes, each.name):
                for last in range(len(curve)):
                    if curve[last].price >= cost:
                        quantity = sum(it.quantity for it in curve[: last + 1])
                        value = sum(it.quantity * (it.price - cost) for it in curve[: last + 1])
                        bids.append(Bid(at, node, cost, links, quantity, value))
    return bids


def clear(grid, bids, netting):
    """The total value accepted, and the share accepted of each bid."""
    if not bids:
        return 0.0, np.zeros(0)
    products = capacities(grid)
    row = {product: at for at, product in enumerate(products)}
    row |= {group: len(products) + at for at, group in enumerate({(bid.bidder, bid.node): None for bid in bids})}
    uses = {
        link.name: [(row[it], use) for it in products if (use := net_use(link.name, it, link.start, netting))]
        for link in links_of(grid)
    }
    matrix = np.zeros((len(row), len(bids)))
    for column, bid in enumerate(bids):
        matrix[row[bid.bidder, bid.node], column] = 1
        for link in bid.links:
            for at, use in uses[link.name]:
                matrix[at, column] += use * bid.quantity
    result = linprog([-bid.value for bid in bids], matrix, [*products.values(), *[1] * (len(row) - len(products))])
    return -result.fun, result.x


def cca(scenario, routes=10, netting=True):
    grid, people = scenario.grid, scenario.participants
    bids = route_bids(scenario, routes)
    total, shares = clear(grid, bids, netting)
    flows, payments, utilities = [Counter() for _ in people], [], []
    for at, each in enumerate(people):
        own = [(bid, share) for bid, share in zip(bids, shares, strict=True) if bid.bidder == at]
        others_alone = clear(grid, [bid for bid in bids if bid.bidder != at], netting)[0]
        payments.append(others_alone - (total - sum(bid.value * share for bid, share in own)))
        arriving, surplus = Counter(), 0.0
        for bid, share in own:
            arriving[bid.node] += bid.quantity * share
            surplus -= bid.cost * bid.quantity * share
            flows[at].update({link.name: bid.quantity * share for link in bid.links})
        rest = []
        for step in sorted(each.demand, key=lambda it: -it.price):
            served = min(step.quantity, arriving[step.node])
            arriving[step.node] -= served
            surplus += served * step.price
            rest.append(attrs.evolve(step, quantity=step.quantity - served))
        utilities.append(surplus + best_plan(grid, each.name, rest, {}).surplus - payments[-1])
    rights = [Counter({name: flow for name, flow in each.items() if name in capacities(grid)}) for each in flows]
    return Result(rights, payments, utilities, flows) if netting else settle(scenario, rights, payments)


def metrics(scenario, result, best=None):
    pipes = {link.name: link.capacity for link in links_of(scenario.grid) if link.start is not None}
    utility, revenue = sum(result.utilities), sum(result.payments)
    best = best_welfare(scenario.grid, scenario.participants) if best is None else best

    def share(volumes):
        return sum(each.get(name, 0) for each in volumes for name in pipes) / sum(pipes.values()) if pipes else None

    return {
        "utility": utility,
        "revenue": revenue,
        "welfare": utility + revenue,
        "efficiency": (utility + revenue) / best if best > 1e-9 else None,
        "allocated": share(result.rights),
        "used": share(result.flows),
        "unfairness": max(result.utilities) - min(result.utilities),
        "loss": float(utility < -1e-7),
    }
