"""Means, paired differences and their 95% intervals. What the data cannot support is None, never NaN."""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import attrs
import numpy as np

from pipecap.auction.breakdowns import Measure
from pipecap.model import Array
from pipecap.store.design import Design

LEVEL = 0.05
TIE_TOLERANCE = 1e-9
"""Two scores tie if they differ by less than this share of the larger, or of the metric's typical size."""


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


def summarize(sample: Array) -> Summary:
    """Student's t interval. A sample with no spread gets none, as it says nothing about the spread."""
    from scipy import special

    values = sample[~np.isnan(sample)]
    if not len(values):
        return Summary(0)
    if np.ptp(values) <= 1e-10 * np.abs(values).max():
        return Summary(len(values), float(values[0]), 0.0 if len(values) > 1 else None)
    mean, sd = float(values.mean()), float(values.std(ddof=1))
    half = float(special.stdtrit(len(values) - 1, 1 - LEVEL / 2)) * sd / math.sqrt(len(values))
    return Summary(len(values), mean, sd, mean - half, mean + half)


def differences(a: Array, b: Array) -> Array:
    """b less a where both are defined, with ties set to exactly zero."""
    both = ~(np.isnan(a) | np.isnan(b))
    gaps, sizes = (b - a)[both], np.maximum(np.abs(a), np.abs(b))[both]
    if len(gaps):
        gaps[np.abs(gaps) <= TIE_TOLERANCE * np.maximum(sizes, np.median(sizes))] = 0.0
    return gaps


def paired(a: str, b: str, metric: str, gaps: Array, random: bool = True) -> Pair:
    from scipy import special

    summary = summarize(gaps)
    if summary.mean is None:
        return Pair(a, b, metric, 0)
    p = None
    if summary.sd:
        p = float(2 * special.stdtr(summary.n - 1, -abs(summary.mean) / summary.sd * math.sqrt(summary.n)))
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


def analyse(design: Design, family: Mapping[Measure, Array]) -> list[Findings]:
    """The findings at each point, on measures whose tests form one family.

    Each measure has its scores by point, scenario and entrant.
    """
    entrants, points = design.entrants, range(len(design.points))
    directions = {measure.name: measure.better for measure in family}
    pairs = [
        [
            paired(entrants[a], entrants[b], measure.name, differences(*scores[point].T[[a, b]]), design.random)
            for a, b in itertools.combinations(range(len(entrants)), 2)
            for measure, scores in family.items()
        ]
        for point in points
    ]
    corrected = iter(holm([pair.p_raw for point in pairs for pair in point]))

    def judged(pair: Pair) -> Pair:
        p = next(corrected)
        # Where nothing is random, a difference is a fact and needs no test.
        if not pair.difference or (design.random if p is None else p >= LEVEL):
            return attrs.evolve(pair, p=p)
        higher, lower = (pair.b, pair.a) if pair.difference > 0 else (pair.a, pair.b)
        better = {"higher": higher, "lower": lower, None: None}[directions[pair.metric]]
        return attrs.evolve(pair, p=p, higher=higher, better=better)

    return [
        Findings(
            {
                entrant: {measure.name: summarize(scores[point, :, column]) for measure, scores in family.items()}
                for column, entrant in enumerate(entrants)
            },
            [judged(pair) for pair in pairs[point]],
        )
        for point in points
    ]
