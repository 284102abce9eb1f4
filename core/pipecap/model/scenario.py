"""A grid together with what only the participants know: their demand."""

from collections.abc import Iterable
from functools import cached_property

import attrs

from pipecap.errors import InputError, did_you_mean, refuse
from pipecap.model.checks import repeated
from pipecap.model.grid import Grid
from pipecap.model.links import link_names
from pipecap.model.periods import dated, period_problems
from pipecap.model.records import period_field
from pipecap.model.values import natural, node_name, require_amounts, text

LARGEST_PROBLEM = 100_000_000
"""Participants times links. Rights and flows are tables of that size, and an auction holds about a dozen."""


def require_playable(grid: Grid, participants: int) -> None:
    links = len(link_names(grid)) * len(grid.periods) if grid.periods else len(grid.links)
    if participants * links > LARGEST_PROBLEM:
        raise InputError(
            f"the problem is too large: {participants:,} participants times {links:,} pipeline directions and sources"
            f"{' in all periods' * bool(grid.periods)} is above the limit of {LARGEST_PROBLEM:,}."
            " Merge participants, or split the grid."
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
        nodes = set(self.grid.nodes)
        names = [participant.name for participant in self.participants]
        problems = repeated("participant", names)
        problems += [
            f"participant {participant.name!r} has demand at unknown node {node!r}.{did_you_mean(node, nodes)}"
            for participant in self.participants
            for node in participant.nodes
            if node not in nodes
        ]
        problems += [
            f"source {source.id!r} is reserved to unknown participant {source.participant!r}."
            + did_you_mean(source.participant, names)
            for source in self.grid.sources
            if source.participant is not None and source.participant not in names
        ]
        problems += [
            f"{booking.product!r} is booked by unknown participant {booking.participant!r}."
            + did_you_mean(booking.participant, names)
            for booking in self.grid.bookings
            if booking.participant not in names
        ]
        owners = {row.participant for rows in (self.grid.sources, self.grid.bookings) for row in rows}
        problems += [
            f"participant {person.name!r} has no demand, no source and no booking"
            for person in self.participants
            if not (person.demand or person.name in owners)
        ]
        problems += [
            f"participant {person.name!r}: {problem}"
            for person in self.participants
            if any(step.period for step in person.demand)
            for _, problem in period_problems(self.grid.periods, person.demand)
        ]
        refuse(problems)

    @cached_property
    def unfolded(self) -> "Scenario":
        """A scenario with periods as the ordinary one that auctions play. Its quantities are volumes, not rates."""
        periods = self.grid.periods
        named = {period.name: period for period in periods}

        def steps(participant: Participant) -> list[Demand]:
            return [
                Demand(dated(step.node, period, periods), step.price, step.quantity * period.days)
                for step in participant.demand
                for period in (periods if step.period is None else [named[step.period]])
            ]

        if not periods:
            return self
        return Scenario(
            self.grid.unfolded, [Participant(one.name, steps(one)) for one in self.participants], name=self.name
        )
