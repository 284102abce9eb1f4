import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipecap
from tests.markets import scenarios
from tests.reference import flows


@given(scenarios(most_nodes=7), st.sampled_from([1, 4, 1000]))
def test_cheapest_routes_match_networkx(scenario, count):
    grid, name = scenario.grid, scenario.participants[0].name
    for node in grid.nodes:
        ours = pipecap.cheapest_routes(grid, node, count, name)
        plain = flows.routes_to(grid, node, 1000, name)
        assert [route.cost for route in ours] == pytest.approx([cost for cost, _ in plain[:count]])
        named = {tuple(grid.links[at].name for at in route.links) for route in ours}
        assert len(named) == len(ours)
        assert named <= {tuple(link.name for link in links) for _, links in plain}


def test_of_two_equally_cheap_routes_the_shorter_comes_first():
    pipes = [pipecap.Pipeline("A", "B", 1, 0.1), pipecap.Pipeline("B", "C", 1, 0.7), pipecap.Pipeline("A", "C", 1, 0.8)]
    assert 0.1 + 0.7 < 0.8
    routes = pipecap.cheapest_routes(pipecap.Grid(pipes, [pipecap.Source("A", 0)]), "C")
    assert [len(route.links) for route in routes] == [2, 3]


@given(scenarios())
def test_best_flows_and_best_welfare_match_linprog(scenario):
    grid = scenario.grid
    for each in scenario.participants:
        plain = flows.best_plan(grid, each.name, each.demand, flows.capacities(grid))
        ours = pipecap.best_flows(grid, each)
        assert (ours.surplus, ours.served.sum()) == pytest.approx((plain.surplus, plain.served.sum()))
    assert pipecap.best_welfare(scenario) == pytest.approx(flows.best_welfare(grid, scenario.participants))


def test_best_flows_refuses_rights_of_the_wrong_length():
    example = pipecap.scenario("paper-example")
    with pytest.raises(pipecap.InputError, match="12 products"):
        pipecap.best_flows(example.grid, example.participants[0], [1, 2])


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_maximize_gives_the_textbook_optimum_and_duals(unit):
    # The Wyndor Glass problem of Hillier and Lieberman.
    best = pipecap.maximize([3, 5], [[1, 0], [0, 2], [3, 2]], np.array([4, 12, 18]) * unit)
    assert best.value / unit == pytest.approx(36)
    assert best.x / unit == pytest.approx([2, 6])
    assert best.duals == pytest.approx([0, 1.5, 1])


def test_maximize_says_when_there_is_no_optimum():
    with pytest.raises(pipecap.PluginError, match="no optimum"):
        pipecap.maximize([1], [[-1]], [1])


def test_vcg_on_one_item_is_the_second_price():
    bids = [10, 7, 3]
    payments = pipecap.vcg_payments([10, 0, 0], lambda gone: max(bid for at, bid in enumerate(bids) if at != gone))
    assert payments.tolist() == [7, 0, 0]
