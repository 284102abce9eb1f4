"""Random streams that depend on the seed and the scenario's index alone."""

import attrs
import numpy as np

NETWORK, LINEUP, MECHANISM, BIDDER, MIX, FORWARDS = range(6)


@attrs.define
class Chance:
    seed: int
    index: int
    _issued: list[tuple[tuple[int, ...], np.random.Generator]] = attrs.Factory(list)

    def _fresh(self, purpose: tuple[int, ...]) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(self.index, *purpose)))

    def stream(self, *purpose: int) -> np.random.Generator:
        """The stream for a purpose, from its start, so that every entrant meets the same draws."""
        self._issued.append((purpose, self._fresh(purpose)))
        return self._issued[-1][1]

    @property
    def was_used(self) -> bool:
        """Whether anything has been drawn. If not, every index would give the same result."""
        return any(
            rng.bit_generator.state != self._fresh(purpose).bit_generator.state
            or getattr(rng.bit_generator.seed_seq, "n_children_spawned", 0)
            for purpose, rng in self._issued
        )
