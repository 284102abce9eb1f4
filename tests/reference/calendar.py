"""The calendar and use-it-or-lose-it, in daily rates and plain dictionaries, for years with unlimited gas.

Each single sale is an ordinary auction, which other references check. Here it is a call to `pipecap.run`.
"""

import itertools
import math
from collections import Counter, defaultdict

import attrs
import networkx as nx
import numpy as np

import pipecap
from pipecap import Booking, Demand, Grid, Participant, Scenario
from tests.reference.flows import best_plan, links_of
from tests.reference.hubs import least_prices


class PlainCalendar:
    """`books[sale][what][participant, product, period]` has the `rights`, `tariffs` and `premiums`, over all days."""

    def __init__(self, scenario, mechanism, trust=0.0):
        self.grid, self.people, self.mechanism, self.trust = scenario.grid, scenario.participants, mechanism, trust
        self.days = {period.name: period.days for period in self.grid.periods}
        self.day = dict(zip(self.days, self.grid.by_period, strict=True))
        self.rents = {period: self.forward_rents(period) for period in self.days}
        self.held = Counter()  # daily rates, by participant, product and period
        self.books = defaultdict(lambda: defaultdict(Counter))

        for booking, period in itertools.product(self.grid.bookings, self.days):
            if booking.period in (None, period):
                self.enter("booked before", 1, (booking.participant, booking.product, period), booking.quantity, 0)
        *long_sales, last = self.grid.calendar
        for number, sale in enumerate(long_sales):
            for periods in blocks(list(self.days), sale.length):
                self.sell_flat(sale, self.grid.calendar[number + 1 :], periods)
        self.sell_periods(last)
        if self.grid.uioli:
            self.resell(last)

    def link(self, product, period):
        return next((link for link in links_of(self.day[period]) if link.name == product), None)

    def steps(self, person, period):
        return [attrs.evolve(step, period=None) for step in person.demand if step.period in (None, period)]

    def all_held(self, product, period):
        return sum(self.held[person.name, product, period] for person in self.people)

    def on_offer(self, sale, product, period):
        link = self.link(product, period)
        return max((link.capacity if link else 0) * (1 - sale.set_aside) - self.all_held(product, period), 0)

    def enter(self, sale, multiplier, key, rate, premium_a_day):
        _, product, period = key
        if rate:
            self.held[key] += rate
            self.books[sale]["rights"][key] += rate * self.days[period]
            self.books[sale]["tariffs"][key] += rate * self.days[period] * multiplier * self.link(product, period).cost
            self.books[sale]["premiums"][key] += premium_a_day * self.days[period]

    def mean(self, amount, periods):
        return sum(amount(period) * self.days[period] for period in periods) / sum(self.days[one] for one in periods)

    # What a flat product is worth

    def forward_rents(self, period):
        """A file has no other draws, so the forward price is the congestion price of the true demand."""
        prices = least_prices(self.day[period], [step for one in self.people for step in self.steps(one, period)])
        pipes = [link for link in links_of(self.day[period]) if link.start in prices and link.end in prices]
        return {link.name: gap for link in pipes if (gap := prices[link.end] - prices[link.start] - link.cost) > 1e-6}

    def cheapest(self, node, period, multiplier, avoids_full):
        """The delivered cost over the cheapest route, and the price of its gas."""
        graph = nx.DiGraph()
        graph.add_nodes_from(["", node])
        for link in links_of(self.day[period]):
            if not (avoids_full and link.name in self.rents[period]):
                cost = link.cost * (multiplier if link.start else 1) + self.rents[period].get(link.name, 0)
                graph.add_edge(link.start or "", link, weight=cost)
                graph.add_edge(link, link.end, weight=0)
        if not nx.has_path(graph, "", node):
            return math.inf, 0
        cost, path = nx.single_source_dijkstra(graph, "", node)
        return cost, path[1].cost

    def flat_demand(self, person, node, sale, later, periods):
        curves = {
            period: sorted((it for it in self.steps(person, period) if it.node == node), key=lambda it: -it.price)
            for period in periods
        }
        gas = {period: self.cheapest(node, period, sale.multiplier, False)[1] for period in periods}

        def value(unit, period):
            ends = itertools.accumulate(step.quantity for step in curves[period])
            return next((step.price for step, end in zip(curves[period], ends, strict=True) if unit < end), 0)

        def worth(unit, span, later, avoids_full):
            """Over the price of gas: the sum of the next sale's products, each at most at what it will cost."""
            if not later:
                return sum(max(value(unit, period) - gas[period], 0) * self.days[period] for period in span)
            total = 0
            for part in blocks(span, later[0].length):
                costs = {period: self.cheapest(node, period, later[0].multiplier, avoids_full)[0] for period in part}
                cost = sum(max(costs[period] - gas[period], 0) * self.days[period] for period in part)
                total += min(worth(unit, part, later[1:], avoids_full), cost)
            return total

        ends = {end for curve in curves.values() for end in itertools.accumulate(step.quantity for step in curve)}
        days = sum(self.days[period] for period in periods)
        for low, high in itertools.pairwise(sorted({0, *ends})):
            trusting, wary = (worth((low + high) / 2, periods, later, avoids_full) for avoids_full in (False, True))
            premium = (self.trust * trusting + (1 - self.trust) * wary) / days
            yield Demand(node, self.mean(gas.get, periods) + premium, high - low)

    # The sales

    def pipeline_on_terms(self, pipe, sale, periods, capacity):
        """With the mean tariff times the multiplier, and the `capacity` of each of its two products."""
        rows = {period: next(row for row in self.day[period].pipelines if row.id == pipe.id) for period in periods}
        return pipecap.Pipeline(
            pipe.from_node,
            pipe.to_node,
            capacity(pipe.id + "+"),
            sale.multiplier * self.mean(lambda period: rows[period].cost, periods),
            capacity(pipe.id + "-"),
            sale.multiplier * self.mean(lambda period: rows[period].reverse_cost, periods),
            id=pipe.id,
        )

    def auction(self, sale, periods, capacity, bookings, demand):
        """One day's auction. Yield each participant and product with the rate won and its premium."""
        first = self.day[periods[0]]
        pipelines = [self.pipeline_on_terms(pipe, sale, periods, capacity) for pipe in first.pipelines]
        sources = [
            attrs.evolve(source, price=self.mean(lambda period, name=source.id: self.link(name, period).cost, periods))
            for source in first.sources
        ]
        grid = Grid(pipelines, sources, bookings=bookings, tariffs="bookings", tick=self.grid.tick)
        people = [Participant(one.name, demand(one) or [Demand(grid.nodes[0], 0, 0)]) for one in self.people]
        outcome = pipecap.run(self.mechanism, Scenario(grid, people), metrics="welfare").outcome
        for row, column in np.argwhere(outcome.rights > 0):
            key = people[row].name, grid.products[column]
            yield key, outcome.rights[row, column], outcome.allocation.charges[row, column]

    def sell_flat(self, sale, later, periods):
        def demand(person):
            nodes = {step.node for step in person.demand}
            return [step for node in nodes for step in self.flat_demand(person, node, sale, later, periods)]

        self.sell_beside_holdings(sale, periods, demand)

    def sell_periods(self, sale):
        """With no storage, nothing joins the periods, so each is an auction of its own."""
        for period in self.days:
            self.sell_beside_holdings(sale, [period], lambda person, period=period: self.steps(person, period))

    def sell_beside_holdings(self, sale, periods, demand):
        keys = {(name, product) for name, product, _ in self.held}
        throughout = {key: min(self.held[*key, period] for period in periods) for key in keys}
        bookings = [Booking(*key, rate) for key, rate in throughout.items() if rate > 0]

        def capacity(product):
            booked = sum(booking.quantity for booking in bookings if booking.product == product)
            return booked + min(self.on_offer(sale, product, period) for period in periods)

        for key, rate, premium in list(self.auction(sale, periods, capacity, bookings, demand)):
            for period in periods:
                self.enter(sale.name, sale.multiplier, (*key, period), rate, premium)

    def resell(self, sale):
        for period in self.days:
            self.resell_in(sale, period)

    def resell_in(self, sale, period):
        """What is unsold goes first, and then unused rights, pro rata."""
        grid, products = self.day[period], [link.name for link in links_of(self.day[period]) if link.start]
        free_pipes = [attrs.evolve(pipe, cost=0, reverse_cost=0) for pipe in grid.pipelines]  # tariffs are sunk
        unused, wanted = {}, {}
        for person in self.people:
            steps = self.steps(person, period)
            held = {product: self.held[person.name, product, period] for product in products}
            plan = best_plan(Grid(free_pipes, grid.sources), person.name, steps, held) if steps else None
            for product in products:
                unused[person.name, product] = max(held[product] - (plan.flows[product] if plan else 0), 0)
            left = [step.quantity - served for step, served in zip(steps, plan.served if plan else (), strict=True)]
            wanted[person.name] = [
                attrs.evolve(step, quantity=rest) for step, rest in zip(steps, left, strict=True) if rest > 1e-9
            ]
        unsold = {product: self.on_offer(sale, product, period) for product in products}
        idle = {product: sum(unused[one.name, product] for one in self.people) for product in products}

        def capacity(product):
            return room if (room := unsold.get(product, 0) + idle.get(product, 0)) > 1e-9 else 0

        sold = Counter()
        for key, rate, premium in self.auction(sale, [period], capacity, [], lambda person: wanted[person.name]):
            self.enter("uioli", sale.multiplier, (*key, period), rate, premium)
            sold[key[1]] += rate
        for (name, product), rate in unused.items():
            if rate > 1e-9:
                self.held[name, product, period] -= rate * max(sold[product] - unsold[product], 0) / idle[product]


def blocks(periods, length):
    return [periods[first : first + length] for first in range(0, len(periods), length)]
