"""Cleared bids in tables and in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pipecap.auction.clearing import Cleared
from pipecap.files.units import money_unit
from pipecap.model import Grid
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


def tables(title: str, grid: Grid, result: Mapping[str, Any]) -> list[Block]:
    bids, people = result["bids"], result["participants"]
    money = Scale.of(money_unit(grid), max(bid["value"] for bid in bids))
    columns = [
        *([str(bid[key]) for bid in bids] for key in ("row", "bidder", "route")),
        aligned([bid["quantity"] for bid in bids]),
        aligned([bid["value"] / money.divisor for bid in bids]),
        [f"{exact(100 * bid['accepted'])}%" for bid in bids],
    ]
    header = ["row", "bidder", "route", "quantity", "value", "accepted"]
    payments = aligned([award["payment"] / money.divisor for award in people.values()])
    lost = [[str(bid["row"]), bid["bidder"], bid["reason"]] for bid in bids if bid["reason"]]
    full = [
        [product_names(grid)[product], exact(capacity), exact(result["prices"][product])]
        for product, capacity in result["full"].items()
    ]
    return [
        Table(title + in_units(grid.quantity_unit, money.unit), header, list(zip(*columns, strict=True)), "rll"),
        *([Table("Bids that did not win in full", ["row", "bidder", "why"], lost, "rll")] if lost else []),
        Table(f"Payments{in_units(money.unit)}", ["bidder", "payment"], list(zip(people, payments, strict=True))),
        rights_table(grid, {name: award["rights"] for name, award in people.items()}),
        Table(f"Full pipelines{in_units(grid.quantity_unit, grid.price_unit)}", ["pipeline", "capacity", "price"], full)
        if full
        else "No pipeline is full.",
    ]
