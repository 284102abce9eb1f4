"""From what a user typed or passed to the plugin objects that it names."""

import inspect
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, cast

from pipecap.discovery.registry import Registry, in_use
from pipecap.discovery.scanner import KINDS, require_complete
from pipecap.discovery.specs import build, split_spec, split_stages
from pipecap.errors import InputError, blame
from pipecap.files import read_scenario
from pipecap.files.formats import SUFFIXES
from pipecap.files.storage import expanded
from pipecap.interfaces import Bidder, Mechanism, Metric, Network, Plugin
from pipecap.interfaces.in_turn import joined
from pipecap.interfaces.network import FixedNetwork
from pipecap.interfaces.plugin import spec_of
from pipecap.model import Scenario
from pipecap.model.values import text

MechanismLike: TypeAlias = str | Mechanism | type[Mechanism]
Mechanisms: TypeAlias = MechanismLike | Iterable[MechanismLike] | Mapping[str, MechanismLike]
BidderLike: TypeAlias = str | Bidder | type[Bidder]
MetricLike: TypeAlias = str | Metric | type[Metric]
Metrics: TypeAlias = MetricLike | Iterable[MetricLike]
NetworkLike: TypeAlias = str | os.PathLike[str] | Scenario | Network | type[Network]


def choose(registry: Registry, kind: str, choice: str | Plugin | type[Plugin]) -> tuple[str, Any]:
    """A label and a plugin object, from a spec, a class or an object."""
    if isinstance(choice, str):
        return choice, _from_spec(registry, kind, choice)
    if inspect.isclass(choice) and issubclass(choice, KINDS[kind]):
        require_complete(choice)
        choice = build(choice, {})
    if not isinstance(choice, KINDS[kind]):
        raise InputError(f"expected a {kind}'s name, class or object, not {choice!r}")
    require_complete(type(choice))
    return spec_of(choice), choice


def _from_spec(registry: Registry, kind: str, spec: str) -> Plugin:
    if kind == "mechanism":
        parts = parts_of(registry, spec)
        if len(parts) > 1:
            return joined(_stage(registry, spec, number, part) for number, part in enumerate(parts, start=1))
    name, options = split_spec(spec)
    return build(registry.find(kind, name).plugin, options)


def _as_list(choices: Any) -> list[Any]:
    """One choice or several, as a list."""
    if isinstance(choices, str) or not isinstance(choices, Iterable):
        return [choices]
    return list(choices)


def parts_of(registry: Registry, spec: str) -> list[str]:
    """The specs of the mechanisms in `A+B`, or just the spec."""
    return split_stages(spec, {entry.plugin.name: entry.plugin for entry in registry.of_kind("mechanism")})


def _stage(registry: Registry, spec: str, number: int, part: str) -> Mechanism:
    """Build one part of `A+B`. An error says which part it was."""
    if not part:
        raise InputError(f"{spec!r}: part {number} is empty. Write a mechanism on each side of a +, as in cam+uniform")
    try:
        return cast(Mechanism, _from_spec(registry, "mechanism", part))
    except InputError as error:
        raise InputError(f"{spec!r}, part {number} ({part}): {error}") from error


def in_turn(*mechanisms: MechanismLike) -> Mechanism:
    """One mechanism after another, as `A+B` is in a spec. Each sells what those before it have left.

    Bidders hold the earlier awards like bookings. Limited gas is left to the gas market, which clears once for all.

    Args:
        mechanisms: Specs, classes or objects, in their order.

    Returns:
        A mechanism, for wherever one is named.

    Example:
        >>> reform = pipecap.in_turn("cam:rounds=1,set_aside=0", "uniform")
        >>> list(pipecap.run(reform, "paper-example").outcome.by_sale)
        ['cam:rounds=1,set_aside=0', 'uniform']
    """
    if not mechanisms:
        raise InputError("in_turn needs a mechanism, such as in_turn('cam', 'uniform')")
    return joined(load_mechanism(mechanism) for mechanism in mechanisms)


def _is_mechanism(registry: Registry, spec: str) -> bool:
    """Whether the text starts with a mechanism's name, and has no label before that."""
    head = spec.partition(":")[0]
    names = {entry.plugin.name for entry in registry.of_kind("mechanism")}
    return head.strip() in names or ("=" not in head and parts_of(registry, head)[0] in names)


def _split_label(registry: Registry, choice: MechanismLike) -> tuple[str | None, MechanismLike]:
    """Split `LABEL=SPEC` into its two parts. The label is None if there is none."""
    if not isinstance(choice, str) or _is_mechanism(registry, choice):
        return None, choice

    # A label may hold = and : too, so it ends at the first = that a mechanism's name follows.
    for position, sign in enumerate(choice):
        if sign == "=" and _is_mechanism(registry, choice[position + 1 :]):
            return choice[:position], choice[position + 1 :]

    # No mechanism is named. Split all the same, so that the error is about the name and not the label.
    label, equals, spec = choice.partition("=")
    if equals and ":" not in label:
        return label, spec
    return None, choice


def choose_entrants(registry: Registry, choices: Mechanisms) -> dict[str, tuple[str, Mechanism]]:
    """By label, each entrant's spec and its mechanism. One without a label goes by its spec."""
    labelled: list[tuple[str | None, MechanismLike]]
    if isinstance(choices, Mapping):
        labelled = list(choices.items())
    else:
        labelled = [_split_label(registry, choice) for choice in _as_list(choices)]

    entrants: dict[str, tuple[str, Mechanism]] = {}
    for given_label, choice in labelled:
        spec, mechanism = choose(registry, "mechanism", choice)

        # Objects may differ in something other than their options, and are then told apart by a number.
        is_new = all(mechanism != other for _, other in entrants.values())
        if given_label is None and spec in entrants and not isinstance(choice, str) and is_new:
            spec = f"{spec}#{len(entrants) + 1}"

        label = _checked_label(given_label, spec)
        if label in entrants:
            earlier_spec, _ = entrants[label]
            if label == spec == earlier_spec:
                raise InputError(f"{label!r} enters twice; give one of them other options, or a label")
            raise InputError(f"both {earlier_spec} and {spec} have the label {label!r}; give each its own")
        entrants[label] = spec, mechanism
    if not entrants:
        raise InputError("give a mechanism, such as aca or cca")
    return entrants


def _checked_label(given: str | None, spec: str) -> str:
    with blame(f"the label of {spec!r}"):
        label = spec if given is None else text(given)
        if not label:
            raise InputError("it is empty; write LABEL=SPEC, such as Today=cam")
    return label


def _is_path(registry: Registry, choice: str | os.PathLike[str]) -> bool:
    """Whether the choice names a file or a folder. A network's name wins over a file of the same name."""
    if not isinstance(choice, str):
        return True
    name = choice.partition(":")[0].strip()
    if any(entry.plugin.name == name for entry in registry.of_kind("network")):
        return False
    endings = (*SUFFIXES, ".csv", *_readers(registry))
    looks_like_one = "=" not in choice and ("/" in choice or "\\" in choice or choice.lower().endswith(endings))
    return os.path.exists(expanded(choice)) or looks_like_one


def _readers(registry: Registry) -> dict[str, type[Network]]:
    """The network that opens each ending."""
    networks = [cast(type[Network], entry.plugin) for entry in registry.of_kind("network")]
    return {ending: network for network in networks for ending in network.opens}


def is_scenario_file(registry: Registry, choice: str | os.PathLike[str]) -> bool:
    """Whether the choice is the path of a scenario in one of pipecap's own formats."""
    return _is_path(registry, choice) and Path(choice).suffix.lower() not in _readers(registry)


def choose_network(registry: Registry, choice: NetworkLike) -> tuple[str, Network]:
    """A label and a network, from a scenario, a path, a spec, a class or an object."""
    if isinstance(choice, Scenario):
        return choice.name or "scenario", FixedNetwork(choice)
    if isinstance(choice, str | os.PathLike) and _is_path(registry, choice):
        path = os.fspath(choice)
        return path, _network_in_file(registry, path)
    return choose(registry, "network", cast(Any, choice))


def _network_in_file(registry: Registry, path: str) -> Network:
    """Open the file with the network that claims its ending, or else as a scenario."""
    ending = Path(path).suffix.lower()
    reader = _readers(registry).get(ending)
    if reader is None:
        return FixedNetwork(read_scenario(path))
    path_option = reader.opens[ending]
    return build(reader, {path_option: path})


def load_network(network: NetworkLike) -> Network:
    """The Network that a spec, a path or a Scenario stands for, so that one network can wrap another.

    Args:
        network: Such as "paper-9:sources=1" or "my-grid.xlsx".

    Returns:
        The network object.

    Example:
        >>> pipecap.load_network("paper-9:sources=1").sources
        1
    """
    return choose_network(in_use(), network)[1]


def load_mechanism(mechanism: MechanismLike) -> Mechanism:
    """The Mechanism that a spec stands for, so that one mechanism can wrap another.

    Args:
        mechanism: Such as "aca:rounds=1". It may name an installed plugin, or one from a `--plugin` file.

    Returns:
        The mechanism object. Call its `allocate(auction)`.

    Example:
        >>> pipecap.load_mechanism("aca:rounds=1").rounds
        1
    """
    loaded: Mechanism = choose(in_use(), "mechanism", mechanism)[1]
    return loaded


def load_bidder(bidder: BidderLike) -> Bidder:
    """The Bidder that a spec stands for, so that your own bidder can build on one that a search has found.

    Args:
        bidder: Such as "shade:factor=0.5". Of a mix such as "a~30%|b~70%", load each part by itself.

    Returns:
        The bidder object.

    Example:
        >>> pipecap.load_bidder("shade:factor=0.5").factor
        0.5
    """
    loaded: Bidder = choose(in_use(), "bidder", bidder)[1]
    return loaded


def choose_metrics(registry: Registry, choices: Metrics) -> dict[str, Metric]:
    """Metrics by label. A name may also stand for a group; `all` is every metric."""
    groups = _metric_groups(registry)
    chosen: dict[str, Metric] = {}
    for choice in _as_list(choices):
        for member in _members(registry, choice, groups):
            label, metric = choose(registry, "metric", member)
            first = chosen.setdefault(label, metric)
            if type(first) is not type(metric):
                raise InputError(f"two different metrics are named {label!r}")
    if not chosen:
        raise InputError("choose at least one metric")
    return chosen


def _metric_groups(registry: Registry) -> dict[str, list[str]]:
    """The names of the metrics in each group, with the default metrics first."""
    metrics = [cast(type[Metric], entry.plugin) for entry in registry.of_kind("metric")]
    metrics.sort(key=lambda metric: "default" not in metric.groups)
    groups: dict[str, list[str]] = {}
    for metric in metrics:
        for group in metric.groups:
            groups.setdefault(group, []).append(metric.name)
    groups["all"] = [metric.name for metric in metrics]
    return groups


def _members(registry: Registry, choice: MetricLike, groups: Mapping[str, list[str]]) -> list[MetricLike]:
    """The metrics that one choice stands for. A metric's name wins over a group's."""
    if not isinstance(choice, str):
        return [choice]
    if choice in groups and choice not in groups["all"]:
        return list(groups[choice])
    # Look the name up here, so that the error for an unknown one suggests the groups too.
    name, _ = split_spec(choice)
    registry.find("metric", name, also=groups)
    return [choice]
