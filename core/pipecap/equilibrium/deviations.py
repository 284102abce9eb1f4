"""Searching for what one participant, or a ring of them, can gain by deviating with hindsight."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from pipecap.auction.breakdowns import Measure
from pipecap.auction.lineup import Role
from pipecap.auction.plan import Draw, Match, Plan, Result
from pipecap.interfaces import Bidder, Plugin
from pipecap.model.values import tidy
from pipecap.notes import collected_notes

MOST_GROUPS = 30
"""Of each size above one. Where there are more, this many are drawn."""
NO_GAIN = 1e-9
"""A gain below this share of the value of all gas delivered is rounding."""
MEAN_GAIN, MAX_GAIN, DEVIATION, GAINERS = range(4)
PASSIVE, DEVIATING = range(2)  # a member of the best ring


def _groups(participants: int, largest: int, index: int) -> Iterator[tuple[int, ...]]:
    rng = np.random.default_rng(index)
    for size in range(1, min(largest, participants) + 1):
        if size == 1 or math.comb(participants, size) <= MOST_GROUPS:
            yield from itertools.combinations(range(participants), size)
        else:
            drawn = (sorted(rng.choice(participants, size, replace=False).tolist()) for _ in range(MOST_GROUPS))
            yield from dict.fromkeys(map(tuple, drawn))


@attrs.frozen
class ExploitPlan(Plan):
    deviations: Mapping[str, Bidder] = attrs.field(kw_only=True)
    ring: int = attrs.field(kw_only=True)

    def plugins(self) -> list[Plugin]:
        return [*super().plugins(), *self.deviations.values()]

    def columns(self) -> list[Measure]:
        return [Measure(name, None, "money") for name in ("mean gain", "max gain", "deviation", "gainers")]

    def result(self, match: Match, drawn: Draw, roles: Sequence[Role]) -> Result:
        """Some of a ring play one deviation. The rest of it keep to their strategies, and share in the gain."""
        mechanism, bidders = list(self.entrants.values())[match.entrant], [role.bidder for role in roles]
        honest, count = drawn.play(mechanism, bidders), len(bidders)
        own_gains = np.zeros(count)
        best: tuple[float, int, dict[int, int]] = (0.0, 0, {})
        for group in _groups(count, self.ring, drawn.chance.index):
            for number, deviation in enumerate(self.deviations.values()):
                tried = [deviation if place in group else bidder for place, bidder in enumerate(bidders)]
                with collected_notes(heard=False):  # the result's notes are those of honest play
                    outcome = drawn.play(mechanism, tried)
                gains = outcome.utilities - honest.utilities
                rest = [place for place in np.argsort(-gains, kind="stable").tolist() if place not in group]
                ring = dict.fromkeys(group, DEVIATING) | dict.fromkeys(rest[: self.ring - len(group)], PASSIVE)
                gain = tidy(gains[list(ring)].sum())
                rounding = NO_GAIN * max(honest.values.sum(), outcome.values.sum())
                if gain > rounding:
                    own_gains[list(ring)] = np.maximum(own_gains[list(ring)], gain)
                if gain > best[0] + rounding:
                    best = gain, number, ring
        mean = best[0] if self.ring > 1 else tidy(own_gains.sum() / max(count, 1))
        scores = [mean, best[0], best[1], float((own_gains > 0).sum()) / max(count, 1)]
        members = {drawn.scenario.participants[place].name: float(part) for place, part in best[2].items()}
        return Result(match.scenario, match.entrant, scores, parts={"ring": members})
