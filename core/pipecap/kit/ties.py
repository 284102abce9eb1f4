"""Bids of one price on one route share what they win pro rata, as in Article 18 of Regulation 2017/459."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from pipecap.kit.route_bids import LENGTH, SIZE, VALUE
from pipecap.model import Array
from pipecap.model.values import tidy
from pipecap.solvers.tolerances import ROUNDING, TOLERANCE

MOST_PASSES = 200


def pro_rata(won: Array, bids: Array, links: NDArray[np.int64], groups: NDArray[np.intp], unit: float) -> Array:
    """Share out the total on each route at each price, in proportion to what each group of bids could still take.

    The quantities `won` count in `unit`, and are changed in place.
    """
    sizes = bids[:, SIZE] / unit
    taken = np.bincount(groups, won / sizes)  # the sum of the shares accepted in each group

    # Let each group's largest bid stand for all of its equal ones.
    ties = []
    for rivals in _equal_offers(bids, links, groups):
        if won[[bid for own in rivals for bid in own]].any():
            ties.append(np.array([own[0] for own in rivals]))
        for largest, *smaller in rivals:
            if smaller:
                taken[groups[largest]] += (won[smaller] / sizes[largest] - won[smaller] / sizes[smaller]).sum()
                won[largest] += won[smaller].sum()
                won[smaller] = 0.0

    # Sharing one route changes what is left for another, so the passes repeat.
    for _ in range(MOST_PASSES):
        has_moved = False
        for tied in ties:
            before = won[tied] / sizes[tied]
            room = np.maximum(1 - taken[groups[tied]], 0.0) + before
            after = room * won[tied].sum() / (room * sizes[tied]).sum()
            if np.abs(after - before).max() > ROUNDING:
                won[tied] = after * sizes[tied]
                taken[groups[tied]] += after - before
                has_moved = True
        if not has_moved:
            break
    return won


def _equal_offers(bids: Array, links: NDArray[np.int64], groups: NDArray[np.intp]) -> list[list[list[int]]]:
    """For each route and price that several groups offer: each group's bids, with the largest first."""
    rows = bids.tolist()
    all_links = links.tolist()
    ends = np.cumsum(bids[:, LENGTH], dtype=np.intp).tolist()
    equal: dict[tuple[object, ...], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for bid in sorted(_may_tie(bids, links).tolist(), key=lambda bid: -rows[bid][SIZE]):
        row = rows[bid]
        route = all_links[ends[bid] - int(row[LENGTH]) : ends[bid]]
        price = tidy(row[VALUE] / row[SIZE])
        equal[price, *route][int(groups[bid])].append(bid)
    return [list(by_group.values()) for by_group in equal.values() if len(by_group) > 1]


def _may_tie(bids: Array, links: NDArray[np.int64]) -> NDArray[np.intp]:
    """A quick sieve: the bids for which another has about the same price, and the same sum of link numbers."""
    prices = bids[:, VALUE] / bids[:, SIZE]
    bid_of_entry = np.arange(len(bids)).repeat(bids[:, LENGTH].astype(np.intp))
    link_sums = np.bincount(bid_of_entry, links, len(bids))
    order = np.lexsort((prices, link_sums))
    has_same_sum = np.diff(link_sums[order]) == 0
    has_near_price = np.diff(prices[order]) <= TOLERANCE * np.abs(prices[order[1:]])
    is_like_next = has_same_sum & has_near_price
    return np.union1d(order[:-1][is_like_next], order[1:][is_like_next])
