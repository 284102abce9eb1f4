"""The ledger: who has won or lost which rights, and paid what, entry by entry.

Holdings and accounts are read from it. Matrices have a row for each participant and a column for each product.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import attrs
import numpy as np

from pipecap.model.gas import GasSettlement
from pipecap.model.grid import Grid
from pipecap.model.values import Array

DUST = 1e-10
"""What is left of a right after a loss is only rounding, if it is below this share of it."""

Kind: TypeAlias = Literal["booking", "sale", "payment", "round", "pause", "release", "return", "gas"]


@attrs.frozen(eq=False, kw_only=True)
class Award:
    """One entry of a ledger. A plain 0 stands for a table of zeros."""

    kind: Kind
    """A `booking` is held beforehand, a `sale` is a mechanism's whole result, and a `payment` brings no right.

    Within a sale, each `round` is followed by a `pause` or by a `release` of unused rights. What nobody buys of those
    is a `return`. The `gas` is the gas market's last clearing.
    """
    sale: str = ""
    """The name under which results by sale list it. With none, they leave it out."""
    rights: Array | float = 0.0
    is_loss: bool = False
    """Whether the rights are taken away. Nothing is refunded."""
    multiplier: float = 1.0
    """On the pipelines' tariffs."""
    charges: Array | float = 0.0
    """The premiums and the gas rents."""
    fees: Array | float = 0.0
    """By participant, the payments that belong to no product."""
    flows: Array | None = None
    """By participant and link, the flows that must be shipped."""
    steps: int = 0
    details: Mapping[str, float] = attrs.Factory(dict)
    gas: GasSettlement | None = None


class Sold(NamedTuple):
    """One sale among several. Each array has a row for each participant, and a column for each pipeline direction."""

    rights: Array
    tariffs: Array
    premiums: Array


@attrs.frozen(eq=False, slots=False)
class Ledger:
    """The awards so far, in their order."""

    shape: tuple[int, int]
    """The number of participants, and that of products."""
    awards: tuple[Award, ...] = ()

    def with_award(self, award: Award) -> "Ledger":
        return Ledger(self.shape, (*self.awards, award))

    def with_part(self, part: Award) -> "Ledger":
        """Add one of the products that share a name, such as a quarter. They make one entry, which saves memory."""
        names = [award.sale for award in self.awards]
        if part.sale not in names:
            return self.with_award(part)
        awards = list(self.awards)
        place = names.index(part.sale)
        awards[place] = attrs.evolve(
            awards[place],
            rights=awards[place].rights + part.rights,
            charges=awards[place].charges + part.charges,
            fees=awards[place].fees + part.fees,
            steps=awards[place].steps + part.steps,
        )
        return Ledger(self.shape, tuple(awards))

    def without_gas_market(self) -> "Ledger":
        """The ledger before the gas market cleared, so that it can clear anew."""
        return Ledger(self.shape, tuple(award for award in self.awards if award.kind != "gas"))

    @cached_property
    def booked(self) -> Array:
        """What is still held from before the sales."""
        return self._net_rights([award for award in self.awards if award.kind == "booking"])

    @cached_property
    def won(self) -> Array:
        """What is still held from the sales."""
        return self._net_rights([award for award in self.awards if award.kind != "booking"])

    @property
    def held(self) -> Array:
        return self.booked + self.won

    @property
    def charges(self) -> Array:
        return _total(self.shape, (award.charges for award in self.awards))

    @property
    def fees(self) -> Array:
        return _total(self.shape[:1], (award.fees for award in self.awards))

    @property
    def flows(self) -> Array | None:
        """The flows that must be shipped, if any sale has netted them."""
        obliged = [award.flows for award in self.awards if award.flows is not None]
        return _total(obliged[0].shape, obliged) if obliged else None

    @property
    def steps(self) -> int:
        return sum(award.steps for award in self.awards)

    @property
    def details(self) -> dict[str, float]:
        return {key: value for award in self.awards for key, value in award.details.items()}

    @property
    def gas(self) -> GasSettlement | None:
        """The latest settlement of a gas market."""
        return next((award.gas for award in reversed(self.awards) if award.gas), None)

    def by_sale(self, grid: Grid) -> dict[str, Sold]:
        """The pipelines' rights, tariffs and premiums in each sale that has a name."""
        pipelines = slice(grid.directions)
        tariffs = np.array([link.cost for link in grid.links[pipelines]])
        sales = {}
        for award in self.awards:
            if award.sale:
                rights = np.broadcast_to(award.rights, self.shape)[:, pipelines]
                premiums = np.broadcast_to(award.charges, self.shape)[:, pipelines]
                sales[award.sale] = Sold(rights.copy(), rights * award.multiplier * tariffs, premiums.copy())
        return sales

    def _net_rights(self, awards: list[Award]) -> Array:
        gained = _total(self.shape, (award.rights for award in awards if not award.is_loss))
        losses = [award.rights for award in awards if award.is_loss]
        if not losses:
            return gained
        rest = gained - _total(self.shape, losses)
        return np.where(rest > DUST * gained, rest, 0.0)


def _total(shape: tuple[int, ...], amounts: Iterable[Array | float]) -> Array:
    total = np.zeros(shape)
    for amount in amounts:
        total += amount
    return total
