"""Describing a study before it is played: its design, as the study file keeps it."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple, Protocol

from pipecap.auction.breakdowns import measures_of
from pipecap.auction.chance import Chance
from pipecap.auction.lineup import Role, line_up
from pipecap.auction.plan import Match, Plan
from pipecap.discovery.registry import Registry
from pipecap.errors import InputError, PluginError, warn
from pipecap.interfaces import Bidder
from pipecap.interfaces.in_turn import stage_names, stages_of
from pipecap.interfaces.network import FixedNetwork
from pipecap.interfaces.plugin import summary_of
from pipecap.model import Grid, Scenario
from pipecap.model.money import money_unit
from pipecap.model.sale import sales_of
from pipecap.store import provenance
from pipecap.store.command_lines import flags
from pipecap.store.design import BEFORE, WHEN, Design, Point, Request
from pipecap.store.fingerprints import code_digests
from pipecap.workers.dispatcher import Dispatcher


class DescribedSearch(Protocol):
    """What a design records of a search for equilibria."""

    @property
    def bidders(self) -> list[Bidder]: ...

    @property
    def only_verifies(self) -> bool: ...

    def arguments(self) -> list[str]: ...

    def identity(self) -> list[str]: ...


class _FirstLook(NamedTuple):
    scenario: Scenario | None
    """The first one, or None if it could not be drawn."""
    is_random: bool


def describe_study(
    plans: Sequence[Plan],
    registry: Registry,
    request: Request,
    arguments: Sequence[str],
    dispatcher: Dispatcher,
    search: DescribedSearch | None,
) -> tuple[Design, dict[str, str]]:
    """The design, and the versions of the packages."""
    search_bidders = search.bidders if search else []
    plugins = [plugin for plan in plans for plugin in plan.plugins()] + search_bidders
    code = code_digests(plans, plugins)  # before any of it has run and imported more
    files = provenance.plugin_files(registry, plugins)

    looks = [_first_look(plan, point, dispatcher, search_bidders) for point, plan in enumerate(plans)]
    _require_networks_alike(plans, looks)
    has_hubs = any(look.scenario and look.scenario.grid.trading == "hubs" for look in looks)
    first = plans[0]
    scenario = looks[0].scenario
    grid = scenario.grid if scenario else None
    grid_for_units = grid if _have_one_unit(looks) else None
    points = [provenance.describe_point(plan, look.scenario) for plan, look in zip(plans, looks, strict=True)]
    _warn_of_equal_points(points)

    search_arguments = search.arguments() if search else []
    design = Design(
        seed=first.seed,
        entrants=list(first.entrants),
        request=request,
        metrics=provenance.with_units(first.columns(), grid_for_units),
        points=points,
        random=any(look.is_random for look in looks),
        arguments=[*arguments, *search_arguments, *flags("--plugin", files), "--seed", str(first.seed)],
        plugin_files=files,
        input_files={path: digest for plan in plans for path, digest in provenance.input_files(plan).items()},
        breakdowns=provenance.with_units(measures_of(first.by, has_hubs), grid_for_units),
        meanings=_meanings(first),
        labels=_lasting_labels(first, grid) if first.by and grid else {},
        periods=_sales_and_periods(first, grid) if grid else [],
        code=code,
        search=search.identity() if search else None,
        averages_searches=True,
        only_verifies=bool(search and search.only_verifies),
        labelled=[label for label, spec in first.specs.items() if label != spec],
        scenario_name=provenance.own_name(scenario, registry) if scenario else "",
    )
    return design, provenance.versions(registry, plugins)


def _first_look(plan: Plan, point: int, dispatcher: Dispatcher, search_bidders: Sequence[Bidder]) -> _FirstLook:
    """Draw the first scenario, and find out whether anything is random. Bad input shows before any worker starts."""
    chance = Chance(plan.seed, 0)
    entrants = range(len(plan.entrants))
    with suppress(PluginError):  # the run itself will record it
        scenario = plan.draw(chance).scenario
        for entrant in entrants:
            line_up(plan.roles_of(entrant), scenario, chance)
        if chance.was_used:
            return _FirstLook(scenario, is_random=True)

        # The scenario is fixed, but a mechanism or a bidder may still draw lots.
        matches = [Match(0, entrant) for entrant in entrants]
        for bidder in search_bidders:
            for_everybody = Role("", ((bidder, 1.0),), None)
            matches += [Match(0, entrant, (for_everybody,)) for entrant in entrants]
        return _FirstLook(scenario, any(result.random for result in dispatcher.play_here(point, matches)))
    return _FirstLook(None, chance.was_used)


def _require_networks_alike(plans: Sequence[Plan], looks: Sequence[_FirstLook]) -> None:
    """A study has one unit for each score and one kind of statistics, so whole networks that are varied must agree."""
    if "network" not in plans[0].setting:
        return
    units = {}
    random = set()
    for plan, look in zip(plans, looks, strict=True):
        if look.scenario:
            units[plan.setting["network"]] = money_unit(look.scenario.grid)
        if look.is_random:
            random.add(plan.setting["network"])
    if len(set(units.values())) > 1:
        each = ", and ".join(f"{network} in {unit}" for network, unit in units.items())
        raise InputError(f"--vary network: one table cannot hold results in different units ({each}). Run each alone.")
    if random and (fixed := [network for network in units if network not in random]):
        raise InputError(
            f"--vary network: {min(random)} is random and {fixed[0]} is one scenario, so they need different tests."
            f" Run each alone, or draw around the second with shocks:base={fixed[0]}."
        )


def _have_one_unit(looks: Sequence[_FirstLook]) -> bool:
    """Whether all points count money alike. If not, warn: a table has one unit, so it must then name none."""
    units = list(dict.fromkeys(money_unit(look.scenario.grid) for look in looks if look.scenario))
    if len(units) > 1:
        warn(f"the settings count in different units ({' and '.join(units)}), so compare only their shares")
    return len(units) <= 1


def _warn_of_equal_points(points: Sequence[Point]) -> None:
    """Name the first two points of a sweep that play the same plugins on the same first scenario."""
    first_with: dict[str, Point] = {}
    for point in points:
        played = repr([point.digest, point.routes, point.full_specs, point.bidders, point.setting.get(WHEN)])
        twin = first_with.setdefault(played, point)
        if twin is not point and point.setting.get(WHEN) != BEFORE:
            differing = [key for key, value in point.setting.items() if value != twin.setting[key]]
            values = [f"{key}={twin.setting[key]} and {point.setting[key]}" for key in differing]
            warn(f"--vary: {', with '.join(values)} give the same scenario")
            return


def _meanings(plan: Plan) -> dict[str, str]:
    """A line on each entrant, and under the empty label one on the network."""
    meanings = {label: summary_of(mechanism) for label, mechanism in plan.entrants.items()}
    if not (isinstance(plan.network, FixedNetwork) or "network" in plan.setting):
        meanings[""] = summary_of(plan.network)
    return meanings


def _lasting_labels(plan: Plan, grid: Grid) -> dict[str, str]:
    """The labels of the grid's products, if the next few scenarios have the same."""
    with suppress(PluginError):
        if all(plan.draw(Chance(plan.seed, index)).scenario.grid.labels == grid.labels for index in (1, 2, 3)):
            return (grid.folded or grid).labels
    return {}


def _sales_and_periods(plan: Plan, grid: Grid) -> list[str]:
    """The names in the order of time: those of the sales, with each stage of any `A+B`, and then of the periods."""
    in_turn = [mechanism for mechanism in plan.entrants.values() if len(stages_of(mechanism)) > 1]
    stages = [name for mechanism in in_turn for name in stage_names(mechanism)]
    if not (grid.folded or stages):
        return []
    sales = [sale.entry_for(stage) for sale in sales_of(grid) for stage in ["", *stages]]
    periods = [period.name for period in (grid.folded or grid).periods]
    return list(dict.fromkeys([*sales, *periods]))
