from contextlib import contextmanager
from types import SimpleNamespace

import pytest

import pipecap
from pipecap.study import progress
from tests.games import OnePipeline


def test_a_plain_line_names_the_phase_and_the_time_left(monkeypatch, capsys):
    clock = iter([0, 0, 0, 60, 65, 120])
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    with progress.progress_bar("Search for aca", 100, True, is_percent=True) as advance:
        for amount, phase in [(0, ""), (0, ""), (10, "search 2 of 6"), (1, "search 2 of 6"), (39, "verifying")]:
            advance(amount, phase)
    assert capsys.readouterr().err.splitlines() == [
        "Search for aca (search 2 of 6): 10%, about 9 min left",
        "Search for aca (verifying): 50%, about 2 min left",
    ]


def test_the_bar_names_the_phase(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with progress.progress_bar("Search for [b]", 100, True, is_percent=True) as advance:
        advance(10, "search 2 of 6")
    shown = capsys.readouterr().err
    assert "Search for [b] (search 2 of 6)" in shown
    assert "left" in shown


@pytest.mark.slow
def test_a_search_goes_through_its_phases_and_showing_them_changes_no_result(monkeypatch):
    def search(**options):
        small = {"strategies": "shade", "effort": 0.005, "scenarios": 2, "jobs": 1}
        return pipecap.compare(["od:payment=bid"], OnePipeline(), equilibrium=True, **small, **options)

    unseen = search(progress=False).to_dict()
    phases = []

    @contextmanager
    def recording(title, total, wanted, is_percent=False):
        yield lambda amount, phase="": phases.append(phase)

    monkeypatch.setattr("pipecap.study.runner.progress_bar", recording)
    assert search().to_dict() == unseen
    in_order = [phase for phase in dict.fromkeys(phases) if phase.startswith(("search", "verifying"))]
    assert in_order == [*(f"search {number} of 6" for number in range(1, 7)), "verifying"]
