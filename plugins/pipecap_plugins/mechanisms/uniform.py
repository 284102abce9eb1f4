from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import attrs
import numpy as np

from pipecap import Allocation, Auction, Mechanism, ProductBid, kit, option

EQUAL = 1e-9


def _price_levels(bids: Sequence[ProductBid]) -> Iterator[list[int]]:
    """The positions of the bids at each price, from the highest down."""
    level: list[int] = []
    for position in sorted(range(len(bids)), key=lambda position: -bids[position].price):
        if level and bids[position].price < bids[level[0]].price * (1 - EQUAL):
            yield level
            level = []
        level.append(position)
    yield level


def clear(bids: Sequence[ProductBid], capacity: float) -> tuple[list[float], float]:
    """Each bid's award, and the price that all of them pay."""
    awards, left, lowest_successful = [0.0] * len(bids), capacity, 0.0
    for level in _price_levels(bids):
        standing = [position for position in level if bids[position].quantity > 0]
        while standing and left > EQUAL * capacity:
            share = min(1.0, left / sum(bids[position].quantity for position in standing))
            needs = [bids[position].minimum / bids[position].quantity for position in standing]
            if max(needs) > share * (1 + EQUAL):
                standing = [
                    position for position, need in zip(standing, needs, strict=True) if need < max(needs) * (1 - EQUAL)
                ]
                continue
            for position in standing:
                awards[position] = share * bids[position].quantity
                left -= awards[position]
                lowest_successful = bids[position].price
            break
    congested = sum(bid.quantity for bid in bids) > capacity * (1 + EQUAL)
    return awards, lowest_successful if congested else 0.0


@attrs.frozen
class UniformPrice(Mechanism):
    """The EU's sealed bids: all winners of a pipeline pay one price.

    Bids fill from the highest price down, and those at one price share pro rata. A bid whose share is below its
    minimum fails. Such bids fail in turn, starting with the one that needs the largest share of its quantity; equal
    ones fail together. On a congested product all pay the lowest successful price.
    Source: Regulation (EU) 2017/459, Article 18.
    """

    name = "uniform"
    properties = ("no-deficit", "non-wasteful")

    bids: int = option(10, "How many bids a bidder may place on each product.", minimum=1)
    rounds: int = option(1, "How many rounds. Each offers what is still unsold.", minimum=1)
    gas: str = kit.gas_option()

    def claims(self) -> Collection[str]:
        return self.properties if self.gas == "market" else ("no-deficit",)

    def allocate(self, auction: Auction) -> Allocation:
        def clear_products(sale: kit.Round) -> None:
            books: dict[int, list[tuple[int, ProductBid]]] = defaultdict(list)
            for bidder, agent in enumerate(auction.bidders):
                for bid in agent.product_bids(self.bids, sale.offer(bidder)):
                    if sale.open[bid.product]:
                        books[bid.product].append((bidder, bid))

            rights, prices = np.zeros(sale.limits.shape), np.zeros(len(sale.offered))
            for product, book in sorted(books.items()):
                awards, prices[product] = clear([bid for _, bid in book], float(sale.offered[product]))
                for (bidder, bid), award in zip(book, awards, strict=True):
                    rights[bidder, product] += award
                    auction.record(
                        "bids",
                        round=sale.number,
                        product=auction.grid.products[product],
                        bidder=auction.bidders[bidder].name,
                        quantity=bid.quantity,
                        minimum=bid.minimum,
                        price=bid.price,
                        awarded=award,
                        pays=prices[product],
                    )
            sale.award(rights, prices)

        return kit.sell_in_rounds(auction, self.rounds, clear_products, gas=self.gas)
