"""Means, paired differences and their 95% intervals. What the data cannot support is None, never NaN."""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import attrs
import numpy as np

from pipecap.auction.breakdowns import Measure
from pipecap.model import Array

LEVEL = 0.05
TIE_TOLERANCE = 1e-9
"""Two scores tie if they differ by less than this share of the larger, or of the metric's typical size."""


@attrs.frozen(cache_hash=True)
class Score:
    """A measure as a whole, or for one name."""

    measure: Measure
    name: str | None = None

    @property
    def label(self) -> str:
        return self.measure.name if self.name is None else f"{self.measure.name}[{self.name}]"


@attrs.frozen
class Summary:
    n: int
    mean: float | None = None
    sd: float | None = None
    low: float | None = None
    high: float | None = None


@attrs.frozen
class Pair:
    """Entrant b less entrant a, over the scenarios where both have a score."""

    a: str
    b: str
    metric: str
    n: int
    difference: float | None = None
    low: float | None = None
    high: float | None = None
    p: float | None = None
    """After Holm's correction over all the pairs and metrics of the study."""
    p_raw: float | None = None
    a_higher: float | None = None
    b_higher: float | None = None
    ties: float | None = None
    higher: str | None = None
    """The entrant whose mean is clearly higher, if there is one."""
    better: str | None = None
    """The entrant that is clearly better, if there is one and the metric has a direction."""


@attrs.frozen
class Spread:
    """How a mean varies from one independent search for an equilibrium to another."""

    variance: float
    freedom: int

    @classmethod
    def of(cls, scores: Array, searches: Sequence[Array], is_mean: bool) -> list["Spread"]:
        """The spread of one entrant's searches, as a list that is empty if they do not differ.

        Its `scores` are their mean, or else those of one of them.
        """
        by_scenario = [differences(scores, search) for search in searches]
        gaps = [own.mean() for own in by_scenario if len(own)]
        if len(gaps) < 2 or not any(gaps):
            return []
        variance = float(np.var(gaps, ddof=1))
        if is_mean:
            variance /= len(gaps)
        return [cls(variance, len(gaps) - 1)]


def _error(sd: float | None, n: int, spreads: Sequence[Spread]) -> tuple[float, float]:
    """The standard error of a mean, and its degrees of freedom by the Welch-Satterthwaite formula."""
    if not spreads:
        return (sd or 0.0) / math.sqrt(n), n - 1
    parts = list(spreads)
    if sd:
        parts.append(Spread(sd**2 / n, n - 1))
    variance = sum(part.variance for part in parts)
    freedom = variance**2 / sum(part.variance**2 / part.freedom for part in parts)
    return math.sqrt(variance), freedom


def summarize(sample: Array, spreads: Sequence[Spread] = ()) -> Summary:
    """The mean with Student's t interval. A sample with no spread gets none, as it says nothing about the spread."""
    from scipy import special

    values = sample[~np.isnan(sample)]
    if not len(values):
        return Summary(0)
    is_constant = np.ptp(values) <= 1e-10 * np.abs(values).max()
    if is_constant:
        mean = float(values[0])
        sd = 0.0 if len(values) > 1 else None
    else:
        mean = float(values.mean())
        sd = float(values.std(ddof=1))
    if not (sd or spreads):
        return Summary(len(values), mean, sd)
    error, freedom = _error(sd, len(values), spreads)
    half_width = float(special.stdtrit(freedom, 1 - LEVEL / 2)) * error
    return Summary(len(values), mean, sd, mean - half_width, mean + half_width)


def differences(a: Array, b: Array) -> Array:
    """b less a where both are defined, with ties set to exactly zero."""
    both = ~(np.isnan(a) | np.isnan(b))
    gaps = (b - a)[both]
    sizes = np.maximum(np.abs(a), np.abs(b))[both]
    if len(gaps):
        gaps[np.abs(gaps) <= TIE_TOLERANCE * np.maximum(sizes, np.median(sizes))] = 0.0
    return gaps


def paired(a: str, b: str, metric: str, gaps: Array, random: bool = True, spreads: Sequence[Spread] = ()) -> Pair:
    """The paired t test of b less a, before any correction for the number of tests."""
    from scipy import special

    summary = summarize(gaps, spreads)
    if summary.mean is None:
        return Pair(a, b, metric, 0)
    p = None
    if summary.sd or spreads:
        error, freedom = _error(summary.sd, summary.n, spreads)
        p = float(2 * special.stdtr(freedom, -abs(summary.mean) / error))
    elif summary.mean and summary.n > 1 and random:  # the same gap every time: the sign test needs no spread
        p = 0.5 ** (summary.n - 1)
    return Pair(
        a,
        b,
        metric,
        summary.n,
        difference=summary.mean,
        low=summary.low,
        high=summary.high,
        p=p,
        p_raw=p,
        a_higher=float(np.mean(gaps < 0)),
        b_higher=float(np.mean(gaps > 0)),
        ties=float(np.mean(gaps == 0)),
    )


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's step-down correction. A test that could not be made does not count."""
    ranked = sorted((p, place) for place, p in enumerate(p_values) if p is not None)
    corrected: list[float | None] = [None] * len(p_values)
    largest_so_far = 0.0
    for rank, (p, place) in enumerate(ranked):
        tests_left = len(ranked) - rank
        largest_so_far = min(1.0, max(largest_so_far, tests_left * p))
        corrected[place] = largest_so_far
    return corrected


@attrs.frozen
class Findings:
    """The statistics of one tournament."""

    summaries: dict[str, dict[str, Summary]]
    """By entrant, then by metric."""
    pairs: list[Pair]

    @cached_property
    def _by_names(self) -> dict[tuple[frozenset[str], str], Pair]:
        return {(frozenset((pair.a, pair.b)), pair.metric): pair for pair in self.pairs}

    def pair(self, one: str, other: str, metric: str) -> Pair:
        return self._by_names[frozenset((one, other)), metric]


def analyse(
    groups: int,
    sides: Sequence[str],
    family: Mapping[Score, Array],
    searches: Sequence[Mapping[Score, Array]],
    *,
    random: bool,
    every_pair: bool,
    is_mean: bool,
    primary: str | None,
) -> list[Findings]:
    """The findings in each group, on scores whose tests form one family.

    Each score has its values by group, scenario and side. So it has where each of the `searches` ended, if there were
    several. The tests of the `primary` score are a family of their own.
    """
    compared = [(a, b) for a, b in itertools.combinations(range(len(sides)), 2) if every_pair or a == 0]

    def spreads(score: Score, group: int, side: int) -> list[Spread]:
        by_search = [search[score][group, :, side] for search in searches if score in search]
        return Spread.of(family[score][group, :, side], by_search, is_mean)

    def pair_of(score: Score, group: int, a: int, b: int) -> Pair:
        gaps = differences(family[score][group, :, a], family[score][group, :, b])
        both_spreads = spreads(score, group, a) + spreads(score, group, b)
        return paired(sides[a], sides[b], score.label, gaps, random, both_spreads)

    def summaries(group: int, side: int) -> dict[str, Summary]:
        return {score.label: summarize(family[score][group, :, side], spreads(score, group, side)) for score in family}

    # Test every pair in every group, correct for the number of tests, and only then say who is better.
    pairs = [pair_of(score, group, a, b) for group in range(groups) for a, b in compared for score in family]
    pairs = _corrected(pairs, primary)
    directions = {score.label: score.measure.better for score in family}
    pairs = [_judged(pair, directions[pair.metric], random) for pair in pairs]

    pairs_in_a_group = len(compared) * len(family)
    findings = []
    for group in range(groups):
        by_side = {name: summaries(group, side) for side, name in enumerate(sides)}
        first = group * pairs_in_a_group
        findings.append(Findings(by_side, pairs[first : first + pairs_in_a_group]))
    return findings


def _corrected(pairs: Sequence[Pair], primary: str | None) -> list[Pair]:
    """The pairs after Holm's correction, made once among those of the primary score and once among the rest."""
    of_primary = [place for place, pair in enumerate(pairs) if pair.metric == primary]
    of_others = [place for place, pair in enumerate(pairs) if pair.metric != primary]
    corrected = list(pairs)
    for places in (of_primary, of_others):
        p_values = holm([pairs[place].p_raw for place in places])
        for place, p in zip(places, p_values, strict=True):
            corrected[place] = attrs.evolve(pairs[place], p=p)
    return corrected


def _judged(pair: Pair, direction: str | None, random: bool) -> Pair:
    """The pair with the entrant that is higher and the one that is better, if the difference is clear."""
    # Where nothing is random, a difference is a fact and needs no test.
    is_clear = not random if pair.p is None else pair.p < LEVEL
    if not (pair.difference and is_clear):
        return pair
    higher, lower = (pair.b, pair.a) if pair.difference > 0 else (pair.a, pair.b)
    better = {"higher": higher, "lower": lower, None: None}[direction]
    return attrs.evolve(pair, higher=higher, better=better)
