"""The result of a sweep."""

from typing import Any

from pipecap.reports.boards import Boards
from pipecap.reports.layouts.assumptions import SweepOverAssumptions
from pipecap.reports.layouts.sweep import SweepLayout
from pipecap.results.tournaments import TournamentReport, effect_of, statistics_at
from pipecap.store.design import WHOLES
from pipecap.store.records import Study


class Sweep(TournamentReport):
    """A paired tournament at each combination of the varied options."""

    def __init__(self, study: Study) -> None:
        # A lone entrant has no rival, so it is compared with itself at the first point.
        boards = Boards(study, compares_points=len(study.design.entrants) == 1)
        varies_wholes = any(key in study.design.points[0].setting for key in WHOLES)
        is_of_assumptions = varies_wholes and not boards.compares_points
        super().__init__(SweepOverAssumptions(boards) if is_of_assumptions else SweepLayout(boards))

    def _effects_at(self, point: int) -> list[dict[str, Any]]:
        """How a lone entrant's scores at this point differ from those at the first."""
        side = self._boards.shown.sides[point]
        rows = [*self._boards.shown.rows.values(), *self._boards.shown_parts.rows.values()]
        return [effect_of(row) for row in rows if row.side == side and row.gap]

    def to_dict(self) -> dict[str, Any]:
        points = []
        for number, setting in enumerate(self._boards.settings):
            point = {"setting": setting} | statistics_at(self._boards, number)
            if self._boards.compares_points:
                point["effects"] = self._effects_at(number)
            points.append(point)
        return self._header() | {"points": points} | self._controls()
