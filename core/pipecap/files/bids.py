"""A table of real bids on routes."""

import os
import re
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import attrs

from pipecap.errors import InputError, did_you_mean, refuse
from pipecap.files import folders, workbooks
from pipecap.files.cells import checked_rows
from pipecap.files.names import unify_names
from pipecap.files.schema import BIDS
from pipecap.files.sheets import read_sheets
from pipecap.files.storage import expanded
from pipecap.files.tables import Row, Tables
from pipecap.files.units import convert_units
from pipecap.model import Grid, PlacedBid, Route, RouteBid
from pipecap.model.values import node_name


@attrs.frozen
class _Stop:
    """A node on a written route."""

    node: str
    pipeline: str | None
    """The pipeline that leads to it, if the route names one."""


class _Router:
    """Finds the links of a route that is written as A>B>C, or as A>[ID]>B among parallel pipelines."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._nodes = set(grid.nodes)
        self._between: dict[tuple[str | None, str], list[int]] = defaultdict(list)
        for number, link in enumerate(grid.links):
            self._between[link.from_node, link.to_node].append(number)

    def route(self, written: str) -> Route:
        stops = self._stops(written)
        if len({stop.node for stop in stops}) < len(stops):
            raise InputError(f"the route {written!r} passes a node twice")
        links = tuple(self._link(start.node, end.node, end.pipeline) for start, end in pairwise(stops))
        return Route(stops[-1].node, links, 0.0)

    def _stops(self, written: str) -> list[_Stop]:
        stops: list[_Stop] = []
        pipeline = None
        for part in map(str.strip, re.split("-?>|→", written)):
            names_a_pipeline = part.startswith("[") and part.endswith("]") and part not in self._nodes
            follows_a_node = bool(stops) and pipeline is None
            if names_a_pipeline and follows_a_node:
                pipeline = part[1:-1].strip()
                continue
            node = node_name(part)
            if node not in self._nodes:
                raise InputError(f"unknown node {node!r}.{did_you_mean(node, self._nodes)}")
            stops.append(_Stop(node, pipeline))
            pipeline = None
        if len(stops) < 2 or pipeline is not None:
            raise InputError(f"{written!r} is no route: join two or more nodes by >, as in A>B>C")
        return stops

    def _link(self, start: str, end: str, pipeline: str | None) -> int:
        """The position of the link from one node to the next: the named pipeline's, or else the only one."""
        links = self._between.get((start, end), [])
        if not links:
            one_way = f"; the one from {end!r} has no reverse capacity" if self._between.get((end, start)) else ""
            raise InputError(f"no pipeline leads from {start!r} to {end!r}{one_way}")

        ids = [self._grid.links[link].asset for link in links]
        if pipeline is None:
            if len(links) > 1:
                raise InputError(
                    f"the route is ambiguous, as the parallel pipelines {', '.join(ids)} lead from {start!r} to"
                    f" {end!r}. Name one in square brackets, as in {start}>[{ids[0]}]>{end}"
                )
            return links[0]
        if pipeline not in ids:
            raise InputError(f"no pipeline {pipeline!r} leads from {start!r} to {end!r}. Choose from: {', '.join(ids)}")
        return links[ids.index(pipeline)]


def _bid(row: Row, router: _Router) -> PlacedBid:
    cells = row.cells
    try:
        route = router.route(cells["route"])
    except InputError as error:
        raise InputError(f"{row.at('route')}: {error}") from None
    if cells["quantity"] == 0:
        raise InputError(f"{row.at('quantity')}: it must be above zero")
    bid = RouteBid(route, cells["quantity"], _total_value(row))
    row_number = int(row.place.rpartition(" ")[2])
    return PlacedBid(row_number, cells["bidder"], cells["route"], bid, cells.get("group"))


def _total_value(row: Row) -> float:
    """The bid's value, or its price times its quantity. If it gives both, they must agree."""
    values: list[float] = []
    if "value" in row.cells:
        values.append(row.cells["value"])
    if "price" in row.cells:
        values.append(row.cells["price"] * row.cells["quantity"])
    if not values:
        raise InputError(f"{row.place}: it needs a value, or a unit price")
    if max(values) > min(values) * (1 + 1e-9):
        raise InputError(f"{row.place}: its value is not its price times its quantity; give one of the two")
    return values[0]


def _read_table(file: Path) -> Tables:
    suffix = file.suffix.lower()
    if suffix == ".xlsx":
        sheets = [workbooks.load_table(file, BIDS)]
    elif suffix in folders.SUFFIXES:
        sheets = list(folders.load_sheets({"bids": file}, {"bids": BIDS}))
    else:
        raise InputError(f"{file}: bids are a .csv or .xlsx file")
    return read_sheets(str(file), [sheets], {"bids": BIDS})


def read_bids(path: str | os.PathLike[str], grid: Grid) -> tuple[list[PlacedBid], Grid]:
    """The bids in a CSV or .xlsx file, in the order of its rows, and the grid with any units that only they name."""
    file = expanded(path)
    tables = _read_table(file)
    rows = checked_rows(tables, "bids", BIDS)
    grid_units = {"quantity_unit": grid.quantity_unit, "price_unit": grid.price_unit}
    units = convert_units(f"{tables.origin} and its grid", rows, grid_units)
    unify_names(tables.origin, "bidder", [(row, "bidder") for row in rows])

    router = _Router(grid)
    bids = []
    for row, written in zip(rows, tables.rows["bids"], strict=True):
        has_bad_cell = row.cells.keys() != written.cells.keys()
        lacks_a_cell = any(column not in written.cells for column in BIDS.required)
        if has_bad_cell or lacks_a_cell:
            continue  # it is among the problems already
        try:
            bids.append(_bid(row, router))
        except InputError as error:
            tables.problems.append(str(error))
    refuse(tables.problems)
    if not bids:
        raise InputError(f"{file} holds no bids")
    return bids, attrs.evolve(
        grid, quantity_unit=units.get("quantity_unit", ""), price_unit=units.get("price_unit", "")
    )
