"""Random streams that depend on the seed and the scenario's index alone."""

import attrs
import numpy as np

NETWORK, LINEUP, MECHANISM, BIDDER, MIX, FORWARDS, NUDGE = range(7)


@attrs.define
class Chance:
    """The source of all randomness for one scenario."""

    seed: int
    index: int
    _issued: list[tuple[tuple[int, ...], np.random.Generator]] = attrs.Factory(list)

    def _fresh(self, purpose: tuple[int, ...]) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(self.index, *purpose)))

    def stream(self, *purpose: int) -> np.random.Generator:
        """The stream for a purpose, from its start, so that every entrant meets the same draws."""
        rng = self._fresh(purpose)
        self._issued.append((purpose, rng))
        return rng

    @property
    def was_used(self) -> bool:
        """Whether anything has been drawn. If not, every index would give the same result."""
        for purpose, rng in self._issued:
            has_moved = rng.bit_generator.state != self._fresh(purpose).bit_generator.state
            has_spawned = getattr(rng.bit_generator.seed_seq, "n_children_spawned", 0) > 0
            if has_moved or has_spawned:
                return True
        return False
