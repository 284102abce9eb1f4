"""Tables and changes that could give a wrong number without a word. Welfare is worked out by hand."""

import datetime
from pathlib import Path

import openpyxl
import pytest

import pipecap

# The pipeline brings 30 a day. In the cold 50 days the Kiln wants 50, so 600 in storage serve 12 a day more.
YEAR = {
    "periods": "name,days\nwarm,100\ncold,50\n",
    "pipelines": "id,from,to,capacity (GWh/d),cost (EUR/MWh)\nMain,Quay,Town,30,1\n",
    "sources": "id,node,price\nShip,Quay,9\n",
    "storages": "node,volume,injection,withdrawal,cost\nTown,600,20,20,2\n",
    "demand": "participant,node,price,quantity,period\nKiln,Town,30,10,warm\nKiln,Town,30,50,cold\n",
}
WITHOUT_STORAGE, STORED = (1000 + 1500) * 20, 18
WELFARE = WITHOUT_STORAGE + 600 * STORED
STORAGE = "node,volume ({}),injection,withdrawal,cost\nTown,{},20,20,2\n"
IN_GWH = "quantity_unit,GWh/d\nprice_unit,EUR/MWh\n"


def written(folder, tables):
    Path(folder).mkdir(exist_ok=True)
    for name, content in tables.items():
        Path(folder, f"{name}.csv").write_text(content, "utf-8")
    return folder


def workbook(path, tables, **formats):
    book = openpyxl.Workbook()
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in [line.split(",") for line in rows.splitlines()] if isinstance(rows, str) else rows:
            sheet.append(row)
    for place, number_format in formats.items():
        sheet[place].number_format = number_format
    book.save(path)
    return path


@pytest.fixture
def run(cli):
    def run_tables(*changes, network=None, mechanism="od", **tables):
        words = [word for change in changes for word in ("--change", change)]
        return cli(f"run {mechanism} --format json --network", network or written("year", YEAR | tables), *words)

    return run_tables


def welfare(ran):
    assert ran.status == 0, ran.err
    return pytest.approx(ran.json["metrics"]["welfare"])


def test_the_plain_year(run):
    assert (welfare(ran := run()), ran.err) == (WELFARE, "")


@pytest.mark.parametrize(
    "tables",
    [
        {"storages": STORAGE.format("TWh", 0.6)},
        {"storages": "node,volume,injection,withdrawal,cost\nTown,600000 MWh,20000 MWh/d,20,2\n"},
        {"storages": "node,volume,injection,withdrawal,cost\n,[TWh],[GWh/d],[GWh/d],[EUR/GWh]\nTown,0.6,20,20,2000\n"},
        {"sources": "id,node,price (€/kWh)\nShip,Quay,0.009\n"},
        {"pipelines": "from,to,capacity (MWh/h),cost\nQuay,Town,1250,1\n", "settings": IN_GWH},
    ],
)
def test_units_of_energy_are_converted(run, tables):
    assert (welfare(ran := run(**tables)), "converted" in ran.err) == (WELFARE, True)


def test_other_units_get_a_message(run):
    assert "cannot convert bcm to GWh" in run(storages=STORAGE.format("bcm", 0.06)).err
    change = written("change", {"storages": "id,volume (mcm)\nTown-storage,30\n"})
    assert "cannot convert mcm to GWh" in run(change, settings=IN_GWH).err
    assert "cannot convert mcm to GWh" in run(change, settings="tick,1\n").err  # the headings name the unit


@pytest.mark.parametrize(
    "tables",
    [
        {"storages": "id,volume (TWh)\nTown-storage,0.3\n"},
        {"storages": "id,volume\nTown-storage,300000\n", "settings": "quantity_unit,MWh/d\n"},
        {"storages": "id,volume\nTown-storage,50%\n"},
        {"storages": "id,volume\nTown-storage,x0.5\n"},
    ],
)
def test_a_file_of_changes_has_units_and_shares(run, tables):
    assert welfare(run(written("change", tables), settings=IN_GWH)) == WITHOUT_STORAGE + 300 * STORED


@pytest.mark.parametrize("value", ["x0.5", "50%", "-50%", "300", "-300"])
def test_the_forms_of_a_value(run, value):
    assert welfare(run(f"storages.*.volume={value}")) == WITHOUT_STORAGE + 300 * STORED


def test_a_cell_that_shows_per_cent(run):
    change = workbook("half.xlsx", {"storages": [["id", "volume"], ["Town-storage", 0.5]]}, B2="0%")
    assert welfare(run(change)) == WITHOUT_STORAGE + 300 * STORED
    sources = [["node", "price", "capacity"], ["Quay", 9, 0.85]]
    tables = {name: rows for name, rows in YEAR.items() if name != "sources"} | {"sources": sources}
    assert "it holds a share" in run(network=workbook("year.xlsx", tables, C2="0.0%")).err


@pytest.mark.parametrize(("heading", "cell"), [("set_aside", "0.2"), ("Set-aside", "20%"), ("set aside (%)", "20")])
def test_a_set_aside_reads_the_same_however_it_is_typed(tmp_path, heading, cell):
    calendar = f"name,length,{heading}\nyear,2,{cell}\nseason,1,\n"
    scenario = pipecap.read_scenario(written(tmp_path, YEAR | {"calendar": calendar}))
    assert scenario.grid.calendar[0].set_aside == 0.2
    assert pipecap.scenario(scenario, changes="calendar.year.set_aside=30%").grid.calendar[0].set_aside == 0.3


def test_each_table_that_is_not_read_is_named(run):
    others = {"Remarks": "All figures are made up.", "Long-term bookings": "Shipper,IP,Booked\nKiln,Main+,5"}
    ran = run(network=workbook("year.xlsx", YEAR | others))
    assert "'Long-term bookings' (Did you mean 'bookings'?)" in ran.err
    assert "Remarks" not in ran.err
    assert "'tariffs 2025'" in run(**{"tariffs 2025": "a,b\n1,2\n"}).err


def test_an_interconnection_point_is_an_id(tmp_path):
    pipelines = "IP,From,To,Capacity,TSO\nLock,Quay,Town,30,Rivers\n"
    [pipe] = pipecap.read_scenario(written(tmp_path, YEAR | {"pipelines": pipelines})).grid.pipelines
    assert (pipe.id, pipe.operator) == ("Lock", "Rivers")


def test_a_row_for_one_period_needs_the_id_of_the_row_that_it_replaces(run):
    ran = run(sources="node,price,period\nQuay,9,\nQuay,14,cold\n")
    assert (welfare(ran), "give both the same id" in ran.err) == (WELFARE, True)
    assert welfare(run(sources="id,node,price,period\nS,Quay,9,\nS,Quay,14,cold\n")) == WELFARE - 1500 * 5
    assert "share its id" in run(pipelines="from,to,capacity,period\nQuay,Town,30,\nQuay,Town,20,cold\n").err


@pytest.mark.parametrize(
    ("table", "rows", "words"),
    [
        ("storages", "id,node,volume,injection,withdrawal\nA,Town,2,1,1\nB,Town,4,1,1\nTotal,Town,6,2,2", "a total"),
        ("storages", "node,volume,injection,withdrawal\nTown,2,1,1\nTown,2,1,1", "repeats"),
        ("bookings", "participant,product,quantity\nKiln,Main+,2\nKiln,Main+,2", "repeats"),
        ("calendar", "name,length\nyear,2\nseason,1\nTotal,", "left out"),
    ],
)
def test_every_table_is_checked_for_totals_and_repeats(run, table, rows, words):
    assert words in run(**{table: rows}).err


def test_periods_that_became_dates(run):
    warm, cold = datetime.datetime(2025, 5, 1), datetime.datetime(2025, 11, 1)
    demand = [["participant", "node", "price", "quantity", "date"], ["Kiln", "Town", 30, 10, warm]]
    tables = {
        "periods": [["name", "days"], [warm, 100], [cold, 50]],
        "demand": [*demand, ["Kiln", "Town", 30, 50, cold]],
    }
    book = workbook("year.xlsx", YEAR | tables)
    assert welfare(run(network=book)) == WELFARE
    assert welfare(run("demand.Kiln@2025-05-01.quantity=0", network=book)) == WELFARE - 1000 * 20


def test_a_change_gets_the_warnings_of_a_file_once(run, cli):
    change = written("change", {"pipelines": "id,from,to,capacity\nNew,Quay,town,5\n"})
    assert run(change).err.count("'Town' and 'town'") == 1
    assert cli("compare od cca --network shocks:base=year -n 3 --change", change).err.count("'Town' and 'town'") == 1
    assert run("pipelines.Main.cost=2").err == ""


@pytest.mark.parametrize("listed", ["warm,100\nmild,30\ncold,50", "mild,30\ncold,50", "warm,100\nmild,30"])
def test_a_new_period_goes_where_the_file_puts_it(tmp_path, listed):
    year, change = written(tmp_path / "year", YEAR), written(tmp_path / "change", {"periods": f"name,days\n{listed}"})
    assert [one.name for one in pipecap.scenario(year, changes=[change]).grid.periods] == ["warm", "mild", "cold"]


def test_a_change_to_a_period_in_which_there_is_no_row_is_an_error(run):
    ran = run("demand.Mill@warm.quantity=5", demand=YEAR["demand"] + "Mill,Town,12,5,cold\n")
    assert (ran.status, "'Mill' has no row" in ran.err) == (2, True)


def test_bookings_shrink_with_their_pipeline(tmp_path, run):
    bookings = "participant,product,quantity\nKiln,Main+,15\nMill,Main+,5\n"
    year = written(tmp_path / "year", YEAR | {"bookings": bookings, "demand": YEAR["demand"] + "Mill,Town,12,5,\n"})

    def held(change):
        return {
            (one.participant, one.period): one.quantity for one in pipecap.scenario(year, changes=change).grid.bookings
        }

    assert held("pipelines.Main.capacity=20") == {("Kiln", None): 15, ("Mill", None): 5}
    with pytest.warns(pipecap.PipecapWarning, match="shrank"):
        halved = held("pipelines.Main@cold.capacity=10")
    assert halved == {("Kiln", "warm"): 15, ("Mill", "warm"): 5, ("Kiln", "cold"): 7.5, ("Mill", "cold"): 2.5}
    closed = run(written("change", {"pipelines": "id,capacity\nMain,0\n"}), network=year)
    assert (welfare(closed), closed.json["notes"][0]["kind"]) == (0, "bookings")
    assert "its capacity is 30" in run("bookings.Kiln.quantity=40", network=year).err


@pytest.mark.parametrize(("stated", "expected"), [("1", 1), ("", 4)])
def test_only_a_reverse_cost_that_is_not_stated_follows_the_cost(tmp_path, stated, expected):
    pipelines = f"from,to,capacity,cost,reverse_capacity,reverse_cost\nQuay,Town,30,1,30,{stated}\n"
    pipecap.write_scenario(
        pipecap.read_scenario(written(tmp_path, YEAR | {"pipelines": pipelines})), tmp_path / "y.json"
    )
    [pipe] = pipecap.scenario(tmp_path / "y.json", changes="pipelines.*.cost=+3").grid.pipelines
    assert (pipe.cost, pipe.reverse_cost) == (4, expected)


@pytest.mark.parametrize("mechanism", ["od:netting=true", "cca"])
def test_nobody_lends_a_booking_by_shipping_in_a_circle(run, mechanism):
    """The Farm holds 4 of the 10 to Town, and has no use for them."""
    tables = {
        "pipelines": "id,from,to,capacity,reverse_capacity\nMain,Quay,Town,10,10\nSpur,Quay,Field,10,0\n",
        "sources": "node,price\nQuay,2\n",
        "demand": "participant,node,price,quantity\nKiln,Town,12,9\nFarm,Field,7,3\n",
        "bookings": "participant,product,quantity\nFarm,Main+,4\n",
    }
    assert welfare(run(network=written("grid", tables), mechanism=mechanism)) == 6 * 10 + 3 * 5


def test_rows_go_into_a_workbook(cli):
    cli("compare Plain=od --network paper-example --out s.db")
    assert cli("show s.db --rows rows.xlsx").status == 0
    header, row = openpyxl.load_workbook("rows.xlsx").active.values
    assert (row[header.index("entrant")], row[header.index("welfare")]) == ("Plain", 3145)


@pytest.mark.parametrize("locked", ["pipelines", "sources", "demand"])
def test_a_folder_is_written_whole_or_not_at_all(cli, monkeypatch, locked):
    folder, replace = Path(written("year", YEAR)), Path.replace

    def as_on_windows(draft, target):
        if target.stem == locked:
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    monkeypatch.setattr(Path, "replace", as_on_windows)
    ran = cli("convert paper-example year")
    assert (ran.status, "close it" in ran.err) == (2, True)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(("mechanism", "bidder"), [("cca", "truthful"), ("od", "truthful"), ("od", "roomy")])
def test_a_counterflow_makes_room_on_a_pipeline_that_is_fully_booked(tmp_path, mechanism, bidder):
    """East can ship only against West's flow. So VCG pays West all that East gains, 10 x 18, on top of its 10 x 17."""
    tables = {
        "pipelines": "id,from,to,capacity,reverse_capacity,cost\nLine,A,B,10,10,0\n",
        "sources": "node,price,participant\nA,2,East\nB,4,West\n",
        "demand": "participant,node,price,quantity\nEast,B,20,10\nIdle,B,1,1\nWest,A,21,10\n",
        "bookings": "participant,product,quantity\nIdle,Line+,10\n",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text, "utf-8")
    outcome = pipecap.run(f"{mechanism}:netting=true", tmp_path, bidders=bidder).outcome
    assert outcome.utilities == pytest.approx([180, 0, 350])
