"""The calendar of sales, use-it-or-lose-it and a storage's start. Each figure is worked beside it, or by scipy."""

from pathlib import Path

import attrs
import numpy as np
import pytest
from scipy.optimize import linprog

import pipecap
from pipecap import Booking, CalendarSale, Demand, Grid, Participant, Period, Pipeline, Scenario, Source, Storage
from tests.markets import MECHANISMS, booked_at_random, seeded_year, town, with_settings

LEADING = ["od", "cca", "aca", "cam"]


def one_town(loads, calendar, capacity=1000, days=None, **settings):
    """Gas at 10, a tariff of 1, and a town that values it at 100."""
    periods = [Period(f"t{number}", days[number] if days else 1) for number in range(len(loads))]
    pipe, gas = Pipeline("A", "B", capacity, 1, id="p"), Source("A", 10)
    steps = [Demand("B", 100, load, period=period.name) for load, period in zip(loads, periods, strict=True)]
    return Scenario(Grid([pipe], [gas], periods=periods, calendar=calendar, **settings), [Participant("Town", steps)])


def year_and_months(length, multiplier, set_aside=0):
    return [CalendarSale("year", length, set_aside=set_aside), CalendarSale("month", 1, multiplier)]


def figures(mechanism, market, **options):
    result = pipecap.compare([mechanism], market, by="sale", metrics=["welfare", "utility", "efficiency"], **options)
    found = {name: one["mean"] for name, one in result.to_dict()["entrants"][mechanism].items()}
    return found | {"tariffs": sum(value for name, value in found.items() if name.startswith("tariffs["))}


@pytest.mark.parametrize("mechanism", LEADING)
@pytest.mark.parametrize(("multiplier", "flat", "tariffs"), [(1.25, 30, 922.5), (1.4, 40, 984)])
def test_a_unit_is_booked_for_the_year_if_its_months_would_cost_more(mechanism, multiplier, flat, tariffs):
    found = figures(mechanism, one_town(range(10, 130, 10), year_and_months(12, multiplier)))
    assert (found["sold[year]"], found["tariffs"]) == pytest.approx((12 * flat, tariffs))
    assert (found["welfare"], found["utility"]) == pytest.approx((780 * 89, 780 * 90 - tariffs))


@pytest.mark.parametrize("mechanism", LEADING)
def test_the_set_aside_waits_for_the_later_sale(mechanism):
    found = figures(mechanism, one_town([150, 150], year_and_months(2, 1.25, 0.1), capacity=100))
    assert [found[name] for name in ("sold[year]", "sold[month]", "tariffs", "welfare")] == [180, 20, 205, 17_800]


@pytest.mark.parametrize("mechanism", LEADING)
@pytest.mark.parametrize(("multiplier", "flat", "costs"), [(1.25, 40, 155), (1.4, 70, 158)])
def test_a_dear_multiplier_makes_it_pay_to_store(mechanism, multiplier, flat, costs):
    """After Çam and Lencz, EWI working paper 21/04."""
    market = one_town([40, 100], year_and_months(2, multiplier), storages=[Storage("B", 500, 500, 500, 0.6)])
    found = figures(mechanism, market)
    assert (found["sold[year]"], found["utility"]) == pytest.approx((2 * flat, 140 * 90 - costs))


def cheapest_mix(loads, days, calendar):
    """In tariffs of 1 a day."""
    blocks = [
        (sale.multiplier, np.arange(len(loads)) // sale.length == block)
        for sale in calendar
        for block in range(len(loads) // sale.length)
    ]
    costs, covers = [multiplier * days[own].sum() for multiplier, own in blocks], [own for _, own in blocks]
    return linprog(costs, -np.array(covers, float).T, -loads).fun


@pytest.mark.parametrize("seed", range(8))
def test_with_room_for_all_the_mix_costs_what_the_cheapest_one_does(seed):
    rng = np.random.default_rng(seed)
    days, loads, tariffs = rng.integers(28, 32, 12), rng.uniform(0, 50, (2, 12)), rng.uniform(0.5, 3, 2)
    quarter, month = np.sort(rng.uniform(1, 2, 2))
    calendar = [CalendarSale("year", 12), CalendarSale("quarter", 3, quarter), CalendarSale("month", 1, month)]
    periods = [Period(f"t{number}", int(length)) for number, length in enumerate(days)]
    pipelines = [Pipeline("A", "B", 500, tariffs[0]), Pipeline("B", "C", 500, tariffs[1])]
    buyers = [
        Participant(node, [Demand(node, 90, load, period=one.name) for load, one in zip(own, periods, strict=True)])
        for node, own in zip("BC", loads, strict=True)
    ]
    market = Scenario(Grid(pipelines, [Source("A", 10)], periods=periods, calendar=calendar), buyers)
    expected = tariffs.cumsum() * [cheapest_mix(own, days, calendar) for own in loads]
    assert pipecap.run(LEADING[seed % 4], market).outcome.transfer_costs == pytest.approx(expected)


def test_nobody_counts_on_a_pipeline_that_will_be_full_unless_it_trusts():
    # The peak of 100 would not pay as a flat booking. But the pipeline is full then, so it is worth all of 90.
    market = one_town([10, 10, 10, 150], year_and_months(4, 1.25), capacity=100)
    assert figures("od", market)["sold[year]"] == 400
    roomy = one_town([10, 10, 10, 90], year_and_months(4, 1.25), capacity=100)
    assert figures("od", roomy)["sold[year]"] == 40
    rival = Participant("Works", [Demand("B", 12, 50, period="t3")])
    contested = attrs.evolve(roomy, participants=[*roomy.participants, rival])  # now full, at a premium of 1
    assert [figures("od", contested, bidders=one)["sold[year]"] for one in ("truthful", "trusting")] == [360, 40]


def with_a_calendar(seed):
    market = seeded_year(seed)
    count, rng = len(market.grid.periods), np.random.default_rng(seed)
    calendar = [CalendarSale("long", count, 1, 0.3), CalendarSale("short", 1, 1.3, 0.1 * (seed % 5 == 0))]
    bookings = []
    for link in market.grid.by_period[0].links[:2] if seed % 2 else ():
        if link.pipeline:
            holder = market.participants[rng.integers(len(market.participants))].name
            bookings.append(Booking(holder, link.name, link.capacity / 4, period=market.grid.periods[0].name))
    trading = "hubs" if seed % 3 == 0 else "none"
    return with_settings(market, calendar=calendar, bookings=bookings, trading=trading, uioli=seed % 4 == 1)


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_no_period_is_oversold_no_set_aside_is_broken_and_every_euro_goes_to_somebody(mechanism):
    for seed in range(MECHANISMS.index(mechanism), 54, len(MECHANISMS) - 4):
        market, bidder = with_a_calendar(seed), ("truthful", "trader", "shade")[seed // 3 % 3]
        played = pipecap.run(mechanism, market, bidders=bidder, metrics=["welfare", "efficiency", "accounts"])
        outcome, grid = played.outcome, market.unfolded.grid
        capacity, sold = grid.capacity[: grid.directions], 0.0
        for name, sale in outcome.by_sale.items():
            sold = sold + sale.rights.sum(axis=0)
            if name == "long":
                assert (sold <= 0.7 * capacity + 1e-7).all(), seed
        if outcome.allocation.flows is None:
            assert (outcome.held.sum(axis=0) <= grid.capacity * (1 + 1e-6)).all(), seed
            assert played.metrics["efficiency"] is None or played.metrics["efficiency"] <= 1 + 1e-9
        costs = np.array([link.cost for link in grid.links[: grid.directions]])
        multipliers = {"booked before": 1, "long": 1, "short": 1.3, "uioli": 1.3}
        tariffs = sum(multipliers[name] * sale.rights @ costs for name, sale in outcome.by_sale.items())
        assert outcome.transfer_costs == pytest.approx(tariffs), seed
        parts = outcome.utilities.sum() + outcome.payments.sum() + played.metrics["tariff-margin"]
        assert parts == pytest.approx(played.metrics["welfare"], abs=1e-6), seed
        by = pipecap.compare([mechanism], market, bidders=bidder, by="node", metrics="welfare", scenarios=1)
        places = [one["mean"] for name, one in by.to_dict()["entrants"][mechanism].items() if "welfare[" in name]
        assert sum(places) == pytest.approx(parts, abs=1e-6), seed


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_a_calendar_of_single_periods_is_the_year_with_tariffs_on_all_rights(mechanism):
    one_sale = {"cam": "cam:rounds=1,set_aside=0", "cca": "cca:gas=market", "od": "od:gas=market"}
    for market in map(seeded_year, range(3)):
        plain = pipecap.run(one_sale.get(mechanism, mechanism), with_settings(market, tariffs="bookings")).outcome
        single = pipecap.run(mechanism, with_settings(market, calendar=[CalendarSale("month", 1)])).outcome
        assert single.welfare == pytest.approx(plain.welfare)
        if mechanism not in ("cca", "od"):  # alone, they sign no contracts
            assert single.utilities == pytest.approx(plain.utilities)


def test_limited_gas_is_paid_for_once():
    # 10 units a day for two who each want them. The rent is 50 - 10 on 20 units, however early the pipeline is booked.
    market = one_town([10, 10], year_and_months(2, 1.25))
    rival = Participant("Works", [Demand("B", 51.25, 10)])
    market = Scenario(attrs.evolve(market.grid, sources=[Source("A", 10, 10)]), [*market.participants, rival])
    for mechanism in ("od", "aca"):
        assert pipecap.run(mechanism, market).outcome.payments.sum() == pytest.approx(20 * 40, rel=0.04)


IDLE = with_settings(
    town([Pipeline("Quay", "Town", 100, id="p")], [Source("Quay", 10)], A=(30, 40), B=(25, 70), C=(20, 30)),
    bookings=[Booking("A", "p+", 60)],
)


def test_an_idle_booking_is_lost_to_whoever_wants_it():
    # B pays 30 x 10 for the first 40, which C wanted, and 20 x 10 for the 20 that A leaves idle.
    played = pipecap.run("od", IDLE, changes="uioli=true")
    assert played.outcome.utilities.tolist() == [800, 400, 0]
    assert (played.metrics["efficiency"], played.outcome.held.ravel().tolist()) == (1, [40, 60, 0])
    assert pipecap.run("od", IDLE).metrics["efficiency"] == pytest.approx(1400 / 1700)
    assert "17.65%" in next(note["text"] for note in played.notes if note["kind"] == "uioli")


def test_the_holder_gets_no_refund_and_what_is_not_sold_returns():
    market = with_settings(IDLE, pipelines=[Pipeline("Quay", "Town", 100, 1, id="p")], tariffs="bookings", uioli=True)
    outcome = pipecap.run("od", market, changes=["demand.B.quantity=45", "demand.C.quantity=0"]).outcome
    assert (outcome.transfer_costs.tolist(), outcome.held.ravel().tolist()) == ([60, 45, 0], [55, 45, 0])


def test_notes_say_where_a_rule_does_less_than_its_name():
    assert "changes nothing" in pipecap.run("od", IDLE, changes=["uioli=true", "trading=hubs"]).text()
    assert "no booking" in " ".join(pipecap.run("aca:release=true", IDLE).text().split())


@pytest.mark.parametrize("seed", range(12))
def test_offering_capacity_once_more_costs_no_truthful_bidder_of_od_anything(seed):
    market = booked_at_random(pipecap.scenario("paper-6", index=seed))
    before, after = (pipecap.run("od", with_settings(market, uioli=rule)).outcome for rule in (False, True))
    assert (after.utilities >= before.utilities - 1e-6).all()
    assert (after.held.sum(axis=0) <= market.grid.capacity * (1 + 1e-9)).all()


@pytest.mark.parametrize("periods", [[Period("winter", 100)], [Period("early", 40), Period("late", 60)]])
def test_a_winter_can_start_with_gas_in_store(periods):
    # The pipeline brings 100 of the 130 a day, for a margin of 29. The 3,000 in store are free, and worth 40.
    storage = Storage("B", 3000, 40, 60, 2, start=3000)
    grid = Grid([Pipeline("A", "B", 100, 1)], [Source("A", 10)], periods=periods, storages=[storage])
    market = Scenario(grid, [Participant(name, [Demand("B", 40, 65)]) for name in ("X", "Y")])
    for mechanism in ("od", "cca"):
        assert pipecap.run(mechanism, market).metrics["welfare"] == pytest.approx(10_000 * 29 + 3000 * 40)
    # With room to spare the stock earns the 11 that piped gas costs, and that is gas rent.
    roomy = pipecap.run("od:payment=dual", market, changes="pipelines.*.capacity=200", metrics="accounts")
    assert roomy.metrics["gas-rent"] == pytest.approx(3000 * 11)


@pytest.mark.parametrize("name", ["y.toml", "y.json", "y.xlsx", "folder"])
def test_every_format_holds_the_calendar(tmp_path, name):
    stocked = {"uioli": True, "storages": [Storage("B", 5, 1, 1, start=2)]}
    market = one_town([1, 2, 3, 4], year_and_months(4, 1.25, 0.1), **stocked)
    pipecap.write_scenario(market, tmp_path / name)
    assert pipecap.read_scenario(tmp_path / name) == market


def test_eu_is_short_for_europes_calendar_and_can_be_varied(cli, tmp_path):
    pipecap.write_scenario(one_town(range(10, 130, 10), ()), tmp_path / "y.toml")
    assert pipecap.scenario(tmp_path / "y.toml", changes="calendar=eu").grid.calendar == (
        CalendarSale("year", 12, 1, 0.1),
        CalendarSale("quarter", 3, 1.1),
        CalendarSale("month", 1, 1.25),
    )
    (tmp_path / "eu.toml").write_text('calendar = "EU"\n' + (tmp_path / "y.toml").read_text())
    line = "sweep od --network eu.toml --vary calendar.month.multiplier=1.25,3 --by sale --format json"
    months = [point["entrants"]["od"]["sold[month]"]["mean"] for point in cli(line).json["points"]]
    # At 1.25 the year covers 20, and each quarter its lowest month. At 3 the year covers 30, and each its middle one.
    assert months == [10 + 3 * 30, 3 * 10]
    assert cli("compare od cam --network eu.toml --by sale --out s.db --report r.html").status == 0
    assert {"bookings-1-od", "bookings-2-cam"} <= {chart.name for chart in pipecap.load_study("s.db").charts()}
    assert "a different study" in cli("compare od cam --network y.toml --by sale --out s.db").err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("calendar.year.length=3", "calendar 'year', length: 3 does not divide the 4 periods of the year"),
        ("calendar.month.length=2", "calendar 'month', length: the last sale is of single periods"),
        ("calendar.year.length=1.5", "calendar 'year', length: expected a whole number"),
        ("calendar.year.set_aside=10", "set_aside of 'year': expected a share from 0 to 1"),
        ("calendar=us", "expected eu or none"),
        ("storages.*.start=6", "storage 'B-storage', start: 6 is more than its volume of 5"),
        ("cyclic=true", "storage 'B-storage', start: with cyclic = true"),
    ],
)
def test_a_calendar_or_a_start_that_cannot_be_names_its_row(change, message):
    market = one_town([1, 2, 3, 4], year_and_months(4, 1.25), storages=[Storage("B", 5, 1, 1, start=2)])
    with pytest.raises(pipecap.InputError, match=message):
        pipecap.scenario(market, changes=change)


def test_a_calendar_needs_the_right_periods():
    with pytest.raises(pipecap.InputError, match="calendar 'month': a calendar needs a table of periods"):
        with_settings(IDLE, calendar=[CalendarSale("month", 1)])
    with pytest.raises(pipecap.InputError, match="12 months or 4 quarters, and this one has 0 periods"):
        pipecap.scenario(IDLE, changes="calendar=eu")


@pytest.mark.parametrize("release", ["c6809ff", "5471461"])
def test_released_plugins_play_the_calendar_unchanged(cli, release):
    file, market = (
        Path(__file__).parents[1] / "released" / f"plugins_of_{release}.py",
        one_town([9, 9], year_and_months(2, 2)),
    )
    listed = cli("plugins --format json --plugin", file).json["plugins"]
    usual = {(one["kind"], one["name"]) for one in cli("plugins --format json").json["plugins"]}
    own = [(one["kind"], one["name"]) for one in listed if (one["kind"], one["name"]) not in usual]
    plays = [
        (name, "truthful") if kind == "mechanism" else ("aca", name)
        for kind, name in own
        if kind in ("mechanism", "bidder")
    ]
    assert plays
    for mechanism, bidder in plays:
        assert pipecap.run(mechanism, market, bidders=bidder, plugins=[file]).outcome.delivered.sum() > 0


@pytest.mark.slow
def test_a_search_tunes_the_trust_in_later_sales():
    # Booking the peak of 90 for the year costs 4 a unit, and buying it later 1.25 and a premium of at most 1.
    market = one_town([10, 10, 10, 90], year_and_months(4, 1.25), capacity=100)
    market = attrs.evolve(
        market, participants=[*market.participants, Participant("Works", [Demand("B", 12, 50, period="t3")])]
    )
    options = {"bidders": "truthful@Works", "strategies": ["truthful", "trusting"], "effort": 0.01, "by": "sale"}
    result = pipecap.compare(["od"], market, equilibrium=True, **options).to_dict()
    assert result["truthful"]["entrants"]["od"]["utility"]["mean"] < result["entrants"]["od"]["utility"]["mean"]
    assert "trusting" in result["equilibria"]["od"]["strategies"]["Town"]
