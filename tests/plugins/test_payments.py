"""The examples are those of Csáji and Csercsik, arXiv 2610.20125."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import pipecap
from pipecap import Demand, Grid, Participant, Pipeline, Scenario, Source
from tests.markets import counterflow, one_pipe, scenarios
from tests.reference import auctions, flows

EXAMPLE_17 = Scenario(
    Grid(
        [Pipeline(a, b, 1, cost) for a, b, cost in [(1, 2, 0), (2, 4, 0), (2, 5, 0), (1, 3, 1), (3, 4, 1)]],
        [Source(1, 0)],
    ),
    [Participant("A", [Demand(4, 10, 1)]), Participant("B", [Demand(5, 8, 1)])],
)
EXAMPLE_19 = Scenario(
    Grid([Pipeline(1, 2, 1), Pipeline(2, 3, 1)], [Source(1, 0), Source(2, 0, participant="Z")]),
    [Participant(name, [Demand(node, 2, 1)]) for name, node in [("X", 3), ("Y", 2), ("Z", 3)]],
)


def test_example_17():
    assert [pipecap.run(it, EXAMPLE_17).metrics["welfare"] for it in ("cca:routes=1", "od")] == [10, 16]


@pytest.mark.parametrize("auction", ["od", "cca"])
def test_example_19(auction):
    vcg, core, dual = (
        pipecap.run(f"{auction}:payment={rule}", EXAMPLE_19, metrics=["default", "core-gap"])
        for rule in ("vcg", "core", "dual")
    )
    assert (vcg.metrics["welfare"], vcg.metrics["revenue"], vcg.metrics["core-gap"]) == (4, 0, 2)
    assert core.outcome.payments == pytest.approx([0, 1, 1])
    assert (dual.metrics["revenue"], dual.metrics["core-gap"], core.metrics["core-gap"]) == (2, 0, 0)


@pytest.mark.parametrize("auction", ["od", "cca"])
@pytest.mark.parametrize(
    ("rule", "payments"), [("vcg", [2 * 3 + 4, 2 * 3 + 2, 0]), ("bid", [54, 20, 0]), ("dual", [18, 12, 0])]
)
def test_each_rule_on_one_pipeline(auction, rule, payments):
    # A and B fill the pipeline exactly, so any price from C's 3 to B's 5 clears it.
    market = one_pipe(10, A=[(9, 6)], B=[(5, 4)], C=[(3, 2), (1, 9)])
    assert pipecap.run(f"{auction}:payment={rule}", market).outcome.payments == pytest.approx(payments)


def test_with_netting_congestion_prices_pay_for_counterflow():
    market = counterflow()
    hungry = Scenario(market.grid, [market.participants[0], Participant("West", [Demand("W", 5, 20)])])
    assert pipecap.run("od:netting=true,payment=dual", hungry).outcome.payments == pytest.approx([-10 * 5, 14 * 5])


@pytest.mark.parametrize("auction", ["od", "cca"])
def test_pay_as_bid_does_not_charge_for_gas_that_needs_no_right(auction):
    grid = Grid([Pipeline("A", "B", 4)], [Source("A", 1), Source("B", 3)])
    result = pipecap.run(f"{auction}:payment=bid", Scenario(grid, [Participant("X", [Demand("B", 10, 6)])]))
    assert (result.metrics["revenue"], result.metrics["utility"]) == (4 * (3 - 1), 6 * (10 - 3))


def coalitions(scenario, auction, netting):
    """Every coalition's welfare by the plain model, by brute force."""
    people, bids = scenario.participants, auctions.route_bids(scenario, 1000)
    for size in range(len(people) + 1):
        for members in itertools.combinations(range(len(people)), size):
            if auction == "od":
                yield list(members), flows.best_welfare(scenario.grid, [people[at] for at in members], netting)
            else:
                yield (
                    list(members),
                    auctions.clear(scenario.grid, [it for it in bids if it.bidder in members], netting)[0],
                )


@pytest.mark.parametrize("auction", ["od", "cca"])
@given(scenarios(most_nodes=4), st.booleans())
def test_core_and_dual_satisfy_every_coalition(auction, scenario, netting):
    welfares = list(coalitions(scenario, auction, netting))
    for rule in ("core", "dual"):
        spec = f"{auction}:payment={rule},netting={netting}" + (",routes=1000" if auction == "cca" else "")
        outcome = pipecap.run(spec, scenario).outcome
        assert outcome.utilities.min() >= -1e-6
        for members, alone in welfares:
            assert outcome.payments.sum() + outcome.utilities[members].sum() >= alone - 1e-6


@st.composite
def chains(draw):
    """Owners of sources along one line, who want its parts: the kind of market where VCG leaves the core."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    trips = {f"P{at}": (at, at + 1) for at in range(3)} | {"P3": (0, 2), "P4": (draw(st.integers(0, 1)), 3)}
    sources = [Source(start, 0, participant=name) for name, (start, _) in trips.items()]
    people = [
        Participant(name, [Demand(end, rng.uniform(3, 6) * (end - start) ** 0.8, 1)])
        for name, (start, end) in trips.items()
    ]
    return Scenario(Grid([Pipeline(at, at + 1, 1) for at in range(3)], sources), people)


@given(chains())
def test_core_is_the_least_revenue_point_nearest_to_vcg(scenario):
    welfares = list(coalitions(scenario, "od", False))
    outside = np.array([[at not in members for at in range(5)] for members, _ in welfares], float)
    added = [welfares[-1][1] - alone for _, alone in welfares]
    core, vcg = (pipecap.run(f"od:payment={rule}", scenario).outcome.utilities for rule in ("core", "vcg"))
    most = -linprog(-np.ones(5), outside, added).fun
    assert core.sum() == pytest.approx(most, abs=1e-6)
    # A point is the nearest if no other least-revenue point lies further towards VCG.
    furthest = -linprog(core - vcg, outside, added, [np.ones(5)], [most]).fun
    assert furthest == pytest.approx((vcg - core) @ core, abs=1e-5)


@given(scenarios(reserved=False))
def test_with_open_sources_core_equals_vcg(scenario):
    core, vcg = (pipecap.run(f"od:payment={rule}", scenario).outcome.payments for rule in ("core", "vcg"))
    assert core == pytest.approx(vcg, abs=1e-6)


@given(scenarios(), st.booleans())
def test_od_with_vcg_equals_the_plain_model(scenario, netting):
    people = scenario.participants
    best = flows.best_welfare(scenario.grid, people, netting)
    without = [flows.best_welfare(scenario.grid, [it for it in people if it is not gone], netting) for gone in people]
    result = pipecap.run(f"od:netting={netting}", scenario)
    assert result.metrics["welfare"] == pytest.approx(best, abs=1e-6)
    assert result.outcome.utilities == pytest.approx(best - np.array(without), abs=1e-6)
