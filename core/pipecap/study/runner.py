"""From plans to a finished study: describe it, resume it, play it and store it."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Protocol

import attrs
import numpy as np

from pipecap.auction.breakdowns import measures_of
from pipecap.auction.chance import Chance
from pipecap.auction.lineup import Role, line_up
from pipecap.auction.plan import Match, Plan, whole_number
from pipecap.discovery.registry import Registry
from pipecap.errors import PluginError
from pipecap.interfaces import Bidder
from pipecap.interfaces.network import FixedNetwork
from pipecap.interfaces.plugin import summary_of
from pipecap.model import Grid, Scenario
from pipecap.solvers.kernels import load_usual
from pipecap.stdout import diverted
from pipecap.store import provenance
from pipecap.store.command_lines import flags
from pipecap.store.design import Design, Request
from pipecap.store.records import DONE, Equilibrium, Study
from pipecap.store.resumption import resume
from pipecap.store.study_file import Store
from pipecap.study.progress import Advance, progress_bar
from pipecap.workers.batches import batches
from pipecap.workers.dispatcher import Dispatcher, Workers

DEFAULT_SCENARIOS = 1000
MOST_SCENARIOS = 10_000_000


@attrs.frozen
class Running:
    """How a study is to be run, which changes no result."""

    workers: Workers
    out: str | os.PathLike[str] | None
    progress: bool
    usual_scenarios: int = DEFAULT_SCENARIOS


@attrs.frozen
class StudyRun:
    """Where a study's auctions are played and stored."""

    dispatcher: Dispatcher
    store: Store | None
    random: bool
    progress: bool
    trusts_store: bool
    """False if the code may have changed, so that stored trials are played again and compared."""


class Search(Protocol):
    """What the runner needs of a search for equilibria."""

    @property
    def bidders(self) -> list[Bidder]: ...

    @property
    def only_verifies(self) -> bool: ...

    def arguments(self) -> list[str]: ...

    def identity(self) -> list[str]: ...

    def find(
        self, plan: Plan, point: int, entrant: int, run: StudyRun, advance: Advance
    ) -> tuple[Equilibrium, list[tuple[Role, ...]]]:
        """The equilibrium, the roles there, and those where other searches ended."""


def _first_look(plan: Plan, point: int, dispatcher: Dispatcher, search: Search | None) -> tuple[Scenario | None, bool]:
    """The first scenario, and whether anything is random. Bad input shows here, before any worker starts."""
    chance = Chance(plan.seed, 0)
    with suppress(PluginError):  # the run itself will record it
        scenario = plan.draw(chance).scenario
        for entrant in range(len(plan.entrants)):
            line_up(plan.roles_of(entrant), scenario, chance)
        if chance.was_used:
            return scenario, True
        casts = [None, *((Role("", ((bidder, 1.0),), None),) for bidder in (search.bidders if search else ()))]
        matches = [Match(0, entrant, roles) for roles in casts for entrant in range(len(plan.entrants))]
        return scenario, any(result.random for result in dispatcher.play_here(point, matches))
    return None, chance.was_used


def _lasting_labels(plan: Plan, grid: Grid) -> dict[str, str]:
    with suppress(PluginError):
        if all(plan.draw(Chance(plan.seed, index)).scenario.grid.labels == grid.labels for index in (1, 2, 3)):
            return (grid.folded or grid).labels
    return {}


def _design(
    plans: Sequence[Plan],
    registry: Registry,
    request: Request,
    arguments: Sequence[str],
    dispatcher: Dispatcher,
    search: Search | None,
) -> tuple[Design, dict[str, str]]:
    """The design, and the versions of the packages."""
    plugins = [plugin for plan in plans for plugin in plan.plugins()] + (search.bidders if search else [])
    code = provenance.source_digests(plugins)  # before any of it has run and imported more
    looks = [_first_look(plan, point, dispatcher, search) for point, plan in enumerate(plans)]
    scenario, first = looks[0][0], plans[0]
    grid = scenario.grid if scenario else None
    year = grid.folded if grid else None
    hubs = any(drawn and drawn.grid.trading == "hubs" for drawn, _ in looks)
    files = provenance.plugin_files(registry, plugins)
    described = first.entrants if isinstance(first.network, FixedNetwork) else {**first.entrants, "": first.network}
    design = Design(
        seed=first.seed,
        entrants=list(first.entrants),
        request=request,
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
        periods=[sale.name for sale in year.calendar] + [period.name for period in year.periods] if year else [],
        code=code,
        search=search.identity() if search else None,
        averages_searches=True,
        only_verifies=bool(search and search.only_verifies),
        labelled=[label for label, spec in first.specs.items() if label != spec],
        scenario_name=provenance.own_name(scenario, registry) if scenario else "",
    )
    return design, provenance.versions(registry, plugins)


def _play_missing(
    study: Study, run: StudyRun, layer: int = 0, roles: Mapping[tuple[int, int], tuple[Role, ...]] | None = None
) -> None:
    """With `roles` by point and entrant, only those that have some play."""
    played, entrants = study.layer(layer), len(study.design.entrants)
    missing = played.state != DONE
    for point, entrant in np.ndindex(len(missing), entrants) if roles else ():
        missing[point, :, entrant] &= (point, entrant) in (roles or ())
    if not missing.any():
        return
    with progress_bar("Scenarios", missing.size / entrants, run.progress) as advance:
        advance((~missing).sum() / entrants)
        for task, results in run.dispatcher.play(batches(missing, roles), int(missing.any(axis=2).sum())):
            for result in results:
                played.add(task.point, result)
            if run.store:
                run.store.save(layer * len(missing) + task.point, results)
            advance(len(results) / entrants)


def _play_profiles(study: Study, run: StudyRun, profiles: Mapping[tuple[int, int], Sequence[tuple[Role, ...]]]) -> None:
    """By point and entrant, the roles of each profile. All of them play every scenario."""
    for number in range(max(map(len, profiles.values()))):
        roles = {key: own[number] for key, own in profiles.items() if number < len(own)}
        _play_missing(study, run, number + 1 if number else 0, roles)


def _play_at_equilibrium(study: Study, plans: Sequence[Plan], search: Search, run: StudyRun, if_random: int) -> Study:
    equilibria, ends = {}, {}
    for point, plan in enumerate(plans):
        for entrant, label in enumerate(plan.entrants):
            with progress_bar(f"Search for {label}, %", 100, run.progress) as advance:
                equilibria[point, entrant], ends[point, entrant] = search.find(plan, point, entrant, run, advance)
            if run.store:
                run.store.remember(f"equilibrium {point} {entrant}", attrs.asdict(equilibria[point, entrant]))
    if not run.random and any(len(role.mix) > 1 for found in ends.values() for roles in found for role in roles):
        study = Study(attrs.evolve(study.design, random=True), if_random, study.versions)  # a mix draws lots
        if run.store:
            run.store.renew(study.design, ())
            run.store.extend(study)
            run.store.fill(study)
    study.equilibria = equilibria
    _play_missing(study, run, 1)
    _play_profiles(study, run, ends)
    return study


def run_study(
    plans: Sequence[Plan],
    registry: Registry,
    request: Request,
    arguments: Sequence[str],
    scenarios: int | None,
    running: Running,
    search: Search | None = None,
) -> Study:
    """`arguments` is the command line that stands for the plans, less the seed and the plugin files."""
    if scenarios is not None:
        scenarios = whole_number("the number of scenarios", scenarios, 1, MOST_SCENARIOS)
    with diverted(), ExitStack() as stack:
        dispatcher = stack.enter_context(closing(Dispatcher(plans, registry, running.workers)))
        load_usual()  # on two cores, before the first draw would compile a part of it on one
        design, versions = _design(plans, registry, request, arguments, dispatcher, search)
        study = Study(design, scenarios or (running.usual_scenarios if design.random else 1), versions)
        store = stack.enter_context(closing(Store(Path(running.out), create=True))) if running.out else None
        is_same_code = store is None or resume(store, study, dispatcher)
        run = StudyRun(dispatcher, store, design.random, running.progress, is_same_code)
        if search:
            return _play_at_equilibrium(study, plans, search, run, scenarios or running.usual_scenarios)
        if any(role.profile for role in plans[0].roles):
            entrants = [(point, entrant) for point in range(len(plans)) for entrant in range(len(design.entrants))]
            given = {
                (at, one): [plans[at].roles_of(one, n) for n in plans[at].profiles_of(one)] for at, one in entrants
            }
            _play_profiles(study, run, given)
        else:
            _play_missing(study, run)
    return study
