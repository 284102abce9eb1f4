"""What a study plays, as plain data that needs no plugin to read."""

from collections.abc import Sequence
from typing import Any, Literal

import attrs

from pipecap.auction.breakdowns import Measure
from pipecap.auction.lineup import DEFAULT_BIDDER
from pipecap.store.command_lines import command_line, flags

WHEN, BEFORE, AFTER = "when", "before", "after"
"""A what-if is a study of two points, with this setting. With `--vary`, it has such a pair for each other setting."""
WHOLES = ("network", "bidder")
"""What `--vary` can replace as a whole."""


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
    digest_without_units: str = ""
    """For a network from a file. Formats 1 to 4 did not count the units in its headings."""

    @property
    def label(self) -> str:
        """The setting, as a table's title gives it."""
        return ", ".join(value if key == WHEN else f"{key}={value}" for key, value in self.setting.items())


@attrs.frozen
class Request:
    """What was asked for, as it was typed."""

    kind: Literal["run", "compare", "sweep", "whatif", "exploit", "explain"]
    network: str
    changes: list[str]
    metrics: list[str]
    """Empty for the default ones."""
    by: list[str]
    encoding: str | None
    title: str = ""


@attrs.frozen
class Design:
    """The fields with defaults are those that format 1 lacks."""

    seed: int
    entrants: list[str]
    """Their labels, or else their specs as typed."""
    request: Request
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
    """Their names in the order of time, after those of any calendar's sales."""
    code: dict[str, str] = attrs.Factory(dict)
    """A digest of each of the user's plugins and changes, with the values that it reads. Empty if none can be made."""
    search: list[str] | None = None
    """The strategies and the effort of a search for equilibria, and the user's bidders that hold a role in it."""
    only_verifies: bool = False
    averages_searches: bool = False
    """Formats 2 and 3 report the first search, and take only the spread from the others."""
    labelled: list[str] = attrs.Factory(list)
    """The entrants that the user has given a label."""
    scenario_name: str = ""
    """The first scenario's own, if it has one."""
    counts_idle_tariffs_as_waste: bool = False
    """Formats 1 to 3 did, so their welfare is lower where tariffs are paid on bookings."""
    has_no_gas_contracts: bool = False
    """Formats 1 to 4 had none, so with limited gas their clocks lose welfare even where nothing is congested."""

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Design":
        tables = {"metrics": Measure, "breakdowns": Measure, "points": Point}
        rows: dict[str, Any] = {name: [row(**cells) for cells in stored.get(name, [])] for name, row in tables.items()}
        rows["request"] = Request(**stored["request"])
        return cls(**stored | rows)

    @property
    def changes_demand(self) -> bool:
        """Whether its points differ in what is wanted."""
        cells = [[cell for cell in point.touched if cell["table"] == "demand"] for point in self.points]
        return any(own != cells[0] for own in cells)

    @property
    def money_unit(self) -> str | None:
        return next((one.unit for one in (*self.metrics, *self.breakdowns) if one.name in ("welfare", "utility")), None)

    def is_breakdown(self, measure: str) -> bool:
        """Whether `--by` gave the scores of this name, and not a user's metric."""
        return any(one.name == measure for one in self.breakdowns)

    def identity(self) -> dict[str, object]:
        """What must stay the same for a stored study to be resumed."""
        return {
            "seed": self.seed,
            "varied options": [point.setting for point in self.points],
            "entrants": [point.entrants for point in self.points],
            "bidders": [point.bidders for point in self.points],
            "metrics": [metric.name for metric in self.metrics],
            "breakdowns": self.request.by,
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
        specs = []
        for label, spec in zip(self.entrants, chosen.entrants, strict=True):
            if label in self.labelled:
                specs.append(f"{label}={spec}")
            else:
                # It goes by its spec at this point, so the bidders that are for it alone must name that.
                specs.append(spec)
                bidders = [spec + one.removeprefix(label) if one.startswith(f"{label}/") else one for one in bidders]
        return command_line(
            name,
            *(specs[entrant] for entrant in entrants),
            *("--network", chosen.network),
            *flags("--change", chosen.changes),
            *("--seed", str(self.seed)),
            *more,
            *flags("--bidder", [bidder for bidder in bidders if bidder != DEFAULT_BIDDER]),
            *flags("--metric", self.request.metrics),
            *flags("--encoding", filter(None, [self.request.encoding])),
            *flags("--plugin", self.plugin_files),
        )

    def replay(self, point: int, index: int, entrant: int, bidders: Sequence[str] = ()) -> str:
        """The command that plays one auction again, with the point's bidders or with others."""
        return self.command(
            point, "run", [entrant], bidders or self.bidders_under(point, entrant), "--index", str(index)
        )
