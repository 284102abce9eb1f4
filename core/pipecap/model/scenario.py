"""A grid together with what only the participants know: their demand."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

import attrs

from pipecap.errors import InputError, did_you_mean, refuse
from pipecap.model.checks import repeated
from pipecap.model.grid import Grid, link_names
from pipecap.model.periods import dated, period_problems
from pipecap.model.records import Period, period_field
from pipecap.model.units import times_a_day
from pipecap.model.values import natural, node_name, require_amounts, text

LARGEST_PROBLEM = 100_000_000
"""Participants times links. Rights and flows are tables of that size, and an auction holds about a dozen."""


def require_playable(grid: Grid, participants: int) -> None:
    """Refuse a problem that is too large for memory, before any year is unfolded."""
    links = len(link_names(grid)) * len(grid.periods) if grid.periods else len(grid.links)
    if participants * links > LARGEST_PROBLEM:
        when = " in all periods" if grid.periods else ""
        raise InputError(
            f"the problem is too large: {participants:,} participants times {links:,} pipeline directions and sources"
            f"{when} is above the limit of {LARGEST_PROBLEM:,}. Merge participants, or split the grid."
        )


@attrs.frozen
class Demand:
    """One step of a demand curve: up to `quantity` units at `node`, each worth `price`."""

    node: str = attrs.field(converter=node_name)
    price: float
    quantity: float
    period: str | None = period_field()

    def __attrs_post_init__(self) -> None:
        require_amounts(self, f"demand at node {self.node!r}", "price", "quantity")


def _curve(steps: Iterable[Demand]) -> tuple[Demand, ...]:
    return tuple(sorted(steps, key=lambda step: (natural(step.node), -step.price, step.quantity, step.period or "")))


@attrs.frozen
class Participant:
    """A consumer, trader or producer. Its steps are sorted by node, then from the highest price down.

    One with a source or a booking of its own may have no demand.
    """

    name: str = attrs.field(converter=text)
    demand: tuple[Demand, ...] = attrs.field(converter=_curve)

    def __attrs_post_init__(self) -> None:
        if not self.name:
            raise InputError("a participant needs a name")

    @property
    def nodes(self) -> tuple[str, ...]:
        """The nodes where it has demand."""
        return tuple(dict.fromkeys(step.node for step in self.demand))


def _by_name(participants: Iterable[Participant]) -> tuple[Participant, ...]:
    return tuple(sorted(participants, key=lambda participant: natural(participant.name)))


@attrs.frozen(cache_hash=True)
class Scenario:
    """One market. Arrays over participants follow the order of `participants`, which is by name."""

    grid: Grid
    participants: tuple[Participant, ...] = attrs.field(converter=_by_name)
    name: str = attrs.field(default="", converter=text, kw_only=True)

    def __attrs_post_init__(self) -> None:
        names = [participant.name for participant in self.participants]
        refuse(
            [
                *repeated("participant", names),
                *self._unknown_nodes(),
                *self._unknown_owners(names),
                *self._idle_participants(),
                *self._unknown_periods(),
            ]
        )

    def _unknown_nodes(self) -> Iterator[str]:
        nodes = set(self.grid.nodes)
        for participant in self.participants:
            for node in participant.nodes:
                if node not in nodes:
                    hint = did_you_mean(node, nodes)
                    yield f"participant {participant.name!r} has demand at unknown node {node!r}.{hint}"

    def _unknown_owners(self, names: list[str]) -> Iterator[str]:
        for source in self.grid.sources:
            if source.participant is not None and source.participant not in names:
                hint = did_you_mean(source.participant, names)
                yield f"source {source.id!r} is reserved to unknown participant {source.participant!r}.{hint}"
        for booking in self.grid.bookings:
            if booking.participant not in names:
                hint = did_you_mean(booking.participant, names)
                yield f"{booking.product!r} is booked by unknown participant {booking.participant!r}.{hint}"

    def _idle_participants(self) -> Iterator[str]:
        owners = {source.participant for source in self.grid.sources}
        owners.update(booking.participant for booking in self.grid.bookings)
        for participant in self.participants:
            if not participant.demand and participant.name not in owners:
                yield f"participant {participant.name!r} has no demand, no source and no booking"

    def _unknown_periods(self) -> Iterator[str]:
        for participant in self.participants:
            if any(step.period for step in participant.demand):
                for _, problem in period_problems(self.grid.periods, participant.demand):
                    yield f"participant {participant.name!r}: {problem}"

    @cached_property
    def unfolded(self) -> "Scenario":
        """A scenario with periods as the ordinary one that auctions play. Its quantities are volumes, not rates."""
        if not self.grid.periods:
            return self
        grid = self.grid.unfolded
        periods = {period.name: period for period in self.grid.periods}
        to_daily = times_a_day(self.grid.quantity_unit)
        participants = [_unfold_demand(participant, periods, to_daily) for participant in self.participants]
        return Scenario(grid, participants, name=self.name)


def _unfold_demand(participant: Participant, periods: Mapping[str, Period], to_daily: float) -> Participant:
    """Copy each step of demand for each period in which it holds, at that period's node and for all its days."""
    year = list(periods.values())
    steps = []
    for step in participant.demand:
        its_periods = year if step.period is None else [periods[step.period]]
        for period in its_periods:
            steps.append(Demand(dated(step.node, period, year), step.price, step.quantity * to_daily * period.days))
    return Participant(participant.name, steps)
