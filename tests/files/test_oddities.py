"""Files that read without an error, but could give a wrong number without a word."""

import io
import re
import warnings
import zipfile

import openpyxl
import pytest

import pipecap
from tests.files.test_sheets import folder

PLAIN = {
    "pipelines": "from,to,capacity,cost\nQuay,Town,60,1\n",
    "sources": "node,price\nQuay,10\n",
    "demand": "participant,node,price,quantity\nBakery,Town,40,30\n",
}
DEMAND = "participant,node,price,quantity\n"


def read(path, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        scenario = pipecap.read_scenario(path, **options)
    return scenario, " ".join(str(warning.message) for warning in caught)


def tables(path, encoding="utf-8", **files):
    return folder(path, encoding, **PLAIN | files)


@pytest.mark.parametrize(
    ("files", "parts"),
    [
        (
            {
                "pipelines": "from,to,capacity,cost (ct/kWh)\nQuay,Town,6,1\n",
                "sources": "node,price [EUR/MWh]\nQuay,1\n",
            },
            ["ct/kWh", "EUR/MWh"],
        ),
        ({"pipelines": "from,to,capacity\nQuay,Town,6\nQuay,Town,6\n"}, ["row 3 repeats", "row 2"]),
        (
            {"pipelines": "from,to,capacity,reverse_capacity\nQuay,Town,6,4\nTown,Quay,4,6\n"},
            ["row 2", "row 3", "both ends"],
        ),
        ({"pipelines": "from,to,capacity\nQuay,Town,6\nTown,Town,2\n"}, ["row 3: dropped"]),
        ({"demand": DEMAND + "A,Town,40,30\nB,Town,30,20\nTotal,Town,70,50\n"}, ["row 4: 'Total' looks like a total"]),
        ({"demand": DEMAND + "Bakery,Town,40,30\nBAKERY,Town,30,20\n"}, ["'BAKERY' and 'Bakery'"]),
        ({"demand": DEMAND + "Old Mill,Town,40,30\nOldMill,Town,30,20\n"}, ["'Old Mill' and 'OldMill'"]),
        ({"pipelines": "from,to,capacity\nQuay,Town,6\nQuay,Twon,2\n"}, ["Did you mean 'Town'"]),
    ],
)
def test_a_likely_slip_gets_a_warning(tmp_path, files, parts):
    said = read(tables(tmp_path, **files))[1]
    assert [part for part in parts if part not in said] == []


@pytest.mark.parametrize(
    "files",
    [
        {
            "pipelines": "from,to,capacity (GWh/d),cost (€/MWh)\nQuay,Town,6,1\n",
            "sources": "node,price (EUR per MWh),capacity (GWh/day)\nQuay,1,5\n",
        },
        {"pipelines": "id,from,to,capacity\none,Quay,Town,6\ntwo,Quay,Town,6\nback,Town,Quay,6\n"},
        {"pipelines": "from,to,capacity,capacity (reverse)\nQuay,Town,6,2\n", "settings": "quantity_unit,GWh/d\n"},
        {
            "pipelines": "from,to,capacity\nQuay,Town,6\n"
            + "".join(f"Town,Storage {end},2\n" for end in ("North", "South", "East", "West", "A", "B", "VII", "VIII"))
        },
        {"demand": DEMAND + "Engie,Town,40,30\nTotal,Town,30,20\nEni,Town,30,20\n"},
    ],
)
def test_an_ordinary_file_gets_none(tmp_path, files):
    assert read(tables(tmp_path, **files))[1] == ""


@pytest.mark.parametrize("twin", ["Old\u00a0Mill", "Old  Mill", "Old Mill\u200b", "Old Mi\u00adll"])
def test_names_that_print_alike_are_one(tmp_path, twin):
    scenario, said = read(tables(tmp_path, demand=f"{DEMAND}Old Mill,Town,40,30\n{twin},Town\u200e,25,20\n"))
    assert ([(one.name, len(one.demand)) for one in scenario.participants], said) == ([("Old Mill", 2)], "")


@pytest.mark.parametrize("word", ["inf", "Infinity", "∞", "unlimited"])
def test_an_infinite_source_is_unlimited(tmp_path, word):
    assert read(tables(tmp_path, sources=f"node,price,capacity\nQuay,10,{word}\n"))[0].grid.sources[0].capacity is None


def test_a_negative_price_is_told_how_to_shift(tmp_path):
    with pytest.raises(pipecap.InputError, match="Add 2 or more to every source price and demand price"):
        read(tables(tmp_path, sources="node,price\nQuay,-2\n"))


@pytest.mark.parametrize(
    ("name", "page"), [("Plzeň", "cp1250"), ("東京ガス", "cp932"), ("北京燃气", "gbk"), ("서울가스", "cp949")]
)
def test_the_user_can_name_the_encoding_and_the_warning_says_how(cli, tmp_path, name, page):
    said = read(tables(tmp_path, page, demand=f"{DEMAND}{name},Town,40,30\n"))[1]
    assert ("--encoding" in said, name in said) == (True, True)
    ran = cli(f"run od --network . --format json --encoding {page}")
    assert (list(ran.json["participants"]), ran.err) == ([name], "")
    assert "unknown encoding" in cli("run od --network . --encoding nonesuch").err


@pytest.mark.parametrize(
    ("setting", "cause"), [("routes,0", "whole number"), ("tariffs,booking", "Did you mean 'bookings'")]
)
def test_a_bad_setting_is_refused(tmp_path, setting, cause):
    with pytest.raises(pipecap.InputError, match=cause):
        read(tables(tmp_path, settings=setting))


@pytest.mark.parametrize("name", ["grid.toml", "grid.json", "grid.xlsx", "grid"])
def test_the_newer_settings_survive_a_file_under_the_home_folder(tmp_path, monkeypatch, name):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    scenario = read(tables(tmp_path, settings="routes,3\ntariffs,Bookings\n"))[0]
    pipecap.write_scenario(scenario, f"~/{name}")
    assert (scenario.grid.routes, scenario.grid.tariffs, (tmp_path / name).exists()) == (3, "bookings", True)
    assert pipecap.scenario(f"shocks:base=~/{name},demand_shock=0,value_shock=0,price_shock=0") == scenario


def workbook(path, change, xml=lambda text: text):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for name, text in PLAIN.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
    change(book["pipelines"])
    book.save(stream)
    with zipfile.ZipFile(stream) as saved, zipfile.ZipFile(path / "grid.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in saved.namelist():
            archive.writestr(name, xml(saved.read(name).decode()))
    return path / "grid.xlsx"


def test_a_formula_that_was_saved_as_zero_without_calculation_is_refused(tmp_path):
    def as_zero(text):
        return re.sub(r"</f><v ?(/>|></v>)", "</f><v>0</v>", text)

    with pytest.raises(pipecap.InputError, match="row 2, column 'cost': its formula has no saved value"):
        read(workbook(tmp_path, lambda sheet: sheet.cell(2, 4, "=2*10"), as_zero))
    calculated = workbook(
        tmp_path, lambda sheet: sheet.cell(2, 4, "=0*10"), lambda text: as_zero(text).replace('fullCalcOnLoad="1"', "")
    )
    assert read(calculated)[0].grid.pipelines[0].cost == 0


@pytest.mark.parametrize(
    ("hide", "part"),
    [
        (lambda sheet: setattr(sheet.row_dimensions[2], "hidden", True), "row 2"),
        (lambda sheet: sheet.row_dimensions.group(2, 2, hidden=True), "row 2"),
        (lambda sheet: setattr(sheet.column_dimensions["D"], "hidden", True), "column D"),
        (lambda sheet: setattr(sheet, "sheet_state", "hidden"), "the whole sheet"),
    ],
)
def test_what_is_hidden_is_read_with_a_warning(tmp_path, hide, part):
    scenario, said = read(workbook(tmp_path, hide))
    assert (scenario.grid.pipelines[0].cost, said.endswith(f"read all the same: {part}")) == (1, True)


def test_cells_with_formatting_alone_are_no_content(tmp_path):
    empty = "".join(f'<row r="{row}" hidden="1"><c r="XFD{row}" s="0"/></row>' for row in range(9, 5000))
    scenario, said = read(
        workbook(
            tmp_path, lambda sheet: None, lambda text: text.replace("</row></sheetData>", f"</row>{empty}</sheetData>")
        )
    )
    assert (len(scenario.grid.pipelines), said) == (1, "")
