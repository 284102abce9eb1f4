"""`A+B`: mechanisms in turn, each of which sells what those before it have left."""

from collections.abc import Collection, Iterable

import attrs

from pipecap.interfaces.mechanism import Auction, Mechanism, backstage_of
from pipecap.interfaces.plugin import Plugin, spec_of, summary_of
from pipecap.model import Allocation

KEPT_IN_TURN = ("no-deficit", "non-wasteful")
"""The properties that hold for the whole if they hold for each stage."""


@attrs.frozen
class InTurn(Mechanism):
    """Each mechanism sells what those before it have left."""

    stages: tuple[Mechanism, ...]

    def allocate(self, auction: Auction) -> Allocation:
        return backstage_of(auction).sell_in_turn(self)

    def claims(self) -> Collection[str]:
        return tuple(claim for claim in KEPT_IN_TURN if all(claim in stage.claims() for stage in self.stages))


def stages_of(mechanism: Mechanism) -> tuple[Mechanism, ...]:
    """The mechanisms that sell in turn. Any other is its own only stage."""
    return mechanism.stages if isinstance(mechanism, InTurn) else (mechanism,)


def joined(mechanisms: Iterable[Mechanism]) -> Mechanism:
    """These mechanisms in turn, or the only one."""
    stages = tuple(stage for mechanism in mechanisms for stage in stages_of(mechanism))
    return stages[0] if len(stages) == 1 else InTurn(stages)


def single_plugins(plugins: Iterable[Plugin]) -> list[Plugin]:
    """The plugins, with the stages of any `A+B` in its place."""
    return [part for plugin in plugins for part in (plugin.stages if isinstance(plugin, InTurn) else [plugin])]


def stage_names(mechanism: Mechanism) -> list[str]:
    """Each stage's spec, with a number where it comes again."""
    specs = [spec_of(stage) for stage in stages_of(mechanism)]
    times = [specs[: place + 1].count(spec) for place, spec in enumerate(specs)]
    return [spec if time == 1 else f"{spec}#{time}" for spec, time in zip(specs, times, strict=True)]


@spec_of.register
def _(plugin: InTurn, *, full: bool = False) -> str:
    return "+".join(spec_of(stage, full=full) for stage in plugin.stages)


@summary_of.register
def _(plugin: InTurn) -> str:
    return " Then, for what is left: ".join(summary_of(stage) for stage in plugin.stages)
