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
        """One entrant's, if its searches differ. Its `scores` are their mean, or else those of one of them."""
        gaps = [gap.mean() for search in searches if len(gap := differences(scores, search))]
        if len(gaps) < 2 or not any(gaps):
            return []
        return [cls(float(np.var(gaps, ddof=1)) / (len(gaps) if is_mean else 1), len(gaps) - 1)]


def _error(sd: float | None, n: int, spreads: Sequence[Spread]) -> tuple[float, float]:
    """The standard error of a mean, and its degrees of freedom by the Welch-Satterthwaite formula."""
    if not spreads:
        return (sd or 0.0) / math.sqrt(n), n - 1
    parts = [*spreads, *([Spread(sd**2 / n, n - 1)] if sd else [])]
    variance = sum(part.variance for part in parts)
    return math.sqrt(variance), variance**2 / sum(part.variance**2 / part.freedom for part in parts)


def summarize(sample: Array, spreads: Sequence[Spread] = ()) -> Summary:
    """Student's t interval. A sample with no spread gets none, as it says nothing about the spread."""
    from scipy import special

    values = sample[~np.isnan(sample)]
    if not len(values):
        return Summary(0)
    if np.ptp(values) <= 1e-10 * np.abs(values).max():
        mean, sd = float(values[0]), 0.0 if len(values) > 1 else None
    else:
        mean, sd = float(values.mean()), float(values.std(ddof=1))
    if not (sd or spreads):
        return Summary(len(values), mean, sd)
    error, freedom = _error(sd, len(values), spreads)
    half = float(special.stdtrit(freedom, 1 - LEVEL / 2)) * error
    return Summary(len(values), mean, sd, mean - half, mean + half)


def differences(a: Array, b: Array) -> Array:
    """b less a where both are defined, with ties set to exactly zero."""
    both = ~(np.isnan(a) | np.isnan(b))
    gaps, sizes = (b - a)[both], np.maximum(np.abs(a), np.abs(b))[both]
    if len(gaps):
        gaps[np.abs(gaps) <= TIE_TOLERANCE * np.maximum(sizes, np.median(sizes))] = 0.0
    return gaps


def paired(a: str, b: str, metric: str, gaps: Array, random: bool = True, spreads: Sequence[Spread] = ()) -> Pair:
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
    a_higher, b_higher, ties = (float(np.mean(side)) for side in (gaps < 0, gaps > 0, gaps == 0))
    return Pair(a, b, metric, summary.n, summary.mean, summary.low, summary.high, p, p, a_higher, b_higher, ties)


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's step-down correction. A test that could not be made does not count."""
    ranked = sorted((p, place) for place, p in enumerate(p_values) if p is not None)
    corrected: list[float | None] = [None] * len(p_values)
    floor = 0.0
    for rank, (p, place) in enumerate(ranked):
        corrected[place] = floor = min(1.0, max(floor, (len(ranked) - rank) * p))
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
    directions = {score.label: score.measure.better for score in family}
    compared = [(a, b) for a, b in itertools.combinations(range(len(sides)), 2) if every_pair or a == 0]

    def spreads(score: Score, group: int, *columns: int) -> list[Spread]:
        own, others = family[score][group], [search[score][group] for search in searches if score in search]
        return [
            one for side in columns for one in Spread.of(own[:, side], [other[:, side] for other in others], is_mean)
        ]

    def pair_of(score: Score, group: int, a: int, b: int) -> Pair:
        gaps = differences(*family[score][group].T[[a, b]])
        return paired(sides[a], sides[b], score.label, gaps, random, spreads(score, group, a, b))

    pairs = [[pair_of(score, group, a, b) for a, b in compared for score in family] for group in range(groups)]
    tests = [pair for group in pairs for pair in group]
    corrected = {
        own: iter(holm([one.p_raw for one in tests if (one.metric == primary) == own])) for own in (True, False)
    }

    def judged(pair: Pair) -> Pair:
        p = next(corrected[pair.metric == primary])
        # Where nothing is random, a difference is a fact and needs no test.
        if not pair.difference or (random if p is None else p >= LEVEL):
            return attrs.evolve(pair, p=p)
        higher, lower = (pair.b, pair.a) if pair.difference > 0 else (pair.a, pair.b)
        better = {"higher": higher, "lower": lower, None: None}[directions[pair.metric]]
        return attrs.evolve(pair, p=p, higher=higher, better=better)

    def summaries(group: int, side: int) -> dict[str, Summary]:
        return {one.label: summarize(family[one][group, :, side], spreads(one, group, side)) for one in family}

    return [
        Findings({side: summaries(group, column) for column, side in enumerate(sides)}, list(map(judged, own)))
        for group, own in enumerate(pairs)
    ]
