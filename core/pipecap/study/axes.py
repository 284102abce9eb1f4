"""The plans of a sweep: one for each combination of the varied options."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import attrs

from pipecap.auction.lineup import Role, choose_roles
from pipecap.auction.plan import Plan
from pipecap.discovery.choices import choose_network, parts_of
from pipecap.discovery.registry import in_use
from pipecap.discovery.specs import build, split_spec
from pipecap.errors import InputError, unknown
from pipecap.files.changes import Change, parse_changes
from pipecap.files.schema import SETTINGS, table_for
from pipecap.interfaces import Bidder, Mechanism
from pipecap.interfaces.in_turn import joined, single_plugins, stages_of
from pipecap.interfaces.network import FixedNetwork
from pipecap.interfaces.plugin import name_of, options_of, show_option, spec_of
from pipecap.store.design import WHOLES

MOST_POINTS = 1000

Options: TypeAlias = dict[str, str]


def axes_as_text(vary: Mapping[str, Iterable[object]]) -> dict[str, list[str]]:
    """The values of each varied option, as a spec would have them."""
    if not vary:
        raise InputError("a sweep needs an option to vary, such as --vary network.nodes=6,9,15")
    axes = {}
    for key, given in vary.items():
        values = [given] if isinstance(given, str) else [show_option(value) for value in given]
        if not values or len(set(values)) < len(values):
            raise InputError(f"--vary {key}: give one or more values, each once")
        axes[key] = values
    return axes


def plans_over(plan: Plan, axes: Mapping[str, list[str]]) -> list[Plan]:
    """A plan for each combination of the values."""
    if math.prod(len(values) for values in axes.values()) > MOST_POINTS:
        raise InputError(f"a sweep may have at most {MOST_POINTS:,} points")
    settings = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    return [_plan_at(plan, setting) for setting in settings]


def _plan_at(plan: Plan, setting: dict[str, str]) -> Plan:
    """The plan at one point of the sweep."""
    if "network" in setting:
        spec, network = choose_network(in_use(), setting["network"])
        plan = attrs.evolve(plan, network=network, network_spec=spec)
    if "bidder" in setting:
        plan = attrs.evolve(plan, roles=_with_bidder(plan, setting["bidder"]))
    options, changes = _sorted_by_target(plan, {key: value for key, value in setting.items() if key not in WHOLES})
    if "network" in options:
        plan = _with_network_options(plan, options["network"])
    return attrs.evolve(
        plan,
        roles=_varied_roles(plan, options.get("bidder", {})),
        entrants=_varied_entrants(plan, options),
        changes=plan.changes + changes,
        setting=setting,
    )


def _with_bidder(plan: Plan, spec: str) -> tuple[Role, ...]:
    """The plan's roles with one more. A strategy for everybody takes the place of the plan's own."""
    everybody, *special = choose_roles(in_use(), spec, plan.entrants)
    return (plan.roles[0] if special else everybody, *plan.roles[1:], *special)


def _sorted_by_target(plan: Plan, setting: dict[str, str]) -> tuple[dict[str, Options], tuple[Change, ...]]:
    """A setting's options for each plugin that it names, and its changes to the scenario."""
    mechanism_names = [name_of(type(stage)) for stage in single_plugins(plan.entrants.values())]
    targets = dict.fromkeys(["network", "bidder", *mechanism_names, *plan.entrants])
    options: dict[str, Options] = {}
    changes: tuple[Change, ...] = ()
    for key, value in setting.items():
        target, _, option = key.rpartition(".")
        if target not in targets and _names_scenario_cells(key):
            changes += parse_changes(f"{key}={value}")
        else:
            options.setdefault(target, {})[option.replace("-", "_")] = value

    for target in options:
        if target not in targets:
            raise InputError(
                f"--vary takes TARGET.OPTION=VALUE,VALUE, or a change: {unknown('target', target, targets)}"
            )
    return options, changes


def _names_scenario_cells(key: str) -> bool:
    table, _, _ = key.partition(".")
    return bool(table_for(table) or SETTINGS.column_for(key))


def _with_network_options(plan: Plan, options: Options) -> Plan:
    if isinstance(plan.network, FixedNetwork):
        raise InputError(f"--vary: a file has no options; use --network shocks:base={plan.network_spec}")
    network = build(type(plan.network), options, plan.network)
    return attrs.evolve(plan, network=network, network_spec=spec_of(network))


def _varied_roles(plan: Plan, options: Options) -> tuple[Role, ...]:
    """The plan's roles, with each option set in every bidder that has it."""
    bidders = [bidder for role in plan.roles for bidder, _ in role.mix]
    offered = dict.fromkeys(option for bidder in bidders for option in options_of(type(bidder)))
    for option in options:
        if option not in offered:
            raise InputError(f"--vary bidder: {unknown('option', option, offered)} Choose a --bidder that has it.")

    def varied(bidder: Bidder) -> Bidder:
        own = {option: value for option, value in options.items() if option in options_of(type(bidder))}
        return build(type(bidder), own, bidder) if own else bidder

    roles = []
    for role in plan.roles:
        mix = tuple((varied(bidder), chance) for bidder, chance in role.mix)
        roles.append(attrs.evolve(role, mix=mix))
    return tuple(roles)


def _varied_entrants(plan: Plan, options: dict[str, Options]) -> dict[str, Mechanism]:
    """The plan's entrants, each with the options for its mechanism's name and for its own label."""
    return {label: _varied_entrant(label, plan.specs[label], plan.entrants[label], options) for label in plan.entrants}


def _varied_entrant(label: str, spec: str, mechanism: Mechanism, options: dict[str, Options]) -> Mechanism:
    """In `A+B`, an option for the label goes to each stage that has it."""
    stages = stages_of(mechanism)
    offered = dict.fromkeys(option for stage in stages for option in options_of(type(stage)))
    typed = parts_of(in_use(), spec)
    if len(typed) != len(stages):  # it was given as an object
        typed = [spec_of(stage) for stage in stages]

    varied = []
    for stage, stage_spec in zip(stages, typed, strict=True):
        # An option that no stage has is passed on, so that `build` names it in its error.
        for_label = options.get(label, {}).items()
        own = options.get(name_of(type(stage)), {}) | {
            option: value for option, value in for_label if option in options_of(type(stage)) or option not in offered
        }
        _, in_its_spec = split_spec(stage_spec)
        if clash := sorted(own.keys() & in_its_spec.keys()):
            raise InputError(
                f"--vary: the entrant {label!r} sets {clash[0]} itself, so its label would be false. Drop one."
            )
        varied.append(build(type(stage), own, stage) if own else stage)
    return joined(varied)
