"""The record of what a study was made from."""

import hashlib
import importlib.metadata
import json
import os
import platform
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import attrs

from pipecap.auction.breakdowns import BY_PERIOD, Measure
from pipecap.auction.chance import Chance
from pipecap.auction.lineup import spec_of_mix
from pipecap.auction.plan import Plan
from pipecap.auction.referee import draw
from pipecap.discovery.registry import Origin, Registry
from pipecap.files import folders
from pipecap.files.changes import changed_cells
from pipecap.files.changes.idle import warn_of_idle_changes
from pipecap.files.storage import expanded
from pipecap.files.tables import flatten
from pipecap.interfaces import Plugin
from pipecap.interfaces.network import FixedNetwork
from pipecap.interfaces.plugin import options_of, spec_of
from pipecap.model import Grid, Scenario
from pipecap.model.money import money_unit
from pipecap.model.periods import volume_unit
from pipecap.model.units import amount_in
from pipecap.store.design import Point

LIBRARIES = ("pipecap", "numpy", "scipy", "numba", "highspy")


def origins(registry: Registry, plugins: Iterable[Plugin]) -> list[Origin]:
    return [origin for origin in dict.fromkeys(registry.origin_of(type(plugin)) for plugin in plugins) if origin]


@cache
def library_versions() -> dict[str, str]:
    return {name: importlib.metadata.version(name) for name in LIBRARIES} | {"python": platform.python_version()}


def versions(registry: Registry, plugins: Iterable[Plugin]) -> dict[str, str]:
    return library_versions() | {
        origin.package: origin.version for origin in origins(registry, plugins) if not origin.is_file
    }


def plugin_files(registry: Registry, plugins: Iterable[Plugin]) -> dict[str, str]:
    return {origin.package: origin.version for origin in origins(registry, plugins) if origin.is_file}


def input_files(plan: Plan) -> dict[str, str]:
    """The digest of each file that the network is, or that one of its options or a change names."""
    if isinstance(plan.network, FixedNetwork):
        names: list[object] = [plan.network_spec]
    else:
        names = [getattr(plan.network, field.name) for field in options_of(type(plan.network)).values()]
    names += [change.label for change in plan.changes]

    paths = [expanded(name) for name in names if name and isinstance(name, str | os.PathLike)]
    files = [file for path in paths if os.path.exists(path) for file in _data_files(path)]
    return {str(file): hashlib.sha256(file.read_bytes()).hexdigest() for file in files}


def _data_files(path: Path) -> list[Path]:
    """The file itself, or the tables and maps in a folder."""
    if path.is_dir():
        files = [file for file in sorted(path.iterdir()) if file.suffix.lower() in (*folders.SUFFIXES, ".geojson")]
    else:
        files = [path]
    return [file for file in files if file.is_file() and not file.name.startswith("._")]


def own_name(scenario: Scenario, registry: Registry) -> str:
    """The name that a user gave it. That of a network says less than the network's spec."""
    return "" if any(entry.plugin.name == scenario.name for entry in registry.of_kind("network")) else scenario.name


def changed_by(plan: Plan, index: int = 0) -> list[dict[str, Any]]:
    """The cells that the plan's changes alter in one scenario."""
    if not plan.changes:
        return []
    scenario = draw(plan.network, Chance(plan.seed, index))
    cells = list(changed_cells(scenario, plan.changes))
    warn_of_idle_changes(scenario, plan.changes, cells, [f"{key}={value}" for key, value in plan.setting.items()])
    return cells


def _content(scenario: Scenario) -> str:
    """A scenario as text. It leaves out the limit on routes, so that its digest is the one that format 1 gave."""
    without_limit = attrs.evolve(scenario, grid=attrs.evolve(scenario.grid, routes=None))
    content = json.dumps(flatten(without_limit, False), sort_keys=True)
    if year := scenario.grid.folded:
        content += repr(year.storages) + str(year.cyclic)
        content += "".join(repr(sale) for sale in year.calendar)
        content += "".join(repr((storage.id, storage.start)) for storage in year.storages if storage.start)
    return content


def _digest(content: str) -> str:
    return hashlib.sha256(content.encode()).hexdigest()


def _without_units(scenario: Scenario) -> Scenario:
    year = scenario.grid.folded
    quantity_unit = volume_unit("", year.periods) if year else ""
    return attrs.evolve(scenario, grid=attrs.evolve(scenario.grid, quantity_unit=quantity_unit, price_unit=""))


def describe_point(plan: Plan, first: Scenario | None) -> Point:
    """The record of one plan, whose `first` scenario is None if it could not be drawn."""
    content = plan.network_spec if first is None else _content(first)
    return Point(
        setting=dict(plan.setting),
        network=plan.network_spec,
        entrants=[spec_of(mechanism) for mechanism in plan.entrants.values()],
        bidders=[str(attrs.evolve(role, spec=spec_of_mix(role.mix))) for role in plan.roles],
        full_specs=[spec_of(plugin, full=True) for plugin in plan.plugins() if not isinstance(plugin, FixedNetwork)],
        digest=_digest(content),
        digest_without_units=_digest(_content(_without_units(first))) if first and input_files(plan) else "",
        routes=None if first is None else first.grid.routes,
        changes=[change.label for change in plan.changes],
        touched=[] if first is None else changed_by(plan),
    )


def with_units(measures: Iterable[Measure], grid: Grid | None) -> list[Measure]:
    """The measures with the grid's own units in place of words such as "money"."""
    units = {
        "money": money_unit(grid),
        "quantity": (grid and grid.quantity_unit) or "quantity units",
        "rate": (grid and (grid.folded or grid).quantity_unit) or "quantity units",
        "stock": (grid and amount_in((grid.folded or grid).quantity_unit)) or "quantity units",
        "price": (grid and grid.price_unit) or "price units",
    }

    def unit_of(measure: Measure) -> str:
        if measure.unit in ("rate", "stock") and measure not in BY_PERIOD:
            return measure.unit  # a user's metric that has these words for units means something else
        return units.get(measure.unit, measure.unit)

    return [attrs.evolve(measure, unit=unit_of(measure)) for measure in measures]
