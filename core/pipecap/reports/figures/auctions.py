"""The figures of single auctions."""

from collections.abc import Callable, Iterator, Mapping

from pipecap.auction.sketch import Sketch
from pipecap.model import Outcome
from pipecap.reports.blocks import EXAMPLE, Chart
from pipecap.reports.figures.clocks import clock_paths
from pipecap.reports.figures.maps import auction_map


def auction_charts(
    sketches: Mapping[str, Sketch | None], where: str, traced: Callable[[str], Outcome] | None
) -> Iterator[Chart]:
    """A map for each entrant that has a sketch and, if it can be `traced`, the path of each clock."""
    peers = [sketch for sketch in sketches.values() if sketch]
    for number, (name, sketch) in enumerate(sketches.items()):
        if sketch and sketch.grid.nodes:
            suffix, title = (
                f"{number + 1}-{name}" if len(sketches) > 1 else name,
                f"{name}{where}" + ", the mean day" * bool(sketch.grid.periods),
            )
            caption = f"{title}: net flows, full pipelines, rights that were won and not used, and each utility."
            yield Chart(f"map-{suffix}", caption, auction_map(sketch, title, number, peers), EXAMPLE)
            if traced and (paths := clock_paths(traced(name).trace.get("clock", ()), title, sketch.grid)):
                yield Chart(
                    f"clock-{suffix}", f"{title}: the dearest products. A dot marks the last step.", paths, EXAMPLE
                )
