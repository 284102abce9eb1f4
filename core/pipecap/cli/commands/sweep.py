from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from pipecap import api
from pipecap.cli import options
from pipecap.cli.output import emit
from pipecap.study.axes import parse_axes


def sweep(
    specs: options.Specs,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            "--vary",
            metavar="TARGET.OPTION=V,V",
            help="TARGET is network, bidder, a mechanism, or a change's TABLE.NAME. Repeat it for a grid.",
        ),
    ] = None,
    network: options.NetworkOption = api.DEFAULT_NETWORK,
    scenarios: options.Scenarios = None,
    changes: options.Changes = None,
    seed: options.Seed = 0,
    bidders: options.Bidders = None,
    metrics: options.Metrics = None,
    by: options.By = None,
    equilibrium: options.AtEquilibrium = False,
    strategies: options.Strategies = None,
    deviations: options.Deviations = None,
    verify: options.Verify = False,
    effort: options.Effort = 1.0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    timeout: options.Timeout = None,
    out: options.Out = None,
    format: options.Format = "table",
    report: options.ReportFile = None,
    figures: options.Figures = None,
    plugins: Sequence[Path] = (),
) -> None:
    """Compare mechanisms at each value of some options.

    \b
    Examples:
      pipecap sweep aca cca --vary network.nodes=6,9,15 --metric utility
      pipecap sweep aca cca --bidder shade --vary bidder.factor=0.5,1
      pipecap sweep cam --network europe --vary pipelines.UA-SK.capacity=0,1000
    """
    result = api.sweep(
        specs,
        parse_axes(vary or ()),
        network,
        scenarios=scenarios,
        changes=changes or (),
        seed=seed,
        bidders=bidders or (),
        metrics=metrics or api.DEFAULT_METRICS,
        by=by or (),
        equilibrium=equilibrium,
        strategies=strategies or (),
        deviations=deviations or (),
        verify=verify,
        effort=effort,
        jobs=jobs,
        scheduler=scheduler,
        timeout=timeout,
        out=out,
        plugins=plugins,
    )
    emit(result, format, report, figures)
