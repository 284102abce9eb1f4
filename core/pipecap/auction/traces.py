"""Making a trace readable: cut down to one pipeline or participant, with each table in its sale's terms."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from pipecap.errors import InputError, unknown
from pipecap.model import Grid, Scenario
from pipecap.model.links import Link

Trace: TypeAlias = Mapping[str, Sequence[Mapping[str, Any]]]


def spellings_of(scenario: Scenario, name: str) -> set[str]:
    """The texts by which a trace mentions a participant, or a pipeline or source in any period and direction."""
    participants = [participant.name for participant in scenario.participants]
    if name in participants:
        return {name}
    if spellings := spellings_of_link(scenario, name):
        return spellings
    assets = dict.fromkeys(link.asset for link in scenario.grid.links)
    raise InputError(f"--only: {unknown('pipeline or participant', name, [*assets, *participants])}")


def spellings_of_link(scenario: Scenario, name: str) -> set[str]:
    """The products that a name stands for: that of a pipeline or source, of one direction, or of one period."""
    unfolded = scenario.grid
    year = unfolded.folded or unfolded

    def named(grid: Grid) -> list[Link]:
        return [link for link in grid.links if _typed(name) in map(_typed, _names_of(link, grid))]

    # A direction of the year's grid stands for the same direction in each period.
    directions = {(link.asset, link.is_reverse) for link in named(year)}
    in_periods = [link for link in unfolded.links if (link.asset, link.is_reverse) in directions]
    return {link.name for link in (*named(year), *named(unfolded), *in_periods)}


def _names_of(link: Link, grid: Grid) -> list[str]:
    names = [link.asset, link.name, grid.labels[link.name]]
    return [*names, f"{link.from_node} → {link.to_node}"] if link.kind == "pipeline" else names


def _typed(name: str) -> str:
    """With its arrow as a keyboard has it."""
    return re.sub(r"\s*(→|->)\s*", "->", name)


def under_their_sales(trace: Trace, grid: Grid) -> Trace:
    """With the name of a calendar's last sale on its tables, which `Outcome.trace` has under their bare titles."""
    calendar = (grid.folded or grid).calendar
    if not calendar:
        return trace
    return {title if ": " in title else f"{calendar[-1].name}: {title}": rows for title, rows in trace.items()}


def grid_of_table(title: str, grid: Grid) -> Grid:
    """The grid whose names and units a table has. A flat product, as in `year (Jan to Dec): clock`, is a daily rate."""
    year = grid.folded or grid
    is_flat = any(title.startswith(sale.name) for sale in year.calendar[:-1]) and "): " in title
    return year if is_flat else grid


def only(trace: Trace, spellings: set[str]) -> Trace:
    """The rows in which a cell is one of these texts, or holds one as an item or a key."""

    def mentions(cell: Any) -> bool:
        if isinstance(cell, str):
            return cell.partition(" held by ")[0] in spellings
        return isinstance(cell, Mapping | list | tuple) and any(mentions(item) for item in cell)

    tables = {title: [row for row in rows if mentions(list(row.values()))] for title, rows in trace.items()}
    return {title: rows for title, rows in tables.items() if rows}
