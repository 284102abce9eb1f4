"""From plans to a finished study: describe it, resume it, play it and store it."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Protocol

import attrs

from pipecap.auction.breakdowns import measures_of
from pipecap.auction.chance import Chance
from pipecap.auction.lineup import Role, line_up
from pipecap.auction.plan import Match, Plan, whole_number
from pipecap.auction.referee import require_playable
from pipecap.discovery.registry import Registry
from pipecap.errors import PluginError
from pipecap.interfaces import Bidder
from pipecap.interfaces.network import FixedNetwork
from pipecap.interfaces.plugin import summary_of
from pipecap.model import Grid, Scenario
from pipecap.stdout import diverted
from pipecap.store import provenance
from pipecap.store.command_lines import flags
from pipecap.store.design import Design
from pipecap.store.records import DONE, Equilibrium, Study
from pipecap.store.resumption import resume
from pipecap.store.study_file import Store
from pipecap.workers.batches import batches
from pipecap.workers.dispatcher import Dispatcher, Workers

DEFAULT_SCENARIOS = 1000
MOST_SCENARIOS = 10_000_000

Advance = Callable[[float], None]


class Search(Protocol):
    """What the runner needs of a search for equilibria."""

    @property
    def bidders(self) -> list[Bidder]: ...

    def arguments(self) -> list[str]: ...

    def find(
        self,
        plan: Plan,
        point: int,
        entrant: int,
        random: bool,
        dispatcher: Dispatcher,
        store: Store | None,
        advance: Advance,
    ) -> tuple[Equilibrium, tuple[Role, ...]]: ...


def _first_look(plan: Plan, point: int, dispatcher: Dispatcher, search: Search | None) -> tuple[Scenario | None, bool]:
    """The first scenario, and whether anything is random. Bad input shows here, before any worker starts."""
    chance = Chance(plan.seed, 0)
    with suppress(PluginError):  # the run itself will record it
        scenario = plan.draw(chance)
        require_playable(scenario.grid, len(scenario.participants))
        line_up(plan.roles, scenario, chance)
        if chance.was_used:
            return scenario, True
        casts = [None, *((Role("", bidder, None), *plan.roles[1:]) for bidder in (search.bidders if search else ()))]
        matches = [Match(0, entrant, roles) for roles in casts for entrant in range(len(plan.entrants))]
        return scenario, any(result.random for result in dispatcher.play_here(point, matches))
    return None, chance.was_used


def _lasting_labels(plan: Plan, grid: Grid) -> dict[str, str]:
    with suppress(PluginError):
        if all(plan.draw(Chance(plan.seed, index)).grid.labels == grid.labels for index in (1, 2, 3)):
            return grid.labels
    return {}


def _design(
    plans: Sequence[Plan], registry: Registry, arguments: Sequence[str], dispatcher: Dispatcher, search: Search | None
) -> tuple[Design, dict[str, str]]:
    """The design, and the versions of the packages."""
    plugins = [plugin for plan in plans for plugin in plan.plugins()] + (search.bidders if search else [])
    code = provenance.code_digests(plugins)  # before any of it has run
    looks = [_first_look(plan, point, dispatcher, search) for point, plan in enumerate(plans)]
    scenario, first = looks[0][0], plans[0]
    grid = scenario.grid if scenario else None
    hubs = any(drawn and drawn.grid.trading == "hubs" for drawn, _ in looks)
    files = provenance.plugin_files(registry, plugins)
    described = first.entrants if isinstance(first.network, FixedNetwork) else {**first.entrants, "": first.network}
    design = Design(
        seed=first.seed,
        entrants=list(first.entrants),
        metrics=provenance.with_units(first.columns(), grid),
        points=[provenance.describe_point(plan, drawn) for plan, (drawn, _) in zip(plans, looks, strict=True)],
        random=any(random for _, random in looks),
        arguments=[
            *arguments,
            *(search.arguments() if search else ()),
            *flags("--plugin", files),
            "--seed",
            str(first.seed),
        ],
        plugin_files=files,
        input_files={path: digest for plan in plans for path, digest in provenance.input_files(plan).items()},
        breakdowns=provenance.with_units(measures_of(first.by, hubs), grid),
        meanings={label: summary_of(plugin) for label, plugin in described.items()},
        labels=_lasting_labels(first, grid) if first.by and grid else {},
        code=code,
        search=search.arguments() if search else None,
    )
    return design, provenance.versions(registry, plugins)


@contextmanager
def _progress_bar(title: str, total: float | None, wanted: bool) -> Iterator[Advance]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    if not (wanted and console.is_terminal and total != 1):
        yield lambda amount: None
        return
    with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console, transient=True) as bar:
        task = bar.add_task(title.replace("[", r"\["), total=total)
        yield lambda amount: bar.advance(task, amount)


def _play_missing(
    study: Study,
    dispatcher: Dispatcher,
    store: Store | None,
    progress: bool,
    *,
    first_point: int = 0,
    roles: Mapping[tuple[int, int], tuple[Role, ...]] | None = None,
) -> None:
    missing, entrants = study.state != DONE, len(study.design.entrants)
    if not missing.any():
        return
    with _progress_bar("Scenarios", missing.size / entrants, progress) as advance:
        advance((~missing).sum() / entrants)
        for task, results in dispatcher.play(batches(missing, roles), int(missing.any(axis=2).sum())):
            for result in results:
                study.add(task.point, result)
            if store:
                store.save(first_point + task.point, results)
            advance(len(results) / entrants)


def _search_all(
    study: Study, plans: Sequence[Plan], search: Search, dispatcher: Dispatcher, store: Store | None, progress: bool
) -> dict[tuple[int, int], tuple[Role, ...]]:
    """Each entrant's roles at equilibrium. A search that is stored replays from its stored trials, at no cost."""
    roles = {}
    for point, plan in enumerate(plans):
        for entrant, label in enumerate(plan.entrants):
            with _progress_bar(f"Search for {label}, %", 100, progress) as advance:
                found = search.find(plan, point, entrant, study.design.random, dispatcher, store, advance)
                study.equilibria[point, entrant], roles[point, entrant] = found
            if store:
                store.remember(f"equilibrium {point} {entrant}", attrs.asdict(study.equilibria[point, entrant]))
    return roles


def run_study(
    plans: Sequence[Plan],
    registry: Registry,
    arguments: Sequence[str],
    *,
    scenarios: int | None,
    workers: Workers,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
    search: Search | None = None,
    usual_scenarios: int = DEFAULT_SCENARIOS,
) -> Study:
    """`arguments` is the command line that stands for the plans, less the seed and the plugin files."""
    if scenarios is not None:
        scenarios = whole_number("the number of scenarios", scenarios, 1, MOST_SCENARIOS)
    with diverted(), ExitStack() as stack:
        dispatcher = stack.enter_context(closing(Dispatcher(plans, registry, workers)))
        design, versions = _design(plans, registry, arguments, dispatcher, search)
        study = Study(design, scenarios or (usual_scenarios if design.random else 1), versions)
        store = stack.enter_context(closing(Store(Path(out), create=True))) if out else None
        if store:
            resume(store, study, dispatcher)
        roles = None
        if search and study.truthful:
            roles = _search_all(study, plans, search, dispatcher, store, progress)
            _play_missing(study.truthful, dispatcher, store, progress, first_point=len(plans))
        _play_missing(study, dispatcher, store, progress, roles=roles)
    return study
