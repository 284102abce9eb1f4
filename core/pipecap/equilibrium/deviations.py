"""`exploit`: what one participant, or a ring of them, can gain by deviating with hindsight."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from pipecap.auction.breakdowns import Measure
from pipecap.auction.lineup import Role
from pipecap.auction.plan import Draw, Match, Plan, Result
from pipecap.interfaces import Bidder, Mechanism, Plugin
from pipecap.model import Array
from pipecap.model.values import tidy
from pipecap.notes import collected_notes

MOST_GROUPS = 30
"""Of each size above one. Where there are more, this many are drawn."""
NO_GAIN = 1e-9
"""A gain below this share of the value of all gas delivered is rounding."""
MEAN_GAIN, MAX_GAIN, DEVIATION, GAINERS = range(4)  # the scores of a result
PASSIVE, DEVIATING = range(2)  # the parts that the members of a ring play


@attrs.frozen
class _Attempt:
    """What a ring gains when some of its members play one deviation."""

    deviation: int
    """Its place among the plan's deviations."""
    ring: dict[int, int]
    """By place among the participants, the part that each member plays."""
    gain: float
    rounding: float
    """The gain that rounding alone could explain."""


@attrs.frozen
class ExploitPlan(Plan):
    """A plan that scores each scenario by what can be gained there, and not by metrics."""

    deviations: Mapping[str, Bidder] = attrs.field(kw_only=True)
    ring: int = attrs.field(kw_only=True)
    """How many participants act together."""

    def plugins(self) -> list[Plugin]:
        return [*super().plugins(), *self.deviations.values()]

    def columns(self) -> list[Measure]:
        return [Measure(name, None, "money") for name in ("mean gain", "max gain", "deviation", "gainers")]

    def result(self, match: Match, drawn: Draw, roles: Sequence[Role]) -> Result:
        """The gains on one scenario, and the members of the ring that gains most."""
        mechanism = list(self.entrants.values())[match.entrant]
        bidders = [role.bidder for role in roles]

        best = _Attempt(deviation=0, ring={}, gain=0.0, rounding=0.0)
        best_by_participant = np.zeros(len(bidders))
        for attempt in self._attempts(drawn, mechanism, bidders):
            if attempt.gain > attempt.rounding:
                members = list(attempt.ring)
                best_by_participant[members] = np.maximum(best_by_participant[members], attempt.gain)
            if attempt.gain > best.gain + attempt.rounding:
                best = attempt

        count = max(len(bidders), 1)
        mean_gain = best.gain if self.ring > 1 else tidy(best_by_participant.sum() / count)
        share_of_gainers = float((best_by_participant > 0).sum()) / count
        scores = [mean_gain, best.gain, best.deviation, share_of_gainers]
        ring = {drawn.scenario.participants[place].name: float(part) for place, part in best.ring.items()}
        return Result(match.scenario, match.entrant, scores, parts={"ring": ring})

    def _attempts(self, drawn: Draw, mechanism: Mechanism, bidders: Sequence[Bidder]) -> Iterator[_Attempt]:
        """Let each group play each deviation, while all others keep to their strategies."""
        honest = drawn.play(mechanism, bidders)
        for group in _groups(len(bidders), self.ring, seed=drawn.chance.index):
            for number, deviation in enumerate(self.deviations.values()):
                tried = [deviation if place in group else bidder for place, bidder in enumerate(bidders)]
                with collected_notes(heard=False):  # the result's notes are those of honest play
                    outcome = drawn.play(mechanism, tried)
                gains = outcome.utilities - honest.utilities
                ring = _best_ring(group, gains, self.ring)
                rounding = NO_GAIN * max(honest.values.sum(), outcome.values.sum())
                yield _Attempt(number, ring, tidy(gains[list(ring)].sum()), rounding)


def _groups(participants: int, largest: int, seed: int) -> Iterator[tuple[int, ...]]:
    """The groups that deviate together: all of each size up to the `largest`, or a sample where they are many."""
    rng = np.random.default_rng(seed)
    for size in range(1, min(largest, participants) + 1):
        if size == 1 or math.comb(participants, size) <= MOST_GROUPS:
            yield from itertools.combinations(range(participants), size)
        else:
            sample = [rng.choice(participants, size, replace=False).tolist() for _ in range(MOST_GROUPS)]
            yield from dict.fromkeys(tuple(sorted(group)) for group in sample)


def _best_ring(deviators: tuple[int, ...], gains: Array, size: int) -> dict[int, int]:
    """The deviators, filled up to a ring with those who gain most by keeping to their strategies."""
    by_gain = np.argsort(-gains, kind="stable").tolist()
    bystanders = [place for place in by_gain if place not in deviators]
    passive = bystanders[: size - len(deviators)]
    return dict.fromkeys(deviators, DEVIATING) | dict.fromkeys(passive, PASSIVE)
