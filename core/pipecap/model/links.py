"""A grid's rows, compiled into the links that carry gas. Each link knows its kind, its asset and its period."""

import math
from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.model.periods import dated
from pipecap.model.records import Period, Pipeline, Source

if TYPE_CHECKING:
    from pipecap.model.grid import Grid

Kind: TypeAlias = Literal["pipeline", "source", "injection", "withdrawal", "volume", "start"]
STORAGE_KINDS: tuple[Kind, ...] = ("injection", "withdrawal", "volume", "start")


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
    return f"{pipeline_id}+", f"{pipeline_id}-"


def _origins(year: "Grid | None", rows: Sequence[Pipeline | Source]) -> Mapping[str, tuple[str, str]]:
    """For each id in the unfolded grid, the id and the period of the year's row that it came from."""
    periods, ids = year.periods if year else (), {row.id for row in rows}
    return {dated(name, period, periods): (name, period.name) for name in ids for period in periods}


def _pipeline_links(grid: "Grid", sold_out: Container[str]) -> Iterator[Link]:
    origins = _origins(grid.folded, grid.folded.pipelines if grid.folded else ())
    for pipe in grid.pipelines:
        (forward, back), (asset, period) = direction_names(pipe.id), origins.get(pipe.id) or (pipe.id, None)
        start, end = pipe.from_node, pipe.to_node
        if pipe.capacity > 0 or forward in sold_out:
            yield Link(forward, start, end, pipe.capacity, pipe.cost, None, "pipeline", asset, period)
        if pipe.reverse_capacity > 0 or back in sold_out:
            yield Link(
                back, end, start, pipe.reverse_capacity, pipe.reverse_cost, None, "pipeline", asset, period, True
            )


def storage_links(year: "Grid | None") -> Iterator[Link]:
    """In each period: into the storage's own node, out of it, and on to that of the next period."""
    if year is None:
        return
    periods = year.periods
    for storage in (one for one in year.storages if len(periods) > 1 or one.start):
        for period, following in zip(periods, [*periods[1:], periods[0] if year.cyclic else None], strict=True):
            node, stock = dated(storage.node, period, periods), dated(f"{storage.id} stock", period, periods)
            parts: dict[Kind, tuple[str | None, str, float, float]] = {
                "injection": (node, stock, storage.injection * period.days, storage.cost),
                "withdrawal": (stock, node, storage.withdrawal * period.days, 0.0),
            }
            if storage.start and period is periods[0]:
                parts["start"] = (None, stock, storage.start, 0.0)
            if following:
                parts["volume"] = (stock, dated(f"{storage.id} stock", following, periods), storage.volume, 0.0)
            for kind, (start, end, capacity, cost) in parts.items():
                name = dated(f"{storage.id} {kind}", period, periods)
                yield Link(name, start, end, capacity, cost, kind=kind, asset=storage.id, period=period.name)


def _source_links(grid: "Grid") -> Iterator[Link]:
    origins = _origins(grid.folded, grid.folded.sources if grid.folded else ())
    for source in sorted(grid.sources, key=lambda source: source.capacity is None):
        capacity = math.inf if source.capacity is None else source.capacity
        origin = origins.get(source.id) or (source.id, None)
        yield Link(source.id, None, source.node, capacity, source.price, source.participant, "source", *origin)


def links_of(grid: "Grid", sold_out: Container[str] = ()) -> list[Link]:
    """A direction with no capacity has no link, unless it is only `sold_out`."""
    return [*_pipeline_links(grid, sold_out), *storage_links(grid.folded), *_source_links(grid)]


def link_names(grid: "Grid") -> list[str]:
    """Those of `grid.links`, without the long work that a year's means take."""
    if not grid.periods:
        return [link.name for link in grid.links]
    return [name for _, name in dict.fromkeys((link.kind, link.name) for link in links_of(grid))]


def mean_links(by_period: Sequence[Sequence[Link]], periods: Sequence[Period]) -> list[Link]:
    """Each link once, with its capacity and its cost as means over the days."""
    days, found = sum(period.days for period in periods), dict[str, list[tuple[Link, float]]]()
    for links, period in zip(by_period, periods, strict=True):
        for link in links:
            found.setdefault(link.name, []).append((link, period.days))
    means = [
        attrs.evolve(
            own[0][0],
            capacity=sum(link.capacity * length for link, length in own) / days,
            cost=sum(link.cost * length for link, length in own) / sum(length for _, length in own),
        )
        for own in found.values()
    ]
    return sorted(means, key=lambda link: (link.kind == "source", link.capacity == math.inf))


def labels_of(links: Sequence[Link]) -> dict[str, str]:
    ends = Counter((link.from_node, link.to_node) for link in links if link.lies_on is None)

    def label(link: Link) -> str:
        if link.lies_on is not None:
            return f"{label(links[link.lies_on])} (booked)"
        if link.kind != "pipeline":
            return f"gas {link.name}" if link.kind == "source" else link.name
        parallel = f" ({link.asset})" if ends[link.from_node, link.to_node] > 1 else ""
        return f"{link.from_node} → {link.to_node}{parallel}"

    return {link.name: label(link) for link in links}


def opposites(products: Sequence[Link]) -> NDArray[np.intp]:
    position = {(link.pipeline, link.period, link.is_reverse): place for place, link in enumerate(products)}
    found = [position.get((link.pipeline, link.period, not link.is_reverse), -1) for link in products]
    array = np.array(found, dtype=np.intp)
    array.flags.writeable = False
    return array
