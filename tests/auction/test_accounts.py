"""Every euro goes to somebody."""

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pipecap
from pipecap import Booking, Demand, Grid, Participant, Period, Pipeline, Scenario, Source, Storage
from tests.markets import MECHANISMS, booked_at_random, one_pipe, scenarios, with_settings, years
from tests.reference.flows import best_welfare

BY = ["node", "operator", "product"]
CHAIN = Scenario(
    Grid(
        [Pipeline("NO", "DE", 100, 2, operator="West", operating_cost=0.5), Pipeline("DE", "AT", 40, 1)],
        [Source("NO", 10)],
    ),
    [
        Participant(name, [Demand(*step)])
        for name, *step in (("D", "DE", 30, 50), ("A", "AT", 40, 30), ("B", "AT", 25, 30))
    ],
)


def scores(mechanism, market, by=BY):
    result = pipecap.compare([mechanism], market, scenarios=1, metrics=["default", "accounts"], by=by).to_dict()
    assert result["failures"] == []
    [own] = result["entrants"].values()
    return {name: summary["mean"] for name, summary in own.items()}


def named(found, measure):
    return {name[len(measure) + 1 : -1]: value for name, value in found.items() if name.startswith(f"{measure}[")}


def test_a_tariff_on_an_unused_right_is_a_transfer():
    grid = Grid(
        [Pipeline("S", "M", 100, 2)], [Source("S", 10)], tariffs="bookings", bookings=[Booking("A", "S-M+", 60)]
    )
    found = scores("od", Scenario(grid, [Participant("A", [Demand("M", 30, 40)])]))
    assert [found[name] for name in ("utility", "tariff-margin", "welfare", "efficiency")] == [680, 40, 720, 1]


def test_operators_and_places_get_their_due():
    found = scores("od", CHAIN)
    assert (found["welfare"], found["efficiency"]) == (1965, 1)
    assert named(found, "operator-income") == {"West": 180, "DE": 140, "AT": 140}
    assert named(found, "welfare") == {"NO": 67.5, "DE": 1087.5, "AT": 810}


def test_a_storage_has_a_row_among_the_products():
    year = Grid(
        [Pipeline("NO", "DE", 100, 1.5)],
        [Source("NO", 16)],
        periods=[Period("summer", 215), Period("winter", 150)],
        storages=[Storage("DE", 6000, 40, 60, 2, id="cave")],
    )
    utility = [Demand("DE", 40, 50, period="summer"), Demand("DE", 40, 150, period="winter")]
    market = Scenario(
        year, [Participant("Utility", utility), Participant("Heat", [Demand("DE", 50, 10, period="winter")])]
    )
    # Heat displaces 1,500 units, at a margin of 22.5. The rents are 22.5 on 15,000 units and 20.5 on 6,000.
    shares = np.array([22.5 * 15000, 20.5 * 6000]) / (22.5 * 15000 + 20.5 * 6000)
    assert list(named(scores("od", market), "revenue").values()) == pytest.approx(33750 * shares)


def with_operators(scenario):
    rng = np.random.default_rng(len(scenario.grid.pipelines))
    pipelines = [
        attrs.evolve(
            pipe, operator=(None, "East", "n0")[rng.integers(3)], operating_cost=(None, 0, 2.5)[rng.integers(3)]
        )
        for pipe in scenario.grid.pipelines
    ]
    return with_settings(scenario, pipelines=pipelines)


@settings(max_examples=150)
@given(
    (scenarios(wells=1) | scenarios().map(booked_at_random) | years()).map(with_operators),
    st.sampled_from([*MECHANISMS, "cca:payment=bid", "cca:payment=dual", "od:payment=core", "aca:gas=auction"]),
    st.sampled_from(["none", "hubs"]),
    st.sampled_from(["flows", "bookings"]),
)
def test_the_accounts_add_up(scenario, mechanism, trading, tariffs):
    found = scores(mechanism, with_settings(scenario, trading=trading, tariffs=tariffs))
    total = {name: sum(named(found, name).values()) for name in {name.partition("[")[0] for name in found}}
    parts = [total[name] for name in ("shipper-surplus", "producer-rent", "operator-surplus")]
    sums = [
        (found["welfare"], found["utility"] + found["revenue"] + found["tariff-margin"]),
        (found["welfare"], total["welfare"]),
        (found["revenue"], total["revenue"]),
        (found["operator-income"], total["operator-income"]),
        (found["operator-income"], found["tariffs"] + found["pipeline-revenue"]),
        *zip(
            parts,
            [found["utility"], found["gas-rent"], found["pipeline-revenue"] + found["tariff-margin"]],
            strict=True,
        ),
    ]
    assert [one for one, _ in sums] == pytest.approx([other for _, other in sums], abs=1e-5)


def test_a_fee_that_buys_nothing_goes_to_somebody_too():
    class Fee(pipecap.Mechanism):
        def allocate(self, auction):
            return pipecap.Allocation(np.zeros((1, 1)), [3])

    found = scores(Fee, one_pipe(1, A=[(9, 1)]))
    assert (found["revenue[(no product)]"], found["operator-income[(no product)]"], found["welfare[B]"]) == (3, 3, 0)


@given(scenarios().map(with_operators))
def test_the_best_welfare_is_taken_at_operating_costs(scenario):
    real = [
        pipe
        if pipe.operating_cost is None
        else attrs.evolve(pipe, cost=pipe.operating_cost, reverse_cost=pipe.operating_cost)
        for pipe in scenario.grid.pipelines
    ]
    plain = best_welfare(attrs.evolve(scenario.grid, pipelines=real), scenario.participants)
    assert pipecap.best_welfare(scenario) == pytest.approx(plain, abs=1e-6)


def renamed(scenario):
    """Nodes, participants and ids in reverse order, and a dead end that sorts first."""

    def new(name):
        return name and "".join(str(9 - int(letter)) if letter.isdigit() else letter for letter in name)

    grid = scenario.grid
    pipelines = [
        attrs.evolve(one, from_node=new(one.from_node), to_node=new(one.to_node), id=new(one.id))
        for one in grid.pipelines
    ]
    sources = [
        attrs.evolve(one, node=new(one.node), participant=new(one.participant), id=new(one.id)) for one in grid.sources
    ]
    people = [
        Participant(new(one.name), [attrs.evolve(step, node=new(step.node)) for step in one.demand])
        for one in scenario.participants
    ]
    return Scenario(
        attrs.evolve(grid, pipelines=[Pipeline("n9", "a", 5, 1, 5, id="a"), *pipelines], sources=sources), people
    )


def test_a_tie_over_the_cheap_gas_does_not_move_the_split():
    grid = Grid([Pipeline("n0", "n1", 28)], [Source("n0", 6, 44, id="cheap"), Source("n0", 8, id="dear")])
    market = Scenario(grid, [Participant("P0", [Demand("n1", 35, 38)]), Participant("P1", [Demand("n0", 26, 36)])])
    for one in (market, renamed(market)):
        assert scores("od", one)["pipeline-revenue"] == pytest.approx(40 * 27 * 28 / (27 * 28 + 2 * 44))


@settings(max_examples=150)
@given(scenarios(wells=1), st.sampled_from(["od", "cca:netting=false", "od:payment=dual"]))
def test_no_name_and_no_dead_end_moves_the_split(scenario, mechanism):
    metrics = ["pipeline-revenue", "gas-rent"]
    one, other = (pipecap.run(mechanism, market, metrics=metrics).metrics for market in (scenario, renamed(scenario)))
    assert one == pytest.approx(other, abs=1e-6)


def test_a_dead_end_is_no_gain_for_anybody():
    def dead_end(scenario):
        return with_settings(scenario, pipelines=[Pipeline("AT", "0", 50, 1, 50, id="0"), *scenario.grid.pipelines])

    result = pipecap.whatif(["od", "cca", "cam"], dead_end, "europe", scenarios=2, metrics="accounts", by=BY)
    assert {effect["difference"] for effect in result.effects} <= {0, None}


@pytest.mark.parametrize("name", ["m.toml", "m.json", "m.xlsx", "m"])
def test_operators_survive_every_format(tmp_path, name):
    pipecap.write_scenario(CHAIN, tmp_path / name)
    assert pipecap.read_scenario(tmp_path / name) == CHAIN


def test_a_negative_operating_cost_names_its_cell(tmp_path):
    pipecap.write_scenario(CHAIN, tmp_path)
    (tmp_path / "pipelines.csv").write_text("from,to,capacity,TSO,operating cost\nNO,DE,9,W,1\nDE,AT,9,W,-1\n")
    with pytest.raises(pipecap.InputError, match=r"pipelines.csv, row 3, column 'operating_cost': -1.0 is negative"):
        pipecap.read_scenario(tmp_path)
