"""The result of one auction."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pipecap.model import Array, Outcome
from pipecap.model.values import tidy
from pipecap.reports.blocks import Block, Table
from pipecap.reports.numbers import exact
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


class AuctionResult(Report):
    """One auction: its `outcome`, its `metrics`, and each of its `participants`."""

    def __init__(
        self,
        mechanism: str,
        heading: str,
        outcome: Outcome,
        metrics: Mapping[str, float],
        bidders: Sequence[str],
        provenance: tuple[str, Mapping[str, str]],
    ) -> None:
        self.outcome = outcome
        self.metrics = {name: None if math.isnan(value) else value for name, value in metrics.items()}
        self._mechanism, self._heading, self._bidders, self._provenance = (mechanism, heading, bidders, provenance)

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
        result = {"format": JSON_FORMAT, "mechanism": self._mechanism, "metrics": self.metrics}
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

        def rights(row: Mapping[str, Any]) -> tuple[str, str]:
            unused = {name: held - row["flows"].get(name, 0.0) for name, held in row["rights"].items()}
            return _shown(row["rights"]), _shown(
                {name: left for name, left in unused.items() if left > 1e-9 * row["rights"][name]}
            )

        return [
            *(_trace_table(title, rows) for title, rows in _plain(self.outcome.trace).items()),
            Table(
                self._heading,
                ["participant", *(key.replace("_", "\n") for key in _AMOUNTS)],
                [
                    [name + f"\n{row['bidder']}" * mixed, *(exact(row[key]) for key in _AMOUNTS)]
                    for name, row in people.items()
                ],
            ),
            Table(
                "",
                ["participant", "rights", "of those, unused"],
                [[name, *rights(row)] for name, row in people.items()],
                "lll",
            ),
            Table("", ["metric", "value"], [[name, exact(value)] for name, value in self.metrics.items()]),
        ]
