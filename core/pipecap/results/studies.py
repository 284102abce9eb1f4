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
from pipecap.reports import equilibria
from pipecap.reports.blocks import Block, Command
from pipecap.reports.breakdowns import breakdown_blocks
from pipecap.reports.glossary import glossary
from pipecap.reports.numbers import counted, listed
from pipecap.reports.remarks import note_paragraphs, notes_of
from pipecap.reports.scoreboard import Scoreboard
from pipecap.reports.text_formats import csv_lines
from pipecap.results.report import JSON_FORMAT, Report
from pipecap.store.records import MISSING, Study

ROWS_IN_A_TERMINAL, ROWS_ON_A_PAGE = 10, 40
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
        }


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

    def _blocks(self, rows: int) -> list[Block]:
        blocks, study = self._tables(), self._study
        if keys := [f"{short} is {spec}" for spec, short in self._board.short.items() if short != spec]:
            blocks.append("; ".join(keys) + ".")
        if study.other_searches:
            blocks.append(equilibria.INTERVALS)
        elif self._design.random:
            blocks.append("± gives the 95% interval. Verdicts: paired t-tests, Holm-corrected, at 5%.")
        else:
            blocks.append("Nothing here is random, so the figures are exact.")
        if self._truthful:
            points = range(len(self._design.points))
            blocks += [equilibria.side_by_side(study, self._board, self._truthful._board, point) for point in points]
            blocks.append(equilibria.METHOD)
            longest = equilibria.LONGEST_COMMAND if rows == ROWS_IN_A_TERMINAL else math.inf
            for point in points:
                blocks += [*equilibria.audits(study, point), *equilibria.strategies(study, point, rows, longest)]
        return [*blocks, *breakdown_blocks(study, self._parts, rows), *self._caveats()]

    def blocks(self) -> list[Block]:
        return self._blocks(ROWS_IN_A_TERMINAL)

    def page_blocks(self) -> list[Block]:
        breakdowns = [attrs.evolve(measure, name=f"{measure.name}[...]") for measure in self._design.breakdowns]
        return [*self._blocks(ROWS_ON_A_PAGE), glossary(self._design.meanings, [*self._design.metrics, *breakdowns])]
