from pathlib import Path

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pipecap
from pipecap import Booking, Demand, Grid, Participant, Period, Pipeline, Scenario, Source, Storage
from tests.benchmarks import back_test
from tests.markets import MECHANISMS, scenarios, with_settings, years
from tests.reference.year import best_year

OLD_PLUGINS = Path(__file__).parents[1] / "released" / "plugins_of_c6809ff.py"
SEASONS = Scenario(
    Grid(
        [Pipeline("Quay", "Town", 100, 1, id="p")],
        [Source("Quay", 10, id="S")],
        periods=[Period("summer", 200), Period("winter", 100)],
        storages=[Storage("Town", 5000, 40, 80, 2, id="cave")],
    ),
    [Participant("Homes", [Demand("Town", 50, 120, period="winter")]), Participant("Works", [Demand("Town", 20, 60)])],
)


def test_summer_gas_is_burnt_in_winter():
    result = pipecap.run("od", SEASONS, changes="trading=hubs")
    assert (result.metrics["welfare"], result.outcome.utilities.tolist()) == (593_000, [431_000, 129_000])
    assert result.to_dict()["periods"] == {
        "summer": {
            "flows": {"p+": 85, "S": 85},
            "storages": {"cave": -25},
            "levels": {"cave": 5000},
            "prices": {"Quay": 10, "Town": 11},
        },
        "winter": {
            "flows": {"p+": 100, "S": 100},
            "storages": {"cave": 50},
            "levels": {"cave": 0},
            "prices": {"Quay": 10, "Town": 20},
        },
    }
    assert "money/300 d" in result.text()
    assert pipecap.whatif("od", "storages.cave.volume=0", SEASONS, metrics="welfare").effects[0]["after"] == 498_000


@given(years(), st.sampled_from(["od", "cca:netting=false"]))
def test_welfare_and_each_vcg_utility_equal_a_linear_program_in_rates(year, mechanism):
    result, people = pipecap.run(mechanism, year), year.participants
    best = best_year(year.grid, people)
    added = [best - best_year(year.grid, people[:gone] + people[gone + 1 :]) for gone in range(len(people))]
    assert (result.metrics["welfare"], pipecap.best_welfare(year)) == pytest.approx((best, best), abs=1e-4)
    assert result.outcome.utilities == pytest.approx(added, abs=1e-4)


@settings(max_examples=60)
@given(
    years(),
    st.sampled_from([*MECHANISMS, "aca:gas=auction", "slow-clock", "two-routes"]),
    st.sampled_from(["truthful", "foresighted", "adaptive:wide=0.5,markup=0.3", "roomy", "shade", "wary", "reduce"]),
    st.sampled_from(["none", "hubs"]),
)
def test_every_mechanism_bidder_and_metric_plays_a_year(year, mechanism, bidder, trading):
    first = year.grid.by_period[0]
    held = [Booking("P0", first.products[0], first.capacity[0] / 2, period="wet")] if first.directions else []
    year = with_settings(year, trading=trading, bookings=held)
    result = pipecap.run(mechanism, year, bidders=bidder, metrics="all", plugins=[OLD_PLUGINS])
    assert result.metrics["utility"] + result.metrics["revenue"] == pytest.approx(result.metrics["welfare"], abs=1e-5)
    assert mechanism == "cca" or (result.metrics["efficiency"] or 0) <= 1 + 1e-9
    assert "@" not in result.text() + result.text("json") + result.text("csv")


@given(scenarios(), st.sampled_from(MECHANISMS))
def test_a_year_of_one_day_gives_the_results_of_that_day(day, mechanism):
    one, other = (pipecap.run(mechanism, market) for market in (day, with_settings(day, periods=[Period("all", 1)])))
    assert (one.metrics, one.participants) == (other.metrics, other.participants)


@given(years())
def test_the_gas_market_makes_the_best_use_of_storage(year):
    class AllToOne(pipecap.Mechanism):
        def allocate(self, auction):
            return pipecap.kit.sell_once(auction, lambda sale: sale.award(sale.limits))

    sources = [attrs.evolve(source, participant=None) for source in year.grid.sources]
    year = Scenario(attrs.evolve(year.grid, sources=sources), year.participants[:1])
    assert pipecap.run(AllToOne, year).metrics["welfare"] == pytest.approx(
        best_year(year.grid, year.participants), abs=1e-4
    )


@pytest.mark.parametrize("name", ["y.toml", "y.json", "y.xlsx", "y"])
def test_a_year_survives_every_format(tmp_path, name):
    year = pipecap.scenario(
        SEASONS, changes=["cyclic=true", "pipelines.p@winter.capacity=90%", "sources.S@summer.price=-1"]
    )
    assert [(pipe.period, pipe.capacity) for pipe in year.grid.pipelines] == [("summer", 100), ("winter", 90)]
    year = with_settings(year, bookings=[Booking("Works", "p+", 95, period="summer")], tie_order=())
    pipecap.write_scenario(year, tmp_path / name)
    assert pipecap.read_scenario(tmp_path / name) == year


@pytest.mark.parametrize(
    ("table", "content", "message"),
    [
        (
            "pipelines",
            "from,to,capacity,period\nQuay,Town,9,summer\nQuay,Town,7,wintr",
            "row 3, column 'period': unknown period 'wintr'. Did you mean 'winter'",
        ),
        (
            "pipelines",
            "from,to,capacity,period\nQuay,Town,9,summer",
            "pipelines.csv, row 2: 'Quay-Town' has no row for winter",
        ),
        ("periods", "name,days\nsummer,200\nwinter,0", "periods.csv, row 3, column 'days': it must be above zero"),
        (
            "periods",
            "name,days\n" + "".join(f"d{day},1\n" for day in range(730)),
            "row 402: there are more periods than the limit of 400",
        ),
        ("storages", "node,volume,injection,withdrawal\nTwn,1,1,1", "row 2, column 'node': unknown node 'Twn'"),
        (
            "bookings",
            "participant,product,quantity,period\nWorks,p+,60,\nHomes,p+,50,winter",
            "row 3: in winter, the bookings of 'p\\+' come to 110",
        ),
    ],
)
def test_a_fault_in_a_year_names_its_row(tmp_path, table, content, message):
    pipecap.write_scenario(SEASONS, tmp_path)
    (tmp_path / f"{table}.csv").write_text(content)
    with pytest.raises(pipecap.InputError, match=message):
        pipecap.read_scenario(tmp_path)


def test_rows_for_each_period_are_one_pipeline(tmp_path):
    pipecap.write_scenario(SEASONS, tmp_path)
    (tmp_path / "pipelines.csv").write_text("from,to,capacity,season\nQuay,Town,90,winter\nQuay,Town,60,summer\n")
    grid = pipecap.read_scenario(tmp_path).grid
    assert (grid.products, grid.capacity.tolist()) == (("Quay-Town+",), [70])


def test_results_fold_back_to_the_names_that_people_know(cli, tmp_path):
    pipecap.write_scenario(SEASONS, tmp_path / "y.toml")
    line = "compare aca od --network y.toml --by period --by product --by node --out s.db --format json"
    result = cli(line).json
    means = {name: score["mean"] for name, score in result["entrants"]["od"].items() if "[" in name}
    assert [means[name] for name in ("used[p+]", "full[p+]", "stored[summer]", "supplied[winter]")] == pytest.approx(
        [0.9, 1 / 3, 5000, 150]
    )
    assert not [name for name in means if "@" in name]
    assert cli("show s.db --format json --report y.html").json == result
    assert "Through the year" in (tmp_path / "y.html").read_text("utf-8")


@pytest.mark.slow
def test_bidders_can_adapt_to_a_year(cli, tmp_path):
    pipecap.write_scenario(SEASONS, tmp_path / "y.toml")
    line = "compare od:payment=bid --network shocks:base=y.toml -n 9 --equilibrium --effort 0.02 -j 1 --format json"
    result = cli(line).json
    truthful, adapted = (own["entrants"]["od:payment=bid"]["utility"]["mean"] for own in (result["truthful"], result))
    assert (truthful, adapted > 100_000) == (0, True)  # who pays its bid keeps nothing, until it learns to bid less


@pytest.mark.parametrize("year", [2019, 2023])
@pytest.mark.parametrize("periods", ["quarters", "months"])
def test_europes_periods_add_up_to_its_mean_day(year, periods):
    calm = f"europe:year={year},demand_shock=0,value_shock=0,price_shock=0"
    day, whole = pipecap.scenario(calm), pipecap.scenario(f"{calm},periods={periods}")
    totals = [
        [sum(step.quantity for step in one.demand) for one in market.participants] for market in (day, whole.unfolded)
    ]
    assert np.divide(totals[1], 365) == pytest.approx(totals[0], rel=1e-3)
    assert whole.grid.capacity.sum() == pytest.approx(day.grid.capacity.sum(), rel=5e-3)


@pytest.mark.skipif(not back_test.FOLDER.exists(), reason="needs the observed flows")
def test_europe_by_months_is_near_the_flows_and_the_storage_of_2019():
    flows, storage = back_test.monthly_errors(back_test.FOLDER)
    assert flows <= 0.46
    assert storage <= 0.45


def test_a_booking_names_its_product_without_the_period():
    grid = pipecap.Grid(
        [pipecap.Pipeline("Quay", "Town", 100, id="p")],
        [pipecap.Source("Quay", 1)],
        periods=[pipecap.Period("warm", 1), pipecap.Period("cold", 1)],
        bookings=[pipecap.Booking("Mill", "p@warm+", 1)],
    )
    with pytest.raises(pipecap.InputError, match="booking by 'Mill': unknown product 'p@warm"):
        _ = grid.unfolded
