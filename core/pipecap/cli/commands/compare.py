from collections.abc import Sequence
from pathlib import Path

from pipecap import api
from pipecap.cli import options
from pipecap.cli.output import emit


def compare(
    specs: options.Specs,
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
    """Play mechanisms on the same scenarios, and compare them.

    \b
    Examples:
      pipecap compare aca cca
      pipecap compare aca cca --equilibrium
      pipecap compare aca cca --network europe --by participant
      pipecap compare aca aca:rounds=1 --network paper-20 -n 200
      pipecap compare aca cca --out study.db --format latex
    """
    result = api.compare(
        specs,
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
