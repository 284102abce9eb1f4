"""A table of real bids on routes."""

import os
import re
from collections import defaultdict
from itertools import pairwise

from pipecap.errors import InputError, did_you_mean, refuse
from pipecap.files import folders, workbooks
from pipecap.files.cells import checked_rows
from pipecap.files.oddities import unify_names
from pipecap.files.schema import BIDS
from pipecap.files.sheets import read_sheets
from pipecap.files.storage import expanded
from pipecap.files.tables import Row
from pipecap.files.units import in_one_unit, money_unit
from pipecap.model import Grid, PlacedBid, Route, RouteBid
from pipecap.model.values import node_name


class _Router:
    def __init__(self, grid: Grid) -> None:
        self._grid, self._nodes = grid, set(grid.nodes)
        self._between: dict[tuple[str | None, str], list[int]] = defaultdict(list)
        for number, link in enumerate(grid.links):
            self._between[link.from_node, link.to_node].append(number)

    def _link(self, start: str, end: str, pipeline: str | None) -> int:
        links = self._between.get((start, end), [])
        ids = [self._grid.links[link].asset for link in links]
        if not links:
            one_way = f"; the one from {end!r} has no reverse capacity" if self._between.get((end, start)) else ""
            raise InputError(f"no pipeline leads from {start!r} to {end!r}{one_way}")
        if pipeline is not None and pipeline not in ids:
            raise InputError(f"no pipeline {pipeline!r} leads from {start!r} to {end!r}. Choose from: {', '.join(ids)}")
        if pipeline is None and len(links) > 1:
            raise InputError(
                f"the route is ambiguous, as the parallel pipelines {', '.join(ids)} lead from {start!r} to {end!r}."
                f" Name one in square brackets, as in {start}>[{ids[0]}]>{end}"
            )
        return links[0 if pipeline is None else ids.index(pipeline)]

    def route(self, written: str) -> Route:
        stops: list[tuple[str, str | None]] = []
        pipeline = None
        for part in (part.strip() for part in re.split("-?>|→", written)):
            if part.startswith("[") and part.endswith("]") and part not in self._nodes and stops and pipeline is None:
                pipeline = part[1:-1].strip()
            elif (node := node_name(part)) not in self._nodes:
                raise InputError(f"unknown node {node!r}.{did_you_mean(node, self._nodes)}")
            else:
                stops.append((node, pipeline))
                pipeline = None
        if len(stops) < 2 or pipeline is not None:
            raise InputError(f"{written!r} is no route: join two or more nodes by >, as in A>B>C")
        if len({node for node, _ in stops}) < len(stops):
            raise InputError(f"the route {written!r} passes a node twice")
        links = tuple(self._link(start, end, named) for (start, _), (end, named) in pairwise(stops))
        return Route(stops[-1][0], links, 0.0)


def _bid(row: Row, router: _Router) -> PlacedBid:
    cells = row.cells
    try:
        route = router.route(cells["route"])
    except InputError as error:
        raise InputError(f"{row.at('route')}: {error}") from None
    if cells["quantity"] == 0:
        raise InputError(f"{row.at('quantity')}: it must be above zero")
    values = [cells["value"]] if "value" in cells else []
    values += [cells["price"] * cells["quantity"]] if "price" in cells else []
    if not values:
        raise InputError(f"{row.place}: it needs a value, or a unit price")
    if max(values) > min(values) * (1 + 1e-9):
        raise InputError(f"{row.place}: its value is not its price times its quantity; give one of the two")
    number = int(row.place.rpartition(" ")[2])
    return PlacedBid(
        number, cells["bidder"], cells["route"], RouteBid(route, cells["quantity"], values[0]), cells.get("group")
    )


def read_bids(path: str | os.PathLike[str], grid: Grid) -> list[PlacedBid]:
    """The bids in a CSV or .xlsx file, in the order of its rows."""
    file = expanded(path)
    if file.suffix.lower() not in (".xlsx", *folders.SUFFIXES):
        raise InputError(f"{file}: bids are a .csv or .xlsx file")
    is_workbook = file.suffix.lower() == ".xlsx"
    sheets = [workbooks.load_table(file, BIDS)] if is_workbook else folders.load_sheets({"bids": file}, {"bids": BIDS})
    tables = read_sheets(str(file), [sheets], {"bids": BIDS})
    units = {"price": grid.price_unit, "quantity": grid.quantity_unit}
    units |= {"value": money_unit(grid)} if all(units.values()) else {}
    rows = checked_rows(tables, "bids", BIDS)
    in_one_unit(f"{tables.origin} and its grid", [(row.cells, row.units) for row in rows], units)
    unify_names(tables.origin, "bidder", [(row, "bidder") for row in rows])
    router, bids = _Router(grid), []
    for row, written in zip(rows, tables.rows["bids"], strict=True):
        if row.cells.keys() == written.cells.keys() >= set(BIDS.required):  # or else it has its problem already
            try:
                bids.append(_bid(row, router))
            except InputError as error:
                tables.problems.append(str(error))
    refuse(tables.problems)
    if not bids:
        raise InputError(f"{file} holds no bids")
    return bids
