"""The layout of a what-if."""

from collections.abc import Iterator

from pipecap.model import Grid
from pipecap.reports import findings, overviews
from pipecap.reports.blocks import Block, Chart
from pipecap.reports.layouts.study import setup
from pipecap.reports.layouts.tournament import TournamentLayout
from pipecap.store.design import AFTER


class WhatIfLayout(TournamentLayout):
    """Shows each mechanism before and after the changes, and then the gaps between the mechanisms."""

    def has_table(self, measure: str) -> bool:
        # Each mechanism has its own tables, so a table for every measure would bury the answer.
        if measure == "utility":
            return "net-position" not in self.boards.parts.names
        return measure not in ("payment", "delivered")

    def grids(self) -> list[list[Grid]]:
        # The groups are the entrants here, and the sides are before and after.
        return [list(before_and_after) for before_and_after in zip(*super().grids(), strict=True)]

    def headline_tables(self) -> list[Block]:
        board = self.boards.shown
        blocks: list[Block] = [setup(self.study)]
        for number, group in enumerate(board.groups):
            blocks.append(overviews.side_by_side(board, f"Under {group}", number, shares=True))
        gaps = self.boards.gaps
        if gaps:
            for number, group in enumerate(gaps.groups):
                blocks.append(overviews.side_by_side(gaps, f"The gap {group}", number, shares=False))
        return blocks

    def judged_by(self) -> list[str]:
        """The scores that the finding tells: those of supply where demand changes, and else the leading one."""
        board = self.boards.shown
        supply = [score.label for score in board.in_reading_order if score.label in ("unmet", "delivered-price")]
        return supply if supply and self.design.changes_demand else [board.lead.label]

    def sentences(self, *, for_page: bool) -> list[str]:
        board = self.boards.shown
        sentences = [findings.effect(board, label) for label in self.judged_by()]
        opening = f"Under {board.groups[0]}: " if len(board.groups) > 1 else ""
        sentences += findings.who_gains(self.boards.shown_parts, AFTER, opening)
        if self.boards.gaps:
            sentences.append(findings.gap_sentences(self.boards.gaps, self.boards.metrics.lead.label))
        return sentences

    def charts(self) -> Iterator[Chart]:
        from pipecap.reports.figures.effects import effect_chart

        yield effect_chart(self.boards.shown, self.boards.shown_parts)
        yield from self.charts_by_name()
