"""Running the checks on a plugin, and saving what fails."""

from __future__ import annotations  # so that help() shows the short names of types

import hashlib
import os
import pickle
import sys
import traceback
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import attrs

from pipecap.auction.chance import Chance
from pipecap.auction.referee import draw
from pipecap.discovery.choices import NetworkLike, choose, choose_network, parts_of
from pipecap.discovery.registry import Registry, with_files
from pipecap.discovery.roles import users_holders
from pipecap.discovery.specs import split_spec
from pipecap.errors import InputError, PipecapError, describe, place_of
from pipecap.files import write_scenario
from pipecap.interfaces import Plugin
from pipecap.interfaces.in_turn import single_plugins
from pipecap.interfaces.plugin import name_of
from pipecap.model import Scenario
from pipecap.reports.blocks import Block, Command, Table
from pipecap.results.report import JSON_FORMAT, Report
from pipecap.solvers.kernels import load_all
from pipecap.store import provenance
from pipecap.store.command_lines import command_line, flags
from pipecap.testing import common, scenarios
from pipecap.testing.subjects import SUBJECTS, Check, Subject
from pipecap.testing.time_limit import Overrun, time_limit
from pipecap.workers.dispatcher import Workers

FAILURES_FOLDER = "pipecap-failures"
NETWORK_DRAWS = 3
USUAL_TIMEOUT = 20.0


class CheckReport(Report):
    """Each check's `plugin`, `check` and `passed`. One that failed adds its `error`, `file` and `replay`."""

    def __init__(self, rows: list[dict[str, Any]], first_traceback: str) -> None:
        self._rows = rows
        self._first_traceback = first_traceback

    @property
    def failures(self) -> list[dict[str, Any]]:
        return [row for row in self._rows if not row["passed"]]

    def to_dict(self) -> dict[str, Any]:
        return {"format": JSON_FORMAT, "checks": self._rows, "failures": self.failures, "notes": self.notes}

    def records(self) -> list[dict[str, Any]]:
        return self._rows

    def blocks(self) -> list[Block]:
        blocks: list[Block] = []
        for plugin in dict.fromkeys(row["plugin"] for row in self._rows):
            rows = [
                [row["check"], "passed" if row["passed"] else "FAILED"] for row in self._rows if row["plugin"] == plugin
            ]
            blocks.append(Table(plugin, ["check", "result"], rows, "ll"))
        for row in self.failures:
            blocks += [f"{row['check']}: {row['error'].rstrip('.')}. To replay it:", Command(row["replay"])]
        return blocks


@attrs.frozen
class _Trial:
    """A check, with the scenarios to run it on by name."""

    name: str
    check: Check
    cases: Mapping[str, Scenario]
    is_basic: bool = False
    """Whether every later check would fail if this one does."""


@attrs.frozen
class _Failure:
    """The case on which a check failed, the smallest scenario found to fail it, and the error there."""

    case: str
    scenario: Scenario
    error: BaseException

    @property
    def is_overrun(self) -> bool:
        return isinstance(self.error, Overrun)


def _trials(subject: Subject[Any], given: Scenario | None) -> Iterator[_Trial]:
    """The checks that fit a plugin, on the `given` scenario or else on their own."""
    kind = subject.plugin.kind
    count = NETWORK_DRAWS if kind == "network" else scenarios.ORDINARY
    if given is None:
        plain = {f"ordinary market {index}": scenarios.ordinary(index) for index in range(count)}
        awkward = {} if kind == "network" else scenarios.awkward()
    else:
        plain = {"the given scenario": given}
        awkward = {}
    both = plain | awkward

    # The checks for every plugin.
    runs = partial(common.runs, subject)
    yield _Trial("feasible" if kind == "mechanism" else "gives valid results", runs, plain, is_basic=True)
    if awkward:
        yield _Trial("survives the awkward scenarios", runs, awkward, is_basic=True)
    yield _Trial("repeatable for a seed", partial(common.repeatable, subject), both)
    yield _Trial("the same in a worker process", partial(common.same_in_a_worker, subject), both)
    if kind in ("mechanism", "metric"):
        yield _Trial("unaffected by row order", partial(common.ignores_row_order, subject), plain)
    if kind != "network":
        yield _Trial("leaves its inputs alone", partial(common.leaves_inputs_alone, subject), both)

    # The checks for its kind, and for the properties that it claims.
    for name, own in subject.own_checks().items():
        if name == "non-wasteful" and given is None:
            scarce = {f"gas market {index}": scenarios.short_of_gas(index) for index in range(scenarios.SHORT_OF_GAS)}
            yield _Trial(name, own, both | scarce)
        else:
            yield _Trial(name, own, both)


def _fault(check: Check, scenario: Scenario, seconds: float | None) -> BaseException | None:
    """The error that a check raises on a scenario, if any."""
    # A copy keeps a plugin that writes into its inputs from spoiling the other checks.
    copy = pickle.loads(pickle.dumps(scenario))
    try:
        with time_limit(seconds):
            check(copy)
    except (Exception, SystemExit, Overrun) as error:
        return error
    return None


def _message(error: BaseException) -> str:
    if isinstance(error, Overrun):
        return f"{error}{place_of(error)}. If it is only slow, give a longer --timeout"
    return str(error) if isinstance(error, PipecapError) else describe(error) + place_of(error)


def _save(scenario: Scenario, folder: Path, plugin: Plugin) -> str:
    """Write a scenario, and return its path. The name holds a digest of the content, so no other file is replaced."""
    digest = hashlib.sha256(repr(scenario).encode()).hexdigest()[:8]
    path = folder / f"{name_of(type(plugin))}-{digest}.toml"
    write_scenario(scenario, path)
    return str(path)


def _is_in_turn(registry: Registry, spec: str) -> bool:
    """Whether a spec names mechanisms that are played in turn, as in A+B."""
    first, *others = parts_of(registry, spec)
    return bool(others) and any(entry.plugin.name == split_spec(first)[0] for entry in registry.of_kind("mechanism"))


def _plugins(registry: Registry, choice: str | Plugin | type[Plugin]) -> list[tuple[str, Plugin]]:
    """The spec and the object of each plugin meant. One name may stand for plugins of several kinds."""
    if isinstance(choice, str) and _is_in_turn(registry, choice):
        return [choose(registry, "mechanism", choice)]
    if isinstance(choice, str):
        kinds = dict.fromkeys(entry.plugin.kind for entry in registry.named(split_spec(choice)[0]))
        return [choose(registry, kind, choice) for kind in kinds]
    if getattr(choice, "kind", None) not in SUBJECTS:
        raise InputError(f"expected a plugin's name, class or object, not {choice!r}")
    return [choose(registry, choice.kind, choice)]


def _failure_columns(
    failure: _Failure, spec: str, file: str | None, plugin_flags: Sequence[str], seconds: float | None
) -> dict[str, Any]:
    """A failed check's `error`, `file` and `replay`. `file` holds its scenario, unless the plugin takes none."""
    error = _message(failure.error)
    replay = ["check", spec]
    if file:
        error = f"on {failure.case}: {error}"
        replay += flags("--network", [file])
    replay += plugin_flags
    if failure.is_overrun:
        replay += flags("--timeout", [f"{seconds:g}"])
    return {"error": error, "file": file, "replay": command_line(*replay)}


def _first_failure(trial: _Trial, shrink: bool, seconds: float | None) -> _Failure | None:
    """Run a check on its cases until one fails. With `shrink`, that scenario is then made as small as it can be."""
    for case, scenario in trial.cases.items():
        error = _fault(trial.check, scenario, seconds)
        if error is None:
            continue
        if isinstance(error, Overrun) or not shrink:
            return _Failure(case, scenario, error)
        small = scenarios.shrink(scenario, lambda smaller: _fault(trial.check, smaller, seconds) is not None)
        return _Failure(case, small, _fault(trial.check, small, seconds) or error)
    return None


def check(
    plugin: str | Plugin | type[Plugin],
    *,
    network: NetworkLike | None = None,
    save_to: str | os.PathLike[str] = FAILURES_FOLDER,
    plugins: Sequence[str | os.PathLike[str]] = (),
    timeout: float | None = None,
    progress: bool = False,
) -> CheckReport:
    """Run every check that fits the plugin.

    Args:
        plugin: A spec, a class or an object.
        network: Where to take one scenario from, in place of the checks' own.
        save_to: The folder in which to save, for each check that fails, the smallest scenario found to fail it.
        plugins: Single files to load plugins from.
        timeout: The most seconds for one check on one scenario. By default 20, and no limit with a `network`.
        progress: Whether to name each check on standard error as it starts.

    Returns:
        Each check's result, with the failed ones in `failures`.

    Example:
        >>> pipecap.testing.check("welfare", network="paper-example").failures
        []
    """
    registry = with_files(plugins)
    route_choosers = users_holders(registry, "route-choice").values()
    given = None
    if network is not None:
        _, chosen = choose_network(registry, network)
        given = draw(chosen, Chance(0, 0)).unfolded
    seconds = Workers(timeout=timeout).timeout or (USUAL_TIMEOUT if given is None else None)
    # Compiling the solvers must not count against a check's time.
    load_all()

    rows = []
    first_traceback = ""
    for spec, checked in _plugins(registry, plugin):
        files = flags("--plugin", provenance.plugin_files(registry, single_plugins([checked, *route_choosers])))
        takes_scenarios = checked.kind != "network"
        for trial in _trials(SUBJECTS[checked.kind](checked), given):
            if progress:
                print(f"Checking {spec}: {trial.name}", file=sys.stderr, flush=True)
            failure = _first_failure(trial, takes_scenarios and given is None, seconds)
            row = {"plugin": f"{checked.kind} {spec}", "check": trial.name, "passed": failure is None}
            if failure is None:
                rows.append(row | {"error": None, "file": None, "replay": None})
                continue
            saved = _save(failure.scenario, Path(save_to), checked) if takes_scenarios else None
            rows.append(row | _failure_columns(failure, spec, saved, files, seconds))
            first_traceback = first_traceback or "".join(traceback.format_exception(failure.error))
            if trial.is_basic or failure.is_overrun:
                # Every later check would fail for the same cause.
                break
    return CheckReport(rows, first_traceback)


def assert_conforms(plugin: str | Plugin | type[Plugin], *, save_to: str | os.PathLike[str] = FAILURES_FOLDER) -> None:
    """For pytest: fail with the report if any check fails.

    Args:
        plugin, save_to: As for `check`.

    Example:
        >>> pipecap.testing.assert_conforms("paper-example")
    """
    __tracebackhide__ = True
    report = check(plugin, save_to=save_to)
    if report.failures:
        raise AssertionError(f"\n{report.text()}")
