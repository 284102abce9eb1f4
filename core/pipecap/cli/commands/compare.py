"""`compare` and `whatif`, which take the same options."""

from collections.abc import Callable, Sequence
from pathlib import Path

from pipecap import api
from pipecap.cli import options
from pipecap.cli.output import emit
from pipecap.results.report import Report


def _command(study: Callable[..., Report], help: str) -> Callable[..., None]:
    def command(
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
        result = study(
            specs,
            network=network,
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

    command.__doc__ = help
    return command


compare = _command(
    api.compare,
    """Play mechanisms on the same scenarios, and compare them.

    \b
    Examples:
      pipecap compare aca cca
      pipecap compare aca cca --equilibrium
      pipecap compare aca cca --network europe --by participant
      pipecap compare aca aca:rounds=1 --network paper-20 -n 200
      pipecap compare aca cca --out study.db --format latex
    """,
)
whatif = _command(
    api.whatif,
    """Play the same scenarios before and after some changes, and show who gains.

    \b
    Examples:
      pipecap whatif cam --network europe --change "sources.RU-UA*.capacity=0"
      pipecap whatif aca cca --change "demand.*.quantity=85%"
      pipecap whatif od --network europe --change midcat.toml --report page.html
    """,
)
