"""The defaults that the functions share, and the command line that stands for a call."""

import os
from collections.abc import Iterable
from typing import TypeAlias

from pipecap.auction.lineup import DEFAULT_BIDDER
from pipecap.auction.plan import Plan
from pipecap.discovery.choices import MechanismLike
from pipecap.discovery.registry import Registry
from pipecap.errors import InputError
from pipecap.files.encodings import named_encoding
from pipecap.store.command_lines import flags

DEFAULT_NETWORK = "paper-9"
DEFAULT_METRICS = "default"

PathLike: TypeAlias = str | os.PathLike[str]


def listed_mechanisms(mechanisms: MechanismLike | Iterable[MechanismLike]) -> list[MechanismLike]:
    listed = [mechanisms] if isinstance(mechanisms, str) or not isinstance(mechanisms, Iterable) else list(mechanisms)
    if not listed:
        raise InputError("give a mechanism, such as aca or cca")
    return listed


def arguments_of(command: str, plan: Plan, registry: Registry) -> list[str]:
    """The command line that stands for a plan, less its seed."""
    roles = [str(role) for role in plan.roles if str(role) != DEFAULT_BIDDER]
    usual = [
        entry.plugin.name
        for entry in registry.of_kind("metric")
        if DEFAULT_METRICS in getattr(entry.plugin, "groups", ())
    ]
    metrics = list(plan.metrics)
    if metrics[: len(usual)] == usual:
        metrics = [DEFAULT_METRICS, *metrics[len(usual) :]] if metrics != usual else []
    return [
        command,
        *plan.entrants,
        "--network",
        plan.network_spec,
        *flags("--change", [change.label for change in plan.changes]),
        *flags("--bidder", roles),
        *flags("--metric", metrics),
        *flags("--by", plan.by),
        *flags("--encoding", filter(None, [named_encoding.get()])),
    ]
