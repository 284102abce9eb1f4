"""Cleared bids in tables and in words."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pipecap.auction.clearing import Cleared
from pipecap.model import Grid
from pipecap.model.money import money_unit
from pipecap.reports.auction_tables import in_units, rights_table
from pipecap.reports.blocks import Block, Table
from pipecap.reports.names import product_names
from pipecap.reports.numbers import Scale, aligned, counted, exact


def finding(cleared: Cleared) -> str:
    revenue = float(cleared.allocation.payments.sum())
    money = Scale.of(money_unit(cleared.grid), abs(revenue))
    return (
        f"Of {counted(len(cleared.bids), 'bid')}, {np.count_nonzero(cleared.accepted):,} are accepted"
        f" in whole or in part. The bidders pay {money.after(exact(money(revenue)))} in all."
    )


def _bid_table(title: str, grid: Grid, bids: Sequence[Mapping[str, Any]], money: Scale) -> Table:
    quantities = aligned([bid["quantity"] for bid in bids])
    values = aligned([bid["value"] / money.divisor for bid in bids])
    rows = [
        [str(bid["row"]), str(bid["bidder"]), str(bid["route"]), quantity, value, f"{exact(100 * bid['accepted'])}%"]
        for bid, quantity, value in zip(bids, quantities, values, strict=True)
    ]
    header = ["row", "bidder", "route", "quantity", "value", "accepted"]
    return Table(title + in_units(grid.quantity_unit, money.unit), header, rows, "rll")


def _payment_table(awards: Mapping[str, Mapping[str, Any]], money: Scale) -> Table:
    payments = aligned([award["payment"] / money.divisor for award in awards.values()])
    return Table(f"Payments{in_units(money.unit)}", ["bidder", "payment"], list(zip(awards, payments, strict=True)))


def _full_pipelines(grid: Grid, capacities: Mapping[str, float], prices: Mapping[str, float]) -> Block:
    if not capacities:
        return "No pipeline is full."
    names = product_names(grid)
    rows = [[names[product], exact(capacity), exact(prices[product])] for product, capacity in capacities.items()]
    title = f"Full pipelines{in_units(grid.quantity_unit, grid.price_unit)}"
    return Table(title, ["pipeline", "capacity", "price"], rows)


def tables(title: str, grid: Grid, result: Mapping[str, Any]) -> list[Block]:
    """The bids, why some lost, the payments, the rights and the full pipelines. `result` is the JSON's content."""
    bids = result["bids"]
    awards = result["participants"]
    money = Scale.of(money_unit(grid), max(bid["value"] for bid in bids))

    blocks: list[Block] = [_bid_table(title, grid, bids, money)]
    lost = [[str(bid["row"]), bid["bidder"], bid["reason"]] for bid in bids if bid["reason"]]
    if lost:
        blocks.append(Table("Bids that did not win in full", ["row", "bidder", "why"], lost, "rll"))
    blocks.append(_payment_table(awards, money))
    blocks.append(rights_table(grid, {name: award["rights"] for name, award in awards.items()}))
    blocks.append(_full_pipelines(grid, result["full"], result["prices"]))
    return blocks
