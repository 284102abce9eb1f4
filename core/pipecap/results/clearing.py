"""The result of clearing real bids."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from pipecap.auction.clearing import Cleared
from pipecap.model.values import tidy
from pipecap.notes import Note
from pipecap.reports import clearing_tables
from pipecap.reports.auction_tables import note_lines, units_of
from pipecap.reports.blocks import Block
from pipecap.results.report import JSON_FORMAT, Report
from pipecap.solvers.tolerances import OVERSALE


@attrs.frozen(repr=False, eq=False)
class Clearing(Report):
    """Real bids, cleared: the `bids`, the `participants` and the `full` pipelines."""

    _cleared: Cleared
    _title: str
    _command: str
    _notes: Sequence[Note]

    @property
    def title(self) -> str:
        return self._title

    @property
    def command(self) -> str:
        return self._command

    @property
    def notes(self) -> list[dict[str, Any]]:
        return [{"kind": note.kind, "entrant": None, "text": note.text} for note in self._notes]

    @property
    def bids(self) -> list[dict[str, Any]]:
        """In the order of the file: each bid, with the share of it that is `accepted`, and the `reason` if not all."""
        cleared = self._cleared
        return [
            {
                "row": placed.row,
                "bidder": placed.bidder,
                "route": placed.written,
                "group": placed.group,
                "quantity": placed.bid.quantity,
                "value": tidy(placed.bid.value),
                "accepted": tidy(share),
                "reason": reason,
            }
            for placed, share, reason in zip(cleared.bids, cleared.accepted, cleared.reasons, strict=True)
        ]

    @property
    def participants(self) -> dict[str, dict[str, Any]]:
        """By name: the payment, and the rights by product."""
        allocation = self._cleared.allocation
        products = self._cleared.grid.products
        return {
            name: {
                "payment": tidy(payment),
                "rights": {products[won]: tidy(rights[won]) for won in np.flatnonzero(rights)},
            }
            for name, payment, rights in zip(self._cleared.bidders, allocation.payments, allocation.rights, strict=True)
        }

    @property
    def full(self) -> dict[str, float]:
        """The capacity of each product that is full."""
        grid = self._cleared.grid
        filled = np.flatnonzero(self._cleared.loads >= grid.capacity * (1 - OVERSALE))
        return {grid.products[product]: float(grid.capacity[product]) for product in filled}

    @property
    def prices(self) -> dict[str, float]:
        """The least congestion price of each product that is full."""
        prices = dict(zip(self._cleared.grid.products, self._cleared.prices.tolist(), strict=True))
        return {product: tidy(prices[product]) for product in self.full}

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": JSON_FORMAT,
            "participants": self.participants,
            "bids": self.bids,
            "full": self.full,
            "prices": self.prices,
            "notes": self.notes,
            "units": self._units(),
        }

    def _units(self) -> dict[str, str]:
        grid = self._cleared.grid
        units = units_of(grid)
        return {"quantity": units["quantity_unit"], "price": grid.price_unit or "price units", "money": units["unit"]}

    def records(self) -> Iterator[dict[str, Any]]:
        """One table, whose column `record` says what each row is."""
        keys = ("record", "row", "bidder", "route", "group", "quantity", "value", "accepted", "product", "payment")
        blank = dict.fromkeys((*keys, "reason", "price")) | units_of(self._cleared.grid)
        yield from (blank | {"record": "bid"} | bid for bid in self.bids)
        for name, award in self.participants.items():
            yield blank | {"record": "payment", "bidder": name, "payment": award["payment"]}
            for product, volume in award["rights"].items():
                yield blank | {"record": "right", "bidder": name, "product": product, "quantity": volume}
        prices = self.prices
        for product, capacity in self.full.items():
            yield blank | {"record": "full", "product": product, "quantity": capacity, "price": prices[product]}

    def _sheets(self) -> dict[str, list[dict[str, Any]]]:
        units = self._units()
        in_money = {"unit": units["money"]}
        in_quantity = {"quantity_unit": units["quantity"]}
        per_quantity = {"price_unit": units["price"]}
        awards = self.participants.items()
        prices = self.prices
        return {
            "Bids": [bid | in_quantity | in_money for bid in self.bids],
            "Payments": [{"bidder": name, "payment": award["payment"]} | in_money for name, award in awards],
            "Rights": [
                {"bidder": name, "product": product, "quantity": volume} | in_quantity
                for name, award in awards
                for product, volume in award["rights"].items()
            ],
            "Full pipelines": [
                {"product": product, "capacity": capacity, "price": prices[product]} | in_quantity | per_quantity
                for product, capacity in self.full.items()
            ],
        }

    def finding(self) -> str:
        return clearing_tables.finding(self._cleared)

    def blocks(self) -> list[Block]:
        tables = clearing_tables.tables(self.title, self._cleared.grid, self.to_dict())
        return [*tables, *note_lines(self.notes)]
