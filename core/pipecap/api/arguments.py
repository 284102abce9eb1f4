"""The defaults that the functions share, and the command line that stands for a call."""

import os
from typing import Any, TypeAlias

from pipecap.auction.lineup import DEFAULT_BIDDER
from pipecap.auction.plan import Plan
from pipecap.discovery.registry import Registry
from pipecap.errors import blame
from pipecap.files.encodings import named_encoding
from pipecap.model.values import text
from pipecap.store.command_lines import flags
from pipecap.store.design import Request

DEFAULT_NETWORK = "paper-9"
DEFAULT_METRICS = "default"

PathLike: TypeAlias = str | os.PathLike[str]


def _metrics_as_typed(plan: Plan, registry: Registry) -> list[str]:
    """The plan's metrics as a user would give them: the default ones by their group's name, or not at all."""
    known = [entry.plugin for entry in registry.of_kind("metric")]
    usual = [metric.name for metric in known if DEFAULT_METRICS in getattr(metric, "groups", ())]
    metrics = list(plan.metrics)
    if metrics == usual:
        return []
    if metrics[: len(usual)] == usual:
        return [DEFAULT_METRICS, *metrics[len(usual) :]]
    return metrics


def request_of(kind: Any, plan: Plan, registry: Registry, title: str = "") -> Request:
    """What the user asked for, as a study stores it. `kind` is the command's name."""
    metrics = _metrics_as_typed(plan, registry)
    changes = [change.label for change in plan.changes]
    with blame("the title"):
        return Request(kind, plan.network_spec, changes, metrics, list(plan.by), named_encoding.get(), text(title))


def arguments_of(request: Request, plan: Plan) -> list[str]:
    """The command line that stands for a plan, less its seed."""
    return [
        request.kind,
        *(label if spec == label else f"{label}={spec}" for label, spec in plan.specs.items()),
        *("--network", request.network),
        *flags("--change", request.changes),
        *flags("--bidder", [str(role) for role in plan.roles if str(role) != DEFAULT_BIDDER]),
        *flags("--metric", request.metrics),
        *flags("--by", request.by),
        *flags("--encoding", filter(None, [request.encoding])),
        *flags("--title", filter(None, [request.title])),
    ]
