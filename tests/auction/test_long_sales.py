"""What a calendar's sales hand to mechanisms and bidders, and what becomes of their answers. All is worked by hand."""

import attrs
import numpy as np
import pytest

import pipecap
from pipecap import (
    Booking,
    CalendarSale,
    Demand,
    Grid,
    Participant,
    Period,
    Pipeline,
    Scenario,
    Source,
    Storage,
)
from tests.auction.test_calendar import one_town, year_and_months
from tests.markets import counterflow, town, with_settings


@attrs.frozen
class ChargesAFee(pipecap.Mechanism):
    """Awards nothing, in two steps, for a fee of 1."""

    def allocate(self, auction):
        nothing = np.zeros((len(auction.bidders), len(auction.grid.products)))
        return pipecap.Allocation(nothing, np.ones(len(nothing)), steps=2)


def test_a_fee_for_a_long_product_is_due_on_each_of_its_days_and_all_steps_count():
    outcome = pipecap.run(ChargesAFee, one_town([5, 5], year_and_months(2, 1.25), days=[3, 4])).outcome
    assert (outcome.payments.tolist(), outcome.allocation.steps) == ([7 + 1], 2 + 2)


def test_each_sale_has_a_random_stream_of_its_own_and_the_last_has_that_of_a_plain_auction():
    draws = []

    class Draws(ChargesAFee):
        def allocate(self, auction):
            draws.append(auction.rng.random())
            return super().allocate(auction)

    for calendar in ([CalendarSale("half", 2), CalendarSale("month", 1)], ()):
        pipecap.run(Draws, one_town([5, 5, 5, 5], calendar))
    assert (len(set(draws[:3])), draws[2]) == (3, draws[3])


def test_a_long_right_never_rests_on_a_counterflow():
    periods = [Period("a", 1), Period("b", 1)]
    market = with_settings(counterflow(), periods=periods, calendar=year_and_months(2, 1))
    people = [attrs.evolve(one, demand=[attrs.evolve(one.demand[0], quantity=12)]) for one in market.participants]
    sold = pipecap.run("cca", attrs.evolve(market, participants=people)).outcome.by_sale["year"].rights
    assert sold.sum(axis=0).tolist() == pytest.approx([10, 4, 10, 4])


def test_rights_that_were_won_are_lost_before_old_bookings():
    pipe = Pipeline("Quay", "Town", 100, id="p")
    market = town([pipe], [Source("Quay", 10)], A=(30, 10), B=(25, 80))
    market = with_settings(market, bookings=[Booking("A", "p+", 30)], uioli=True)

    class GivesAllToTheFirst(pipecap.Mechanism):
        """And B's 80 in the sale of what is unused."""

        def allocate(self, auction):
            return pipecap.Allocation([[70], [0]] if auction.grid.bookings else [[0], [80]], [0, 0])

    outcome = pipecap.run(GivesAllToTheFirst, market).outcome
    assert (outcome.rights.ravel().tolist(), outcome.held.ravel().tolist()) == ([0, 80], [20, 80])


def seen_by_the_first(market, look, mechanism="od"):
    """What `look(seat)` gives for the first participant in each sale."""
    seen = []

    class Looks(pipecap.Bidder):
        def valuation(self, seat):
            is_a_sales_own_seat = not (seat.grid.folded and seat.grid.folded.calendar)
            if seat.participant.name == name and is_a_sales_own_seat:
                seen.append(look(seat))
            return seat.participant

    name = pipecap.scenario(market).participants[0].name
    pipecap.run(mechanism, market, bidders=Looks())
    return seen


def test_forward_prices_in_a_long_sale_are_the_means_over_its_own_days():
    # Only in the first period is the pipeline full. It then earns 100 - 11, and that is 1 of the first half's 4 days.
    calendar = [CalendarSale("half", 2), CalendarSale("month", 1)]
    market = one_town([150, 50, 50, 50], calendar, capacity=100, days=[1, 3, 2, 2])
    first, second, *_ = seen_by_the_first(market, lambda seat: (seat.forwards[0], seat.hub_forwards.get("B")))
    assert (first, second) == (pytest.approx((89 / 4, 11 + 89 / 4)), pytest.approx((0, 11)))


class TwoKindsOfDay(pipecap.Network):
    """Demand for twelve other days takes turns: over-asking the pipeline, and at an island that has no gas."""

    def scenario(self, rng):
        self.days = 0
        grid = Grid([Pipeline("Quay", "Town", 10), Pipeline("Isle", "Quay", 10)], [Source("Quay", 10)])
        return Scenario(grid, [Participant("A", [Demand("Town", 40, 5)])])

    def other_demand(self, scenario, rng):
        self.days += 1
        return [Participant("A", [Demand("Town", 30, 20) if self.days % 2 else Demand("Isle", 50, 1)])]


def test_a_forward_price_is_the_mean_over_the_draws_in_which_there_is_one():
    [(forwards, hubs)] = seen_by_the_first(TwoKindsOfDay(), lambda seat: (seat.forwards.tolist(), seat.hub_forwards))
    assert (forwards, hubs) == ([0, 20 / 2], {"Isle": 50, "Quay": 10, "Town": (30 + 10) / 2})


@pytest.mark.parametrize(("trading", "forward"), [("none", 15), ("hubs", 0)])
def test_an_idle_booking_raises_the_forward_price_unless_hubs_put_it_to_use(trading, forward):
    market = town([Pipeline("Quay", "Town", 100, id="p")], [Source("Quay", 10)], A=(30, 10), B=(25, 70))
    market = with_settings(market, bookings=[Booking("A", "p+", 60)], trading=trading)
    assert seen_by_the_first(market, lambda seat: seat.forwards[0]) == [forward]


def flat_demand(market):
    """The first participant's steps for the first long product, as (price, quantity)."""
    return seen_by_the_first(market, lambda seat: [(step.price, step.quantity) for step in seat.participant.demand])[0]


def base_load(market):
    """The quantity for which it would pay more than gas and a flat tariff, 11."""
    return sum(quantity for price, quantity in flat_demand(market) if price > 11 + 1e-9)


@pytest.mark.parametrize(
    ("loads", "storage", "settings", "flat"),
    [
        ([40, 100], Storage("B", 500, 500, 500), {}, 70),
        ([40, 100], Storage("B", 10, 500, 500), {}, 50),
        ([100, 40], Storage("B", 500, 500, 500), {}, 40),
        ([100, 40], Storage("B", 500, 500, 500), {"cyclic": True}, 70),
    ],
    ids=["levelled", "a small storage", "the peak comes first", "cyclic"],
)
def test_a_bidder_counts_on_storage_to_level_its_load_as_far_as_it_can(loads, storage, settings, flat):
    assert base_load(one_town(loads, year_and_months(2, 1.4), storages=[storage], **settings)) == pytest.approx(flat)


def test_it_counts_on_an_equal_share_of_the_storage_only():
    market = one_town([40, 100], year_and_months(2, 1.4), storages=[Storage("B", 20, 500, 500)])
    market = attrs.evolve(market, participants=[*market.participants, Participant("Works", [Demand("B", 50, 1)])])
    assert base_load(market) == pytest.approx(40 + 20 / 2)


def test_a_later_unit_comes_by_pipeline_where_the_local_field_is_sold_out():
    # The field's gas is worth 11 at the forward prices, but the next unit costs 10 + 1.5 by the month.
    market = one_town([40, 40], year_and_months(2, 1.5))
    market = with_settings(market, sources=[*market.grid.sources, Source("B", 5, 10)])
    assert flat_demand(market) == [pytest.approx((11.5, 40))]


def test_a_later_unit_is_not_counted_on_to_come_from_a_storage_elsewhere():
    # Gas at A costs 10 and then 20. A storage there would be the cheaper way in the second period, at 10 + 1.
    market = one_town([40, 40], year_and_months(2, 1.5), storages=[Storage("A", 500, 500, 500, 1)])
    sources = [Source("A", 10, id="gas", period="t0"), Source("A", 20, id="gas", period="t1")]
    assert flat_demand(with_settings(market, sources=sources)) == [pytest.approx((15 + 1.5, 40))]


def by_name(mechanism, market, by, measure):
    found = pipecap.compare([mechanism], market, by=by, metrics="welfare").to_dict()["entrants"]
    scores = next(iter(found.values()))
    return {name[len(measure) + 1 : -1]: one["mean"] for name, one in scores.items() if name.startswith(f"{measure}[")}


def test_a_shippers_utility_and_its_fee_count_where_its_demand_is():
    grid = Grid([Pipeline("A", "B", 100), Pipeline("A", "C", 100)], [Source("A", 10)])
    market = Scenario(grid, [Participant("Chain", [Demand("B", 20, 30), Demand("C", 20, 10)])])
    assert by_name("od", market, "node", "shipper-surplus") == {"A": 0, "B": 300, "C": 100}
    assert by_name(ChargesAFee, market, "node", "operator-surplus") == {"A": 0, "B": 0.75, "C": 0.25}


def test_a_storages_rent_counts_at_its_own_place():
    # Its 10 units save 20 - 10 each.
    sources = [Source("A", 10, id="gas", period="t0"), Source("A", 20, id="gas", period="t1")]
    market = with_settings(one_town([40, 40], (), storages=[Storage("B", 10, 500, 500)]), sources=sources)
    assert by_name("od:payment=dual", market, "node", "producer-rent") == {"A": 0, "B": 100}


def test_a_pipeline_that_changes_hands_pays_each_periods_operator():
    pipes = [Pipeline("A", "B", 100, 1, id="p", period=f"t{at}", operator=name) for at, name in enumerate(["X", "Y"])]
    market = with_settings(one_town([10, 30], ()), pipelines=pipes)
    assert by_name("od", market, "operator", "operator-income") == {"X": 10, "Y": 30}


def test_revenue_is_shared_by_the_size_of_each_congestion_rent():
    # VCG raises 10 x 20 on one pipeline and 10 x 5 on the other, which are their congestion rents too.
    grid = Grid([Pipeline("A", "B", 10), Pipeline("A", "C", 10)], [Source("A", 0)])
    steps = [("B", 30), ("B", 20), ("C", 9), ("C", 5)]
    people = [Participant(f"P{at}", [Demand(node, price, 10)]) for at, (node, price) in enumerate(steps)]
    assert by_name("od", Scenario(grid, people), "product", "revenue") == {"A-B+": 200, "A-C+": 50}
