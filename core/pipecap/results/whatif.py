"""The result of a what-if: the same scenarios before and after some changes."""

from collections.abc import Iterator
from typing import Any

from pipecap.reports.boards import Boards
from pipecap.reports.layouts.whatif import WhatIfLayout
from pipecap.reports.numbers import spoken
from pipecap.reports.rows import Row
from pipecap.reports.scoreboard import Scoreboard
from pipecap.results.tournaments import TournamentReport, effect_of, statistics_at
from pipecap.store.design import AFTER, BEFORE
from pipecap.store.records import Study


def _rows_after(*boards: Scoreboard | None) -> list[Row]:
    """The rows after the changes, each of which has its difference from before."""
    return [row for board in boards if board for row in board.rows.values() if row.gap]


def _tidy_effect(row: Row) -> dict[str, Any]:
    after = row.tidy()
    return {
        "entrant": row.group,
        "metric": after["metric"],
        "name": after["name"],
        BEFORE: row.scale(row.baseline.mean),
        AFTER: after["mean"],
        "difference": after["difference"],
        "low": after["difference_low"],
        "high": after["difference_high"],
        "p": after["p"],
        "unit": after["unit"],
    }


class WhatIf(TournamentReport):
    """Each mechanism before and after the changes: the `effects`, and the `gaps` between the mechanisms."""

    def __init__(self, study: Study) -> None:
        super().__init__(WhatIfLayout(Boards(study, compares_points=True)))

    @property
    def effects(self) -> list[dict[str, Any]]:
        """For each entrant and metric: the means `before` and `after`, and their paired `difference`."""
        return [effect_of(row) for row in _rows_after(self._boards.shown, self._boards.shown_parts)]

    @property
    def gaps(self) -> list[dict[str, Any]]:
        """The same for each later entrant's lead over the first."""
        return [effect_of(row) for row in _rows_after(self._boards.gaps)]

    def to_dict(self) -> dict[str, Any]:
        return self._header() | {
            "network": self._design.points[0].network,
            "changes": self._design.points[-1].touched,
            "effects": self.effects,
            "gaps": self.gaps,
            BEFORE: statistics_at(self._boards, 0),
            AFTER: statistics_at(self._boards, 1),
        }

    def records(self) -> Iterator[dict[str, Any]]:
        for row in _rows_after(self._boards.shown, self._boards.shown_parts, self._boards.gaps):
            yield effect_of(row) | {"unit": spoken(row.score.measure.unit)}

    def tidy(self) -> list[dict[str, Any]]:
        return [_tidy_effect(row) for row in _rows_after(self._boards.shown, self._boards.shown_parts)]
