import attrs
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipecap
from pipecap import kit
from tests.markets import booked_at_random, counterflow, detour, one_pipe, scenarios, with_settings, years
from tests.reference.flows import best_welfare


def run_clock(clock):
    while True:
        clock.close(clock.collect_bids() <= 0)
        if not clock.open.any():
            return
        clock.forbid_raises()
        clock.raise_prices(0.5)


@attrs.frozen
class InStages(pipecap.Mechanism):
    stages: tuple[int, ...]
    terms: dict

    def allocate(self, auction):
        sold = None
        for rounds in self.stages:
            terms = self.terms | {"set_aside": 0} if sold else self.terms
            sold = kit.sell_in_rounds(auction, rounds, run_clock, after=sold, **terms)
        return sold


@pytest.mark.parametrize("terms", [{}, {"gas": "auction"}, {"release": True}, {"set_aside": 0.3}])
@given(scenario=scenarios(wells=2), stages=st.sampled_from([(1, 2), (2, 1), (1, 1, 1)]), booked=st.booleans())
def test_one_round_and_then_two_more_give_what_three_give(terms, scenario, stages, booked):
    scenario = booked_at_random(scenario) if booked else scenario
    whole, staged = (pipecap.run(InStages(rounds, terms), scenario) for rounds in ((3,), stages))
    assert staged.outcome.rights == pytest.approx(whole.outcome.rights, abs=1e-9)
    assert staged.outcome.payments == pytest.approx(whole.outcome.payments, abs=1e-9)
    assert [note["kind"] for note in staged.notes] == [note["kind"] for note in whole.notes]


@attrs.frozen
class ThenTheRest(pipecap.Mechanism):
    first: str
    fee: float = 0.0

    def allocate(self, auction):
        sold = pipecap.load_mechanism(self.first).allocate(auction)
        if self.fee:
            sold = attrs.evolve(sold, payments=sold.payments + self.fee, charges=None)
        return kit.sell_once(auction, lambda sale: sale.close(sale.collect_bids() <= 0), after=sold)


@pytest.mark.parametrize(("first", "payments"), [("aca:rounds=1", [480 + 1, 1]), ("cca:routes=1", [470 + 1, 1])])
def test_a_second_sale_goes_on_from_any_allocation_and_keeps_its_payments(first, payments):
    result = pipecap.run(ThenTheRest(first, fee=1.0), detour())
    assert (result.outcome.delivered.tolist(), result.outcome.payments.tolist()) == ([10, 10], payments)
    assert "rounds" not in [note["kind"] for note in result.notes]


def test_obligations_outlast_a_second_sale():
    assert pipecap.run(ThenTheRest("cca"), counterflow()).outcome.delivered.tolist() == [10, 12]


def test_a_second_stage_keeps_its_own_set_aside():
    class Holds(pipecap.Mechanism):
        def allocate(self, auction):
            first = kit.sell_in_rounds(auction, 1, run_clock, set_aside=0.5)
            return kit.sell_in_rounds(auction, 1, run_clock, set_aside=0.2, after=first)

    assert pipecap.run(Holds, one_pipe(10, A=[(9, 20)])).outcome.rights.tolist() == [[8]]


@attrs.frozen
class ThenRoutes(pipecap.Mechanism):
    first: str
    netting: bool = False
    payment: str = "vcg"

    def allocate(self, auction):
        bids = kit.collect_route_bids(auction, None, after=pipecap.load_mechanism(self.first).allocate(auction))
        return kit.charge(self.payment, kit.RouteMarket(bids, netting=self.netting))


@pytest.mark.parametrize("bidder", ["truthful", "roomy"])
def test_a_route_auction_sells_what_a_clock_left(bidder):
    # Bakery wins the direct pipeline at 48. Dairy then gets the way round, which nobody else wants.
    outcome = pipecap.run(ThenRoutes("aca:rounds=1"), detour(), bidders=bidder).outcome
    assert (outcome.delivered.tolist(), outcome.payments.tolist()) == ([10, 10], [480, 0])
    # Both leave the clock at one step, and the route auction then sells to the higher bid at the lower.
    outcome = pipecap.run(ThenRoutes("aca"), one_pipe(10, A=[(9.5, 10)], B=[(9.25, 10)]), bidders=bidder).outcome
    assert (outcome.delivered.tolist(), outcome.payments.tolist()) == ([10, 0], [92.5, 0])


@given(scenarios(wells=1), st.sampled_from(["aca:rounds=1", "uniform", "cam:gas=auction"]), st.booleans())
def test_a_later_route_auction_reaches_the_best_that_the_awards_allow(scenario, first, booked):
    scenario = booked_at_random(scenario) if booked else scenario
    grid, people, held = scenario.grid, scenario.participants, pipecap.run(first, scenario).outcome.held
    bookings = [
        pipecap.Booking(one.name, product, quantity)
        for one, row in zip(people, held, strict=True)
        for product, quantity in zip(grid.products, row, strict=True)
    ]
    welfare = pipecap.run(ThenRoutes(first), scenario).metrics["welfare"]
    assert welfare == pytest.approx(best_welfare(grid, people, bookings=bookings), abs=1e-5)


@given(
    scenarios(wells=1).map(booked_at_random) | scenarios() | years(),
    st.sampled_from(["aca:rounds=1", "cca:routes=1", "pro-rata"]),
    st.booleans(),
    st.sampled_from(["vcg", "bid", "dual", "core"]),
    st.sampled_from(["flows", "bookings"]),
)
def test_nobody_loses_by_a_later_route_auction(scenario, first, netting, payment, tariffs):
    scenario = with_settings(scenario, tariffs=tariffs)
    before, after = (pipecap.run(one, scenario).outcome for one in (first, ThenRoutes(first, netting, payment)))
    assert (after.utilities >= before.utilities - 1e-5).all()


def test_a_product_knows_its_pipeline_and_its_period():
    periods = [pipecap.Period("Q1+", 1), pipecap.Period("Q2", 1)]
    pipe, source = pipecap.Pipeline("A", "B", 1, 0, 1, id="x@y"), pipecap.Source("A", 0, 1)
    grid = pipecap.Grid([pipe], [source], periods=periods, storages=[pipecap.Storage("B", 1, 1, 1)]).unfolded
    facts = [(link.kind, link.pipeline, link.period, link.is_reverse) for link in grid.links]
    assert facts[:4] == [("pipeline", "x@y", period, back) for period in ("Q1+", "Q2") for back in (False, True)]
    assert (facts[4], facts[-1]) == (("injection", None, "Q1+", False), ("source", None, "Q2", False))
