"""Changes that do nothing, and results that left something out. Each right value is worked out by hand."""

import openpyxl
import pytest

import pipecap
from tests.markets import one_pipe

PLAIN = """
pipelines = [{ from = "A", to = "B", capacity = 100, cost = 1 }]
sources = [{ node = "A", price = 10 }]
demand = [{ participant = "Mill", node = "B", price = 30, quantity = 200 }]
"""
YEAR = """
periods = [{ name = "summer", days = 200 }, { name = "autumn", days = 1 }, { name = "winter", days = 100 }]
pipelines = [{ from = "A", to = "B", capacity = 100, cost = 1 }]
sources = [{ node = "A", price = 10 }]
storages = [{ node = "B", volume = 3000, injection = 40, withdrawal = 60, cost = 2 }]
demand = [{ participant = "Town", node = "B", price = 40, quantity = 110, period = "winter" }]
"""


@pytest.fixture(autouse=True)
def files(tmp_path):
    (tmp_path / "plain.toml").write_text(PLAIN)
    (tmp_path / "year.toml").write_text(YEAR)


def said(ran):
    return " ".join(ran.err.split())


def test_a_file_that_lists_all_periods_sets_their_order(cli, tmp_path):
    (tmp_path / "turned.toml").write_text('periods = [{ name = "winter" }, { name = "summer" }, { name = "autumn" }]')
    assert cli("run od --network year.toml --format json").json["metrics"]["welfare"] == 29 * 10_000 + 27 * 1000
    ran = cli("run od --network year.toml --change turned.toml --format json")
    assert ran.json["metrics"]["welfare"] == 29 * 10_000  # the storage is empty when winter comes first
    assert [cell["new"] for cell in ran.json["changes"]] == ["winter, summer, autumn"]


def test_some_periods_in_another_order_are_refused(cli, tmp_path):
    (tmp_path / "turned.toml").write_text('periods = [{ name = "winter" }, { name = "summer" }]')
    ran = cli("run od --network year.toml --change turned.toml")
    assert (ran.status, "in another order" in said(ran)) == (2, True)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (
            "run od --change pipelines.A-B.capacity=100",
            "'pipelines.A-B.capacity=100' has no effect: it alters no value",
        ),
        (
            "run od --change pipelines.A-B.capacity=50 --change pipelines.*.capacity=10",
            "'pipelines.A-B.capacity=50' has no effect, as 'pipelines.*.capacity=10'",
        ),
        (
            "sweep od --vary pipelines.A-B.capacity=50,150 --vary pipelines.*.capacity=10,20",
            "'pipelines.A-B.capacity=150' has no effect",
        ),
        ("sweep od --vary pipelines.A-B.cost=+1,2", "pipelines.A-B.cost=+1 and 2 give the same scenario"),
    ],
)
def test_a_change_that_does_nothing_is_named(cli, line, words):
    assert words in said(cli(line, "--network", "plain.toml"))


@pytest.mark.parametrize(
    "line",
    [
        "run od --change pipelines.A-B.capacity=50 --change pipelines.*.capacity=x2 --change trading=none",
        "sweep od --vary pipelines.A-B.cost=x0.5,x1,x2 --vary trading=none,hubs",
        "run od --change pipelines.A-B.operating_cost=1 --change pipelines.A-B.cost=5",
        "whatif od --change pipelines.A-B.cost=5 --vary pipelines.A-B.capacity=100,50",
    ],
)
def test_changes_that_all_count_get_no_warning(cli, line):
    assert cli(line, "--network", "plain.toml").err == ""


def test_a_change_to_one_period_that_one_to_all_writes_over_is_named(cli):
    ran = cli("run od --network year.toml --change pipelines.A-B@winter.capacity=50 --change pipelines.A-B.capacity=10")
    assert "'pipelines.A-B@winter.capacity=50' has no effect" in said(ran)


def test_a_plot_puts_factors_in_order():
    sweep = pipecap.sweep(["od"], {"pipelines.*.capacity": ["x2", "x0.5", "+10%"]}, one_pipe(10, A=[(9, 30)]))
    axes = next(sweep.charts()).figure.axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["x0.5", "+10%", "x2"]
    assert list(axes.lines[0].get_ydata()) == sorted(axes.lines[0].get_ydata())


def test_a_sweep_from_days_to_years_labels_neither_with_the_unit_of_the_other(cli):
    ran = cli("sweep od --network europe --vary network.periods=one,quarters --metric welfare -n 2 --format json")
    assert ran.json["units"] == {"welfare": "money units"}
    assert "1000 EUR/d and 1000 EUR/365 d" in said(ran)


def test_a_source_that_is_limited_in_one_period_has_its_revenue(cli, tmp_path):
    (tmp_path / "limit.toml").write_text("""
        periods = [{ name = "summer", days = 1 }, { name = "winter", days = 1 }]
        pipelines = [{ from = "A", to = "B", capacity = 100, cost = 1 }]
        sources = [
            { id = "well", node = "A", price = 10, period = "summer" },
            { id = "well", node = "A", price = 10, capacity = 40, period = "winter" },
        ]
        demand = [
            { participant = "Mill", node = "B", price = 30, quantity = 40 },
            { participant = "Town", node = "B", price = 20, quantity = 40 },
        ]
    """)
    scores = cli("compare od --network limit.toml --by product --format json").json["entrants"]["od"]
    # In winter the mill displaces the town, which would gain 9 on each of 40 units.
    assert [scores[name]["mean"] for name in ("revenue", "revenue[well]", "used[well]")] == [360, 360, 1]


@pytest.mark.parametrize(("booked", "sold"), [(70, {"A-B+": 30}), (100, {})])
def test_clear_sells_only_what_is_not_booked(cli, tmp_path, booked, sold):
    booking = f'bookings = [{{ participant = "Mill", product = "A-B+", quantity = {booked} }}]'
    (tmp_path / "booked.toml").write_text(PLAIN + booking)
    (tmp_path / "bids.csv").write_text("bidder,route,quantity,price\nNew,A>B,100,5\n")
    cleared = cli("clear bids.csv --network booked.toml --format json").json
    assert cleared["participants"]["New"]["rights"] == sold
    assert f"A → B has {100 - booked} of 100 left" in cleared["notes"][0]["text"]


@pytest.mark.parametrize("table", ["bookings", "settings"])
def test_a_file_of_no_bytes_gets_a_warning(cli, tmp_path, table):
    cli("convert plain.toml grid")
    (tmp_path / "grid" / f"{table}.csv").write_bytes(b"")
    assert f"{table}.csv is empty" in said(cli("run od --network grid"))


def test_the_rows_of_a_study_have_units_in_a_workbook_and_the_same_headings_in_csv(cli, tmp_path):
    cli("compare od --network europe --metric welfare --metric efficiency -n 2 --out s.db")
    cli("show s.db --rows rows.xlsx")
    cli("show s.db --rows rows.csv")
    book = openpyxl.load_workbook(tmp_path / "rows.xlsx")
    assert list(book["units"].values)[1:] == [("welfare", "1000 EUR/d"), ("efficiency", "share")]
    headings = "scenario,entrant,welfare,efficiency,error"
    assert (tmp_path / "rows.csv").read_text().splitlines()[0] == ",".join(next(book["rows"].values)) == headings


def test_letters_that_the_font_lacks_get_a_warning(tmp_path):
    result = pipecap.compare({"时钟": "aca", "Routes": "cca"}, "paper-example")
    with pytest.warns(pipecap.PipecapWarning, match="font lacks 时钟"):
        result.save_figures(tmp_path)
