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
from pipecap.study.nudges import controlled
from pipecap.study.statistics import TIE_TOLERANCE, Findings, Score, analyse

SHORT_LABEL = 9
LONG_LABEL = 12
Scores = Mapping[Score, Array]
"""Each score's values by group, scenario and side."""


def short_labels(design: Design) -> dict[str, str]:
    """A heading for each entrant that fits a column: the user's label, the spec, or else its name with a letter."""
    letters = (letter * times for times in range(1, 10) for letter in string.ascii_uppercase)
    # The table for two has room for one long label. That for more is split if need be.
    both_long = len(design.entrants) == 2 and min(map(len, design.entrants)) >= SHORT_LABEL
    longest = SHORT_LABEL if both_long else LONG_LABEL
    labels = {}
    for entrant in design.entrants:
        if len(entrant) <= longest or entrant in design.labelled:
            labels[entrant] = entrant
        else:
            name = entrant.partition(":")[0]
            labels[entrant] = f"{name[: SHORT_LABEL - 3]}[{next(letters)}]"
    return labels


def _metrics(study: Study) -> Scores:
    """The scores that are one number for each auction. A metric with only scores by name is left out, if any remain."""
    scores = {Score(measure): study.scores[..., column] for column, measure in enumerate(study.design.metrics)}
    by_name = {measure for measure, _ in study.parts}
    plain = {
        score: values for score, values in scores.items() if score.label not in by_name or not np.isnan(values).all()
    }
    return plain or scores


def _parts(study: Study) -> Scores:
    """The scores by name, such as `utility[DE]`."""
    scores = {}
    for measure, names in study.part_measures().items():
        adds_up = measure.name in ADDITIVE and measure in study.design.breakdowns
        for name in names:
            values = study.parts[measure.name, name]
            if adds_up:
                # Whoever is absent from an auction that was played adds nothing to the total.
                is_absent = np.isnan(values) & (study.state == DONE)
                values = np.where(is_absent, 0.0, values)
            scores[Score(measure, name)] = values
    return scores


def _mean(searches: Sequence[Scores]) -> Scores:
    """Each scenario's mean score, over the searches that have a score there."""
    means = {}
    for score in dict.fromkeys(score for search in searches for score in search):
        values = np.array([search[score] for search in searches if score in search])
        counts = (~np.isnan(values)).sum(axis=0)
        means[score] = ratio(np.nansum(values, axis=0), counts, np.nan)
    return means


def _filled(search: Scores, fallback: Scores) -> Scores:
    """One search's scores, with those of `fallback` wherever it has none."""
    filled = {}
    for score, default in fallback.items():
        values = search.get(score, default)
        filled[score] = np.where(np.isnan(values), default, values)
    return filled


def _leads_over_first(values: Array) -> Array:
    """Each later side's scores less the first's. A difference within rounding is a tie."""
    first = values[..., :1]
    leads = values[..., 1:] - first
    return np.where(np.abs(leads) <= TIE_TOLERANCE * np.abs(first), 0.0, leads)


def _common(scores: Array) -> Array:
    """The scores on the scenarios that all entrants with any score share. If there are none, all scores."""
    is_defined = ~np.isnan(scores[0])
    has_any_score = is_defined.any(axis=0)
    is_shared = is_defined[:, has_any_score].all(axis=1)
    return np.where(is_shared[:, None], scores, np.nan) if is_shared.any() else scores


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
    nudged: Scores | None = None
    """The same scores in the nudged copies. It is None with no controls, and empty if they have no such copies."""

    @classmethod
    def of(cls, study: Study, *, by_name: bool = False) -> "Scoreboard":
        """The metrics that give one number for each auction, or else the scores by name, such as `utility[DE]`."""
        read = _parts if by_name else _metrics
        scores = read(study)
        searches = []
        if study.other_searches:
            searches = [scores, *map(read, study.other_searches)]
            if study.design.averages_searches:
                scores = _mean(searches)
        groups = [point.label for point in study.design.points]
        nudged: Scores | None = {} if study.controls else None
        copies = study.controls.get("nudge")
        if copies and copies.played == copies.scenarios and not study.truthful:
            nudged = read(copies)
        return cls(study.design, scores, searches, groups, study.design.entrants, nudged=nudged)

    def _derived(self, derive: Callable[[Scores], Scores]) -> "Scoreboard":
        """This board, with `derive` applied to its scores and to those of each search."""
        # An entrant with fewer searches than another has its one result in each.
        searches = [derive(_filled(search, self.scores)) for search in self.searches]
        return attrs.evolve(
            self, scores=derive(self.scores), searches=searches, nudged=self.nudged and derive(self.nudged)
        )

    def along_points(self, *, of_gaps: bool = False) -> "Scoreboard":
        """A board whose sides are the study's points.

        Its groups are the entrants or, with `of_gaps`, each later entrant's lead over the first.
        """

        def swap_groups_and_sides(scores: Scores) -> Scores:
            swapped = {}
            for score, values in scores.items():
                # Neither a gap that grows nor money that follows demand is better or worse.
                follows_demand = self.design.changes_demand and score.measure.unit == self.design.money_unit
                if of_gaps or follows_demand:
                    score = Score(attrs.evolve(score.measure, better=None), score.name)
                if of_gaps:
                    values = _leads_over_first(values)
                swapped[score] = values.transpose(2, 1, 0)
            return swapped

        board = self._derived(swap_groups_and_sides)
        groups = [f"{other} - {self.sides[0]}" for other in self.sides[1:]] if of_gaps else self.sides
        return attrs.evolve(board, groups=groups, sides=self.groups, is_change=True)

    @cached_property
    def totals(self) -> "Scoreboard":
        """The sums of the scores by name that add up."""
        additive = {measure.name for measure in self.design.breakdowns} & set(ADDITIVE)

        def summed(scores: Scores) -> Scores:
            sums: dict[Score, Array] = {}
            for score, values in scores.items():
                if score.measure.name in additive:
                    total = Score(score.measure)
                    sums[total] = sums.get(total, 0.0) + values
            return sums

        return self._derived(summed)

    @cached_property
    def findings(self) -> list[Findings]:
        """The statistics of each group. Entrants are tested in every pair, and settings against the first."""
        design = self.design
        findings = analyse(
            len(self.groups),
            self.sides,
            self.scores,
            self.searches,
            random=design.random,
            every_pair=not self.is_change,
            is_mean=design.averages_searches,
            primary=self.primary,
        )
        if self.nudged is None:
            return findings
        return [
            controlled(found, self.sides, {score.label: values[group] for score, values in self.nudged.items()})
            for group, found in enumerate(findings)
        ]

    @property
    def primary(self) -> str | None:
        """The metric whose test is corrected apart from the others, if any.

        At equilibrium few searches give few degrees of freedom, so one test is named beforehand.
        """
        design = self.design
        is_searched = self.searches or (design.search and not design.only_verifies)
        has_efficiency = any(score.label == "efficiency" for score in self.scores)
        return "efficiency" if design.averages_searches and is_searched and has_efficiency else None

    @cached_property
    def _sizes(self) -> dict[str, float]:
        """The largest mean of each measure, over all groups, sides and names."""
        sizes: dict[str, float] = {}
        for score in self.scores:
            means = [own[score.label].mean or 0.0 for found in self.findings for own in found.summaries.values()]
            name = score.measure.name
            sizes[name] = max(sizes.get(name, 0.0), *map(abs, means))
        return sizes

    def _scale(self, score: Score) -> Scale:
        """The scale of a score. Metrics in one unit share theirs, and so do a measure's scores by name."""
        unit = score.measure.unit
        if score.name:
            return Scale.of(unit, self._sizes[score.measure.name])
        sizes = [self._sizes[other.measure.name] for other in self.scores if other.measure.unit == unit]
        return Scale.of(unit, max(sizes))

    @cached_property
    def rows(self) -> dict[tuple[int, str, str], Row]:
        """The rows by group, side and the score's label, in reading order."""
        first = self.sides[0]
        scales = {score: self._scale(score) for score in self.in_reading_order}
        rows = {}
        for number, (group, found) in enumerate(zip(self.groups, self.findings, strict=True)):
            for side in self.sides:
                for score, scale in scales.items():
                    rows[number, side, score.label] = Row(
                        group=group,
                        side=side,
                        score=score,
                        level=found.summaries[side][score.label],
                        baseline=found.summaries[first][score.label],
                        gap=None if side == first else found.pair(first, side, score.label),
                        scale=scale,
                        size=self._sizes[score.measure.name],
                        is_exact=not self.design.random,
                    )
        return rows

    def across(self, label: str, group: int = 0) -> list[Row]:
        """One score's row for each side, or none if it was not measured."""
        return [self.rows[group, side, label] for side in self.sides if (group, side, label) in self.rows]

    def by_name(self, measure: str, side: str, group: int = 0) -> dict[str, Row]:
        """One measure's row for each name, such as each place."""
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
        """The scores, with what a mechanism adds before who gets it. Where demand changes, supply comes first."""
        leading = []
        if self.is_change and self.design.changes_demand:
            leading += ["unmet", "delivered-price"]
        if self.primary:
            leading.append(self.primary)
        leading += ["welfare", "efficiency"]
        return sorted(self.scores, key=lambda one: leading.index(one.label) if one.label in leading else len(leading))

    @property
    def lead(self) -> Score:
        """The score to rank by: the first that has a direction."""
        return next((score for score in self.in_reading_order if score.measure.better), self.in_reading_order[0])

    @cached_property
    def on_common_scenarios(self) -> "Scoreboard":
        """This board on the scenarios that all entrants have, so that failures cannot reorder a ranking."""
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
