"""`pipecap reproduce`: the paper's figures beside ours."""

from pipecap import cli
from pipecap_plugins.commands.reproduce.report import Reproduction
from pipecap_plugins.commands.reproduce.runs import play_study, replay_example


def reproduce(
    scenarios: cli.Scenarios = None,
    seed: cli.Seed = 0,
    jobs: cli.Jobs = None,
    scheduler: cli.Scheduler = None,
    format: cli.Format = "table",
    report: cli.ReportFile = None,
    figures: cli.Figures = None,
) -> None:
    """Repeat the paper's example and study, and judge its conclusions.

    \b
    Examples:
      pipecap reproduce
      pipecap reproduce -n 200 --format markdown
    """
    runs = play_study(scenarios=scenarios, seed=seed, jobs=jobs, scheduler=scheduler)
    cli.emit(Reproduction(replay_example(), runs, seed), format, report, figures)
