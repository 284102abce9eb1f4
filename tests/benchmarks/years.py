"""What periods and a calendar cost, on one core: python -m tests.benchmarks.years [ROW ...]

The rows are `calendar`, `periods`, `calendar-shippers`, `calendar-periods`, `longest` and `booked`.
"""

import resource
import sys
import time

import attrs
import numpy as np

import pipecap

MONTHS, SCENARIOS = "europe:periods=months", 3


def cut(year, parts):
    """Each month in so many parts, with demand that differs between them by up to a tenth either way."""
    rng, grid = np.random.default_rng(0), year.grid

    def rows(records):
        return [
            attrs.evolve(row, period=row.period and f"{row.period}-{part}")
            for row in records
            for part in range(parts if row.period else 1)
        ]

    def demand(person):
        factors = {period.name: rng.uniform(0.9, 1.1) for period in periods}
        return [attrs.evolve(step, quantity=step.quantity * factors[step.period]) for step in rows(person.demand)]

    periods = [pipecap.Period(f"{one.name}-{part}", one.days / parts) for one in grid.periods for part in range(parts)]
    grid = attrs.evolve(grid, periods=periods, pipelines=rows(grid.pipelines), sources=rows(grid.sources))
    return pipecap.Scenario(grid, [pipecap.Participant(one.name, demand(one)) for one in year.participants])


def split(year, parts):
    """Each shipper as so many smaller ones, whose quantities and prices differ by up to a tenth either way."""
    rng = np.random.default_rng(0)
    shippers = []
    for whole in year.participants:
        for part in range(parts):
            size, worth = rng.uniform(0.9, 1.1, 2)
            demand = [
                attrs.evolve(step, quantity=step.quantity * size / parts, price=step.price * worth)
                for step in whole.demand
            ]
            shippers.append(pipecap.Participant(f"{whole.name} {part}", demand))
    return pipecap.Scenario(year.grid, shippers)


def seconds(mechanism, make, repeats=1, scenarios=SCENARIOS):
    """The mean time of one auction with the default metrics, on scenarios that nothing has been derived from yet.

    Short ones are repeated, or a single pause to collect garbage would weigh on their mean.
    """
    spent = 0.0
    for index in [*range(scenarios)] * repeats:
        scenario = make(pipecap.scenario(MONTHS, index=index))
        start = time.process_time()
        pipecap.run(mechanism, scenario)
        spent += time.process_time() - start
    return spent / scenarios / repeats


def report(mechanism, what, base, other):
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{mechanism:5}{base:6.2f} s, {what}{other:7.2f} s: {other / base:5.1f} times; {megabytes:.0f} MB", flush=True
    )


def with_calendar(year):
    """The EU's calendar. Its last sale is of single periods, however short they are."""
    in_a_month = len(year.grid.periods) // 12
    sales = [("year", 12 * in_a_month, 1, 0.1), ("quarter", 3 * in_a_month, 1.1), ("month", 1, 1.25)]
    return attrs.evolve(year, grid=attrs.evolve(year.grid, calendar=[pipecap.CalendarSale(*sale) for sale in sales]))


def booked_year(index):
    """15 bidders on 10 nodes, with four periods, limited gas, a storage and five bookings."""
    day = pipecap.scenario("planar:nodes=10,sources=3", index=index)
    grid, rng = day.grid, np.random.default_rng(index)
    seasons = {"Q1": 1.3, "Q2": 0.8, "Q3": 0.6, "Q4": 1.1}
    bidders = []
    for number in range(15):
        worth = rng.uniform(0.9, 1.1)
        demand = [
            attrs.evolve(step, period=period, price=step.price * worth, quantity=step.quantity * swing / 2)
            for period, swing in seasons.items()
            for step in day.participants[number % len(day.participants)].demand
        ]
        bidders.append(pipecap.Participant(f"B{number}", demand))
    total = sum(step.quantity for one in day.participants for step in one.demand)
    year = attrs.evolve(
        grid,
        periods=[pipecap.Period(name, 91) for name in seasons],
        sources=[attrs.evolve(source, capacity=total / 4) for source in grid.sources],
        storages=[pipecap.Storage(day.participants[0].nodes[0], 20 * total, total / 8, total / 8)],
        bookings=[pipecap.Booking(f"B{one}", grid.products[3 * one], 0.3 * grid.capacity[3 * one]) for one in range(5)],
    )
    return pipecap.Scenario(year, bidders)


def as_in_a_search():
    def play(year):
        pipecap.run("aca", year, bidders="adaptive:markup=0.2,wide=0.3,caution=0.3", metrics="utility")

    warm_up, *years = map(booked_year, range(41))
    play(warm_up)
    start = time.process_time()
    for year in years:
        play(year)
    print(f"aca with adaptive bidders on a booked year: {1000 * (time.process_time() - start) / len(years):.0f} ms")


if __name__ == "__main__":
    chosen = sys.argv[1:] or ["calendar", "periods", "calendar-shippers", "calendar-periods", "longest", "booked"]
    for mechanism in ("od", "aca", "cca"):
        pipecap.run(mechanism, MONTHS)  # to compile and to import
    for mechanism in ("cam", "cca", "od") if "calendar" in chosen else ():
        report(
            mechanism, "with the calendar", seconds(mechanism, lambda year: year, 4), seconds(mechanism, with_calendar)
        )
    for mechanism in ("od", "aca", "cca") if "periods" in chosen else ():
        few, many = (seconds(mechanism, lambda year, parts=parts: cut(year, parts), 8 // parts) for parts in (1, 8))
        report(mechanism, "with 96 periods", few, many)
    for what, grow in (("shippers", split), ("periods", cut)):
        for mechanism in ("cam", "cca", "od") if f"calendar-{what}" in chosen else ():
            usual = seconds(mechanism, with_calendar, repeats=3, scenarios=1)
            grown = seconds(mechanism, lambda year, grow=grow: with_calendar(grow(year, 10)), scenarios=1)
            report(mechanism, f"with the calendar and ten times the {what}", usual, grown)
    if "longest" in chosen:
        few, many = (seconds("od", lambda year, n=parts: cut(year, n), scenarios=1) for parts in (1, 30))
        report("od", "with 360 periods", few, many)
    if "booked" in chosen:
        as_in_a_search()
