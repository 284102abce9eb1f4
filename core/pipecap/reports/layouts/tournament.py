"""The sections that comparisons, sweeps and what-ifs share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import attrs

from pipecap.auction.breakdowns import BY_PERIOD
from pipecap.model import Grid
from pipecap.reports import equilibria
from pipecap.reports.blocks import (
    CONGESTION,
    CONTROLS,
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
    Heading,
    Table,
)
from pipecap.reports.boards import Boards
from pipecap.reports.breakdowns import congestion_tables, gain_measures, gain_tables, is_in_time, main_measures
from pipecap.reports.change_tables import change_tables
from pipecap.reports.controls import ON_AN_EDGE, Controls
from pipecap.reports.layouts.study import caveats
from pipecap.reports.names import glossary
from pipecap.reports.numbers import joined
from pipecap.reports.remarks import unlike_gas_rules
from pipecap.reports.scoreboard import Scoreboard

TERMINAL_ORDER = (OVERALL, NAMES, CONTROLS, STRATEGIES, GAINS, DETAILS, YEAR, CONGESTION)
PAGE_ORDER = (GAINS, OVERALL, CONTROLS, STRATEGIES, YEAR, CONGESTION, DETAILS, LIMITS, NAMES)


class TournamentLayout(ABC):
    """Lays out a study that scores entrants on metrics. A subclass gives the headline tables, finding and figures."""

    told_in_finding: tuple[str, ...] = ()
    """The kinds of note that the finding tells, so that the caveats need not."""

    def __init__(self, boards: Boards) -> None:
        self.boards = boards
        self.study = boards.study
        self.design = boards.study.design

    @abstractmethod
    def headline_tables(self) -> list[Block]:
        """The tables of the section "Overall"."""

    @abstractmethod
    def sentences(self, *, for_page: bool) -> list[str]:
        """The result in a few plain sentences. Those for a page may take longer to work out."""

    @abstractmethod
    def charts(self) -> Iterator[Chart]:
        """The figures, the main one first."""

    def judged_boards(self) -> list[Scoreboard]:
        """The boards whose differences the finding rests on."""
        return [self.boards.shown]

    @cached_property
    def controls(self) -> Controls | None:
        return Controls(self.study, self.judged_boards()) if self.study.controls else None

    def finding(self, *, for_page: bool = False) -> list[str]:
        """The sentences, after any control that they fail and before those that they pass."""
        sentences = self.sentences(for_page=for_page)
        if self.controls:
            sentences = [*self.controls.failures(), *sentences, self.controls.passes()]
        return [sentence for sentence in sentences if sentence]

    def has_table(self, measure: str) -> bool:
        """Whether a measure's scores by name get a table, and do not stand in the data alone."""
        return True

    def grids(self) -> list[list[Grid]]:
        """The first scenario's grid, for each group and side of the shown boards. Empty if one is not known."""
        by_point: dict[int, Grid] = {}
        for (point, _), snapshot in self.study.snapshots.items():
            by_point.setdefault(point, snapshot.grid)
        points = range(len(self.design.points))
        if any(point not in by_point for point in points):
            return []
        return [[by_point[point] for _ in self.design.entrants] for point in points]

    def terminal_blocks(self) -> list[Block]:
        """The tables, and then the finding and its limits, as the end is what stays in view."""
        sections = self._sections(ROWS_IN_A_TERMINAL)
        blocks = [block for heading in TERMINAL_ORDER for block in sections[heading]]
        finding = " ".join(self.finding())
        if finding:
            blocks.append(finding)
        if not (self.design.random or self.controls):
            blocks.append(ON_AN_EDGE)
        return blocks + sections[LIMITS]

    def page_blocks(self) -> list[Block | Heading]:
        """Each section that is not empty, under its heading."""
        sections = self._sections(ROWS_ON_A_PAGE)
        blocks: list[Block | Heading] = []
        for heading in PAGE_ORDER:
            if sections[heading]:
                blocks += [Heading(heading), *sections[heading]]
        return blocks

    def _sections(self, most_rows: int) -> dict[str, list[Block]]:
        """The blocks under each heading."""
        parts = self.boards.shown_parts
        by_name = [measure for measure in gain_measures(parts) if self.has_table(measure)]
        main = main_measures(by_name)
        minor = [measure for measure in by_name if measure not in main]
        in_time = [measure for measure in parts.names if is_in_time(parts, measure)]
        return {
            OVERALL: [*self._with_failed_controls(self.headline_tables()), *self._changes()],
            CONTROLS: self.controls.blocks() if self.controls else [],
            STRATEGIES: list(self._strategies(most_rows)),
            GAINS: self._gains(main, most_rows),
            YEAR: list(gain_tables(parts, in_time, most_rows)),
            CONGESTION: list(congestion_tables(parts, self.grids(), max(most_rows, 2 * ROWS_IN_A_TERMINAL))),
            DETAILS: list(gain_tables(parts, minor, most_rows)),
            LIMITS: caveats(self.study, self.told_in_finding),
            NAMES: [glossary(self.design.meanings, self.design.metrics)],
        }

    def _with_failed_controls(self, blocks: list[Block]) -> list[Block]:
        """Each table's key opens with any control that failed, as a table may be copied without the finding."""
        failed = self.controls.failures_in_brief() if self.controls else ""
        return [
            attrs.evolve(block, key=joined(" ", failed, block.key)) if isinstance(block, Table) and block.key else block
            for block in blocks
        ]

    def _changes(self) -> list[Block]:
        """What the changes touched. A sweep's tables show their settings themselves."""
        if self.design.request.kind == "sweep":
            return []
        last = self.design.points[-1]
        return list(change_tables(last.touched, last.changes, self.design.random, ROWS_IN_A_TERMINAL))

    def _gains(self, measures: list[str], most_rows: int) -> list[Block]:
        """Who gains, after a warning if the entrants that are compared sell gas in different ways."""
        tables: list[Block] = list(gain_tables(self.boards.shown_parts, measures, most_rows))
        if not tables or self.boards.compares_points:
            return tables
        warning = unlike_gas_rules(self.study)
        return [warning, *tables] if warning else tables

    def _strategies(self, most_rows: int) -> Iterator[Block]:
        """For a study at equilibrium: the regrets, and the strategies that were found."""
        truthful = self.boards.truthful
        if truthful is None:
            return
        points = range(len(self.design.points))
        for point in points:
            yield equilibria.side_by_side(self.study, self.boards.metrics, truthful.metrics, point)
        yield equilibria.METHOD
        longest_command = equilibria.LONGEST_COMMAND if most_rows == ROWS_IN_A_TERMINAL else math.inf
        for point in points:
            yield from equilibria.largest_regrets(self.study, point)
            yield from equilibria.audits(self.study, point)
            yield from equilibria.strategies(self.study, point, most_rows, longest_command)

    def charts_by_name(self) -> Iterator[Chart]:
        """The figures of who gains, of the year and of congestion."""
        from pipecap.reports.figures import congestion, gains

        parts = self.boards.shown_parts
        # A map of means needs a grid that is the same in every scenario.
        grids = self.grids() if self.design.labels else []
        homes = next((snapshot.homes for snapshot in self.study.snapshots.values()), {})
        yield from gains.gain_charts(parts, grids[0][-1] if grids else None, homes)
        if "supplied" in parts.names and is_in_time(parts, "supplied"):
            yield self._year_chart()
        if any(measure.name == "full" for measure in self.design.breakdowns):
            for group, own in enumerate(grids):
                yield congestion.premium_maps(parts, own, group)

    def _year_chart(self) -> Chart:
        from pipecap.reports.figures.year import year_chart

        parts = self.boards.shown_parts
        by_period = {measure.name for measure in BY_PERIOD}
        measures = [measure for measure in self.design.breakdowns if measure.name in by_period]

        def means(measure: str, side: str, group: int) -> dict[str, float]:
            return {period: row.level.mean or 0.0 for period, row in parts.by_name(measure, side, group).items()}

        lines = {}
        for group, label in enumerate(parts.groups):
            for side in parts.sides:
                lines[joined(", ", label, side)] = {one.name: means(one.name, side, group) for one in measures}
        return year_chart(lines, measures)
