import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pipecap
from pipecap import Pipeline, Source
from tests.markets import MECHANISMS, town
from tests.reference.hubs import pooled_optimum

MARKET = town(
    [Pipeline("Quay", "Town", 100, 1, 40, id="main.1")],
    [Source("Quay", 10, id="RU"), Source("Town", 12, 5, id="RU-2")],
    A=(30, 80),
    B=(15, 100),
)
MIDCAT = 'pipelines = [{ id = "MidCat", from = "ES", to = "FR", capacity = 230, cost = 1.2 }]'
BY_NAME = ["welfare", "utility", "revenue", "unfairness"]


def changed(*changes):
    return pipecap.scenario(MARKET, changes=changes)


@pytest.mark.parametrize(
    ("value", "capacity"),
    [("70", 70), ("85%", 85), ("+0.5", 100.5), ("-30", 70), ("-15%", 85), ("+1e2", 200), (" 7,5 ", 7.5)],
)
def test_a_value_is_set_scaled_or_shifted(value, capacity):
    assert changed(f"pipelines.main.1.capacity={value}").grid.pipelines == (
        attrs.evolve(MARKET.grid.pipelines[0], capacity=capacity),
    )


@given(st.lists(st.tuples(st.sampled_from(["{}", "{}%", "+{}", "+{}%"]), st.integers(0, 4000)), max_size=4))
def test_changes_apply_in_order(steps):
    quantity = 80
    for form, number in steps:
        amount = quantity * number / 1600 if form.endswith("%") else number / 16
        quantity = quantity * form.startswith("+") + amount
    after = changed(*(f"demand.A.quantity={form.format(number / 16)}" for form, number in steps))
    assert [one.demand[0].quantity for one in after.participants] == pytest.approx([quantity, 100])


@given(
    st.lists(
        st.sampled_from([*".=*%+-, ", "sources", "pipelines", "RU", "capacity", "tick", "inf", "1", "é", "\\", "("]),
        max_size=8,
    )
)
def test_any_text_is_a_change_or_a_clear_error(pieces):
    try:
        outcome = changed("".join(pieces))
    except pipecap.InputError as error:
        outcome = str(error)
    assert isinstance(outcome, pipecap.Scenario) or outcome.startswith("change ")


def test_a_star_matches_any_text_and_an_unlimited_source_can_be_closed():
    assert [one.capacity for one in changed("sources.RU*.capacity=0").grid.sources] == [0, 0]
    assert [one.capacity for one in changed("sources.RU.capacity=3", "sources.*-2.capacity=inf").grid.sources] == [
        3,
        None,
    ]
    assert [one.capacity for one in changed("sources.*.capacity=50%").grid.sources] == [None, 2.5]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("sources.RV.price=1", "unknown id 'RV'.*Choose from: RU, RU-2"),
        ("pipelines.main.2.capacity=1", "Did you mean 'main.1'"),
        ("demand.B.price=-16", "the price of 'B': -1.0 is negative"),
        ("demand.B.quantiti=1", "Did you mean 'quantity'"),
        ("pipelins.x.cost=1", "Did you mean 'pipelines'"),
        ("trading=hub", "Did you mean 'hubs'"),
        ("demand.A.node=Twon", "unknown node 'Twon'"),
        ("sources.RU.price=cheap", "expected a finite number"),
        ("nowhere.toml", "cannot read nowhere.toml"),
        ("capacity", "TABLE.NAME.COLUMN=VALUE"),
    ],
)
def test_a_change_that_cannot_be_is_named(change, message):
    with pytest.raises(pipecap.InputError, match=f"change {change!r}: .*{message}"):
        changed(change)


def test_a_file_replaces_the_columns_of_known_rows_and_adds_the_others(tmp_path):
    (tmp_path / "more").mkdir()
    (tmp_path / "more" / "pipelines.csv").write_text("id;from;to;capacity\nmain.1;;;60\nnew;Quay;Town;7,5\n")
    old, new = changed(tmp_path / "more").grid.pipelines
    assert (old, new) == (attrs.evolve(MARKET.grid.pipelines[0], capacity=60), Pipeline("Quay", "Town", 7.5, id="new"))
    (tmp_path / "slip.toml").write_text('pipelines = [{ id = "main.2", capacity = 1 }]')
    with pytest.raises(
        pipecap.InputError, match=r"row 1: unknown id 'main.2'. Did you mean 'main.1'.*needs 'from', 'to'"
    ):
        changed(tmp_path / "slip.toml")


def test_the_result_lists_what_was_touched_and_warns_of_a_way_left_open():
    def cheaper(scenario):
        return pipecap.scenario(scenario, changes="sources.RU.price=9")

    result = pipecap.whatif("od", ["pipelines.main.1.capacity=0", cheaper, "tick=1"], MARKET)
    touched = [tuple(touch.values()) for touch in result.to_dict()["changes"]]
    assert touched == [
        ("pipelines.main.1.capacity=0", "pipelines", "main.1", "capacity", 100, 0),
        ("cheaper", "sources", "RU", "price", 10, 9),
    ]
    assert "still carries 40 the other way" in result.notes[0]["text"]
    assert "tick=1 left every value as it was" in result.text()


@pytest.mark.parametrize(("network", "count"), [("paper-9", 25), ("europe", 2)])
def test_a_change_that_cannot_matter_gives_exactly_zero(network, count):
    def useless(scenario):
        dead_end = Pipeline(scenario.grid.nodes[0], "0", 50, 1, 50, id="0")  # it sorts first
        return attrs.evolve(scenario, grid=attrs.evolve(scenario.grid, pipelines=[dead_end, *scenario.grid.pipelines]))

    result = pipecap.whatif(
        MECHANISMS, useless, network, scenarios=count, metrics=BY_NAME, by="participant", bidders="noisy@30%"
    )
    assert {effect["difference"] for effect in result.effects + result.gaps} <= {0, None}
    assert len(result.effects) > 200


@pytest.mark.parametrize("change", ["sources.RU-UA*.capacity=0", "midcat.toml", "demand.*.quantity=85%"])
def test_the_differences_under_od_equal_those_of_a_plain_linear_program(change, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "midcat.toml").write_text(MIDCAT)

    def gap(index):
        market = pipecap.scenario("europe", index=index)
        grid, steps = market.grid, [step for one in market.participants for step in one.demand]
        before = pooled_optimum(grid, steps, {})
        if change == "midcat.toml":
            grid = attrs.evolve(grid, pipelines=[*grid.pipelines, Pipeline("ES", "FR", 230, 1.2)])
        if change.startswith("demand"):
            steps = [attrs.evolve(step, quantity=0.85 * step.quantity) for step in steps]
        return pooled_optimum(grid, steps, {"RU-UA": 0, "RU-UA-spare": 0} if "RU" in change else {}) - before

    gaps = [gap(index) for index in range(5)]
    effect = pipecap.whatif("od", change, "europe", scenarios=5, metrics="welfare", by="node").effects[0]
    half = stats.t.ppf(0.975, 4) * stats.sem(gaps)
    assert effect["difference"] == pytest.approx(np.mean(gaps), abs=1e-3)
    assert (effect["high"] or 0) - effect["difference"] == pytest.approx(half, abs=1e-3)


def test_a_whatif_is_stored_and_takes_every_form(cli, tmp_path):
    line = "whatif aca cca --network paper-6 -n 8 --change pipelines.*.capacity=150% --by product --by participant"
    result = cli(line, "--out", "s.db", "--format", "json").json
    assert result == cli(line, "-j", 2, "--format", "json").json == cli("show s.db --format json --report p.html").json
    welfare = {one["entrant"]: one for one in result["effects"] + result["gaps"] if one["metric"] == "welfare"}
    assert welfare["cca - aca"]["difference"] == pytest.approx(
        welfare["cca"]["difference"] - welfare["aca"]["difference"]
    )
    assert (
        welfare["cca"]["after"]
        == cli(line.replace("whatif", "compare"), "--format", "json").json["entrants"]["cca"]["welfare"]["mean"]
    )
    assert all("welfare" in cli("show s.db --format", form).out for form in ("table", "csv", "markdown", "latex"))
    assert "The gap in welfare" in (tmp_path / "p.html").read_text("utf-8")
    assert "needs a change" in cli("whatif aca").err


@pytest.mark.slow
def test_a_whatif_at_equilibrium_searches_on_both_sides():
    result = pipecap.whatif(
        "od:payment=bid", "demand.B.price=+5", MARKET, equilibrium=True, effort=0.1, jobs=1
    ).to_dict()
    assert all(result[when]["equilibria"]["od:payment=bid"]["truthful_regret"] > 0.1 for when in ("before", "after"))


def test_one_mechanism_is_swept_over_a_change(cli, tmp_path):
    pipecap.write_scenario(MARKET, tmp_path / "m.toml")
    line = "sweep od --network m.toml --vary pipelines.main.1.capacity=10,100 --metric welfare"
    points = cli(line, "--format", "json", "--report", "s.html").json["points"]
    assert [point["entrants"]["od"]["welfare"]["mean"] for point in points] == [190 + 90, 80 * 19 + 20 * 4 + 5 * 3]
    assert (
        cli("compare od --network m.toml --metric welfare --format csv --report c.html")
        .out.splitlines()[1]
        .startswith("welfare,od,1,1615")
    )
    assert "its label would be false" in cli("sweep aca:rounds=1 aca:rounds=5 --vary aca.rounds=2,3").err


def test_frames_are_tidy_and_in_the_units_of_the_tables():
    result = pipecap.compare(["aca", "od"], "europe", scenarios=2, by="participant")
    frame = result.frame().set_index(["entrant", "metric", "name"])
    assert frame.index.is_unique
    row = frame.loc["od", "utility", "DE"]
    assert (row["mean"], row["unit"]) == (
        pytest.approx(result.scores("od", "utility[DE]").mean() / 1000),
        "million EUR/d",
    )
    assert result._repr_html_().count("<img") == 1
    assert pipecap.run("od", MARKET, metrics="welfare").frame().to_dict("records") == [
        {"entrant": "od", "metric": "welfare", "name": None, "value": 1615, "unit": "money units"}
    ]


def test_the_table_of_borders_has_no_source_in_it():
    tables = {
        block.title: block
        for block in pipecap.compare(["od:payment=dual"], MARKET, by="product").blocks()
        if isinstance(block, pipecap.Table)
    }
    # B is the last buyer, so the pipeline earns 15 - 10 - 1.
    assert tables["Borders"].rows[0] == ["main.1 (Quay → Town)", "od[A]", "100", "100", "100", "4", "400"]
    assert [row[0] for row in tables["Borders"].rows] == ["main.1 (Quay → Town)", "main.1 (Town → Quay)"]
