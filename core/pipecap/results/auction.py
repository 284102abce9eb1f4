"""The result of one auction."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from pipecap.auction.breakdowns import BY_PERIOD, Measure, Parts, break_down, hub_prices, mean_hub_prices, named
from pipecap.auction.snapshot import Snapshot
from pipecap.auction.traces import grid_of_table, under_their_sales
from pipecap.model import Array, Grid, Outcome
from pipecap.model.folding import fold_of
from pipecap.model.offered import for_sale
from pipecap.model.values import tidy
from pipecap.notes import Note, as_records
from pipecap.reports import auction_tables
from pipecap.reports.auction_tables import AMOUNTS, units_of
from pipecap.reports.blocks import ROWS_IN_A_TERMINAL, Block, Chart
from pipecap.reports.change_tables import change_tables
from pipecap.reports.names import glossary
from pipecap.reports.numbers import Scale, spoken
from pipecap.results.report import JSON_FORMAT, Report
from pipecap.store.provenance import with_units


def _totals_by_link(grid: Grid, volumes: Array) -> dict[str, float]:
    """One participant's volumes by link, summed over the periods. A storage counts the gas that is put into it."""
    fold = fold_of(grid)
    names = [link.name for link in fold.grid.links] + [storage.id for storage in fold.grid.storages]
    by_period = np.concatenate([fold.links(volumes), fold.storages(volumes, "injection")], axis=1)
    totals = by_period.sum(axis=0)
    return {names[link]: tidy(totals[link]) for link in np.flatnonzero(totals > 0)}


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
        return as_records(self._notes, self._mechanism)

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
        outcome = self.outcome
        grid = outcome.scenario.grid
        names = [participant.name for participant in outcome.scenario.participants]
        amounts = {
            "delivered": outcome.delivered,
            "value": outcome.values,
            "source_cost": outcome.source_costs,
            "transfer_cost": outcome.transfer_costs,
            "payment": outcome.payments,
            "utility": outcome.utilities,
        }
        if outcome.before_trade:
            amounts["sales"] = outcome.sales
        volumes = {"rights": outcome.rights, "flows": outcome.flows}
        if grid.bookings:
            volumes["booked"] = grid.booked(names)
        return {
            name: {
                "bidder": self._bidders[number],
                **{key: tidy(values[number]) for key, values in amounts.items()},
                **{key: _totals_by_link(grid, values[number]) for key, values in volumes.items()},
            }
            for number, name in enumerate(names)
        }

    @property
    def periods(self) -> dict[str, dict[str, dict[str, float]]]:
        """By period: the daily `flows` and net withdrawals from `storages`, their `levels`, and any hub `prices`."""
        fold = fold_of(self.outcome.scenario.grid)
        links = [link.name for link in fold.grid.links]
        storages = [storage.id for storage in fold.grid.storages]

        flows = self.outcome.flows.sum(axis=0)
        days = fold.days[:, None]
        daily_flows = fold.links(flows) / days
        withdrawals = (fold.storages(flows, "withdrawal") - fold.storages(flows, "injection")) / days
        levels = fold.storages(flows, "volume")
        prices = hub_prices(self.outcome)
        return {
            period.name: {
                "flows": named(links, daily_flows[number]),
                "storages": named(storages, withdrawals[number]),
                "levels": named(storages, levels[number]),
                "prices": named(fold.grid.nodes, prices[number]),
            }
            for number, period in enumerate(fold.grid.periods)
        }

    def _year(self) -> tuple[list[Measure], Parts]:
        """The measures by period, and their values if the scenario has periods."""
        grid = self.outcome.scenario.grid
        parts = break_down(self.outcome, ["period"]) if grid.folded else {}
        return with_units(BY_PERIOD, grid), parts

    def to_dict(self) -> dict[str, Any]:
        result = {
            "format": JSON_FORMAT,
            "mechanism": self._mechanism,
            "metrics": dict(self.metrics),
            "participants": self.participants,
            "notes": self.notes,
            "units": {label: self._measures[label].unit for label in self.metrics},
        }
        if self.outcome.before_trade:
            result["prices"] = mean_hub_prices(self.outcome)
        if self.outcome.scenario.grid.folded:
            result["periods"] = self.periods
        if self._touched:
            result["changes"] = list(self._touched)
        if self.outcome.trace:
            result["trace"] = _plain(self.outcome.trace)
        return result

    def records(self) -> Iterator[dict[str, Any]]:
        grid = self.outcome.scenario.grid
        products = fold_of(grid).products
        for name, row in self.participants.items():
            amounts = {key: row[key] for key in (*AMOUNTS, "sales") if key in row}
            rights = {f"rights {product}": row["rights"].get(product, 0.0) for product in products}
            yield {"participant": name, "bidder": row["bidder"], **amounts, **rights, **units_of(grid)}

    def tidy(self) -> list[dict[str, Any]]:
        rows = []
        for label, value in self.metrics.items():
            measure = self._measures[label]
            # A score by name has a label such as utility[DE].
            name = label[len(measure.name) + 1 : -1]
            scale = Scale.of(measure.unit, abs(value or 0.0))
            rows.append(
                {
                    "entrant": self._mechanism,
                    "metric": measure.name,
                    "name": name or None,
                    "value": scale(value),
                    "unit": scale.unit or spoken(measure.unit),
                }
            )
        return rows

    def _period_records(self) -> Iterator[dict[str, Any]]:
        measures, parts = self._year()
        for measure in measures:
            for period, value in parts.get(measure.name, {}).items():
                yield {"metric": measure.name, "period": period, "value": value, "unit": spoken(measure.unit)}

    def _sheets(self) -> dict[str, list[dict[str, Any]]]:
        grid = self.outcome.scenario.grid
        prices = mean_hub_prices(self.outcome) if self.outcome.before_trade else {}
        price_unit = grid.price_unit or "price units"
        trace = _plain(self.outcome.trace)
        return super()._sheets() | {
            "Participants": list(self.records()),
            "Periods": list(self._period_records()),
            "Hub prices": [{"node": node, "price": price, "unit": price_unit} for node, price in prices.items()],
            **{f"Trace, {title}": rows for title, rows in trace.items()},
        }

    def blocks(self) -> list[Block]:
        grid = for_sale(self.outcome.scenario.grid)
        trace = under_their_sales(_plain(self.outcome.trace), grid)
        return [
            *(auction_tables.trace_table(title, rows, grid_of_table(title, grid)) for title, rows in trace.items()),
            *auction_tables.participant_tables(self.title, self.participants, self.outcome),
            *auction_tables.year_table(*self._year()),
            auction_tables.metric_table(self.metrics, self._measures),
            *change_tables(self._touched, (), False, ROWS_IN_A_TERMINAL),
            glossary(self._meanings, self._measures.values()),
            *auction_tables.note_lines(self.notes),
        ]
