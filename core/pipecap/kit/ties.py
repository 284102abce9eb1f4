"""Bids of one price on one route share what they win pro rata, as in Article 18 of Regulation 2017/459."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from pipecap.kit.route_bids import LENGTH, SIZE, VALUE
from pipecap.model import Array
from pipecap.model.values import tidy
from pipecap.solvers.tolerances import ROUNDING, TOLERANCE

MOST_PASSES = 200


def _may_tie(bids: Array, links: NDArray[np.int64]) -> NDArray[np.intp]:
    """A quick sieve: the bids for which another has about the same price, and the same sum of links."""
    prices, owners = bids[:, VALUE] / bids[:, SIZE], np.arange(len(bids)).repeat(bids[:, LENGTH].astype(np.intp))
    order = np.lexsort((prices, routes := np.bincount(owners, links, len(bids))))
    is_near = (np.diff(routes[order]) == 0) & (np.diff(prices[order]) <= TOLERANCE * np.abs(prices[order[1:]]))
    return np.union1d(order[:-1][is_near], order[1:][is_near])


def _equal_offers(bids: Array, links: NDArray[np.int64], groups: NDArray[np.intp]) -> list[list[list[int]]]:
    """For each route and price that several groups offer: each group's bids, with the largest first."""
    equal: dict[tuple[object, ...], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    routes, ends, rows = links.tolist(), np.cumsum(bids[:, LENGTH], dtype=np.intp).tolist(), bids.tolist()
    for bid in sorted(_may_tie(bids, links).tolist(), key=lambda bid: -rows[bid][SIZE]):
        row = rows[bid]
        route = routes[ends[bid] - int(row[LENGTH]) : ends[bid]]
        equal[tidy(row[VALUE] / row[SIZE]), *route][int(groups[bid])].append(bid)
    return [list(by_group.values()) for by_group in equal.values() if len(by_group) > 1]


def pro_rata(won: Array, bids: Array, links: NDArray[np.int64], groups: NDArray[np.intp], unit: float) -> Array:
    """The same total on each route at each price, in proportion to what each group of alternatives could still take.

    The quantities `won` count in `unit`. Sharing one route changes what is left for another, so the passes repeat.
    """
    sizes = bids[:, SIZE] / unit
    taken = np.bincount(groups, won / sizes)
    ties = []
    for rivals in _equal_offers(bids, links, groups):
        largest = [own[0] for own in rivals]
        if won[[bid for own in rivals for bid in own]].any():
            ties.append((np.array(largest), groups[largest]))
        for first, *smaller in (own for own in rivals if len(own) > 1):
            taken[groups[first]] += (won[smaller] / sizes[first] - won[smaller] / sizes[smaller]).sum()
            won[first], won[smaller] = won[first] + won[smaller].sum(), 0.0
    for _ in range(MOST_PASSES):
        moved = False
        for tied, their_groups in ties:
            before = won[tied] / sizes[tied]
            room = np.maximum(1 - taken[their_groups], 0.0) + before
            after = room * won[tied].sum() / (room * sizes[tied]).sum()
            if np.abs(after - before).max() > ROUNDING:
                won[tied], moved = after * sizes[tied], True
                taken[their_groups] += after - before
        if not moved:
            break
    return won
