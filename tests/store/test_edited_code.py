"""A stored study is never passed off as the result of edited code, and unchanged code resumes at once."""

import subprocess
import sys
import threading

import pytest

import pipecap

NOTEBOOK = """
import attrs, enum, numpy as np, pipecap

class Season(enum.Enum):
    WINTER = 1

KEPT = 2
WEIGHTS = {"tags": {"a", "b", "c"}, "scale": np.array([1.0]), "season": Season.WINTER}
played = []

def is_rare(scenario):
    return scenario.participants[0].demand[0].quantity == 49

def cut(scenario):
    return attrs.evolve(scenario, participants=scenario.participants[:KEPT]) if is_rare(scenario) else scenario

@pipecap.metric
def scaled(outcome):
    played.append(outcome)
    return outcome.welfare * (WEIGHTS["scale"][0] if is_rare(outcome.scenario) else 1)

@attrs.frozen(cache_hash=True)
class Mine(pipecap.Mechanism):
    rounds: int = pipecap.option(2, "How many.")

    def allocate(self, auction):
        return pipecap.kit.charge("bid", pipecap.FlowMarket(auction.grid, [one.demand() for one in auction.bidders]))

def study():
    played.clear()
    pipecap.compare([Mine], scenarios=100, changes=[cut], metrics=[scaled], out="study.db", jobs=1)
    return len(played)
"""


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """The variables of a notebook that has stored its study. The rare scenarios are not among the first three."""
    monkeypatch.chdir(tmp_path)
    variables = {"__name__": "notebook"}
    exec(NOTEBOOK, variables)
    assert variables["study"]() == 100
    return variables


@pytest.mark.parametrize(
    "edit",
    [
        "KEPT = 4",
        "WEIGHTS['scale'][0] = 2",
        "def is_rare(scenario): return scenario.participants[0].demand[0].quantity == -1",
    ],
)
def test_an_edit_that_only_rare_scenarios_feel_is_refused(notebook, tmp_path, edit):
    stored = (tmp_path / "study.db").read_bytes()
    exec(edit, notebook)
    with pytest.raises(pipecap.InputError, match="some code, or a value that it reads, has changed"):
        notebook["study"]()
    assert (tmp_path / "study.db").read_bytes() == stored


def test_cells_that_are_run_again_unchanged_resume_at_once(notebook):
    exec("\n\nunrelated = 5\n" + NOTEBOOK, notebook)
    assert notebook["study"]() == 3


def test_an_edit_that_changes_no_result_is_checked_once(notebook):
    notebook["WEIGHTS"]["tags"].add("d")
    assert [notebook["study"](), notebook["study"]()] == [100, 3]


def test_a_value_that_has_no_digest_is_never_trusted(notebook):
    notebook["WEIGHTS"]["lock"] = threading.Lock()
    assert [notebook["study"](), notebook["study"]()] == [100, 100]


@pytest.mark.parametrize(
    "reading", ["os.environ['PATH']", "(FOLDER / 'notes.txt').read_text()", "[*open('notes.txt'), 'a']", "eval('KEPT')"]
)
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_code_that_reads_what_no_digest_sees_is_never_trusted(notebook, tmp_path, reading):
    (tmp_path / "notes.txt").write_text("1")
    exec(
        f"import os, pathlib; FOLDER = pathlib.Path(); rule = is_rare; is_rare = lambda s: {reading} and rule(s)",
        notebook,
    )
    assert [notebook["study"](), notebook["study"]()] == [100, 100]


def test_a_helper_that_is_imported_only_when_needed_counts(tmp_path):
    (tmp_path / "helper.py").write_text("KEPT = 2")
    lazy = "def cut(scenario):\n    if is_rare(scenario):\n        from helper import KEPT\n"
    (tmp_path / "script.py").write_text(NOTEBOOK.replace("def cut(scenario):\n", lazy) + "study()")
    subprocess.run([sys.executable, "-B", "script.py"], cwd=tmp_path, check=True)
    (tmp_path / "helper.py").write_text("KEPT = 4")
    assert b"has changed" in subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True).stderr


def test_another_process_resumes_at_once(tmp_path):
    (tmp_path / "script.py").write_text(NOTEBOOK + "print(study())")
    command = [sys.executable, "script.py"]
    counts = [subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout.strip() for _ in range(2)]
    assert counts == [b"100", b"3"]


def test_the_results_of_every_profile_are_checked(tmp_path):
    """The metric changes only where somebody pays under the second profile."""
    extra = {"if shaded": 0}

    @pipecap.metric
    def tilted(outcome):
        return extra["if shaded"] * (outcome.payments.sum() < 1000) + outcome.payments.sum()

    def study():
        bidders = ["od:payment=bid/1/truthful", "od:payment=bid/2/shade:factor=0.1"]
        pipecap.compare(["od:payment=bid"], "paper-example", bidders=bidders, metrics=[tilted], out=tmp_path / "s.db")

    study()
    extra["if shaded"] = 1
    for _ in range(2):
        with pytest.raises(pipecap.InputError, match="has changed"):
            study()
