import subprocess
import sys

import pytest

import pipecap
from pipecap_plugins.mechanisms.aca import AscendingClock
from pipecap_plugins.mechanisms.cca import ConvexCombinatorial
from tests.markets import one_pipe


def widest(text):
    return max(map(len, text.splitlines()))


def test_run_gives_the_promised_json(cli):
    result = cli("run aca --network paper-example --format json").json
    assert (result["format"], result["metrics"]["utility"]) == (1, 2365)
    first = {key: result["participants"]["C1"][key] for key in ("utility", "payment", "delivered", "rights")}
    assert first == {"utility": 720, "payment": 240, "delivered": 80, "rights": {"1-": 80, "4+": 10}}


def test_compare_plays_one_scenario_where_nothing_is_random(cli):
    result = cli("compare aca cca --network paper-example --format json").json
    assert (result["format"], result["scenarios"], result["failures"]) == (1, 1, [])
    assert result["entrants"]["cca"]["utility"] == {"n": 1, "mean": 2877.5, "sd": None, "low": None, "high": None}
    expected = {
        "a": "aca",
        "b": "cca",
        "metric": "utility",
        "difference": 512.5,
        "p": None,
        "a_higher": 0,
        "b_higher": 1,
    }
    assert expected.items() <= result["pairs"][0].items()


def test_run_replays_a_scenario_of_compare_whoever_else_entered(cli):
    scores = pipecap.compare(["cca", "aca:rounds=1", "aca"], scenarios=4, seed=3).scores("aca", "utility")
    assert cli("run aca --seed 3 --index 2 --format json").json["metrics"]["utility"] == scores[2]


@pytest.mark.parametrize(
    "entrants",
    ["aca cca", "aca:rounds=1 pro-rata", "aca:rounds=1,step=0.5 cca:netting=false,routes=3", "aca aca:rounds=1 cca"],
)
def test_the_table_fits_80_columns(cli, entrants):
    ran = cli(f"compare {entrants} --network paper-20 -n 12")
    assert (ran.status, ran.err) == (0, "")
    assert widest(ran.out) <= 80
    assert ran.out.count("\nmetric") == len(entrants.split()) - 1  # no table is split
    assert all(spec in ran.out for spec in entrants.split())


@pytest.mark.parametrize(
    ("mechanism", "line"),
    [("aca", "1 9 1 → 3 8 75 55 C2: 40, C3: 15 yes"), ("cca", "C3 gas S1, 1 → 4 34 85 1,475 0.8235")],
)
def test_the_trace_follows_the_appendices(cli, mechanism, line):
    assert line in " ".join(cli(f"run {mechanism} --network paper-example --trace").out.split())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare aca ccb", "unknown mechanism 'ccb'. Did you mean 'cca'?"),
        ("compare aca aca", "'aca' enters twice"),
        ("compare aca cca -n 0", "the number of scenarios must be a whole number of at least 1"),
        ("compare aca cca --seed -1", "the seed must be"),
        ("compare aca cca --jobs 0", "the number of jobs must be"),
        ("run aca:step=0", "mechanism 'aca': step must be above 0, not 0"),
        ("run aca:step=nan", "option step: nan is not a finite number"),
        ("run aca:start_price=-1", "start_price must be at least 0"),
        ("run aca:rounds=1.5", "option rounds: expected a whole number, not '1.5'"),
        ("run aca:round=2", "unknown option 'round'. Did you mean 'rounds'?"),
        ("run aca:rounds", "expected name:key=value"),
        ("run aca:rounds=1,rounds=2", "given twice"),
        ("run cca:netting=perhaps", "expected true or false"),
        ("run truthful", "('truthful' is a bidder.)"),
        ("run aca --network paper9", "Did you mean 'paper-9'?"),
        ("run aca --network paper-9:prices=fited", "Did you mean 'fitted'?"),
        (r"run aca --network C:\x\y.toml", r"cannot read C:\x\y.toml"),
        ("run aca --bidder truthfull", "Did you mean 'truthful'?"),
        ("run aca --metric utilty", "Did you mean 'utility'?"),
        ("run aca --format jsn", "Did you mean 'json'?"),
        ("convert paper-9 grid.yaml", "grid.yaml: a scenario is"),
        ("plugins acca", "Did you mean"),
    ],
)
def test_bad_input_exits_2_with_a_message(cli, line, message):
    ran = cli(line)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err
    assert "Traceback" not in ran.err


@pytest.mark.parametrize("file", ["grid.toml", "grid.json"])
def test_convert_keeps_the_result(cli, file):
    assert cli(f"convert paper-9 {file} --seed 2 --index 3").status == 0
    assert cli(f"run cca --network {file} --format json").json == cli("run cca --seed 2 --index 3 --format json").json


def test_version_help_and_plugins(cli):
    assert cli("--version").out == f"pipecap {pipecap.__version__}\n"
    assert "pipecap compare aca cca" in cli("compare --help").out
    assert all(name in cli("plugins").out for name in ("aca", "forgetful", "paper-20", "unfairness"))
    assert "rounds 3 How many rounds." in " ".join(cli("plugins aca").out.split())


@pytest.mark.parametrize("word", ["--help", "plugins"])
def test_help_and_plugins_load_no_heavy_library(word):
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "pipecap", word], capture_output=True, text=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "pipecap.api" in loaded
    assert not loaded & {"numba", "scipy", "highspy", "matplotlib", "networkx", "openpyxl", "distributed"}


def test_the_api_takes_objects_and_classes():
    result = pipecap.compare([AscendingClock(rounds=1), ConvexCombinatorial], "paper-example")
    assert list(result.to_dict()["entrants"]) == ["aca:rounds=1", "cca"]
    assert "2,877.5" in repr(result)


def test_objects_that_differ_outside_their_options_both_enter():
    class Plain(pipecap.Mechanism):
        def __init__(self, rounds):
            self.rounds = rounds

        def allocate(self, auction):
            return AscendingClock(self.rounds).allocate(auction)

    assert list(pipecap.compare([Plain(1), Plain(3)], "paper-example").to_dict()["entrants"]) == ["Plain", "Plain#2"]


def test_names_stay_text_in_the_terminal_and_the_notebook():
    result = pipecap.run("aca", one_pipe(1, **{"[/b]<i>:star:": [(1, 1)]}))
    assert "[/b]<i>:star:" in str(result)
    assert "[/b]&lt;i&gt;:star:" in result._repr_html_()
