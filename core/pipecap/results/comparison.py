"""The result of a tournament."""

from collections.abc import Callable
from typing import Any

from pipecap.errors import InputError, unknown
from pipecap.model import Array, Outcome
from pipecap.reports.boards import Boards
from pipecap.reports.layouts.comparison import ComparisonLayout
from pipecap.reports.loss_split import Replay
from pipecap.results.tournaments import TournamentReport, statistics_at
from pipecap.store.records import Study


class Comparison(TournamentReport):
    """Entrants on the same scenarios: their means, their paired differences, and every score."""

    def __init__(
        self, study: Study, traced: Callable[[str], Outcome] | None = None, replay: Replay | None = None
    ) -> None:
        super().__init__(ComparisonLayout(Boards(study), traced, replay))

    def scores(self, entrant: str, metric: str) -> Array:
        """An entrant's score on each scenario, with NaN where it is undefined or failed."""
        entrants = self._design.entrants
        if entrant not in entrants:
            raise InputError(unknown("entrant", entrant, entrants))
        scores = {score.label: values for score, values in self._scores().items()}
        if metric not in scores:
            raise InputError(unknown("metric", metric, list(scores)))
        return scores[metric][0, :, entrants.index(entrant)].copy()

    def to_dict(self) -> dict[str, Any]:
        board = self._boards.metrics
        return {
            **self._header(),
            "network": self._design.points[0].network,
            **statistics_at(self._boards, 0),
            **self._controls(0),
            "ranking": {score.label: board.ranking(score) for score in board.scores if score.measure.better},
        }
