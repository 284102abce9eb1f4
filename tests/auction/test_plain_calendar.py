"""Each participant's rights, tariffs and premiums in each sale, against the plain calendar."""

from collections import Counter

import numpy as np
import pytest

import pipecap
from pipecap import Booking, CalendarSale, Demand, Grid, Participant, Period, Pipeline, Scenario, Source
from tests.reference.calendar import PlainCalendar


def congested_year(seed):
    """Four periods on a tree with one source, so that no two routes tie. Every number is a random real."""
    rng = np.random.default_rng(seed)
    periods = [Period(f"t{number}", int(rng.integers(1, 9))) for number in range(4)]
    pipelines = [
        Pipeline(start, end, rng.uniform(15, 45), rng.uniform(0.5, 3), id=start + end, period=period.name)
        for start, end in ("AB", "BC", "BD")
        for period in periods
    ]
    sources = [Source("A", rng.uniform(5, 8), id="gas", period=period.name) for period in periods]
    people = [
        Participant(
            f"P{number}",
            [
                Demand(node, rng.uniform(9, 30), rng.uniform(1, 14), period=period.name)
                for period in periods
                for _ in range(2)
            ],
        )
        for number, node in enumerate("BCCD")
    ]
    calendar = [
        CalendarSale("year", 4, rng.uniform(0.8, 1), rng.uniform(0.3, 0.6)),
        CalendarSale("half", 2, rng.uniform(1, 1.3), rng.uniform(0.1, 0.3)),
        CalendarSale("single", 1, rng.uniform(1.3, 2), 0.05 * (seed % 3 == 0)),
    ]
    bookings = [Booking("P0", "AB+", rng.uniform(2, 7)), Booking("P3", "BC+", rng.uniform(2, 12), period="t1")]
    grid = Grid(
        pipelines, sources, periods=periods, calendar=calendar, bookings=bookings * (seed % 2), uioli=seed % 4 < 2
    )
    return Scenario(grid, people)


def by_name(outcome, amounts):
    links, people = outcome.scenario.grid.links, outcome.scenario.participants
    return {
        (people[row].name, f"{links[column].asset}+", links[column].period): amounts[row, column]
        for row, column in np.argwhere(amounts)
    }


def assert_close(ours, plain, what):
    keys = ours.keys() | plain.keys()
    assert {key: ours.get(key, 0) for key in keys} == pytest.approx({key: plain[key] for key in keys}, abs=1e-5), what


@pytest.mark.parametrize("mechanism", ["pro-rata", "od:payment=dual", "uniform"])
@pytest.mark.parametrize("seed", range(8))
def test_each_sale_gives_each_participant_what_the_plain_calendar_does(mechanism, seed):
    year, trust = congested_year(seed), (0, 0, 0.6)[seed % 3]
    outcome = pipecap.run(mechanism, year, bidders=f"trusting:trust={trust}" if trust else "truthful").outcome
    plain = PlainCalendar(year, mechanism, trust)
    assert plain.books.keys() <= outcome.by_sale.keys()
    for name, sale in outcome.by_sale.items():
        for what in ("rights", "tariffs", "premiums"):
            assert_close(by_name(outcome, getattr(sale, what)), plain.books[name][what], (name, what))

    held = Counter({key: rate * plain.days[key[2]] for key, rate in plain.held.items()})
    assert_close(by_name(outcome, outcome.held), held, "held in the end")
    for what, paid in (("tariffs", outcome.transfer_costs), ("premiums", outcome.payments)):
        entries = [entry for sale in plain.books.values() for entry in sale[what].items()]
        totals = [sum(amount for key, amount in entries if key[0] == one.name) for one in year.participants]
        assert paid == pytest.approx(totals, abs=1e-5), what
