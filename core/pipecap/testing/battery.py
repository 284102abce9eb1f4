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
        self._rows, self._first_traceback = rows, first_traceback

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


def _checks(subject: Subject[Any], given: Scenario | None) -> Iterator[tuple[str, Check, Mapping[str, Scenario]]]:
    """Each check's name, its function, and its scenarios by name."""
    kind = subject.plugin.kind
    count = NETWORK_DRAWS if kind == "network" else scenarios.ORDINARY
    plain = {f"ordinary market {index}": scenarios.ordinary(index) for index in range(count)}
    awkward = {} if kind == "network" else scenarios.awkward()
    if given is not None:
        plain, awkward = {"the given scenario": given}, {}
    both = plain | awkward
    yield "feasible" if kind == "mechanism" else "gives valid results", partial(common.runs, subject), plain
    if awkward:
        yield "survives the awkward scenarios", partial(common.runs, subject), awkward
    yield "repeatable for a seed", partial(common.repeatable, subject), both
    yield "the same in a worker process", partial(common.same_in_a_worker, subject), both
    if kind in ("mechanism", "metric"):
        yield "unaffected by row order", partial(common.ignores_row_order, subject), plain
    if kind != "network":
        yield "leaves its inputs alone", partial(common.leaves_inputs_alone, subject), both
    for name, own in subject.own_checks().items():
        if name == "non-wasteful" and given is None:
            scarce = {f"gas market {index}": scenarios.short_of_gas(index) for index in range(scenarios.SHORT_OF_GAS)}
            yield name, own, both | scarce
        else:
            yield name, own, both


def _fault(check: Check, scenario: Scenario, seconds: float | None) -> BaseException | None:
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
    """The name holds a digest of the content, so no other file is ever replaced."""
    path = folder / f"{name_of(type(plugin))}-{hashlib.sha256(repr(scenario).encode()).hexdigest()[:8]}.toml"
    write_scenario(scenario, path)
    return str(path)


def _is_in_turn(registry: Registry, spec: str) -> bool:
    first, *others = parts_of(registry, spec)
    return bool(others) and any(entry.plugin.name == split_spec(first)[0] for entry in registry.of_kind("mechanism"))


def _plugins(registry: Registry, choice: str | Plugin | type[Plugin]) -> list[tuple[str, Plugin]]:
    if isinstance(choice, str) and _is_in_turn(registry, choice):
        return [choose(registry, "mechanism", choice)]
    if isinstance(choice, str):
        kinds = dict.fromkeys(entry.plugin.kind for entry in registry.named(split_spec(choice)[0]))
        return [choose(registry, kind, choice) for kind in kinds]
    if getattr(choice, "kind", None) not in SUBJECTS:
        raise InputError(f"expected a plugin's name, class or object, not {choice!r}")
    return [choose(registry, choice.kind, choice)]


def _first_failure(
    test: Check, cases: Mapping[str, Scenario], shrink: bool, seconds: float | None
) -> tuple[str, Scenario, BaseException] | None:
    for case, scenario in cases.items():
        error = _fault(test, scenario, seconds)
        if error and (isinstance(error, Overrun) or not shrink):
            return case, scenario, error
        if error:
            small = scenarios.shrink(scenario, lambda smaller: _fault(test, smaller, seconds) is not None)
            return case, small, _fault(test, small, seconds) or error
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
    given = None if network is None else draw(choose_network(registry, network)[1], Chance(0, 0)).unfolded
    seconds = Workers(timeout=timeout).timeout or (USUAL_TIMEOUT if given is None else None)
    rows, tracebacks = [], []
    load_all()
    for spec, checked in _plugins(registry, plugin):
        files = flags("--plugin", provenance.plugin_files(registry, single_plugins([checked, *route_choosers])))
        for name, test, cases in _checks(SUBJECTS[checked.kind](checked), given):
            if progress:
                print(f"Checking {spec}: {name}", file=sys.stderr, flush=True)
            takes_scenarios = checked.kind != "network"
            failure = _first_failure(test, cases, takes_scenarios and given is None, seconds)
            row: dict[str, Any] = {"plugin": f"{checked.kind} {spec}", "check": name, "passed": not failure}
            rows.append(row | {"error": None, "file": None, "replay": None})
            if failure:
                case, scenario, error = failure
                saved = [_save(scenario, Path(save_to), checked)] if takes_scenarios else []
                rows[-1]["error"] = f"on {case}: {_message(error)}" if takes_scenarios else _message(error)
                rows[-1]["file"] = saved[0] if saved else None
                limit = flags("--timeout", [f"{seconds:g}"] if isinstance(error, Overrun) else [])
                rows[-1]["replay"] = command_line("check", spec, *flags("--network", saved), *files, *limit)
                tracebacks.append("".join(traceback.format_exception(error)))
                if getattr(test, "func", None) is common.runs or isinstance(error, Overrun):
                    break  # every later check would fail for the same cause
    return CheckReport(rows, "".join(tracebacks[:1]))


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
