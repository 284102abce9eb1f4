"""Picking the best of many candidates with few auctions, by dropping half in each heat (successive halving)."""

import numpy as np

from pipecap.equilibrium.gains import gains_by_player, means_and_errors
from pipecap.equilibrium.strategies import Candidates
from pipecap.equilibrium.trials import Profile, Trials
from pipecap.model import Array

FINALISTS = 2


def race(trials: Trials, profile: Profile, candidates: Candidates, auctions: float) -> Candidates:
    """Each player's best few candidates against the profile, with the best first."""
    most_candidates = max(len(own) for own in candidates.values())
    heats = max(1, int(np.ceil(np.log2(most_candidates / FINALISTS))))

    remaining = dict(candidates)
    gains_so_far = {player: np.zeros((0, len(own))) for player, own in candidates.items()}
    for heat in range(1, heats + 1):
        new_gains = gains_by_player(trials, profile, remaining, auctions / heats)
        for player in candidates:
            gains = np.concatenate([gains_so_far[player], new_gains[player]])
            kept = _survivors(gains, is_last_heat=heat == heats)
            remaining[player] = [remaining[player][place] for place in kept]
            gains_so_far[player] = gains[:, kept]
    return remaining


def _survivors(gains: Array, *, is_last_heat: bool) -> list[int]:
    """The places of the candidates that go on. The `gains` are by draw and candidate."""
    means, errors = means_and_errors(gains)
    if is_last_heat:
        merits = means
        count = FINALISTS
    else:
        # Keep those that might gain most, so that a mere copy of the profile drops out.
        merits = means + errors
        count = max(FINALISTS, (len(means) + 1) // 2)
    ranking: list[int] = np.argsort(-merits, kind="stable").tolist()
    return ranking[:count]
