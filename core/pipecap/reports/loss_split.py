"""Where each entrant of a comparison loses welfare, over many scenarios."""

from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np

from pipecap.auction.losses import CAUSES, welfare_losses
from pipecap.errors import PluginError
from pipecap.model import Array, Outcome
from pipecap.notes import collected_notes
from pipecap.reports.scoreboard import Scoreboard
from pipecap.stdout import diverted
from pipecap.store.records import Study
from pipecap.study.statistics import summarize

Replay: TypeAlias = Callable[[str, int], Outcome]
"""Plays an entrant's auction on the scenario with some index again."""

REPLAYED_RIGHTS = 200_000
"""A page replays scenarios until they add up to this many participants times products: all 1,000 of paper-9."""
LOSSES_KEY = (
    "Each loss is what one more remedy would add: selling what was left (unsold), then freeing the rights that nobody"
    " uses (idle), and then moving the rest to those who value them most (misplaced)."
)
REASONS = {
    "unsold": "capacity that stays unsold",
    "idle": "rights that are won and then lie idle",
    "misplaced": "capacity that the wrong shippers use",
}


@attrs.frozen(eq=False)
class LossSplit:
    entrants: list[str]
    shares: Array
    """Of the best welfare, by scenario, entrant and cause. It has the scenarios in which all entrants have them."""
    scope: str = ""
    """Says which scenarios, if they are not all of the study's."""

    @classmethod
    def of_metrics(cls, board: Scoreboard) -> "LossSplit | None":
        """From the metrics of the group `losses`, if the study has them."""
        scores = {score.label: values[0] for score, values in board.scores.items()}
        if not all(f"lost-{cause}" in scores for cause in CAUSES):
            return None
        shares = np.stack([scores[f"lost-{cause}"] for cause in CAUSES], axis=-1)
        shares = shares[~np.isnan(shares).any(axis=(1, 2))]
        return cls(list(board.sides), shares) if len(shares) else None

    @classmethod
    def by_replay(cls, study: Study, replay: Replay) -> "LossSplit | None":
        """From the study's first scenarios, played again. The larger they are, the fewer it takes."""
        entrants = list(study.design.entrants)
        failed = {failure["index"] for failure in study.failures()}
        shares = []
        replayed = 0
        effort = 0
        while replayed < study.played and effort < REPLAYED_RIGHTS:
            outcomes = [] if replayed in failed else _quietly(replay, entrants, replayed)
            replayed += 1
            losses = [welfare_losses(outcome) for outcome in outcomes]
            if losses and losses[0].best:
                shares.append([[getattr(own, cause) / own.best for cause in CAUSES] for own in losses])
            effort += outcomes[0].held.size if outcomes else 0
        if not shares:
            return None
        first = "the first scenario" if replayed == 1 else f"the first {replayed:,} scenarios"
        return cls(entrants, np.array(shares), "" if replayed == study.played else f", in {first} of {study.played:,}")

    @property
    def means(self) -> Array:
        """By entrant and cause."""
        return np.asarray(self.shares.mean(axis=0))

    def source_of_gap(self, challenger: str, *, has_hubs: bool) -> str:
        """Where most of the gap between the first entrant and another comes from. Empty if there is no clear gap."""
        gaps = self.shares[:, 0] - self.shares[:, self.entrants.index(challenger)]
        total = summarize(gaps.sum(axis=1))
        is_unclear = total.low is not None and total.high is not None and total.low <= 0 <= total.high
        if not total.mean or abs(total.mean) < 1e-9 or is_unclear:
            return ""
        better, worse = (challenger, self.entrants[0]) if total.mean > 0 else (self.entrants[0], challenger)
        opening = f"{worse} trails {better} by {100 * abs(total.mean):.3g} points of efficiency{self.scope}."
        if has_hubs:
            return f"{opening} Hubs pool all rights, so all of it counts as {REASONS['unsold']}."

        parts = dict(zip(CAUSES, gaps.mean(axis=0) * np.sign(total.mean), strict=True))
        largest = max(CAUSES, key=parts.__getitem__)
        share = parts[largest] / abs(total.mean)
        portion = "All of that" if share > 0.995 else "Most of that" if share > 0.5 else "The largest part of that"
        points = ", ".join(f"{cause} {100 * part + 0.0:.2g}" for cause, part in parts.items())
        return f"{opening} {portion} comes from {REASONS[largest]} (in points: {points})."


def _quietly(replay: Replay, entrants: list[str], index: int) -> list[Outcome]:
    """The study has this scenario's notes already. A plugin that fails only this time costs the page one scenario."""
    try:
        with diverted(), collected_notes(heard=False):
            return [replay(entrant, index) for entrant in entrants]
    except PluginError:
        return []
