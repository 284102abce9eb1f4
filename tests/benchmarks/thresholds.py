"""Both sides of each threshold in solvers/choice.py, near its switch: python -m tests.benchmarks.thresholds [ROW ...]

Each line times the same work by the method for small problems and by that for large ones, in turns and in process
time. A ratio above 1 says that the method for large ones is the quicker. A threshold is well placed if the ratio is
near 1 there, or crosses 1 between the row's lines.

A threshold that Python reads is set to force each side. One that is compiled into a kernel cannot be, so there the
grid is padded with unused nodes, to just below the threshold and to just at it.
"""

import gc
import math
import sys
import time
from functools import partial
from unittest.mock import patch

import attrs
import numpy as np

import pipecap
from pipecap.solvers import choice
from pipecap.solvers.flows import Demands
from pipecap.solvers.kernels import load_all
from tests.benchmarks.years import MONTHS, cut
from tests.markets import booked_at_random

NEVER = math.inf


def seconds(work):
    gc.collect()
    start = time.process_time()
    work()
    return time.process_time() - start


def report(row, case, small, large, scenarios):
    """Time two sides, each of which takes a scenario's index and gives its seconds."""
    for side in (small, large):  # to import what each needs
        side(0)
    turns = [(small(index), large(index)) for index in range(scenarios)]
    small_ms, large_ms = 1000 * np.mean(turns, axis=0)
    print(f"{row:18}{case:58}{small_ms:9.1f} ms{large_ms:9.1f} ms{small_ms / large_ms:7.2f}", flush=True)


def draw(network, index):
    """A scenario from which nothing has been derived yet. A number stands for Europe with so many periods a month."""
    if isinstance(network, int):
        return cut(pipecap.scenario(MONTHS, index=index), network)
    return pipecap.scenario(network, index=index)


def forced(threshold, small, large, cases, row):
    """Time auctions with a threshold at the value that forces each side."""

    def side(value, mechanism, network, index):
        scenario = draw(network, index)
        with patch.object(choice, threshold, value):
            return seconds(lambda: pipecap.run(mechanism, scenario))

    for mechanism, network, size, scenarios in cases:
        name = f"europe, {12 * network} periods" if isinstance(network, int) else network
        sides = [partial(side, value, mechanism, network) for value in (small, large)]
        report(row, f"{mechanism} on {name} ({size})", *sides, scenarios)


def padded(scenario, pipelines):
    """With a chain of so many pipelines that nobody uses. They add one node more than that, and two products each."""
    far = [pipecap.Pipeline(f"far{number}", f"far{number + 1}", 1) for number in range(pipelines)]
    return attrs.evolve(scenario, grid=attrs.evolve(scenario.grid, pipelines=[*scenario.grid.pipelines, *far]))


def turns(row):
    nodes = choice.TURNS_FROM - 4  # node 0 and one pipeline of padding make it one short of the threshold

    def side(participants, pipelines, index):
        scenario = padded(draw(f"planar:nodes={nodes}", index), pipelines)
        demands = Demands.of(scenario.grid, participants(scenario))
        rights = np.tile(scenario.grid.capacity, (len(demands.access), 1))
        return seconds(lambda: [demands.plan(rights) for _ in range(50)])

    def as_one(scenario):
        return [pipecap.Participant("all", [step for one in scenario.participants for step in one.demand])]

    for case, participants in (("each bidder", lambda scenario: scenario.participants), ("all demand as one", as_one)):
        sides = [partial(side, participants, pipelines) for pipelines in (1, 2)]
        report(row, f"50 plans of {case} ({choice.TURNS_FROM} nodes)", *sides, 5)


def legs(row):
    def side(threshold, mechanism, nodes, index):
        scenario = booked_at_random(draw(f"planar:nodes={nodes}", index))
        with patch.object(choice, "SHARED_FROM", threshold):
            return seconds(lambda: pipecap.run(mechanism, scenario))

    for mechanism, nodes in [("od", 15), ("od", 25), ("od", 50), ("cca:routes=all", 100)]:
        sides = [partial(side, threshold, mechanism, nodes) for threshold in (NEVER, 0)]
        report(row, f"{mechanism} on booked planar ({nodes} nodes, and most have a holder)", *sides, 4)


def narrowing(row):
    def side(more, index):
        scenario = draw(f"planar:nodes={choice.NARROWED_FROM // 3 - 2}", index)  # three products to a node
        most_below = (choice.NARROWED_FROM - 1 - len(scenario.grid.products)) // 2
        scenario = padded(scenario, most_below + more)
        return seconds(lambda: pipecap.run("aca", scenario))

    report(row, f"aca on planar ({choice.NARROWED_FROM} products)", partial(side, 0), partial(side, 1), 10)


# After the threshold: its values that force the method for small and for large problems, and the cases.
# A case is a mechanism, a network, the size that the threshold looks at, and the number of scenarios.
ROWS = {
    "turns": turns,
    "narrowing": narrowing,
    "standing-plan": partial(
        forced, "LONG_FROM", NEVER, 0, [("aca", 1, "up to 36 steps", 1), ("aca", 3, "up to 108 steps", 1)]
    ),
    "pool": partial(
        forced,
        "LARGE_FROM",
        NEVER,
        0,
        [("od", "planar:nodes=30", "31 nodes", 10), ("od", "planar:nodes=63", "64 nodes", 10)],
    ),
    "legs": legs,
    "simplex": partial(
        forced,
        "MOST_ROWS_WITHOUT_HIGHS",
        NEVER,
        -1,
        [
            ("cca", "planar:nodes=100", "380 rows", 4),
            ("cca", "planar:nodes=140", "532 rows", 4),
            ("cca", "planar:nodes=200", "760 rows", 4),
            ("cca", "planar:nodes=260", "988 rows", 2),
            ("od", "planar:nodes=200", "1,280 rows", 4),
            ("cca", "europe:periods=quarters", "844 rows", 2),
        ],
    ),
    # Near this threshold one search takes minutes on either side, so the case lies far below it.
    "coalitions": partial(
        forced, "MOST_ROWS_IN_OWN_BRANCHING", NEVER, -1, [("cca:payment=core", "paper-20", "under 100 rows", 3)]
    ),
    "opening-routes": partial(
        forced,
        "MOST_PRODUCTS_WITH_SEVERAL_ROUTES",
        NEVER,
        -1,
        [("cca:routes=all", "planar:nodes=334", "1,002 products", 3)],
    ),
    "rerouting": partial(
        forced,
        "LOCAL_SHARE",
        2,
        0,
        [("cca", "planar:nodes=140", "a share of 0.009", 3), ("cca:routes=3", MONTHS, "many groups to a bidder", 1)],
    ),
    "rerouting-pivots": partial(
        forced, "MOST_PIVOTS", 2000, choice.MOST_PIVOTS, [("cca", "planar:nodes=400", "2,000 pivots or 200", 2)]
    ),
    "branching": partial(
        forced, "MOST_BRANCHES", 10**9, 1, [("cca:payment=core", "paper-20", "no limit or HiGHS at once", 5)]
    ),
    "presolve": partial(forced, "PRESOLVED_FROM", NEVER, 0, [("cam", MONTHS, "1,400 to 2,200 balances", 2)]),
}

if __name__ == "__main__":
    load_all()
    print(f"{'row':18}{'case':58}{'for small':>12}{'for large':>12}{'ratio':>7}")
    for row in sys.argv[1:] or ROWS:
        ROWS[row](row)
