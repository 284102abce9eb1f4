"""What mechanisms and bidders say to each other."""

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.model.policy import Policy
from pipecap.model.values import Array


@attrs.frozen
class Offer:
    """A mechanism's question to one bidder: how much of each product at these prices?

    Each array has one entry for each product.
    """

    prices: Array
    limit: Array
    """The most that it may bid for."""
    minimum: Array | None = None
    """The least that it must bid for."""
    held: Array | None = None
    """Rights that it has already won in this round. Their price is sunk."""
    earlier: tuple[Array, ...] = ()
    """Rights that it won in each earlier round."""
    opening: bool = True
    """Whether this is a round's first step, where nobody bids for zero gain."""
    offered: Array | None = None
    """The volume on sale in this round."""
    demand: Array | None = None
    """The total that was bid at the last step; for a product that has closed, at its last. None at the opening."""
    round: int = 1
    rounds_left: int = 0
    """How many rounds may follow this one."""
    rise: float = 0.0
    """The most that a price rises in one step, once the clocks have moved."""
    movable: bool = False
    """Whether bids may still move to other products."""
    quoted: NDArray[np.bool_] | None = None
    """The limited sources that the gas market sells. Their price and limit are for planning: no bid on them counts."""
    step: int = 0
    """The clock's step in this round, from 1. It is 0 where the mechanism does not say."""
    bid: Array | None = None
    """Its own part of `demand`, apart from what it has won. Where None, that is its `limit`."""
    contract: Array | None = None
    """The part of a quoted product's `limit` that is its own gas contract. The rest is open to all."""


def open_gas_of(offer: Offer) -> Array:
    """By product, the part of the offer's limit that other bidders may plan on too."""
    if offer.quoted is None:
        return np.zeros(len(offer.limit))
    beyond_contract = offer.limit if offer.contract is None else np.maximum(offer.limit - offer.contract, 0.0)
    return np.where(offer.quoted, beyond_contract, 0.0)


@attrs.frozen(eq=False, kw_only=True)
class Outlook:
    """How a bidder departs from its plain best flows in a round. The defaults change nothing."""

    worth: Array | None = None
    """For each step of its declared demand, the most that it will pay for delivered gas in this round."""
    caution: float = 1.0
    """A factor on the prices of the products that it bids on in a chain, where it could win half a route."""
    spread: float = 0.0
    """The share that it expects to lose of a product that it needs whole. It opens on other routes for that."""
    sharing: bool = False
    """Whether, a step before it would leave a product, it cuts its bid by as much as the product is over-asked."""
    lasting: bool = False
    """Whether this holds for the rest of the auction, so that the bidder need not be asked for another."""
    policy: Policy | None = None
    """How it answers the published totals at each step. It takes the place of `caution`, `spread` and `sharing`."""
    resale: Array | None = None
    """What it expects a right to each product to earn at the hubs. Its policy's decisions on resale count in that."""


@attrs.frozen
class Route:
    """A path without loops from a source to `node`."""

    node: str
    links: tuple[int, ...]
    """Positions in `grid.links`, starting with the source."""
    cost: float
    """The source's price plus the transfer costs, for one unit."""


@attrs.frozen
class RouteBid:
    """`value` is the most that the bidder would pay for the rights to send `quantity` along `route`."""

    route: Route
    quantity: float
    value: float


@attrs.frozen
class PlacedBid:
    """A row in a table of real bids. Its route starts at a node, and not at a source."""

    row: int
    bidder: str
    written: str
    """The route as the file has it."""
    bid: RouteBid
    group: str | None


@attrs.frozen
class ProductBid:
    """A sealed bid of `price` a unit for one product, void if it would get less than `minimum`."""

    product: int
    """A position in `grid.products`."""
    quantity: float
    price: float
    minimum: float = 0.0
