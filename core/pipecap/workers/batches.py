"""Cutting a study's auctions into tasks."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from pipecap.auction.lineup import Role
from pipecap.auction.plan import Match
from pipecap.workers.tasks import Task

LARGEST_BATCH = 50


def batches(
    wanted: NDArray[np.bool_], roles: Mapping[tuple[int, int], tuple[Role, ...]] | None = None
) -> Iterator[Task]:
    """The auctions that are `wanted` by point, scenario and entrant, with any `roles` by point and entrant.

    Batches start small, so that a slow plan shows progress, and end small, so that workers finish together.
    """
    for point, missing in enumerate(wanted):
        indices = np.flatnonzero(missing.any(axis=1))
        start = 0
        while start < len(indices):
            size = max(1, min(LARGEST_BATCH, start // 2, (len(indices) - start) // 8))
            matches = [
                Match(index, entrant, roles[point, entrant] if roles else None)
                for index in indices[start : start + size].tolist()
                for entrant in np.flatnonzero(missing[index]).tolist()
            ]
            yield Task(point, matches)
            start += size
