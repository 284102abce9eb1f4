"""What the results of all many-scenario runs share: their rows, their failures and their origin."""

import math
import os
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from pipecap.files.storage import replacing
from pipecap.model import Grid
from pipecap.reports import equilibria
from pipecap.reports.blocks import (
    CONGESTION,
    DETAILS,
    GAINS,
    LIMITS,
    NAMES,
    OVERALL,
    ROWS_IN_A_TERMINAL,
    ROWS_ON_A_PAGE,
    STRATEGIES,
    YEAR,
    Block,
    Chart,
    Command,
    Heading,
)
from pipecap.reports.breakdowns import (
    congestion_tables,
    gain_footnotes,
    gain_measures,
    gain_tables,
    is_by_period,
    mean_of,
)
from pipecap.reports.change_tables import change_tables
from pipecap.reports.glossary import glossary
from pipecap.reports.numbers import counted, listed
from pipecap.reports.remarks import note_paragraphs, notes_of
from pipecap.reports.scoreboard import Scoreboard
from pipecap.reports.text_formats import csv_lines
from pipecap.results.report import JSON_FORMAT, Report
from pipecap.store.records import MISSING, Study

LONGEST_TITLE = 200


class StudyReport(Report):
    def __init__(self, study: Study) -> None:
        self._study, self._design, self._first_traceback = study, study.design, study.first_traceback

    @property
    def scenarios(self) -> int:
        """How many scenarios were played."""
        return self._study.played

    @property
    def failures(self) -> list[dict[str, Any]]:
        """For each auction that failed: its `entrant`, `index`, `error` and the command to `replay` it."""
        return self._study.failures()

    @property
    def _network(self) -> str:
        """As typed."""
        return self._design.arguments[self._design.arguments.index("--network") + 1]

    @property
    def title(self) -> str:
        return f"{listed(self._design.entrants)} on {self._network}"

    @property
    def command(self) -> str:
        return self._study.command

    @property
    def versions(self) -> dict[str, str]:
        return dict(self._study.versions)

    @property
    def notes(self) -> list[dict[str, Any]]:
        return notes_of(self._study)

    def _setup(self) -> str:
        point = self._design.points[0]
        bidders = f", {' + '.join(point.bidders)} bidders"
        if len(bidders) > LONGEST_TITLE:
            bidders = ", bidders as given"
        if self._design.search is not None and not equilibria.is_as_given(self._study):
            bidders = ", at equilibrium" + "".join(f", with {fixed}" for fixed in point.bidders[1:])
        elif any(key.startswith("bidder") for key in point.setting):
            bidders = ""
        changes = [value for flag, value in pairwise(self._design.arguments) if flag == "--change"]
        network = f"{self._network} with {listed(changes)}" if changes else self._network
        return f"{network}: {counted(self.scenarios, 'scenario')}, seed {self._design.seed}{bidders}"

    def _caveats(self) -> list[Block]:
        blocks: list[Block] = [*note_paragraphs(self._study)]
        if self.scenarios < self._study.scenarios:
            blocks.append(
                f"Unfinished: {self.scenarios:,} of {self._study.scenarios:,} scenarios. Its command resumes it."
            )
        if failures := self.failures:
            counts, first = Counter(failure["entrant"] for failure in failures), failures[0]
            by_entrant = ", ".join(f"{name}: {count}" for name, count in counts.items())
            blocks.append(
                f"{counted(len(failures), 'failure')} ({by_entrant}), left out of the figures."
                f" The first, on scenario {first['index']}: {first['error'].rstrip('.')}. To replay it:"
            )
            blocks.append(Command(first["replay"]))
        return blocks

    def _header(self) -> dict[str, Any]:
        return {
            "format": JSON_FORMAT,
            "scenarios": self.scenarios,
            "seed": self._design.seed,
            "failures": self.failures,
            "notes": self.notes,
        } | ({"changes": touched} if (touched := self._design.points[-1].touched) else {})

    def introduction(self) -> list[str]:
        return [f"{name or self._network}: {meaning}" for name, meaning in self._design.meanings.items() if meaning]


class TournamentReport(StudyReport):
    """A study that scores entrants on metrics."""

    @cached_property
    def _board(self) -> Scoreboard:
        return Scoreboard.of_metrics(self._study)

    @cached_property
    def _parts(self) -> Scoreboard:
        """Their tests are a family of their own, so asking for them changes no other p-value."""
        return Scoreboard.of_parts(self._study)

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
            f"metric {measure.name}" if measure.name in ("scenario", "entrant", "error") else measure.name: values
            for board in (self._board, self._parts)
            for measure, values in board.scores.items()
        }
        for point, index in np.ndindex(study.state.shape[:2]):
            for number, entrant in enumerate(design.entrants):
                if study.state[point, index, number] != MISSING:
                    row = self._settings[point] | {"scenario": index, "entrant": entrant}
                    for name, values in scores.items():
                        score = float(values[point, index, number])
                        row[name] = None if math.isnan(score) else score
                    yield row | {"error": study.errors.get((point, index, number))}

    def columns(self) -> dict[str, list[Any]]:
        """One row for each scenario and entrant, ready for `pandas.DataFrame` or `polars.DataFrame`."""
        columns: dict[str, list[Any]] = {}
        for row in self._rows():
            for name, value in row.items():
                columns.setdefault(name, []).append(value)
        return columns

    def save_rows(self, path: str | os.PathLike[str]) -> None:
        """Write `columns()` as a CSV file."""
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

    def _records(self) -> Iterator[dict[str, Any]]:
        for point, setting in enumerate(self._settings):
            for findings in (self._board.findings[point], self._parts.findings[point]):
                if len(findings.summaries) == 1:
                    [(entrant, summaries)] = findings.summaries.items()
                    yield from (
                        setting | {"metric": name, "entrant": entrant} | attrs.asdict(one)
                        for name, one in summaries.items()
                    )
                for pair in findings.pairs:
                    record = setting | {"metric": pair.metric, "a": pair.a, "b": pair.b}
                    for side, entrant in (("a", pair.a), ("b", pair.b)):
                        summary = attrs.asdict(findings.summaries[entrant][pair.metric])
                        record |= {f"{side}_{key}": value for key, value in summary.items()}
                    yield record | attrs.asdict(pair)

    def records(self) -> Iterator[dict[str, Any]]:
        if self._truthful is None:
            return self._records()
        both = (("equilibrium", self), ("truthful", self._truthful))
        return (record | {"bidders": bidders} for bidders, report in both for record in report._records())

    @abstractmethod
    def _tables(self) -> list[Block]:
        """The headline tables."""

    def tidy(self) -> list[dict[str, Any]]:
        rows = []
        for board in (self._board, self._parts):
            for setting, findings in zip(self._settings, board.findings, strict=True):
                for entrant, summaries in findings.summaries.items():
                    for label, one in summaries.items():
                        (metric, name), scale = board.split(label), board.scale(label)
                        figures = {"mean": scale(one.mean), "low": scale(one.low), "high": scale(one.high), "n": one.n}
                        unit = scale.unit or board.measures[label].unit
                        rows.append(
                            setting | {"entrant": entrant, "metric": metric, "name": name} | figures | {"unit": unit}
                        )
        return rows

    @cached_property
    def _shown_parts(self) -> Scoreboard:
        """The scores by name, as the tables compare them."""
        return self._parts

    @property
    def _skipped_parts(self) -> tuple[str, ...]:
        """The scores by name that get no table, and stand only in the data."""
        return ()

    def _grids(self) -> list[list[Grid]]:
        """That of the first scenario, for each point and entrant of the shown parts. Empty if one is not known."""
        sketches, (points, _, entrants) = self._study.sketches, self._study.state.shape
        known = [next((one.grid for (at, _), one in sketches.items() if at == point), None) for point in range(points)]
        return [[grid] * entrants for grid in known if grid] if all(known) else []

    def _method(self) -> Iterator[str]:
        if keys := [f"{short} is {spec}" for spec, short in self._board.short.items() if short != spec]:
            yield "; ".join(keys) + "."
        if self._study.other_searches:
            yield equilibria.INTERVALS
        elif self._design.random:
            yield "± gives the 95% interval. Verdicts: paired t-tests, Holm-corrected, at 5%."
        else:
            yield "Nothing here is random, so the figures are exact."

    def _strategies(self, rows: int) -> Iterator[Block]:
        if self._truthful is None:
            return
        study, points = self._study, range(len(self._design.points))
        yield from (equilibria.side_by_side(study, self._board, self._truthful._board, point) for point in points)
        yield equilibria.METHOD
        longest = equilibria.LONGEST_COMMAND if rows == ROWS_IN_A_TERMINAL else math.inf
        for point in points:
            yield from equilibria.audits(study, point)
            yield from equilibria.strategies(study, point, rows, longest)

    def _sections(self, rows: int) -> dict[str, list[Block]]:
        last = self._design.points[-1]
        is_swept = self._design.arguments[0] == "sweep"
        changes = () if is_swept else change_tables(last.touched, last.changes, self._design.random, ROWS_IN_A_TERMINAL)
        parts = self._shown_parts
        by_name = [base for base in gain_measures(parts) if base not in self._skipped_parts]
        return {
            OVERALL: [*self._tables(), *self._method(), *changes],
            STRATEGIES: list(self._strategies(rows)),
            GAINS: gain_tables(parts, by_name[:1], rows) + list(gain_footnotes(parts) if by_name else ()),
            YEAR: gain_tables(parts, [base for base in parts.names if is_by_period(parts, base)], rows),
            CONGESTION: list(congestion_tables(parts, self._grids(), max(rows, 2 * ROWS_IN_A_TERMINAL))),
            LIMITS: self._caveats(),
            DETAILS: gain_tables(parts, by_name[1:], rows),
        }

    def blocks(self) -> list[Block]:
        sections = self._sections(ROWS_IN_A_TERMINAL)
        # In a terminal, the end is what stays in view.
        order = (OVERALL, STRATEGIES, GAINS, DETAILS, YEAR, CONGESTION, LIMITS)
        return [block for name in order for block in sections[name]]

    def page_blocks(self) -> list[Block | Heading]:
        sections = self._sections(ROWS_ON_A_PAGE) | {NAMES: [glossary({}, self._design.metrics)]}
        return [block for name, section in sections.items() if section for block in (Heading(name), *section)]

    def _charts_by_name(self) -> Iterator[Chart]:
        from pipecap.reports.figures import congestion, gains, year

        board, grids = self._shown_parts, self._grids()
        lasting = grids if self._design.labels else []
        homes = next((sketch.homes for sketch in self._study.sketches.values()), {})
        yield from gains.gain_charts(board, lasting[0][-1] if lasting else None, homes)
        if "supplied" in board.names and is_by_period(board, "supplied"):
            measures = [one for one in self._design.breakdowns if is_by_period(board, one.name)]
            lines = {
                ", ".join(filter(None, [place.label, entrant])): {
                    one.name: {
                        name: mean_of(board, point, entrant, one.name, name) or 0.0
                        for name in board.names.get(one.name, ())
                    }
                    for one in measures
                }
                for point, place in enumerate(board.design.points)
                for entrant in board.design.entrants
            }
            yield year.year_chart(lines, measures)
        if lasting and any(measure.name == "full" for measure in self._design.breakdowns):
            yield from (congestion.premium_maps(board, own, point) for point, own in enumerate(lasting))
