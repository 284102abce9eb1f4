"""One row of the tidy table, and how its figures read."""

from typing import Any

import attrs

from pipecap.reports.numbers import Scale, exact, in_a_sentence, relative, rounded, spoken, with_interval
from pipecap.study.nudges import ControlledPair, is_fragile
from pipecap.study.statistics import Pair, Score, Summary

_NO_GAP = Pair(a="", b="", metric="", n=0)


@attrs.frozen(eq=False, kw_only=True)
class Row:
    """One score of one side: its mean, and how it differs from the baseline's."""

    group: str
    side: str
    score: Score
    level: Summary
    baseline: Summary
    gap: Pair | None
    """The paired difference from the baseline. The baseline's own row has none."""
    scale: Scale
    size: float
    """The largest mean of its measure, which sets the decimals."""
    is_exact: bool

    @property
    def difference(self) -> float:
        """The difference from the baseline, or 0 if there is none."""
        if self.gap is None:
            return 0.0
        return self.gap.difference or 0.0

    @property
    def is_comparable(self) -> bool:
        """Whether the difference from the baseline is known."""
        return self.gap is not None and self.gap.difference is not None

    @property
    def direction(self) -> int:
        """1 or -1 if it is clearly above or below the baseline, and else 0."""
        if self.gap is None or not self.gap.higher:
            return 0
        return 1 if self.difference > 0 else -1

    @property
    def heading(self) -> str:
        return self.scale.under(self.score.label)

    def figure(self, value: float | None) -> str:
        """Any value, in this row's unit and with its decimals."""
        if self.is_exact:
            return exact(self.scale(value))
        return rounded(self.scale(value), self.size / self.scale.divisor)

    def mean_text(self) -> str:
        """The mean, with its interval."""
        mean = self.scale(self.level.mean)
        high = self.scale(self.level.high)
        return with_interval(mean, high, self.size / self.scale.divisor, exactly=self.is_exact)

    def gap_text(self, scale: Scale | None = None, size: float = 0.0) -> str:
        """The difference, with its interval and the decimals that suit `size`.

        By default it has the decimals of the means, or more if it is too small for those.
        """
        gap = self.gap or _NO_GAP
        scale = scale or self.scale
        if not size:
            half_width = (gap.high or self.difference) - self.difference
            size = min(self.size, 10 * max(abs(self.difference), half_width))
        return with_interval(scale(gap.difference), scale(gap.high), size / scale.divisor, "+", exactly=self.is_exact)

    def marked_gap(self, scale: Scale | None = None, size: float = 0.0) -> str:
        """The difference, with a star if it is clear in a sample, or over a word if it is fragile."""
        star = "*" if self.direction and not self.is_exact else ""
        warning = "\nfragile" if is_fragile(self.gap) else ""
        return star + self.gap_text(scale, size) + warning

    def nudged_range(self) -> str:
        """The least and the greatest difference in the nudged copies, on two lines."""
        if not isinstance(self.gap, ControlledPair) or self.gap.nudged_low is None or self.gap.nudged_high is None:
            return ""
        ends = [self.gap.nudged_low / self.scale.divisor, self.gap.nudged_high / self.scale.divisor]
        return "\n".join(rounded(end, max(map(abs, ends))) for end in ends)

    def share_text(self) -> str:
        """The difference as a share of the baseline's mean."""
        return relative(self.gap.difference if self.gap else None, self.baseline.mean)

    def gap_in_words(self) -> str:
        """The size of the difference, with its interval and its unit."""
        half = None if not self.gap or self.gap.high is None else self.gap.high - self.difference
        return in_a_sentence(abs(self.difference), self.score.measure.unit, half, exactly=self.is_exact)

    def tidy(self) -> dict[str, Any]:
        """The row as a record for a frame, in the units of the tables."""
        gap = self.gap or _NO_GAP
        scale = self.scale
        return {
            "metric": self.score.measure.name,
            "name": self.score.name,
            "mean": scale(self.level.mean),
            "low": scale(self.level.low),
            "high": scale(self.level.high),
            "n": self.level.n,
            "unit": scale.unit or spoken(self.score.measure.unit),
            "difference": scale(gap.difference),
            "difference_low": scale(gap.low),
            "difference_high": scale(gap.high),
            "p": gap.p,
        } | self.control_fields()

    def control_fields(self) -> dict[str, Any]:
        """Whether the difference is `fragile`, if the study has controls."""
        return {"fragile": self.gap.fragile} if isinstance(self.gap, ControlledPair) else {}
