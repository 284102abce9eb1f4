"""The plans of a sweep: one for each combination of the varied options."""

import itertools
from collections.abc import Iterable, Mapping

import attrs

from pipecap.auction.plan import Plan
from pipecap.discovery.specs import build, split_spec
from pipecap.errors import InputError, unknown
from pipecap.files.changes import parse_changes
from pipecap.files.schema import SETTINGS, table_for
from pipecap.interfaces import Bidder
from pipecap.interfaces.network import FixedNetwork
from pipecap.interfaces.plugin import name_of, options_of, show_option, spec_of

MOST_POINTS = 1000


def _varied(plan: Plan, setting: dict[str, str]) -> Plan:
    changes: dict[str, dict[str, str]] = {}
    names = {label: name_of(type(mechanism)) for label, mechanism in plan.entrants.items()}
    targets = dict.fromkeys(["network", "bidder", *names.values(), *names])
    for key, value in setting.items():
        target, _, option = key.rpartition(".")
        if target not in targets and (table_for(key.partition(".")[0]) or SETTINGS.column_for(key)):
            plan = attrs.evolve(plan, changes=plan.changes + parse_changes(f"{key}={value}"))
        else:
            changes.setdefault(target, {})[option.replace("-", "_")] = value
    if strange := [target for target in changes if target not in targets]:
        raise InputError(
            f"--vary takes TARGET.OPTION=VALUE,VALUE, or a change: {unknown('target', strange[0], targets)}"
        )

    if "network" in changes:
        if isinstance(plan.network, FixedNetwork):
            raise InputError(f"--vary: a file has no options; use --network shocks:base={plan.network_spec}")
        network = build(type(plan.network), changes["network"], plan.network)
        plan = attrs.evolve(plan, network=network, network_spec=spec_of(network))

    for_bidders = changes.get("bidder", {})
    offered = dict.fromkeys(
        option for role in plan.roles for bidder, _ in role.mix for option in options_of(type(bidder))
    )
    if strange := [option for option in for_bidders if option not in offered]:
        raise InputError(f"--vary bidder: {unknown('option', strange[0], offered)} Choose a --bidder that has it.")

    def varied(bidder: Bidder) -> Bidder:
        own = {option: value for option, value in for_bidders.items() if option in options_of(type(bidder))}
        return build(type(bidder), own, bidder) if own else bidder

    roles = [attrs.evolve(role, mix=tuple((varied(one), chance) for one, chance in role.mix)) for role in plan.roles]

    entrants = {}
    for label, mechanism in plan.entrants.items():
        own = changes.get(names[label], {}) | changes.get(label, {})
        if clash := sorted(own.keys() & split_spec(plan.specs[label])[1].keys()):
            raise InputError(
                f"--vary: the entrant {label!r} sets {clash[0]} itself, so its label would be false. Drop one."
            )
        entrants[label] = build(type(mechanism), own, mechanism) if own else mechanism
    return attrs.evolve(plan, entrants=entrants, roles=tuple(roles), setting=setting)


def axes_as_text(vary: Mapping[str, Iterable[object]]) -> dict[str, list[str]]:
    axes = {
        key: [values] if isinstance(values, str) else list(map(show_option, values)) for key, values in vary.items()
    }
    if not axes:
        raise InputError("a sweep needs an option to vary, such as --vary network.nodes=6,9,15")
    for key, values in axes.items():
        if not values or len(set(values)) < len(values):
            raise InputError(f"--vary {key}: give one or more values, each once")
    return axes


def plans_over(plan: Plan, axes: Mapping[str, list[str]]) -> list[Plan]:
    points = list(itertools.islice(itertools.product(*axes.values()), MOST_POINTS + 1))
    if len(points) > MOST_POINTS:
        raise InputError(f"a sweep may have at most {MOST_POINTS:,} points")
    return [_varied(plan, dict(zip(axes, values, strict=True))) for values in points]
