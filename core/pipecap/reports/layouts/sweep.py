"""The layout of a sweep."""

from collections.abc import Iterator

from pipecap.model import Grid
from pipecap.reports import findings, overviews
from pipecap.reports.blocks import Block, Chart
from pipecap.reports.layouts.assumptions import signs_between_entrants
from pipecap.reports.layouts.study import setup
from pipecap.reports.layouts.tournament import TournamentLayout


class SweepLayout(TournamentLayout):
    """Shows a table and a curve for each metric, over the points."""

    def grids(self) -> list[list[Grid]]:
        by_point = super().grids()
        if by_point and self.boards.compares_points:
            # The lone entrant is the only group, and the points are its sides.
            return [[grids[0] for grids in by_point]]
        return by_point

    def headline_tables(self) -> list[Block]:
        board = self.boards.shown
        blocks: list[Block] = [f"{setup(self.study)}, at each point."]
        blocks += [overviews.sweep_table(board, score.label) for score in board.in_reading_order]
        if not board.is_change and board.across("utility") and board.across("revenue"):
            blocks.append(
                "As far as revenue differs the other way, a gap in utility is a transfer and adds no welfare."
            )
        return blocks

    def sentences(self, *, for_page: bool) -> list[str]:
        board = self.boards.shown
        has_signs = not board.is_change and len(board.groups) > 1
        return [*(signs_between_entrants(board) if has_signs else []), findings.sweep_finding(board)]

    def charts(self) -> Iterator[Chart]:
        from pipecap.reports.figures.statistical import curves

        board = self.boards.shown
        for score in board.in_reading_order:
            yield curves(self.boards.settings, board, score)
