"""From plans to a finished study: describe it, resume it, play it and store it."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Protocol, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.auction.breakdowns import Measure
from pipecap.auction.chance import Chance
from pipecap.auction.controls import CONTROLS
from pipecap.auction.lineup import Role
from pipecap.auction.plan import Plan, Result, whole_number
from pipecap.discovery.registry import Registry
from pipecap.errors import PluginError
from pipecap.solvers.kernels import load_usual
from pipecap.stdout import diverted
from pipecap.store.design import Request
from pipecap.store.provenance import with_units
from pipecap.store.records import DONE, MAIN_LAYER, TRUTHFUL_LAYER, Equilibrium, Study, layer_of_search
from pipecap.store.resumption import recheck_profile, resume
from pipecap.store.study_file import Store, point_of_control
from pipecap.study.description import DescribedSearch, describe_study
from pipecap.study.progress import Advance, progress_bar
from pipecap.workers.batches import batches
from pipecap.workers.dispatcher import Dispatcher, Workers
from pipecap.workers.tasks import Task

DEFAULT_SCENARIOS = 1000
MOST_SCENARIOS = 10_000_000

Roles: TypeAlias = tuple[Role, ...]
Profiles: TypeAlias = dict[tuple[int, int], list[Roles]]
"""By point and entrant, the roles of each profile. The entrant's result is their mean."""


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
    """False if the code may have changed, so that stored trials and profiles are checked."""


class Search(DescribedSearch, Protocol):
    """What the runner needs of a search for equilibria."""

    def find(
        self, plan: Plan, point: int, entrant: int, run: StudyRun, advance: Advance
    ) -> tuple[Equilibrium, list[Roles]]:
        """The equilibrium, and the roles where each search ended."""


def run_study(
    plans: Sequence[Plan],
    registry: Registry,
    request: Request,
    arguments: Sequence[str],
    scenarios: int | None,
    running: Running,
    search: Search | None = None,
    *,
    controls: bool = False,
) -> Study:
    """Play whatever the study's file does not hold yet, and return the whole study.

    `arguments` is the command line that stands for the plans, less the seed and the plugin files.
    """
    if scenarios is not None:
        scenarios = whole_number("the number of scenarios", scenarios, 1, MOST_SCENARIOS)
    scenarios_if_random = scenarios or running.usual_scenarios
    scenarios_if_fixed = scenarios or 1

    with diverted(), ExitStack() as stack:
        control_plans = [plan.under(control) for control in CONTROLS for plan in plans] if controls else []
        dispatcher = stack.enter_context(closing(Dispatcher([*plans, *control_plans], registry, running.workers)))
        load_usual()  # the kernels, on two cores, before the first draw would compile a part of them on one
        design, versions = describe_study(plans, registry, request, arguments, dispatcher, search)
        study = Study(design, scenarios_if_random if design.random else scenarios_if_fixed, versions)

        store = None
        is_same_code = True
        if running.out:
            store = stack.enter_context(closing(Store(Path(running.out), create=True)))
            is_same_code = resume(store, study, dispatcher)
        run = StudyRun(dispatcher, store, design.random, running.progress, trusts_store=is_same_code)

        if search:
            study = _play_at_equilibrium(study, plans, search, run, scenarios_if_random)
        elif any(role.profile for role in plans[0].roles):
            _play_profiles(study, run, _given_profiles(plans))
        else:
            _play_missing(study, run, MAIN_LAYER)

        if controls:
            _play_controls(study, plans[0], run)
        else:
            study.controls.clear()  # any that the file holds stay there
    return study


def _play_controls(study: Study, plan: Plan, run: StudyRun) -> None:
    """Play the placebo and, where nothing is random, the nudged copies. Both take the bidders as given."""
    study.add_control("placebo", _placebo_metrics(plan))
    is_mean_of_profiles = any(role.profile for role in plan.roles)
    if not (run.random or is_mean_of_profiles):
        study.add_control("nudge", study.design.metrics)
    if run.store:
        run.store.remember_controls(study)

    points = len(study.design.points)
    for control, played in study.controls.items():
        first_plan = points * (1 + CONTROLS.index(control))  # the dispatcher has their plans after the study's own
        missing = played.state != DONE
        tasks = (attrs.evolve(task, point=first_plan + task.point) for task in batches(missing))
        for plan_number, results in _with_progress(run, control.capitalize(), tasks, missing):
            point = plan_number - first_plan
            scores_alone = [attrs.evolve(result, notes=(), snapshot=None) for result in results]
            _keep(run, played, point, point_of_control(control, point, points), scores_alone)


def _placebo_metrics(plan: Plan) -> list[Measure]:
    try:
        grid = plan.draw(Chance(plan.seed, 0)).scenario.grid
    except PluginError:  # the study has recorded that
        grid = None
    return with_units(plan.under("placebo").columns(), grid)


def _given_profiles(plans: Sequence[Plan]) -> Profiles:
    """The numbered profiles that `--bidder` has given."""
    profiles = {}
    for point, plan in enumerate(plans):
        for entrant in range(len(plan.entrants)):
            profiles[point, entrant] = [plan.roles_of(entrant, number) for number in plan.profiles_of(entrant)]
    return profiles


def _play_at_equilibrium(
    study: Study, plans: Sequence[Plan], search: Search, run: StudyRun, scenarios_if_random: int
) -> Study:
    """Search for each entrant's equilibrium, and play the scenarios both truthfully and there."""
    equilibria = {}
    profiles: Profiles = {}
    for point, plan in enumerate(plans):
        for entrant, label in enumerate(plan.entrants):
            with progress_bar(f"Search for {label}", 100, run.progress, is_percent=True) as advance:
                equilibrium, roles = search.find(plan, point, entrant, run, advance)
            equilibria[point, entrant] = equilibrium
            profiles[point, entrant] = roles
            if run.store:
                run.store.remember(f"equilibrium {point} {entrant}", attrs.asdict(equilibrium))

    if not run.random and _has_a_mix(profiles):
        study = _made_random(study, scenarios_if_random, run.store)
    study.equilibria = equilibria
    _play_missing(study, run, TRUTHFUL_LAYER)
    _play_profiles(study, run, profiles)
    return study


def _has_a_mix(profiles: Profiles) -> bool:
    return any(len(role.mix) > 1 for own in profiles.values() for roles in own for role in roles)


def _made_random(study: Study, scenarios: int, store: Store | None) -> Study:
    """The study with many scenarios. A fixed market needs them too, once a mix draws lots."""
    study = Study(attrs.evolve(study.design, random=True), scenarios, study.versions)
    if store:
        store.renew(study.design, ())
        store.extend(study)
        store.fill(study)
    return study


def _play_profiles(study: Study, run: StudyRun, profiles: Profiles) -> None:
    """Let every profile play every scenario. An entrant may have fewer profiles than another."""
    for number in range(max(len(own) for own in profiles.values())):
        roles = {key: own[number] for key, own in profiles.items() if number < len(own)}
        if run.store and not run.trusts_store:
            recheck_profile(run.store, study.layer(layer_of_search(number)), run.dispatcher, roles)
        _play_missing(study, run, layer_of_search(number), roles)


def _play_missing(
    study: Study, run: StudyRun, layer: int, roles: Mapping[tuple[int, int], Roles] | None = None
) -> None:
    """Play and store the auctions that one layer lacks. With `roles` by point and entrant, only those play."""
    played = study.layer(layer)
    missing = played.state != DONE
    points, _, entrants = missing.shape
    if roles:
        for point, entrant in np.ndindex(points, entrants):
            if (point, entrant) not in roles:
                missing[point, :, entrant] = False
    for point, results in _with_progress(run, "Scenarios", batches(missing, roles), missing):
        _keep(run, played, point, layer * points + point, results)  # each layer follows as further points


def _with_progress(
    run: StudyRun, title: str, tasks: Iterable[Task], missing: NDArray[np.bool_]
) -> Iterator[tuple[int, list[Result]]]:
    """Play the tasks for the `missing` auctions, and yield each one's plan number and results."""
    if not missing.any():
        return
    entrants = missing.shape[-1]
    with progress_bar(title, missing.size / entrants, run.progress) as advance:
        advance((~missing).sum() / entrants)
        for task, results in run.dispatcher.play(tasks, int(missing.any(axis=2).sum())):
            yield task.point, results
            advance(len(results) / entrants)


def _keep(run: StudyRun, played: Study, point: int, stored_point: int, results: Sequence[Result]) -> None:
    for result in results:
        played.add(point, result)
    if run.store:
        run.store.save(stored_point, results)
