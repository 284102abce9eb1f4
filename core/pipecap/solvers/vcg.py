"""VCG payments for an allocation rule of a plugin's own."""

from collections.abc import Callable, Sequence

import numpy as np

from pipecap.model import Array
from pipecap.solvers.tolerances import NOISE


def vcg_payments(values: Sequence[float] | Array, welfare_without: Callable[[int], float]) -> Array:
    """Charge each bidder the harm that it does to the others, under any allocation rule.

    Args:
        values: What each bidder's award is worth by its own bids.
        welfare_without: For a bidder's position, the total of those values when the rule runs without it.

    Returns:
        Each bidder's payment.

    Example:
        >>> pipecap.vcg_payments([9, 0], lambda bidder: [5, 9][bidder]).tolist()
        [5.0, 0.0]
    """
    own = np.asarray(values, np.float64)
    others_without = np.array([welfare_without(bidder) for bidder in range(len(own))])
    others_with = own.sum() - own
    payments = others_without - others_with
    return np.where(np.abs(payments) > NOISE * np.abs(own).sum(), payments, 0.0)
