"""The result of one auction."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from pipecap.model import Array, Outcome
from pipecap.model.values import tidy
from pipecap.reports.blocks import Block, Chart, Table
from pipecap.reports.numbers import aligned, exact, percent
from pipecap.reports.report import JSON_FORMAT, Report

_AMOUNTS = ("delivered", "value", "source_cost", "transfer_cost", "payment", "utility")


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


def _shown(cell: Any) -> str:
    if isinstance(cell, dict):
        return ", ".join(f"{key}:{_shown(value)}" for key, value in cell.items())
    if isinstance(cell, list):
        return " ".join(map(_shown, cell))
    if isinstance(cell, bool):
        return "yes" if cell else ""
    return exact(cell) if isinstance(cell, int | float) else cell or ""


def _trace_table(title: str, rows: Sequence[Mapping[str, Any]]) -> Table:
    header = list(dict.fromkeys(key for row in rows for key in row))
    sides = "".join("r" if any(type(row.get(key)) in (int, float) for row in rows) else "l" for key in header)
    return Table(f"Trace: {title}", header, [[_shown(row.get(key)) for key in header] for row in rows], sides)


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
        outcome, names = self.outcome, list(self.participants)
        if not (outcome.delivered.any() or outcome.payments.any()):
            return f"Under {self._mechanism}, no gas is delivered and nobody pays."
        utilities, held = outcome.utilities, outcome.rights.sum()
        sentences = [
            f"Under {self._mechanism}, the participants pay {exact(outcome.payments.sum())} for capacity and keep a"
            f" utility of {exact(utilities.sum())}."
        ]
        if np.ptp(utilities) > 0:
            most, least = (f"{names[at]} ({exact(utilities[at])})" for at in (utilities.argmax(), utilities.argmin()))
            sentences.append(f"{most} fares best, and {least} worst.")
        if held > 0:
            unused = 1 - outcome.flows[:, : outcome.rights.shape[1]].sum() / held
            sentences.append(
                f"{percent(unused)}% of the rights go unused." if unused > 1e-9 else "Every right is used."
            )
        return " ".join(sentences)

    def charts(self) -> Iterator[Chart]:
        from pipecap.reports.figures.auctions import auction_charts

        return auction_charts([(self._mechanism, self._traced())], "", clocks=True)

    @property
    def participants(self) -> dict[str, dict[str, Any]]:
        """By name: the demand served, its value, the costs, the payment, the utility, the rights and the flows."""
        outcome = self.outcome
        amounts = (outcome.delivered, outcome.values, outcome.source_costs, outcome.transfer_costs)
        amounts_by_key = dict(zip(_AMOUNTS, (*amounts, outcome.payments, outcome.utilities), strict=True))

        def by_link(volumes: Array) -> dict[str, float]:
            return {outcome.scenario.grid.links[at].name: tidy(volumes[at]) for at in np.flatnonzero(volumes > 0)}

        return {
            participant.name: {"bidder": self._bidders[at]}
            | {key: tidy(values[at]) for key, values in amounts_by_key.items()}
            | {"rights": by_link(outcome.rights[at]), "flows": by_link(outcome.flows[at])}
            for at, participant in enumerate(outcome.scenario.participants)
        }

    def to_dict(self) -> dict[str, Any]:
        result = {"format": JSON_FORMAT, "mechanism": self._mechanism, "metrics": dict(self.metrics)}
        trace = {"trace": _plain(self.outcome.trace)} if self.outcome.trace else {}
        return result | {"participants": self.participants} | trace

    def records(self) -> Iterator[dict[str, Any]]:
        for name, row in self.participants.items():
            rights = {
                f"rights {product}": row["rights"].get(product, 0.0) for product in self.outcome.scenario.grid.products
            }
            yield ({"participant": name, "bidder": row["bidder"]} | {key: row[key] for key in _AMOUNTS} | rights)

    def blocks(self) -> list[Block]:
        people = self.participants
        mixed = len(set(self._bidders)) > 1
        names = [f"{name}\n{row['bidder']}" if mixed else name for name, row in people.items()]
        columns = [aligned([row[key] for row in people.values()]) for key in _AMOUNTS]

        def rights(row: Mapping[str, Any]) -> tuple[str, str]:
            unused = {name: held - row["flows"].get(name, 0.0) for name, held in row["rights"].items()}
            return _shown(row["rights"]), _shown(
                {name: left for name, left in unused.items() if left > 1e-9 * row["rights"][name]}
            )

        return [
            *(_trace_table(title, rows) for title, rows in _plain(self.outcome.trace).items()),
            Table(
                self.title,
                ["participant", *(key.replace("_", "\n") for key in _AMOUNTS)],
                list(zip(names, *columns, strict=True)),
            ),
            Table(
                "",
                ["participant", "rights", "of those, unused"],
                [[name, *rights(row)] for name, row in people.items()],
                "lll",
            ),
            Table("", ["metric", "value"], [[name, exact(value)] for name, value in self.metrics.items()]),
        ]
