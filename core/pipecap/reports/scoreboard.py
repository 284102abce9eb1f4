"""One family of tests in a study, and how its figures read in a table."""

import string
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import attrs
import numpy as np

from pipecap.auction.breakdowns import Measure
from pipecap.model import Array
from pipecap.reports.numbers import Scale, exact, p_value, rounded, with_interval
from pipecap.store.design import Design
from pipecap.store.records import Study
from pipecap.study.statistics import Findings, Pair, analyse

SHORT_LABEL, LONG_LABEL = 9, 12
LEADING = ("welfare", "efficiency")
"""What a mechanism adds comes before who gets it."""


def short_labels(entrants: list[str]) -> dict[str, str]:
    """A label that fits a column: the spec, or else its name with a letter."""
    letters = (letter * times for times in range(1, 10) for letter in string.ascii_uppercase)
    # The table for two has room for one long label. That for more is split if need be.
    both_long = len(entrants) == 2 and min(map(len, entrants)) >= SHORT_LABEL
    longest = SHORT_LABEL if both_long else LONG_LABEL
    return {
        spec: f"{spec.partition(':')[0][: SHORT_LABEL - 3]}[{next(letters)}]" if len(spec) > longest else spec
        for spec in entrants
    }


def _common(scores: Array) -> Array:
    """The scores on the scenarios that all entrants with any score share. If there are none, all scores."""
    defined = ~np.isnan(scores[0])
    shared = defined[:, defined.any(axis=0)].all(axis=1)
    return np.where(shared[:, None], scores, np.nan) if shared.any() else scores


class Scoreboard:
    """`scores` holds each measure's scores by point, scenario and entrant. So does each of the other `searches`."""

    def __init__(
        self,
        design: Design,
        scores: Mapping[Measure, Array],
        bases: Mapping[str, str] | None = None,
        searches: Sequence[Mapping[Measure, Array]] = (),
    ) -> None:
        self.design, self.scores, self.searches = design, scores, searches
        self.measures = {measure.name: measure for measure in scores}
        self.short = short_labels(design.entrants)
        self._bases = bases or {}

    @classmethod
    def of_metrics(cls, study: Study) -> "Scoreboard":
        """The metrics that give one number for each auction."""
        by_name = {measure for measure, _ in study.parts}
        scores = {measure: study.scores[..., column] for column, measure in enumerate(study.design.metrics)}
        mapped = [
            measure for measure, values in scores.items() if measure.name in by_name and not (values == values).any()
        ]
        plain = {measure: values for measure, values in scores.items() if measure not in mapped}
        return cls(
            study.design, plain or scores, searches=[cls.of_metrics(other).scores for other in study.other_searches]
        )

    @classmethod
    def of_parts(cls, study: Study) -> "Scoreboard":
        """The scores by name, such as `utility[DE]`."""
        scores, bases = {}, {}
        for measure, names in study.part_measures().items():
            for name in names:
                part = attrs.evolve(measure, name=f"{measure.name}[{name}]")
                scores[part], bases[part.name] = study.parts[measure.name, name], measure.name
        return cls(study.design, scores, bases, [cls.of_parts(other).scores for other in study.other_searches])

    @cached_property
    def names(self) -> dict[str, list[str]]:
        """For each measure that has scores by name, those names."""
        names: dict[str, list[str]] = {}
        for part, base in self._bases.items():
            names.setdefault(base, []).append(part[len(base) + 1 : -1])
        return names

    def split(self, name: str) -> tuple[str, str | None]:
        """`utility[DE]` as its measure and its name."""
        base = self._bases.get(name, name)
        return base, name[len(base) + 1 : -1] or None

    def rearranged(self, design: Design, arrange: Callable[[Array], Array]) -> "Scoreboard":
        """The same scores, or figures made from them, with other points and entrants."""

        def arranged(scores: Mapping[Measure, Array]) -> dict[Measure, Array]:
            # An entrant with fewer searches than another has its one result in each.
            filled = {
                one: np.where(np.isnan(scores.get(one, own)), own, scores.get(one, own))
                for one, own in self.scores.items()
            }
            return {measure: arrange(values) for measure, values in filled.items()}

        return Scoreboard(design, arranged(self.scores), self._bases, list(map(arranged, self.searches)))

    @cached_property
    def findings(self) -> list[Findings]:
        return analyse(self.design, self.scores, self.searches)

    @cached_property
    def on_common_scenarios(self) -> "Scoreboard":
        """A ranking needs the same scenarios for all, or failures could reorder it."""
        if not any(np.isnan(values).any() for values in self.scores.values()):
            return self
        common = {measure: _common(values) for measure, values in self.scores.items()}
        return Scoreboard(self.design, common, searches=self.searches)

    def ranking(self, metric: Measure) -> list[str]:
        """The entrants that have a mean, from the best down (or the highest, if the metric has no direction)."""
        summaries = self.on_common_scenarios.findings[0].summaries
        means = {entrant: mean for entrant in summaries if (mean := summaries[entrant][metric.name].mean) is not None}
        return sorted(means, key=means.__getitem__, reverse=metric.better != "lower")

    @property
    def in_reading_order(self) -> list[Measure]:
        leading = [self.measures[name] for name in LEADING if name in self.measures]
        return leading + [measure for measure in self.scores if measure not in leading]

    @property
    def lead(self) -> Measure:
        """The measure to rank by: welfare if it is there, and else the first that has a direction."""
        return next((measure for measure in self.in_reading_order if measure.better), self.in_reading_order[0])

    @cached_property
    def _sizes(self) -> dict[str, float]:
        """The largest mean of each measure. The parts of one measure share theirs."""
        sizes: dict[str, float] = {}
        for findings in self.findings:
            for summaries in findings.summaries.values():
                for name, summary in summaries.items():
                    base = self._bases.get(name, name)
                    sizes[base] = max(sizes.get(base, 0.0), abs(summary.mean or 0.0))
        return {name: sizes[self._bases.get(name, name)] for name in self.measures}

    def scale(self, name: str) -> Scale:
        """Measures in one unit share a scale, so that they can be added up."""
        return self._scales[self.measures[name].unit]

    @cached_property
    def _scales(self) -> dict[str, Scale]:
        by_size = sorted(self.measures, key=self._sizes.__getitem__)
        return {self.measures[name].unit: Scale.of(self.measures[name].unit, self._sizes[name]) for name in by_size}

    def _figure(self, name: str, mean: float | None, high: float | None, sign: str = "") -> str:
        scale = self.scale(name)
        size = self._sizes[name] / scale.divisor
        return with_interval(scale(mean), scale(high), size, sign, exactly=not self.design.random)

    def mean(self, entrant: str, name: str, point: int = 0) -> str:
        summary = self.findings[point].summaries[entrant][name]
        return self._figure(name, summary.mean, summary.high)

    def gap(self, pair: Pair) -> str:
        return self._figure(pair.metric, pair.difference, pair.high, "+")

    def amount(self, value: float | None, name: str, sign: str = "", *, unit: bool = True) -> str:
        scale = self.scale(name)
        size = self._sizes[name] / scale.divisor
        figure = rounded(scale(value), size, sign) if self.design.random else exact(scale(value), sign)
        return scale.after(figure) if unit else figure

    def range(self, entrant: str, name: str, point: int) -> list[float] | None:
        """The lowest and the highest mean over the searches, if there were several."""
        measure, column = self.measures[name], self.design.entrants.index(entrant)
        samples = [scores[measure][point, :, column] for scores in (self.scores, *self.searches) if measure in scores]
        means = [float(np.nanmean(sample)) for sample in samples if not np.isnan(sample).all()]
        return [min(means), max(means)] if len(means) > 1 else None

    def verdict(self, pair: Pair) -> str:
        if pair.difference is None:
            return "undefined"
        if pair.higher is not None:
            verdict = f"{self.short[pair.better]} better" if pair.better else f"{self.short[pair.higher]} higher"
        else:
            verdict = "no clear difference" if self.design.random or pair.p is not None else "equal"
        if pair.p is not None:
            return f"{verdict}\n{p_value(pair.p)}"
        return f"{verdict}\n{'all tied' if pair.ties == 1 else 'too few to test'}" if self.design.random else verdict
