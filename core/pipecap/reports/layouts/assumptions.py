"""The layouts that set options against assumptions: one table, one chart, and where the sign holds."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property

from pipecap.model import Grid
from pipecap.reports.assumptions import Contrast, assumptions_table, where_the_sign_holds
from pipecap.reports.blocks import CONGESTION, DETAILS, GAINS, YEAR, Block, Chart
from pipecap.reports.boards import Boards
from pipecap.reports.layouts.study import setup
from pipecap.reports.layouts.tournament import TournamentLayout
from pipecap.reports.layouts.whatif import WhatIfLayout
from pipecap.reports.overviews import key_of
from pipecap.reports.scoreboard import Scoreboard
from pipecap.store.design import AFTER, WHEN

USUAL_COLUMNS = ("utility",)
"""Beside the leading score, unless the user chose the metrics."""


def contrast_of(board: Scoreboard, group: int, side: str, setting: dict[str, str], subject: str) -> Contrast:
    return Contrast(setting, subject, {score.label: board.rows[group, side, score.label] for score in board.scores})


def between_entrants(board: Scoreboard) -> list[Contrast]:
    """Each later entrant against the first, at each point of a sweep."""
    return [
        contrast_of(board, group, side, point.setting, f"{board.short[side]} - {board.short[board.sides[0]]}")
        for group, point in enumerate(board.design.points)
        for side in board.sides[1:]
    ]


def signs_between_entrants(board: Scoreboard) -> list[str]:
    """For each later entrant of a sweep, where its lead in the leading score keeps its sign."""
    first, *others = board.sides
    contrasts = between_entrants(board)
    return [
        where_the_sign_holds(contrasts[number :: len(others)], board.lead.label, f"With {side} in place of {first}")
        for number, side in enumerate(others)
    ]


class _AssumptionsLayout(TournamentLayout):
    what: str
    """What the differences are, as a title."""

    @property
    @abstractmethod
    def contrasts(self) -> list[Contrast]: ...

    @property
    @abstractmethod
    def leading_scores(self) -> list[str]: ...

    def _columns(self) -> list[str]:
        labels = [score.label for score in self.boards.metrics.in_reading_order]
        shown = labels if self.design.request.metrics else [label for label in USUAL_COLUMNS if label in labels]
        return list(dict.fromkeys([*self.leading_scores, *shown]))

    def headline_tables(self) -> list[Block]:
        key = key_of(self.judged_boards()[0], stars=True)
        return [f"{setup(self.study)}.", assumptions_table(self.contrasts, self._columns(), self.what, key)]

    def terminal_blocks(self) -> list[Block]:
        """The finding comes first, as it says what to look for in the table."""
        finding = " ".join(self.finding())
        return [finding, *(block for block in super().terminal_blocks() if block != finding)]

    def _changes(self) -> list[Block]:
        return []

    def _sections(self, most_rows: int) -> dict[str, list[Block]]:
        """Scores by name stand in the data alone, as each setting would need tables of its own."""
        return super()._sections(most_rows) | {heading: [] for heading in (GAINS, YEAR, CONGESTION, DETAILS)}

    def grids(self) -> list[list[Grid]]:
        return []

    def charts(self) -> Iterator[Chart]:
        from pipecap.reports.figures.assumptions import assumptions_chart

        yield assumptions_chart(self.contrasts, self.leading_scores[0], self.what)


class SweepOverAssumptions(_AssumptionsLayout):
    """A sweep of several entrants over whole networks or bidders."""

    what = "Each entrant against the first"

    @cached_property
    def contrasts(self) -> list[Contrast]:
        return between_entrants(self.boards.metrics)

    @property
    def leading_scores(self) -> list[str]:
        return [self.boards.metrics.lead.label]

    def sentences(self, *, for_page: bool) -> list[str]:
        return signs_between_entrants(self.boards.metrics)


class WhatIfOverAssumptions(_AssumptionsLayout):
    """A what-if under each setting. The study's points come in pairs, before and after, and `parts` are those."""

    what = "The effect of the change"

    def __init__(self, boards: Boards, parts: Sequence[Boards]) -> None:
        super().__init__(boards)
        self._parts = parts
        self._settings = [
            {key: value for key, value in point.setting.items() if key != WHEN} for point in self.design.points[::2]
        ]

    def judged_boards(self) -> list[Scoreboard]:
        return [part.shown for part in self._parts]

    @cached_property
    def contrasts(self) -> list[Contrast]:
        return [
            contrast_of(part.shown, group, AFTER, setting, entrant)
            for setting, part in zip(self._settings, self._parts, strict=True)
            for group, entrant in enumerate(self.design.entrants)
        ]

    @property
    def leading_scores(self) -> list[str]:
        return WhatIfLayout(self._parts[0]).judged_by()

    def sentences(self, *, for_page: bool) -> list[str]:
        entrants = self.design.entrants
        return [
            where_the_sign_holds(self.contrasts[number :: len(entrants)], label, f"Under {entrant}")
            for label in self.leading_scores
            for number, entrant in enumerate(entrants)
        ]
