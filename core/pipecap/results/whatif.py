"""The result of a what-if: the same scenarios before and after some changes."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from pipecap.model import Array, Grid
from pipecap.reports import whatif_tables
from pipecap.reports.blocks import Block, Chart
from pipecap.reports.numbers import listed
from pipecap.reports.scoreboard import Scoreboard
from pipecap.results.studies import TournamentReport
from pipecap.store.design import AFTER, BEFORE, WHEN
from pipecap.study.statistics import TIE_TOLERANCE


def _by_mechanism(scores: Array) -> Array:
    return scores.transpose(2, 1, 0)


def _gaps_to_first(scores: Array) -> Array:
    gaps = scores[..., 1:] - scores[..., :1]
    return _by_mechanism(np.where(np.abs(gaps) <= TIE_TOLERANCE * np.abs(scores[..., :1]), 0.0, gaps))


def _effects(board: Scoreboard) -> Iterator[dict[str, Any]]:
    for point, findings in zip(board.design.points, board.findings, strict=True):
        for pair in findings.pairs:
            means = {when: findings.summaries[when][pair.metric].mean for when in (BEFORE, AFTER)}
            figures = {key: getattr(pair, key) for key in ("difference", "low", "high", "p", "n")}
            yield {"entrant": point.label, "metric": pair.metric} | means | figures


class WhatIf(TournamentReport):
    """Each mechanism before and after the changes: the `effects`, and the `gaps` between the mechanisms."""

    def _paired(self, board: Scoreboard, labels: list[str], arrange: Any) -> Scoreboard:
        """A comparison whose entrants are before and after, at one point for each label."""
        points = [attrs.evolve(self._design.points[0], setting={WHEN: label}) for label in labels]
        return board.rearranged(attrs.evolve(self._design, entrants=[BEFORE, AFTER], points=points), arrange)

    @cached_property
    def _effect_board(self) -> Scoreboard:
        return self._paired(self._board, self._design.entrants, _by_mechanism)

    @cached_property
    def _shown_parts(self) -> Scoreboard:
        return self._paired(self._parts, self._design.entrants, _by_mechanism)

    @cached_property
    def _gap_board(self) -> Scoreboard | None:
        first, *others = self._design.entrants
        return self._paired(self._board, [f"{other} - {first}" for other in others], _gaps_to_first) if others else None

    @property
    def _skipped_parts(self) -> tuple[str, ...]:
        """Each mechanism has its own tables, so all of these would bury the answer."""
        return ("utility", "payment", "delivered") if "net-position" in self._parts.names else ("payment", "delivered")

    def _grids(self) -> list[list[Grid]]:
        return [list(both) for both in zip(*super()._grids(), strict=True)]

    @property
    def title(self) -> str:
        return f"What if {listed(self._design.points[-1].changes)}?"

    @property
    def effects(self) -> list[dict[str, Any]]:
        """For each entrant and metric: the means `before` and `after`, and their paired `difference`."""
        return [*_effects(self._effect_board), *_effects(self._shown_parts)]

    @property
    def gaps(self) -> list[dict[str, Any]]:
        """The same for each later entrant's lead over the first."""
        return list(_effects(self._gap_board)) if self._gap_board else []

    def to_dict(self) -> dict[str, Any]:
        both = {when: self._statistics(point) for point, when in enumerate((BEFORE, AFTER))}
        changes = {"network": self._design.points[0].network, "changes": self._design.points[-1].touched}
        return self._header() | changes | {"effects": self.effects, "gaps": self.gaps} | both

    def records(self) -> Iterator[dict[str, Any]]:
        return iter(self.effects + self.gaps)

    def tidy(self) -> list[dict[str, Any]]:
        rows = []
        for board in (self._effect_board, self._shown_parts):
            for effect in _effects(board):
                label, scale = effect["metric"], board.scale(effect["metric"])
                metric, name = board.split(label)
                figures = {key: scale(effect[key]) for key in (BEFORE, AFTER, "difference", "low", "high")}
                unit = scale.unit or board.measures[label].unit
                rows.append(
                    {"entrant": effect["entrant"], "metric": metric, "name": name}
                    | figures
                    | {"p": effect["p"], "unit": unit}
                )
        return rows

    def _tables(self) -> list[Block]:
        blocks: list[Block] = [self._setup(), *whatif_tables.effect_tables(self._effect_board, "Under {}")]
        if gaps := self._gap_board:
            verdicts = whatif_tables.effect_tables(_without_direction(gaps), "The gap {}", shares=False)
            blocks += [*verdicts, whatif_tables.gap_sentences(gaps)]
        return blocks

    def finding(self) -> str:
        return whatif_tables.finding(self._effect_board, self._gap_board, self._shown_parts, self.scenarios)

    def charts(self) -> Iterator[Chart]:
        from pipecap.reports.figures.statistical import relative_gaps

        yield relative_gaps(self._effect_board)
        yield from self._charts_by_name()


def _without_direction(board: Scoreboard) -> Scoreboard:
    """A gap that grows is neither better nor worse."""

    def neutral(scores: Any) -> Any:
        return {attrs.evolve(measure, better=None): values for measure, values in scores.items()}

    return Scoreboard(board.design, neutral(board.scores), searches=list(map(neutral, board.searches)))
