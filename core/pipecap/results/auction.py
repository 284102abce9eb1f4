"""The result of one auction."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from pipecap.auction.breakdowns import BY_PERIOD, Measure, Parts, break_down, hub_prices, mean_hub_prices, named
from pipecap.auction.snapshot import Snapshot
from pipecap.model import Array, Outcome
from pipecap.model.folding import fold_of
from pipecap.model.offered import for_sale
from pipecap.model.values import tidy
from pipecap.notes import Note
from pipecap.reports import auction_tables
from pipecap.reports.auction_tables import AMOUNTS, units_of
from pipecap.reports.blocks import ROWS_IN_A_TERMINAL, Block, Chart
from pipecap.reports.change_tables import change_tables
from pipecap.reports.names import glossary
from pipecap.reports.numbers import Scale, spoken
from pipecap.results.report import JSON_FORMAT, Report
from pipecap.store.provenance import with_units


def _plain(cell: Any) -> Any:
    """A trace's cell as strict JSON."""
    if isinstance(cell, np.ndarray | np.generic):
        cell = cell.tolist()
    if isinstance(cell, Mapping):
        return {str(key): _plain(value) for key, value in cell.items()}
    if isinstance(cell, list | tuple):
        return [_plain(item) for item in cell]
    if isinstance(cell, float):
        return tidy(cell) if math.isfinite(cell) else None
    return cell if cell is None or isinstance(cell, int) else str(cell)


@attrs.frozen(repr=False, eq=False)
class AuctionResult(Report):
    """One auction: its `outcome`, its `metrics`, and each of its `participants`."""

    outcome: Outcome
    metrics: Mapping[str, float | None]
    _mechanism: str
    _bidders: Sequence[str]
    _traced: Callable[[], Outcome]
    _title: str
    _command: str
    _versions: Mapping[str, str]
    _notes: Sequence[Note]
    _measures: Mapping[str, Measure]
    _meanings: Mapping[str, str]
    _touched: Sequence[Mapping[str, Any]]

    @property
    def notes(self) -> list[dict[str, Any]]:
        return [
            {
                "kind": note.kind,
                "entrant": None if note.of_network else self._mechanism,
                "text": note.worded(note.amount),
            }
            for note in self._notes
            if not note.least or (note.amount or 0.0) >= note.least
        ]

    @property
    def title(self) -> str:
        return self._title

    @property
    def command(self) -> str:
        return self._command

    @property
    def versions(self) -> Mapping[str, str]:
        return self._versions

    def finding(self) -> str:
        return auction_tables.finding(self._mechanism, self.outcome)

    def charts(self) -> Iterator[Chart]:
        from pipecap.reports.figures.auctions import auction_charts
        from pipecap.reports.figures.year import year_chart

        yield from auction_charts({self._mechanism: Snapshot.of(self.outcome)}, "", lambda _: self._traced())
        measures, parts = self._year()
        if parts:
            yield year_chart({self._mechanism: parts}, measures)

    @property
    def participants(self) -> dict[str, dict[str, Any]]:
        """By name: the demand served, its value, the costs, the payment, the utility, the rights and the flows.

        Over a year they are totals, and a storage stands for the gas that is put into it.
        """
        outcome, grid, fold = self.outcome, self.outcome.scenario.grid, fold_of(self.outcome.scenario.grid)
        booked = grid.booked([participant.name for participant in outcome.scenario.participants])
        names = [*(link.name for link in fold.grid.links), *(storage.id for storage in fold.grid.storages)]
        amounts = (outcome.delivered, outcome.values, outcome.source_costs, outcome.transfer_costs)
        amounts_by_key = dict(zip(AMOUNTS, (*amounts, outcome.payments, outcome.utilities), strict=True))

        def by_link(volumes: Array) -> dict[str, float]:
            totals = np.concatenate([fold.links(volumes), fold.storages(volumes, "injection")], axis=1).sum(axis=0)
            return {names[link]: tidy(totals[link]) for link in np.flatnonzero(totals > 0)}

        return {
            participant.name: {"bidder": self._bidders[place]}
            | {key: tidy(values[place]) for key, values in amounts_by_key.items()}
            | ({"sales": tidy(outcome.sales[place])} if outcome.before_trade else {})
            | {"rights": by_link(outcome.rights[place]), "flows": by_link(outcome.flows[place])}
            | ({"booked": by_link(booked[place])} if grid.bookings else {})
            for place, participant in enumerate(outcome.scenario.participants)
        }

    @property
    def periods(self) -> dict[str, dict[str, dict[str, float]]]:
        """By period: the daily `flows` and net withdrawals from `storages`, their `levels`, and any hub `prices`."""
        fold, flows = fold_of(self.outcome.scenario.grid), self.outcome.flows.sum(axis=0)
        grid, days, storages = fold.grid, fold.days[:, None], [storage.id for storage in fold.grid.storages]
        tables = {
            "flows": ([link.name for link in grid.links], fold.links(flows) / days),
            "storages": (storages, (fold.storages(flows, "withdrawal") - fold.storages(flows, "injection")) / days),
            "levels": (storages, fold.storages(flows, "volume")),
            "prices": (grid.nodes, hub_prices(self.outcome)),
        }
        return {
            period.name: {key: named(names, values[number]) for key, (names, values) in tables.items()}
            for number, period in enumerate(grid.periods)
        }

    def _year(self) -> tuple[list[Measure], Parts]:
        grid = self.outcome.scenario.grid
        return with_units(BY_PERIOD, grid), break_down(self.outcome, ["period"]) if grid.folded else {}

    def to_dict(self) -> dict[str, Any]:
        result = {"format": JSON_FORMAT, "mechanism": self._mechanism, "metrics": dict(self.metrics)}
        trace = {"trace": _plain(self.outcome.trace)} if self.outcome.trace else {}
        changes = {"changes": list(self._touched)} if self._touched else {}
        prices = {"prices": mean_hub_prices(self.outcome)} if self.outcome.before_trade else {}
        periods = {"periods": self.periods} if self.outcome.scenario.grid.folded else {}
        return result | {"participants": self.participants, "notes": self.notes} | prices | periods | changes | trace

    def records(self) -> Iterator[dict[str, Any]]:
        for name, row in self.participants.items():
            rights = {
                f"rights {product}": row["rights"].get(product, 0.0)
                for product in fold_of(self.outcome.scenario.grid).grid.products
            }
            yield (
                {"participant": name, "bidder": row["bidder"]}
                | {key: row[key] for key in (*AMOUNTS, "sales") if key in row}
                | rights
                | units_of(self.outcome.scenario.grid)
            )

    def tidy(self) -> list[dict[str, Any]]:
        rows = []
        for label, value in self.metrics.items():
            measure = self._measures[label]
            name, scale = label[len(measure.name) + 1 : -1] or None, Scale.of(measure.unit, abs(value or 0.0))
            rows.append(
                {
                    "entrant": self._mechanism,
                    "metric": measure.name,
                    "name": name,
                    "value": scale(value),
                    "unit": scale.unit or spoken(measure.unit),
                }
            )
        return rows

    def blocks(self) -> list[Block]:
        grid = for_sale(self.outcome.scenario.grid)
        return [
            *(auction_tables.trace_table(title, rows, grid) for title, rows in _plain(self.outcome.trace).items()),
            *auction_tables.participant_tables(self.title, self.participants, self.outcome),
            *auction_tables.year_table(*self._year()),
            auction_tables.metric_table(self.metrics, self._measures),
            *change_tables(self._touched, (), False, ROWS_IN_A_TERMINAL),
            glossary(self._meanings, self._measures.values()),
            *auction_tables.note_lines(self.notes),
        ]
