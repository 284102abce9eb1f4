"""The arguments and options that commands share, so that they read alike everywhere."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pipecap.errors import InputError, unknown
from pipecap.results.report import FORMATS


def _known_format(value: str) -> str:
    if value not in FORMATS:
        raise InputError(unknown("format", value, FORMATS))
    return value


def _html_file(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {path}: the name must end in .html")
    return path


def parse_axes(settings: Iterable[str]) -> dict[str, list[str]]:
    axes: dict[str, list[str]] = {}
    for setting in settings:
        key, _, values = (part.strip() for part in setting.rpartition("="))
        if not key:
            raise InputError(f"--vary {setting!r}: expected TARGET.OPTION=VALUE,VALUE, such as network.nodes=6,9,15")
        if key in axes:
            raise InputError(f"--vary: {key} is given twice")
        axes[key] = [value.strip() for value in values.split(",")]
    return axes


_RUNNING, _OUTPUT, _SEARCH = "Running", "Output", "Equilibrium"

Specs = Annotated[
    list[str], Argument(metavar="SPEC", help="Mechanisms, each as name, name:key=value,key=value or LABEL=name.")
]
Spec = Annotated[str, Argument(metavar="SPEC", help="A mechanism, as name or name:key=value,key=value.")]
NetworkOption = Annotated[str, Option("--network", metavar="NETWORK", help="A network's spec, or a scenario's path.")]
Scenarios = Annotated[
    int | None,
    Option("--scenarios", "-n", metavar="N", help="How many scenarios: 1,000, or one where nothing is random."),
]
Seed = Annotated[int, Option("--seed", metavar="S", help="The seed of all randomness.")]
Index = Annotated[int, Option("--index", metavar="I", help="Which of the seed's scenarios, from 0.")]
Bidders = Annotated[
    list[str] | None,
    Option(
        "--bidder",
        metavar="SPEC[@WHO]",
        help="A strategy for all (truthful by default), or for names joined by +, largest or a share such as 30%."
        " ENTRANT/SPEC is for one entrant alone. Repeatable.",
    ),
]
Metrics = Annotated[
    list[str] | None,
    Option(
        "--metric",
        metavar="NAME",
        help="A metric or a group (default, accounts, fairness, market, secondary, all), in place of the default."
        " Repeatable.",
    ),
]
Changes = Annotated[
    list[str] | None,
    Option(
        "--change",
        metavar="CHANGE",
        help="TABLE.NAME.COLUMN=VALUE, a setting such as trading=hubs, or a file with some rows. Repeatable.",
    ),
]
By = Annotated[
    list[str] | None,
    Option("--by", metavar="WHAT", help="Results by participant, node, operator, product, period or sale. Repeatable."),
]
AtEquilibrium = Annotated[
    bool,
    Option("--equilibrium", help="Let bidders adapt to each entrant, and compare them there.", rich_help_panel=_SEARCH),
]
Strategies = Annotated[
    list[str] | None,
    Option(
        "--strategy",
        metavar="SPEC",
        help="A bidder whose open options are searched, in place of adaptive. Repeatable.",
        rich_help_panel=_SEARCH,
    ),
]
Deviations = Annotated[
    list[str] | None,
    Option(
        "--deviation",
        metavar="SPEC",
        help="A bidder to measure regret against too. Repeatable.",
        rich_help_panel=_SEARCH,
    ),
]
Verify = Annotated[
    bool,
    Option("--verify", help="Measure the regret of the bidders as given, with no search.", rich_help_panel=_SEARCH),
]
Effort = Annotated[
    float, Option("--effort", metavar="X", help="A factor on the length of the search.", rich_help_panel=_SEARCH)
]
Timeout = Annotated[
    float | None,
    Option(
        "--timeout", metavar="SECONDS", help="Count an auction that takes longer as failed.", rich_help_panel=_RUNNING
    ),
]
Jobs = Annotated[
    int | None,
    Option("--jobs", "-j", metavar="J", help="Local processes: all cores by default.", rich_help_panel=_RUNNING),
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.", rich_help_panel=_RUNNING)
]
Out = Annotated[
    Path | None,
    Option("--out", metavar="STUDY.db", help="Store results here as they come, and resume.", rich_help_panel=_RUNNING),
]
Format = Annotated[
    str, Option("--format", metavar="F", help=", ".join(FORMATS) + ".", callback=_known_format, rich_help_panel=_OUTPUT)
]
ReportFile = Annotated[
    Path | None,
    Option(
        "--report",
        metavar="FILE.html",
        help="Also write one self-contained page.",
        callback=_html_file,
        rich_help_panel=_OUTPUT,
    ),
]
Figures = Annotated[
    Path | None,
    Option("--figures", metavar="DIR", help="Also save the figures as PDF and SVG.", rich_help_panel=_OUTPUT),
]
PluginFiles = Annotated[
    list[Path] | None,
    Option(
        "--plugin", metavar="FILE.py", help="Load plugins from a single file. Repeatable.", rich_help_panel=_RUNNING
    ),
]
Encoding = Annotated[
    str | None,
    Option("--encoding", metavar="CODE", help="The code page of files that are not Unicode.", rich_help_panel=_RUNNING),
]
Debug = Annotated[bool, Option("--debug", help="Show tracebacks.", rich_help_panel=_RUNNING)]
Title = Annotated[str, Option("--title", metavar="TEXT", help="The heading of the result.", rich_help_panel=_OUTPUT)]
Trace = Annotated[bool, Option("--trace", help="Show the clock's steps, or the bids and their acceptance.")]
Vary = Annotated[
    list[str] | None,
    Option(
        "--vary",
        metavar="TARGET.OPTION=V,V",
        help="TARGET is network, bidder, a mechanism, or a change's TABLE.NAME. Repeat it for a grid.",
    ),
]
Ring = Annotated[int, Option("--ring", metavar="SIZE", help="How many participants act together.")]
ScenariosToExploit = Annotated[
    int | None, Option("--scenarios", "-n", metavar="N", help="How many scenarios: 50, 10 for rings, or one if fixed.")
]
DeviationsToExploit = Annotated[
    list[str] | None,
    Option("--deviation", metavar="SPEC", help="A bidder to try, in place of the usual ones. Repeatable."),
]

REPEATABLE: dict[str, Any] = {"vary": Vary, "changes": Changes, "bidders": Bidders, "metrics": Metrics, "by": By}
REPEATABLE |= {"strategies": Strategies, "deviations": Deviations}
BY_PARAMETER: dict[str, Any] = {
    **REPEATABLE,
    **{"mechanisms": Specs, "mechanism": Spec, "network": NetworkOption, "scenarios": Scenarios, "seed": Seed},
    **{"index": Index, "trace": Trace, "ring": Ring, "equilibrium": AtEquilibrium, "verify": Verify, "effort": Effort},
    **{"jobs": Jobs, "scheduler": Scheduler, "timeout": Timeout, "out": Out},
    **{"title": Title, "format": Format, "report": ReportFile, "figures": Figures},
}
"""The option for each parameter of the API."""
