import math

import pytest

from pipecap import Demand, Grid, InputError, Participant, Pipeline, Scenario, Source


def test_products_are_the_directions_with_capacity_and_the_limited_sources():
    pipes = [
        Pipeline("A", "B", 5, id="10"),
        Pipeline("A", "B", 0, reverse_capacity=2, id="9"),
        Pipeline("B", "C", 1, 0, 3),
    ]
    grid = Grid(pipes, [Source("A", 1, id="open"), Source("C", 1, 7, id="well")])
    assert grid.products == ("9-", "10+", "B-C+", "B-C-", "well")
    assert grid.capacity.tolist() == [2, 5, 1, 3, 7]


def test_made_up_ids_do_not_depend_on_the_order_of_rows():
    pipes = [Pipeline("A", "B", 5), Pipeline("A", "B", 3), Pipeline("B", "C", 1, id="A-B")]
    assert Grid(pipes, []) == Grid(reversed(pipes), [])
    assert [it.id for it in Grid(pipes, []).pipelines] == ["A-B", "A-B#2", "A-B#3"]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Pipeline("A", "B", -1), "pipeline 'A-B', capacity: -1 is negative"),
        (lambda: Pipeline("A", "B", 1, math.nan), "cost: nan is not a finite"),
        (lambda: Pipeline("A", "B", "1"), "expected a number"),
        (lambda: Pipeline(1, "1.0", 1), "joins node '1' to itself"),
        (lambda: Source("A", math.inf), "price: inf is not a finite"),
        (lambda: Demand("A", 1, True), "expected a number"),
        (lambda: Participant("a\x1b[31m", []), "control character"),
        (lambda: Grid([], [], tick=0), "above zero"),
        (lambda: Grid([], [Source("A", 1, id="S"), Source("B", 1, id="S")]), "duplicate source id 'S'"),
        (lambda: Grid([Pipeline("A", "B", 1, id="p")], [Source("A", 1, 1, id="p+")]), r"duplicate product 'p\+'"),
        (lambda: Scenario(Grid([], [Source("Wien", 1)]), [Participant("X", [Demand("Wein", 1, 1)])]), "mean 'Wien'"),
        (lambda: Scenario(Grid([], [Source("A", 1, participant="Y")]), []), "unknown participant 'Y'"),
    ],
)
def test_bad_data_is_refused_with_its_place(build, message):
    with pytest.raises(InputError, match=message):
        build()
