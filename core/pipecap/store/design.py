"""What a study plays, as plain data that needs no plugin to read."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import attrs

from pipecap.auction.breakdowns import Measure
from pipecap.auction.lineup import DEFAULT_BIDDER
from pipecap.store.command_lines import command_line, flags

WHEN, BEFORE, AFTER = "when", "before", "after"
"""A what-if is a study of two points, with this setting."""


@attrs.frozen
class Point:
    """One tournament of a study. A sweep has several."""

    setting: dict[str, str]
    network: str
    entrants: list[str]
    bidders: list[str]
    full_specs: list[str]
    """Every plugin with all its options, defaults included."""
    digest: str
    """Of the first scenario's content, less its limit on routes."""
    routes: int | None = None
    changes: list[str] = attrs.Factory(list)
    touched: list[dict[str, Any]] = attrs.Factory(list)
    """What they did to the first scenario."""

    @property
    def label(self) -> str:
        """The setting, as a table's title gives it."""
        return ", ".join(value if key == WHEN else f"{key}={value}" for key, value in self.setting.items())


@attrs.frozen
class Design:
    """The fields with defaults are those that format 1 lacks."""

    seed: int
    entrants: list[str]
    """As typed."""
    metrics: list[Measure]
    points: list[Point]
    random: bool
    """False if every scenario gives the same result."""
    arguments: list[str]
    """The command line, less the number of scenarios."""
    plugin_files: dict[str, str]
    input_files: dict[str, str]
    """The SHA-256 digest of each."""
    breakdowns: list[Measure] = attrs.Factory(list)
    meanings: dict[str, str] = attrs.Factory(dict)
    """A line on each entrant, and on the network."""
    labels: dict[str, str] = attrs.Factory(dict)
    """For breakdowns on a grid that stays the same, each product's name as people write it."""
    periods: list[str] = attrs.Factory(list)
    """In the order of time."""
    code: dict[str, str] = attrs.Factory(dict)
    """A digest of the code behind each plugin that is not built in."""
    search: list[str] | None = None
    """The strategies and the effort of a search for equilibria."""

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Design":
        tables = {"metrics": Measure, "breakdowns": Measure, "points": Point}
        rows: dict[str, Any] = {name: [row(**cells) for cells in stored.get(name, [])] for name, row in tables.items()}
        return attrs.evolve(cls(**stored), **rows)

    def identity(self) -> dict[str, object]:
        """What must stay the same for a stored study to be resumed."""
        return {
            "seed": self.seed,
            "varied options": [point.setting for point in self.points],
            "entrants": [point.entrants for point in self.points],
            "bidders": [point.bidders for point in self.points],
            "metrics": [metric.name for metric in self.metrics],
            "breakdowns": [measure.name for measure in self.breakdowns],
            "search": self.search,
            "network": [point.digest for point in self.points],
            "changes": [point.changes for point in self.points],
            "limit on routes": [point.routes for point in self.points],
            "plugin files": sorted(self.plugin_files.values()),
        }

    def bidders_under(self, point: int, entrant: int) -> list[str]:
        """The point's bidders, less those that are for other entrants."""
        others = tuple(f"{label}/" for label in self.entrants if label != self.entrants[entrant])
        return [bidder for bidder in self.points[point].bidders if not bidder.startswith(others)]

    def command(self, point: int, name: str, entrants: Sequence[int], bidders: Sequence[str], *more: str) -> str:
        """The command that plays some of the entrants at one point again, with these bidders."""
        chosen = self.points[point]
        kept = [word for pair in pairwise(self.arguments) if pair[0] in ("--metric", "--encoding") for word in pair]
        for label, spec in zip(self.entrants, chosen.entrants, strict=True):
            bidders = [spec + one[len(label) :] if one.startswith(f"{label}/") else one for one in bidders]
        return command_line(
            name,
            *(chosen.entrants[entrant] for entrant in entrants),
            *("--network", chosen.network),
            *flags("--change", chosen.changes),
            *("--seed", str(self.seed)),
            *more,
            *flags("--bidder", [bidder for bidder in bidders if bidder != DEFAULT_BIDDER]),
            *kept,
            *flags("--plugin", self.plugin_files),
        )

    def replay(self, point: int, index: int, entrant: int, bidders: Sequence[str] = ()) -> str:
        """The command that plays one auction again, with the point's bidders or with others."""
        return self.command(
            point, "run", [entrant], bidders or self.bidders_under(point, entrant), "--index", str(index)
        )
