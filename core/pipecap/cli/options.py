"""The arguments and options that commands share, so that they read alike everywhere."""

import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pipecap.errors import InputError, unknown
from pipecap.results.report import FORMATS
from pipecap.store.design import WHOLES


def _known_format(value: str) -> str:
    if value not in FORMATS:
        raise InputError(unknown("format", value, FORMATS))
    return value


def _report_file(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in (".html", ".htm", ".xlsx"):
        raise InputError(f"--report {path}: the name must end in .html or .xlsx")
    return path


def parse_axes(settings: Iterable[str]) -> dict[str, list[str]]:
    """The values of each option that --vary names."""
    axes: dict[str, list[str]] = {}
    for setting in settings:
        is_whole = setting.partition("=")[0].strip() in WHOLES
        key, _, values = (part.strip() for part in (setting.partition("=") if is_whole else setting.rpartition("=")))
        if not key:
            raise InputError(f"--vary {setting!r}: expected TARGET.OPTION=VALUE,VALUE, such as network.nodes=6,9,15")
        if key in axes:
            raise InputError(f"--vary: {key} is given twice")
        # A comma before `option=` lies within one spec, as in `europe:periods=months,start=Oct`.
        axes[key] = [value.strip() for value in re.split(r",(?![\w-]+=)" if is_whole else ",", values)]
    return axes


def _option(kind: Any, flags: str, metavar: str | None, help: str, panel: str | None = None) -> Any:
    return Annotated[kind, Option(*flags.split(), metavar=metavar, help=help, rich_help_panel=panel)]


# The panels of the help.
_RUNNING = "Running"
_OUTPUT = "Output"
_SEARCH = "Equilibrium"

_MANY = list[str] | None
_SCENARIOS = "How many scenarios: 1,000, or one where nothing is random."
_CHANGES = "TABLE.NAME.COLUMN=VALUE, a setting such as trading=hubs, or a file with some rows. Repeatable."
_BIDDERS = (
    "A strategy for all (truthful by default), or for names joined by +, largest or a share such as 30%."
    " ENTRANT/SPEC is for one entrant alone. Repeatable."
)
_METRICS = "A metric or a group (default, accounts, fairness, losses, market, secondary, all), in place of the default."
_VARY = (
    "TARGET is network, bidder, a mechanism, or a change's TABLE.NAME. network=A,B and bidder=A,B vary them whole."
    " Repeat it for a grid."
)
_SPECS = "Mechanisms, each as name, name:key=value,key=value or LABEL=name."
_running = partial(Option, rich_help_panel=_RUNNING)
_output = partial(Option, rich_help_panel=_OUTPUT)

Scenarios = Annotated[int | None, Option("--scenarios", "-n", metavar="N", help=_SCENARIOS)]
Seed = Annotated[int, Option("--seed", metavar="S", help="The seed of all randomness.")]
Index = Annotated[int, Option("--index", metavar="I", help="Which of the seed's scenarios, from 0.")]
Changes = Annotated[list[str] | None, Option("--change", metavar="CHANGE", help=_CHANGES)]
Jobs = Annotated[int | None, _running("--jobs", "-j", metavar="J", help="Local processes: all cores by default.")]
Scheduler = Annotated[str | None, _running("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")]
Format = Annotated[str, _output("--format", metavar="F", help=", ".join(FORMATS) + ".", callback=_known_format)]
ReportFile = Annotated[
    Path | None,
    _output("--report", metavar="FILE", help="Also write a page (.html) or a workbook (.xlsx).", callback=_report_file),
]
Figures = Annotated[Path | None, _output("--figures", metavar="DIR", help="Also save the figures as PDF and SVG.")]
Title = Annotated[str, _output("--title", metavar="TEXT", help="The heading of the result.")]
PluginFiles = Annotated[
    list[Path] | None, _running("--plugin", metavar="FILE.py", help="Load plugins from a single file. Repeatable.")
]
Debug = Annotated[bool, _running("--debug", help="Show tracebacks.")]
Encoding = _option(str | None, "--encoding", "CODE", "The code page of files that are not Unicode.", _RUNNING)

REPEATABLE: dict[str, Any] = {
    "vary": _option(_MANY, "--vary", "TARGET.OPTION=V,V", _VARY),
    "changes": Changes,
    "bidders": _option(_MANY, "--bidder", "SPEC[@WHO]", _BIDDERS),
    "metrics": _option(_MANY, "--metric", "NAME", f"{_METRICS} Repeatable."),
    "by": _option(
        _MANY, "--by", "WHAT", "Results by participant, node, operator, product, period or sale. Repeatable."
    ),
    "strategies": _option(_MANY, "--strategy", "SPEC", "A bidder to tune, in place of adaptive. Repeatable.", _SEARCH),
    "deviations": _option(_MANY, "--deviation", "SPEC", "A bidder to measure regret against too. Repeatable.", _SEARCH),
}
BY_PARAMETER: dict[str, Any] = REPEATABLE | {
    "mechanisms": Annotated[list[str], Argument(metavar="SPEC", help=_SPECS)],
    "mechanism": Annotated[str, Argument(metavar="SPEC", help="A mechanism, as name or name:key=value,key=value.")],
    "network": _option(str, "--network", "NETWORK", "A network's spec, or a scenario's path."),
    "trace": _option(bool, "--trace", None, "Show the clock's steps, or the bids and their acceptance."),
    "only": _option(str | None, "--only", "NAME", "Show the trace of one pipeline or participant alone."),
    "controls": _option(bool, "--controls", None, "Also play a placebo and, on one scenario, nudged copies."),
    "ring": _option(int, "--ring", "SIZE", "How many participants act together."),
    "equilibrium": _option(bool, "--equilibrium", None, "Compare the entrants once bidders have adapted.", _SEARCH),
    "verify": _option(bool, "--verify", None, "Measure the regret of the bidders as given, with no search.", _SEARCH),
    "effort": _option(float, "--effort", "X", "A factor on the length of the search.", _SEARCH),
    "timeout": _option(float | None, "--timeout", "SECONDS", "Count an auction that takes longer as failed.", _RUNNING),
    "out": _option(Path | None, "--out", "STUDY.db", "Store results here as they come, and resume.", _RUNNING),
    "scenarios": Scenarios,
    "seed": Seed,
    "index": Index,
    "jobs": Jobs,
    "scheduler": Scheduler,
    "title": Title,
    "format": Format,
    "report": ReportFile,
    "figures": Figures,
}
"""The option for each parameter of the API."""
TO_EXPLOIT = {
    "scenarios": _option(int | None, "--scenarios -n", "N", "How many scenarios: 50, 10 for rings, or one if fixed."),
    "deviations": _option(_MANY, "--deviation", "SPEC", "A bidder to try, in place of the usual ones. Repeatable."),
}
TO_EXPLAIN = {
    "scenarios": _option(int | None, "--scenarios -n", "N", "How many scenarios to choose from: 1,000 by default."),
    "index": _option(int | None, "--index", "I", "Take this one of the seed's scenarios, from 0."),
    "worst": _option(bool, "--worst", None, "Take the scenario with the largest gap."),
}
TO_CHECK = {
    "plugin": Annotated[str, Argument(metavar="NAME", help="A plugin's name, with options if you like.")],
    "network": _option(str | None, "--network", "NETWORK", "Check on this scenario alone, as in a replay."),
    "timeout": _option(float | None, "--timeout", "SECONDS", "Stop a check that takes longer on one scenario."),
}
