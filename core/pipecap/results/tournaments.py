"""What comparisons, sweeps and what-ifs share: their scores and their statistics, as data."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from pipecap.files.storage import replacing
from pipecap.files.workbooks import write_sheets
from pipecap.model import Array
from pipecap.reports import equilibria
from pipecap.reports.blocks import Block, Chart, Heading
from pipecap.reports.boards import Boards
from pipecap.reports.controls import placebo_at
from pipecap.reports.layouts.tournament import TournamentLayout
from pipecap.reports.numbers import spoken
from pipecap.reports.rows import Row
from pipecap.reports.text_formats import csv_lines
from pipecap.results.sheets import tournament_sheets
from pipecap.results.studies import StudyReport
from pipecap.store.design import AFTER, BEFORE
from pipecap.store.records import MISSING
from pipecap.study.statistics import Findings, Score


def effect_of(row: Row) -> dict[str, Any]:
    """A change from one setting to another, as the JSON has it."""
    means = {"entrant": row.group, "metric": row.score.label, BEFORE: row.baseline.mean, AFTER: row.level.mean}
    return (
        means | {key: getattr(row.gap, key) for key in ("difference", "low", "high", "p", "n")} | row.control_fields()
    )


def statistics_at(boards: Boards, point: int) -> dict[str, Any]:
    """The means and the paired differences at one point, and any equilibria, as the JSON has them."""
    metrics = attrs.asdict(boards.metrics.findings[point])
    parts = attrs.asdict(boards.parts.findings[point])
    entrants = {entrant: own | parts["summaries"][entrant] for entrant, own in metrics["summaries"].items()}
    statistics = {"entrants": entrants, "pairs": metrics["pairs"] + parts["pairs"]}
    if boards.study.controls:
        statistics["controls"] = {"placebo": placebo_at(boards.study, point)}
    if boards.truthful:
        statistics["equilibria"] = equilibria.as_data(boards.study, boards.metrics, point)
        statistics["replay"] = equilibria.replay(boards.study, point)
        statistics["truthful"] = statistics_at(boards.truthful, point)
    return statistics


def _flat_records(found: Findings) -> Iterator[dict[str, Any]]:
    """A record for each metric and pair of entrants or, with a lone entrant, for each metric."""
    if len(found.summaries) == 1:
        [(entrant, summaries)] = found.summaries.items()
        for metric, summary in summaries.items():
            yield {"metric": metric, "entrant": entrant} | attrs.asdict(summary)
    for pair in found.pairs:
        record = {"metric": pair.metric, "a": pair.a, "b": pair.b}
        for side, entrant in (("a", pair.a), ("b", pair.b)):
            for key, value in attrs.asdict(found.summaries[entrant][pair.metric]).items():
                record[f"{side}_{key}"] = value
        yield record | attrs.asdict(pair)


def _records(boards: Boards, **more_columns: str) -> Iterator[dict[str, Any]]:
    """The lines of the CSV, each with its point's setting in front and its unit at the end."""
    for point, setting in enumerate(boards.settings):
        for board in (boards.metrics, boards.parts):
            units = {score.label: spoken(score.measure.unit) for score in board.scores}
            for record in _flat_records(board.findings[point]):
                yield setting | record | more_columns | {"unit": units[record["metric"]]}


def _column_for(score: Score) -> str:
    """A metric must not take the name of another column."""
    return f"metric {score.label}" if score.label in ("scenario", "entrant", "error") else score.label


class TournamentReport(StudyReport):
    """A study that scores entrants on metrics. What it shows is left to its layout."""

    def __init__(self, layout: TournamentLayout) -> None:
        super().__init__(layout.study)
        self._layout = layout
        self._boards = layout.boards

    def _controls(self, point: int | None = None) -> dict[str, Any]:
        """The JSON's key `controls`, if there are any: their verdicts, and the placebo's scores at one point."""
        if self._layout.controls is None:
            return {}
        placebo = {} if point is None else {"placebo": placebo_at(self._study, point)}
        return {"controls": placebo | self._layout.controls.as_data()}

    def _scores(self) -> dict[Score, Array]:
        """Each score's values by point, scenario and entrant."""
        return {**self._boards.metrics.scores, **self._boards.parts.scores}

    def _rows(self) -> Iterator[dict[str, Any]]:
        """A row for each auction that was played."""
        study = self._study
        scores = {_column_for(score): values for score, values in self._scores().items()}
        for point, index, entrant in np.ndindex(study.state.shape):
            if study.state[point, index, entrant] == MISSING:
                continue
            row = self._boards.settings[point] | {"scenario": index, "entrant": self._design.entrants[entrant]}
            for name, values in scores.items():
                value = float(values[point, index, entrant])
                row[name] = None if math.isnan(value) else value
            row["error"] = study.errors.get((point, index, entrant))
            yield row

    def columns(self) -> dict[str, list[Any]]:
        """One row for each scenario and entrant, ready for `pandas.DataFrame` or `polars.DataFrame`."""
        columns: dict[str, list[Any]] = {}
        for row in self._rows():
            for name, value in row.items():
                columns.setdefault(name, []).append(value)
        return columns

    def save_rows(self, path: str | os.PathLike[str]) -> None:
        """Write `columns()` as a CSV file or, if the path ends in .xlsx, as a workbook with a sheet of units."""
        if Path(path).suffix.lower() == ".xlsx":
            columns = self.columns()
            rows = [list(row) for row in zip(*columns.values(), strict=True)]
            units = [[_column_for(score), spoken(score.measure.unit)] for score in self._scores()]
            write_sheets({"rows": [list(columns), *rows], "units": [["column", "unit"], *units]}, Path(path))
        else:
            with replacing(Path(path)) as stream:
                stream.writelines(line.encode() for line in csv_lines(self._rows()))

    def records(self) -> Iterator[dict[str, Any]]:
        controls = self._layout.controls
        verdict = controls.column() if controls else {}
        return (record | verdict for record in self._plain_records())

    def _plain_records(self) -> Iterator[dict[str, Any]]:
        if self._boards.truthful is None:
            yield from _records(self._boards)
        else:
            yield from _records(self._boards, bidders="equilibrium")
            yield from _records(self._boards.truthful, bidders="truthful")

    def tidy(self) -> list[dict[str, Any]]:
        settings = dict(zip(self._boards.metrics.groups, self._boards.settings, strict=True))
        rows = []
        for board in (self._boards.shown, self._boards.shown_parts):
            for row in board.rows.values():
                point = row.side if board.is_change else row.group
                entrant = row.group if board.is_change else row.side
                rows.append(settings[point] | {"entrant": entrant} | row.tidy())
        return rows

    def _sheets(self) -> dict[str, list[dict[str, Any]]]:
        controls = self._layout.controls
        placebo = {"Placebo": controls.records()} if controls else {}
        return tournament_sheets(self._boards, self.tidy(), self.records()) | placebo

    def _points(self) -> list[str]:
        return self._layout.finding(for_page=True)

    def finding(self) -> str:
        return " ".join(self._layout.finding())

    def blocks(self) -> list[Block]:
        return self._layout.terminal_blocks()

    def page_blocks(self) -> list[Block | Heading]:
        return self._layout.page_blocks()

    def charts(self) -> Iterator[Chart]:
        return self._layout.charts()
