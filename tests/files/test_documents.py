import json

import pytest
from hypothesis import given

import pipecap
from tests.markets import scenarios

GRID = """
pipelines = [{id = "p", from = "Wien", to = "Graz", capacity = 10, cost = 1}]
sources = [{node = "Wien", price = 2}]
demand = [{participant = "X", node = "Graz", price = 5, quantity = 4}]
"""


@pytest.mark.filterwarnings("ignore::pipecap.PipecapWarning")
@pytest.mark.parametrize("name", ["grid.toml", "grid.json"])
@given(scenario=scenarios(tie_free=True))
def test_a_round_trip_keeps_every_value(tmp_path_factory, name, scenario):
    path = tmp_path_factory.mktemp("trip") / name
    pipecap.write_scenario(scenario, path)
    assert pipecap.read_scenario(path) == scenario


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_optional_columns_take_their_defaults(tmp_path, encoding):
    (tmp_path / "g.toml").write_text(GRID, encoding)
    grid = pipecap.read_scenario(tmp_path / "g.toml").grid
    assert (grid.pipelines[0].reverse_capacity, grid.pipelines[0].reverse_cost, grid.tick) == (0, 1, 1)
    assert (grid.sources[0].capacity, grid.sources[0].participant) == (None, None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("capacity = 10", "capacity = -10", "pipelines row 1, column 'capacity': -10 is negative"),
        ("price = 2", "price = nan", "sources row 1, column 'price': nan is not a finite"),
        ("quantity = 4", "quantity = inf", "demand row 1, column 'quantity': inf is not a finite"),
        ("quantity = 4", 'quantity = "many"', "expected a number, not 'many'"),
        (", quantity = 4", "", "column 'quantity': a value is required"),
        ('node = "Graz"', 'node = "Gratz"', "demand row 1, column 'node': unknown node 'Gratz'. Did you mean 'Graz'?"),
        (
            "cost = 1}",
            'cost = 1}, {id = "p", from = "A", to = "B", capacity = 1}',
            "row 2, column 'id': duplicate id 'p'",
        ),
        ("cost = 1", "cots = 1", "unknown column 'cots'. Did you mean 'cost'?"),
        ("cost = 1", "tick = 1", "the setting 'tick' belongs at the top"),
        ("sources =", "sourses =", "unknown table 'sourses'. Did you mean 'sources'?"),
        ("sources =", "tick = 0\nsources =", "setting 'tick': it must be above zero"),
        ("sources =", "format = 6\nsources =", "format 6, and this pipecap reads format 5: upgrade"),
        ("sources =", "sources", "not valid TOML"),
        ("sources = [", "sources = " + "[" * 5000, "nested more deeply"),
    ],
)
def test_a_bad_file_exits_2_with_the_place_and_the_cause(cli, tmp_path, old, new, message):
    (tmp_path / "g.toml").write_text(GRID.replace(old, new))
    ran = cli("run aca --network g.toml")
    assert (ran.status, ran.out) == (2, "")
    assert "g.toml" in ran.err
    assert message in ran.err


def test_all_problems_are_named_at_once(tmp_path):
    (tmp_path / "g.toml").write_text(
        GRID.replace("10", "-10").replace("price = 2", "price = -2").replace('node = "Graz"', 'node = "X"')
    )
    with pytest.raises(pipecap.InputError, match="3 problems"):
        pipecap.read_scenario(tmp_path / "g.toml")


def test_json_with_a_repeated_key_is_refused(tmp_path):
    (tmp_path / "g.json").write_text('{"tick": 1, "tick": 2}')
    with pytest.raises(pipecap.InputError, match="'tick' appears twice"):
        pipecap.read_scenario(tmp_path / "g.json")


def test_numbers_as_names_are_text(tmp_path):
    document = {
        "pipelines": [{"id": 7, "from": 1, "to": 2.0, "capacity": 1}],
        "sources": [{"node": "1", "price": 0}],
        "demand": [{"participant": "007", "node": "2", "price": 1, "quantity": 1}],
    }
    (tmp_path / "g.json").write_text(json.dumps(document))
    assert pipecap.run("aca", tmp_path / "g.json").participants["007"]["rights"] == {"7+": 1}


def test_an_unreached_participant_is_a_warning(cli, tmp_path):
    (tmp_path / "g.toml").write_text(GRID.replace('from = "Wien", to = "Graz"', 'from = "Graz", to = "Wien"'))
    ran = cli("run cca --network g.toml --format json")
    assert (ran.status, ran.json["metrics"]["utility"]) == (0, 0)
    assert "no source reaches 'X' at node 'Graz'" in ran.err
