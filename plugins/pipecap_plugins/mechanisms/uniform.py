from collections import defaultdict
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from pipecap import Allocation, Auction, Mechanism, ProductBid, option

EQUAL = 1e-9


def _price_levels(bids: Sequence[ProductBid]) -> Iterator[list[int]]:
    """The positions of the bids at each price, from the highest down."""
    level: list[int] = []
    for at in sorted(range(len(bids)), key=lambda at: -bids[at].price):
        if level and bids[at].price < bids[level[0]].price * (1 - EQUAL):
            yield level
            level = []
        level.append(at)
    yield level


def clear(bids: Sequence[ProductBid], capacity: float) -> tuple[list[float], float]:
    """Each bid's award, and the price that all of them pay."""
    awards, left, lowest_successful = [0.0] * len(bids), capacity, 0.0
    for level in _price_levels(bids):
        standing = [at for at in level if bids[at].quantity > 0]
        while standing and left > EQUAL * capacity:
            share = min(1.0, left / sum(bids[at].quantity for at in standing))
            needs = [bids[at].minimum / bids[at].quantity for at in standing]
            if max(needs) > share * (1 + EQUAL):
                standing = [at for at, need in zip(standing, needs, strict=True) if need < max(needs) * (1 - EQUAL)]
                continue
            for at in standing:
                awards[at] = share * bids[at].quantity
                left -= awards[at]
                lowest_successful = bids[at].price
            break
    congested = sum(bid.quantity for bid in bids) > capacity * (1 + EQUAL)
    return awards, lowest_successful if congested else 0.0


@attrs.frozen
class UniformPrice(Mechanism):
    """The EU's sealed-bid auction, one per product.

    Bids fill from the highest price down, and those at one price share pro rata. A bid whose share is below its
    minimum fails. Such bids fail in turn, starting with the one that needs the largest share of its quantity; equal
    ones fail together. On a congested product all pay the lowest successful price.
    Source: Regulation (EU) 2017/459, Article 18.
    """

    name = "uniform"
    properties = ("no-deficit",)

    bids: int = option(10, "How many bids a bidder may place on each product.", minimum=1)

    def allocate(self, auction: Auction) -> Allocation:
        grid = auction.grid
        books: dict[int, list[tuple[int, ProductBid]]] = defaultdict(list)
        for at, bidder in enumerate(auction.bidders):
            for bid in bidder.product_bids(self.bids):
                books[bid.product].append((at, bid))

        rights, prices = np.zeros((len(auction.bidders), len(grid.products))), np.zeros(len(grid.products))
        for product, book in sorted(books.items()):
            awards, prices[product] = clear([bid for _, bid in book], float(grid.capacity[product]))
            for (at, bid), award in zip(book, awards, strict=True):
                rights[at, product] += award
                auction.record(
                    "bids",
                    product=grid.products[product],
                    bidder=auction.bidders[at].name,
                    quantity=bid.quantity,
                    minimum=bid.minimum,
                    price=bid.price,
                    awarded=award,
                    pays=prices[product],
                )
        return Allocation(rights, (rights * prices).sum(axis=1), charges=rights * prices)
