"""The tidy table behind a study's text, page and frame: each mean, with its paired difference from the baseline."""

import string
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import attrs
import numpy as np

from pipecap.auction.breakdowns import ADDITIVE
from pipecap.model import Array
from pipecap.model.values import ratio
from pipecap.reports.numbers import Scale
from pipecap.reports.rows import Row
from pipecap.store.design import Design
from pipecap.store.records import DONE, Study
from pipecap.study.statistics import TIE_TOLERANCE, Findings, Score, analyse

SHORT_LABEL, LONG_LABEL = 9, 12
Scores = Mapping[Score, Array]
"""Each score's values by group, scenario and side."""


def short_labels(design: Design) -> dict[str, str]:
    """What fits a column: the user's label, the spec, or else its name with a letter."""
    letters = (letter * times for times in range(1, 10) for letter in string.ascii_uppercase)
    # The table for two has room for one long label. That for more is split if need be.
    both_long = len(design.entrants) == 2 and min(map(len, design.entrants)) >= SHORT_LABEL
    longest = SHORT_LABEL if both_long else LONG_LABEL
    return {
        entrant: f"{entrant.partition(':')[0][: SHORT_LABEL - 3]}[{next(letters)}]"
        if len(entrant) > longest and entrant not in design.labelled
        else entrant
        for entrant in design.entrants
    }


def _metrics(study: Study) -> Scores:
    scores = {Score(measure): study.scores[..., column] for column, measure in enumerate(study.design.metrics)}
    by_name = {measure for measure, _ in study.parts}
    plain = {one: values for one, values in scores.items() if one.label not in by_name or (values == values).any()}
    return plain or scores


def _parts(study: Study) -> Scores:
    scores = {}
    for measure, names in study.part_measures().items():
        adds_up = measure.name in ADDITIVE and measure in study.design.breakdowns
        for name in names:
            values = study.parts[measure.name, name]
            scores[Score(measure, name)] = (
                np.where(np.isnan(values) & (study.state == DONE), 0.0, values) if adds_up else values
            )
    return scores


def _mean(searches: Sequence[Scores]) -> Scores:
    """For each scenario, over the searches that have a score there."""
    means = {}
    for score in dict.fromkeys(score for search in searches for score in search):
        values = np.array([search[score] for search in searches if score in search])
        means[score] = ratio(np.nansum(values, axis=0), (~np.isnan(values)).sum(axis=0), np.nan)
    return means


def _common(scores: Array) -> Array:
    """The scores on the scenarios that all entrants with any score share. If there are none, all scores."""
    defined = ~np.isnan(scores[0])
    shared = defined[:, defined.any(axis=0)].all(axis=1)
    return np.where(shared[:, None], scores, np.nan) if shared.any() else scores


@attrs.frozen(eq=False, slots=False)
class Scoreboard:
    """One family of tests. Within each of the `groups`, the `sides` are compared with the first."""

    design: Design
    scores: Scores
    searches: Sequence[Scores]
    """The same scores where each search for an equilibrium ended, if there were several."""
    groups: Sequence[str]
    sides: Sequence[str]
    is_change: bool = False
    """Whether the sides are settings of one mechanism, such as before and after. If not, they are the entrants."""

    @classmethod
    def of(cls, study: Study, *, by_name: bool = False) -> "Scoreboard":
        """The metrics that give one number for each auction, or else the scores by name, such as `utility[DE]`."""
        layers = list(map(_parts if by_name else _metrics, [study, *study.other_searches]))
        searches = layers if len(layers) > 1 else []
        scores = _mean(searches) if searches and study.design.averages_searches else layers[0]
        groups = [point.label for point in study.design.points]
        return cls(study.design, scores, searches, groups, study.design.entrants)

    def _derived(self, derive: Callable[[Scores], Scores]) -> "Scoreboard":
        # An entrant with fewer searches than another has its one result in each.
        filled = (
            {one: np.where(np.isnan(other := search.get(one, own)), own, other) for one, own in self.scores.items()}
            for search in self.searches
        )
        return attrs.evolve(self, scores=derive(self.scores), searches=list(map(derive, filled)))

    def along_points(self, *, of_gaps: bool = False) -> "Scoreboard":
        """Each entrant at the study's points in turn, or else each later entrant's lead over the first."""

        def turned(values: Array) -> Array:
            if of_gaps:
                gaps = values[..., 1:] - values[..., :1]
                values = np.where(np.abs(gaps) <= TIE_TOLERANCE * np.abs(values[..., :1]), 0.0, gaps)
            return values.transpose(2, 1, 0)

        def judged(score: Score) -> Score:
            """Neither a gap that grows nor money that follows demand is better or worse."""
            is_neutral = of_gaps or (self.design.changes_demand and score.measure.unit == self.design.money_unit)
            return Score(attrs.evolve(score.measure, better=None), score.name) if is_neutral else score

        board = self._derived(lambda scores: {judged(one): turned(values) for one, values in scores.items()})
        groups = [f"{other} - {self.sides[0]}" for other in self.sides[1:]] if of_gaps else self.sides
        return attrs.evolve(board, groups=groups, sides=self.groups, is_change=True)

    @cached_property
    def totals(self) -> "Scoreboard":
        """The sums of the scores by name that add up."""
        own = {measure.name for measure in self.design.breakdowns} & set(ADDITIVE)

        def summed(scores: Scores) -> Scores:
            sums: dict[Score, Array] = {}
            for score in (score for score in scores if score.measure.name in own):
                sums[Score(score.measure)] = sums.get(Score(score.measure), 0.0) + scores[score]
            return sums

        return self._derived(summed)

    @cached_property
    def findings(self) -> list[Findings]:
        """By group. Entrants are tested in every pair, and settings against the first."""
        design = self.design
        return analyse(
            len(self.groups),
            self.sides,
            self.scores,
            self.searches,
            random=design.random,
            every_pair=not self.is_change,
            is_mean=design.averages_searches,
            primary=self.primary,
        )

    @property
    def primary(self) -> str | None:
        """At equilibrium few searches give few degrees of freedom, so one test is named beforehand."""
        design = self.design
        is_searched = design.averages_searches and (self.searches or (design.search and not design.only_verifies))
        return "efficiency" if is_searched and any(score.label == "efficiency" for score in self.scores) else None

    @cached_property
    def rows(self) -> dict[tuple[int, str, str], Row]:
        """By group, side and the score's label, in reading order. Metrics in one unit share a scale."""
        sizes, largest = dict.fromkeys((score.measure.name for score in self.scores), 0.0), dict[str, float]()
        for score in self.scores:
            means = [own[score.label].mean or 0.0 for found in self.findings for own in found.summaries.values()]
            name, unit = score.measure.name, score.measure.unit
            sizes[name] = max(sizes[name], *map(abs, means))
            largest[unit] = max(largest.get(unit, 0.0), sizes[name])
        first = self.sides[0]
        return {
            (number, side, score.label): Row(
                group=group,
                side=side,
                score=score,
                level=found.summaries[side][score.label],
                baseline=found.summaries[first][score.label],
                gap=None if side == first else found.pair(first, side, score.label),
                scale=Scale.of(
                    score.measure.unit, sizes[score.measure.name] if score.name else largest[score.measure.unit]
                ),
                size=sizes[score.measure.name],
                is_exact=not self.design.random,
            )
            for number, (group, found) in enumerate(zip(self.groups, self.findings, strict=True))
            for side in self.sides
            for score in self.in_reading_order
        }

    def across(self, label: str, group: int = 0) -> list[Row]:
        """One score's row for each side, or none if it was not measured."""
        return [self.rows[group, side, label] for side in self.sides if (group, side, label) in self.rows]

    def by_name(self, measure: str, side: str, group: int = 0) -> dict[str, Row]:
        return {name: self.rows[group, side, f"{measure}[{name}]"] for name in self.names.get(measure, ())}

    @cached_property
    def names(self) -> dict[str, list[str]]:
        """For each measure that has scores by name, those names."""
        names: dict[str, list[str]] = {}
        for score in self.scores:
            if score.name is not None:
                names.setdefault(score.measure.name, []).append(score.name)
        return names

    @cached_property
    def short(self) -> dict[str, str]:
        """Each side's heading."""
        return {side: side for side in self.sides} if self.is_change else short_labels(self.design)

    @cached_property
    def in_reading_order(self) -> list[Score]:
        """What a mechanism adds comes before who gets it. Where demand changes, supply comes before both."""
        leading = ["unmet", "delivered-price"] * (self.is_change and self.design.changes_demand)
        leading += [self.primary or "", "welfare", "efficiency"]
        return sorted(self.scores, key=lambda one: leading.index(one.label) if one.label in leading else len(leading))

    @property
    def lead(self) -> Score:
        """The score to rank by: the first that has a direction."""
        return next((score for score in self.in_reading_order if score.measure.better), self.in_reading_order[0])

    @cached_property
    def on_common_scenarios(self) -> "Scoreboard":
        """A ranking needs the same scenarios for all, or failures could reorder it."""
        if not any(np.isnan(values).any() for values in self.scores.values()):
            return self
        return attrs.evolve(self, scores={score: _common(values) for score, values in self.scores.items()})

    def ranking(self, score: Score) -> list[str]:
        """The entrants that have a mean, from the best down (or the highest, if the score has no direction)."""
        means = {row.side: row.level.mean for row in self.on_common_scenarios.across(score.label)}
        known = {side: mean for side, mean in means.items() if mean is not None}
        return sorted(known, key=known.__getitem__, reverse=score.measure.better != "lower")

    def range(self, score: Score, side: str, group: int) -> list[float] | None:
        """The lowest and the highest mean over the searches, if there were several."""
        column = self.sides.index(side)
        samples = [scores[score][group, :, column] for scores in self.searches if score in scores]
        means = [float(np.nanmean(sample)) for sample in samples if not np.isnan(sample).all()]
        return [min(means), max(means)] if len(means) > 1 else None
