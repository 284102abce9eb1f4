"""What the placebo and the nudge found, in words and as a table."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from pipecap.auction.controls import COPIES_THAT_MUST_AGREE, DUST, NUDGE_SIZE, NUDGED_COPIES, Efficiency, Premiums
from pipecap.reports.blocks import Block, Table
from pipecap.reports.numbers import in_a_sentence, joined, listed
from pipecap.reports.scoreboard import Scoreboard
from pipecap.store.records import FAILED, Study
from pipecap.study.nudges import is_fragile
from pipecap.study.statistics import summarize

MOST_NAMED = 3
TOLD_IN_A_FINDING = ("utility", "revenue")
"""Beside the leading score."""
PLACEBO_KEY = (
    "The placebo plays the same markets with room for all, tariffs at cost, and no old bookings. No rule for"
    " selling pipelines can matter there, so each entrant should lose nothing and raise nothing."
)
BEFORE_ADAPTING = "The controls are played with the bidders as given, before they adapt."
NOT_RUN = "No controls were run: neither a placebo without congestion, nor small changes to the input."
ON_AN_EDGE = (
    "A result from one scenario may hang on an edge, such as a pipeline that is just full. --controls tests that."
)


class _PlaceboResult(NamedTuple):
    """One entrant's means in the placebo, at one point."""

    subject: str
    points_lost: float
    premiums: float
    error: str
    """That of the first auction that failed, if any did."""
    has_passed: bool


class Controls:
    """The controls of a study that has them. `boards` hold the differences that its finding rests on."""

    def __init__(self, study: Study, boards: Sequence[Scoreboard]) -> None:
        self._study = study
        self._boards = boards
        self._placebo = study.controls["placebo"]
        self._results = list(self._placebo_results())

    def _placebo_results(self) -> Iterator[_PlaceboResult]:
        placebo = self._placebo
        columns = [measure.name for measure in placebo.design.metrics]
        for point, setting in enumerate(placebo.design.points):
            for number, entrant in enumerate(placebo.design.entrants):
                scores = placebo.scores[point, :, number]
                losses = 1 - scores[:, columns.index(Efficiency.name)]
                losses[np.abs(losses) <= DUST] = 0.0
                premiums = scores[:, columns.index(Premiums.name)]
                failed = np.flatnonzero(placebo.state[point, :, number] == FAILED)
                error = placebo.errors[point, int(failed[0]), number] if len(failed) else ""
                yield _PlaceboResult(
                    subject=f"{entrant} ({setting.label})" if setting.label else entrant,
                    points_lost=100 * (summarize(losses).mean or 0.0),
                    premiums=summarize(premiums).mean or 0.0,
                    error=error,
                    has_passed=not (error or np.nan_to_num(losses).any() or np.nan_to_num(premiums).any()),
                )

    @property
    def _is_unfinished(self) -> bool:
        return any(control.played < control.scenarios for control in self._study.controls.values())

    @property
    def _money(self) -> str:
        return next(measure.unit for measure in self._placebo.design.metrics if measure.name == Premiums.name)

    def _fragile(self) -> list[str]:
        """The scores with a fragile difference."""
        rows = [row for board in self._boards for row in board.rows.values()]
        return list(dict.fromkeys(row.score.label for row in rows if is_fragile(row.gap)))

    def _faults(self, result: _PlaceboResult) -> str:
        if result.error:
            return f"{result.subject} fails ({result.error.rstrip('.')})"
        faults = []
        if result.points_lost:
            faults.append(f"loses {result.points_lost:.3g}% of the best welfare")
        if result.premiums or not faults:
            faults.append(f"raises {in_a_sentence(result.premiums, self._money)} in premiums")
        return f"{result.subject} {' and '.join(faults)}"

    def _placebo_failure(self) -> str:
        failed = [self._faults(result) for result in self._results if not result.has_passed]
        if not failed:
            return ""
        others = f"; {len(failed) - MOST_NAMED} more fail too" if len(failed) > MOST_NAMED else ""
        return (
            f"This finding fails the placebo: with no congestion at all, {'; '.join(failed[:MOST_NAMED])}{others}."
            " So not all of it comes from how scarce pipelines are shared."
        )

    def _fragility(self) -> str:
        return (
            f"with demand moved by up to {NUDGE_SIZE:.1%}, the difference in {listed(self._fragile())} keeps its sign"
            f" and half its size in fewer than {COPIES_THAT_MUST_AGREE} of {NUDGED_COPIES} copies."
        )

    @property
    def _was_nudged(self) -> bool:
        """Whether the nudge has tested a difference in the leading score."""
        rows = [row for board in self._boards if board.nudged for row in board.across(board.lead.label)]
        return any(row.is_comparable for row in rows)

    @property
    def _finding_is_fragile(self) -> bool:
        told = {*TOLD_IN_A_FINDING, *(board.lead.label for board in self._boards)}
        return bool(told.intersection(self._fragile()))

    def failures(self) -> list[str]:
        """The sentences that a finding must open with."""
        sentences = [self._placebo_failure()]
        if self._finding_is_fragile:
            sentences.append(f"This finding is fragile: {self._fragility()}")
        return [sentence for sentence in sentences if sentence]

    def failures_in_brief(self) -> str:
        placebo = "This result fails the placebo." if self._placebo_failure() else ""
        return joined(" ", placebo, "This result is fragile." if self._finding_is_fragile else "")

    def passes(self) -> str:
        """What the finding has withstood, to close it with."""
        if self._is_unfinished:
            return "The controls are not finished."
        sentences = [] if self._placebo_failure() else ["Each entrant passes the placebo."]
        if self._was_nudged and not self._finding_is_fragile:
            sentences.append("The finding survives the nudge.")
        if self._fragile() and not self._finding_is_fragile:
            sentences.append(f"But {self._fragility()}")
        if self._study.design.search is not None:
            sentences.append(BEFORE_ADAPTING)
        return joined(" ", *sentences)

    def blocks(self) -> list[Block]:
        """A table of the placebo: the entrants that fail it, or all of them if they are few."""
        shown = self._results if len(self._results) <= 12 else [one for one in self._results if not one.has_passed]
        if not shown:
            return [f"Each entrant passes the placebo in each setting. {PLACEBO_KEY}"]
        rows = [
            [
                result.subject,
                f"{result.points_lost:.3g}",
                in_a_sentence(result.premiums, self._money) if result.premiums else "0",
                "passes" if result.has_passed else "fails",
            ]
            for result in shown
        ]
        header = ["entrant", "welfare lost\n(% of the best)", "premiums", "placebo"]
        return [Table("The placebo", header, rows, "lrrl", key=PLACEBO_KEY)]

    def column(self) -> dict[str, str]:
        """What each line of a CSV file ends with."""
        return {"placebo": "fails" if self._placebo_failure() else "passes"}

    def records(self) -> list[dict[str, Any]]:
        """The placebo's results, for a workbook."""
        return [
            {
                "entrant": result.subject,
                "welfare lost (% of the best)": result.points_lost,
                "premiums": result.premiums,
                "unit": self._money,
                "placebo": "passes" if result.has_passed else "fails",
            }
            for result in self._results
        ]

    def as_data(self) -> dict[str, Any]:
        """The verdicts, as the JSON has them."""
        is_nudged = "nudge" in self._study.controls
        return {
            "passes_placebo": not self._placebo_failure(),
            "nudge": {"copies": NUDGED_COPIES, "size": NUDGE_SIZE, "fragile": self._fragile()} if is_nudged else None,
            "finished": not self._is_unfinished,
        }


def placebo_at(study: Study, point: int) -> dict[str, Any]:
    """Each entrant's scores in the placebo at one point, in the shape of the JSON's `entrants`."""
    placebo = study.controls["placebo"]
    return {
        entrant: {
            measure.name: attrs.asdict(summarize(placebo.scores[point, :, number, column]))
            for column, measure in enumerate(placebo.design.metrics)
        }
        for number, entrant in enumerate(placebo.design.entrants)
    }
