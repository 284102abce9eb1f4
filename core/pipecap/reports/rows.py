"""One row of the tidy table, and how its figures read."""

from typing import Any

import attrs

from pipecap.reports.numbers import Scale, exact, in_a_sentence, relative, rounded, spoken, with_interval
from pipecap.study.statistics import Pair, Score, Summary


@attrs.frozen(eq=False, kw_only=True)
class Row:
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
        return (self.gap and self.gap.difference) or 0.0

    @property
    def direction(self) -> int:
        """1 or -1 if it is clearly above or below the baseline, and else 0."""
        return 0 if not (self.gap and self.gap.higher) else 1 if self.difference > 0 else -1

    @property
    def heading(self) -> str:
        return self.scale.under(self.score.label)

    def figure(self, value: float | None) -> str:
        return exact(self.scale(value)) if self.is_exact else rounded(self.scale(value), self.size / self.scale.divisor)

    def mean_text(self) -> str:
        level, scale = self.level, self.scale
        return with_interval(scale(level.mean), scale(level.high), self.size / scale.divisor, exactly=self.is_exact)

    def gap_text(self, scale: Scale | None = None, size: float = 0.0) -> str:
        """With more decimals than the means where it needs them, or else with those that suit `size`."""
        gap, scale = self.gap or Pair("", "", "", 0), scale or self.scale
        own = 10 * max(abs(self.difference), (gap.high or self.difference) - self.difference)
        size = size or min(self.size, own)
        return with_interval(scale(gap.difference), scale(gap.high), size / scale.divisor, "+", exactly=self.is_exact)

    def starred_gap(self, scale: Scale | None = None, size: float = 0.0) -> str:
        """Where nothing is random, every difference is clear and a star would say nothing."""
        return "*" * (bool(self.direction) and not self.is_exact) + self.gap_text(scale, size)

    def share_text(self) -> str:
        return relative(self.gap.difference if self.gap else None, self.baseline.mean)

    def gap_in_words(self) -> str:
        """The size of the difference, with its interval and its unit."""
        half = None if not self.gap or self.gap.high is None else self.gap.high - self.difference
        return in_a_sentence(abs(self.difference), self.score.measure.unit, half, exactly=self.is_exact)

    def tidy(self) -> dict[str, Any]:
        """In the units of the tables."""
        level, gap, scale = self.level, self.gap or Pair("", "", "", 0), self.scale
        return {
            "metric": self.score.measure.name,
            "name": self.score.name,
            **{key: scale(getattr(level, key)) for key in ("mean", "low", "high")},
            "n": level.n,
            "unit": scale.unit or spoken(self.score.measure.unit),
            "difference": scale(gap.difference),
            "difference_low": scale(gap.low),
            "difference_high": scale(gap.high),
            "p": gap.p,
        }
