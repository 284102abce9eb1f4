"""Whether a difference in one scenario survives small changes to that scenario."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from pipecap.auction.controls import COPIES_THAT_MUST_AGREE
from pipecap.model import Array
from pipecap.study.statistics import Findings, Pair, differences


@attrs.frozen
class ControlledPair(Pair):
    """A pair in a study with controls. A fragile one has no verdict."""

    fragile: bool = False
    nudged_low: float | None = None
    """The least difference in any of the nudged copies."""
    nudged_high: float | None = None


def controlled(found: Findings, sides: Sequence[str], copies: Mapping[str, Array]) -> Findings:
    """The findings, judged by the nudged `copies`: each metric's scores by copy and side. There may be none."""
    pairs: list[Pair] = []
    for pair in found.pairs:
        gaps = None
        if pair.metric in copies:
            scores = copies[pair.metric]
            gaps = differences(scores[:, sides.index(pair.a)], scores[:, sides.index(pair.b)])
        pairs.append(_judged(pair, gaps))
    return Findings(found.summaries, pairs)


def _judged(pair: Pair, gaps: Array | None) -> ControlledPair:
    plain = ControlledPair(**attrs.asdict(pair))
    if gaps is None or pair.difference is None:
        return plain
    agrees = (np.sign(gaps) == np.sign(pair.difference)) & (np.abs(gaps) >= abs(pair.difference) / 2)
    if len(gaps):
        plain = attrs.evolve(plain, nudged_low=float(gaps.min()), nudged_high=float(gaps.max()))
    if agrees.sum() >= COPIES_THAT_MUST_AGREE:
        return plain
    return attrs.evolve(plain, fragile=True, higher=None, better=None)


def is_fragile(pair: Pair | None) -> bool:
    return isinstance(pair, ControlledPair) and pair.fragile
