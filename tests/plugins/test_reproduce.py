import math

import networkx as nx
import pytest

import pipecap
from pipecap_plugins.commands.reproduce.report import Reproduction
from pipecap_plugins.commands.reproduce.runs import NoThirdRoundBids, play_study, replay_example
from pipecap_plugins.commands.reproduce.verdicts import judge

# Means of 2,000 scenarios at 6 nodes, from an independent implementation of the paper.
INDEPENDENT = {
    ("written", "truthful"): {
        "utility": (1454, 3417),
        "revenue": (7801, 6156),
        "allocated": (0.482, 0.246),
        "used": (0.234, 0.246),
        "unfairness": (1888, 1640),
    },
    ("fitted", "forgetful"): {
        "utility": (2682, 3822),
        "revenue": (5910, 5150),
        "allocated": (0.452, 0.251),
        "used": (0.227, 0.251),
        "unfairness": (2014, 1769),
    },
}


@pytest.mark.parametrize(("prices", "bidder"), INDEPENDENT)
def test_means_agree_with_an_independent_implementation(prices, bidder):
    result = pipecap.compare(
        ["aca", "cca"], f"paper-6:prices={prices}", scenarios=500, bidders=bidder, jobs=1
    ).to_dict()
    for metric, means in INDEPENDENT[prices, bidder].items():
        for entrant, theirs in zip(("aca", "cca"), means, strict=True):
            ours = result["entrants"][entrant][metric]
            assert abs(ours["mean"] - theirs) < 3 * ours["sd"] * math.sqrt(1 / 500 + 1 / 2000), (entrant, metric)


def test_the_fitted_example_is_the_printed_one():
    rows = replay_example()
    assert [row["fitted"] for row in rows] == pytest.approx([row["paper"] for row in rows], abs=5e-5)
    assert {row["figure"]: row["written"] for row in rows}["ACA utility"] == 2365


def test_the_example_has_no_bids_in_round_3():
    assert pipecap.run("aca", "paper-example", metrics=NoThirdRoundBids).metrics == {"NoThirdRoundBids": 1}


def test_verdicts_come_from_the_run():
    runs = play_study(scenarios=40, jobs=1)
    verdicts = {each["claim"]: each["verdict"] for each in judge(runs)}
    assert verdicts["CCA gives more utility"] == verdicts["ACA allocates more capacity"] == "replicates"
    assert verdicts["ACA's utility is often higher"] == "does not replicate"
    assert max(map(len, Reproduction(replay_example(), runs, 0).text().splitlines())) <= 80


def test_one_scenario_settles_nothing(cli):
    result = cli("reproduce -n 1 --format json").json
    assert {each["verdict"] for each in result["conclusions"]} == {"no clear result"}
    assert len(result["study"]) == 4 * 16
    assert len(cli("reproduce -n 1 --format csv").out.splitlines()) == 1 + 20 + 4 * 16


@pytest.mark.parametrize(
    ("options", "size"),
    [
        ("nodes=300", (300, 450, 60)),
        ("nodes=30,edges=84,sources=2", (30, 84, 2)),
        ("nodes=2", (2, 1, 1)),
        ("nodes=3", (3, 3, 1)),
        ("nodes=4", (4, 6, 1)),
    ],
)
def test_planar_builds_connected_planar_grids(options, size):
    grid = pipecap.scenario(f"planar:{options}").grid
    graph = nx.Graph((pipe.from_node, pipe.to_node) for pipe in grid.pipelines)
    assert (len(graph), graph.size(), len(grid.sources)) == size
    assert nx.is_connected(graph)
    assert nx.is_planar(graph)
