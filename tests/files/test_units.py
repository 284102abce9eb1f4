"""No unit that a user wrote is dropped: it is converted, or an error names it. Each size is worked out here."""

import warnings

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipecap
from pipecap.model.units import unit_of

MILL = {
    "pipelines": "from,to,capacity,cost\nA,B,100,1\n",
    "sources": "node,price\nA,10\n",
    "demand": "participant,node,price,quantity\nMill,B,30,80\n",
}
"""The mill gains 19 on each of its 80 units."""
IN_MWH = {
    "sources": "node,price (EUR/MWh)\nA,10\n",
    "demand": "participant,node,price (EUR/MWh),quantity (MWh/d)\nMill,B,30,80\n",
}
SEASONS = "name,days\nsummer,200\nwinter,165\n"


def written(folder, **tables):
    folder.mkdir(exist_ok=True)
    for table, text in tables.items():
        (folder / f"{table}.csv").write_text(text, "utf-8")
    return folder


@pytest.fixture
def run(cli, tmp_path):
    def run(*more, **tables):
        return cli("run od --format json --network", written(tmp_path / "grid", **MILL | tables), *more)

    return run


def welfare(ran):
    assert ran.status == 0, ran.err
    return ran.json["metrics"]["welfare"]


def in_eur(result):
    """The welfare, from a unit such as "0.001 ct/d"."""
    size, _, currency = result["units"]["welfare"].partition("/")[0].rpartition(" ")
    return result["metrics"]["welfare"] * float(size or 1) / EUR_IN[currency]


def said(ran):
    return " ".join(ran.err.split())


@pytest.mark.parametrize(
    ("unit", "in_kwh"),
    [
        ("GWh", 1e6),
        ("gwh", 1e6),
        ("GJ", 277.7778),
        ("TJ", 277_777.8),
        ("therms", 29.30711),
        ("MMBtu", 293.0711),
        ("Dth", 293.0711),
        ("million kWh", 1e6),
        ("10⁶ kWh", 1e6),
        ("1,000 MWh", 1e6),
        ("x1000 MWh", 1e6),
        ("0.1 GWh", 1e5),
        ("GWh, N-1", 1e6),
        ("10^-3 GWh", 1e3),
        ("GWh at 25°C, 2024/25 (estimated)", 1e6),
    ],
)
def test_the_size_of_an_amount(unit, in_kwh):
    assert unit_of(unit).factor_to(unit_of("kWh")) == pytest.approx(in_kwh)


@pytest.mark.parametrize(
    ("periods", "days"),
    [
        ("name,duration (h)\nday,16\nnight,8\n", 1),
        ("name,duration (min)\nhalf,720\n", 0.5),
        ("name,hours\nday,16\nnight,8\n", 1),
        ("name,duration_h\nday,16\nnight,8\n", 1),
        ("name,length [weeks]\nearly,1\nlate,2\n", 21),
        ("name,length\n,months\nsummer,7\nwinter,5\n", 365),
        ("Lengths in hours\nname,length\nweekend,48\n", 2),
        ("name,duration\nshort,12 h\nlong,2 days\n", 2.5),
    ],
)
def test_the_length_of_a_period(run, periods, days):
    assert welfare(run(periods=periods)) == pytest.approx(19 * 80 * days)


HOURLY = {
    "pipelines": "from,to,capacity (MWh/h),cost (EUR/MWh)\nA,B,100,1\n",
    "demand": "participant,node,price (EUR/MWh),quantity (MWh/h)\nMill,B,30,80\n",
    "periods": SEASONS,
}


def test_a_rate_by_the_hour_counts_every_hour_of_the_year(run):
    ran = run(**HOURLY)
    assert welfare(ran) == 19 * 80 * 24 * 365
    assert ran.json["units"]["welfare"] == "EUR/365 d"
    assert welfare(run("--change", "pipelines.A-B.capacity=50", **HOURLY)) == 19 * 50 * 24 * 365


@pytest.mark.parametrize("volume", ["volume (GWh),injection,withdrawal\nB,30", "volume,injection,withdrawal\nB,30000"])
def test_a_storage_beside_hourly_rates_holds_what_it_says(run, volume):
    demand = "participant,node,price,quantity (MWh/h),period\nMill,B,30,120,winter\n"
    ran = run(**HOURLY | {"demand": demand, "storages": f"node,{volume},50,50\n"})
    assert welfare(ran) == 19 * (100 * 24 * 165 + 30_000)


def test_a_grid_in_python_may_have_hourly_rates():
    grid = pipecap.Grid(
        [pipecap.Pipeline("A", "B", 100, 1)],
        [pipecap.Source("A", 10, 60)],
        periods=[pipecap.Period("week", 7)],
        quantity_unit="MW",
    )
    scenario = pipecap.Scenario(grid, [pipecap.Participant("Mill", [pipecap.Demand("B", 30, 80)])])
    assert pipecap.best_welfare(scenario) == 19 * 60 * 24 * 7


@pytest.mark.parametrize(
    ("heading", "tariff"),
    [
        ("tariff (EUR/(MWh/d)/a)", 3.65),
        ("tariff (EUR/(kWh/h)/year)", 0.0876),
        ("tariff [EUR/kWh/h/year]", 0.0876),
        ("tariff (€/(kWh/h) p.a.)", 0.0876),
        ("tariff EUR/(kWh/h)/a", 0.0876),
        ("tariff (EUR/MW/a)", 87.6),
        ("tariff (ct/kWh)", 0.001),
        ("tariff (ct/kWh/h/d)", 0.024),
        ("cost_eur_per_gwh", 10),
        ("cost (EUR cent/kWh)", 0.001),
        ("cost (real EUR2020/MWh)", 0.01),
    ],
)
def test_a_tariff_as_operators_publish_it(run, heading, tariff):
    """Each is 0.01 EUR for a MWh."""
    ran = run(**IN_MWH, pipelines=f"from,to,capacity,{heading}\nA,B,100,{tariff}\n")
    assert in_eur(ran.json) == pytest.approx(1599.2)


@pytest.mark.parametrize(
    "pipelines",
    [
        "from,to,Maximum Capacity (TJ per day),cost ($/GJ)\nA,B,100,1\n",
        "from,to,capacity TJ/d,cost\nA,B,100,1\n",
        "from,to,capacity,unit,cost\nA,B,100,TJ/d,1\n",
        "from,to,capacity,capacity unit,cost\nA,B,100,TJ/day,1\n",
        "Capacities in TJ per day\nfrom,to,capacity,cost\nA,B,100,1\n",
        "Pipelines 2019 (TJ/d)\nfrom,to,capacity,cost\nA,B,100,1\n",
        "Capacities (TJ/d) at the borders for 2024 / tariffs in $/GJ\nfrom,to,capacity,cost\nA,B,100,1\n",
        '"In TJ/d, converted from mcm/d, of pipes above 2000 MW"\nfrom,to,capacity,cost\nA,B,100,1\n',
        "from,to,capacity,unit,cost,unit\nA,B,100,TJ/d,1,$/GJ\n",
        "from,to,capacity (TJ/d),compressor,compressor unit\nA,B,100,5,MW\n",
        "from,to,capacity (TJ)\n,,per day\nA,B,100\n",
        "from,to,capacity (TJ/d)\n,,(2024)\nA,B,100\n",
        "from,to,capacity (thousand)\n,,GJ/d\nA,B,100\n",
        "from,to,capacity (TJ/d),reverse_capacity\nB,A,0,100\n",
        "from,to,capacity (TJ/2 days)\nA,B,200\n",
        "The grid carries 3 PJ/d\nfrom,to,capacity (TJ/d),cost\nA,B,100,1\n",
        "from,to,capacity (GJ/d),cost\nA,B,100 TJ/d,1\n",
        "from,to,capacity (PJ/a),cost\nA,B,36.5,1\n",
    ],
)
def test_wherever_the_unit_stands(run, pipelines):
    ran = run(pipelines=pipelines, demand="participant,node,price ($/GJ),quantity (GJ/d)\nMill,B,30,80000\n")
    assert ran.json["metrics"]["used"] == pytest.approx(0.8)


def test_a_currency_in_a_cell_keeps_the_rest_of_its_heading(run):
    ran = run(**IN_MWH | {"sources": "node,price (EUR/kWh)\nA,€0.01\n"}, settings="price_unit,EUR/MWh\n")
    assert welfare(ran) == pytest.approx(19 * 80)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"pipelines": "from,to,capacity (mcm/d)\nA,B,9\n"}, ["mcm/d", "heating value"]),
        ({"sources": "node,price (USD/MMBtu)\nA,3\n"}, ["USD/MMBtu", "EUR/MWh", "rate of exchange"]),
        ({"pipelines": "from,to,capacity (Gcal/h)\nA,B,9\n"}, ["does not know 'Gcal'"]),
        ({"pipelines": "from,to,capacity (MBtu/h)\nA,B,9\n"}, ["does not know 'MBtu'"]),
        ({"pipelines": "from,to,capacity (MWh)\nA,B,9\n"}, ["only one of them counts by time"]),
        ({"pipelines": "from,to,capacity (thousand)\nA,B,9\n"}, ["row 2, column 'capacity'", "'thousand' is no unit"]),
        ({"pipelines": "from,to,capacity,cost (EUR/kWh/h)\nA,B,9,1\n"}, ["'EUR/kWh/h' is no unit for it"]),
        ({"pipelines": "from,to,capacity (EUR)\nA,B,9\n"}, ["'EUR' is no unit for it"]),
        ({"pipelines": "from,to,capacity (2000 MWh/d)\nA,B,9\n"}, ["pipelines.csv", "does not know '2000'"]),
        ({"pipelines": "from,to,capacity (MWh/d NCV)\nA,B,9\n"}, ["pipelines.csv", "does not know 'NCV'"]),
        ({"pipelines": "from,to,capacity (MWh/d net)\nA,B,9\n"}, ["does not know 'net'"]),
        ({"sources": "node,price (ct/kWh)\nA,€1\n"}, ["'€ under ct/kWh' is no unit"]),
        ({"pipelines": "Capacities in ktoe/d\nfrom,to,capacity\nA,B,9\n"}, ["does not know 'ktoe'"]),
        ({"pipelines": "Tariffs in USD\nfrom,to,capacity,cost\nA,B,9,1\n"}, ["rate of exchange"]),
        ({"pipelines": "In GWh/d or MWh/d\nfrom,to,capacity\nA,B,9\n"}, ["title names both GWh/d and MWh/d"]),
        ({"periods": "name,days (shifts)\nall,3\n"}, ["'shifts' is no unit for it"]),
        (
            {"demand": "participant,node,price (EUR/MWh),quantity (mcm/d)\nMill,B,30,8\n"},
            ["mcm/d", "EUR/MWh", "heating value"],
        ),
        (
            {"demand": "participant,node,price,quantity (MWh)\nMill,B,30,8\n", "periods": SEASONS},
            ["with periods it is a rate"],
        ),
    ],
)
def test_what_cannot_be_converted_is_refused(run, tables, words):
    ran = run(**IN_MWH | tables)
    assert ran.status == 2
    assert [word for word in words if word not in said(ran)] == []


def test_an_unknown_unit_agrees_with_itself(run):
    ran = run(
        pipelines="from,to,capacity (bbl/h),cost (BRL/bbl)\nA,B,2,1\n",
        demand="participant,node,price,quantity (bbl/d)\nMill,B,30,96\n",
    )
    assert (welfare(ran), ran.json["units"]["welfare"]) == (19 * 2, "BRL/h")


def test_a_remark_in_brackets_is_told_from_a_unit(run):
    ran = run(pipelines="from,to,capacity (guessed),cost (2019)\nA,B,100,1\n")
    assert (welfare(ran), ran.json["units"]["welfare"]) == (19 * 80, "money units")
    assert "took 'guessed' for a remark" in said(ran)


@pytest.mark.parametrize("target", ["new.toml", "new.xlsx", "new"])
def test_convert_keeps_the_units_of_the_headings(cli, tmp_path, target):
    demand = "participant,node,price (EUR/MWh),quantity (GWh per day)\nMill,B,30,80\n"
    cli("convert", written(tmp_path / "old", **MILL | {"demand": demand}), target)
    grid = pipecap.read_scenario(target).grid
    assert (grid.quantity_unit, grid.price_unit) == ("GWh/day", "EUR/MWh")
    assert "thousand EUR/day" in cli("run od --network", target).out


def test_a_sale_may_last_months(tmp_path):
    quarters = "name,days\nQ1,90\nQ2,91\nQ3,92\nQ4,92\n"
    calendar = "name,length (months)\nyear,12\nquarter,3\n"
    with pytest.warns(UserWarning, match="length from months to periods"):
        grid = pipecap.read_scenario(written(tmp_path, **MILL, periods=quarters, calendar=calendar)).grid
    assert [sale.length for sale in grid.calendar] == [4, 1]


@pytest.mark.parametrize(
    "change",
    ["pipelines.A-B.capacity=2 MWh/h", "pipelines.A-B.capacity (MW)=2", "pipelines.A-B.capacity=-0.052 GWh/d"],
)
def test_a_change_on_the_command_line_may_name_its_unit(run, change):
    assert welfare(run("--change", change, **IN_MWH)) == 19 * 48


def test_a_file_of_changes_meets_the_units_of_the_headings(run, tmp_path):
    change = written(tmp_path / "change", pipelines="id,capacity (kWh/h)\nA-B,2000\n")
    assert welfare(run("--change", change, **IN_MWH)) == 19 * 48
    assert welfare(
        run("--change", change, periods=SEASONS, demand="participant,node,price,quantity\nM,B,30,1e6\n")
    ) == (19 * 48_000 * 365)


def test_a_column_of_currencies_leaves_cents_as_cents(run):
    pipelines = "from,to,capacity,cost (ct/kWh),currency\nA,B,100,1,EUR\n"
    assert welfare(run(**IN_MWH, pipelines=pipelines, settings="price_unit,EUR/MWh\n")) == 10 * 80


def test_a_rate_with_a_word_beside_it_keeps_its_time(run):
    assert welfare(run(periods=SEASONS, settings="quantity_unit,MWh/h (NCV)\n")) == 19 * 80 * 24 * 365


def test_a_tick_comes_to_the_scenarios_unit(tmp_path):
    grid = written(tmp_path / "grid", **MILL, settings="price_unit,EUR/MWh\ntick,0.2,ct/kWh\n")
    (tmp_path / "tick.toml").write_text('price_unit = "ct/kWh"\ntick = 0.1')
    with warnings.catch_warnings(action="ignore"):
        grids = [pipecap.scenario(grid, changes=changes).grid for changes in ([], [tmp_path / "tick.toml"])]
    assert [(one.tick, one.price_unit) for one in grids] == [(2, "EUR/MWh"), (1, "EUR/MWh")]


def test_bids_meet_a_unit_that_only_the_grids_demand_names(cli, tmp_path):
    written(tmp_path / "grid", **MILL | {"demand": "participant,node,price,quantity (GWh/d)\nMill,B,30,80\n"})
    (tmp_path / "bids.csv").write_text("bidder,route,quantity (MWh/d),price\nX,A>B,2000,5\n")
    assert cli("clear bids.csv --network grid --format json").json["participants"]["X"]["rights"] == {"A-B+": 2}


def test_a_new_name_for_the_unit_says_that_it_converts_nothing(run):
    assert "converts no number" in said(run("--change", "quantity_unit=GWh/d", **IN_MWH))


@pytest.mark.parametrize(
    ("value", "number_format", "capacity"),
    [
        (0.1, "+0%;-0%", 110),
        (0.1, '"+"0.0%', 110),
        (-0.1, "+0%;-0%", 90),
        (0.1, "0%", 10),
        (0.1, "0.0_%", 0.1),
        (50, '0"%"', 50),
        (2, '0.0 "MWh/h"', 48),
        (2000, '#,##0, "MWh/h"', 48),
        (2, r"0\ \M\W\h/\h", 48),
        (2, '0 "MWh"/"h"', 48),
        (2.5, "# ?/?", 2.5),
        (7, '_("$"* #,##0.00_)', 7),
    ],
)
def test_a_cell_means_what_it_shows(run, tmp_path, value, number_format, capacity):
    book = openpyxl.Workbook()
    book.active.title = "pipelines"
    book.active.append(["id", "capacity"])
    book.active.append(["A-B", value])
    book.active["B2"].number_format = number_format
    book.save(tmp_path / "change.xlsx")
    demand = "participant,node,price,quantity (MWh/d)\nMill,B,30,200\n"
    assert welfare(run("--change", "change.xlsx", demand=demand)) == pytest.approx(19 * capacity)


def test_bids_bring_their_units_to_a_grid_that_has_none(cli, tmp_path):
    written(tmp_path, grid="from,to,capacity (GWh/d)\nA,B,1\n")
    (tmp_path / "bids.csv").write_text("bidder,route,quantity (MWh/d),value (EUR)\nX,A>B,1000,5000\nY,A>B,1000,3000\n")
    out = cli("clear bids.csv --network grid.csv").out
    assert "3,000" in out
    assert "EUR/d" in out


def test_a_demand_file_is_converted_to_the_grid_that_it_is_for(tmp_path):
    (tmp_path / "wants.csv").write_text("node,quantity (TWh/a),price (ct/kWh)\nDE,36.5,4\n")
    with pytest.warns(UserWarning, match="converted"):
        [buyer] = pipecap.read_demand(tmp_path / "wants.csv", ["DE"], None, quantity_unit="GWh/d", price_unit="EUR/MWh")
    assert buyer.demand == (pipecap.Demand("DE", 40, 100),)


MWH_IN = {
    "kWh": 1000,
    "MWh": 1,
    "GWh": 1e-3,
    "TWh": 1e-6,
    "GJ": 3.6,
    "TJ": 0.0036,
    "therm": 34.1214163,
    "MMBtu": 3.41214163,
}
DAYS_IN = {"h": 1 / 24, "d": 1, "day": 1, "week": 7, "month": 365 / 12, "a": 365}
EUR_IN = {"EUR": 1, "€": 1, "ct": 100, "kEUR": 1e-3}


@given(st.data())
def test_one_scenario_in_random_units_has_one_welfare(tmp_path_factory, data):
    def pick(table):
        return data.draw(st.sampled_from(list(table)))

    def rate(mwh_a_day):
        amount, time = pick(MWH_IN), pick(DAYS_IN)
        return f"{amount}/{time}", mwh_a_day * MWH_IN[amount] * DAYS_IN[time]

    def price(eur_a_mwh):
        money, amount = pick(EUR_IN), pick(MWH_IN)
        return f"{money}/{amount}", eur_a_mwh * EUR_IN[money] / MWH_IN[amount]

    def tariff(eur_a_mwh):
        (of_rate, one_mwh_a_day), money, duration = rate(1), pick(EUR_IN), pick(DAYS_IN)
        return f"{money}/({of_rate})/{duration}", eur_a_mwh * EUR_IN[money] * DAYS_IN[duration] / one_mwh_a_day

    def table(names, cells, **columns):
        headings = [f"{column} ({unit})" for column, (unit, _) in columns.items()]
        numbers = [f"{number:.12e}" for _, number in columns.values()]
        return f"{','.join([names, *headings])}\n{','.join([cells, *numbers])}\n"

    time, stock = pick(DAYS_IN), pick(MWH_IN)
    folder = written(
        tmp_path_factory.mktemp("units"),
        pipelines=table("from,to", "A,B", capacity=rate(100), cost=tariff(1)),
        sources=table("node", "A", price=price(10), capacity=rate(90)),
        demand=table("participant,node,period", "Mill,B,winter", price=price(30), quantity=rate(120)),
        periods=f"name,days ({time})\nsummer,{200 / DAYS_IN[time]:.12e}\nwinter,{100 / DAYS_IN[time]:.12e}\n",
        storages=table(
            "node", "B", volume=(stock, 2000 * MWH_IN[stock]), injection=rate(40), withdrawal=rate(25), cost=price(2)
        ),
    )
    with warnings.catch_warnings(action="ignore"):
        result = pipecap.run("od", folder).to_dict()

    # The source serves 90 a day in winter, and the storage 2,000 in all at a cost of 2.
    assert in_eur(result) == pytest.approx(19 * 90 * 100 + 17 * 2000, rel=1e-6)
