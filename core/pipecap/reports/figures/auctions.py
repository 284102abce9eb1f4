"""The figures of single auctions."""

from collections.abc import Callable, Iterator, Mapping

from pipecap.auction.snapshot import Snapshot
from pipecap.model import Outcome
from pipecap.reports.blocks import EXAMPLE, Chart
from pipecap.reports.figures.clocks import clock_paths
from pipecap.reports.figures.maps import auction_map
from pipecap.reports.figures.year import bookings_chart


def auction_charts(
    snapshots: Mapping[str, Snapshot | None], where: str, traced: Callable[[str], Outcome] | None
) -> Iterator[Chart]:
    """A map for each entrant that has a snapshot and, if it can be `traced`, the path of each clock."""
    peers = [snapshot for snapshot in snapshots.values() if snapshot]
    for number, (name, snapshot) in enumerate(snapshots.items()):
        if not snapshot or not snapshot.grid.nodes:
            continue
        suffix = f"{number + 1}-{name}" if len(snapshots) > 1 else name
        title = f"{name}{where}, the mean day" if snapshot.grid.periods else f"{name}{where}"

        caption = f"{title}: net flows, full pipelines, rights that were won and not used, and each utility."
        if snapshot.prices:
            caption += " Hub prices are in brackets."
        yield Chart(f"map-{suffix}", caption, auction_map(snapshot, title, number, peers), EXAMPLE)

        if snapshot.bookings:
            yield bookings_chart(snapshot, suffix, f"{name}{where}")

        if traced:
            paths = clock_paths(traced(name).trace.get("clock", ()), title, snapshot.grid)
            if paths:
                caption = f"{title}: the dearest products. A dot marks the last step."
                yield Chart(f"clock-{suffix}", caption, paths, EXAMPLE)
