"""The figures of single auctions."""

from collections.abc import Iterator, Sequence

from pipecap.model import Outcome
from pipecap.reports.blocks import Chart
from pipecap.reports.figures.clocks import clock_paths
from pipecap.reports.figures.maps import auction_map


def auction_charts(outcomes: Sequence[tuple[str, Outcome | None]], where: str, clocks: bool) -> Iterator[Chart]:
    """A map for each entrant that has an outcome and, if wanted, the path of each clock."""
    peers = [outcome for _, outcome in outcomes if outcome]
    for at, (name, outcome) in enumerate(outcomes):
        if outcome and outcome.scenario.grid.nodes:
            suffix, title = f"{at + 1}-{name}" if len(outcomes) > 1 else name, f"{name}{where}"
            caption = f"{title}: net flows, full pipelines, rights that were won and not used, and each utility."
            yield Chart(f"map-{suffix}", caption, auction_map(outcome, title, at, peers))
            if clocks and (
                paths := clock_paths(outcome.trace.get("clock", ()), title, outcome.scenario.grid.price_unit)
            ):
                yield Chart(f"clock-{suffix}", f"{title}: the dearest products. A dot marks the last step.", paths)
