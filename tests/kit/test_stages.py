import attrs
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipecap
from pipecap import kit
from tests.markets import booked_at_random, counterflow, detour, scenarios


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
            sold = kit.sell_in_rounds(auction, rounds, run_clock, after=sold, **self.terms)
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
