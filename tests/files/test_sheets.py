import datetime
import os
import zipfile

import attrs
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipecap
from pipecap import Demand, Grid, Participant, Pipeline, Position, Scenario, Source
from pipecap.files import archives, sheets, storage, workbooks
from tests.markets import scenarios

pytestmark = pytest.mark.filterwarnings("ignore::pipecap.PipecapWarning")

CLEAN = {
    "pipelines": "id,from,to,capacity,cost\n007,NO,München,1250.5,1.25\np2,1,NA,80,0\np3,NA,München,2400,2\n",
    "sources": "node,price\nNO,16.5\n1,12\n",
    "demand": "participant,node,price,quantity\nBärgas,München,45,1200\n",
}
EXPECTED = Scenario(
    Grid(
        [
            Pipeline("NO", "München", 1250.5, 1.25, id="007"),
            Pipeline("1", "NA", 80, id="p2"),
            Pipeline("NA", "München", 2400, 2, id="p3"),
        ],
        [Source("NO", 16.5), Source("1", 12)],
    ),
    [Participant("Bärgas", [Demand("München", 45, 1200)])],
)


def folder(path, encoding="utf-8", change=lambda text: text, **files):
    for name, text in (CLEAN | files).items():
        (path / f"{name}.csv").write_bytes(change(text).encode(encoding))
    return path


def german(text):
    return text.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end(tmp_path, encoding, ending):
    assert pipecap.read_scenario(folder(tmp_path, encoding, lambda text: text.replace("\n", ending))) == EXPECTED


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Łódź", "cp1250"),
        ("Lanžhot", "cp1250"),
        ("Świnoujście", "cp1250"),
        ("Göteborg", "cp1252"),
        ("Ужгород", "cp1251"),
    ],
)
def test_a_code_page_is_never_guessed_silently(tmp_path, name, page):
    with pytest.warns(pipecap.PipecapWarning, match=f"read as {page}"):
        grid = pipecap.read_scenario(
            folder(tmp_path, page, lambda text: text.replace("München", name).replace("ä", "a"))
        ).grid
    assert name in grid.nodes


@pytest.mark.parametrize(
    "change",
    [
        german,
        lambda text: text.replace(",", "\t"),
        lambda text: "sep=;\n" + german(text),
        lambda text: german(text).replace("1250,5", "1.250,5").replace("2400", "2.400"),
        lambda text: german(text).replace("1200", "1\u00a0200"),
        lambda text: text.replace("1250.5", '"1,250.5"').replace("2400", '"2,400"'),
        lambda text: "Our grid, 2024\n\n" + text.replace("\n", "\n,,\n"),
        lambda text: text.replace(",", " , "),
        lambda text: text.replace("\n", ",a note\n"),
        lambda text: text.replace("\n1,", "\n1.0,"),
        lambda text: (
            text.replace("capacity", " Capacity (GWh/d)").replace("cost", "TARIFF [EUR]").replace("from", "From Node")
        ),
    ],
)
def test_files_as_people_save_them(tmp_path, change):
    read = pipecap.read_scenario(folder(tmp_path, change=change))
    assert attrs.evolve(read, grid=attrs.evolve(read.grid, quantity_unit="", price_unit="")) == EXPECTED


@pytest.mark.parametrize("nodes", ["", "node,x,y\n", "node,description\nNO,Norway\n"])
def test_a_nodes_table_without_coordinates_does_no_harm(tmp_path, nodes):
    assert pipecap.read_scenario(folder(tmp_path, nodes=nodes)) == EXPECTED


def test_file_names_in_any_case_and_one_file_for_its_folder(tmp_path):
    (folder(tmp_path) / "pipelines.csv").rename(tmp_path / "Pipes (2024).CSV")
    assert pipecap.read_scenario(tmp_path / "demand.csv") == EXPECTED
    (tmp_path / "pipelines.csv").write_text(CLEAN["pipelines"], "utf-8")
    with pytest.raises(pipecap.InputError, match="both"):
        pipecap.read_scenario(tmp_path)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"sources": 'node,price\nNO,"1,234"\n'}, "sources.csv, row 2, column 'price': '1,234' is ambiguous"),
        ({"sources": "node;price\nNO;1.234\n"}, "'1.234' is ambiguous"),
        ({"sources": "node,price\nNO,16,5\n"}, "row 2: it has more cells than the header"),
        ({"sources": "node,price\nNO,1_0\n"}, "expected a finite number, not '1_0'"),
        ({"sources": "node,price,capcity\nNO,1,2\n"}, "unknown column 'capcity'. Did you mean 'capacity'?"),
        ({"sources": "node,price,Price\nNO,1,2\n"}, "both 'price' and 'Price'"),
        ({"sources": "node\nNO\n"}, "the header lacks 'price'"),
        ({"sources": 'node,price,note\nNO,1,"open\n1,2,x\n'}, "never closed"),
        ({"sources": 'node,price,note\nNO,1,"open\n1,2\n'}, "never closed"),
        ({"sources": ""}, "sources.csv is empty"),
        ({"settings": "tick,0,5\n"}, "put quotes"),
        (
            {"demand": "Title\n\nparticipant,node,price,quantity\nX,Munchen,1,1\n"},
            "row 4, column 'node': unknown node 'Munchen'. Did you mean 'München'?",
        ),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, files, message):
    with pytest.raises(pipecap.InputError) as refused:
        pipecap.read_scenario(folder(tmp_path, **files))
    assert message in str(refused.value)


def test_the_problems_of_all_files_come_at_once(tmp_path):
    with pytest.raises(pipecap.InputError, match=r"(?s)3 problems.*pipelines.csv.*sources.csv.*demand.csv"):
        pipecap.read_scenario(
            folder(tmp_path, change=lambda text: text.replace(",80", ",x").replace(",12\n", ",-1\n").replace("45", ""))
        )


def test_a_misspelt_end_of_a_pipeline_gets_a_warning(tmp_path):
    pipelines = "from,to,capacity\nNO,München,1\n1,Münhen,1\n"
    with pytest.warns(pipecap.PipecapWarning) as warned:
        pipecap.read_scenario(folder(tmp_path, pipelines=pipelines))
    said = " ".join(str(each.message) for each in warned)
    assert "'Münhen' is a dead end with no source and no demand. Did you mean 'München'?" in said


@pytest.mark.parametrize("name", ["grid.xlsx", "grid"])
@given(scenario=scenarios(tie_free=True))
def test_a_round_trip_keeps_every_number(tmp_path_factory, name, scenario):
    path = tmp_path_factory.mktemp("trip") / name
    pipecap.write_scenario(scenario, path)
    assert pipecap.read_scenario(path) == scenario


AWKWARD_NAMES = [
    "=1+1",
    "'=x",
    "'q",
    "-5",
    "@A",
    "007",
    "1.0",
    "1e3",
    "#N/A",
    "NA",
    "a,b;c",
    'say "x"',
    "TRUE",
    "Łódź 気",
    "_x000D_",
]


@pytest.mark.parametrize("file", ["grid.xlsx", "grid", "grid.toml", "grid.json"])
@given(name=st.sampled_from(AWKWARD_NAMES))
def test_a_round_trip_keeps_every_name(tmp_path_factory, file, name):
    grid = Grid(
        [Pipeline("A", name, 1.125, id=name)],
        [Source("A", 1, 0, name)],
        positions=[Position(name, -1.5, 2)],
        tick=0.125,
        price_unit=name,
    )
    scenario = Scenario(grid, [Participant(name, [Demand(name, 1e-9, 1e17)])], name=name)
    path = tmp_path_factory.mktemp("trip") / file
    pipecap.write_scenario(scenario, path)
    assert pipecap.read_scenario(path) == scenario


def test_text_that_starts_like_a_formula_stays_text(tmp_path):
    scenario = Scenario(Grid([], [Source("=1+1", 1)]), [])
    pipecap.write_scenario(scenario, tmp_path / "g.xlsx")
    pipecap.write_scenario(scenario, tmp_path / "g")
    assert openpyxl.load_workbook(tmp_path / "g.xlsx")["sources"]["B2"].data_type == "s"
    assert ",'=1+1," in (tmp_path / "g" / "sources.csv").read_text()


def workbook(path, edit=lambda book: None):
    book = openpyxl.Workbook()
    tables = {
        " PIPELINES ": [
            ["Our grid"],
            [],
            ["ID", "From", "To", "Capacity", "Cost"],
            [7, "NO", "München", "1.250,5", 1.25],
            ["p2", 1.0, "NA", 80],
            ["p3", "NA", "München", 2400, "2"],
        ],
        "Supply": [["node", "price"], ["NO", 16.5], ["1", 12]],
        "Demand": [["participant", "node", "price", "quantity"], ["Bärgas", "München", 45, 1200]],
    }
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book[" PIPELINES "]["A4"].number_format = "000"
    edit(book)
    book.save(path)
    return path


def test_a_workbook_as_people_keep_it(tmp_path):
    assert pipecap.read_scenario(workbook(tmp_path / "g.xlsx")) == EXPECTED


def test_a_cell_merged_downwards_counts_for_each_row(tmp_path):
    path = workbook(tmp_path / "g.xlsx", lambda book: book[" PIPELINES "].merge_cells("E4:E6"))
    assert [pipe.cost for pipe in pipecap.read_scenario(path).grid.pipelines] == [1.25] * 3


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("=1+1", "no saved value"),
        ("#REF!", "the error #REF!"),
        (datetime.date(2024, 5, 1), "a date"),
        (True, "expected a number"),
    ],
)
def test_a_cell_with_no_usable_value_is_named(tmp_path, value, cause):
    path = workbook(tmp_path / "g.xlsx", lambda book: book[" PIPELINES "].cell(5, 5, value))
    with pytest.raises(pipecap.InputError, match=f"sheet ' PIPELINES ', row 5, column 'cost': .*{cause}"):
        pipecap.read_scenario(path)


@pytest.mark.parametrize(
    ("module", "limit"),
    [(storage, "MOST_BYTES"), (sheets, "MOST_ROWS"), (archives, "MOST_UNPACKED_BYTES"), (workbooks, "MOST_CELLS")],
)
def test_each_limit_gives_a_refusal(tmp_path, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(pipecap.InputError, match="the limit of"):
        pipecap.read_scenario(workbook(tmp_path / "g.xlsx"))


def test_entities_and_damage_are_refused(tmp_path):
    with zipfile.ZipFile(workbook(tmp_path / "g.xlsx"), "a") as archive:
        archive.writestr("xl/extra.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')
    with pytest.raises(pipecap.InputError, match="XML entities"):
        pipecap.read_scenario(tmp_path / "g.xlsx")
    (tmp_path / "g.xlsx").write_text("not a workbook")
    with pytest.raises(pipecap.InputError, match="not a readable"):
        pipecap.read_scenario(tmp_path / "g.xlsx")


@pytest.mark.parametrize("name", ["grid.xlsx", "grid", "grid.toml"])
def test_a_write_that_fails_leaves_the_old_file(tmp_path, monkeypatch, name):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    pipecap.write_scenario(EXPECTED, tmp_path / name)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(pipecap.InputError, match="No space left"):
        pipecap.write_scenario(pipecap.scenario("paper-example"), tmp_path / name)
    assert pipecap.read_scenario(tmp_path / name) == EXPECTED
    assert not list(tmp_path.rglob("*.part"))


def test_writing_over_a_folder_leaves_no_stale_table(tmp_path):
    for scenario in (pipecap.scenario("paper-example"), EXPECTED):
        pipecap.write_scenario(scenario, tmp_path)
    assert pipecap.read_scenario(tmp_path) == EXPECTED
