"""What mechanisms and bidders say to each other."""

import attrs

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
class ProductBid:
    """A sealed bid of `price` a unit for one product, void if it would get less than `minimum`."""

    product: int
    """A position in `grid.products`."""
    quantity: float
    price: float
    minimum: float = 0.0
