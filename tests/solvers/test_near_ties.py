"""Prices exist even where the allocation misses the optimum by a little."""

import numpy as np
import pytest

import pipecap
from pipecap import Demand, Grid, Participant, Pipeline, Scenario, Source
from pipecap.solvers.least_duals import LeastDuals
from pipecap.solvers.linear import Sparse
from pipecap.solvers.packing import Packing

HAIRS = [1e-10, 3e-9, 1e-8, 5e-8, 1e-6]
MECHANISMS = ["od:payment=dual", "cca:payment=dual", "od:gas=market", "cca:gas=market"]
LINE = [Pipeline("A", "B", 100, 0), Pipeline("B", "C", 10, 0)]
SPARE_GAS = Source("A", 10, capacity=500)
RIVALS = [Participant("Mill", [Demand("C", 35, 50)]), Participant("Works", [Demand("C", 30, 50)])]


def check_prices(mechanism, scenario):
    """The mill wins all 10 units from B to C. It pays its own margin under `dual`, and the works' under VCG."""
    price = 35 - 10 if "dual" in mechanism else 30 - 10
    assert pipecap.run(mechanism, scenario).metrics["revenue"] == pytest.approx(10 * price, abs=1e-3)


@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.parametrize("hair", HAIRS)
def test_the_nearer_gas_is_dearer_by_a_hair(mechanism, hair):
    nearer = Source("B", 10 + hair, capacity=400)
    check_prices(mechanism, Scenario(Grid(LINE, [SPARE_GAS, nearer]), RIVALS))


@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.parametrize("hair", HAIRS)
def test_a_buyer_would_gain_only_a_hair(mechanism, hair):
    lukewarm = Participant("Town", [Demand("B", 10 + hair, 20)])
    check_prices(mechanism, Scenario(Grid(LINE, [SPARE_GAS]), [*RIVALS, lukewarm]))


@pytest.mark.parametrize(("late_bid", "price"), [(2.0, 2.0), (5.0, 3.0)])
def test_a_bid_that_comes_after_the_allocation_raises_the_price_at_most_to_the_winners(late_bid, price):
    """The rows are a pipeline and the winner's demand. Both are 10, and the winner bids 3 for each unit."""
    market = Packing(np.array([10.0, 10.0]), exact=np.zeros(2, bool), is_small=True)
    market.add(np.array([3.0]), Sparse.of([0, 1], [0, 0]))
    least = LeastDuals(market, np.array([10.0]), np.array([True, False]), found_duals=np.array([3.0, 0.0]))
    assert least.solve(np.zeros(2))[0] == 0

    market.add(np.array([late_bid]), Sparse.of([0], [0]))
    assert least.solve(np.zeros(2))[0] == pytest.approx(price)
