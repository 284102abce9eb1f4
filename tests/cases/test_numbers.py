"""Figures that were once wrong, or short of some scenarios, in silence."""

import math

import attrs
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import pipecap
from pipecap import Demand, Grid, Participant, Pipeline, Scenario, Source
from pipecap.solvers import routes
from tests.markets import one_pipe


def test_maximize_keeps_limits_of_any_size():
    assert pipecap.maximize([9, 5], [[1, 1], [1, -1]], [10, 0.1 + 0.2 - 0.3], [60, 80]).value == pytest.approx(70)
    assert pipecap.maximize([9, 5], [[1, 1], [1, -1]], [10, 0.3 - 0.2 - 0.1], [60, 80]).value == pytest.approx(70)
    assert pipecap.maximize([9, 5], [[1, 1], [1, 0]], [1e12, 3], [6, 8]).value == pytest.approx(67)
    assert pipecap.maximize([9, 5], [[1, 1], [1, 0]], [math.inf, 0], [6, 8]).value == pytest.approx(40)


@pytest.mark.parametrize("place", range(4))
def test_maximize_names_a_number_that_is_none(place):
    arguments = [np.ones(2), np.ones((1, 2)), np.ones(1), np.ones(2)]
    arguments[place].flat[-1] = math.nan
    with pytest.raises(pipecap.InputError, match=["objective", r"matrix\[0, 1\]", "limits", "upper"][place]):
        pipecap.maximize(*arguments)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from([0, 4, 9]))
@example(2127, 9)
def test_maximize_in_any_units_equals_scipy_in_plain_ones(seed, digits):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 7, 2)
    matrix = rng.integers(-2, 6, (rows, columns)) * (rng.random((rows, columns)) < 0.7)
    gains, limits = rng.integers(-2, 9, columns), rng.choice([0, 1e-17, 3, 8, 20, -1, 1e11], rows)
    upper = rng.choice([2, 7, 50, math.inf], columns)
    plain = linprog(-gains, matrix, limits, bounds=np.column_stack([0 * gains, upper]), options={"presolve": False})
    row_units, units, money = (10 ** rng.uniform(-digits, digits, count) for count in (rows, columns, 1))
    problem = gains * units * money, matrix * units * row_units[:, None], limits * row_units, upper / units
    if plain.status:
        with pytest.raises(pipecap.PluginError):
            pipecap.maximize(*problem)
        return
    best = pipecap.maximize(*problem)
    x = best.x * units
    assert gains @ x == pytest.approx(-plain.fun, rel=1e-6, abs=1e-6)
    assert best.value / money[0] == pytest.approx(gains @ x, rel=1e-9, abs=1e-6)
    assert (matrix @ x <= limits + 1e-6 * (1 + np.abs(matrix) @ x)).all()


def meshed(seed):
    """Two participants with gas of their own, on a grid so dense that counterflows make loops pay."""
    rng, nodes = np.random.default_rng(seed), "ABCDE"
    pairs = [rng.choice(list(nodes), 2, replace=False).tolist() for _ in range(9)] + list(
        zip(nodes, "BCDEA", strict=True)
    )
    pipes = [Pipeline(*pair, rng.uniform(1, 9), rng.uniform(0.1, 1), rng.uniform(1, 9)) for pair in pairs]
    sources = [Source("A", 1, 40, "P"), Source("C", 4, 40, "Q")]
    people = [Participant("P", [Demand("C", 30, 30), Demand("D", 20, 30)]), Participant("Q", [Demand("B", 6, 40)])]
    return Scenario(Grid(pipes, sources), people)


@pytest.mark.parametrize("seed", range(12))
def test_with_netting_no_limit_on_routes_equals_bids_on_all(seed):
    found, listed = (pipecap.run(f"cca:routes={limit}", meshed(seed)).metrics for limit in ("all", 5000))
    assert (found["welfare"], found["revenue"]) == pytest.approx((listed["welfare"], listed["revenue"]))


def test_where_routes_are_too_many_to_try_a_note_says_so(monkeypatch):
    monkeypatch.setattr(routes, "MOST_ROUTES_TRIED", 3)
    kinds = {note["kind"] for seed in range(12) for note in pipecap.run("cca", meshed(seed)).notes}
    assert "route-search" in kinds


@pytest.mark.parametrize("missing", [math.inf, math.nan, None])
def test_scores_that_are_left_out_are_counted(missing):
    @pipecap.metric()
    def small(outcome):
        return 1.0 if outcome.scenario.grid.capacity[0] < 50 else missing

    lacking = sum(pipecap.scenario("paper-6", index=index).grid.capacity[0] >= 50 for index in range(10))
    notes = pipecap.compare(["od"], "paper-6", scenarios=10, metrics=small).notes
    assert f"small in {lacking} of 10 scenarios" in next(note["text"] for note in notes if note["kind"] == "undefined")


class Eager(pipecap.Bidder):
    def volumes(self, seat, offer):
        return offer.limit * (offer.prices < 3)


def test_a_bidder_that_was_never_asked_is_named():
    result = pipecap.compare(["aca", "cca"], "paper-example", bidders=Eager)
    [note] = [note for note in result.notes if note["kind"] == "unasked"]
    assert (note["entrant"], "Eager for its volumes" in note["text"]) == ("cca", True)
    assert result.scores("cca", "utility").tolist() == [2877.5]


def test_a_wrapped_mechanism_suggests_only_the_wrappers_options():
    class Once(pipecap.Mechanism):
        def allocate(self, auction):
            return pipecap.load_mechanism("aca:rounds=1").allocate(auction)

    @attrs.frozen
    class WithRounds(Once):
        rounds: int = 1

    texts = [str(pipecap.run(mechanism, "paper-example").notes) for mechanism in (Once, WithRounds)]
    assert [("last round" in text, "Try rounds=" in text) for text in texts] == [(True, False), (True, True)]


def test_the_note_on_ties_gives_all_that_they_cost():
    # Thirty equal buyers behind ten pipelines leave at one step, and only the local one is served.
    pipes = [Pipeline("S", f"N{number}", 10) for number in range(10)]
    people = [Participant(f"B{number}", [Demand(f"N{number % 10}", 5, 4 + number % 7)]) for number in range(30)]
    market = Scenario(Grid(pipes, [Source("S", 0)]), [*people, Participant("local", [Demand("S", 5, 100)])])
    result = pipecap.run("aca", market)
    assert result.metrics["efficiency"] == 0.5
    assert "about 50.0% of" in next(note["text"] for note in result.notes if note["kind"] == "undersold")


def test_a_sweep_of_an_option_that_an_entrant_sets_is_refused():
    with pytest.raises(pipecap.InputError, match="aca:rounds=1"):
        pipecap.sweep(["aca:rounds=1", "aca:rounds=5"], {"aca.rounds": [2, 3]}, one_pipe(1, A=[(1, 1)]))
