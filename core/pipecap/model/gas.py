"""What is agreed in the gas market: contracts before the sales, and the final trades after them.

Matrices have a row for each participant and a column for each product. A pipeline's column holds zeros.
"""

import attrs
import numpy as np

from pipecap.model.values import Array


@attrs.frozen(eq=False)
class Contracts:
    """The gas and storage that each participant has bought before it books any pipeline."""

    volumes: Array
    quotes: Array
    """By product, the rent that is paid for a contracted unit, on top of the product's own price."""
    bluffed: Array
    """The part of the volumes that was bought for demand which the participant does not have."""

    @classmethod
    def none(cls, participants: int, products: int) -> "Contracts":
        return cls(np.zeros((participants, products)), np.zeros(products), np.zeros((participants, products)))


@attrs.frozen(eq=False)
class GasSettlement:
    """Each participant pays for its contracts, and buys or sells the difference to its awards at the final rents."""

    contracts: Contracts
    awards: Array
    """The gas and storage that it has in the end."""
    rents: Array
    """By product, the price of that difference."""

    @property
    def charges(self) -> Array:
        """What each participant pays for each product. One that sells gas back can be paid."""
        return self.awards * self.rents + self.contract_losses

    @property
    def contract_losses(self) -> Array:
        """What each pays for its contracts beyond what they are worth in the end. A gain counts below zero.

        A bluff can lose, but any net gain on it stays with the sellers. Or else anybody could bet on the quotes.
        """
        fall = self.contracts.quotes - self.rents
        on_bluffs = self.contracts.bluffed * fall
        has_net_gain = on_bluffs.sum(axis=1, keepdims=True) < 0
        return np.asarray(self.contracts.volumes * fall - on_bluffs * has_net_gain)
