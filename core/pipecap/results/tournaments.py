"""What comparisons, sweeps and what-ifs share: their scores, their statistics and the parts of their page."""

import math
import os
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from pipecap.auction.breakdowns import BY_PERIOD
from pipecap.files.storage import replacing
from pipecap.files.workbooks import write_sheets
from pipecap.model import Grid
from pipecap.reports import blocks as section
from pipecap.reports import equilibria, findings
from pipecap.reports.blocks import ROWS_IN_A_TERMINAL, ROWS_ON_A_PAGE, Block, Chart, Heading
from pipecap.reports.breakdowns import congestion_tables, gain_measures, gain_tables, is_in_time
from pipecap.reports.change_tables import change_tables
from pipecap.reports.names import glossary
from pipecap.reports.numbers import spoken
from pipecap.reports.remarks import unlike_gas_rules
from pipecap.reports.rows import Row
from pipecap.reports.scoreboard import Scoreboard
from pipecap.reports.text_formats import csv_lines
from pipecap.results.studies import StudyReport
from pipecap.store.design import AFTER, BEFORE
from pipecap.store.records import MISSING


def effect_of(row: Row) -> dict[str, Any]:
    """A change from one setting to another, as the JSON has it."""
    means = {"entrant": row.group, "metric": row.score.label, BEFORE: row.baseline.mean, AFTER: row.level.mean}
    return means | {key: getattr(row.gap, key) for key in ("difference", "low", "high", "p", "n")}


class TournamentReport(StudyReport):
    """A study that scores entrants on metrics."""

    _compares_points = False
    """Whether its tables compare each entrant with itself at the first point, and not with the first entrant."""

    @cached_property
    def _board(self) -> Scoreboard:
        return Scoreboard.of(self._study)

    @cached_property
    def _parts(self) -> Scoreboard:
        """Their tests are a family of their own, so asking for them changes no other p-value."""
        return Scoreboard.of(self._study, by_name=True)

    @cached_property
    def _shown(self) -> Scoreboard:
        return self._board.along_points() if self._compares_points else self._board

    @cached_property
    def _shown_parts(self) -> Scoreboard:
        return self._parts.along_points() if self._compares_points else self._parts

    @cached_property
    def _truthful(self) -> "TournamentReport | None":
        return None if self._study.truthful is None else type(self)(self._study.truthful)

    @cached_property
    def _settings(self) -> list[dict[str, Any]]:
        """The varied options at each point, as numbers where all of an option's values are."""
        settings: list[dict[str, Any]] = [dict(point.setting) for point in self._design.points]
        for key in settings[0]:
            for kind in (int, float):
                with suppress(ValueError):
                    numbers = [kind(setting[key]) for setting in settings]
                    if all(map(math.isfinite, numbers)):
                        settings = [setting | {key: number} for setting, number in zip(settings, numbers, strict=True)]
                        break
        return settings

    def _rows(self) -> Iterator[dict[str, Any]]:
        design, study = self._design, self._study
        scores = {
            f"metric {score.label}" if score.label in ("scenario", "entrant", "error") else score.label: values
            for board in (self._board, self._parts)
            for score, values in board.scores.items()
        }
        for point, index in np.ndindex(study.state.shape[:2]):
            for number, entrant in enumerate(design.entrants):
                if study.state[point, index, number] != MISSING:
                    row = self._settings[point] | {"scenario": index, "entrant": entrant}
                    for name, values in scores.items():
                        value = float(values[point, index, number])
                        row[name] = None if math.isnan(value) else value
                    yield row | {"error": study.errors.get((point, index, number))}

    def columns(self) -> dict[str, list[Any]]:
        """One row for each scenario and entrant, ready for `pandas.DataFrame` or `polars.DataFrame`."""
        columns: dict[str, list[Any]] = {}
        for row in self._rows():
            for name, value in row.items():
                columns.setdefault(name, []).append(value)
        return columns

    def save_rows(self, path: str | os.PathLike[str]) -> None:
        """Write `columns()` as a CSV file or, if the path ends in .xlsx, as a workbook."""
        if Path(path).suffix.lower() == ".xlsx":
            columns = self.columns()
            return write_sheets({"rows": [list(columns), *map(list, zip(*columns.values(), strict=True))]}, Path(path))
        with replacing(Path(path)) as stream:
            stream.writelines(line.encode() for line in csv_lines(self._rows()))

    def _statistics(self, point: int) -> dict[str, Any]:
        main, parts = (attrs.asdict(board.findings[point]) for board in (self._board, self._parts))
        entrants = {
            entrant: summaries | parts["summaries"][entrant] for entrant, summaries in main["summaries"].items()
        }
        statistics = {"entrants": entrants, "pairs": main["pairs"] + parts["pairs"]}
        if self._truthful:
            statistics |= {
                "equilibria": equilibria.as_data(self._study, self._board, point),
                "replay": equilibria.replay(self._study, point),
                "truthful": self._truthful._statistics(point),
            }
        return statistics

    def _records(self, **more: str) -> Iterator[dict[str, Any]]:
        for point, setting in enumerate(self._settings):
            for board in (self._board, self._parts):
                summaries = board.findings[point].summaries
                last = {score.label: more | {"unit": spoken(score.measure.unit)} for score in board.scores}
                for entrant, own in summaries.items() if len(summaries) == 1 else ():
                    for name, one in own.items():
                        yield setting | {"metric": name, "entrant": entrant} | attrs.asdict(one) | last[name]
                for pair in board.findings[point].pairs:
                    record = setting | {"metric": pair.metric, "a": pair.a, "b": pair.b}
                    for side, entrant in (("a", pair.a), ("b", pair.b)):
                        record |= {
                            f"{side}_{key}": one for key, one in attrs.asdict(summaries[entrant][pair.metric]).items()
                        }
                    yield record | attrs.asdict(pair) | last[pair.metric]

    def records(self) -> Iterator[dict[str, Any]]:
        if self._truthful is None:
            return self._records()
        return chain(self._records(bidders="equilibrium"), self._truthful._records(bidders="truthful"))

    @abstractmethod
    def _tables(self) -> list[Block]:
        """The headline tables."""

    @abstractmethod
    def _points(self) -> list[str]: ...

    def finding(self) -> str:
        return " ".join(self._points())

    def _who_gains(self, side: str, opening: str = "") -> list[str]:
        sentences = [
            *filter(None, [findings.by_party(self._shown_parts, side)]),
            *findings.by_name(self._shown_parts, side),
        ]
        return [opening + sentence for sentence in sentences]

    def tidy(self) -> list[dict[str, Any]]:
        settings = dict(zip(self._board.groups, self._settings, strict=True))
        return [
            settings[point] | {"entrant": entrant} | row.tidy()
            for board in (self._shown, self._shown_parts)
            for row in board.rows.values()
            for point, entrant in [(row.side, row.group) if board.is_change else (row.group, row.side)]
        ]

    def _shows(self, measure: str) -> bool:
        """Whether the scores by name get a table, and do not stand in the data alone."""
        return True

    def _grids(self) -> list[list[Grid]]:
        """That of the first scenario, for each group and side of the shown parts. Empty if one is not known."""
        snapshots, (points, _, entrants) = self._study.snapshots, self._study.state.shape
        known = [next((one.grid for (at, _), one in snapshots.items() if at == point), None) for point in range(points)]
        return [[grid] * entrants for grid in known if grid] if all(known) else []

    def _strategies(self, rows: int) -> Iterator[Block]:
        if self._truthful is None:
            return
        study, points = self._study, range(len(self._design.points))
        yield from (equilibria.side_by_side(study, self._board, self._truthful._board, point) for point in points)
        yield equilibria.METHOD
        longest = equilibria.LONGEST_COMMAND if rows == ROWS_IN_A_TERMINAL else math.inf
        for point in points:
            yield from equilibria.largest_regrets(study, point)
            yield from equilibria.audits(study, point)
            yield from equilibria.strategies(study, point, rows, longest)

    def _sections(self, rows: int) -> dict[str, list[Block]]:
        last = self._design.points[-1]
        is_swept = self._design.request.kind == "sweep"
        changes = () if is_swept else change_tables(last.touched, last.changes, self._design.random, ROWS_IN_A_TERMINAL)
        parts, by_name = self._shown_parts, list(filter(self._shows, gain_measures(self._shown_parts)))
        leading = [name for name in by_name if name in (by_name[0], "operator-income")]
        gains: list[Block] = list(gain_tables(parts, leading, rows))
        if gains and not self._compares_points and (warning := unlike_gas_rules(self._study)):
            gains.insert(0, warning)
        return {
            section.OVERALL: [*self._tables(), *changes],
            section.STRATEGIES: list(self._strategies(rows)),
            section.GAINS: gains,
            section.YEAR: list(gain_tables(parts, [name for name in parts.names if is_in_time(parts, name)], rows)),
            section.CONGESTION: list(congestion_tables(parts, self._grids(), max(rows, 2 * ROWS_IN_A_TERMINAL))),
            section.DETAILS: list(gain_tables(parts, [name for name in by_name if name not in leading], rows)),
            section.LIMITS: self._caveats(),
            section.NAMES: [glossary(self._design.meanings, self._design.metrics)],
        }

    def blocks(self) -> list[Block]:
        """In a terminal, the end is what stays in view."""
        sections = self._sections(ROWS_IN_A_TERMINAL)
        tables = [
            block
            for name in (
                section.OVERALL,
                section.NAMES,
                section.STRATEGIES,
                section.GAINS,
                section.DETAILS,
                section.YEAR,
                section.CONGESTION,
            )
            for block in sections[name]
        ]
        return [*tables, *filter(None, [self.finding()]), *sections[section.LIMITS]]

    def page_blocks(self) -> list[Block | Heading]:
        sections = self._sections(ROWS_ON_A_PAGE)
        order = dict.fromkeys([section.GAINS, *sections])
        return [block for name in order if sections[name] for block in (Heading(name), *sections[name])]

    def _charts_by_name(self) -> Iterator[Chart]:
        from pipecap.reports.figures import congestion, gains, year

        board, grids = self._shown_parts, self._grids()
        lasting = grids if self._design.labels else []
        homes = next((snapshot.homes for snapshot in self._study.snapshots.values()), {})
        yield from gains.gain_charts(board, lasting[0][-1] if lasting else None, homes)
        if "supplied" in board.names and is_in_time(board, "supplied"):
            measures = [one for one in self._design.breakdowns if one.name in [own.name for own in BY_PERIOD]]
            lines = {
                ", ".join(filter(None, [label, side])): {
                    one.name: {
                        name: row.level.mean or 0.0 for name, row in board.by_name(one.name, side, group).items()
                    }
                    for one in measures
                }
                for group, label in enumerate(board.groups)
                for side in board.sides
            }
            yield year.year_chart(lines, measures)
        if lasting and any(measure.name == "full" for measure in self._design.breakdowns):
            yield from (congestion.premium_maps(board, own, point) for point, own in enumerate(lasting))
