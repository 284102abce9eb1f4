"""The result of a what-if: the same scenarios before and after some changes."""

from collections.abc import Iterator
from typing import Any

from pipecap.reports.boards import Boards
from pipecap.reports.layouts.assumptions import WhatIfOverAssumptions
from pipecap.reports.layouts.whatif import WhatIfLayout
from pipecap.reports.numbers import spoken
from pipecap.reports.rows import Row
from pipecap.reports.scoreboard import Scoreboard
from pipecap.results.tournaments import TournamentReport, effect_of, statistics_at
from pipecap.store.design import AFTER, BEFORE, WHEN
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
    } | row.control_fields()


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
            **self._controls(1),
        }

    def _plain_records(self) -> Iterator[dict[str, Any]]:
        for row in _rows_after(self._boards.shown, self._boards.shown_parts, self._boards.gaps):
            yield effect_of(row) | {"unit": spoken(row.score.measure.unit)}

    def tidy(self) -> list[dict[str, Any]]:
        return [_tidy_effect(row) for row in _rows_after(self._boards.shown, self._boards.shown_parts)]


class VariedWhatIf(WhatIf):
    """A what-if under each of several assumptions. Its `effects` and `gaps` each have their `setting`."""

    def __init__(self, study: Study) -> None:
        pairs = [(before, before + 1) for before in range(0, len(study.design.points), 2)]
        self._whatifs = [WhatIf(study.at_points(pair, [WHEN])) for pair in pairs]
        layout = WhatIfOverAssumptions(Boards(study), [whatif._boards for whatif in self._whatifs])
        TournamentReport.__init__(self, layout)

    def _by_setting(self) -> Iterator[tuple[dict[str, Any], WhatIf]]:
        for setting, whatif in zip(self._boards.settings[::2], self._whatifs, strict=True):
            yield {key: value for key, value in setting.items() if key != WHEN}, whatif

    @property
    def effects(self) -> list[dict[str, Any]]:
        return [{"setting": setting} | row for setting, whatif in self._by_setting() for row in whatif.effects]

    @property
    def gaps(self) -> list[dict[str, Any]]:
        return [{"setting": setting} | row for setting, whatif in self._by_setting() for row in whatif.gaps]

    def to_dict(self) -> dict[str, Any]:
        points = []
        for setting, whatif in self._by_setting():
            own = whatif.to_dict()
            points.append({"setting": setting} | {key: own[key] for key in ("effects", "gaps", BEFORE, AFTER)})
        return self._header() | {"points": points} | self._controls()

    def _plain_records(self) -> Iterator[dict[str, Any]]:
        return (setting | record for setting, whatif in self._by_setting() for record in whatif._plain_records())

    def tidy(self) -> list[dict[str, Any]]:
        """Each setting has its own scale, which its rows name as their `unit`."""
        return [setting | row for setting, whatif in self._by_setting() for row in whatif.tidy()]


def whatif_of(study: Study) -> WhatIf:
    return WhatIf(study) if list(study.design.points[0].setting) == [WHEN] else VariedWhatIf(study)
