import attrs
import networkx as nx
import pytest

import pipecap
from tests.reference.generator import generate

SIZES = [(6, 8, 1), (9, 12, 2), (15, 20, 3), (20, 30, 4)]


@pytest.mark.parametrize(("nodes", "edges", "sources"), SIZES)
@pytest.mark.parametrize("prices", ["written", "fitted"])
def test_the_papers_networks_equal_a_plain_reading_of_its_recipe(nodes, edges, sources, prices):
    for index in range(3):
        ours = pipecap.scenario(f"paper-{nodes}:prices={prices}", seed=5, index=index)
        assert attrs.evolve(ours, name="") == generate(nodes, edges, sources, 5, index, prices == "fitted")


def test_random_takes_its_size_and_bounds():
    grid = pipecap.scenario("random:nodes=7,edges=10,sources=3,capacity_min=5,capacity_max=5,source_price_max=20").grid
    graph = nx.Graph((it.from_node, it.to_node) for it in grid.pipelines)
    assert (len(graph), graph.size(), nx.is_connected(graph), nx.is_planar(graph)) == (7, 10, True, True)
    assert {it.capacity for it in grid.pipelines} == {5}
    assert [it.price for it in grid.sources] == [20, 20, 20]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("nodes=9,edges=7", "has 8 to 21 edges, not 7"),
        ("nodes=9,edges=22", "has 8 to 21 edges, not 22"),
        ("nodes=60,edges=150", "was connected and planar"),
        ("sources=9", "none of the 9 nodes"),
        ("cost_min=12", r"cost_min \(12\) is above cost_max"),
    ],
)
def test_a_grid_that_cannot_be_had_is_refused(options, cause):
    with pytest.raises(pipecap.InputError, match=cause):
        pipecap.compare(["aca", "cca"], f"random:{options}")
