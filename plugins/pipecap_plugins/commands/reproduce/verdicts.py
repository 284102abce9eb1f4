"""A verdict on each of the paper's conclusions, computed from the runs."""

from collections.abc import Callable, Sequence
from typing import Any

from pipecap_plugins.commands.reproduce import printed
from pipecap_plugins.commands.reproduce.runs import READINGS, Run

ACA_WINS = ("aca", "utility higher", "share")
HOLDS = "replicates"
FAILS = "does not replicate"
UNCLEAR = "no clear result"


def _range(shares: Sequence[float | None]) -> str:
    known = [share for share in shares if share is not None]
    return f"{100 * min(known):.0f} to {max(known):.0%}" if known else "n/a"


def _gap(metric: str, value: Callable[[tuple[str, str, str]], float | None]) -> float | None:
    """CCA's mean less ACA's, as a share of ACA's."""
    aca, cca = (value((entrant, metric, "mean")) for entrant in ("aca", "cca"))
    return cca / aca - 1 if aca is not None and cca is not None and aca > 0 else None


def _verdict(results: Sequence[bool | None]) -> str:
    if False in results:
        return FAILS
    return UNCLEAR if None in results else HOLDS


def _conclusion(
    claim: str,
    runs: Sequence[Run],
    holds: Callable[[Run], bool | None],
    paper: Callable[[Run], float | None],
    ours: Callable[[Run], float | None],
) -> dict[str, Any]:
    results = [holds(run) for run in runs]
    return {
        "claim": claim,
        "verdict": _verdict(results),
        "holds_in": results.count(True),
        "runs": len(runs),
        "paper": _range([paper(run) for run in runs]),
    } | {reading: _range([ours(run) for run in runs if run.reading == reading]) for reading in READINGS}


def judge(runs: Sequence[Run]) -> list[dict[str, Any]]:
    """A verdict on each conclusion. One replicates if it holds at every size, under both readings."""

    def directional(claim: str, metric: str, higher: str) -> dict[str, Any]:
        def holds(run: Run) -> bool | None:
            found = run.pair(metric)["higher"]
            return None if found is None else found == higher

        return _conclusion(claim, runs, holds, lambda run: _gap(metric, run.paper), lambda run: _gap(metric, run.ours))

    def wins_as_often(run: Run) -> bool | None:
        # A small run agrees with anything, which is no confirmation.
        agrees = run.agrees(ACA_WINS)
        return None if agrees and run.comparison.scenarios < printed.SCENARIOS / 10 else agrees

    return [
        *(directional(*conclusion) for conclusion in printed.CONCLUSIONS),
        _conclusion(
            "ACA's utility is often higher",
            runs,
            wins_as_often,
            lambda run: run.paper(ACA_WINS),
            lambda run: run.ours(ACA_WINS),
        ),
    ]
