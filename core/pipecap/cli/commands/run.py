from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from pipecap import api
from pipecap.cli import options
from pipecap.cli.output import emit


def run(
    spec: Annotated[str, typer.Argument(metavar="SPEC", help="A mechanism, as name or name:key=value,key=value.")],
    network: options.NetworkOption = api.DEFAULT_NETWORK,
    changes: options.Changes = None,
    seed: options.Seed = 0,
    index: options.Index = 0,
    bidders: options.Bidders = None,
    metrics: options.Metrics = None,
    trace: Annotated[
        bool, typer.Option("--trace", help="Show the clock's steps, or the bids and their acceptance.")
    ] = False,
    format: options.Format = "table",
    report: options.ReportFile = None,
    figures: options.Figures = None,
    plugins: Sequence[Path] = (),
) -> None:
    """Play one auction, and show each participant's rights, payment, costs and utility.

    \b
    Examples:
      pipecap run aca --network paper-example --trace
      pipecap run cca:routes=3 --network paper-20 --index 7
    """
    result = api.run(
        spec,
        network,
        changes=changes or (),
        seed=seed,
        index=index,
        bidders=bidders or (),
        metrics=metrics or api.DEFAULT_METRICS,
        trace=trace,
        plugins=plugins,
    )
    emit(result, format, report, figures)
