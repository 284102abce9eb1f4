"""The result of a what-if: the same scenarios before and after some changes."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from pipecap.model import Grid
from pipecap.reports import findings, overviews
from pipecap.reports.blocks import Block, Chart
from pipecap.reports.numbers import listed, spoken
from pipecap.reports.rows import Row
from pipecap.reports.scoreboard import Scoreboard
from pipecap.results.tournaments import TournamentReport, effect_of
from pipecap.store.design import AFTER, BEFORE


def _changed(*boards: Scoreboard | None) -> list[Row]:
    return [row for board in boards if board for row in board.rows.values() if row.gap]


class WhatIf(TournamentReport):
    """Each mechanism before and after the changes: the `effects`, and the `gaps` between the mechanisms."""

    _compares_points = True

    @cached_property
    def _gaps(self) -> Scoreboard | None:
        return self._board.along_points(of_gaps=True) if len(self._design.entrants) > 1 else None

    def _shows(self, measure: str) -> bool:
        """Each mechanism has its own tables, so all of them would bury the answer."""
        by_place = "net-position" in self._parts.names
        return measure not in ("payment", "delivered", *["utility"] * by_place)

    def _grids(self) -> list[list[Grid]]:
        return [list(both) for both in zip(*super()._grids(), strict=True)]

    def _usual_title(self) -> str:
        return f"What if {listed(self._design.request.changes)}?"

    @property
    def effects(self) -> list[dict[str, Any]]:
        """For each entrant and metric: the means `before` and `after`, and their paired `difference`."""
        return list(map(effect_of, _changed(self._shown, self._shown_parts)))

    @property
    def gaps(self) -> list[dict[str, Any]]:
        """The same for each later entrant's lead over the first."""
        return list(map(effect_of, _changed(self._gaps)))

    def to_dict(self) -> dict[str, Any]:
        both = {when: self._statistics(point) for point, when in enumerate((BEFORE, AFTER))}
        changes = {"network": self._design.points[0].network, "changes": self._design.points[-1].touched}
        return self._header() | changes | {"effects": self.effects, "gaps": self.gaps} | both

    def records(self) -> Iterator[dict[str, Any]]:
        rows = _changed(self._shown, self._shown_parts, self._gaps)
        return (effect_of(row) | {"unit": spoken(row.score.measure.unit)} for row in rows)

    def tidy(self) -> list[dict[str, Any]]:
        return [
            {"entrant": row.group, "metric": own["metric"], "name": own["name"]}
            | {BEFORE: row.scale(row.baseline.mean), AFTER: own["mean"], "difference": own["difference"]}
            | {"low": own["difference_low"], "high": own["difference_high"], "p": own["p"], "unit": own["unit"]}
            for row in _changed(self._shown, self._shown_parts)
            for own in [row.tidy()]
        ]

    def _tables(self) -> list[Block]:
        blocks: list[Block] = [self._setup()]
        for number, group in enumerate(self._shown.groups):
            blocks.append(overviews.side_by_side(self._shown, f"Under {group}", number, shares=True))
        if gaps := self._gaps:
            for number, group in enumerate(gaps.groups):
                blocks.append(overviews.side_by_side(gaps, f"The gap {group}", number, shares=False))
        return blocks

    def _points(self) -> list[str]:
        board = self._shown
        supply = [score.label for score in board.in_reading_order if score.label in ("unmet", "delivered-price")]
        points = [
            findings.effect(board, label) for label in (self._design.changes_demand and supply) or [board.lead.label]
        ]
        points += self._who_gains(AFTER, f"Under {board.groups[0]}: " * (len(board.groups) > 1))
        return points + ([findings.gap_sentences(self._gaps, self._board.lead.label)] if self._gaps else [])

    def charts(self) -> Iterator[Chart]:
        from pipecap.reports.figures.effects import effect_chart

        yield effect_chart(self._shown, self._shown_parts)
        yield from self._charts_by_name()
