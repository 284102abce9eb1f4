"""A `Policy` in plain Python, from the descriptions of its signals and decisions. Tariffs are paid on flows.

Rights, limits and prices are dicts by product.
"""

import math
from collections import Counter, defaultdict

import attrs
import networkx as nx
import numpy as np
from scipy.optimize import linprog

from tests.reference.flows import HELD_FIRST, ZERO_GAIN, best_plan, incidence, links_of, withdrawals

AT_THE_OPENING = ("wide", "opening_share", "opening_markup")
IN_MARGINS = ("opening_markup", "keep", "grab", "wait", "markup")
DUST = 1e-7


def weighed(weights, signals):
    return max(sum(weights[signal] * value for signal, value in signals.items()), 0)


class Situation:
    """What one bidder knows at one step. `first_demand` is the total that was bid at the round's opening."""

    def __init__(self, grid, participant, offer, first_demand, earnings=None):
        def by_product(values):
            return Counter(dict(zip(grid.products, () if values is None else values, strict=False)))

        self.grid, self.name, self.offer = grid, participant.name, offer
        self.links = tuple(link for link in links_of(grid) if link.owner in (None, self.name))
        self.steps, spare, self.owned = participant.demand, Counter(), by_product(offer.held)
        for won in map(by_product, offer.earlier):
            plan = best_plan(grid, self.name, self.steps, spare + won)
            spare, self.owned = spare + won - Counter(plan.flows), self.owned + won
            self.steps = [
                attrs.evolve(step, quantity=max(step.quantity - served, 0.0))
                for step, served in zip(self.steps, plan.served, strict=True)
            ]
        self.prices, self.offered, self.quoted = map(by_product, (offer.prices, offer.offered, offer.quoted))
        self.minimum, won = by_product(offer.minimum), by_product(offer.held)
        self.room = by_product(offer.limit) - self.minimum
        self.held = spare + won + self.minimum
        self.rents = {product: self.prices[product] * self.quoted[product] for product in grid.products}
        self.earnings, self.total = by_product(earnings), by_product(offer.demand)
        own = by_product(offer.bid) + won
        self.rivals, self.first_rivals = by_product(offer.demand) - own, by_product(first_demand) - own
        left = Counter() if offer.opening else self.offered - self.rivals - won - self.minimum
        self.left = Counter({product: volume for product, volume in left.items() if volume > DUST})

    def plan_for_free(self, limit):
        """Its best flows if pipelines cost no premium, and their surplus after the rents of the gas."""
        plan = best_plan(self.grid, self.name, self.steps, self.held, limit, self.rents, opening=True)
        return plan, plan.surplus - sum(rent * plan.bought.get(product, 0) for product, rent in self.rents.items())

    def usefulness(self):
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(["gas", "burnt", *self.grid.nodes])
        for link in self.links:
            if link.capacity == math.inf or self.held[link.name] + self.room[link.name] > DUST:
                graph.add_edge(link.start or "gas", link.end, weight=link.cost + self.rents.get(link.name, 0))
        top = max(step.price for step in self.steps)
        for step in (step for step in self.steps if step.quantity > DUST):
            graph.add_edge(step.node, "burnt", weight=top - step.price)
        there = defaultdict(lambda: math.inf, nx.shortest_path_length(graph, "gas", weight="weight"))
        onward = defaultdict(lambda: math.inf, nx.shortest_path_length(graph, target="burnt", weight="weight"))
        margins = {link.name: top - there[link.start or "gas"] - link.cost - onward[link.end] for link in self.links}
        return {name: max(margin, 0) / (top - onward["gas"]) for name, margin in margins.items()}

    def chained(self, bought):
        owned = nx.DiGraph([(link.start or "", link.end) for link in self.links if self.owned[link.name] > 0])
        owned.add_nodes_from(self.grid.nodes)
        needed = [link for link in self.links if bought[link.name] > DUST and not self.quoted[link.name]]
        return {
            link.name
            for first in needed
            for second in needed
            if first != second and second.start and nx.has_path(owned, first.end, second.start)
            for link in (first, second)
        }

    def signals(self):
        """The signals on each product that it may bid for, and its mean margin, which is 0 if it can gain nothing."""
        offer, (free, surplus) = self.offer, self.plan_for_free(self.room)
        can_gain = surplus > DUST
        pipes = [name for name in free.flows if name in self.grid.products and not self.quoted[name]]
        used, bought = (sum(volumes[name] for name in pipes) for volumes in (free.flows, free.bought))
        at_once = {name: room if self.quoted[name] else min(room, self.left[name]) for name, room in self.room.items()}
        content = self.plan_for_free(at_once)[1] / surplus if can_gain else 1
        useful, chained = self.usefulness() if can_gain else Counter(), self.chained(free.bought)
        signals = {}
        for name in (name for name in pipes if self.room[name] > 0):
            rivals, at_first, offered = self.rivals[name], self.first_rivals[name], self.offered[name]
            signals[name] = {
                "always": 1,
                "need": min(free.bought[name] / offered, 1),
                "useful": useful[name],
                "chain": name in chained,
                "sunk": 1 - bought / used if used > DUST else 0,
                "rounds": {0: 0, 1: 0.5}.get(offer.rounds_left, 1),
                "repeat": offer.round > 1,
            }
            if not offer.opening:
                signals[name] |= {
                    "crowd": rivals / (rivals + offered),
                    "left": self.left[name] / offered,
                    "full": not self.left[name],
                    "fallen": 1 - rivals / at_first if at_first > rivals + DUST else 0,
                    "content": content,
                    "early": offer.step == 2,
                }
        return signals, surplus / free.served.sum() if can_gain else 0

    def decisions(self, policy):
        signals, margin = self.signals()
        decided = defaultdict(Counter)
        for decision, row in zip(policy.decisions, policy.weights, strict=True):
            weights = dict(zip(policy.signals, row, strict=True))
            for product, seen in (
                signals.items() if margin and (decision in AT_THE_OPENING) == self.offer.opening else ()
            ):
                decided[product][decision] = weighed(weights, seen) * (margin if decision in IN_MARGINS else 1)
        for decision, row in zip(policy.resale_decisions, policy.resale_weights, strict=True):
            weights = dict(zip(policy.signals, row, strict=True))
            for product, seen in signals.items():
                unit = self.earnings[product] if decision in ("worth", "push") else 1
                decided[product][decision] = weighed(weights, seen) * unit
        return decided

    def planned(self, decided):
        """What it would buy on three tiers of each product: held, to be had at once, and to be fought for."""
        tiers = []
        for link in self.links:
            own, price, room = decided[link.name], self.prices[link.name], self.room[link.name]
            reckoned = link.cost + HELD_FIRST + price * (1 + own["caution"]) + own["wait"]
            markup = own["opening_markup"] + own["markup"] + price * own["fight"]
            easy = min(max(self.left[link.name], (own["opening_share"] + own["share"]) * self.offered[link.name]), room)
            held = math.inf if link.capacity == math.inf else self.held[link.name]
            tiers.append([(link.cost, held), (reckoned, easy), (reckoned + markup, room - easy)])
        costs, sizes = np.array(tiers).reshape(-1, 2).T
        values = np.array([step.price for step in self.steps]) - (ZERO_GAIN if self.offer.opening else -ZERO_GAIN)
        balance = np.hstack([incidence(self.grid, self.links).repeat(3, axis=1), withdrawals(self.grid, self.steps)])
        bounds = [(0, size) for size in (*sizes, *(step.quantity for step in self.steps))]
        x = linprog([*costs, *-values], A_eq=balance, b_eq=np.zeros(len(balance)), bounds=bounds).x
        return Counter({link.name: x[3 * at + 1] + x[3 * at + 2] for at, link in enumerate(self.links)})

    def bids(self, policy):
        decided = self.decisions(policy)
        planned, bids = self.planned(decided), []
        for product in self.grid.products:
            own, price = decided[product], self.prices[product]
            wishes = [
                planned[product],
                own["wide"] * self.offered[product],
                self.left[product] if price < own["grab"] else 0,
            ]
            wish = self.with_resale(product, own, max(wishes))
            is_whole = price < own["keep"] or (price < own["push"] and not self.offer.opening)
            bids.append(self.minimum[product] + min(math.inf if is_whole else wish, self.room[product]))
        return bids

    def with_resale(self, product, own, wish):
        price, offered, room = self.prices[product], self.offered[product], self.room[product]
        if price < own["worth"]:
            held_on = np.interp(price, [own["worth"] / 2, own["worth"]], [own["stake"], 0])
            return max(wish, offered * (own["opening_stake"] if self.offer.opening else held_on), self.left[product])
        if self.offer.opening or self.total[product] <= offered:
            return wish
        pro_rata = max(room * offered / self.total[product], self.left[product])
        return min(wish, np.interp(own["settle"], [0, 1], [room, pro_rata]))
