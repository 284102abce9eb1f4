"""The result of a sweep."""

from collections.abc import Iterator
from typing import Any

from pipecap.model import Grid
from pipecap.reports import findings, overviews
from pipecap.reports.blocks import Block, Chart
from pipecap.results.tournaments import TournamentReport, effect_of
from pipecap.store.records import Study


class Sweep(TournamentReport):
    """A paired tournament at each combination of the varied options."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self._compares_points = len(study.design.entrants) == 1

    def to_dict(self) -> dict[str, Any]:
        points = [{"setting": setting} | self._statistics(number) for number, setting in enumerate(self._settings)]
        for point, side in zip(points, self._shown.sides, strict=False) if self._compares_points else ():
            rows = (row for board in (self._shown, self._shown_parts) for row in board.rows.values())
            point["effects"] = [effect_of(row) for row in rows if row.side == side and row.gap]
        return self._header() | {"points": points}

    def _grids(self) -> list[list[Grid]]:
        grids = super()._grids()
        return [[own[0] for own in grids]] if self._compares_points and grids else grids

    def _tables(self) -> list[Block]:
        board = self._shown
        blocks: list[Block] = [f"{self._setup()}, at each point."]
        blocks += [overviews.sweep_table(board, score.label) for score in board.in_reading_order]
        if not board.is_change and board.across("utility") and board.across("revenue"):
            blocks.append(
                "As far as revenue differs the other way, a gap in utility is a transfer and adds no welfare."
            )
        return blocks

    def _points(self) -> list[str]:
        return [findings.sweep_finding(self._shown)]

    def charts(self) -> Iterator[Chart]:
        from pipecap.reports.figures.statistical import curves

        return (curves(self._settings, self._shown, score) for score in self._shown.in_reading_order)
