"""What the results of all many-scenario runs share: their failures and their origin."""

from typing import Any

from pipecap.reports.layouts import study as layout
from pipecap.reports.remarks import notes_of
from pipecap.results.report import JSON_FORMAT, Report
from pipecap.store.records import Study


class StudyReport(Report):
    """Base of the results that rest on a study."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._design = study.design
        self._first_traceback = study.first_traceback

    @property
    def scenarios(self) -> int:
        """How many scenarios were played."""
        return self._study.played

    @property
    def failures(self) -> list[dict[str, Any]]:
        """For each auction that failed: its `entrant`, `index`, `error` and the command to `replay` it."""
        return self._study.failures()

    @property
    def title(self) -> str:
        return layout.title(self._design)

    @property
    def command(self) -> str:
        return self._study.command

    @property
    def versions(self) -> dict[str, str]:
        return dict(self._study.versions)

    @property
    def notes(self) -> list[dict[str, Any]]:
        return notes_of(self._study)

    def introduction(self) -> list[str]:
        return layout.introduction(self._study)

    def _caveats_that_matter(self) -> list[str]:
        return layout.caveats_that_matter(self._study)

    def _header(self) -> dict[str, Any]:
        """The keys that the JSON of every study opens with."""
        header = {
            "format": JSON_FORMAT,
            "scenarios": self.scenarios,
            "seed": self._design.seed,
            "failures": self.failures,
            "notes": self.notes,
            "units": {measure.name: measure.unit for measure in (*self._design.metrics, *self._design.breakdowns)},
        }
        touched = self._design.points[-1].touched
        if touched:
            header["changes"] = touched
        return header
