"""A grid's rows, compiled into the links that carry gas. Each link knows its kind, its asset and its period."""

import math
from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import Literal, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.model.periods import dated
from pipecap.model.records import Period, Pipeline, Source, Storage

Kind: TypeAlias = Literal["pipeline", "source", "injection", "withdrawal", "volume", "start"]
STORAGE_KINDS: tuple[Kind, ...] = ("injection", "withdrawal", "volume", "start")

Origins: TypeAlias = Mapping[str, tuple[str, str]]
"""For each id in an unfolded grid, the id and the period of the year's row that it came from."""


@attrs.frozen
class Link:
    """One way for gas to reach a node: a direction of a pipeline, a source (no `from_node`), or a part of a storage."""

    name: str
    from_node: str | None
    to_node: str
    capacity: float
    cost: float
    participant: str | None = None
    kind: Kind = attrs.field(default="pipeline", eq=False, repr=False)
    """A storage has an `injection`, a `withdrawal` and a `volume` in each period, and may have a `start`."""
    asset: str = attrs.field(default="", eq=False, repr=False)
    """The id of its pipeline, source or storage, as the scenario has it."""
    period: str | None = attrs.field(default=None, eq=False, repr=False)
    is_reverse: bool = attrs.field(default=False, eq=False, repr=False)
    """Whether it runs against its pipeline, from `to` to `from`."""
    lies_on: int | None = attrs.field(default=None, eq=False, repr=False)
    """For a link that stands for a booking, the position of its product."""

    @property
    def pipeline(self) -> str | None:
        """The id of its pipeline, if it is a direction of one."""
        return self.asset if self.kind == "pipeline" else None


def direction_names(pipeline_id: str) -> tuple[str, str]:
    """The names of a pipeline's two products: forward, and back."""
    return f"{pipeline_id}+", f"{pipeline_id}-"


def origins_of(rows: Sequence[Pipeline | Source], periods: Sequence[Period]) -> Origins:
    """Trace the ids of an unfolded grid back to these rows of its year."""
    ids = {row.id for row in rows}
    return {dated(name, period, periods): (name, period.name) for name in ids for period in periods}


def pipeline_links(pipelines: Sequence[Pipeline], origins: Origins, sold_out: Container[str]) -> Iterator[Link]:
    """A link for each direction that has capacity, or that has none only as it is `sold_out`."""
    for pipe in pipelines:
        forward, back = direction_names(pipe.id)
        asset, period = origins.get(pipe.id) or (pipe.id, None)
        if pipe.capacity > 0 or forward in sold_out:
            yield Link(forward, pipe.from_node, pipe.to_node, pipe.capacity, pipe.cost, asset=asset, period=period)
        if pipe.reverse_capacity > 0 or back in sold_out:
            yield Link(
                back,
                pipe.to_node,
                pipe.from_node,
                pipe.reverse_capacity,
                pipe.reverse_cost,
                asset=asset,
                period=period,
                is_reverse=True,
            )


def storage_links(storages: Sequence[Storage], periods: Sequence[Period], cyclic: bool) -> Iterator[Link]:
    """The links of a year's storages, period by period."""
    for storage in storages:
        if len(periods) == 1 and not storage.start:
            continue  # it has no gas to give, and no later period to keep any for
        after_last = periods[0] if cyclic else None
        for period, following in zip(periods, [*periods[1:], after_last], strict=True):
            yield from _storage_links_in(storage, period, following, periods)


def _storage_links_in(
    storage: Storage, period: Period, following: Period | None, periods: Sequence[Period]
) -> Iterator[Link]:
    """One period's links: into the storage's own node, out of it, and on to that of the following period."""

    def link(kind: Kind, start: str | None, end: str, capacity: float, cost: float = 0.0) -> Link:
        name = dated(f"{storage.id} {kind}", period, periods)
        return Link(name, start, end, capacity, cost, kind=kind, asset=storage.id, period=period.name)

    node = dated(storage.node, period, periods)
    stock = dated(f"{storage.id} stock", period, periods)
    yield link("injection", node, stock, storage.injection * period.days, storage.cost)
    yield link("withdrawal", stock, node, storage.withdrawal * period.days)
    if storage.start and period is periods[0]:
        yield link("start", None, stock, storage.start)
    if following:
        next_stock = dated(f"{storage.id} stock", following, periods)
        yield link("volume", stock, next_stock, storage.volume)


def source_links(sources: Sequence[Source], origins: Origins) -> Iterator[Link]:
    """A link for each source. The limited ones come first, as they are products."""
    for source in sorted(sources, key=lambda source: source.capacity is None):
        capacity = math.inf if source.capacity is None else source.capacity
        asset, period = origins.get(source.id) or (source.id, None)
        yield Link(
            source.id,
            None,
            source.node,
            capacity,
            source.price,
            source.participant,
            kind="source",
            asset=asset,
            period=period,
        )


def mean_links(by_period: Sequence[Sequence[Link]], periods: Sequence[Period]) -> list[Link]:
    """Each link once, with its mean capacity over the year, and its mean cost over the days on which it exists."""
    versions: dict[str, list[tuple[Link, float]]] = {}
    for links, period in zip(by_period, periods, strict=True):
        for link in links:
            versions.setdefault(link.name, []).append((link, period.days))

    days_in_year = sum(period.days for period in periods)
    means = []
    for links_and_days in versions.values():
        first, _ = links_and_days[0]
        days_open = sum(days for _, days in links_and_days)
        capacity = sum(link.capacity * days for link, days in links_and_days) / days_in_year
        cost = sum(link.cost * days for link, days in links_and_days) / days_open
        means.append(attrs.evolve(first, capacity=capacity, cost=cost))
    return sorted(means, key=lambda link: (link.kind == "source", link.capacity == math.inf))


def labels_of(links: Sequence[Link]) -> dict[str, str]:
    """By name, each link as people write it. Parallel pipelines are told apart by their ids."""
    links_between = Counter((link.from_node, link.to_node) for link in links if link.lies_on is None)

    def label(link: Link) -> str:
        if link.lies_on is not None:
            return f"{label(links[link.lies_on])} (booked)"
        if link.kind == "source":
            return f"gas {link.name}"
        if link.kind != "pipeline":
            return link.name
        if links_between[link.from_node, link.to_node] > 1:
            return f"{link.from_node} → {link.to_node} ({link.asset})"
        return f"{link.from_node} → {link.to_node}"

    return {link.name: label(link) for link in links}


def opposites(products: Sequence[Link]) -> NDArray[np.intp]:
    """For each product, the position of the same pipeline's other direction, or -1."""
    position = {(link.pipeline, link.period, link.is_reverse): place for place, link in enumerate(products)}
    found = [position.get((link.pipeline, link.period, not link.is_reverse), -1) for link in products]
    array = np.array(found, dtype=np.intp)
    array.flags.writeable = False
    return array
